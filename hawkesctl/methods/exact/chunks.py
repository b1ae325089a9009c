"""The form in which an exact method hands over its events: a chunk at a time.

Each event has an *owner*. That is its path, or its cohort for a method that draws paths as cohorts
(see `cohorts`). Owners are numbered from 0 within a block.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.sampling.streams import Stream

# The usual capacity of a chunk. A larger one means fewer returns to Python, and more memory.
CHUNK_EVENTS = 2**16

# What stands in `Chunk.parents` for an event that has no parent, and for one whose parent came
# before time 0.
IMMIGRANT = -1
INHERITED = -2


class Chunk(NamedTuple):
    """Some events of a block, as columns. A column that does not apply is empty.

    The events may come in any order in which a parent is before its offspring.

    Attributes:
        times: Each event's time, which is negative in a burn-in.
        owners: Each event's owner, as uint32. If `lengths` is given, each segment's owner instead.
        types: Each event's type, as int32. It may be empty if there is only one type.
        marks: Each event's mark.
        impacts: The factor by which each event's mark scales its kernel.
        parents: The number of each event's parent, or `IMMIGRANT` or `INHERITED`. A block's events
            from time 0 on are numbered in the order in which they were drawn, across its chunks.
        lengths: If not empty, the owners are run-length encoded: the events come in consecutive
            *segments* of these lengths, each with one owner. Such a chunk has no marks or parents.
    """

    times: Floats
    owners: Integers
    types: Integers = np.empty(0, np.int32)
    marks: Floats = np.empty(0)
    impacts: Floats = np.empty(0)
    parents: Integers = np.empty(0, np.int64)
    lengths: Integers = np.empty(0, np.uint32)


# Given a block's random stream and its number of owners, yields all their events in chunks.
EventGenerator = Callable[[Stream, int], Iterator[Chunk]]


def expand_segments(chunk: Chunk) -> Chunk:
    """Returns the same events with an owner for each, in place of an owner for each segment."""
    if len(chunk.lengths) == 0:
        return chunk
    return Chunk(chunk.times, chunk.owners.repeat(chunk.lengths), chunk.types)


def row_indices(chunk: Chunk, type_count: int) -> Integers:
    """Returns each event's row in an array that has a row for each type of each owner."""
    if type_count == 1:
        return chunk.owners
    return chunk.owners * np.uint32(type_count) + chunk.types.view(np.uint32)


def select_events(chunk: Chunk, selection: slice | Integers) -> Chunk:
    """Returns the events that a slice or an array of indices picks from an unsegmented chunk."""
    return Chunk._make([column[selection] if len(column) else column for column in chunk])


def drop_burn_in(chunk: Chunk) -> Chunk:
    """Returns the events from time 0 on."""
    return select_events(chunk, np.flatnonzero(chunk.times >= 0))


def concatenate_chunks(chunks: Sequence[Chunk]) -> Chunk:
    """Returns the events of one or more chunks as one chunk."""
    if len(chunks) == 1:
        return chunks[0]
    return Chunk._make([np.concatenate(parts) for parts in zip(*chunks, strict=True)])
