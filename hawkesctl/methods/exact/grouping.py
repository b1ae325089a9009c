"""Counts events by owner, and gathers each owner's events together: a counting sort.

A *tag* is a whole number that moves with an event's time. It is either the event's type, or its
original index, by which any other column can be put in the same order afterwards. Where there are
no tags, the loops are compiled without them.
"""

from typing import Literal

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.jit import compiled
from hawkesctl.methods.exact.chunks import Chunk
from hawkesctl.methods.exact.prefetch import prefetch_past

# What the tags are: the events' types, their indices among the events of all chunks, or nothing.
Tagging = Literal["types", "order"] | None

_LARGEST_INT32 = 2**31 - 1


def add_counts(chunk: Chunk, counts: Integers) -> None:
    """Adds a chunk's events to `counts`, which has shape (owners, types)."""
    _add_counts(chunk.owners, chunk.types, chunk.lengths, counts)


@compiled
def _add_counts(owners: Integers, types: Integers, lengths: Integers, counts: Integers) -> None:
    for i in range(len(owners)):
        type = np.uint32(types[i] if counts.shape[1] > 1 else 0)
        counts[owners[i], type] += lengths[i] if len(lengths) else 1


def split_owners_by_time(chunks: list[Chunk], paths: int, slices: int, end: float) -> Integers:
    """Cuts [0, end] into equal slices, and makes each slice of each path an owner.

    The chunks' owners, which are paths, are replaced in place by `path * slices + slice`.

    Returns:
        The offsets of the new owners, for `group_by_owner`.
    """
    counts = np.zeros(paths * slices, np.int64)
    for chunk in chunks:
        _split_owners(chunk.times, chunk.owners, slices, slices / end, counts)
    return offsets_of(counts)


@compiled
def _split_owners(
    times: Floats, owners: Integers, slices: int, slices_per_time: float, counts: Integers
) -> None:
    for event in range(len(times)):
        time_slice = min(int(times[event] * slices_per_time), slices - 1)
        owners[event] = owners[event] * slices + time_slice
        counts[owners[event]] += 1


def group_by_owner(
    chunks: list[Chunk], offsets: Integers, tagging: Tagging = None
) -> tuple[Floats, Integers | None]:
    """Gathers the events' times by owner, and keeps their order within each owner.

    Args:
        chunks: The events. The list is emptied on the way, so that their memory can be freed.
        offsets: Where each owner's events are to begin in the result, and then their total.
        tagging: What the tags are to be. Chunks in segments can have none.

    Returns:
        The times, and their tags or None.
    """
    has_one_owner = len(offsets) == 2
    if has_one_owner and tagging is None:
        times = np.concatenate([chunk.times for chunk in chunks])
        chunks.clear()
        return times, None

    total = int(offsets[-1])
    needs_wide_tags = tagging == "order" and total > _LARGEST_INT32
    tag_dtype: type = np.int64 if needs_wide_tags else np.int32
    times = np.empty(total)
    tags: Integers | None = None if tagging is None else np.empty(total, tag_dtype)
    cursors = offsets[:-1].astype(np.uint64)  # where each owner's next event goes

    events_seen = 0
    chunks.reverse()
    while chunks:
        chunk = chunks.pop()
        if len(chunk.lengths):
            _scatter_segments(chunk.times, chunk.owners, chunk.lengths, cursors, times)
            continue
        chunk_tags = chunk.types
        if tagging == "order":
            chunk_tags = np.arange(events_seen, events_seen + len(chunk.times), dtype=tag_dtype)
            events_seen += len(chunk.times)
        _scatter_events(chunk.times, chunk_tags, chunk.owners, cursors, times, tags)
    return times, tags


@compiled
def _scatter_segments(
    times: Floats, owners: Integers, lengths: Integers, cursors: Integers, grouped_times: Floats
) -> None:
    """Copies each segment's times to its owner's cursor, and advances the cursor."""
    start = np.uint64(0)
    for segment in range(len(owners)):
        destination = cursors[owners[segment]]
        for i in range(np.uint64(lengths[segment])):
            grouped_times[destination + i] = times[start + i]
        cursors[owners[segment]] += lengths[segment]
        start += lengths[segment]


@compiled
def _scatter_events(
    times: Floats,
    tags: Integers,
    owners: Integers,
    cursors: Integers,
    grouped_times: Floats,
    grouped_tags: Integers | None,
) -> None:
    """Copies each event's time and tag to its owner's cursor, and advances the cursor."""
    for event in range(len(times)):
        destination = cursors[owners[event]]
        cursors[owners[event]] = destination + np.uint64(1)
        grouped_times[destination] = times[event]
        prefetch_past(grouped_times, destination)
        if grouped_tags is not None:
            grouped_tags[destination] = tags[event]
            prefetch_past(grouped_tags, destination)
