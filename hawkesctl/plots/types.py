"""Draws what a model of several types adds: its branching matrix, and each type's events."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from hawkesctl.arrays import Floats, Integers
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.plots.style import (
    EXACT_COLOUR,
    SAMPLE_COLOUR,
    TYPE_COLOURS,
    add_legend_above,
    type_colour,
    type_label,
)

# Up to this many types each have their name on an axis. Of more, only a few are named.
_MOST_TYPES_ALL_NAMED = 20
_NAMES_AMONG_MANY = 10
# Names along a horizontal axis are slanted if they would take more letters than this.
_MOST_UPRIGHT_LETTERS = 40
# A larger matrix has no room for the value of each entry.
_MOST_TYPES_WITH_VALUES = 8
# The tiles along a side of the matrix. A finer picture would lose the entries of a sparse matrix
# between its pixels.
_MOST_TILES = 125
# These are shares of the largest entry. The colours start below 0, so that only 0 is white and a
# small entry still shows. A value on a dark tile is written in white.
_COLOUR_SCALE_START = -0.15
_DARK_TILE = 0.6


def draw_branching_matrix(model: Model, axes: Axes) -> None:
    """Draws the mean offspring of each target type (row) from an event of each source type.

    If an entry is infinite or unknown, the picture counts only the offspring that come within T
    of their parent. With many types, each tile shows the largest entry in a square of them.
    """
    process = process_of(model)
    matrix = process.branching_matrix
    title = f"Branching matrix, ratio {process.branching_ratio:.3g}"
    if not np.isfinite(matrix).all():
        matrix = process.truncated_branching_matrix
        title = "Branching matrix, up to a delay of T"

    largest = matrix.max()
    if largest == 0:  # the colour scale still needs a range
        largest = 1.0
    _draw_tiles(matrix, largest, axes)
    if process.size <= _MOST_TYPES_WITH_VALUES:
        _write_values(matrix, largest, axes)
    _name_ticks(axes.xaxis, process.names)
    _name_ticks(axes.yaxis, process.names)
    axes.invert_yaxis()
    axes.grid(visible=False)
    axes.set(xlabel="source type (the parent)", ylabel="target type (the offspring)", title=title)


def draw_type_means(
    model: Model, exact_means: Floats | None, sample_means: Floats | None, axes: Axes
) -> None:
    """Draws the mean of N_T against the type, for more types than can each have a curve."""
    edges = np.arange(process_of(model).size + 1) - 0.5
    if sample_means is not None:
        axes.stairs(sample_means, edges, fill=True, color=SAMPLE_COLOUR, alpha=0.55, label="sample")
    if exact_means is not None:
        axes.stairs(
            exact_means, edges, baseline=None, color=EXACT_COLOUR, linewidth=1.2, label="exact"
        )
    _name_ticks(axes.xaxis, process_of(model).names)
    axes.set(xlabel="type", ylabel="mean of $N_T$", title="Events by T, for each type")
    axes.set_ylim(bottom=0)
    add_legend_above(axes, columns=2)


def coloured_type_names(model: Model) -> tuple[str, ...]:
    """Returns the types' names if there are several and each can have a colour, and else none."""
    process = process_of(model)
    if 1 < process.size <= len(TYPE_COLOURS):
        return process.names
    return ()


def event_colours(model: Model, types: Integers) -> list[str] | str:
    """Returns a colour for each event from its type index, or one colour for all the events."""
    if coloured_type_names(model):
        return [TYPE_COLOURS[index] for index in types]
    return SAMPLE_COLOUR


def add_type_legend(model: Model, axes: Axes) -> None:
    """Adds a legend of the types' colours, if they have a colour each."""
    names = coloured_type_names(model)
    if not names:
        return
    for index, name in enumerate(names):
        axes.plot([], [], color=type_colour(index), label=type_label(name))
    add_legend_above(axes, columns=4)


def _draw_tiles(matrix: Floats, largest: float, axes: Axes) -> None:
    """Draws the matrix in shades of blue that end at `largest`, with a colour bar."""
    size = len(matrix)
    tile_size = math.ceil(size / _MOST_TILES)
    tile_starts = np.arange(0, size, tile_size)
    row_maxima = np.maximum.reduceat(matrix, tile_starts, axis=0)
    tiles = np.maximum.reduceat(row_maxima, tile_starts, axis=1)
    edges = np.append(tile_starts, size) - 0.5
    mesh = axes.pcolormesh(
        edges,
        edges,
        np.ma.masked_equal(tiles, 0),
        cmap="Blues",
        vmin=_COLOUR_SCALE_START * largest,
        vmax=largest,
    )

    label = "mean offspring"
    if tile_size > 1:
        label += f", the most in each {tile_size} × {tile_size} square"
    colour_bar = axes.figure.colorbar(mesh, ax=axes, label=label)
    colour_bar.ax.set_ylim(0, largest)


def _write_values(matrix: Floats, largest: float, axes: Axes) -> None:
    """Writes each entry's value on its tile."""
    for (target, source), value in np.ndenumerate(matrix):
        colour = "white" if value > _DARK_TILE * largest else "black"
        axes.text(
            source, target, f"{value:.2g}", ha="center", va="center", color=colour, fontsize="small"
        )


def _name_ticks(axis: Axis, names: Sequence[str]) -> None:
    """Labels an axis of type indices with the types' names."""
    stride = 1
    if len(names) > _MOST_TYPES_ALL_NAMED:
        stride = math.ceil(len(names) / _NAMES_AMONG_MANY)
    indices = range(0, len(names), stride)
    labels = [type_label(names[index]) for index in indices]

    letters = len(labels) * max(len(label) for label in labels)
    if isinstance(axis, XAxis) and letters > _MOST_UPRIGHT_LETTERS:
        axis.set_ticks(
            indices, labels, fontsize="small", rotation=45, ha="right", rotation_mode="anchor"
        )
    else:
        axis.set_ticks(indices, labels, fontsize="small")
