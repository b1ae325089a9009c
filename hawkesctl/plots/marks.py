"""Draws the marks of a run's first path against time, after those of its history."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hawkesctl.arrays import Floats, Integers
from hawkesctl.engine.paths import Paths
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.plots.forecast import earliest_time_shown, mark_time_zero
from hawkesctl.plots.run_arrays import event_slices, event_types, panel_title
from hawkesctl.plots.style import LOG_SCALE_RATIO
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.plots.types import add_type_legend, event_colours

# More dots than this would hide each other, so their density is drawn instead.
_MOST_DOTS = 5_000
# The numbers of edges of that density's bins.
_TIME_EDGES = 200
_MARK_EDGES = 66
# The share of the time axis that is added at each end, so that no dot is cut in half.
_TIME_MARGIN = 0.02


class _MarkedEvents(NamedTuple):
    """A batch of events, with an entry for each in every array. `types` holds indices."""

    times: Floats
    marks: Floats
    types: Integers


def draw_marks(paths: Paths, axes: Axes) -> None:
    """Draws each mark as a dot, or the density of the marks where there are too many."""
    model = paths.model
    batches = []
    for events in event_slices(paths, 0):
        types = event_types(paths, events)
        batches.append(_MarkedEvents(paths.event_times[events], paths.event_marks[events], types))

    start = 0.0
    if model.history.marks is not None:
        start = earliest_time_shown(model)
        recent_history = _history_since(model, start)
        if len(recent_history.times) > 0:
            batches.append(recent_history)
        mark_time_zero(axes)

    lowest = min((batch.marks.min() for batch in batches), default=0.0)
    highest = max((batch.marks.max() for batch in batches), default=1.0)
    is_logarithmic = lowest > 0 and highest > LOG_SCALE_RATIO * lowest
    axes.set(yscale="log" if is_logarithmic else "linear", ylabel="mark")

    event_count = sum(len(batch.times) for batch in batches)
    if event_count > _MOST_DOTS and highest > lowest:
        time_edges = np.linspace(start, model.T, _TIME_EDGES)
        if is_logarithmic:
            mark_edges = np.geomspace(lowest, highest, _MARK_EDGES)
        else:
            mark_edges = np.linspace(lowest, highest, _MARK_EDGES)
        _draw_density(batches, time_edges, mark_edges, axes)
    else:
        _draw_dots(model, batches, axes)

    margin = _TIME_MARGIN * (model.T - start)
    title = panel_title("Marks", paths, paths_used=1)
    axes.set(xlim=(start - margin, model.T + margin), title=title)
    label_time_axis(axes, model.clock)


def _history_since(model: Model, start: float) -> _MarkedEvents:
    """Returns the events of the model's history from the time `start` on."""
    history = model.history
    is_recent = history.times >= start
    return _MarkedEvents(
        times=history.times[is_recent],
        marks=np.array(history.marks)[is_recent],
        types=process_of(model).history_types[is_recent],
    )


def _draw_density(
    batches: list[_MarkedEvents], time_edges: Floats, mark_edges: Floats, axes: Axes
) -> None:
    """Draws the number of events in each bin of time and mark. Empty bins stay white."""
    counts = np.zeros((len(time_edges) - 1, len(mark_edges) - 1))
    for batch in batches:
        batch_counts, _, _ = np.histogram2d(batch.times, batch.marks, (time_edges, mark_edges))
        counts += batch_counts
    mesh = axes.pcolormesh(time_edges, mark_edges, np.ma.masked_equal(counts, 0).T, norm="log")
    axes.figure.colorbar(mesh, ax=axes, label="events")


def _draw_dots(model: Model, batches: list[_MarkedEvents], axes: Axes) -> None:
    """Draws a dot for each event, in the colour of its type."""
    for batch in batches:
        # Dots are skipped only where all the marks are equal, and so have no density to draw.
        stride = math.ceil(len(batch.times) / _MOST_DOTS)
        colours = event_colours(model, batch.types[::stride])
        axes.scatter(batch.times[::stride], batch.marks[::stride], s=12, c=colours, alpha=0.7)
    add_type_legend(model, axes)
