"""Runs any exact method on a block of paths, and derives what is saved from its events.

Only saved events are held in memory. Every other array is added up as they come.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Arrays, Integers, offsets_of
from hawkesctl.errors import refusal
from hawkesctl.jit import compiled
from hawkesctl.machine import free_memory
from hawkesctl.methods.base import GRID_ARRAYS, Block, Request, SamplerFacts
from hawkesctl.methods.exact.chunks import Chunk, Source, after_the_run_up, singly
from hawkesctl.methods.exact.counters import Counters
from hawkesctl.methods.exact.effects import Effects, EffectSums
from hawkesctl.methods.exact.ordering import (
    count_each,
    cut_by_time,
    group,
    merge_strands,
    sort_each,
)
from hawkesctl.model.process import Process
from hawkesctl.sampling.streams import Stream

_WORK_PER_BLOCK = 2**17  # events, or values in one array
_EVENTS_PER_SLICE, _MOST_SLICES = 4096, 1024  # of a long path, which is sorted a slice at a time
_TRIFLING_EVENTS = 2**21


class Tally(Protocol):
    """What is added up over one block's events, whose owners are their paths."""

    def add(self, chunk: Chunk) -> None: ...

    def arrays(self) -> Arrays:
        """With a row for each path and type."""


def require_few_enough(request: Request) -> None:
    if (events := request.sizes.drawn * request.paths) > limits.EVENTS_DRAWN:
        cure = "method: matched, whose cost does not grow with the events"
        raise refusal(
            "method",
            f"an exact method would draw about {events:.2g} events one by one, past the limit of "
            f"{limits.EVENTS_DRAWN:.0e}.\n"
            f"Use {'a shorter T' if request.process.marks else cure}, or fewer paths.",
        )


class ExactSampler:
    def __init__(
        self, request: Request, source: Source, strands: int = 0, excited: Process | None = None
    ) -> None:
        """`strands`: the source cuts each path into so many, and gives each one's events in order.

        `excited` has the kernels that the source uses, if they are not the model's.
        """
        self.request, self._source, self._strands = request, source, strands
        self.facts: SamplerFacts = {}
        self._wanted = wanted = frozenset(request.arrays)
        steps = 1 if wanted.isdisjoint(GRID_ARRAYS) else request.steps
        # Each shape of the kernel has its own overhead in a block, which a larger one repays.
        work = _WORK_PER_BLOCK * min(max(len(request.process.kernels.shapes) / 32, 1), 16)
        work_per_path = max(request.sizes.drawn + 4, steps * request.process.size)
        self.block_paths = max(int(work / work_per_path), 1)
        self._tallies: list[Callable[[int], Tally]] = []
        if not wanted.isdisjoint(("N", "S", "S_T")):
            self._tallies.append(partial(Counters, request))
        if not wanted.isdisjoint(("Lambda_T", "Lambda", "intensity")):
            effects = Effects(request, excited or request.process)
            self._tallies.append(partial(EffectSums, effects))

    def draw(self, stream: Stream, paths: int) -> Block:
        process, strands = self.request.process, self._strands or 1
        counts = np.zeros((paths * strands, process.size), np.int64)
        tallies = [new(paths) for new in self._tallies]
        kept, held = list[Chunk](), 0
        for chunk in self._source(stream, paths * strands):
            if tallies:
                by_path = self._by_path(chunk)
                for tally in tallies:
                    tally.add(by_path)
            if process.lead:
                chunk = after_the_run_up(chunk)
            count_each(chunk, counts)
            if "event_times" in self._wanted:
                kept.append(chunk)
                held += len(chunk.times)
                if held > _TRIFLING_EVENTS:
                    _require_room(held, chunk)
        arrays = {"N_T": counts.reshape(paths, strands, -1).sum(axis=1) if strands > 1 else counts}
        for tally in tallies:
            arrays |= {name: _types_last(rows, paths) for name, rows in tally.arrays().items()}
        if kept:  # last, since it uses up chunks that the tallies may hold
            arrays |= self._in_order(kept, counts)
        return Block(arrays)

    def _by_path(self, chunk: Chunk) -> Chunk:
        """With each event's path for its owner."""
        if self._strands > 1:
            chunk = chunk._replace(owners=chunk.owners // np.uint32(self._strands))
        return singly(chunk)

    def _in_order(self, kept: list[Chunk], counts: Integers) -> Arrays:
        """The arrays of events, given their counts by owner and type. Empties the list."""
        names = [name for name in ("marks", "parents") if "event_" + name in self._wanted]
        has_types = counts.shape[1] > 1
        offsets = offsets_of(np.einsum("ot->o", counts) if has_types else counts.ravel())
        names += ["types"] if names and has_types else []
        columns = {name: np.concatenate([getattr(one, name) for one in kept]) for name in names}
        parts, slices = offsets, min(offsets[-1] // len(counts) // _EVENTS_PER_SLICE, _MOST_SLICES)
        if slices > 1 and not self._strands:
            parts = cut_by_time(kept, len(counts), slices, self.request.model.T)
        # Types alone are carried along with the times. More columns are put in order afterwards.
        times, tags = group(kept, parts, "order" if columns else "types" if has_types else None)
        if self._strands > 1 and tags is None:
            merge_strands(times, offsets[:: self._strands])
        elif self._strands != 1:
            sort_each(times, parts[:: self._strands or 1].copy(), tags)
        arrays = {f"event_{name}": column.take(tags) for name, column in columns.items()}
        if "parents" in columns:
            _renumber(arrays["event_parents"], tags, offsets, columns["parents"])
        if "event_types" in self._wanted and "types" not in columns:
            arrays["event_types"] = tags if has_types else np.zeros(len(times), np.int32)
        return arrays | {"event_times": times}


def _types_last(array: np.ndarray, paths: int) -> np.ndarray:
    by_type = array.reshape(paths, -1, *array.shape[1:])
    return np.ascontiguousarray(by_type.swapaxes(1, -1))


def _require_room(events: int, like: Chunk) -> None:
    """A heavy impact or a supercritical family can outgrow any estimate made beforehand."""
    each = sum(column.itemsize for column in like if len(column))
    if 1.5 * each * events > free_memory():  # what putting them in order takes
        raise refusal(
            "save",
            f"a path has grown past {events:.2g} events, more "
            "than the free memory can put in order.\n"
            "Leave events and parents out of save, or use a shorter T.",
        )


@compiled
def _renumber(parents: Integers, order: Integers, offsets: Integers, places: Integers) -> None:
    """From the order in which events were drawn to their places in their paths."""
    for path in range(len(offsets) - 1):
        for i in range(offsets[path], offsets[path + 1]):
            places[order[i]] = i - offsets[path]
            if parents[i] >= 0:
                parents[i] = places[parents[i]]
