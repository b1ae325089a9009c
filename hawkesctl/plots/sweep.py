"""Draws a sweep: the moments, bias and time of its runs against the key that varies most."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hawkesctl.arrays import Floats
from hawkesctl.plots.style import STOP_COLOUR, AxesGrid, add_legend_below, escape_text, new_figure
from hawkesctl.plots.sweep_lines import SweepArrangement, SweepLine, SweptValues
from hawkesctl.runs.manifest import SweepRun

# Named figures, as JSON has them: a summary, a bias, or the law that `theory` gives for a run.
Figures = Mapping[str, Any]

_MOMENTS = ("mean", "variance")
_STANDARD_ERRORS = 2  # the half-length of an error bar
_ERROR_BAR_LABEL = f"± {_STANDARD_ERRORS} standard errors"


def sweep_figure(runs: Sequence[SweepRun], name: str) -> Figure:
    """Returns the figure of a simulated sweep, from the `runs` of its manifest.

    The rows show the moments of N_T, then the bias and the time, and with marks the moments of S_T.
    """
    has_marks = all("S_T" in run["summary"] for run in runs)
    rows = 3 if has_marks else 2
    figure, grid = new_figure(rows, 2, f"{escape_text(name)}: {len(runs):,} runs")
    mean_axes, variance_axes = grid[0]
    bias_axes, time_axes = grid[1]

    for line in _arrange([run["swept"] for run in runs], grid):
        line_runs = [runs[index] for index in line.run_indices]
        summaries = [run["summary"] for run in line_runs]
        _draw_sample_moments(line, summaries, grid[0])
        if has_marks:
            _draw_sample_moments(line, [summary["S_T"] for summary in summaries], grid[2])
        distances = [_worst_distance(summary["bias"]) for summary in summaries]
        bias_axes.plot(line.x, distances, **line.style)
        time_axes.plot(line.x, _column(line_runs, "seconds"), **line.style)

    time_axes.set(title="Time", ylabel="seconds", ylim=(0, None))
    if has_marks:
        grid[2, 0].set(title="Mean of $S_T$", ylabel=f"with {_ERROR_BAR_LABEL}")
        grid[2, 1].set(title="Variance of $S_T$", ylabel=f"with {_ERROR_BAR_LABEL}")
    mean_axes.set(title="Mean of $N_T$", ylabel=f"events, {_ERROR_BAR_LABEL}")
    variance_axes.set(title="Variance of $N_T$", ylabel=f"events², {_ERROR_BAR_LABEL}")
    _label_bias_axes(bias_axes)
    if any(run["summary"].get("stopped") for run in runs):
        _circle([], np.empty(0), mean_axes, label="changed by max_events")
    has_exact = any(run["summary"]["exact_mean"] is not None for run in runs)
    _add_legend(figure, mean_axes, has_exact=has_exact)
    return figure


def exact_sweep_figure(runs: Sequence[Figures], name: str) -> Figure:
    """Returns the figure of a sweep's exact laws, from the `runs` that `theory --json` prints.

    A line shows the moments of each run's grid scheme, or of the model where it names none.
    """
    figure, grid = new_figure(1, 3, f"{escape_text(name)}: the exact laws of {len(runs):,} runs")
    mean_axes, variance_axes, bias_axes = grid[0]

    for line in _arrange([run["swept"] for run in runs], grid):
        exact_laws = [runs[index] for index in line.run_indices]
        sampled_laws = [law.get("scheme", law) for law in exact_laws]
        for axes, moment in zip((mean_axes, variance_axes), _MOMENTS, strict=True):
            axes.plot(line.x, _column(sampled_laws, moment), **line.style)
            _draw_exact_values(line.x, _column(exact_laws, moment), axes, zorder=1)
        distances = [_worst_distance(law.get("scheme")) for law in exact_laws]
        bias_axes.plot(line.x, distances, **line.style)

    mean_axes.set(title="Mean of $N_T$", ylabel="events")
    variance_axes.set(title="Variance of $N_T$", ylabel="events²")
    _label_bias_axes(bias_axes)
    _add_legend(figure, mean_axes, has_exact=True)
    return figure


def _arrange(runs: Sequence[SweptValues], grid: AxesGrid) -> list[SweepLine]:
    """Sets up the horizontal axis of every panel, and returns the lines to draw in each."""
    arrangement = SweepArrangement(runs)
    for axes in grid.flat:
        arrangement.set_up_x_axis(axes)
    return arrangement.lines()


def _draw_sample_moments(line: SweepLine, moments: Sequence[Figures], row: AxesGrid) -> None:
    """Draws the runs' means and variances in a row of two panels, over the exact values."""
    for axes, moment in zip(row, _MOMENTS, strict=True):
        error_bars = _STANDARD_ERRORS * _column(moments, f"{moment}_se")
        axes.errorbar(line.x, _column(moments, moment), error_bars, capsize=3, **line.style)
        _draw_exact_values(line.x, _column(moments, f"exact_{moment}"), axes, zorder=1)
        is_changed = [bool(run.get("lower_bounds") or run.get("distorted")) for run in moments]
        if any(is_changed):
            _circle(line.x, np.where(is_changed, _column(moments, moment), np.nan), axes)


def _circle(x: list[Any], values: Floats, axes: Axes, **style: Any) -> None:
    """Draws a ring around each value."""
    axes.plot(x, values, "o", markersize=11, fillstyle="none", color=STOP_COLOUR, **style)


def _draw_exact_values(x: list[Any], values: Floats, axes: Axes, **style: Any) -> None:
    """Draws a wide grey dash at each value."""
    axes.plot(
        x,
        values,
        marker="_",
        markersize=20,
        markeredgewidth=4,
        color="#BBBBBB",
        linestyle="",
        **style,
    )


def _column(runs: Sequence[Figures], key: str) -> Floats:
    """Returns each run's value of a key. None becomes NaN, which Matplotlib does not draw."""
    return np.array([run[key] for run in runs], dtype=float)


def _worst_distance(bias: Figures | None) -> float:
    """Returns a run's greatest distance from the exact law, or NaN if it is 0 or not known."""
    if bias is None:
        return np.nan
    # A manifest of version 0.1.0 has only the distance of N_T.
    distance = bias.get("worst", bias.get("kolmogorov"))
    if distance is None or distance == 0:
        return np.nan
    return distance


def _label_bias_axes(axes: Axes) -> None:
    """Labels the panel of the bias, or replaces it with a remark if no run has one to show."""
    axes.set(title="Bias of the worst saved array", ylabel="distance from the exact law")
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")
    else:
        axes.text(0.5, 0.5, "none, or too large to compute", ha="center", transform=axes.transAxes)
        axes.set_axis_off()


def _add_legend(figure: Figure, axes: Axes, *, has_exact: bool) -> None:
    """Adds a legend of the lines in the given axes, and of the dash for any exact values."""
    if has_exact:
        _draw_exact_values([], np.empty(0), axes, label="exact")
    add_legend_below(figure, axes)
