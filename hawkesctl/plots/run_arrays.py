"""Reads as much of a run's arrays as a picture needs.

The arrays may be memory-mapped and larger than memory. So a panel uses only the first paths of a
large run, and says so in its title.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.engine.paths import Paths

# These bound the memory and the time that one panel takes.
_MOST_NUMBERS = 20_000_000
_MOST_PATHS = 2_000_000
_EVENTS_PER_SLICE = 2**20


def has_exact_law(paths: Paths) -> bool:
    """Returns whether the paths have their model's law, which draws and `max_events` change."""
    return paths.draw is None and paths.stopped is None


def first_paths(array: NDArray[Any]) -> NDArray[Any]:
    """Returns as many of an array's first paths as a panel can afford, and at least one."""
    numbers_per_path = math.prod(array.shape[1:])
    affordable_paths = max(_MOST_NUMBERS // numbers_per_path, 1)
    return array[: min(affordable_paths, _MOST_PATHS)]


def total_over_types(paths: Paths, array: NDArray[Any]) -> NDArray[Any]:
    """Sums part of one of the run's arrays over its last axis, if the run has an axis of types."""
    if _has_type_axis(paths):
        return array.sum(axis=-1)
    return np.asarray(array)


def panel_title(subject: str, paths: Paths, paths_used: int | None = None) -> str:
    """Returns a title that says if the panel is of the total over types, or of only some paths."""
    title = subject
    if _has_type_axis(paths):
        title += ", all types"
    if paths_used is None or paths_used == len(paths.N_T):
        return title
    if paths_used == 1:
        return f"{title}, first path"
    return f"{title}, first {paths_used:,} paths"


def event_slices(paths: Paths, path: int) -> Iterator[slice]:
    """Yields slices of the run's event arrays, each of bounded length, that cover one path."""
    first, end = paths.event_offsets[path : path + 2]
    for start in range(first, end, _EVENTS_PER_SLICE):
        yield slice(start, min(start + _EVENTS_PER_SLICE, end))


def event_types(paths: Paths, events: slice) -> Integers:
    """Returns the type index of each event in the slice, which is 0 if the model has no types."""
    if paths.event_types is None:
        return np.zeros(events.stop - events.start, np.int64)
    return paths.event_types[events]


def _has_type_axis(paths: Paths) -> bool:
    return paths.N_T.ndim > 1
