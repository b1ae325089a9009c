"""Builds a finished run's manifest: the sample's figures, beside those of the exact law.

Most figures are computed for several *series* at once. The first series is the total over types,
and one follows for each type if the model has types.
"""

import math
import platform
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from hawkesctl.engine.accuracy import Bias
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.run_warnings import RunWarning, run_warnings
from hawkesctl.engine.settings import Settings
from hawkesctl.model.marks import MarkLaw
from hawkesctl.model.model import Model, for_each_law, spectral_radius
from hawkesctl.model.process import process_of
from hawkesctl.runs.exact_values import ExactValues
from hawkesctl.runs.folder import stamp
from hawkesctl.runs.manifest import (
    CountFigures,
    MarkSumFigures,
    Provenance,
    RunManifest,
    RunSummary,
    SampleMoments,
)
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.statistics import (
    Pieces,
    means_and_quantiles,
    sample_covariance,
    sample_moments,
    to_series,
)
from hawkesctl.theory.totals import Totals

DEFAULT_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
# Past this many types a manifest's matrices are null, since they grow as the square.
_MOST_TYPES_IN_MATRICES = 200
# A run counts as at least this long, so that its speed is finite whatever the clock's resolution.
_SHORTEST_SECONDS = 1e-9
# The moments that a sample's figures rest on, by their order.
_MOMENT_NAMES = {1: "mean", 2: "variance", 4: "fourth moment"}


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
    model = plan.model
    process = process_of(model)
    levels = quantile_levels(plan.settings)
    exact = exact_values.moments
    total_counts, *type_counts = _count_figures(model, raw, levels, exact_values)
    warnings = _summary_warnings(plan, raw, bias, exact_values)

    summary: RunSummary = {
        "branching_ratio": process.branching_ratio,
        "kernel_mass_to_T": spectral_radius(process.truncated_branching_matrix),
        "exact": bias is None and "epsilon" not in plan.facts,
        **total_counts,
        "bias": bias,
        **plan.facts,
        **raw.tallies,
        "paths_per_second": plan.settings.paths / max(raw.seconds, _SHORTEST_SECONDS),
        "warnings": [warning.message for warning in warnings],
        "warning_kinds": [{"kind": warning.kind, "array": warning.array} for warning in warnings],
    }
    if "Lambda_T" in raw.names:
        summary["Lambda_T"] = {
            **_moments(model, raw, "Lambda_T", exact)[0],
            "exact_mean": exact.mean,
            "exact_variance": exact.variance_Lambda,
        }
    type_mark_sums: list[MarkSumFigures] = []
    if exact.marks is not None:
        total_mark_sum, *type_mark_sums = _mark_sum_figures(model, raw, levels, exact)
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
        _add_matrices(summary, model, raw, exact)
    return summary


def _summary_warnings(
    plan: Plan, raw: RawArrays, bias: Bias | None, exact: ExactValues
) -> list[RunWarning]:
    """Returns the run's warnings, then the notes on its exact values, without repeats."""
    warnings = run_warnings(plan, raw.tallies, bias, exact.moments)
    warnings += [RunWarning("exact_values", note) for note in exact.notes]
    return list(dict.fromkeys(warnings))


def _count_figures(
    model: Model, raw: RawArrays, levels: Sequence[float], exact_values: ExactValues
) -> list[CountFigures]:
    """Returns the figures of N_T for each series."""
    exact = exact_values.moments
    moments = _moments(model, raw, "N_T", exact)
    quantiles = _quantiles(raw, "N_T", levels)
    total: CountFigures = {
        **moments[0],
        "exact_mean": exact.mean,
        "exact_variance": exact.variance,
        "quantiles": quantiles[0],
        "exact_quantiles": exact_values.quantiles[0],
    }
    figures = [total]
    for series in range(1, len(moments)):
        type_number = series - 1
        exact_variance = math.nan
        if exact.covariance is not None:
            exact_variance = float(exact.covariance[type_number, type_number])
        figures.append(
            {
                **moments[series],
                "exact_mean": float(exact.means[type_number]),
                "exact_variance": exact_variance,
                "quantiles": quantiles[series],
                "exact_quantiles": exact_values.quantiles[series],
            }
        )
    return figures


def _mark_sum_figures(
    model: Model, raw: RawArrays, levels: Sequence[float], exact: Totals
) -> list[MarkSumFigures]:
    """Returns the sample's figures of S_T for each series."""
    moments_by_series = _moments(model, raw, "S_T", exact)
    by_series = zip(moments_by_series, _quantiles(raw, "S_T", levels), strict=True)
    return [{**moments, "quantiles": quantiles} for moments, quantiles in by_series]


def _series_pieces(raw: RawArrays, array: str) -> Pieces:
    """Returns a reader of one of the arrays at T, as series."""
    return lambda: (to_series(rows, has_types=rows.ndim == 2) for rows in raw.rows(array))


def _quantiles(raw: RawArrays, array: str, levels: Sequence[float]) -> list[dict[str, Any]]:
    """Returns each series' quantiles by level. They are ints or floats, as the array is."""
    _, quantiles = means_and_quantiles(_series_pieces(raw, array), levels)
    keys = [str(level) for level in levels]
    return [dict(zip(keys, values, strict=True)) for values in quantiles.T.tolist()]


def _moments(model: Model, raw: RawArrays, array: str, exact: Totals) -> list[SampleMoments]:
    """Returns each series' sample moments.

    A sample's variance, or a standard error, means nothing unless the law has a finite moment of
    the order that it estimates. Where heavy-tailed marks make that infinite, the figure is NaN.
    """
    sample = sample_moments(_series_pieces(raw, array))
    infinite_orders = _lowest_infinite_orders(model, array, exact)
    figures = []
    for series in range(len(sample.mean)):
        moments: SampleMoments = {
            "mean": float(sample.mean[series]),
            "mean_se": float(sample.mean_se[series]),
            "variance": float(sample.variance[series]),
            "variance_se": float(sample.variance_se[series]),
        }
        order = infinite_orders[series]
        if order <= 2:
            moments["mean_se"] = math.nan
            moments["variance"] = math.nan
        if order <= 4:
            moments["variance_se"] = math.nan
            moments["infinite"] = _MOMENT_NAMES[int(order)]
        figures.append(moments)
    return figures


def _lowest_infinite_orders(model: Model, array: str, exact: Totals) -> list[float]:
    """Returns the order of the array's lowest infinite moment, for the total and each type."""
    by_type = for_each_law(model, lambda law: _lowest_infinite_order(law, array), math.inf)
    has_no_events = exact.means == 0
    by_type = np.where(has_no_events, math.inf, by_type)
    return [by_type.min(), *by_type]


def _lowest_infinite_order(law: MarkLaw, array: str) -> float:
    """Returns 1, 2 or 4, or infinity if all those moments of the array are finite.

    Every array inherits the tail of the impact. S_T also has that of the marks themselves.
    """
    for order in _MOMENT_NAMES:
        mark_moment = _absolute_moment(law, order) if array == "S_T" else 0.0
        if not math.isfinite(mark_moment + law.impact_moment(order)):
            return order
    return math.inf


def _absolute_moment(law: MarkLaw, order: int) -> float:
    return law.expect(lambda marks: np.abs(marks) ** order)


def _add_matrices(summary: RunSummary, model: Model, raw: RawArrays, exact: Totals) -> None:
    """Adds the matrices between types to a summary that already has its `types`."""
    summary["branching_matrix"] = None
    summary["covariance"] = None
    summary["exact_covariance"] = None
    if len(summary["types"]) > _MOST_TYPES_IN_MATRICES:
        return

    summary["branching_matrix"] = process_of(model).branching_matrix.tolist()
    means = np.array([figures["mean"] for figures in summary["types"]])
    paths = raw.shape("N_T")[0]
    covariance = sample_covariance(lambda: (rows.T for rows in raw.rows("N_T")), means, paths)
    summary["covariance"] = covariance.tolist()
    if exact.covariance is not None:
        summary["exact_covariance"] = exact.covariance.tolist()
