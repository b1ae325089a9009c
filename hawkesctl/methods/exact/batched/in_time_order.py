"""The cluster method in order of time, so that a path can stop at `max_events`.

`population` draws each family to its end, which for an exploding path never comes. Here a parent
draws only its *next* child through each of its entries, and those wait in a binary heap, earliest
first. Taking the earliest gives the path's next event. Its parent then draws another child, and it
draws its own first ones. So a path costs no more than the events that it keeps.

The tables are `population`'s, with bins for every entry. A parent's candidates through an entry are
a Poisson process along the integral of its envelope, which is inverted for the delay.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.errors import refusal
from hawkesctl.jit import compiled, inlined
from hawkesctl.machine import free_memory
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.chunks import CHUNK_EVENTS, IMMIGRANT, INHERITED, Chunk, select_events
from hawkesctl.methods.exact.envelope import NEVER
from hawkesctl.methods.exact.mark_pools import MarkPools, MarkSupply
from hawkesctl.methods.exact.offspring_draws import delay_at, is_under_curve, search_bins
from hawkesctl.methods.exact.offspring_tables import (
    FOUNDER_COUNT,
    OffspringTables,
    Struct,
    StructArray,
)
from hawkesctl.methods.exact.population import BlockModels, empty_chunk
from hawkesctl.sampling.streams import Stream, new_pool, next_uniform

_INITIAL_HEAP = 4096
# A larger impact counts as this one, so that a parent's rate of candidates stays finite.
_LARGEST_IMPACT = 1e100
# A path takes about this many bytes for each event: in its chunk, in the heap, and in the sums.
_BYTES_PER_EVENT = 200
_NO_MARKS_NEEDED = -1

# A row of the heap: a child that has been drawn and not yet written. Row 0 is scratch space, and
# the rows below row i are 2i and 2i + 1.
_CHILD = np.dtype(
    [
        ("time", "f8"),
        ("parent_time", "f8"),
        ("rate", "f8"),  # of its parent's candidates along the envelope, or 0 if it has no more
        ("mass_passed", "f8"),  # the envelope's integral up to its delay
        ("parent", "i8"),  # what it gets in `Chunk.parents`
        ("entry", "u4"),
        ("source", "i4"),
    ]
)
_PROGRESS = np.dtype(
    [
        ("path", "i8"),  # the path that is being drawn
        ("has_started", "i8"),
        ("counted", "i8"),  # its events from time 0 on
        ("heap_size", "i8"),
        ("written", "i8"),  # rows of the chunk
        ("finished", "i8"),  # those of them that belong to earlier paths
        ("numbered", "i8"),  # the block's events from time 0 on
        ("needs_marks", "i8"),  # the source whose pool is empty
    ]
)


class _Inputs(NamedTuple):
    """What the compiled loop uses throughout a block.

    Attributes:
        stream: The block's random stream.
        uniforms: Its spare uniforms.
        tables: The tables from which children are drawn.
        mark_pools: The marks that have been drawn ahead.
        model_of_path: The number of each path's model.
        inherited: The children of the past that have been drawn already, path by path.
        inherited_offsets: Where each path's begin among those.
        start: The time at which the burn-in starts.
        end: The model's T.
        max_events: The number of events at which a path stops.
        most_entries: The most entries that any source has.
    """

    stream: Stream
    uniforms: Floats
    tables: OffspringTables
    mark_pools: MarkPools
    model_of_path: Integers
    inherited: Chunk
    inherited_offsets: Integers
    start: float
    end: float
    max_events: int
    most_entries: int


def generate_events_in_order(
    request: Request, models: BlockModels, stream: Stream, max_events: int
) -> Iterator[Chunk]:
    """Yields a block's events in order of path and time. No path is split between two chunks."""
    assert models.model_of_path is not None
    paths = len(models.model_of_path)
    marks = MarkSupply(models.laws, stream, paths * request.sizes.mean_with_burn_in)
    inherited = models.inherited or Chunk(np.empty(0), np.empty(0, np.uint32))
    inherited_counts = np.bincount(inherited.owners, minlength=paths)
    most_entries = int(models.tables.sources["count"].max())
    inputs = _Inputs(
        stream=stream,
        uniforms=new_pool(),
        tables=models.tables,
        mark_pools=marks.pools,
        model_of_path=models.model_of_path,
        inherited=inherited,
        inherited_offsets=offsets_of(inherited_counts),
        start=-request.process.burn_in,
        end=request.model.T,
        max_events=max_events,
        most_entries=most_entries,
    )

    chunk = empty_chunk(request, CHUNK_EVENTS)
    heap = np.empty(_INITIAL_HEAP + inherited_counts.max() + FOUNDER_COUNT * most_entries, _CHILD)
    progress_array = np.zeros(1, _PROGRESS)
    progress = progress_array[0]  # a view, which sees what the loop writes
    while True:
        progress["needs_marks"] = _NO_MARKS_NEEDED
        _draw_paths(inputs, chunk, heap, progress_array)
        if progress["path"] == paths:
            yield select_events(chunk, slice(progress["written"]))
            return
        if progress["needs_marks"] != _NO_MARKS_NEEDED:
            marks.refill(progress["needs_marks"])
        elif progress["written"] < len(chunk.times):
            _require_memory(len(heap))
            heap = np.concatenate([heap, np.empty_like(heap)])
        else:
            unfinished = select_events(chunk, slice(progress["finished"], None))
            yield select_events(chunk, slice(progress["finished"]))
            chunk = _chunk_that_starts_with(request, unfinished)
            progress["written"] = len(unfinished.times)
            progress["finished"] = 0


def _chunk_that_starts_with(request: Request, events: Chunk) -> Chunk:
    count = len(events.times)
    _require_memory(count)
    chunk = empty_chunk(request, max(CHUNK_EVENTS, 2 * count))
    for column, first_rows in zip(chunk, events, strict=True):
        if len(first_rows):
            column[:count] = first_rows
    return chunk


def _require_memory(events: int) -> None:
    if events > CHUNK_EVENTS and _BYTES_PER_EVENT * events > free_memory():
        raise refusal(
            "max_events",
            f"a path has grown past {events:.2g} events, and more would not fit in the free "
            "memory.\nUse a lower max_events.",
        )


@compiled
def _draw_paths(
    inputs: _Inputs, chunk: Chunk, heap: StructArray, progress_array: StructArray
) -> None:
    """Draws path after path until all are done, or marks or room in the chunk or heap run out."""
    progress = progress_array[0]
    while progress.path < len(inputs.model_of_path):
        if not progress.has_started:
            _start_path(inputs, heap, progress)
        while progress.heap_size > 0 and progress.counted < inputs.max_events:
            if progress.written == len(chunk.times):
                return
            if progress.heap_size + inputs.most_entries >= len(heap):
                return
            if not _write_earliest(inputs, chunk, heap, progress):
                return
        progress.path += 1
        progress.has_started = False
        progress.finished = progress.written


@inlined
def _start_path(inputs: _Inputs, heap: StructArray, progress: Struct) -> None:
    """Fills the heap with the first children of the path's founders, and its inherited events."""
    progress.has_started = True
    progress.counted = 0
    progress.heap_size = 0
    tables = inputs.tables
    first_founder = len(tables.sources) - FOUNDER_COUNT * tables.models
    for founder in range(FOUNDER_COUNT):
        source = first_founder + founder * tables.models + inputs.model_of_path[progress.path]
        number = IMMIGRANT if founder == 0 else INHERITED
        _add_first_children(inputs, heap, progress, source, inputs.start, 1.0, number)

    offsets = inputs.inherited_offsets
    for event in range(offsets[progress.path], offsets[progress.path + 1]):
        child = heap[0]
        child.time = inputs.inherited.times[event]
        child.source = inputs.inherited.types[event]
        child.parent = INHERITED
        child.rate = 0.0
        _insert(heap, progress)


@inlined
def _write_earliest(inputs: _Inputs, chunk: Chunk, heap: StructArray, progress: Struct) -> bool:
    """Makes the earliest child an event. Returns False, and does nothing, if it has no mark."""
    time = heap[1].time
    source = heap[1].source
    row = progress.written
    impact = 1.0
    if len(chunk.marks):
        pools = inputs.mark_pools
        pool = pools.pool_of_type[source]
        if pools.remaining[pool] == 0:
            progress.needs_marks = source
            return False
        pools.remaining[pool] -= 1
        impact = min(pools.impacts[pool, pools.remaining[pool]], _LARGEST_IMPACT)
        chunk.marks[row] = pools.marks[pool, pools.remaining[pool]]
        chunk.impacts[row] = impact
    chunk.times[row] = time
    chunk.owners[row] = progress.path
    chunk.types[row] = source
    if len(chunk.parents):
        chunk.parents[row] = heap[1].parent
    progress.written += 1

    number = INHERITED
    if time >= 0:
        number = progress.numbered
        progress.numbered += 1
        progress.counted += 1

    # The event's next sibling takes its place, or if there is none, the heap's last row does.
    heap[0] = heap[1]
    if heap[0].rate == 0 or not _move_to_next_child(inputs, heap[0]):
        heap[0] = heap[progress.heap_size]
        progress.heap_size -= 1
    _replace_earliest(heap, progress.heap_size)
    _add_first_children(inputs, heap, progress, int(source), time, impact, number)
    return True


@inlined
def _add_first_children(
    inputs: _Inputs,
    heap: StructArray,
    progress: Struct,
    source_row: int,
    time: float,
    impact: float,
    number: int,
) -> None:
    """Puts a new parent's first child through each of its entries in the heap, if it has one."""
    source = inputs.tables.sources[source_row]
    for row in range(source.first, source.first + source.count):
        child = heap[0]
        child.rate = impact * inputs.tables.entries[row].scale
        if child.rate > 0:
            child.parent_time = time
            child.mass_passed = 0.0
            child.parent = number
            child.entry = row
            child.source = inputs.tables.entries[row].target
            if _move_to_next_child(inputs, child):
                _insert(heap, progress)


@inlined
def _move_to_next_child(inputs: _Inputs, child: Struct) -> bool:
    """Turns a child into the next of its parent and entry. Returns whether there is one by T."""
    tables = inputs.tables
    entry = tables.entries[child.entry]
    last_bin = tables.bins[entry.first + entry.count - 1]
    whole_mass = last_bin.mass_before + last_bin.upper * last_bin.width
    while True:
        child.mass_passed -= math.log(next_uniform(inputs.stream, inputs.uniforms)) / child.rate
        if child.mass_passed >= whole_mass:
            return False
        bin = tables.bins[search_bins(tables.bins, entry, NEVER, child.mass_passed)]
        place = bin.left + (child.mass_passed - bin.mass_before) / bin.upper
        delay = delay_at(tables.formulas, bin, place)
        child.time = child.parent_time + delay
        if not child.time <= inputs.end:
            return False
        if is_under_curve(tables, bin, delay, next_uniform(inputs.stream, inputs.uniforms)):
            return True


@inlined
def _insert(heap: StructArray, progress: Struct) -> None:
    """Adds the child in row 0 to the heap."""
    progress.heap_size += 1
    row = progress.heap_size
    while row > 1 and heap[row // 2].time > heap[0].time:
        heap[row] = heap[row // 2]
        row //= 2
    heap[row] = heap[0]


@inlined
def _replace_earliest(heap: StructArray, size: int) -> None:
    """Puts the child in row 0 into the heap, in place of the one in row 1."""
    row = 1
    while 2 * row <= size:
        below = 2 * row
        if below < size:
            below += int(heap[below + 1].time < heap[below].time)
        if heap[below].time >= heap[0].time:
            break
        heap[row] = heap[below]
        row = below
    heap[row] = heap[0]
