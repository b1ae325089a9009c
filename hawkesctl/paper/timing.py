"""Figures of the kind `timing`: the time to simulate against the error in two transforms.

A scheme has a point for each number of steps. An exact method has no bias, so its time is a
horizontal line.
"""

import math
from collections.abc import Sequence
from typing import TypedDict

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hawkesctl.engine.settings import Settings
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.paper.measurements import Measurements, TableRow, column, rows_where
from hawkesctl.paper.runner import FigureRunner, run_settings
from hawkesctl.paper.transform_errors import (
    NOISE_LABEL,
    TRANSFORM_TITLES,
    above_zero,
    error_rows,
    lower_axis_limit,
    noise_threshold,
    scheme_agreement,
)
from hawkesctl.plots.style import GUIDE_COLOUR, METHOD_COLOURS, add_legend_below, new_figure

# A quick figure times this many times fewer paths.
_QUICK_DIVISOR = 4
# An exact method is first timed on a few paths. If the whole run would then take too long, it is
# timed on fewer paths, and its time is scaled up.
_PILOT_PATHS = 2_000
_LONGEST_RUN_SECONDS = 20.0
# A short run is at the mercy of whatever else the machine does. So it is repeated until the runs
# add up to this long, or there are enough of them, and the quickest counts.
_ENOUGH_SECONDS = 0.5
_MOST_REPEATS = 5
_MOST_QUICK_REPEATS = 2
# Only one point in so many is labelled with its steps, since more labels would overlap.
_LABEL_STRIDE = 3


class TimingColumns(TypedDict):
    """The columns that a timing adds to an `ErrorRow`, or replaces in it.

    Attributes:
        seconds: The time for the `timed_paths` of the figure's file.
        timed_paths: The number of paths that were really timed.
        scaled: Whether those were fewer, so that the time was scaled up.
    """

    seconds: float
    timed_paths: int
    scaled: bool


def measure(figure: FigureFile, runner: FigureRunner) -> Measurements:
    """Times each method at each number of steps, and measures its errors in a separate run."""
    law = runner.exact_law(figure.model)
    rows: list[TableRow] = []
    for method in figure.spec.methods:
        for steps in figure.steps_to_compare(method):
            settings = run_settings(figure, method, steps=steps)
            timing = _time_run(figure, runner, settings)
            if method not in figure.grid_methods:
                # There is no bias to resolve, so as many paths as were timed are enough.
                settings = settings.model_copy(update={"paths": timing["timed_paths"]})
            for row in error_rows(figure, runner, settings, law):
                rows.append({**row, **timing})
    return Measurements(rows, {**scheme_agreement(rows, law), "threads": runner.pool.threads})


def draw(figure: FigureFile, measurements: Measurements) -> Figure:
    """Returns a picture with a panel for each transform."""
    rows = measurements.rows
    threads = measurements.tests["threads"]
    noun = "thread" if threads == 1 else "threads"
    subtitle = (
        f"Errors from {figure.settings.paths:,} paths. Every method on {threads} {noun}, "
        "without set-up or compilation."
    )
    picture, grid = new_figure(1, 2, f"{figure.heading}\n{subtitle}", size=(5.5, 4.8))

    # Only the schemes' errors are drawn, so they set the scale of errors if there are any.
    rows_for_scale = rows
    if figure.grid_methods:
        rows_for_scale = [row for row in rows if row["steps"] is not None]

    for axes, (quantity, title) in zip(grid[0], TRANSFORM_TITLES.items(), strict=True):
        for method in figure.spec.methods:
            _draw_method(method, rows_where(rows, method=method, quantity=quantity), axes)
        noise = noise_threshold(rows_for_scale, quantity)
        axes.axvline(noise, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=NOISE_LABEL)
        axes.set(xscale="log", yscale="log", xlabel="absolute error", title=title)
        axes.set_ylabel(f"seconds for {figure.spec.timed_paths:,} paths")
        axes.margins(x=0.08)
        # Halving the limit leaves room for the label of the leftmost point.
        axes.set_xlim(left=lower_axis_limit(rows_for_scale, quantity) / 2)

    # A quick figure's times are scaled up, which makes its labels longer.
    add_legend_below(picture, grid[0, 0], columns=3 if figure.quick else 4)
    return picture


def _time_run(figure: FigureFile, runner: FigureRunner, settings: Settings) -> TimingColumns:
    """Times one method on one grid, for the number of paths that the figure's file names."""

    def seconds_for(path_count: int) -> float:
        return runner.time_only(figure, settings.model_copy(update={"paths": path_count}))

    nominal_paths = figure.spec.timed_paths
    timed_paths = nominal_paths
    most_repeats = _MOST_REPEATS
    if figure.quick:
        timed_paths = math.ceil(nominal_paths / _QUICK_DIVISOR)
        most_repeats = _MOST_QUICK_REPEATS
    if settings.method not in figure.grid_methods:
        affordable_paths = int(_PILOT_PATHS * _LONGEST_RUN_SECONDS / seconds_for(_PILOT_PATHS))
        timed_paths = min(timed_paths, max(affordable_paths, _PILOT_PATHS))

    durations = [seconds_for(timed_paths)]
    while sum(durations) < _ENOUGH_SECONDS and len(durations) < most_repeats:
        durations.append(seconds_for(timed_paths))
    return TimingColumns(
        seconds=min(durations) * nominal_paths / timed_paths,
        timed_paths=timed_paths,
        scaled=timed_paths < nominal_paths,
    )


def _draw_method(method: str, rows: Sequence[TableRow], axes: Axes) -> None:
    """Draws a scheme's times against its errors and its bias, or an exact method's one time."""
    colour = METHOD_COLOURS[method]
    seconds = column(rows, "seconds")
    label = method
    if any(row["scaled"] for row in rows):
        label += f" (time scaled up from {rows[0]['timed_paths']:,} paths)"
    is_exact = rows[0]["steps"] is None
    if is_exact:
        axes.axhline(seconds[0], color=colour, linewidth=2, label=label)
        return

    errors = above_zero(column(rows, "error"))
    biases = above_zero(column(rows, "bias"))
    bias_label = f"{method}: exact bias, with steps"
    axes.plot(errors, seconds, "x", color=colour, markeredgewidth=1.6, zorder=3, label=label)
    axes.plot(biases, seconds, ".-", color=colour, linewidth=0.9, label=bias_label)

    # The first point is labelled, and then some back from the last, but not the first's neighbour.
    labelled_points = [0, *range(len(rows) - 1, 1, -_LABEL_STRIDE)]
    for index in labelled_points:
        axes.annotate(
            str(rows[index]["steps"]),
            xy=(biases[index], seconds[index]),
            xytext=(-5, -8),
            textcoords="offset points",
            color=colour,
            fontsize=8,
            ha="right",
        )
