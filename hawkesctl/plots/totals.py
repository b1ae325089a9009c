"""Draws the sample laws of a run's values at T: the count, the compensator and the sum of marks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hawkesctl.arrays import Integers
from hawkesctl.engine.paths import Paths
from hawkesctl.model.process import process_of
from hawkesctl.plots.law import (
    HIGHEST_LEVEL,
    LOWEST_LEVEL,
    SAMPLE_BINS,
    count_bin_edges,
    draw_pmf,
    highest_levels,
)
from hawkesctl.plots.run_arrays import first_paths, has_exact_law, panel_title, total_over_types
from hawkesctl.plots.stops import first_stopped, has_stopped_paths
from hawkesctl.plots.style import (
    EXACT_COLOUR,
    GUIDE_COLOUR,
    LOG_SCALE_RATIO,
    SAMPLE_COLOUR,
    STOP_COLOUR,
    TYPE_COLOURS,
    add_legend_above,
    type_colour,
    type_label,
)
from hawkesctl.plots.types import draw_type_means
from hawkesctl.runs.stopping import quantiles_among_stopped
from hawkesctl.runs.tables import percent, share_in_percent
from hawkesctl.theory.count_law import CountLaw
from hawkesctl.theory.totals import exact_counts, exact_moments

# Fewer paths than this are each drawn as a tick or a dot, since a histogram would be all noise.
_FEWEST_PATHS_IN_HISTOGRAM = 30
_TICK_HEIGHT = 0.15  # as a share of the panel's
# A sample with less relative spread than this is one value, as Λ_T of a Poisson process is. Its
# histogram is then widened on each side, by the greater of an absolute and a relative margin.
_LEAST_RELATIVE_SPREAD = 1e-9
_ABSOLUTE_MARGIN = 0.5
_RELATIVE_MARGIN = 1e-6
# A tail is drawn through this many ranks from each end of the sample.
_TAIL_POINTS = 600
# The quantiles that are labelled on the tail of S_T, unless the config has its own.
_DEFAULT_LEVELS = (0.5, 0.99)
# The line at max_events is drawn up to this many times as far out as the histogram reaches.
_FARTHEST_STOP_LINE = 2
_STOP_LINE_HEIGHT = 0.75  # as a share of the panel's, which leaves room for the legend


def draw_counts(paths: Paths, axes: Axes) -> None:
    """Draws the sample's law of N_T over all types, beside any exact law.

    Stopped paths all have one count, whose bar would dwarf the others. They get a line instead.
    """
    sample = total_over_types(paths, first_paths(paths.N_T))
    law = exact_counts(paths.model) if has_exact_law(paths) else None
    is_stopped = first_stopped(paths, len(sample))
    edges: Integers = np.zeros(1, np.int64)
    if not is_stopped.all():
        edges = _edges_covering(sample[~is_stopped], law)
        style = {"color": SAMPLE_COLOUR, "label": "sample"}
        _draw_count_sample(
            sample[~is_stopped], edges, axes, alpha=0.55, out_of=len(sample), **style
        )
    if is_stopped.any():
        limit = paths.config["max_events"]
        label = f"{share_in_percent(is_stopped.mean())} stopped at {limit:,}"
        # A line far beyond the histogram would squeeze it, and is then only in the legend.
        is_in_sight = is_stopped.all() or limit <= _FARTHEST_STOP_LINE * edges[-1]
        lines = [limit] if is_in_sight else []
        heights = axes.get_xaxis_transform()
        axes.vlines(lines, 0, _STOP_LINE_HEIGHT, STOP_COLOUR, "--", transform=heights, label=label)
    if law is not None:
        draw_pmf(law, edges, axes, color=EXACT_COLOUR, linewidth=1.5, label="exact")
    _label_count_axes(axes)
    axes.set_title(panel_title("Events by T", paths, len(sample)))
    if is_stopped.all():
        axes.set_ylabel("")
    if is_stopped.any():
        add_legend_above(axes, columns=2)
    else:
        axes.legend(frameon=False)


def draw_counts_by_type(paths: Paths, axes: Axes) -> None:
    """Draws each type's law of N_T, or only its mean if there are too many types to colour."""
    model = paths.model
    names = process_of(model).names
    counts = first_paths(paths.N_T)
    if len(names) > len(TYPE_COLOURS):
        exact_means = exact_moments(model).means if has_exact_law(paths) else None
        draw_type_means(model, exact_means, counts.mean(axis=0), axes)
        return

    for index, name in enumerate(names):
        sample = counts[:, index]
        law = exact_counts(model, index) if has_exact_law(paths) else None
        edges = _edges_covering(sample, law)
        colour = type_colour(index)
        _draw_count_sample(sample, edges, axes, alpha=0.3, color=colour, label=type_label(name))
        if law is not None:
            draw_pmf(law, edges, axes, color=colour, linewidth=1.5)
    _label_count_axes(axes)
    title = f"Events {_until(paths, 'by')} for each type"
    axes.set_title(f"{title}; lines are exact" if has_exact_law(paths) else title)
    add_legend_above(axes, columns=4)


def draw_compensators(paths: Paths, axes: Axes) -> None:
    """Draws a histogram of Λ_T over all types."""
    sample = total_over_types(paths, first_paths(paths.Lambda_T))
    low, high = np.quantile(sample, [LOWEST_LEVEL, HIGHEST_LEVEL])
    if high - low <= _LEAST_RELATIVE_SPREAD * high:
        margin = max(_ABSOLUTE_MARGIN, _RELATIVE_MARGIN * high)
        low -= margin
        high += margin
    paths_per_bin, edges = np.histogram(sample, SAMPLE_BINS, (low, high))
    density = paths_per_bin / len(sample) / np.diff(edges)
    axes.stairs(density, edges, fill=True, color=SAMPLE_COLOUR, alpha=0.55)
    title = panel_title(f"Integrated intensity {_until(paths, 'at')}", paths, len(sample))
    axes.set(xlabel=r"$\Lambda_T$", ylabel="density", title=title)


def draw_mark_sums(paths: Paths, axes: Axes) -> None:
    """Draws the tail of S_T out to the largest sum, which a histogram would hide.

    A quantile among the sums of stopped paths says little, and gets no label.
    """
    sums = total_over_types(paths, first_paths(paths.S_T))
    sample = np.sort(sums)
    size = len(sample)
    is_stopped = first_stopped(paths, size)

    # The points crowd towards both ends, where a logarithmic axis spreads them out.
    ranks = np.geomspace(1, size, _TAIL_POINTS).round().astype(int)
    indices = np.union1d(size - ranks, ranks - 1)
    marker = "." if size < _FEWEST_PATHS_IN_HISTOGRAM else ""
    axes.step(sample[indices], 1 - indices / size, where="pre", color=SAMPLE_COLOUR, marker=marker)

    for level in highest_levels(paths.config.get("quantiles", _DEFAULT_LEVELS)):
        paths_beyond = (1 - level) * size
        if paths_beyond < 1:
            continue
        quantile = np.quantile(sample, level, method="inverted_cdf")
        if quantiles_among_stopped(
            [(sums[None], is_stopped)], np.array([[quantile]]), [level]
        ).any():
            continue
        axes.plot(quantile, 1 - level, "o", color=GUIDE_COLOUR, markersize=4)
        axes.annotate(
            f"{percent(level)}%: {quantile:,.5g}",
            xy=(quantile, 1 - level),
            xytext=(7, 2),
            textcoords="offset points",
        )

    median = sample[size // 2]
    if median > 0 and sample[-1] > LOG_SCALE_RATIO * median:
        axes.set_xscale("log")
    subject = (
        "Sum of marks by T or the stop" if has_stopped_paths(paths) else "Tail of the sum of marks"
    )
    title = panel_title(subject, paths, size)
    axes.set(yscale="log", xlabel="$s$", ylabel=r"$P(S_T \geq s)$", title=title)


def _until(paths: Paths, preposition: str) -> str:
    """Returns the words of a title for the time at which the paths end."""
    return f"{preposition} T or the stop" if has_stopped_paths(paths) else f"{preposition} T"


def _edges_covering(sample: Integers, law: CountLaw | None) -> Integers:
    """Returns the edges of bins that cover the bulk of both the sample and the law."""
    low, high = np.quantile(sample, [LOWEST_LEVEL, HIGHEST_LEVEL])
    if law is not None:
        low = min(low, law.quantile(LOWEST_LEVEL))
        high = max(high, law.quantile(HIGHEST_LEVEL))
    return count_bin_edges(low, high)


def _draw_count_sample(
    sample: Integers,
    edges: Integers,
    axes: Axes,
    *,
    alpha: float,
    out_of: int | None = None,
    **style: Any,
) -> None:
    """Draws a histogram of counts with the opacity `alpha`, or a tick for each if they are few.

    If the counts are of only some paths, `out_of` is the number of all of them.
    """
    ordered = np.sort(sample)
    if len(ordered) < _FEWEST_PATHS_IN_HISTOGRAM:
        axes.vlines(ordered, 0, _TICK_HEIGHT, transform=axes.get_xaxis_transform(), **style)
        return
    paths_per_bin = np.diff(np.searchsorted(ordered, edges, side="right"))
    probabilities = paths_per_bin / (out_of or len(ordered)) / np.diff(edges)
    axes.stairs(probabilities, edges + 0.5, fill=True, alpha=alpha, **style)


def _label_count_axes(axes: Axes) -> None:
    """Labels a panel of N_T. One that holds only ticks has no height to read, so gets no scale."""
    axes.set(xlabel="$N_T$", ylabel="probability")
    has_histogram = len(axes.patches) > 0
    if not has_histogram:
        axes.set(yticks=[], ylabel="a tick for each path")
