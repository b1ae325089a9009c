"""Writes the files of `hawkesctl theory --out`.

Their names are settled first, so that a clash is refused before anything is computed.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.cli.arguments import require_free_files
from hawkesctl.cli.console import note, warn
from hawkesctl.cli.law_summary import SweptLawSummary
from hawkesctl.config.run_builder import RunConfig
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.runs.by_step import BY_STEP, Stretch, exact_stretch, write_by_step
from hawkesctl.runs.folder import finished_manifest, make_folder
from hawkesctl.runs.tables import (
    quantile_name,
    swept_cells,
    text_cells,
    total_name,
    write_columns,
    write_rows,
)
from hawkesctl.theory.law import ExactLaw

_DISTRIBUTION_FILE = "law.csv"
_PICTURE_FILE = "law.png"
_TYPES_FILE = "types.csv"
_SWEEP_TABLE_FILE = "sweep.csv"
_SWEEP_PICTURE_FILE = "sweep.png"

# Each row of by-step.csv takes two inversions of a transform. Past this number of rows the user is
# told to expect a wait.
_MAX_QUICK_ROWS = 500
# Past this number the file is not written.
_MAX_ROWS = 50_000


class LawFiles(NamedTuple):
    """Where the files of one law go.

    Attributes:
        distribution: The table of the pmf and the cdf.
        picture: The plot.
        types: The table of each type's figures, or None if the model has no types.
        by_step: The table of each step's figures, or None if the config gives no steps.
    """

    distribution: Path
    picture: Path
    types: Path | None
    by_step: Path | None


def choose_law_files(run: RunConfig, folder: Path, *, force: bool) -> LawFiles:
    """Returns where the run's law will be written, and refuses to overwrite without `force`."""
    types_file = None
    if process_of(run.model).has_types:
        types_file = folder / _TYPES_FILE
    by_step_file = None
    if run.settings.steps != "auto":
        # In a run's folder, the table of the sample already has the plain name.
        by_step_file = folder / (f"exact-{BY_STEP}" if finished_manifest(folder) else BY_STEP)

    files = LawFiles(folder / _DISTRIBUTION_FILE, folder / _PICTURE_FILE, types_file, by_step_file)
    require_free_files(folder, [file.name for file in files if file is not None], force=force)
    return files


def write_law(law: ExactLaw, run: RunConfig, title: str, files: LawFiles) -> list[Path]:
    """Writes the run's law, and returns the files for which there was something to write."""
    from hawkesctl.plots.law import law_figure  # Matplotlib is slow to import

    figures_by_step = None
    if run.settings.steps != "auto":
        figures_by_step = _compute_by_step(run.model, run.settings.steps, law)

    chosen_files = [file for file in files if file is not None]
    make_folder(files.picture.parent)
    for file in chosen_files:  # --force must not leave another model's file beside the new ones
        file.unlink(missing_ok=True)

    if len(law.n) > 0:
        _write_distributions(files.distribution, law)
    law_figure(law, run.model, title, figures_by_step).savefig(files.picture)
    if files.by_step is not None and figures_by_step is not None:
        write_by_step(files.by_step, [figures_by_step], list(law.quantiles), _type_names(law))
    if files.types is not None:
        _write_types(files.types, law)
    return [file for file in chosen_files if file.exists()]


def _type_names(law: ExactLaw) -> list[str] | None:
    if law.types is None:
        return None
    return [type_law.name for type_law in law.types]


def _compute_by_step(model: Model, steps: int, law: ExactLaw) -> Stretch | None:
    """Returns the exact figures of each step, or warns and returns None if they cost too much."""
    type_count = 0 if law.types is None else len(law.types)
    row_count = steps * (1 + type_count)  # each step has a row for the total, and one for each type
    if not law.quantiles or row_count > _MAX_ROWS:
        excess = f"over {_MAX_ROWS:,} rows" if law.quantiles else "so many types"
        message = (
            f"{BY_STEP} is not written: the exact law of {excess} would take too long to compute. "
            "To get the same table from a sample, run simulate with save: [N]."
        )
        warn([message])
        return None
    if row_count > _MAX_QUICK_ROWS:
        note(f"Computing the {row_count:,} rows of {BY_STEP}. Fewer steps would be quicker.")
    return exact_stretch(model, steps, list(law.quantiles))


def _write_distributions(file: Path, law: ExactLaw) -> None:
    """Writes the pmf and the cdf of the total count, followed by those of each type."""
    type_names = _type_names(law)
    if type_names is None:
        write_columns(file, ("n", "pmf", "cdf"), [(law.n, law.pmf, law.cdf)])
        return
    labels = text_cells([total_name(type_names), *type_names])
    column_groups = (
        (count.n, count.pmf, count.cdf, np.full(len(count.n), label, dtype=object))
        for label, count in zip(labels, (law, *law.types), strict=True)
    )
    write_columns(file, ("n", "pmf", "cdf", "type"), column_groups)


def _write_types(file: Path, law: ExactLaw) -> None:
    """Writes a row for each type, with the moments and the quantiles of its count."""
    rows = []
    for type_law in law.types:
        row = swept_cells({"type": type_law.name})  # makes the name safe for a spreadsheet
        row["mean"] = type_law.mean
        row["variance"] = type_law.variance
        rows.append(row | _quantile_columns(type_law.quantiles))
    write_rows(file, rows)


def _quantile_columns(quantiles: Mapping[float, int]) -> dict[str, int]:
    return {quantile_name(level): count for level, count in quantiles.items()}


def require_free_sweep_files(folder: Path, *, force: bool) -> None:
    """Refuses to go on if a sweep's files are in the folder already, unless `force` is set."""
    require_free_files(folder, [_SWEEP_TABLE_FILE, _SWEEP_PICTURE_FILE], force=force)


def write_sweep(runs: list[SweptLawSummary], title: str, folder: Path) -> list[Path]:
    """Writes a table with a row for each run and a plot of them all, and returns the two files."""
    from hawkesctl.plots.sweep import exact_sweep_figure  # Matplotlib is slow to import

    table_file = folder / _SWEEP_TABLE_FILE
    picture_file = folder / _SWEEP_PICTURE_FILE
    make_folder(folder)
    write_rows(table_file, [_sweep_row(run) for run in runs])
    exact_sweep_figure(runs, title).savefig(picture_file)
    return [table_file, picture_file]


def _sweep_row(run: SweptLawSummary) -> dict[str, Any]:
    """Returns the run's summary as flat columns, such as q95, S_T_mean and scheme_worst."""
    row = swept_cells(run["swept"])
    for key in ("mean", "variance", "laplace_N", "laplace_Lambda", "w"):
        row[key] = run[key]
    row.update(_quantile_columns(run["quantiles"]))
    for section in ("S_T", "scheme"):
        if section in run:
            for name, value in run[section].items():
                row[f"{section}_{name}"] = value
    return row
