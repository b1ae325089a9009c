"""Writes the files of `hawkesctl theory --out`.

Their names are settled first, so that a clash is refused before anything is computed.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hawkesctl.cli.console import note, warn
from hawkesctl.cli.law_summary import SweptLawSummary
from hawkesctl.config.run_builder import RunConfig
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.outputs.writer import Output
from hawkesctl.runs.by_step import BY_STEP, Stretch, exact_stretch, write_by_step
from hawkesctl.runs.folder import earlier_job
from hawkesctl.runs.step_dates import step_dates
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
# In a run's folder, the table of the sample already has the plain name.
_BY_STEP_BESIDE_A_RUN = f"exact-{BY_STEP}"
_SWEEP_TABLE_FILE = "sweep.csv"
_SWEEP_PICTURE_FILE = "sweep.png"

# Each row of by-step.csv takes two inversions of a transform. Past this number of rows the user is
# told to expect a wait.
_MAX_QUICK_ROWS = 500
# Past this number the file is not written.
_MAX_ROWS = 50_000


def law_output(run: RunConfig, folder: Path, *, force: bool) -> Output:
    """Returns the output of the run's law, and refuses names that are taken without `force`."""
    names = [_DISTRIBUTION_FILE, _PICTURE_FILE]
    if process_of(run.model).has_types:
        names.append(_TYPES_FILE)
    if run.settings.steps != "auto":
        names.append(_BY_STEP_BESIDE_A_RUN if earlier_job(folder) else BY_STEP)
    return Output(folder, "law", names, force=force)


def write_law(law: ExactLaw, run: RunConfig, title: str, output: Output) -> None:
    """Writes those files of `law_output` for which there is something to write."""
    from hawkesctl.plots.law import law_figure  # Matplotlib is slow to import

    figures_by_step = None
    if run.settings.steps != "auto":
        figures_by_step = _compute_by_step(run.model, run.settings.steps, law)
    picture = law_figure(law, run.model, title, figures_by_step)

    with output.writing() as staging:
        if len(law.n) > 0:
            _write_distributions(staging / _DISTRIBUTION_FILE, law)
        picture.savefig(staging / _PICTURE_FILE)
        if figures_by_step is not None:
            name = BY_STEP if BY_STEP in output.names else _BY_STEP_BESIDE_A_RUN
            levels = list(law.quantiles)
            dates = step_dates(run.model, len(figures_by_step.t))
            write_by_step(staging / name, [figures_by_step], levels, _type_names(law), dates)
        if _TYPES_FILE in output.names:
            _write_types(staging / _TYPES_FILE, law)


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


def sweep_output(folder: Path, *, force: bool) -> Output:
    """Returns the output of a sweep's laws, and refuses names that are taken without `force`."""
    return Output(folder, "swept laws", [_SWEEP_TABLE_FILE, _SWEEP_PICTURE_FILE], force=force)


def write_sweep(runs: list[SweptLawSummary], title: str, output: Output) -> None:
    """Writes a table with a row for each run, and a plot of them all."""
    from hawkesctl.plots.sweep import exact_sweep_figure  # Matplotlib is slow to import

    with output.writing() as staging:
        write_rows(staging / _SWEEP_TABLE_FILE, [_sweep_row(run) for run in runs])
        exact_sweep_figure(runs, title).savefig(staging / _SWEEP_PICTURE_FILE)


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
