"""Builds a finished run's manifest: the sample's figures, beside those of the exact law.

Most figures are computed for several *series* at once. The first series is the total over types,
and one follows for each type if the model has types.
"""

import math
import platform
import sys
from collections.abc import Sequence

import numpy as np

from hawkesctl.draws.keys import changes_offspring
from hawkesctl.engine.accuracy import Bias
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.run_warnings import RunWarning, run_warnings
from hawkesctl.engine.settings import DEFAULT_LEVELS, Settings
from hawkesctl.model.model import spectral_radius
from hawkesctl.model.process import process_of
from hawkesctl.runs.exact_values import ExactValues
from hawkesctl.runs.folder import stamp
from hawkesctl.runs.manifest import (
    CountFigures,
    DrawsSummary,
    MarkSumFigures,
    Provenance,
    RunManifest,
    RunSummary,
)
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.sample import Sample
from hawkesctl.runs.statistics import sample_covariance
from hawkesctl.theory.totals import Totals

# Past this many types a manifest's matrices are null, since they grow as the square.
_MOST_TYPES_IN_MATRICES = 200
# A run counts as at least this long, so that its speed is finite whatever the clock's resolution.
_SHORTEST_SECONDS = 1e-9


def quantile_levels(settings: Settings) -> Sequence[float]:
    """Returns the levels at which a run reports quantiles."""
    if settings.quantiles is None:
        return DEFAULT_LEVELS
    return settings.quantiles


def provenance() -> Provenance:
    """Returns the versions and the type of machine, on which a seed's numbers depend."""
    import numba
    import scipy

    return {
        **stamp(),
        "libraries": {
            "python": platform.python_version(),
            "numpy": np.__version__,
            "scipy": scipy.__version__,
            "numba": numba.__version__,
        },
        "machine": f"{sys.platform} {platform.machine()}",
    }


def run_manifest(
    plan: Plan, raw: RawArrays, bias: Bias | None, exact: ExactValues, threads: int
) -> RunManifest:
    """Returns the manifest of a run whose paths are all drawn, as yet without its `files`."""
    return {
        **provenance(),
        "config": plan.config,
        "threads": threads,
        "seconds": raw.seconds,
        "summary": _summarise(plan, raw, bias, exact),
    }


def _summarise(
    plan: Plan, raw: RawArrays, bias: Bias | None, exact_values: ExactValues
) -> RunSummary:
    """Returns the summary, with the optional keys that apply to this run."""
    process = process_of(plan.model)
    exact = exact_values.moments
    sample = Sample(plan, raw, quantile_levels(plan.settings), exact.means)
    total_counts, *type_counts = _count_figures(sample, exact_values)
    warnings = _summary_warnings(plan, raw, bias, exact_values)

    summary: RunSummary = {
        "branching_ratio": None,
        "kernel_mass_to_T": None,
        "exact": bias is None and "epsilon" not in plan.facts,
        **total_counts,
        "bias": bias,
        **plan.facts,
        **raw.tallies,
        "paths_per_second": plan.settings.paths / max(raw.seconds, _SHORTEST_SECONDS),
        "warnings": [warning.message for warning in warnings],
        "warning_kinds": [{"kind": warning.kind, "array": warning.array} for warning in warnings],
    }
    if _has_one_branching_matrix(plan):
        summary["branching_ratio"] = process.branching_ratio
        summary["kernel_mass_to_T"] = spectral_radius(process.truncated_branching_matrix)
    if plan.settings.draws is not None:
        summary["draws"] = _summarise_draws(plan)
    if plan.settings.max_events is not None:
        summary["stopped"] = sample.share_stopped
    if "Lambda_T" in raw.names:
        summary["Lambda_T"] = {
            **sample.moments("Lambda_T")[0],
            "exact_mean": exact.mean,
            "exact_variance": exact.variance_Lambda,
        }
    type_mark_sums: list[MarkSumFigures] = []
    if exact.marks is not None:
        total_mark_sum, *type_mark_sums = _mark_sum_figures(sample)
        summary["S_T"] = {
            **total_mark_sum,
            "exact_mean": exact.marks.mean,
            "exact_variance": exact.marks.variance,
        }
    if process.has_types:
        summary["types"] = [
            {"name": name, **counts}
            for name, counts in zip(process.names, type_counts, strict=True)
        ]
        for number, mark_sum in enumerate(type_mark_sums):
            summary["types"][number]["S_T"] = mark_sum
        _add_matrices(summary, plan, raw, exact)
    return summary


def _summary_warnings(
    plan: Plan, raw: RawArrays, bias: Bias | None, exact: ExactValues
) -> list[RunWarning]:
    """Returns the run's warnings, then the notes on its exact values, without repeats."""
    warnings = run_warnings(plan, raw.tallies, bias, exact.moments)
    warnings += [RunWarning("exact_values", note) for note in exact.notes]
    return list(dict.fromkeys(warnings))


def _summarise_draws(plan: Plan) -> DrawsSummary:
    rows = plan.request.rows
    assert rows is not None
    assert rows.draws is not None
    ratios = rows.branching_ratios[: plan.settings.paths]
    return {
        "rows": rows.count,
        "keys": list(rows.draws.columns),
        "branching_ratios": [float(np.fmin.reduce(ratios)), float(ratios.max())],
        "checked_rows": list(plan.choice.checked_rows),
        "verified": plan.choice.verified,
    }


def _count_figures(sample: Sample, exact_values: ExactValues) -> list[CountFigures]:
    """Returns the figures of N_T for each series."""
    exact = exact_values.moments
    figures: list[CountFigures] = []
    for series, (moments, quantiles) in enumerate(sample.figures("N_T")):
        exact_mean = exact.mean
        exact_variance = exact.variance
        if series > 0:
            type_number = series - 1
            exact_mean = float(exact.means[type_number])
            exact_variance = math.nan
            if exact.covariance is not None:
                exact_variance = float(exact.covariance[type_number, type_number])
        figures.append(
            {
                **moments,
                "exact_mean": exact_mean,
                "exact_variance": exact_variance,
                "quantiles": quantiles,
                "exact_quantiles": exact_values.quantiles[series],
            }
        )
    return figures


def _mark_sum_figures(sample: Sample) -> list[MarkSumFigures]:
    """Returns the sample's figures of S_T for each series."""
    return [{**moments, "quantiles": quantiles} for moments, quantiles in sample.figures("S_T")]


def _has_one_branching_matrix(plan: Plan) -> bool:
    """Returns whether the branching matrix of the plan's model is that of every path."""
    draws = plan.settings.draws
    return draws is None or not changes_offspring(draws.columns)


def _add_matrices(summary: RunSummary, plan: Plan, raw: RawArrays, exact: Totals) -> None:
    """Adds the matrices between types to a summary that already has its `types`."""
    summary["branching_matrix"] = None
    summary["covariance"] = None
    summary["exact_covariance"] = None
    if len(summary["types"]) > _MOST_TYPES_IN_MATRICES:
        return

    if _has_one_branching_matrix(plan):
        summary["branching_matrix"] = process_of(plan.model).branching_matrix.tolist()
    means = np.array([figures["mean"] for figures in summary["types"]])
    paths = raw.shape("N_T")[0]
    covariance = sample_covariance(lambda: (rows.T for rows in raw.rows("N_T")), means, paths)
    summary["covariance"] = covariance.tolist()
    if exact.covariance is not None:
        summary["exact_covariance"] = exact.covariance.tolist()
