"""Draws a run, with a panel for each thing that it saved. docs/commands.md lists the panels."""

from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hawkesctl.engine.paths import Paths
from hawkesctl.methods import METHODS
from hawkesctl.model.process import process_of
from hawkesctl.plots.events import draw_events
from hawkesctl.plots.forecast import draw_forecast
from hawkesctl.plots.marks import draw_marks
from hawkesctl.plots.run_arrays import panel_title, total_over_types
from hawkesctl.plots.steps import draw_step_counts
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
from hawkesctl.runs.tables import describe_grid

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
        drawings.append(partial(draw_branching_matrix, paths.model))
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
    return title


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
    axes.set(ylabel=label.symbol, title=panel_title(label.title, paths, len(curves)))
    label_time_axis(axes, paths.model.clock)
