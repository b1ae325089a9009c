"""Shows where `max_events` stopped a run's paths."""

import numpy as np
from matplotlib.axes import Axes

from hawkesctl.arrays import Floats, Mask
from hawkesctl.engine.paths import Paths
from hawkesctl.plots.run_arrays import first_paths, panel_title, total_over_types
from hawkesctl.plots.style import STOP_COLOUR
from hawkesctl.plots.subsampling import subsample
from hawkesctl.plots.time_axis import label_time_axis

_MOST_POINTS = 1_000


def has_stopped_paths(paths: Paths) -> bool:
    """Returns whether any path reached `max_events`."""
    return paths.stopped is not None and bool(paths.stopped.any())


def first_stopped(paths: Paths, count: int) -> Mask:
    """Returns whether each of the first paths was stopped."""
    if paths.stopped is None:
        return np.zeros(count, bool)
    return np.asarray(paths.stopped[:count])


def last_event_times(paths: Paths, path_numbers: np.ndarray) -> Floats:
    """Returns the times at which these stopped paths ended, in a run that saved its events."""
    return np.asarray(paths.event_times[paths.event_offsets[path_numbers + 1] - 1])


def mark_stops(x: Floats, y: Floats, axes: Axes) -> None:
    """Draws a cross at each point where a path stopped."""
    axes.plot(
        x,
        y,
        "x",
        color=STOP_COLOUR,
        markersize=6,
        markeredgewidth=1.5,
        clip_on=False,
        label="stopped",
    )


def draw_share_stopped(paths: Paths, axes: Axes) -> None:
    """Draws the share of the paths that have stopped against time, from the events or from N."""
    if paths.event_times is not None:
        is_stopped = first_paths(paths.stopped)
        stop_times = np.sort(last_event_times(paths, np.flatnonzero(is_stopped)))
        t = np.linspace(0.0, paths.model.T, _MOST_POINTS)
        paths_used = len(is_stopped)
        shares = np.searchsorted(stop_times, t, side="right") / paths_used
    else:
        points = subsample(np.arange(len(paths.t)), _MOST_POINTS)
        counts = total_over_types(paths, first_paths(paths.N)[:, points])
        t = paths.t[points]
        paths_used = len(counts)
        shares = np.mean(counts >= paths.config["max_events"], axis=0)
    axes.plot(t, 100 * shares, color=STOP_COLOUR)
    axes.set(ylabel="% of the paths", title=panel_title("Stopped so far", paths, paths_used))
    axes.set_ylim(bottom=0)
    label_time_axis(axes, paths.model.clock)
