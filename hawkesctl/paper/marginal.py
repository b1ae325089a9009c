"""Figures of the kind `marginal`: each method's sample of N_T or Λ_T against the first method's.

The first method is the *reference*. The panels show every sample's density, the distance of each
other sample's empirical distribution function (ECDF) from the reference's, and a Q-Q plot of each
against the reference.
"""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import stats

from hawkesctl.arrays import Floats
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.paper.measurements import Measurements, PointRow, curve_points, point_rows
from hawkesctl.paper.runner import FigureRunner
from hawkesctl.plots.law import count_bin_edges
from hawkesctl.plots.run_arrays import total_over_types
from hawkesctl.plots.style import GUIDE_COLOUR, METHOD_COLOURS, add_legend_below, new_figure

SortedSample = NDArray[Any]  # of counts or of compensators

_SYMBOLS = {"N": "$N_T$", "Lambda": r"$\Lambda_T$"}
# The panels end at the reference's quantile at this level, so that a long tail does not squeeze
# the bulk.
_HIGHEST_LEVEL = 0.9995
# The resolution of the curves. A count has whole-numbered bins instead of the first two.
_DENSITY_BINS = 50
_DISTANCE_POINTS = 400
_QQ_POINTS = 500
# The bins of Λ_T reach this far past its range, which may be a single value.
_RANGE_MARGIN = 1e-9


def measure(figure: FigureFile, runner: FigureRunner) -> Measurements:
    """Samples each method, and tests it against the reference by Kolmogorov–Smirnov."""
    samples = {}
    steps = {}
    for method in figure.spec.methods:
        paths = runner.sample(figure, method)
        totals = total_over_types(paths, getattr(paths, f"{figure.spec.quantity}_T"))
        samples[method] = np.sort(totals)
        if method in figure.grid_methods:
            steps[method] = paths.config["steps"]

    reference_method = figure.spec.methods[0]
    reference = samples[reference_method]
    low = min(sample[0] for sample in samples.values())
    high = np.quantile(reference, _HIGHEST_LEVEL)
    edges, ecdf_points = _edges_and_ecdf_points(figure.spec.quantity, low, high)

    rows = []
    ks_tests = {}
    for method, sample in samples.items():
        rows += _density_rows(method, sample, edges)
        if method == reference_method:
            continue
        distances = np.abs(_ecdf(sample, ecdf_points) - _ecdf(reference, ecdf_points))
        rows += point_rows(method, "distance", ecdf_points, distances)
        rows += point_rows(method, "qq", _qq_quantiles(reference), _qq_quantiles(sample))
        test = stats.ks_2samp(sample, reference, method="asymp")
        ks_tests[method] = {"ks_statistic": float(test.statistic), "ks_pvalue": float(test.pvalue)}
    return Measurements(rows, {"against": reference_method, "ks": ks_tests, "steps": steps})


def draw(figure: FigureFile, measurements: Measurements) -> Figure:
    """Returns a picture with the densities and the distances above the Q-Q plots."""
    rows, tests = measurements
    reference_method, *other_methods = figure.spec.methods
    symbol = _SYMBOLS[figure.spec.quantity]
    heading = f"{figure.heading}\n{figure.settings.paths:,} paths a method"
    qq_row_count = math.ceil(len(other_methods) / 2)
    picture, grid = new_figure(1 + qq_row_count, 2, heading, size=(5.2, 3.8))
    density_axes, distance_axes, *qq_axes = grid.flat

    for method in figure.spec.methods:
        x, density = curve_points(rows, method, "density")
        label = figure.method_label(method, tests["steps"].get(method))
        density_axes.step(x, density, where="mid", color=METHOD_COLOURS[method], label=label)
    density_axes.set(xlabel=symbol, ylabel="density", title="Empirical densities")

    for method in other_methods:
        x, distances = curve_points(rows, method, "distance")
        distance_axes.plot(x, distances, color=METHOD_COLOURS[method], linewidth=1.2)
    distance_axes.set(
        xlabel=symbol,
        ylabel="absolute difference",
        title=f"Distance to the {reference_method} ECDF",
    )

    for method, axes in zip(other_methods, qq_axes, strict=False):
        x, y = curve_points(rows, method, "qq")
        axes.plot(x, y, "o", color=METHOD_COLOURS[method], markersize=3.5)
        axes.axline((x[0], x[0]), slope=1, color=GUIDE_COLOUR, linestyle="--", linewidth=1)
        axes.set(
            xlabel=f"{symbol} by {reference_method}",
            ylabel=f"{symbol} by {method}",
            title=f"Q-Q plot of {method}: KS p = {tests['ks'][method]['ks_pvalue']:.2f}",
        )
    for unused_axes in qq_axes[len(other_methods) :]:
        unused_axes.remove()
    add_legend_below(picture, density_axes)
    return picture


def _edges_and_ecdf_points(quantity: str, low: float, high: float) -> tuple[Floats, Floats]:
    """Returns the edges of the density's bins, and the points at which the ECDFs are compared."""
    if quantity == "N":
        whole_edges = count_bin_edges(low, high).astype(float)
        return whole_edges + 0.5, whole_edges[1:]
    edges = np.linspace(low - _RANGE_MARGIN, high + _RANGE_MARGIN, _DENSITY_BINS + 1)
    return edges, np.linspace(edges[0], edges[-1], _DISTANCE_POINTS)


def _density_rows(method: str, sample: SortedSample, edges: Floats) -> list[PointRow]:
    """Returns the sample's density at the centre of each bin."""
    density = np.diff(_ecdf(sample, edges)) / np.diff(edges)
    centres = (edges[1:] + edges[:-1]) / 2
    return point_rows(method, "density", centres, density)


def _ecdf(sample: SortedSample, points: Floats) -> Floats:
    """Returns the share of the sample at or below each point."""
    return np.searchsorted(sample, points, side="right") / len(sample)


def _qq_quantiles(sample: SortedSample) -> NDArray[Any]:
    """Returns the sample's quantiles at evenly spaced levels."""
    levels = (np.arange(_QQ_POINTS) + 0.5) / _QQ_POINTS
    return np.quantile(sample, levels, method="inverted_cdf")
