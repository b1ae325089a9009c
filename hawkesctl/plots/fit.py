"""The picture of a fit: its kernels with their bands, its residuals, baseline, marks and matrix."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hawkesctl.arrays import Floats
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve
from hawkesctl.inference.diagnostics.count_result import CountCheckResult
from hawkesctl.inference.diagnostics.result import TestResults
from hawkesctl.inference.results.fit import Fit
from hawkesctl.model.mark_law import Continuous
from hawkesctl.model.process import Process, process_of
from hawkesctl.plots.counts import draw_observed_and_expected
from hawkesctl.plots.style import (
    EXACT_COLOUR,
    LOG_SCALE_RATIO,
    SAMPLE_COLOUR,
    TYPE_COLOURS,
    compose_figure,
    escape_text,
    type_colour,
    type_label,
)
from hawkesctl.plots.subsampling import subsample, subsample_keeping_extremes
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.plots.types import draw_branching_matrix

_MOST_KERNELS = 6  # more bands would hide each other
_KERNEL_POINTS = 120  # each costs an evaluation of the band
_BASELINE_POINTS = 1_500
_LAW_POINTS = 200

# This share of a kernel's mass within T is left off each end of its picture. The lags where that
# happens are looked for among these shares of T.
_MASS_LEFT_OFF = 2e-3
_TRIAL_LAGS = np.geomspace(1e-12, 1.0, 600)
_RIGHT_MARGIN = 1.1
_BESIDE_BREAKPOINT = 1e-9  # relative; a point on each side shows a jump as vertical

# A kernel's axes are logarithmic if its last lag is `LOG_SCALE_RATIO` times its median lag, or if
# that is this many times its first lag.
_HEAD_RANGE_FOR_LOG_SCALE = 1_000
_WIDEST_KERNEL_RANGE = 1e10  # of the values on a logarithmic axis
_HEADROOM = 3  # an axis ends at so many times the highest kernel, however high a vague band goes
_SHORTEST_LAG_IN_BINS = 0.01  # counts say nothing of the kernel's shape at shorter lags
_EARLIEST_BASELINE_TIME = 1e-6  # as a share of T, on a logarithmic axis

_BRIDGE_BOUND = 1.358  # a Brownian bridge stays within ± this with a chance of 95%
_LARGEST_MARKS_KEPT = 1_000  # the tail is what matters, so these are never thinned out


def fit_figure(fit: Fit, name: str) -> Figure:
    """Returns the panels that apply to a fit, whose config is called `name`."""
    process = process_of(fit.model)
    drawings: list[Callable[[Any], None]] = []
    if process.truncated_branching_matrix.any():
        drawings.append(partial(_draw_kernels, fit, process))
    if isinstance(fit.check, CountCheckResult):
        drawings.append(partial(draw_observed_and_expected, fit.check, fit.check))
    drawings.append(partial(_draw_residual_counts, fit))
    if process.size > 1:
        drawings.append(partial(draw_branching_matrix, fit.model))
    if not all(isinstance(curve, Constant) for curve in process.immigration):
        drawings.append(partial(_draw_baselines, process))
    if len(set(process.marks)) == 1 and fit.marks is not None:
        drawings.append(partial(_draw_marks, fit.marks, process))
    return compose_figure(drawings, f"{escape_text(name)}: fitted to {fit.events:,} events")


def _time_shown(curves: Sequence[Curve], end: float) -> float:
    """Returns `end`, or two periods if all that varies is periodic. More cycles would blur."""
    varying = [term for curve in curves for term in curve.parts() if not isinstance(term, Constant)]
    periods = [getattr(term, "period", None) or end for term in varying]
    return min(2 * max(periods, default=end), end)


def _kernel_lags(curves: list[Curve], end: float, bin_width: float | None) -> Floats:
    """Returns lags over which the kernels have their mass. They start at 0 for a linear axis."""
    lags = end * _TRIAL_LAGS
    shares = np.array([curve.integral(lags) / (curve.integral(end) or 1.0) for curve in curves])
    first = lags[np.argmax(shares.max(axis=0) > _MASS_LEFT_OFF)]
    median = lags[np.argmax(shares.max(axis=0) > 0.5)]
    last = lags[np.argmax(shares.min(axis=0) > 1 - _MASS_LEFT_OFF)]
    if last > LOG_SCALE_RATIO * median or median > _HEAD_RANGE_FOR_LOG_SCALE * first:
        if bin_width is not None and bin_width < last:
            first = max(first, _SHORTEST_LAG_IN_BINS * bin_width)
        return np.geomspace(first, last, _KERNEL_POINTS)

    breakpoints = np.concatenate([curve.breakpoints(end) for curve in curves])
    is_shown = (breakpoints > 0) & (breakpoints < _RIGHT_MARGIN * last)
    breakpoints = subsample(breakpoints[is_shown], _KERNEL_POINTS)
    beside = np.outer([1 - _BESIDE_BREAKPOINT, 1 + _BESIDE_BREAKPOINT], breakpoints)
    evenly = np.linspace(0, min(_RIGHT_MARGIN * last, end), _KERNEL_POINTS)
    return np.union1d(evenly, beside)


def _draw_kernels(fit: Fit, process: Process, axes: Any) -> None:
    children = process.truncated_branching_matrix
    strongest = np.argsort(-children, axis=None, kind="stable")[:_MOST_KERNELS]
    pairs = [divmod(int(pair), process.size) for pair in strongest if children.flat[pair] > 0]
    curves = [process.kernels.curve(target, source) for target, source in pairs]
    lags = _kernel_lags(curves, _time_shown(curves, fit.model.T), fit.bin)

    has_band = False
    for index, ((target, source), curve) in enumerate(zip(pairs, curves, strict=True)):
        label = f"{type_label(process.names[source])} → {type_label(process.names[target])}"
        axes.plot(lags, curve(lags), color=type_colour(index), label=label)
        band = fit.kernel_band(lags, target, source)
        if band is not None:
            axes.fill_between(lags, *band, color=type_colour(index), alpha=0.2, linewidth=0)
            has_band = True
    values = np.array([curve(lags) for curve in curves])
    highest = values[np.isfinite(values)].max()
    if lags[0] > 0:
        lowest = max(min(curve(lags[-1]) for curve in curves), highest / _WIDEST_KERNEL_RANGE)
        axes.set(xscale="log", yscale="log", ylim=(lowest / 3, _HEADROOM * highest))
    else:
        axes.set(ylim=(0, min(axes.get_ylim()[1], _HEADROOM * highest)))
    if process.size > 1:
        axes.legend(frameon=False, fontsize="small")

    title = "Kernel" if len(pairs) == 1 else "Kernels"
    if len(pairs) < np.count_nonzero(children):
        title = f"The {len(pairs)} strongest kernels"
    if has_band:
        title += ", with its 95% band" if len(pairs) == 1 else ", with 95% bands"
    unit = None if fit.model.clock is None else fit.model.clock.unit
    axes.set(
        xlabel=f"{unit}s since the event" if unit else "time since the event",
        ylabel="added intensity",
        title=title,
    )


def _draw_residual_counts(fit: Fit, axes: Any) -> None:
    """Draws N − Λ in transformed time, for each type if there are few, and else for the total."""
    series: dict[str, TestResults] = {"": fit.check}
    if 1 < len(fit.check.types) <= len(TYPE_COLOURS):
        series = {tests.name or "": tests for tests in fit.check.types}
    for index, (name, tests) in enumerate(series.items()):
        expected_total = tests.compensator or 1.0
        expected, observed = tests.cumulative_counts()
        residuals = (observed - expected) / np.sqrt(expected_total)
        points = subsample_keeping_extremes(expected / expected_total, residuals)
        axes.plot(*points, color=type_colour(index), linewidth=0.9, label=type_label(name))
    axes.axhspan(-_BRIDGE_BOUND, _BRIDGE_BOUND, color="0.5", alpha=0.15, linewidth=0)
    if len(series) > 1:
        axes.legend(frameon=False, fontsize="small", ncols=min(len(series), 4))
    axes.set(
        xlabel="share of the expected events",
        ylabel=r"$(N_t - \Lambda_t)\ /\ \sqrt{\Lambda_T}$",
        title="Observed less expected, with a 95% band",
        xlim=(0, 1),
    )


def _draw_baselines(process: Process, axes: Any) -> None:
    curves = process.immigration[: len(TYPE_COLOURS)]
    t = np.linspace(0, _time_shown(curves, process.end), _BASELINE_POINTS + 1)[1:]
    shows_periods = t[-1] < process.end
    falls_steeply = any(curve(t[0]) > LOG_SCALE_RATIO * curve(t[-1]) > 0 for curve in curves)
    is_logarithmic = falls_steeply and not shows_periods
    if is_logarithmic:
        t = np.geomspace(_EARLIEST_BASELINE_TIME * process.end, process.end, _BASELINE_POINTS)

    for index, curve in enumerate(curves):
        axes.plot(t, curve(t), color=type_colour(index), label=type_label(process.names[index]))
    if process.size > 1:
        axes.legend(frameon=False, fontsize="small")
    title = "Baseline, over two periods" if shows_periods else "Baseline"
    axes.set(ylabel="$g_0$", title=title)
    if is_logarithmic:
        axes.set(xlabel="$t$", xscale="log", yscale="log")
    else:
        axes.set(ylim=(0, None))
        label_time_axis(axes, process.model.clock)


def _draw_marks(marks: Floats, process: Process, axes: Any) -> None:
    values, counts = np.unique(marks, return_counts=True)
    shares_at_least = np.cumsum(counts[::-1])[::-1] / len(marks)
    indices = np.arange(len(values))
    shown = np.union1d(subsample(indices), indices[-_LARGEST_MARKS_KEPT:])
    axes.plot(
        values[shown],
        shares_at_least[shown],
        ".",
        color=SAMPLE_COLOUR,
        markersize=4,
        label="events",
    )
    law = process.marks[0]
    if isinstance(law, Continuous):
        chances = np.geomspace(1, 0.5 / len(marks), _LAW_POINTS)
        axes.plot(law.inverse_survival(chances), chances, color=EXACT_COLOUR, label=law.type_name)
    if values[0] > 0 and values[-1] > LOG_SCALE_RATIO * values[0]:
        axes.set_xscale("log")
    axes.legend(frameon=False)
    axes.set(xlabel="mark", ylabel="share at least as large", yscale="log", title="Marks")
