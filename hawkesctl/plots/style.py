"""One look for every figure. Nothing here needs a display or touches Matplotlib's settings."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
METHOD_COLOURS = {
    "ivi": "#D55E00",
    "resolvent": "#009E73",
    "explicit": "#E69F00",
    "matched": "#000000",
    "population": "#0072B2",
    "ogata": "#CC79A7",
    "dassios-zhao": "#56B4E9",
}
SAMPLE = "#0072B2"
EXACT = "#D55E00"
GUIDE = "#666666"
DPI = 130


def panels(rows: int, columns: int, title: str, size: tuple[float, float] = (5, 3.6)) -> Any:
    """A titled figure and its 2-D array of axes, each about `size` inches."""
    figure = Figure(
        figsize=(size[0] * columns, size[1] * rows + 0.5), dpi=DPI, layout="constrained"
    )
    figure.suptitle(title, fontweight="bold", wrap=True)
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def thinned(values: Any, most: int = 5_000) -> Any:
    """No more entries than a plot can show, evenly chosen, with the first and the last."""
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)]


def legend_below(figure: Figure, axes: Any, columns: int = 4) -> None:
    """One legend for the figure, where it cannot cover data."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
