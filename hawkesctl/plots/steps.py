"""Draws the number of events in each step: its mean and a band of quantiles, sampled or exact."""

import math
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from hawkesctl.arrays import Integers
from hawkesctl.engine.paths import Paths
from hawkesctl.model.model import Model
from hawkesctl.plots.run_arrays import first_paths, has_exact_law, panel_title, total_over_types
from hawkesctl.plots.style import (
    BAND_COLOURS,
    EXACT_COLOUR,
    SAMPLE_COLOUR,
    STOP_COLOUR,
    add_legend_above,
)
from hawkesctl.plots.time_axis import label_time_axis
from hawkesctl.readers.clock import Clock
from hawkesctl.runs.by_step import Stretch
from hawkesctl.runs.tables import percent
from hawkesctl.theory.by_step import exact_step_counts

_BAND_LEVELS = (0.05, 0.95)
_BAND_LABEL = f"{_BAND_LEVELS[0]:.0%} to {_BAND_LEVELS[1]:.0%}"
# More steps than this are joined into groups. Skipping some instead would leave events out.
_MOST_GROUPS = 200
# Groups may be up to this many times their least size, if that makes them all equal.
_MOST_GROUP_GROWTH = 4
_STOP_LINE_HEIGHT = 0.8  # as a share of the panel's, which leaves room for the legend


def draw_step_counts(paths: Paths, axes: Axes) -> None:
    """Draws the counts by step of a run that saved N, beside any exact ones."""
    axes.use_sticky_edges = False  # or the band's lower edge would lie on the axis
    boundaries = _group_boundaries(len(paths.t) - 1)
    edges = paths.t[boundaries]
    group_sizes = np.diff(boundaries)
    usual_size = group_sizes[0]

    cumulative_counts = total_over_types(paths, first_paths(paths.N)[:, boundaries])
    # The last group may be longer, so its count is scaled to the size of the others.
    counts = np.diff(cumulative_counts) * (usual_size / group_sizes)
    lower, upper = np.quantile(counts, _BAND_LEVELS, axis=0, method="inverted_cdf")
    means = counts.mean(axis=0)
    band_label = f"sample, {_BAND_LABEL}"
    axes.stairs(upper, edges, baseline=lower, fill=True, color=BAND_COLOURS[1], label=band_label)
    axes.stairs(
        means, edges, baseline=None, color=SAMPLE_COLOUR, linewidth=2.4, label="sample mean"
    )
    if has_exact_law(paths):
        _draw_exact_lines(paths.model, len(group_sizes), axes)
    elif paths.stopped is not None:
        has_stops = cumulative_counts[:, 1:].max(axis=0) >= paths.config["max_events"]
        if has_stops.any():
            first_stop = edges[has_stops.argmax()]
            label = "lower bounds from here"
            axes.axvline(
                first_stop,
                ymax=_STOP_LINE_HEIGHT,
                color=STOP_COLOUR,
                linestyle="--",
                linewidth=1,
                label=label,
            )

    span = "a step" if usual_size == 1 else f"{usual_size:,} steps"
    title = panel_title("Counts by step", paths, len(counts))
    axes.set(ylabel=f"events in {span}", title=title)
    label_time_axis(axes, paths.model.clock)
    add_legend_above(axes, columns=2)


def draw_exact_step_counts(
    by_step: Stretch, levels: list[float], clock: Clock | None, axes: Axes
) -> None:
    """Draws the exact counts by step, over all types.

    The band lies between the lowest and the highest of the sorted `levels`, or reaches down to 0
    if there is only one. A group of steps shows the mean of their means, and the extremes of their
    bands.
    """
    axes.use_sticky_edges = False  # or the band's lower edge would lie on the axis
    boundaries = _group_boundaries(len(by_step.t))
    edges = np.append(0.0, by_step.t)[boundaries]
    groups = [slice(start, end) for start, end in pairwise(boundaries)]

    # On the last axis the total comes before the types.
    step_means = by_step.count_mean[:, 0]
    step_quantiles = by_step.count_quantiles[:, :, 0]
    means = [step_means[group].mean() for group in groups]
    upper = [step_quantiles[-1, group].max() for group in groups]
    if len(levels) > 1:
        lower = [step_quantiles[0, group].min() for group in groups]
        label = f"{percent(levels[0])}% to {percent(levels[-1])}%"
    else:
        lower = [0] * len(groups)
        label = f"{percent(levels[0])}%"

    axes.stairs(
        upper, edges, baseline=lower, fill=True, color=EXACT_COLOUR, alpha=0.25, label=label
    )
    axes.stairs(means, edges, baseline=None, color=EXACT_COLOUR, linewidth=1.5, label="mean")
    axes.set(ylabel="events in a step", title="Counts by step")
    label_time_axis(axes, clock)
    add_legend_above(axes, columns=2)


def _draw_exact_lines(model: Model, steps: int, axes: Axes) -> None:
    """Draws the exact mean and band for equal steps, unless the model has too many types."""
    exact = exact_step_counts(model, steps, _BAND_LEVELS)
    if exact is None:
        return
    means, (lower, upper) = exact
    edges = np.linspace(0.0, model.T, steps + 1)
    for values, linestyle, label in (
        (lower, "--", f"exact, {_BAND_LABEL}"),
        (upper, "--", None),
        (means, "-", "exact mean"),
    ):
        axes.stairs(
            values,
            edges,
            baseline=None,
            color=EXACT_COLOUR,
            linewidth=1.0,
            linestyle=linestyle,
            label=label,
        )


def _group_boundaries(steps: int) -> Integers:
    """Returns the indices of the grid points, from 0 to `steps`, that cut it into groups.

    The groups are equal if a suitable size divides the steps. Otherwise the last is the longest.
    """
    least_size = math.ceil(steps / _MOST_GROUPS)
    size = least_size
    for candidate in range(least_size, _MOST_GROUP_GROWTH * least_size):
        if steps % candidate == 0:
            size = candidate
            break
    starts = size * np.arange(steps // size)
    return np.append(starts, steps)
