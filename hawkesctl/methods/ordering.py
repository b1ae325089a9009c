"""Puts events in order: by path, and within a path by time."""

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled, inlined
from hawkesctl.sampling.lanes import WIDTH
from hawkesctl.sampling.streams import Stream, fill_uniform

_LONG_PATH = 2048  # from here NumPy's vectorised sort repays a call from Python
_CROWDED_BUCKET = 96


def offsets_of(counts: Integers) -> Integers:
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def group_by_path(chunks: list[tuple[Floats, Integers]], offsets: Integers) -> Floats:
    """Gathers chunks of (times, paths), keeping each path's order. Empties the list."""
    grouped, cursors = np.empty(offsets[-1]), offsets[:-1].copy()
    while chunks:
        _deal(*chunks.pop(0), cursors, grouped)
    return grouped


@compiled
def _deal(times: Floats, paths: Integers, cursors: Integers, grouped: Floats) -> None:
    for i in range(len(times)):
        grouped[cursors[paths[i]]] = times[i]
        cursors[paths[i]] += 1


def sort_paths(times: Floats, offsets: Integers, end: float) -> None:
    """Sorts each path's times, which lie in [0, end], in place."""
    unsorted = np.zeros(len(offsets) - 1, dtype=np.uint8)
    buckets = np.empty(2 * _LONG_PATH + 2, dtype=np.uint32)
    _sort_short_paths(times, offsets, end, unsorted, buckets, np.empty(_LONG_PATH))
    for path in np.flatnonzero(unsorted):
        times[offsets[path] : offsets[path + 1]].sort()


@compiled
def _sort_short_paths(
    times: Floats,
    offsets: Integers,
    end: float,
    unsorted: Integers,
    buckets: Integers,
    dealt: Floats,
) -> None:
    for path in range(len(unsorted)):
        events = times[offsets[path] : offsets[path + 1]]
        unsorted[path] = len(events) > _LONG_PATH or not _bucket_sort(events, end, buckets, dealt)


@inlined
def _bucket_sort(events: Floats, end: float, buckets: Integers, dealt: Floats) -> bool:
    """Gives up, changing nothing, where the events crowd so that it would be quadratic."""
    count = 2 * len(events) + 1
    scale = (count - 1) / end
    for bucket in range(count):
        buckets[bucket] = 0
    for time in events:
        buckets[np.uint64(time * scale)] += 1
    filled = fullest = 0
    for bucket in range(count):
        size = buckets[bucket]
        buckets[bucket] = filled
        filled, fullest = filled + size, max(fullest, size)
    if fullest > _CROWDED_BUCKET:
        return False
    for time in events:
        place = np.uint64(time * scale)
        dealt[buckets[place]] = time
        buckets[place] += 1
    # An insertion sort that settles the usual case, a swap of neighbours, without a branch.
    top = -1.0
    for i in range(len(events)):
        time, top = min(dealt[i], top), max(dealt[i], top)
        events[i] = top
        j = i - 1
        while j > 0 and events[j - 1] > time:
            events[j] = events[j - 1]
            j -= 1
        if j >= 0:
            events[j] = time
    return True


def scatter_in_cells(stream: Stream, cumulative: Integers, end: float) -> Floats:
    """Sorted event times, uniform within the cells, for cumulative counts on a grid."""
    offsets = offsets_of(cumulative[:, -1])
    times = np.empty(offsets[-1] + -offsets[-1] % WIDTH)
    fill_uniform(stream, times)
    _move_into_cells(times, offsets, cumulative, np.linspace(0.0, end, cumulative.shape[1]))
    sort_paths(times, offsets, end)
    return times[: offsets[-1]]


@compiled
def _move_into_cells(times: Floats, offsets: Integers, cumulative: Integers, grid: Floats) -> None:
    for path in range(len(cumulative)):
        events = times[offsets[path] :]
        for cell in range(len(grid) - 1):
            left, right = grid[cell], grid[cell + 1]
            # Rounding must not put an event on an edge, where either cell could claim it.
            margin = right * 2.0**-51
            for i in range(cumulative[path, cell], cumulative[path, cell + 1]):
                events[i] = left + margin + events[i] * (right - left - 2 * margin)
