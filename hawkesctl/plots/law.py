"""Draws the exact law of N_T, as `hawkesctl theory` reports it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hawkesctl.arrays import Integers
from hawkesctl.model.model import Model
from hawkesctl.plots.steps import draw_exact_step_counts
from hawkesctl.plots.style import (
    EXACT_COLOUR,
    GUIDE_COLOUR,
    TYPE_COLOURS,
    Drawing,
    add_legend_above,
    compose_figure,
    escape_text,
    type_colour,
    type_label,
)
from hawkesctl.plots.types import draw_branching_matrix, draw_type_means
from hawkesctl.runs.by_step import Stretch
from hawkesctl.runs.tables import percent
from hawkesctl.theory.count_law import CountLaw
from hawkesctl.theory.law import ExactLaw, TypeLaw

# A histogram spans the quantiles at these levels, so that a long tail does not squeeze its bulk.
LOWEST_LEVEL = 1e-4
HIGHEST_LEVEL = 0.999
# A sample's histogram has about this many bins. An exact law has no noise, so it gets more.
SAMPLE_BINS = 70
_EXACT_BINS = 200
_TAIL_BINS = 600
# The tail is followed down to this probability, and is floored below it for the logarithmic axis.
_TAIL_END = 1e-6
_TAIL_FLOOR = 1e-7
# Only a few quantiles are labelled on a tail, since more labels would overlap.
_USUAL_LABELLED_LEVELS = (0.5, 0.99, 0.999)
_MOST_LABELLED_LEVELS = 3


def law_figure(law: ExactLaw, model: Model, name: str, by_step: Stretch | None) -> Figure:
    """Returns the figure of a model's exact law.

    Args:
        law: The law. With many types it has moments only, and the panels that need more are left
            out.
        model: The model whose law it is.
        name: The config's name, for the title.
        by_step: The exact counts by step, at the levels of `law.quantiles`, if they were computed.
    """
    levels = list(law.quantiles)
    has_distribution = len(law.n) > 0
    drawings: list[Drawing] = []
    if has_distribution:
        total = CountLaw(law.n, law.cdf)
        drawings.append(partial(_draw_mass, total))
        drawings.append(partial(_draw_tail, total, levels))
    if by_step is not None:
        drawings.append(partial(draw_exact_step_counts, by_step, levels, model.clock))
    if law.types is not None and len(law.types) > 1:
        if has_distribution and len(law.types) <= len(TYPE_COLOURS):
            drawings.append(partial(_draw_mass_by_type, law.types))
        else:
            means = np.array([type_law.mean for type_law in law.types])
            drawings.append(partial(draw_type_means, model, means, None))
        drawings.append(partial(draw_branching_matrix, model))
    return compose_figure(drawings, _title(law, name))


def count_bin_edges(low: float, high: float, most_bins: int = SAMPLE_BINS) -> Integers:
    """Returns whole-numbered edges e of equal bins (e[i], e[i+1]] that cover `low` to `high`.

    Every bin then holds equally many possible counts, so a histogram has no false ripple.
    """
    width = int((high - low) // most_bins) + 1
    return np.arange(int(low) - 1, int(high) + width, width)


def draw_pmf(law: CountLaw, edges: Integers, axes: Axes, **style: Any) -> None:
    """Draws the probability of a count, averaged over each bin of `count_bin_edges`."""
    probabilities = np.diff(law.at(edges)) / np.diff(edges)
    axes.stairs(probabilities, edges + 0.5, **style)
    axes.set(xlabel="$N_T$", ylabel="probability")


def highest_levels(levels: Sequence[float]) -> list[float]:
    """Returns the last few of the sorted levels from the median up, to be labelled on a tail."""
    upper_levels = [level for level in levels if level >= 0.5]
    return upper_levels[-_MOST_LABELLED_LEVELS:]


def _title(law: ExactLaw, name: str) -> str:
    title = f"{escape_text(name)}: the exact law of $N_T$"
    if law.types:
        title += " over all types"
    title += f", with mean {law.mean:.6g}"
    if np.isfinite(law.variance):
        title += f" and variance {law.variance:.6g}"
    return title


def _bulk_edges(law: CountLaw) -> Integers:
    """Returns the edges of bins that cover all but the far tails of the law."""
    return count_bin_edges(law.quantile(LOWEST_LEVEL), law.quantile(HIGHEST_LEVEL), _EXACT_BINS)


def _draw_mass(law: CountLaw, axes: Axes) -> None:
    draw_pmf(law, _bulk_edges(law), axes, color=EXACT_COLOUR, fill=True, alpha=0.8)
    axes.set_title("Probability mass")


def _draw_mass_by_type(type_laws: Sequence[TypeLaw], axes: Axes) -> None:
    for index, type_law in enumerate(type_laws):
        law = CountLaw(type_law.n, type_law.cdf)
        label = type_label(type_law.name)
        draw_pmf(law, _bulk_edges(law), axes, color=type_colour(index), label=label)
    axes.set_title("Probability mass, for each type")
    add_legend_above(axes, columns=4)


def _draw_tail(law: CountLaw, levels: Sequence[float], axes: Axes) -> None:
    """Draws P(N_T > n) on a logarithmic axis, and labels a few of the quantiles at `levels`."""
    counts = count_bin_edges(law.quantile(LOWEST_LEVEL), law.quantile(1 - _TAIL_END), _TAIL_BINS)
    tail = np.maximum(1 - law.at(counts), _TAIL_FLOOR)
    axes.step(counts, tail, where="post", color=EXACT_COLOUR)
    for level in _labelled_levels(levels):
        quantile = law.quantile(level)
        axes.plot(quantile, 1 - level, "o", color=GUIDE_COLOUR, markersize=4)
        axes.annotate(
            f"{percent(level)}%: {quantile:,}",
            xy=(quantile, 1 - level),
            xytext=(7, 4),
            textcoords="offset points",
        )
    axes.set(yscale="log", xlabel="$n$", ylabel="$P(N_T > n)$", title="Tail, with quantiles")


def _labelled_levels(levels: Sequence[float]) -> Sequence[float]:
    """Returns the usual levels to label, unless the user has asked for other upper ones."""
    highest = highest_levels(levels)
    if not highest or set(_USUAL_LABELLED_LEVELS) <= set(levels):
        return _USUAL_LABELLED_LEVELS
    return highest
