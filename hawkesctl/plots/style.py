"""The colours, layout, legends and labels that all figures share. Nothing here needs a display."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter
from numpy.typing import NDArray

# A user's matplotlibrc may ask for LaTeX, which may be missing and cannot set these labels.
matplotlib.rcParams.update({"text.usetex": False, "text.parse_math": True})

Drawing = Callable[[Axes], None]  # fills one panel
AxesGrid = NDArray[Any]  # an array of Axes, which NumPy's annotations cannot express

# The colours are from Okabe and Ito's palette, which stays distinct under colour blindness.
METHOD_COLOURS = {
    "ivi": "#D55E00",
    "resolvent": "#009E73",
    "explicit": "#E69F00",
    "matched": "#000000",
    "population": "#0072B2",
    "ogata": "#CC79A7",
    "dassios-zhao": "#56B4E9",
}
TYPE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SAMPLE_COLOUR = "#0072B2"  # for what was simulated or observed
EXACT_COLOUR = "#D55E00"  # for what was computed from the model
STOP_COLOUR = "#000000"  # for paths that max_events stopped
GUIDE_COLOUR = "#666666"  # for lines and points that only help the eye
# These fill nested bands of quantiles, from the outside in.
BAND_COLOURS = ("#D6E8F3", "#A3CCE3", "#66AAD1")

DPI = 130
# Positive values that span more than this factor get a logarithmic axis.
LOG_SCALE_RATIO = 30

_PANEL_INCHES = (5, 3.6)
_TITLE_INCHES = 0.5
_MOST_COLUMNS = 3
# A longer name of a type would take its room from the data.
_LONGEST_LABEL = 20
# The room that a legend takes above the data, as shares of the height of the data.
_LEGEND_MARGIN = 0.04
_LEGEND_ROW_HEIGHT = 0.1


def new_figure(
    rows: int, columns: int, title: str, size: tuple[float, float] = _PANEL_INCHES
) -> tuple[Figure, AxesGrid]:
    """Returns a titled figure and its empty axes, in an array of shape (rows, columns).

    `size` is the rough width and height of each panel, in inches.
    """
    width, height = size
    figure = Figure(
        figsize=(width * columns, height * rows + _TITLE_INCHES), dpi=DPI, layout="constrained"
    )
    figure.suptitle(title, fontweight="bold", wrap=True)
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid


def compose_figure(drawings: Sequence[Drawing], title: str) -> Figure:
    """Returns a figure with one panel for each drawing, filled row by row."""
    columns = min(len(drawings), _MOST_COLUMNS)
    if len(drawings) == 4:  # two by two leaves no gap
        columns = 2
    rows = math.ceil(len(drawings) / columns)
    figure, grid = new_figure(rows, columns, title)
    for axes, draw in zip(grid.flat, drawings, strict=False):
        draw(axes)
    for unused_axes in grid.flat[len(drawings) :]:
        unused_axes.remove()
    return figure


def set_logarithmic_x(axes: Axes) -> None:
    """Makes the horizontal axis logarithmic.

    Over a short range Matplotlib labels the minor ticks too. They are written as plain numbers,
    since powers of ten would overlap.
    """
    axes.set_xscale("log")
    axes.xaxis.set_minor_formatter(LogFormatter())


def add_legend_above(axes: Axes, columns: int) -> None:
    """Adds a legend at the top of the axes, and raises their limit so that it covers no data."""
    _, labels = axes.get_legend_handles_labels()
    rows = math.ceil(len(labels) / columns)
    extra_height = _LEGEND_MARGIN + _LEGEND_ROW_HEIGHT * rows

    # The axis may be logarithmic, so the room is measured on its own scale.
    scale = axes.yaxis.get_transform()
    bottom, top = scale.transform(axes.get_ylim())
    (raised_top,) = scale.inverted().transform([top + extra_height * (top - bottom)])
    axes.set_ylim(top=raised_top)
    axes.legend(
        loc="upper left",
        ncols=columns,
        fontsize="small",
        frameon=False,
        handlelength=1.4,
        columnspacing=1.0,
        labelspacing=0.3,
    )


def add_legend_below(figure: Figure, axes: Axes, columns: int = 4) -> None:
    """Adds one legend under the whole figure, with the entries of the given axes."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def type_colour(index: int) -> str:
    """Returns the colour of the type with this index. The colours repeat once they run out."""
    return TYPE_COLOURS[index % len(TYPE_COLOURS)]


def type_label(name: str) -> str:
    """Returns a type's name as it can be shown in a legend or at a tick."""
    label = name
    if len(name) > _LONGEST_LABEL:
        label = name[: _LONGEST_LABEL - 1] + "…"
    if name.startswith("_"):  # Matplotlib would leave such a label out of a legend
        label = " " + label
    return escape_text(label)


def escape_text(text: str) -> str:
    """Escapes a user's text, so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
