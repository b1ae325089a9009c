"""Accumulates the intensity and the compensator of paths that have different models, or stop."""

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers
from hawkesctl.draws.batch import Batch, OwnShapes, Term
from hawkesctl.methods.base import Request
from hawkesctl.methods.exact.batched.kernel_sums import sums_on_grid
from hawkesctl.methods.exact.chunks import Chunk
from hawkesctl.methods.exact.kernel_sums import INTEGRAL, VALUE, WeightedEvents


class BatchIntensityAccumulator:
    """The running sums from which one block gets its intensity, Λ and Λ_T.

    Each path has an *end*, which is the time at which it stopped, or else T. Λ_T is summed up to
    there. The arrays on the grid are summed as if no path stopped, and are cut at the ends last.
    """

    def __init__(
        self, request: Request, batch: Batch, model_of_path: Integers, max_events: int | None
    ) -> None:
        self._request = request
        self._batch = batch
        self._model_of_path = model_of_path
        self._max_events = max_events
        paths = len(model_of_path)
        self._ends = np.full(paths, request.model.T)
        self._is_stopped = np.zeros(paths, bool)
        self._totals = np.zeros((paths, batch.size))

        self._grid = np.linspace(0.0, request.model.T, request.steps + 1)
        names = {VALUE: "intensity", INTEGRAL: "Lambda"}
        self._quantities = [quantity for quantity in names if request.saves(names[quantity])]
        self._sums = np.zeros((len(self._quantities), paths, batch.size, len(self._grid)))

    def add(self, chunk: Chunk) -> None:
        """Adds events whose owners are their paths. A path that stops must come in one chunk."""
        if len(chunk.times) == 0:
            return
        if self._max_events is not None:
            self._find_stops(chunk)
        for term in self._batch.kernels:
            sources, source_of_entry = np.unique(term.sources, return_inverse=True)
            events = self._events_of(chunk, sources)
            if len(events.times) == 0:
                continue
            scales = term.scales[self._model_of_path]
            totals = self._integrals_to_ends(term, events, len(sources))
            _add_to_targets(totals, source_of_entry, term.targets, scales, self._totals)
            if self._quantities:
                model_of_row = self._model_of_path.repeat(len(sources))
                burn_in = self._batch.burn_in
                sums = sums_on_grid(
                    term.shapes, model_of_row, events, self._grid, self._quantities, burn_in
                )
                for by_row, by_target in zip(sums, self._sums, strict=True):
                    _add_to_targets(by_row, source_of_entry, term.targets, scales, by_target)

    def _find_stops(self, chunk: Chunk) -> None:
        """Notes the paths that reach `max_events`, whose events come in order of path and time."""
        paths = len(self._ends)
        counts = np.bincount(chunk.owners[chunk.times >= 0], minlength=paths)
        stopped = np.flatnonzero(counts == self._max_events)
        last_events = np.searchsorted(chunk.owners, stopped, side="right") - 1
        self._ends[stopped] = chunk.times[last_events]
        self._is_stopped[stopped] = True

    def _events_of(self, chunk: Chunk, sources: Integers) -> WeightedEvents:
        """Returns the events of some types, with a row for each of those types in each path."""
        weights = chunk.impacts if len(chunk.impacts) else np.ones(len(chunk.times))
        row_count = len(self._ends) * len(sources)
        if self._batch.size == 1:
            return WeightedEvents(chunk.times, weights, chunk.owners, row_count)
        index_of_type = np.full(self._batch.size, -1)
        index_of_type[sources] = np.arange(len(sources))
        indices = index_of_type[chunk.types]
        is_kept = indices >= 0
        rows = (chunk.owners[is_kept] * len(sources) + indices[is_kept]).astype(np.uint32)
        return WeightedEvents(chunk.times[is_kept], weights[is_kept], rows, row_count)

    def _integrals_to_ends(
        self, term: Term[OwnShapes], events: WeightedEvents, rows_per_path: int
    ) -> Floats:
        """Returns, for each row, the mass of its events' kernels from time 0 to its path's end."""
        rows = events.rows.astype(np.intp)
        paths = rows if rows_per_path == 1 else rows // rows_per_path
        models = self._model_of_path[paths]
        masses = term.shapes.integrals(models, self._ends[paths] - events.times)
        if self._batch.burn_in:
            masses -= term.shapes.integrals(models, np.maximum(-events.times, 0.0))
        return np.bincount(rows, masses * events.weights, events.row_count).astype(float)

    def finish(self) -> Arrays:
        """Returns those of the intensity, Λ and Λ_T that are saved. Λ always brings Λ_T."""
        batch = self._batch
        at_end = self._baselines(INTEGRAL, batch.models, self._grid[None, -1:])
        baseline_totals = at_end[self._model_of_path, :, 0]
        stopped = np.flatnonzero(self._is_stopped)
        if len(stopped):
            stops = self._ends[stopped, None]
            at_stops = self._baselines(INTEGRAL, self._model_of_path[stopped], stops)
            baseline_totals[stopped] = at_stops[..., 0]
        totals = self._totals + baseline_totals

        arrays: Arrays = {"Lambda_T": totals.ravel()}
        is_over = (self._grid >= self._ends[:, None])[:, None]
        for quantity, sums in zip(self._quantities, self._sums, strict=True):
            sums += self._baselines(quantity, batch.models, self._grid[None])[self._model_of_path]
            if quantity == VALUE:
                sums[stopped] = np.where(is_over[stopped], 0.0, sums[stopped])
                arrays["intensity"] = sums.reshape(-1, len(self._grid))
            else:
                # Where the compensator is flat, rounding must not make it decrease.
                rising = np.minimum(np.maximum.accumulate(sums, axis=2), totals[..., None])
                compensators = np.where(is_over, totals[..., None], rising)
                arrays["Lambda"] = compensators.reshape(-1, len(self._grid))
        return arrays

    def _baselines(self, quantity: int, models: Integers, times: Floats) -> Floats:
        """Returns a quantity of g0 and the past, in the shape (models, types, times).

        `times` has a row for each of the models, or one row for all.
        """
        batch = self._batch
        sums = np.zeros((len(models), batch.size, times.shape[1]))
        clocks = [(term, 0.0) for term in batch.baselines]
        for term, origin in [*clocks, *((term, batch.burn_in) for term in batch.inherited)]:
            if quantity == VALUE:
                curves = term.shapes.values(models[:, None], origin + times)
            else:
                curves = term.shapes.integrals(models[:, None], origin + times)
                if origin:
                    curves -= term.shapes.integrals(models[:, None], np.array(origin))
            one_source = np.zeros_like(term.targets)
            _add_to_targets(curves, one_source, term.targets, term.scales[models], sums)
        return sums


def _add_to_targets(
    by_row: Floats, source_of_entry: Integers, targets: Integers, scales: Floats, sums: Floats
) -> None:
    """Adds each entry's scale times its source's row to its target's sums.

    Args:
        by_row: A row for each source of each path. It may have a further axis of points.
        source_of_entry: Each entry's source, as an index among a path's rows.
        targets: Each entry's target type.
        scales: The scales, with shape (paths, entries).
        sums: The sums, with shape (paths, types) and any axis of points.
    """
    by_source = np.maximum(by_row, 0.0).reshape(len(sums), -1, *sums.shape[2:])
    for entry, target in enumerate(targets.tolist()):
        factors = scales[:, entry].reshape(-1, *[1] * (sums.ndim - 2))
        # A curve that a model does not have may be infinite at 0.
        with np.errstate(invalid="ignore"):
            terms = factors * by_source[:, source_of_entry[entry]]
        sums[:, target] += np.where(factors > 0, terms, 0.0)
