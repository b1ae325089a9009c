"""Makes a block's saved arrays of events, which list them path by path and in order of time."""

from itertools import pairwise

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers, offsets_of
from hawkesctl.jit import compiled
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.chunks import Chunk
from hawkesctl.methods.exact.grouping import Tagging, group_by_owner, split_owners_by_time
from hawkesctl.methods.exact.sorting import sort_ranges

# A long path is grouped straight into slices of time, which saves the sort two passes over its
# events. A slice is small enough to sort in the cache.
_EVENTS_PER_SLICE = 4096
# Grouping writes to all slices at once, so their number is bounded too.
_MOST_SLICES = 1024


def ordered_event_arrays(
    request: Request, chunks: list[Chunk], counts: Integers, cohorts_per_path: int | None
) -> Arrays:
    """Returns `event_times`, and those other arrays of events that the request saves.

    Args:
        request: The run's request.
        chunks: All of the block's events from time 0 on. The list is emptied, and the chunks'
            owners may be overwritten.
        counts: The number of those events by owner and type, with shape (owners, types).
        cohorts_per_path: As for `ExactSampler`.
    """
    has_several_types = counts.shape[1] > 1
    # `einsum` sums a short last axis more quickly than `sum` does.
    offsets = offsets_of(np.einsum("ot->o", counts) if has_several_types else counts.ravel())

    # If types are the only other column, they move with the times as tags. Otherwise the tags are
    # the events' original indices, by which all other columns are put in order afterwards.
    columns: Arrays = {}
    if "event_marks" in request.arrays:
        columns["event_marks"] = np.concatenate([chunk.marks for chunk in chunks])
    if "event_parents" in request.arrays:
        columns["event_parents"] = np.concatenate([chunk.parents for chunk in chunks])
    tagging: Tagging = None
    if columns:
        tagging = "order"
        if has_several_types:
            columns["event_types"] = np.concatenate([chunk.types for chunk in chunks])
    elif has_several_types:
        tagging = "types"

    if cohorts_per_path is None:
        times, tags = _sort_paths(chunks, offsets, tagging, request.model.T)
    else:
        times, tags = _merge_cohorts(chunks, offsets, tagging, cohorts_per_path)

    arrays: Arrays = {"event_times": times}
    if tagging == "order":
        assert tags is not None
        for name, column in columns.items():
            arrays[name] = column.take(tags)
        if "event_parents" in columns:
            # The column in its original order is no longer needed, and serves as scratch space.
            _renumber_parents(arrays["event_parents"], tags, offsets, columns["event_parents"])
    elif tagging == "types":
        arrays["event_types"] = tags
    if "event_types" in request.arrays and not has_several_types:
        arrays["event_types"] = np.zeros(len(times), np.int32)
    return arrays


def _sort_paths(
    chunks: list[Chunk], offsets: Integers, tagging: Tagging, end: float
) -> tuple[Floats, Integers | None]:
    """Returns the ordered times and tags of events that came in any order, owned by their paths."""
    paths = len(offsets) - 1
    events_per_path = offsets[-1] // paths
    slices = min(events_per_path // _EVENTS_PER_SLICE, _MOST_SLICES)
    if slices > 1:
        offsets = split_owners_by_time(chunks, paths, slices, end)
    times, tags = group_by_owner(chunks, offsets, tagging)
    sort_ranges(times, offsets, tags)
    return times, tags


def _merge_cohorts(
    chunks: list[Chunk], offsets: Integers, tagging: Tagging, cohorts_per_path: int
) -> tuple[Floats, Integers | None]:
    """Returns the ordered times and tags of events that came in order within their cohorts."""
    times, tags = group_by_owner(chunks, offsets, tagging)
    if cohorts_per_path == 1:
        return times, tags
    path_offsets = offsets[::cohorts_per_path].copy()
    if tags is None:
        # NumPy's stable sort is Timsort, which finds the cohorts and merges only their overlaps.
        for start, stop in pairwise(path_offsets.tolist()):
            times[start:stop].sort(kind="stable")
    else:
        sort_ranges(times, path_offsets, tags)
    return times, tags


@compiled
def _renumber_parents(
    parents: Integers, order: Integers, offsets: Integers, index_in_path: Integers
) -> None:
    """Replaces each parent's number in the order of drawing by its index in its sorted path.

    Args:
        parents: The parent of each sorted event. The negative codes are left alone.
        order: The number of each sorted event in the order of drawing.
        offsets: Where each path begins among the sorted events, and then their total.
        index_in_path: Scratch space, indexed by the order of drawing. A parent is sorted before its
            offspring, so its entry is written before it is read.
    """
    for path in range(len(offsets) - 1):
        for event in range(offsets[path], offsets[path + 1]):
            index_in_path[order[event]] = event - offsets[path]
            if parents[event] >= 0:
                parents[event] = index_in_path[parents[event]]
