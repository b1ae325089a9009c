"""Runs any exact method on a block of paths, and derives the saved arrays from its events.

Events are held in memory only if they are saved. Every other array is accumulated from each chunk
as it comes, so its memory does not grow with the number of events.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Arrays
from hawkesctl.errors import refusal
from hawkesctl.machine import free_memory
from hawkesctl.methods.base import GRID_ARRAYS, Block, Request, SamplerFacts
from hawkesctl.methods.exact.chunks import Chunk, EventGenerator, drop_burn_in, expand_segments
from hawkesctl.methods.exact.counts import CountAccumulator
from hawkesctl.methods.exact.grouping import add_counts
from hawkesctl.methods.exact.intensity import IntensityAccumulator, IntensitySetup
from hawkesctl.methods.exact.ordering import ordered_event_arrays
from hawkesctl.model.process import Process
from hawkesctl.sampling.streams import Stream

# A block has about this many events, or values in one array. A larger block spreads its overhead
# in Python further, and a smaller one fits the cache and shares out better among threads.
_WORK_PER_BLOCK = 2**17
# A path costs something even if it is empty, which is counted as this many events.
_WORK_PER_EMPTY_PATH = 4
# Each shape of the kernels adds to a block's overhead. Past this many shapes, blocks grow in
# proportion to repay it, up to the given factor.
_SHAPES_PER_USUAL_BLOCK = 32
_MOST_BLOCK_GROWTH = 16

# Up to this many saved events in a block, it is not worth asking how much memory is free.
_FEW_EVENTS = 2**21
# Putting events in order takes about this many times their own size in further memory.
_ORDERING_MEMORY_FACTOR = 1.5


class Accumulator(Protocol):
    """Running sums over the events of one block, from which some of its arrays follow."""

    def add(self, chunk: Chunk) -> None:
        """Adds events whose owners are their paths, including any of the burn-in."""

    def finish(self) -> Arrays:
        """Returns the arrays, with a row for each type of each path. It is called once."""


class ExactSampler:
    """The `Sampler` of every exact method.

    Args:
        request: The run's request.
        generate_events: The method itself.
        cohorts_per_path: If given, the events' owners are cohorts, so many to a path, and each
            cohort's events come in order of time. If None, the owners are paths, and the events
            come in any order.
        simulated: The process whose kernels the method simulates, if they are not the request's.

    Attributes:
        request: As given.
        block_paths: The number of paths in a full block.
        facts: Empty, unless the method sets it.
    """

    def __init__(
        self,
        request: Request,
        generate_events: EventGenerator,
        cohorts_per_path: int | None = None,
        simulated: Process | None = None,
    ) -> None:
        self.request = request
        self.block_paths = paths_per_block(request)
        self.facts: SamplerFacts = {}
        self._generate_events = generate_events
        self._cohorts_per_path = cohorts_per_path

        # Each of these makes an accumulator for a block of so many paths.
        self._accumulator_factories: list[Callable[[int], Accumulator]] = []
        saved = set(request.arrays)
        if saved & {"N", "S", "S_T"}:
            self._accumulator_factories.append(partial(CountAccumulator, request))
        if saved & {"Lambda_T", "Lambda", "intensity"}:
            setup = IntensitySetup(request, request.process if simulated is None else simulated)
            self._accumulator_factories.append(partial(IntensityAccumulator, setup))

    def draw(self, stream: Stream, paths: int, first_path: int = 0) -> Block:
        """Simulates one block of so many paths."""
        owners = paths if self._cohorts_per_path is None else paths * self._cohorts_per_path
        accumulators = [factory(paths) for factory in self._accumulator_factories]
        chunks = self._generate_events(stream, owners)
        return derive_block(self.request, paths, chunks, accumulators, self._cohorts_per_path)


def derive_block(
    request: Request,
    paths: int,
    chunks: Iterable[Chunk],
    accumulators: list[Accumulator],
    cohorts_per_path: int | None,
) -> Block:
    """Returns the arrays of a block's events. `cohorts_per_path` is as for `ExactSampler`."""
    process = request.process
    owners_per_path = 1 if cohorts_per_path is None else cohorts_per_path
    counts = np.zeros((paths * owners_per_path, process.size), np.int64)
    saves_events = "event_times" in request.arrays
    saved_chunks = []
    saved_events = 0

    for chunk in chunks:
        if accumulators:
            owned_by_paths = _assign_to_paths(chunk, owners_per_path)
            for accumulator in accumulators:
                accumulator.add(owned_by_paths)
        if process.burn_in:
            chunk = drop_burn_in(chunk)
        add_counts(chunk, counts)
        if saves_events:
            saved_chunks.append(chunk)
            saved_events += len(chunk.times)
            if saved_events > _FEW_EVENTS:
                _require_memory_to_order(saved_events, chunk)

    arrays: Arrays = {"N_T": counts}
    if owners_per_path > 1:
        arrays["N_T"] = counts.reshape(paths, owners_per_path, -1).sum(axis=1)
    for accumulator in accumulators:
        for name, rows in accumulator.finish().items():
            arrays[name] = _move_types_last(rows, paths)
    # Ordering comes last, because it overwrites chunks that an accumulator may still hold.
    if saved_chunks:
        arrays |= ordered_event_arrays(request, saved_chunks, counts, cohorts_per_path)
    return Block(arrays)


def _assign_to_paths(chunk: Chunk, owners_per_path: int) -> Chunk:
    """Returns the same events, each with its path as its owner."""
    if owners_per_path > 1:
        chunk = chunk._replace(owners=chunk.owners // np.uint32(owners_per_path))
    return expand_segments(chunk)


def require_few_enough_events(request: Request) -> None:
    """Raises an `InputError` if the run has too many events to draw one by one."""
    events = request.sizes.mean_with_burn_in * request.paths
    if events > limits.EVENTS_DRAWN:
        if request.process.marks:  # no grid method takes marks
            cure = "a shorter T"
        else:
            cure = "method: matched, whose cost does not grow with the events"
        raise refusal(
            "method",
            f"an exact method would draw about {events:.2g} events one by one, past the limit of "
            f"{limits.EVENTS_DRAWN:.0e}.\nUse {cure}, or fewer paths.",
        )


def paths_per_block(request: Request) -> int:
    """Returns the number of paths that make a block of the usual amount of work."""
    growth = len(request.process.kernels.shapes) / _SHAPES_PER_USUAL_BLOCK
    work_per_block = _WORK_PER_BLOCK * min(max(growth, 1), _MOST_BLOCK_GROWTH)
    saves_grid = any(name in GRID_ARRAYS for name in request.arrays)
    steps = request.steps if saves_grid else 1
    work_per_path = max(
        request.sizes.mean_with_burn_in + _WORK_PER_EMPTY_PATH, steps * request.process.size
    )
    return max(int(work_per_block / work_per_path), 1)


def _move_types_last(rows: np.ndarray, paths: int) -> np.ndarray:
    """Turns shape (paths × types, points) into (paths, points, types). Points may be absent."""
    by_type = rows.reshape(paths, -1, *rows.shape[1:])
    return np.ascontiguousarray(by_type.swapaxes(1, -1))


def _require_memory_to_order(events: int, example: Chunk) -> None:
    """Raises an `InputError` if so many events, with the example's columns, cannot be ordered.

    This is checked during the run, since a heavy impact or a supercritical family can outgrow any
    estimate made beforehand.
    """
    bytes_per_event = sum(column.itemsize for column in example if len(column))
    if _ORDERING_MEMORY_FACTOR * bytes_per_event * events > free_memory():
        raise refusal(
            "save",
            f"a path has grown past {events:.2g} events, too many to sort in the free memory.\n"
            "Leave events and parents out of save, or use a shorter T.",
        )
