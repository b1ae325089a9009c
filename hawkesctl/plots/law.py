"""The law of N_T."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hawkesctl.arrays import Integers
from hawkesctl.plots.style import EXACT, GUIDE, literal, panels
from hawkesctl.theory.inversion import CountLaw
from hawkesctl.theory.law import ExactLaw


def count_bins(low: float, high: float, most: int = 70) -> Integers:
    """Edges e of equal bins (e[i], e[i+1]] that each hold a whole number of counts."""
    width = int((high - low) // most) + 1
    return np.arange(int(low) - 1, int(high) + width, width)


def draw_pmf(axes: Any, law: CountLaw, edges: Integers, **style: Any) -> None:
    axes.stairs(np.diff(law.at(edges)) / np.diff(edges), edges + 0.5, color=EXACT, **style)
    axes.set(xlabel="$N_T$", ylabel="probability")


def law_figure(law: ExactLaw, name: str) -> Figure:
    title = (
        f"{literal(name)}: the exact law of $N_T$, "
        f"with mean {law.mean:.6g} and variance {law.variance:.6g}"
    )
    figure, ((left, right),) = panels(1, 2, title)
    counts = CountLaw(law.n, law.cdf)
    edges = count_bins(counts.quantile(1e-4), counts.quantile(0.999), 200)
    draw_pmf(left, counts, edges, fill=True, alpha=0.8)
    left.set_title("Probability mass")
    tail = count_bins(counts.quantile(1e-4), counts.quantile(1 - 1e-6), 600)
    right.step(tail, np.maximum(1 - counts.at(tail), 1e-7), where="post", color=EXACT)
    for level in 0.5, 0.99, 0.999:
        point = law.quantiles[level], 1 - level
        right.plot(*point, "o", color=GUIDE, markersize=4)
        right.annotate(f"{100 * level:g}%: {point[0]:,}", point, (7, 4), textcoords="offset points")
    right.set(yscale="log", xlabel="$n$", ylabel="$P(N_T > n)$", title="Tail, with quantiles")
    return figure
