"""Runs any exact method on a block of paths, and derives what is saved from its events.

A long path is drawn as several *strands*: independent processes that share the baseline equally.
Their union is the same Hawkes process, and they fill the lanes and fit the cache.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Arrays, Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.jit import compiled
from hawkesctl.methods.base import GRID_ARRAYS, Block, Request
from hawkesctl.methods.ordering import group_by_path, offsets_of, sort_paths
from hawkesctl.model.curve import Curve, tabulate
from hawkesctl.model.excitation import excitation_of_paths
from hawkesctl.model.model import baseline, baseline_table
from hawkesctl.model.piecewise import Piecewise, at, evaluate
from hawkesctl.sampling.streams import Stream

CHUNK = 2**16  # events handed over at a time
_EVENTS_PER_BLOCK = 2**18
_EVENTS_PER_STRAND = 4096
_GRID_POINTS_PER_BLOCK = 2**20

# (stream, the path of each strand, a strand's share of the baseline) → (times, paths) in chunks
Source = Callable[[Stream, Integers, float], Iterator[tuple[Floats, Integers]]]


def strands_per_path(request: Request) -> int:
    return int(min(request.moments.mean // _EVENTS_PER_STRAND + 1, 2**20))


class ExactSampler:
    def __init__(
        self, request: Request, source: Source, in_order: bool, kernel: Curve | None = None
    ) -> None:
        """`in_order`: each strand's events come sorted. `kernel`: one that replaces the model's."""
        model, mean = request.model, request.moments.mean
        if mean * request.paths > limits.EVENTS_DRAWN:
            raise InputError(
                f"method: an exact method would draw about {mean * request.paths:.2g} events one "
                f"by one, past the limit of {limits.EVENTS_DRAWN:.0e}.\n"
                "Use method: matched, whose cost does not grow with the events, or fewer paths.",
                "method",
            )
        self.request, self._source = request, source
        self.facts: dict[str, Any] = {}
        self._kernel = kernel or model.kernel
        self._integral = tabulate(self._kernel, model.T).integral
        self._strands = strands_per_path(request)
        self._in_order = in_order and self._strands == 1
        self._baseline_mass = baseline_table(model).mass
        paths = _EVENTS_PER_BLOCK / (mean + 4)
        if request.wants(*GRID_ARRAYS):
            paths = min(paths, _GRID_POINTS_PER_BLOCK / request.steps)
            self._grid = np.linspace(0.0, model.T, request.steps + 1)
            integrals = evaluate(baseline_table(model).integral, self._grid) * (self._grid > 0)
            self._baseline = np.stack([baseline(model)(self._grid), integrals])[:, None]
        self.block_paths = max(int(paths), 1)

    def draw(self, stream: Stream, paths: int) -> Block:
        request, end = self.request, self.request.model.T
        counts, compensators = np.zeros(paths, np.int64), np.full(paths, self._baseline_mass)
        keeps_events = request.wants("events", *GRID_ARRAYS)
        strands = np.repeat(np.arange(paths, dtype=np.uint32), self._strands)
        chunks = []
        for times, owners in self._source(stream, strands, 1 / self._strands):
            _count(owners, counts)
            if request.wants("Lambda_T"):
                _add_offspring_mass(self._integral, end, times, owners, compensators)
            if keeps_events:
                chunks.append((times, owners))
        arrays: Arrays = {"N_T": counts, "Lambda_T": compensators}
        if keeps_events:
            offsets = offsets_of(counts)
            events = group_by_path(chunks, offsets)
            if not self._in_order:
                sort_paths(events, offsets, end)
            arrays |= self._on_grid(events, offsets)
            if request.wants("Lambda"):  # the same sum in another order: make the two agree
                arrays["Lambda_T"] = arrays["Lambda"][:, -1].copy()
        saved = {name: array for name, array in arrays.items() if request.wants(name)}
        return Block(saved | ({"event_times": events} if request.wants("events") else {}))

    def _on_grid(self, events: Floats, offsets: Integers) -> Arrays:
        arrays: Arrays = {}
        if self.request.wants("N"):
            arrays["N"] = np.empty((len(offsets) - 1, len(self._grid)), dtype=np.int64)
            _count_on_grid(events, offsets, self._grid, arrays["N"])
        if self.request.wants("Lambda", "intensity"):
            sums = excitation_of_paths(self._kernel, events, offsets, self._grid)
            sums += self._baseline
            arrays["intensity"] = sums[0]
            # Where Λ is flat, rounding must not make it dip.
            arrays["Lambda"] = np.maximum.accumulate(sums[1], axis=1, out=sums[1])
        return arrays


@compiled
def _count(owners: Integers, counts: Integers) -> None:
    for owner in owners:
        counts[owner] += 1


@compiled
def _add_offspring_mass(
    integral: Piecewise, end: float, times: Floats, owners: Integers, compensators: Floats
) -> None:
    for i in range(len(times)):
        compensators[owners[i]] += at(integral, end - times[i])


@compiled
def _count_on_grid(events: Floats, offsets: Integers, grid: Floats, counts: Integers) -> None:
    for path in range(len(counts)):
        event = offsets[path]
        counts[path, 0] = 0
        for i in range(1, len(grid)):
            while event < offsets[path + 1] and events[event] <= grid[i]:
                event += 1
            counts[path, i] = event - offsets[path]
