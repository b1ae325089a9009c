"""The `Sampler` of `population` under `draws` or `max_events`."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hawkesctl.arrays import Integers
from hawkesctl.draws.batch import Batch
from hawkesctl.draws.rows import RowModels
from hawkesctl.methods.base import Block, Request, SamplerFacts
from hawkesctl.methods.exact.batched.in_time_order import generate_events_in_order
from hawkesctl.methods.exact.batched.intensity import BatchIntensityAccumulator
from hawkesctl.methods.exact.batched.past_children import draw_past_children
from hawkesctl.methods.exact.batched.tables import build_batch_tables
from hawkesctl.methods.exact.chunks import Chunk
from hawkesctl.methods.exact.counts import CountAccumulator
from hawkesctl.methods.exact.offspring_tables import OffspringTables
from hawkesctl.methods.exact.population import BlockModels, generate_events
from hawkesctl.methods.exact.sampler import (
    Accumulator,
    derive_block,
    paths_per_block,
    require_few_enough_events,
)
from hawkesctl.sampling.streams import Stream

# A block that builds tables of its own is this many times the usual size, to repay that.
_BLOCK_GROWTH = 4
# These bound the memory of a block: its models, their entries, and its candidates from the past.
_MOST_MODELS = 4096
_MOST_ENTRIES = 2**18
_MOST_PAST_CANDIDATES = 2**20
# A table for each model takes more memory, and so long that a small block is worth its overhead.
_MOST_TABULATED_MODELS = 32


class BatchSampler:
    """Draws each block with the tables of its own paths' models.

    Attributes:
        request: As given.
        block_paths: The number of paths in a full block.
        facts: Empty, since there is nothing to report.
    """

    def __init__(self, request: Request, rows: RowModels) -> None:
        require_few_enough_events(request)
        self.request = request
        self.block_paths = paths_per_batch(request, rows)
        self.facts: SamplerFacts = {}
        self._rows = rows
        self._shared = rows.shared
        # The nodes of `draws.past` cannot give the intensity just after a bin, under a kernel that
        # is singular.
        if request.model.history.bins is not None and request.saves("intensity"):
            self._shared = rows.shared._replace(most_past_candidates=0)

    def draw(self, stream: Stream, paths: int, first_path: int = 0) -> Block:
        """Simulates one block of so many paths."""
        request = self.request
        row_of_path: Integers = (first_path + np.arange(paths)) % self._rows.count
        if paths >= self._rows.count:
            batch, tables = self._all_rows
            model_of_path = row_of_path
        else:
            batch, tables = self._prepare(row_of_path)
            model_of_path = batch.models
        inherited = None
        if batch.shared.pasts:
            inherited = draw_past_children(batch, model_of_path, stream)
        models = BlockModels(tables, batch.laws, model_of_path, inherited)

        max_events = self._rows.max_events
        if max_events is None:
            chunks = generate_events(request, models, stream, paths)
            cohorts_per_path = None
        else:
            chunks = generate_events_in_order(request, models, stream, max_events)
            cohorts_per_path = 1
        chunks = _with_own_types(chunks, batch.size)
        accumulators = new_accumulators(request, batch, model_of_path)
        return derive_block(request, paths, chunks, accumulators, cohorts_per_path)

    @cached_property
    def _all_rows(self) -> tuple[Batch, OffspringTables]:
        """What every block uses that has at least as many paths as there are rows."""
        return self._prepare(np.arange(self._rows.count))

    def _prepare(self, rows: Integers) -> tuple[Batch, OffspringTables]:
        batch = Batch(self._shared, rows, self.request.process.burn_in)
        return batch, build_batch_tables(batch, all_have_bins=self._rows.max_events is not None)


def new_accumulators(request: Request, batch: Batch, model_of_path: Integers) -> list[Accumulator]:
    """Returns the accumulators of a block, for those arrays that the request saves."""
    assert request.rows is not None
    accumulators: list[Accumulator] = []
    if request.saves("N", "S", "S_T"):
        accumulators.append(CountAccumulator(request, len(model_of_path)))
    if request.saves("Lambda_T", "Lambda", "intensity"):
        max_events = request.rows.max_events
        accumulators.append(BatchIntensityAccumulator(request, batch, model_of_path, max_events))
    return accumulators


def _with_own_types(chunks: Iterator[Chunk], type_count: int) -> Iterator[Chunk]:
    """Replaces each event's source, which is numbered over all models, by its type."""
    for chunk in chunks:
        if type_count == 1:
            yield chunk._replace(types=np.zeros_like(chunk.types))
        else:
            yield chunk._replace(types=chunk.types % np.int32(type_count))


def paths_per_batch(request: Request, rows: RowModels) -> int:
    """Returns the number of paths in a full block."""
    paths = paths_per_block(request)
    if rows.count > paths:
        paths *= _BLOCK_GROWTH
    most_models = min(_MOST_MODELS, _MOST_ENTRIES // max(rows.entries, 1))
    if rows.has_many_tables:
        most_models = min(most_models, _MOST_TABULATED_MODELS)
    if rows.count > most_models:
        paths = min(paths, most_models)
    past_candidates = float(rows.sizes.past_candidates.mean())
    if past_candidates * paths > _MOST_PAST_CANDIDATES:
        paths = int(_MOST_PAST_CANDIDATES / past_candidates)
    return max(paths, 1)
