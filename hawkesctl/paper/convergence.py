"""Figures of the kind `convergence`: each method's error in two transforms against its steps."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
from hawkesctl.plots.style import (
    GUIDE_COLOUR,
    METHOD_COLOURS,
    add_legend_below,
    new_figure,
    set_logarithmic_x,
)


def measure(figure: FigureFile, runner: FigureRunner) -> Measurements:
    """Runs each grid method at each number of steps, and each exact method once."""
    law = runner.exact_law(figure.model)
    rows = []
    for method in figure.spec.methods:
        for steps in figure.steps_to_compare(method):
            settings = run_settings(figure, method, steps=steps)
            rows += error_rows(figure, runner, settings, law)
    return Measurements(rows, scheme_agreement(rows, law))


def draw(figure: FigureFile, measurements: Measurements) -> Figure:
    """Returns a picture with a panel for each transform."""
    rows = measurements.rows
    w = measurements.tests["w"]
    subtitle = f"{figure.settings.paths:,} paths a point, w = −1/E[$N_T$] = {w:.4g}"
    picture, grid = new_figure(1, 2, f"{figure.heading}\n{subtitle}", size=(5.5, 4.5))

    for axes, (quantity, title) in zip(grid[0], TRANSFORM_TITLES.items(), strict=True):
        for method in figure.spec.methods:
            _draw_method(method, rows_where(rows, method=method, quantity=quantity), axes)
        noise = noise_threshold(rows, quantity)
        axes.axhline(noise, color=GUIDE_COLOUR, linestyle="--", linewidth=1, label=NOISE_LABEL)
        set_logarithmic_x(axes)
        axes.set(yscale="log", xlabel="steps", ylabel="absolute error", title=title)
        axes.set_ylim(bottom=lower_axis_limit(rows, quantity))
    add_legend_below(picture, grid[0, 0], columns=len(figure.spec.methods) + 1)
    return picture


def _draw_method(method: str, rows: Sequence[TableRow], axes: Axes) -> None:
    """Draws a scheme's errors as crosses and its bias as a line, or an exact method's one error."""
    colour = METHOD_COLOURS[method]
    errors = above_zero(column(rows, "error"))
    label = f"{method}: Monte Carlo"
    is_exact = rows[0]["steps"] is None
    if is_exact:
        axes.axhline(errors[0], color=colour, label=label)
        return
    steps = column(rows, "steps")
    biases = above_zero(column(rows, "bias"))
    axes.plot(steps, errors, "x", color=colour, markeredgewidth=1.6, zorder=3, label=label)
    axes.plot(steps, biases, color=colour, linewidth=0.9, label=f"{method}: exact bias")
