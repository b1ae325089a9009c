"""Writes summary.csv, which has a row for each run and describes the total over types."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from hawkesctl.runs.manifest import (
    CountFigures,
    RunManifest,
    RunSummary,
    SampleMoments,
    SweepRun,
    TotalMarkSumFigures,
)
from hawkesctl.runs.tables import quantile_name, swept_cells, write_rows

_SETTING_COLUMNS = ("method", "steps", "paths", "seed", "T")


def write_run_table(file: Path, manifest: RunManifest) -> None:
    """Writes the table of a single run."""
    write_rows(file, [_row(manifest)])


def write_sweep_table(file: Path, runs: Sequence[SweepRun]) -> None:
    """Writes the table of a sweep, whose rows start with the run's folder and swept values."""
    rows = [{"folder": run["folder"]} | swept_cells(run["swept"]) | _row(run) for run in runs]
    write_rows(file, rows)


def _row(run: RunManifest | SweepRun) -> dict[str, Any]:
    """Returns a run's values in the order of their columns. None is written as nothing."""
    config = run["config"]
    summary = run["summary"]
    bias = summary["bias"]

    row = {key: config[key] for key in _SETTING_COLUMNS}
    row["branching_ratio"] = summary["branching_ratio"]
    row |= _figure_columns(summary)
    row["bias"] = None if bias is None else bias["kolmogorov"]
    row["seconds"] = run["seconds"]
    row["substeps"] = config.get("substeps")
    row["worst"] = None if bias is None else bias["worst"]
    row["worst_array"] = None if bias is None else bias["worst_array"]
    if "S_T" in summary:
        for name, value in _figure_columns(summary["S_T"]).items():
            row[f"S_T_{name}"] = value
    if "draws" in summary:
        row["draws"] = summary["draws"]["rows"]
        row["branching_ratio_min"], row["branching_ratio_max"] = summary["draws"][
            "branching_ratios"
        ]
    if "stopped" in summary:
        row["max_events"] = config["max_events"]
        row["stopped"] = summary["stopped"]
        for label in ("lower_bounds", "distorted"):
            row[label] = " ".join(_listed_columns(summary, label))
    return row


def _listed_columns(summary: RunSummary, label: Literal["lower_bounds", "distorted"]) -> list[str]:
    """Returns the columns of the figures of N_T and S_T that the summary lists under a label."""
    figures_by_prefix: dict[str, SampleMoments] = {"": summary}
    if "S_T" in summary:
        figures_by_prefix["S_T_"] = summary["S_T"]
    columns = []
    for prefix, figures in figures_by_prefix.items():
        for name in figures[label]:
            column = name if name in ("mean", "variance") else quantile_name(name)
            columns.append(prefix + column)
    return columns


def _figure_columns(figures: CountFigures | TotalMarkSumFigures) -> dict[str, float | None]:
    """Returns the moments beside the exact ones, and then the sample's quantiles."""
    columns = {
        "mean": figures["mean"],
        "mean_se": figures["mean_se"],
        "exact_mean": figures["exact_mean"],
        "variance": figures["variance"],
        "variance_se": figures["variance_se"],
        "exact_variance": figures["exact_variance"],
    }
    for level, quantile in figures["quantiles"].items():
        columns[quantile_name(level)] = quantile
    return columns
