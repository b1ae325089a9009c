"""Draws a forecast: the running count of the history's events, then a fan of its quantiles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hawkesctl.arrays import Floats
from hawkesctl.engine.paths import Paths
from hawkesctl.model.history import History
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.plots.run_arrays import first_paths, has_exact_law, panel_title, total_over_types
from hawkesctl.plots.stops import has_stopped_paths
from hawkesctl.plots.style import (
    BAND_COLOURS,
    GUIDE_COLOUR,
    SAMPLE_COLOUR,
    STOP_COLOUR,
    TYPE_COLOURS,
    type_colour,
    type_label,
)
from hawkesctl.plots.subsampling import subsample
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.theory.by_step import exact_by_step

# The levels pair up from the outside in, with one pair for each of BAND_COLOURS.
_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_MEDIAN_ROW = _LEVELS.index(0.5)
# The length of the past that is shown, in multiples of T. More would squeeze the forecast out of
# sight, and less would hide the past.
_LONGEST_PAST = 2.0
_SHORTEST_PAST = 0.2
# The axis reaches this many times as far back as the first event, to leave a margin.
_PAST_MARGIN = 1.05
# More points make a smoother fan. Each exact one costs the inversion of a transform.
_EXACT_STEPS = 60
_MOST_SAMPLE_POINTS = 1_000


class _QuantileFan(NamedTuple):
    """Quantiles of the count N(t) over all types.

    Attributes:
        t: The times.
        quantiles: An array of shape (levels, times), with a row for each of `_LEVELS`.
        source: "sample" or "exact", for the title.
    """

    t: Floats
    quantiles: Floats
    source: str


def earliest_time_shown(model: Model) -> float:
    """Returns the negative time at which a picture of the model's history starts."""
    start = min(_PAST_MARGIN * start_of(model.history), -_SHORTEST_PAST * model.T)
    return max(start, -_LONGEST_PAST * model.T)


def start_of(history: History) -> float:
    """Returns the time of the first listed event or the start of the first bin, if earlier."""
    starts = list(history[:1])
    if history.bins is not None:
        starts.append(history.bins.start)
    return min(starts)


def mark_time_zero(axes: Axes) -> None:
    """Draws the line between the history and the simulated paths."""
    axes.axvline(0.0, color=GUIDE_COLOUR, linewidth=0.8, linestyle=":")


def draw_forecast(paths: Paths, axes: Axes) -> None:
    """Draws the forecast of a run whose model has a history."""
    _draw_history(paths.model, axes)
    fan = _quantile_fan(paths)
    _draw_fan(fan.t, paths.model.history.event_count + fan.quantiles, axes)
    if has_stopped_paths(paths) and fan.quantiles.max() >= paths.config["max_events"]:
        ceiling = paths.model.history.event_count + paths.config["max_events"]
        axes.hlines(ceiling, 0, paths.model.T, STOP_COLOUR, "--", linewidth=1, label="paths stop")
    mark_time_zero(axes)
    title = panel_title(f"Forecast by {fan.source} quantiles", paths)
    axes.set(ylabel="events so far", title=title)
    label_time_axis(axes, paths.model.clock)
    axes.legend(frameon=False, loc="upper left", fontsize="small")


def _draw_history(model: Model, axes: Axes) -> None:
    """Draws the running count of all past events, and of each type's if the types are few."""
    process = process_of(model)
    start = earliest_time_shown(model)
    axes.plot(*running_count(model, range(process.size), start), color="black", label="history")

    # The last of the types' colours is black, which the total has taken.
    if 1 < process.size < len(TYPE_COLOURS):
        for index, name in enumerate(process.names):
            axes.plot(
                *running_count(model, [index], start),
                color=type_colour(index),
                linestyle="--",
                label=type_label(name),
            )


def running_count(model: Model, types: Sequence[int], start: float) -> tuple[Floats, Floats]:
    """Returns the corners of the line of the number of past events so far, of the given types.

    It runs from `start` to 0, jumps at a listed event, and rises evenly across a bin. The listed
    events that get a corner are evenly spaced among the events and not in time, so every burst
    shows.
    """
    times = model.history.times[np.isin(process_of(model).history_types, types)]
    t = np.concatenate([[start], subsample(times[times >= start]), [0.0]])
    counted = np.zeros(len(t))
    bins = model.history.bins
    if bins is not None:
        edges = bins.edges
        t = np.union1d(t, subsample(edges[edges >= start]))
        counted_by_edge = np.append(0, bins.counts[:, types].sum(axis=1).cumsum())
        counted = np.interp(t, edges, counted_by_edge)

    listed = np.searchsorted(times, t, side="right")
    before_jumps = counted + np.append(listed[0], listed[:-1])
    return t.repeat(2), np.column_stack([before_jumps, counted + listed]).ravel()


def _draw_fan(t: Floats, quantiles: Floats, axes: Axes) -> None:
    """Draws nested bands and the median. At a single time they are bars and a dot."""
    is_single_time = len(t) == 1
    for lower_row, shade in enumerate(BAND_COLOURS):
        upper_row = len(_LEVELS) - 1 - lower_row
        lower = quantiles[lower_row]
        upper = quantiles[upper_row]
        label = f"{_LEVELS[lower_row]:.0%} to {_LEVELS[upper_row]:.0%}"
        if is_single_time:
            axes.vlines(t, lower, upper, shade, linewidth=12, label=label)
        else:
            axes.fill_between(t, lower, upper, color=shade, linewidth=0, label=label)
    marker = "o" if is_single_time else ""
    axes.plot(t, quantiles[_MEDIAN_ROW], color=SAMPLE_COLOUR, marker=marker, label="median")


def _quantile_fan(paths: Paths) -> _QuantileFan:
    """Returns the quantiles from the saved N, or else the exact law, or else N_T alone."""
    if paths.N is not None and paths.t is not None:
        # N only rises, so skipping points of the grid loses no spike.
        points = subsample(np.arange(len(paths.t)), _MOST_SAMPLE_POINTS)
        t = paths.t[points]
        counts = first_paths(paths.N)[:, points]
    else:
        exact = exact_by_step(paths.model, _EXACT_STEPS, _LEVELS) if has_exact_law(paths) else None
        if exact is not None:
            quantiles_from_zero = np.insert(exact.quantiles, 0, 0, axis=1)
            return _QuantileFan(np.append(0.0, exact.t), quantiles_from_zero.astype(float), "exact")
        t = np.array([paths.model.T])
        counts = first_paths(paths.N_T)[:, None]
    quantiles = np.quantile(total_over_types(paths, counts), _LEVELS, axis=0)
    return _QuantileFan(t, quantiles, "sample")
