"""The pictures of a check: the time-change test's panels, and the intensity along the events."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hawkesctl.arrays import Floats
from hawkesctl.inference.diagnostics.count_result import CountCheckResult, CountTests
from hawkesctl.inference.diagnostics.result import CheckResult, ResidualTests
from hawkesctl.plots.counts import counts_figure, draw_count_tests
from hawkesctl.plots.style import (
    EXACT_COLOUR,
    GUIDE_COLOUR,
    LOG_SCALE_RATIO,
    SAMPLE_COLOUR,
    new_figure,
    type_colour,
    type_label,
)
from hawkesctl.plots.subsampling import subsample
from hawkesctl.plots.time_axis import label_time_axis

Points = dict[str, tuple[Floats, Floats]]  # x and y, by the name of the series

_MOST_TYPES = 4  # that get a row of panels: those that fit worst

# The largest gaps fill most of a Q-Q plot, so this many of them are never thinned out.
_LARGEST_GAPS_KEPT = 1_000

# With more events than this, their ticks would merge into a bar, and rates in bins are drawn.
_MOST_TICKS = 1_500
_RATE_BINS = 400
_POINTS_PER_BIN = 10  # of the compensator's curve
_INTENSITY_POINTS = 3_001  # evenly spaced; there is also one at each event and just after it
_JUST_AFTER = 1e-6  # of T
_TICK_HEIGHT = 0.02  # of the panel


def time_change_points(gaps: Floats) -> Points:
    """Returns the points of the Q-Q plot, the ECDF and the scatter plot of transformed gaps."""
    all_ranks = np.arange(1, len(gaps) + 1)
    ranks = np.union1d(subsample(all_ranks), all_ranks[-_LARGEST_GAPS_KEPT:])
    sorted_gaps = np.sort(gaps)[ranks - 1]
    quantiles = -np.log1p(-(ranks - 0.5) / len(gaps))
    return {
        "qq": (quantiles, sorted_gaps),
        "ecdf": (sorted_gaps, ranks / len(gaps)),
        "exponential-cdf": (sorted_gaps, -np.expm1(-sorted_gaps)),
        "scatter": (np.exp(-subsample(gaps[:-1])), np.exp(-subsample(gaps[1:]))),
    }


def _qq_band(quantiles: Floats) -> Floats:
    """Returns the 95% interval of each order statistic of Exp(1) gaps, of shape (2, quantiles).

    The quantiles are at the levels (rank − 1/2) / n, from rank 1 on, which gives n and the ranks.
    """
    from scipy.special import betaincinv

    levels = -np.expm1(-quantiles)
    count = round(0.5 / levels[0])
    ranks = np.round(levels * count + 0.5)
    return -np.log(betaincinv(count + 1 - ranks, ranks, [[0.975], [0.025]]))


def draw_time_change(row: Any, points: Points, colour: str, titles: tuple[str, str, str]) -> None:
    """Draws the Q-Q plot, the ECDF and consecutive gaps on a row of three axes."""
    qq, ecdf, scatter = row
    qq_title, ecdf_title, scatter_title = titles

    quantiles, _ = points["qq"]
    band_label = "95% of true models, by point"
    low, high = _qq_band(quantiles)
    qq.fill_between(
        quantiles, low, high, color=GUIDE_COLOUR, alpha=0.2, linewidth=0, label=band_label
    )
    qq.legend(frameon=False, loc="upper left", fontsize="small")
    qq.plot(*points["qq"], ".", color=colour, markersize=4)
    qq.axline((0, 0), slope=1, color=GUIDE_COLOUR, linestyle="--", linewidth=1)
    qq.set(xlabel="Exp(1) quantile", ylabel="transformed gap", title=qq_title)

    ecdf.step(*points["ecdf"], where="post", color=colour, linewidth=2, label="gaps")
    ecdf.plot(*points["exponential-cdf"], "--", color="black", linewidth=1, label="Exp(1)")
    ecdf.set(xlabel="transformed gap", ylabel="cumulative probability", title=ecdf_title)
    ecdf.legend(frameon=False, loc="lower right")

    scatter.plot(*points["scatter"], ".", color=colour, markersize=2.5, alpha=0.7)
    scatter.set(
        xlabel="exp(−gap)", ylabel="exp(−next gap)", xlim=(0, 1), ylim=(0, 1), title=scatter_title
    )


def time_change_figure(result: CheckResult | CountCheckResult) -> Figure:
    """Returns a row of panels for all events, and one for each of the types that fit worst."""
    title = f"Time-change test of {result.events:,} events"
    if isinstance(result, CountCheckResult):
        title = f"Test of {result.events:,} events in {len(result.series.counts):,} bins"
    if len(result.types) < 2:
        figure, (row,) = new_figure(1, 3, title, (4.3, 3.8))
        _draw_tests(row, result, "", SAMPLE_COLOUR)
        return figure

    with_events = [tests for tests in result.types if tests.events]
    worst = sorted(with_events, key=lambda tests: tests.smallest_pvalue)[:_MOST_TYPES]
    if len(with_events) > _MOST_TYPES:
        title += f", with the {_MOST_TYPES} of {len(result.types):,} types that fit worst"
    figure, (first_row, *type_rows) = new_figure(1 + len(worst), 3, title, (4.3, 3.0))
    _draw_tests(first_row, result, "All types: ", SAMPLE_COLOUR)
    shown = [(index, tests) for index, tests in enumerate(result.types) if tests in worst]
    for row, (index, tests) in zip(type_rows, shown, strict=True):
        _draw_tests(row, tests, f"{type_label(tests.name or '')}: ", type_colour(index))
    return figure


def _draw_tests(row: Any, tests: ResidualTests | CountTests, prefix: str, colour: str) -> None:
    if isinstance(tests, CountTests):
        draw_count_tests(row, tests, prefix, colour)
        return
    titles = (
        f"{prefix}Q-Q plot",
        f"ECDF: KS p = {tests.ks_pvalue:.2g}",
        f"Consecutive gaps: p = {tests.independence_pvalue:.2g}",
    )
    draw_time_change(row, time_change_points(tests.gaps), colour, titles)


def intensity_figure(result: CheckResult | CountCheckResult) -> Figure:
    """Returns the total intensity along the first record, and its count beside the compensator."""
    if isinstance(result, CountCheckResult):
        return counts_figure(result)
    events = result.first_record()
    end = result.first_record_end or result.T
    title = "The model along the events"
    if result.records > 1:
        title += " of the first record"
    figure, ((upper,), (lower,)) = new_figure(2, 1, title, (11, 3))

    if len(events) <= _MOST_TICKS:
        just_after = np.minimum(events + _JUST_AFTER * end, end)
        evenly = np.linspace(0.0, end, _INTENSITY_POINTS)
        t = np.unique(np.concatenate([evenly, events, just_after]))
        intensity, compensator = result.along_first_record(t)
        _draw_intensity(upper, t[1:], intensity[1:], events)  # it may be infinite at 0
    else:
        t = np.linspace(0.0, end, _POINTS_PER_BIN * _RATE_BINS + 1)
        _, compensator = result.along_first_record(t)
        _draw_rates(upper, t[::_POINTS_PER_BIN], compensator[::_POINTS_PER_BIN], events)
    upper.set(xlim=(0, end))

    counts = np.searchsorted(events, t, side="right")
    lower.step(t, counts, where="post", color=SAMPLE_COLOUR, label="events, $N_t$")
    lower.plot(t, compensator, "--", color=EXACT_COLOUR, label=r"compensator, $\Lambda_t$")
    lower.set(ylabel="events so far", xlim=(0, end), title="Observed and expected")
    lower.legend(frameon=False, loc="upper left")
    for axes in (upper, lower):
        for start, stop in result.skipped_in_first_record():
            axes.axvspan(start, stop, color=GUIDE_COLOUR, alpha=0.15, linewidth=0)
        label_time_axis(axes, result.clock)
    return figure


def _draw_intensity(axes: Any, t: Floats, intensity: Floats, events: Floats) -> None:
    axes.plot(t, intensity, color=EXACT_COLOUR, linewidth=0.7)
    heights = np.full(len(events), _TICK_HEIGHT)
    axes.plot(
        events, heights, "|", color=SAMPLE_COLOUR, alpha=0.4, transform=axes.get_xaxis_transform()
    )
    _use_log_scale_if_peaked(axes, intensity)
    axes.margins(y=0.12)
    axes.set(ylabel=r"$\lambda_t$", title="Intensity, with a tick at each event")


def _draw_rates(axes: Any, edges: Floats, compensator: Floats, events: Floats) -> None:
    """Draws the observed and the expected rate in equal bins, given Λ at their edges."""
    width = edges[1]
    expected = np.diff(compensator) / width
    observed = np.histogram(events, edges)[0] / width
    axes.plot(
        edges[1:] - width / 2, observed, ".", color=SAMPLE_COLOUR, markersize=4, label="events"
    )
    axes.stairs(
        expected, edges, baseline=None, color=EXACT_COLOUR, linewidth=0.8, label="mean intensity"
    )
    _use_log_scale_if_peaked(axes, expected)
    axes.set(ylabel="rate", title=f"Observed and expected rates, in bins of {width:.3g}")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _use_log_scale_if_peaked(axes: Any, rates: Floats) -> None:
    if rates.min() > 0 and rates.max() > LOG_SCALE_RATIO * np.median(rates):
        axes.set_yscale("log")
