"""Draws a run, with a panel for each thing that it saved. docs/commands.md lists the panels."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hawkesctl.draws.keys import changes_offspring
from hawkesctl.engine.paths import Paths
from hawkesctl.methods import METHODS
from hawkesctl.model.process import process_of
from hawkesctl.plots.events import draw_events
from hawkesctl.plots.forecast import draw_forecast
from hawkesctl.plots.marks import draw_marks
from hawkesctl.plots.run_arrays import panel_title, total_over_types
from hawkesctl.plots.steps import draw_step_counts
from hawkesctl.plots.stops import draw_share_stopped, first_stopped, has_stopped_paths, mark_stops
from hawkesctl.plots.style import Drawing, compose_figure, escape_text
from hawkesctl.plots.subsampling import subsample_keeping_extremes
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.plots.totals import (
    draw_compensators,
    draw_counts,
    draw_counts_by_type,
    draw_mark_sums,
)
from hawkesctl.plots.types import draw_branching_matrix
from hawkesctl.readers.wording import counted
from hawkesctl.runs.tables import describe_grid, share_in_percent

_PATHS_DRAWN = 5
# A grid of up to this many steps is drawn as dots joined by lines. Stairs would put all the events
# of a long step at its end.
_MOST_DOTTED_STEPS = 50


class GridArrayLabel(NamedTuple):
    """How an array that is saved on the grid is shown.

    Attributes:
        title: Its name in words.
        symbol: Its symbol, for the vertical axis.
        is_step_function: Whether it is constant between events.
    """

    title: str
    symbol: str
    is_step_function: bool


GRID_ARRAY_LABELS = {
    "N": GridArrayLabel("Count", "$N_t$", is_step_function=True),
    "Lambda": GridArrayLabel("Integrated intensity", r"$\Lambda_t$", is_step_function=False),
    "intensity": GridArrayLabel("Intensity", r"$\lambda_t$", is_step_function=False),
    "S": GridArrayLabel("Sum of marks", "$S_t$", is_step_function=True),
}


def run_figure(paths: Paths, name: str) -> Figure:
    """Returns the figure of a run, with `name` at the start of its title."""
    drawings: list[Drawing] = []
    if paths.model.history:
        drawings.append(partial(draw_forecast, paths))
    drawings.append(partial(draw_counts, paths))
    if process_of(paths.model).size > 1:
        drawings.append(partial(draw_counts_by_type, paths))
        if not changes_offspring(paths.config.get("draws", ())):
            drawings.append(partial(draw_branching_matrix, paths.model))
    if has_stopped_paths(paths) and (paths.N is not None or paths.event_times is not None):
        drawings.append(partial(draw_share_stopped, paths))
    if paths.Lambda_T is not None:
        drawings.append(partial(draw_compensators, paths))
    if paths.S_T is not None:
        drawings.append(partial(draw_mark_sums, paths))
    if paths.N is not None:
        drawings.append(partial(draw_step_counts, paths))
    for array_name in GRID_ARRAY_LABELS:
        if getattr(paths, array_name) is not None:
            drawings.append(partial(_draw_first_paths, paths, array_name))
    if paths.event_times is not None:
        drawings.append(partial(draw_events, paths))
    if paths.event_marks is not None:
        drawings.append(partial(draw_marks, paths))
    return compose_figure(drawings, _title(paths, name))


def _title(paths: Paths, name: str) -> str:
    config = paths.config
    noun = "path" if config["paths"] == 1 else "paths"
    title = f"{escape_text(name)}: {config['paths']:,} {noun} by {config['method']}"
    if METHODS[config["method"]].on_grid:
        title += f", {describe_grid(config['steps'], config.get('substeps'))}"
    if paths.draw is not None:
        rows = len(next(iter(config["draws"].values())))
        title += f", from {counted(min(rows, config['paths']), 'draw')}"
    if has_stopped_paths(paths):
        share = share_in_percent(paths.stopped.mean())
        title += f"; {share} stopped at {counted(config['max_events'], 'event')}"
    return title


def _first_point_after_stop(paths: Paths, path: int) -> int:
    """Returns the point of the grid from which a stopped path's arrays no longer change."""
    name = next(name for name in GRID_ARRAY_LABELS if getattr(paths, name) is not None)
    values = total_over_types(paths, getattr(paths, name)[path])
    changes = np.flatnonzero(values != values[-1])
    return int(changes[-1]) + 1 if len(changes) > 0 else len(values) - 1


def _draw_first_paths(paths: Paths, array_name: str, axes: Axes) -> None:
    """Draws one of the arrays on the grid against time, with a line for each of a few paths."""
    label = GRID_ARRAY_LABELS[array_name]
    curves = total_over_types(paths, getattr(paths, array_name)[:_PATHS_DRAWN])
    is_coarse = len(paths.t) - 1 <= _MOST_DOTTED_STEPS
    for curve in curves:
        t, values = subsample_keeping_extremes(paths.t, curve)
        if is_coarse:
            axes.plot(t, values, linewidth=1.1, marker=".")
        elif label.is_step_function:
            axes.plot(t, values, linewidth=1.1, drawstyle="steps-post")
        else:
            axes.plot(t, values, linewidth=1.1)
    stopped_paths = np.flatnonzero(first_stopped(paths, len(curves)))
    if len(stopped_paths) > 0:
        points = np.array([_first_point_after_stop(paths, path) for path in stopped_paths.tolist()])
        mark_stops(paths.t[points], curves[stopped_paths, points], axes)
        axes.legend(frameon=False, fontsize="small")
    axes.set(ylabel=label.symbol, title=panel_title(label.title, paths, len(curves)))
    label_time_axis(axes, paths.model.clock)
