"""Draws a run's events: a tick for each where they can be told apart, and otherwise their rate."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hawkesctl.arrays import Floats, Integers
from hawkesctl.engine.paths import Paths
from hawkesctl.model.process import process_of
from hawkesctl.plots.run_arrays import event_slices, event_types, panel_title
from hawkesctl.plots.stops import first_stopped, last_event_times, mark_stops
from hawkesctl.plots.style import type_colour
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.plots.types import add_type_legend, coloured_type_names, event_colours

_PATHS_AS_TICKS = 20
_PATHS_AS_RATES = 3
# A row of ticks is about 600 pixels wide. The median path must fit in it, and the busiest may
# overfill it a few times.
_MOST_TICKS_IN_MEDIAN_ROW = 400
_MOST_TICKS_IN_ANY_ROW = 2_000
_TICK_HALF_HEIGHT = 0.35  # in rows
# Narrow bins show bursts, and wide ones have less noise.
_EVENTS_PER_BIN = 50
_FEWEST_BINS = 40
_MOST_BINS = 500


def draw_events(paths: Paths, axes: Axes) -> None:
    """Draws the events of the first paths against time."""
    counts = np.diff(paths.event_offsets[: _PATHS_AS_TICKS + 1])
    if np.median(counts) <= _MOST_TICKS_IN_MEDIAN_ROW and counts.max() <= _MOST_TICKS_IN_ANY_ROW:
        _draw_ticks(paths, len(counts), axes)
    else:
        _draw_rates(paths, counts[:_PATHS_AS_RATES], axes)
    add_type_legend(paths.model, axes)
    axes.set_xlim(0, paths.model.T)
    label_time_axis(axes, paths.model.clock)


def _draw_ticks(paths: Paths, path_count: int, axes: Axes) -> None:
    """Draws a row for each of the first paths, with a tick at each event."""
    for path in range(path_count):
        for events in event_slices(paths, path):
            axes.vlines(
                paths.event_times[events],
                path - _TICK_HALF_HEIGHT,
                path + _TICK_HALF_HEIGHT,
                colors=event_colours(paths.model, event_types(paths, events)),
                linewidth=0.6,
            )
    stopped_paths = np.flatnonzero(first_stopped(paths, path_count))
    if len(stopped_paths) > 0:
        mark_stops(last_event_times(paths, stopped_paths), stopped_paths.astype(float), axes)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = panel_title("Event times", paths, path_count)
    axes.set(ylabel="path", ylim=(-0.6, path_count - 0.4), title=title)


def _draw_rates(paths: Paths, counts: Integers, axes: Axes) -> None:
    """Draws the rate of each type on the first path, or else the total rate on each of a few.

    `counts` has the number of events on each of those few paths.
    """
    type_names = coloured_type_names(paths.model)
    events_per_line = counts.max() // max(len(type_names), 1)
    bins = int(np.clip(events_per_line // _EVENTS_PER_BIN, _FEWEST_BINS, _MOST_BINS))
    edges = np.linspace(0.0, paths.model.T, bins + 1)

    if type_names:
        lines = list(_binned_rates(paths, 0, edges))
        title = "Rate of events by type, first path"
    else:
        lines = [_binned_rates(paths, path, edges).sum(axis=0) for path in range(len(counts))]
        title = panel_title("Rate of events", paths, len(counts))
    for index, rates in enumerate(lines):
        axes.stairs(rates, edges, baseline=None, color=type_colour(index), linewidth=1.0)
    stopped_paths = np.flatnonzero(first_stopped(paths, 1 if type_names else len(counts)))
    if len(stopped_paths) > 0:
        mark_stops(last_event_times(paths, stopped_paths), np.zeros(len(stopped_paths)), axes)
    clock = paths.model.clock
    unit = "unit time" if clock is None or clock.unit is None else clock.unit
    axes.set(ylabel=f"events per {unit}, in bins of {edges[1]:.3g}", title=title)
    axes.set_ylim(bottom=0)


def _binned_rates(paths: Paths, path: int, edges: Floats) -> Floats:
    """Returns one path's events per unit of time, with shape (types, bins). All are counted."""
    counts = np.zeros((process_of(paths.model).size, len(edges) - 1))
    for events in event_slices(paths, path):
        bins = np.searchsorted(edges[1:-1], paths.event_times[events])
        np.add.at(counts, (event_types(paths, events), bins), 1)
    return counts / np.diff(edges)
