"""The picture of a backtest: each cut's intervals beside what happened, and the ranks."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from hawkesctl.inference.backtest.result import Backtest
from hawkesctl.plots.style import (
    BAND_COLOURS,
    EXACT_COLOUR,
    GUIDE_COLOUR,
    LOG_SCALE_RATIO,
    SAMPLE_COLOUR,
    STOP_COLOUR,
    add_legend_above,
    new_figure,
)
from hawkesctl.plots.time_axis import label_time_axis

_PANEL_INCHES = (5.6, 4.2)
_WIDTH_RATIOS = (2, 1)
_BAR_SHARE = 0.6  # of the least distance between two cuts
_FEWEST_SLOTS = 10  # the axis has room for this many bars, so that a few do not become blocks
_RANK_BAND_LEVEL = 0.9


def backtest_figure(result: Backtest) -> Figure:
    """Returns the picture of a backtest, with its verdict as the title."""
    figure, grid = new_figure(1, 2, result.verdict, _PANEL_INCHES)
    of_cuts, of_ranks = grid[0]
    of_cuts.get_gridspec().set_width_ratios(_WIDTH_RATIOS)
    _draw_cuts(of_cuts, result)
    _draw_ranks(of_ranks, result)
    return figure


def _draw_cuts(axes: Axes, result: Backtest) -> None:
    cuts = result.cuts
    times = np.array([cut.cut for cut in cuts])
    first_shown, last_shown = times[0], times[-1]
    if len(cuts) == 1:
        first_shown = 0.0
        last_shown += result.ahead
    spacing = np.diff(times).min(initial=(last_shown - first_shown) / _FEWEST_SLOTS)
    width = _BAR_SHARE * spacing
    for share, colour in (("0.9", BAND_COLOURS[0]), ("0.5", BAND_COLOURS[1])):
        low, high = np.array([cut.intervals[share] for cut in cuts]).T
        label = f"{float(share):.0%} interval (held {result.coverage[share]:.0%})"
        axes.bar(times, high - low, width, low, color=colour, edgecolor=colour, label=label)
    medians = [cut.median for cut in cuts]
    axes.hlines(medians, times - width / 2, times + width / 2, SAMPLE_COLOUR, label="median")

    actual = np.array([cut.actual for cut in cuts])
    is_inside = np.array([cut.covered["0.9"] for cut in cuts])
    highs = np.array([cut.intervals["0.9"][1] for cut in cuts])
    is_bound = highs == np.array([cut.max_events for cut in cuts])
    points = (
        (is_inside, actual, "o", STOP_COLOUR, "happened"),
        (~is_inside, actual, "D", EXACT_COLOUR, "happened, outside 90%"),
        (is_bound, highs, "^", GUIDE_COLOUR, "cut off by max_events"),
    )
    for is_shown, counts, marker, colour, label in points:
        if is_shown.any():
            axes.plot(times[is_shown], counts[is_shown], marker, ms=4.5, color=colour, label=label)

    _scale_counts(axes, max(highs.max(), actual.max()), float(np.median(actual)))
    axes.set_xlim(first_shown - width, last_shown + width)
    label_time_axis(axes, result.clock)
    axes.set_ylabel("events")
    title = f"Events in the {_describe_window(result)} after each cut"
    first, last = cuts[0].date, cuts[-1].date
    if first is not None and last is not None and first.date() < last.date():
        title += f", {first.date()} to {last.date()}"  # The ticks may not show the year.
    axes.set_title(title)
    add_legend_above(axes, columns=3)


def _scale_counts(axes: Axes, largest: float, typical: float) -> None:
    """Sets the axis of counts, which is logarithmic if a few of them dwarf the others."""
    axes.use_sticky_edges = False  # A bar's foot would otherwise sit on the axis.
    if largest > LOG_SCALE_RATIO * max(typical, 1):
        axes.set_yscale("symlog", linthresh=1, linscale=0.3)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.autoscale_view()


def _describe_window(result: Backtest) -> str:
    if result.clock is None or result.clock.unit is None:
        return f"window of length {result.ahead:g}"
    if result.ahead == 1:
        return result.clock.unit
    return f"{result.ahead:,g} {result.clock.unit}s"


def _draw_ranks(axes: Axes, result: Backtest) -> None:
    """Draws the sorted ranks against where uniform ones would lie."""
    from scipy.stats import beta

    ranks = np.sort([cut.rank for cut in result.cuts])
    expected = np.arange(1, len(ranks) + 1) / (len(ranks) + 1)
    # The k-th of n uniform numbers has the law Beta(k, n + 1 − k).
    shares = np.linspace(0, 1, 201)[1:-1]
    size = result.independent_cuts + 1
    low, high = beta.interval(_RANK_BAND_LEVEL, shares * size, (1 - shares) * size)
    label = f"{_RANK_BAND_LEVEL:.0%} range of each, if right"
    axes.fill_between(shares, low, high, color=BAND_COLOURS[0], linewidth=0, label=label)
    axes.plot([0, 1], [0, 1], color=GUIDE_COLOUR, linewidth=0.8)
    axes.plot(expected, ranks, "o", ms=4.5, color=STOP_COLOUR, label="cuts, by rank")
    axes.set(xlim=(0, 1), ylim=(-0.03, 1.03), yticks=np.linspace(0, 1, 6), title="Ranks")
    axes.set_xlabel("expected rank")
    axes.set_ylabel("share of the forecast below what happened")
    add_legend_above(axes, columns=1)
