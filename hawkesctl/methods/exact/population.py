"""The population (cluster) method, the paper's Algorithm 2: immigrants, their offspring, and so on.

With `draws` or `max_events`, the package `batched` prepares each block, and uses this loop or its
own.

`offspring_tables` defines *source*, *founder*, *candidate* and *reach*. The events of a block's
paths are written as the rows of a chunk, whose first rows are the paths' founders. The compiled
loop then repeats three stages:

1. Give each new event a mark.
2. Draw each new event's number of candidates. If it has any, push it on a stack of parents.
3. Draw a batch of candidates for the parents on top of the stack. Write those that survive thinning
   and come by T as new events.

A founder is a row like any other, with its source in the column of types. The founders are cut off
before the chunk is handed over.

The latest parents are served first, so the stack stays small however large a family grows. The loop
cannot allocate or call Python, so it returns whenever it needs marks, a larger stack or a new
chunk, and is then called again.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.chunks import CHUNK_EVENTS, IMMIGRANT, INHERITED, Chunk, select_events
from hawkesctl.methods.exact.mark_pools import MarkPools, MarkSupply
from hawkesctl.methods.exact.offspring_draws import (
    VARIATE_ROWS,
    draw_variates,
    make_candidate,
    mean_candidates,
)
from hawkesctl.methods.exact.offspring_tables import (
    FOUNDER_COUNT,
    OffspringTables,
    Struct,
    StructArray,
    build_offspring_tables,
)
from hawkesctl.methods.exact.sampler import ExactSampler, require_few_enough_events
from hawkesctl.model.marks import MarkLaw
from hawkesctl.sampling.lanes import WIDTH, aligned_zeros, load, store
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream

# The candidates that are drawn together. They and their parents fit the first-level cache.
_BATCH = 1024
# The stack starts with room for the founders and this many parents, and doubles when it is full.
_INITIAL_STACK = 16 * _BATCH
# Events that are saved will be held anyway, so they go in one large chunk, whose pages cost less to
# map. It has room for this many times the expected number, up to a limit.
_CHUNK_MARGIN = 1.2
_LARGEST_CHUNK = 2**21

# A row of the stack: an event or a founder that has candidates still to be drawn.
_PARENT = np.dtype(
    [
        ("time", "f8"),
        ("candidates_left", "i8"),
        ("number", "i8"),  # what its offspring get in `Chunk.parents`
        ("owner", "u4"),
        ("source", "u4"),
    ]
)
# Where the loop has got to. The first three count rows of the current chunk, so that
# stacked <= marked <= written.
_PROGRESS = np.dtype(
    [
        ("written", "i8"),  # rows that hold an event or a founder
        ("marked", "i8"),  # rows that have been through stage 1
        ("stacked", "i8"),  # rows that have been through stage 2
        ("stack_size", "i8"),
        ("numbered", "i8"),  # the block's events from time 0 on, if parents are saved
    ]
)


class _PopulationInputs(NamedTuple):
    """What the compiled loop uses throughout a block.

    Attributes:
        stream: The block's random stream.
        lanes: Scratch space of shape (VARIATE_ROWS, WIDTH).
        tables: The tables from which offspring are drawn.
        mark_pools: The marks that have been drawn ahead.
        end: The model's T.
    """

    stream: Stream
    lanes: Floats
    tables: OffspringTables
    mark_pools: MarkPools
    end: float


class BlockModels(NamedTuple):
    """The models of a block's paths.

    Attributes:
        tables: The tables of those models.
        laws: The law of the marks of each source that is a type, or nothing.
        model_of_path: The number of each path's model, or None if there is only one.
        inherited: Children of the past that have been drawn already, in order of their owners and
            with their sources as their types. None stands for no such children.
    """

    tables: OffspringTables
    laws: Sequence[MarkLaw]
    model_of_path: Integers | None = None
    inherited: Chunk | None = None


def prepare(request: Request) -> ExactSampler:
    """Returns the sampler of `method: population`, which takes every model."""
    require_few_enough_events(request)
    models = BlockModels(build_offspring_tables(request.process), request.process.marks)
    return ExactSampler(request, partial(generate_events, request, models))


def generate_events(
    request: Request, models: BlockModels, stream: Stream, paths: int
) -> Iterator[Chunk]:
    """Yields the events of a block, and supplies the compiled loop with whatever it runs out of.

    Each event has its source as its type. The two differ only if there are several models.
    """
    process = request.process
    expected_events = paths * request.sizes.mean_with_burn_in
    marks = MarkSupply(models.laws, stream, expected_events)
    lanes = aligned_zeros(VARIATE_ROWS, WIDTH)
    inputs = _PopulationInputs(stream, lanes, models.tables, marks.pools, process.model.T)

    capacity = CHUNK_EVENTS
    if request.saves("events"):
        capacity = int(min(max(_CHUNK_MARGIN * expected_events, CHUNK_EVENTS), _LARGEST_CHUNK))
    chunk, founder_rows, written_rows = _first_chunk(request, models, paths, capacity)
    stack = np.empty(written_rows + _INITIAL_STACK, _PARENT)
    progress_array = np.zeros(1, _PROGRESS)
    progress = progress_array[0]  # a view, which sees what the loop writes
    progress["written"] = written_rows
    progress["marked"] = founder_rows  # founders need no marks

    while True:
        _grow_families(inputs, chunk, stack, progress_array)
        if progress["marked"] < progress["written"]:
            marks.refill(chunk.types[progress["marked"]])
        elif progress["stack_size"] + _BATCH > len(stack):
            stack = np.concatenate([stack, np.empty_like(stack)])
        else:
            yield select_events(chunk, slice(founder_rows, progress["written"]))
            if progress["stack_size"] == 0:
                return
            chunk = empty_chunk(request, capacity)
            founder_rows = 0
            progress["written"] = progress["marked"] = progress["stacked"] = 0


def _first_chunk(
    request: Request, models: BlockModels, paths: int, capacity: int
) -> tuple[Chunk, int, int]:
    """Returns a chunk that starts with every path's founders, and then any inherited events.

    Returns:
        The chunk, the number of its rows that are founders, and the number that are written.
    """
    tables = models.tables
    first_founder = len(tables.sources) - FOUNDER_COUNT * tables.models
    # A founder that can have no offspring is left out.
    founder_masses = tables.sources["mass"][first_founder:].reshape(FOUNDER_COUNT, -1)
    founders = first_founder + tables.models * np.flatnonzero(founder_masses.any(axis=1))
    rows = paths * len(founders)
    written = rows if models.inherited is None else rows + len(models.inherited.times)

    chunk = empty_chunk(request, written + capacity)
    chunk.times[:rows] = -request.process.burn_in
    chunk.impacts[:rows] = 1.0
    chunk.types[:rows] = np.tile(founders, paths)
    # The stack is served from its top, so the first path goes last.
    chunk.owners[:rows] = np.arange(paths)[::-1].repeat(len(founders))
    if models.model_of_path is not None:
        chunk.types[:rows] += models.model_of_path[chunk.owners[:rows]]
    if models.inherited is not None:
        chunk.times[rows:written] = models.inherited.times
        chunk.owners[rows:written] = models.inherited.owners
        chunk.types[rows:written] = models.inherited.types
        chunk.parents[rows:written] = INHERITED
    return chunk, rows, written


def empty_chunk(request: Request, rows: int) -> Chunk:
    """Allocates a chunk of so many rows, with only the columns that the request needs."""
    mark_rows = rows if request.process.marks else 0
    parent_rows = rows if request.saves("parents") else 0
    marks, impacts = np.empty((2, mark_rows))
    owners, types = np.empty((2, rows), np.uint32)
    parents = np.empty(parent_rows, np.int64)
    return Chunk(np.empty(rows), owners, types.view(np.int32), marks, impacts, parents)


@compiled
def _grow_families(
    inputs: _PopulationInputs, chunk: Chunk, stack: StructArray, progress_array: StructArray
) -> None:
    """Repeats the three stages until no parent is left, or something runs out.

    That may be a pool of marks, or the room for another batch on the stack or in the chunk.
    """
    progress = progress_array[0]
    while _assign_marks(inputs.mark_pools, chunk, progress):
        _push_parents(inputs, chunk, stack, progress)
        if progress.stack_size == 0:
            break
        if progress.stack_size + _BATCH > len(stack):
            break
        if progress.written + _BATCH > len(chunk.times):
            break
        _draw_offspring(inputs, chunk, stack, progress)


@inlined
def _assign_marks(pools: MarkPools, chunk: Chunk, progress: Struct) -> bool:
    """Gives the new events their marks, if the model has any. Returns whether there were enough.

    If not, `progress.marked` is left at the event whose pool is empty.
    """
    if len(chunk.marks):
        for row in range(progress.marked, progress.written):
            pool = pools.pool_of_type[chunk.types[row]]
            last = pools.remaining[pool] - 1
            if last < 0:
                progress.marked = row
                return False
            pools.remaining[pool] = last
            chunk.marks[row] = pools.marks[pool, last]
            chunk.impacts[row] = pools.impacts[pool, last]
    progress.marked = progress.written
    return True


@inlined
def _push_parents(
    inputs: _PopulationInputs, chunk: Chunk, stack: StructArray, progress: Struct
) -> None:
    """Draws each new event's number of candidates, and pushes those that have any on the stack."""
    sources = inputs.tables.sources
    first_founder = len(sources) - FOUNDER_COUNT * inputs.tables.models
    counts = inputs.lanes[0]  # first the means of WIDTH events, and then their Poisson variates
    stack_size = np.uint64(progress.stack_size)
    numbered = progress.numbered

    for first_row in range(progress.stacked, progress.written, WIDTH):
        lanes_used = min(WIDTH, progress.written - first_row)
        for lane in range(lanes_used):
            row = np.uint64(first_row + lane)
            source = sources[np.uint32(chunk.types[row])]
            mean = mean_candidates(inputs.tables, source, inputs.end - chunk.times[row])
            counts[lane] = mean * chunk.impacts[row] if len(chunk.impacts) else mean
        for lane in range(lanes_used, WIDTH):
            counts[lane] = 0.0
        store(counts, 0, poisson(inputs.stream, load(counts, 0)))

        for lane in range(lanes_used):
            # Every event is written just above the stack's top. One that has no candidates is
            # overwritten by the next.
            row = np.uint64(first_row + lane)
            parent = stack[stack_size]
            parent.time = chunk.times[row]
            parent.owner = chunk.owners[row]
            parent.source = chunk.types[row]
            parent.candidates_left = np.int64(counts[lane])
            stack_size += np.uint64(parent.candidates_left > 0)
            if len(chunk.parents):
                if parent.source < first_founder and parent.time >= 0:
                    parent.number = numbered
                    numbered += 1
                elif first_founder <= parent.source < first_founder + inputs.tables.models:
                    parent.number = IMMIGRANT
                else:  # the founder that stands for the past, or an event of the burn-in
                    parent.number = INHERITED

    progress.stack_size = stack_size
    progress.numbered = numbered
    progress.stacked = progress.written


@inlined
def _draw_offspring(
    inputs: _PopulationInputs, chunk: Chunk, stack: StructArray, progress: Struct
) -> None:
    """Draws up to a batch of candidates from the top of the stack, and writes the new events."""
    top = progress.stack_size - 1
    row = np.uint64(progress.written)
    for _ in range(_BATCH // WIDTH):
        draw_variates(inputs.tables, inputs.stream, inputs.lanes)
        for lane in range(WIDTH):
            parent = stack[np.uint64(top)]
            parent.candidates_left -= 1
            top -= int(parent.candidates_left == 0)

            source = inputs.tables.sources[parent.source]
            reach = inputs.end - parent.time
            candidate = make_candidate(inputs.tables, source, reach, inputs.lanes, lane)
            time = parent.time + candidate.delay

            # Every candidate is written to the next row. One that is dropped is overwritten.
            chunk.times[row] = time
            chunk.owners[row] = parent.owner
            chunk.types[row] = candidate.type
            if len(chunk.parents):
                chunk.parents[row] = parent.number
            row += np.uint64(candidate.survives & (time <= inputs.end))
            if top < 0:
                break
        if top < 0:
            break
    progress.stack_size = top + 1
    progress.written = row
