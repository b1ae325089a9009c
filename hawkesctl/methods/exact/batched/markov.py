"""`dassios-zhao` for rows that each have one exponential kernel and a constant baseline.

It is the loop of `markov_loop`, in which each lane has its own decay rate and jump. Its events come
in order and need no tables, which makes it about three times as quick as `population`.
"""

import numpy as np

from hawkesctl.draws.batch import Batch
from hawkesctl.draws.rows import RowModels
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.base import Block, Request, SamplerFacts
from hawkesctl.methods.exact.batched.sampler import new_accumulators, paths_per_batch
from hawkesctl.methods.exact.cohorts import CohortWindows, cohorts_per_path
from hawkesctl.methods.exact.envelope import NEVER
from hawkesctl.methods.exact.kernel_sums import NEGLIGIBLE_DECAY
from hawkesctl.methods.exact.markov_loop import (
    FIRST_MODE,
    NEXT_IMMIGRANT,
    NOW,
    SMALLEST_EXCITATION,
    ChunkBuffers,
    MarkovSetup,
    MarkovState,
    fill_chunk,
    generate_markov_events,
    mean_gaps,
)
from hawkesctl.methods.exact.sampler import derive_block, require_few_enough_events
from hawkesctl.sampling.elementary import at_least, expm1, log1p
from hawkesctl.sampling.lanes import Lanes, load, store, where
from hawkesctl.sampling.streams import Stream, exponential

# The last rows of `MarkovState.lanes`, after the only mode.
_JUMP = FIRST_MODE + 1
_DECAY = FIRST_MODE + 2


class MarkovBatchSampler:
    """Draws each block with the parameters of its own paths.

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

        assert rows.exponential_parameters is not None
        g0, c, b = rows.exponential_parameters
        end = request.model.T
        decays = np.where(np.abs(b) * end > NEGLIGIBLE_DECAY, b, NEGLIGIBLE_DECAY / end)
        self._parameters = np.stack([mean_gaps(g0), c, decays], axis=1)
        self._setup = MarkovSetup(
            fill=_fill_chunk,
            lane_rows=_DECAY + 1,
            cohorts_per_path=cohorts_per_path(request),
            end=end,
            jumps=np.empty((0, 0, 0)),
            decays=np.empty(0),
            baselines=np.empty(0),
            windows=None,
        )

    def draw(self, stream: Stream, paths: int, first_path: int = 0) -> Block:
        """Simulates one block of so many paths."""
        row_of_path = (first_path + np.arange(paths)) % self._rows.count
        per_path = self._setup.cohorts_per_path
        parameters = self._parameters[row_of_path]
        chunks = generate_markov_events(self._setup, parameters, stream, paths * per_path)
        batch = Batch(self._rows.shared, row_of_path)
        accumulators = new_accumulators(self.request, batch, batch.models)
        return derive_block(self.request, paths, chunks, accumulators, per_path)


@inlined
def _advance(state: MarkovState) -> tuple[Lanes, Lanes]:
    """Moves each lane to its next event. `dassios_zhao` explains the steps, for any modes."""
    lanes = state.lanes
    excitation = load(lanes, FIRST_MODE)
    growth_rate = 0.0 - load(lanes, _DECAY)
    variate = exponential(state.stream)
    relative_change = variate * growth_rate / at_least(excitation, SMALLEST_EXCITATION)
    has_child = (relative_change > -1.0) & (excitation > 0.0)
    child_wait = where(has_child, log1p(relative_change) / growth_rate, NEVER)

    now = load(lanes, NOW)
    next_immigrant = load(lanes, NEXT_IMMIGRANT)
    is_child = now + child_wait < next_immigrant
    time = where(is_child, now + child_wait, next_immigrant)
    wait = where(is_child, child_wait, next_immigrant - now)
    store(lanes, NOW, time)

    change = excitation * expm1(wait * growth_rate)
    store(lanes, FIRST_MODE, (excitation + change) + load(lanes, _JUMP))
    return time, at_least(variate - change / growth_rate, 0.0)


@compiled
def _fill_chunk(state: MarkovState, windows: CohortWindows | None, buffers: ChunkBuffers) -> None:
    fill_chunk(_advance, state, windows, buffers)
