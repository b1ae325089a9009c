"""The samplers of a run with `draws` or `max_events`.

`population` draws all rows together, and so does `dassios-zhao` for the simplest models. Otherwise
a method is prepared for each row on its own.
"""

from dataclasses import replace

import numpy as np

from hawkesctl.arrays import Arrays, Integers, offsets_of
from hawkesctl.draws.rows import RowModels
from hawkesctl.draws.shapes import places_by_value
from hawkesctl.engine.choice import Choice
from hawkesctl.engine.costs import MOST_PREPARED_ROWS, ROWS_PER_BLOCK
from hawkesctl.engine.settings import Settings
from hawkesctl.methods import implementation
from hawkesctl.methods.base import (
    EVENT_ARRAYS,
    LABELS,
    Block,
    Request,
    Sampler,
    SamplerFacts,
    Tallies,
    add_tallies,
)
from hawkesctl.model.model import Model, baselines_of
from hawkesctl.sampling.streams import Stream


def sampler_for_rows(settings: Settings, choice: Choice, request: Request) -> Sampler:
    """Returns the chosen method, prepared for the request's rows."""
    assert request.rows is not None
    if choice.method == "population":
        from hawkesctl.methods.exact.batched.sampler import BatchSampler

        return BatchSampler(request, request.rows)
    if choice.method == "dassios-zhao" and has_markov_rows(request.rows):
        from hawkesctl.methods.exact.batched.markov import MarkovBatchSampler

        return MarkovBatchSampler(request, request.rows)
    return RowByRowSampler(settings, choice, request, request.rows)


def has_markov_rows(rows: RowModels) -> bool:
    """Returns whether `dassios-zhao` can draw all the rows together."""
    return rows.max_events is None and rows.exponential_parameters is not None


def can_clip_counts(model: Model, settings: Settings) -> bool:
    """Returns whether stopping a path only takes the minimum of its arrays and `max_events`."""
    return len(baselines_of(model)) == 1 and set(settings.save) <= {"N_T", "N"}


class RowByRowSampler:
    """Runs a method that knows one model at a time.

    Such a method cannot stop a path. `row_choice` allows it under `max_events` only if the counts
    can be clipped, or if a stop is all but impossible. In that case a path that does reach the
    limit is drawn again.

    Attributes:
        block_paths: The number of paths in a full block.
        facts: Those of the most demanding row.
    """

    def __init__(
        self, settings: Settings, choice: Choice, request: Request, rows: RowModels
    ) -> None:
        self._settings = settings.for_one_row()
        self._choice = choice
        self._rows = rows
        self._names = [name for name in request.arrays if name not in LABELS]
        self._can_clip = can_clip_counts(rows.model, settings)
        self._samplers: dict[int, Sampler] = {}

        # These rows are the likeliest to be refused, which then happens before anything runs.
        checked_rows = choice.checked_rows or rows.most_demanding_of_a_grid
        checked = [self._prepare(row) for row in checked_rows]
        shifts = [sampler.facts["epsilon"] for sampler in checked if sampler.facts]
        if shifts and settings.epsilon is None:  # All rows take the smallest shift of `ogata`.
            self._settings = self._settings.unchecked_copy(epsilon=min(shifts))
            checked = [self._prepare(row) for row in checked_rows]
        all_facts = [sampler.facts for sampler in checked]
        self.facts: SamplerFacts = max(all_facts, key=lambda facts: facts.get("lost_mass", 0.0))
        self.block_paths = min(sampler.block_paths for sampler in checked)
        if rows.count > ROWS_PER_BLOCK:
            self.block_paths = min(self.block_paths, ROWS_PER_BLOCK)

    def _prepare(self, row: int) -> Sampler:
        with self._rows.naming(row):
            request = self._choice.request(self._rows.model_of(row), self._settings)
            paths_of_row = -(-request.paths // self._rows.count)
            return implementation(self._choice.method).prepare(replace(request, paths=paths_of_row))

    def _sampler_of(self, row: int) -> Sampler:
        """Returns a row's sampler. Those of the first rows are kept, if later paths need them."""
        sampler = self._samplers.get(row)
        if sampler is None:
            sampler = self._prepare(row)
            if row < MOST_PREPARED_ROWS and self._settings.paths > self._rows.count:
                self._samplers[row] = sampler
        return sampler

    def draw(self, stream: Stream, paths: int, first_path: int = 0) -> Block:
        """Simulates one block of so many paths."""
        row_of_path = (first_path + np.arange(paths)) % self._rows.count
        blocks = []
        places = []
        for row, own_paths in places_by_value(row_of_path):
            blocks.append(self._draw_row(self._sampler_of(row), stream, len(own_paths)))
            places.append(own_paths)

        tallies: Tallies = {}
        for block in blocks:
            add_tallies(tallies, block.tallies)
        arrays = {
            name: np.concatenate([block.arrays[name] for block in blocks]) for name in self._names
        }
        return Block(_in_order_of_paths(arrays, np.argsort(np.concatenate(places))), tallies)

    def _draw_row(self, sampler: Sampler, stream: Stream, paths: int) -> Block:
        block = sampler.draw(stream, paths)
        max_events = self._rows.max_events
        if max_events is None:
            return block
        if self._can_clip:
            block.arrays = {
                name: np.minimum(block.arrays[name], max_events) for name in self._names
            }
            return block
        while block.arrays["N_T"].sum(axis=1).max() >= max_events:
            block = sampler.draw(stream, paths)
        return block


def _in_order_of_paths(arrays: Arrays, order: Integers) -> Arrays:
    """Returns the arrays with the path `order[i]` in place i."""
    ordered = {name: array[order] for name, array in arrays.items() if name not in EVENT_ARRAYS}
    if "event_times" in arrays:
        counts = ordered["N_T"].sum(axis=1)
        old_starts = offsets_of(arrays["N_T"].sum(axis=1))[order]
        shifts = old_starts - offsets_of(counts)[:-1]
        events = np.arange(counts.sum()) + shifts.repeat(counts)
        ordered |= {name: arrays[name][events] for name in EVENT_ARRAYS if name in arrays}
    return ordered
