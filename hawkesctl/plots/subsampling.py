"""Cuts long arrays down to what a panel can show."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Entry = TypeVar("_Entry", bound=np.generic)

# A panel is several times fewer pixels wide than this, so more points would only slow the drawing.
_MOST_POINTS = 5_000


def subsample(values: NDArray[_Entry], most: int = _MOST_POINTS) -> NDArray[_Entry]:
    """Returns at most `most` evenly spaced entries, among them the first and the last."""
    indices = np.linspace(0, len(values) - 1, min(len(values), most))
    return values[indices.round().astype(int)]


def subsample_keeping_extremes(
    t: NDArray[Any], y: NDArray[Any], most: int = _MOST_POINTS
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Returns about `most` points of the curve y(t) at most, chosen so that no spike is lost.

    The points are cut into groups of equal size. Each group keeps its highest and its lowest
    point, and the curve keeps its two ends.
    """
    if len(t) <= most:
        return t, y
    group_size = math.ceil(2 * len(t) / most)
    padding = -len(y) % group_size
    groups = np.pad(y, (0, padding), mode="edge").reshape(-1, group_size)
    group_starts = group_size * np.arange(len(groups))
    lowest = group_starts + groups.argmin(axis=1)
    highest = group_starts + groups.argmax(axis=1)
    kept = np.unique(np.concatenate([[0, len(t) - 1], lowest, highest]))
    return t[kept], y[kept]
