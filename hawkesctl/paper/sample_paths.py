"""Figures of the kind `paths`: the count, compensator and intensity along a few paths."""

from typing import TypedDict

from matplotlib.figure import Figure

from hawkesctl.engine.paths import Paths
from hawkesctl.paper.figure_file import FigureFile
from hawkesctl.paper.measurements import Measurements, column, rows_where
from hawkesctl.paper.runner import FigureRunner
from hawkesctl.plots.run import GRID_ARRAY_LABELS
from hawkesctl.plots.run_arrays import total_over_types
from hawkesctl.plots.style import METHOD_COLOURS, add_legend_below, new_figure

_ARRAYS = ("N", "Lambda", "intensity")
# Paths are told apart by these, since the colour stands for the method.
_LINE_STYLES = ("-", "--", ":", "-.")
# More paths could not be followed by eye. A config's `paths` is often far larger.
_MOST_PATHS = 12


class PathRow(TypedDict):
    """One path's values at one point of the grid, over all types."""

    method: str
    path: int
    t: float
    N: int
    Lambda: float
    intensity: float


def measure(figure: FigureFile, runner: FigureRunner) -> Measurements:
    """Simulates a few paths by each method."""
    path_count = min(figure.settings.paths, _MOST_PATHS)
    rows = []
    steps = {}
    for method in figure.spec.methods:
        paths = runner.sample(figure, method, save=("N_T", *_ARRAYS), paths=path_count)
        steps[method] = paths.config["steps"]
        for path in range(path_count):
            rows += _path_rows(method, paths, path)
    return Measurements(rows, {"steps": steps})


def draw(figure: FigureFile, measurements: Measurements) -> Figure:
    """Returns a picture with a row for each method and a column for each array."""
    rows, tests = measurements
    path_count = rows[-1]["path"] + 1
    picture, grid = new_figure(
        len(figure.spec.methods), len(_ARRAYS), figure.heading, size=(4.3, 3.6)
    )

    for method, method_axes in zip(figure.spec.methods, grid, strict=True):
        for path in range(path_count):
            path_rows = rows_where(rows, method=method, path=path)
            for axes, array_name in zip(method_axes, _ARRAYS, strict=True):
                axes.plot(
                    column(path_rows, "t"),
                    column(path_rows, array_name),
                    color=METHOD_COLOURS[method],
                    linestyle=_LINE_STYLES[path % len(_LINE_STYLES)],
                    linewidth=1.4,
                    label=f"path {path + 1}",
                )
        method_label = figure.method_label(method, tests["steps"][method])
        for axes, array_name in zip(method_axes, _ARRAYS, strict=True):
            label = GRID_ARRAY_LABELS[array_name]
            axes.set(xlabel="$t$", ylabel=label.symbol, title=f"{label.title}: {method_label}")
    add_legend_below(picture, grid[0, 0])
    return picture


def _path_rows(method: str, paths: Paths, path: int) -> list[PathRow]:
    """Returns a row for each point of the grid on one path."""
    counts = total_over_types(paths, paths.N[path])
    compensator = total_over_types(paths, paths.Lambda[path])
    intensity = total_over_types(paths, paths.intensity[path])
    return [
        PathRow(
            method=method,
            path=path,
            t=float(t),
            N=int(counts[point]),
            Lambda=float(compensator[point]),
            intensity=float(intensity[point]),
        )
        for point, t in enumerate(paths.t)
    ]
