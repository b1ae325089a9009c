"""Accumulates the intensity and the compensator on the grid, from events that come in any order.

An entry of the matrix of kernels is a scale times a *shape*, and many entries may share one shape.
The intensity and the compensator are linear in the events. So each shape is summed once over the
events of each source type that has it, and each entry then adds its scale times that sum to its
target type.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers, offsets_of
from hawkesctl.jit import compiled
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.baselines import baseline_integrals, baseline_values
from hawkesctl.methods.exact.chunks import Chunk, concatenate_chunks, row_indices, select_events
from hawkesctl.methods.exact.kernel_sums import (
    INTEGRAL,
    VALUE,
    WeightedEvents,
    exponential_sums,
    final_integrals,
)
from hawkesctl.methods.exact.moment_sums import MomentSums
from hawkesctl.model.process import Process

# Summing any number of events takes a pass over all of a block's sums and over all shapes. So
# events are held back until there are enough to repay that: so many for each sum and each shape.
_PENDING_PER_SUM = 2
_PENDING_PER_SHAPE = 1000
# This bounds the memory of the events that are held back.
_MOST_PENDING = 2**21

# Sums one shape over events, and returns an array with the axes (quantities, rows, points).
ShapeSum = Callable[[WeightedEvents], Floats]


class _ShapeGroup(NamedTuple):
    """One shape, and the entries of the matrix of kernels that have it.

    Attributes:
        sum_over: The function that sums the shape over events.
        sources: The distinct source types of the entries, in increasing order.
        source_indices: Each entry's source type, as an index into `sources`.
        targets: Each entry's target type.
        scales: Each entry's factor on the shape.
    """

    sum_over: ShapeSum
    sources: Integers
    source_indices: Integers
    targets: Integers
    scales: Floats


class IntensitySetup:
    """What all blocks of a run share to compute the intensity and the compensator.

    Args:
        request: The run's request, which gives the baselines, the grid and what is saved.
        simulated: The process whose kernels the method really simulates.

    Attributes:
        request: As given.
        grid: The times at which sums are taken. They are only 0 and T if Λ_T is all that is saved.
        quantities: VALUE if the intensity is saved, then INTEGRAL if the compensator is.
        baselines: The baselines' part of each quantity, with shape (quantities, types, points).
        shapes: The kernels' entries, grouped by shape.
    """

    def __init__(self, request: Request, simulated: Process) -> None:
        self.request = request
        on_grid = request.saves("Lambda", "intensity")
        steps = request.steps if on_grid else 1
        self.grid = np.linspace(0.0, request.model.T, steps + 1)

        self.quantities = []
        baselines = []
        if request.saves("intensity"):
            self.quantities.append(VALUE)
            baselines.append(baseline_values(request.process, self.grid))
        if request.saves("Lambda", "Lambda_T"):
            self.quantities.append(INTEGRAL)
            baselines.append(baseline_integrals(request.process, self.grid))
        self.baselines = np.array(baselines)

        kernels = simulated.kernels
        self.shapes = []
        for shape, entries in enumerate(_indices_by_value(kernels.shape_of, len(kernels.shapes))):
            if len(entries) == 0:
                continue
            sources, source_indices = np.unique(kernels.sources[entries], return_inverse=True)
            self.shapes.append(
                _ShapeGroup(
                    sum_over=choose_sum(
                        simulated, shape, self.grid, self.quantities, on_grid=on_grid
                    ),
                    sources=sources,
                    source_indices=source_indices,
                    targets=kernels.targets[entries],
                    scales=kernels.scales[entries],
                )
            )


def choose_sum(
    process: Process, shape: int, grid: Floats, quantities: list[int], *, on_grid: bool
) -> ShapeSum:
    """Returns the quickest function that sums one of a process's shapes. See `IntensitySetup`."""
    terms = process.kernels.shapes[shape].exponentials()
    # The recursion takes a pass over the events for each exponential. For Λ_T alone, the table of
    # the integral takes one pass in all.
    if terms is not None and (on_grid or len(terms.c) <= 1):
        return partial(exponential_sums, terms, grid, quantities)
    if on_grid:
        return MomentSums(process, shape, grid, quantities)
    return partial(final_integrals, process.shape_tables[shape].integral, process.model.T)


class IntensityAccumulator:
    """The running sums from which one block gets its intensity, Λ and Λ_T.

    They have shape (quantities, paths, types, points), and start at the baselines' part.
    """

    def __init__(self, setup: IntensitySetup, paths: int) -> None:
        self._setup = setup
        self._paths = paths
        self._sums = np.repeat(setup.baselines[:, None], paths, axis=1)
        self._pending: list[Chunk] = []
        worth_a_pass = _PENDING_PER_SUM * self._sums.size + _PENDING_PER_SHAPE * len(setup.shapes)
        self._pending_limit = min(worth_a_pass, _MOST_PENDING)

    def add(self, chunk: Chunk) -> None:
        """Adds events whose owners are their paths. Their arrays must not change until `finish`."""
        self._pending.append(Chunk(chunk.times, chunk.owners, chunk.types, impacts=chunk.impacts))
        if sum(len(pending.times) for pending in self._pending) >= self._pending_limit:
            self._sum_pending()

    def finish(self) -> Arrays:
        """Returns those of the intensity, Λ and Λ_T that are saved. Λ always brings Λ_T."""
        self._sum_pending()
        arrays = {}
        for quantity, sums in zip(self._setup.quantities, self._sums, strict=True):
            rows = sums.reshape(-1, sums.shape[-1])
            if quantity == VALUE:
                arrays["intensity"] = rows
                continue
            if self._setup.request.saves("Lambda"):
                # Where the compensator is flat, rounding must not make it decrease.
                arrays["Lambda"] = np.maximum.accumulate(rows, axis=1, out=rows)
            arrays["Lambda_T"] = rows[:, -1]
        return arrays

    def _sum_pending(self) -> None:
        """Adds the effect of the events that were held back."""
        if not self._pending:
            return
        events = concatenate_chunks(self._pending)
        self._pending = []
        type_count = self._sums.shape[2]
        indices_by_type = None  # found only if a shape needs them

        for shape in self._setup.shapes:
            source_count = len(shape.sources)
            row_count = self._paths * source_count
            if source_count == type_count:
                rows = row_indices(events, type_count)
                weighted = WeightedEvents(events.times, events.impacts, rows, row_count)
            else:
                if indices_by_type is None:
                    # Types fit in 16 bits, for which NumPy's stable sort is a radix sort.
                    indices_by_type = _indices_by_value(events.types.astype(np.int16), type_count)
                indices_by_source = [indices_by_type[source] for source in shape.sources]
                weighted = _events_of_sources(events, indices_by_source, row_count)

            sums = shape.sum_over(weighted)
            by_source = sums.reshape(len(sums), self._paths, source_count, -1)
            _add_to_targets(
                by_source, shape.source_indices, shape.targets, shape.scales, self._sums
            )


def _indices_by_value(values: Integers, count: int) -> list[Integers]:
    """Returns, for each whole number below `count`, the indices at which `values` has it."""
    order = np.argsort(values, kind="stable")
    offsets = offsets_of(np.bincount(values, minlength=count)).tolist()
    return [order[offsets[value] : offsets[value + 1]] for value in range(count)]


def _events_of_sources(
    events: Chunk, indices_by_source: list[Integers], row_count: int
) -> WeightedEvents:
    """Returns the events of some source types, with a row for each of those types in each path."""
    source_count = len(indices_by_source)
    selected = select_events(events, np.concatenate(indices_by_source))
    counts = [len(indices) for indices in indices_by_source]
    source_indices = np.arange(source_count, dtype=np.uint32).repeat(counts)
    rows = selected.owners * np.uint32(source_count) + source_indices
    return WeightedEvents(selected.times, selected.impacts, rows, row_count)


@compiled
def _add_to_targets(
    by_source: Floats, source_indices: Integers, targets: Integers, scales: Floats, sums: Floats
) -> None:
    """Adds each entry's scale times its source's sums to its target's sums.

    `by_source` has shape (quantities, paths, sources, points), and `sums` has types in place of
    sources. A sum that rounding has made negative counts as 0.
    """
    for quantity in range(sums.shape[0]):
        for path in range(sums.shape[1]):
            for entry in range(len(targets)):
                source_sums = by_source[quantity, path, source_indices[entry]]
                target_sums = sums[quantity, path, targets[entry]]
                for point in range(len(target_sums)):
                    target_sums[point] += scales[entry] * max(source_sums[point], 0.0)
