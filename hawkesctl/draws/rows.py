"""`RowModels`: the models of all rows, validated, with an estimate of each one's size."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats, Integers
from hawkesctl.draws.batch import MOST_PAST_CANDIDATES, Batch, SharedFacts
from hawkesctl.draws.keys import error_of_row, require_parameters, row_model
from hawkesctl.draws.parts import Part, take_apart
from hawkesctl.draws.past import Impacts, Past
from hawkesctl.draws.run_cache import RunCache
from hawkesctl.draws.shapes import CurveError, CurveShapes
from hawkesctl.draws.sizes import (
    LARGE_FAMILY,
    BatchSizes,
    burn_in_demands,
    estimate_batch_sizes,
    grid_demands,
)
from hawkesctl.draws.table import Draws
from hawkesctl.errors import InputError
from hawkesctl.memo import memoised
from hawkesctl.model.mark_law import MarkLaw
from hawkesctl.model.model import Model, baselines_of
from hawkesctl.model.process import process_of
from hawkesctl.theory.reference import has_finite_variance
from hawkesctl.theory.sizes import Sizes, estimate_sizes

# All rows are visited in batches of at most this many, and of at most this many pairs of types.
_MOST_ROWS_IN_BATCH = 4096
_MOST_PAIRS_IN_BATCH = 2**20
# Tables count as many if there are more than this for each row.
_FEW_TABLES = 0.1
# Up to this many rows, all of them count as the most demanding.
_FEW_ROWS = 6
# Rows whose rough mean is near the limit on events get an exact one, but at most this many do.
_LARGEST_ROUGH_MEAN = limits.EVENTS_PER_PATH / 10
_MOST_EXACT_MEANS = 8
# Under `max_events`, a path draws at most about this many times as many candidates from its past.
_PAST_CANDIDATES_PER_EVENT = 10
# A model is built in full, so that it can refuse itself, if its branching ratio is above this.
_NEARLY_CRITICAL = 1 - 1e-9
# It stands for the logarithm of a mark of 0, whose impact as a power is then 0 as well.
_LEAST_EXPONENT = -1e4


class ExponentialParameters(NamedTuple):
    """Each row's constant baseline g0, and its kernel c e^(−bt)."""

    g0: Floats
    c: Floats
    b: Floats


class RowModels:
    """A model and its draws. Get one from `row_models`.

    Without draws it has one row, which is the model itself. That serves `max_events`.

    Attributes:
        model: The model before any of its parameters is replaced.
        draws: The draws, or None.
        max_events: The number of events at which a path stops, or None.
        count: The number of rows.
        shared: What all batches of these rows have in common.
        sizes: The estimates for every row, which allow for `max_events`.
        entries: The number of entries of the kernel and the baselines in one model.
        has_many_tables: Whether more than a few rows have a curve of their own to be tabulated.

    Raises:
        InputError: If a key is not one of the model's, or a row is not a model that can be run.
    """

    def __init__(self, model: Model, draws: Draws | None, max_events: int | None) -> None:
        self.model = model
        self.draws = draws
        self.max_events = max_events
        self.count = 1
        if draws is not None:
            require_parameters(model, draws)
            self.count = draws.rows

        parts = take_apart(model, draws)
        impacts_by_part = {part: self._impacts_of(part) for part in dict.fromkeys(parts.laws)}
        impacts = [impacts_by_part[part] for part in parts.laws]
        pasts = _pasts_of(model, impacts)
        self.shared = SharedFacts(model, parts, pasts, impacts, MOST_PAST_CANDIDATES, RunCache())
        self.entries = sum(len(curve.targets) for curve in (*parts.kernels, *parts.baselines))
        self.has_many_tables = False
        self.sizes = self._validated_sizes()

    def stopped_sooner(self, max_events: int) -> "RowModels":
        """Returns the same rows with a lower `max_events`."""
        rows = copy(self)
        rows.max_events = max_events
        rows.sizes = self.sizes._replace(means=np.minimum(self.sizes.means, max_events))
        most_candidates = min(MOST_PAST_CANDIDATES, _PAST_CANDIDATES_PER_EVENT * max_events)
        rows.shared = self.shared._replace(most_past_candidates=most_candidates)
        return rows

    def model_of(self, row: int) -> Model:
        """Returns one row's model on its own."""
        return self.model if self.draws is None else row_model(self.model, self.draws, row)

    @contextmanager
    def naming(self, row: int) -> Iterator[None]:
        """Makes any refusal of one row's model name that row."""
        try:
            yield
        except InputError as error:
            if self.draws is None or error.key == "draws":
                raise
            raise error_of_row(str(error), self.draws, row, error.key or "") from None

    def average_sizes(self, paths: int, burn_in: float) -> Sizes:
        """Returns the sizes of an average path, in a run of so many."""
        sizes = BatchSizes._make(column[:paths] for column in self.sizes)
        variances = sizes.means * np.minimum(sizes.families, np.maximum(sizes.means, 1.0)) ** 2
        if self.max_events is not None:
            variances = np.minimum(variances, sizes.means * self.max_events)
        mean = float(sizes.means.mean())
        in_burn_in = burn_in * float(sizes.burn_in_rates.mean())
        return Sizes(mean, float(variances.mean() + sizes.means.var()), mean + in_burn_in)

    @cached_property
    def branching_ratios(self) -> Floats:
        """Each row's branching ratio. It may be infinite, or NaN if it is not known."""
        return np.concatenate([_branching_ratios(batch) for batch in self._batches()])

    @cached_property
    def exponential_parameters(self) -> ExponentialParameters | None:
        """The rows' parameters, if each has only those and starts empty with one type."""
        model = self.model
        parts = self.shared.parts
        if len(baselines_of(model)) > 1 or model.marks or model.history or model.start != "empty":
            return None
        if len(parts.baselines) != 1 or len(parts.kernels) != 1:
            return None
        rows = np.arange(self.count)
        formulas = []
        for scaled in (*parts.baselines, *parts.kernels):
            found = scaled.curve.formula(rows, model.T)
            if found is None or not (found[0].is_exponential and found[1].all()):
                return None
            formulas.append(found[0]._replace(c=found[0].c * scaled.scales_of(rows)[:, 0]))
        baseline, kernel = formulas
        return None if baseline.b.any() else ExponentialParameters(baseline.c, kernel.c, kernel.b)

    @cached_property
    def most_demanding_of_a_grid(self) -> tuple[int, ...]:
        """A few rows, of which one is likely to need the finest grid."""
        return self._highest(grid_demands)

    @cached_property
    def most_demanding_of_a_burn_in(self) -> tuple[int, ...]:
        """A few rows, of which one is likely to need the longest burn-in, if there is one."""
        if self.model.start != "stationary":
            return ()
        return self._highest(burn_in_demands)

    def _highest(self, scores_of: Callable[[Batch, BatchSizes], Floats]) -> tuple[int, ...]:
        """Returns the rows that have the highest of each score."""
        if self.count <= _FEW_ROWS:
            return tuple(range(self.count))
        scores = []
        for batch in self._batches():
            sizes = BatchSizes._make(column[batch.rows] for column in self.sizes)
            scores.append(scores_of(batch, sizes))
        return tuple(np.unique(np.concatenate(scores).argmax(axis=0)).tolist())

    def _batches(self, rows: Integers | None = None) -> Iterator[Batch]:
        """Yields some rows, or all of them, in batches."""
        if rows is None:
            rows = np.arange(self.count)
        size = len(baselines_of(self.model))
        stride = max(min(_MOST_ROWS_IN_BATCH, _MOST_PAIRS_IN_BATCH // size**2), 1)
        for start in range(0, len(rows), stride):
            yield Batch(self.shared, rows[start : start + stride])

    # Validation

    def _impacts_of(self, part: Part) -> Impacts:
        """Validates a law of marks in every row, and returns its impacts."""
        distinct_rows, groups = part.distinct(np.arange(self.count))
        past_marks = self._extreme_past_marks(part.key)
        reference_law = _given_law(self.model, part.key)
        columns = np.empty((len(Impacts._fields), len(distinct_rows)))
        for group in np.argsort(distinct_rows).tolist():
            row = int(distinct_rows[group])
            law = part.build(row)
            low, high = law.support()
            if any(not low <= mark <= high for mark in past_marks):
                self.model_of(row)  # It refuses its history.
            if self.max_events is None and not has_finite_variance(law):
                with self.naming(row):
                    estimate_sizes(process_of(self.model_of(row)))  # It refuses the impact.
            columns[:, group] = _impact_parameters(law, reference_law)
        return Impacts._make(columns[:, groups])

    def _extreme_past_marks(self, key: str) -> list[float]:
        """Returns the least and the greatest mark of the past events whose law is at this key."""
        if self.model.history.marks is None:
            return []
        marks = np.array(self.model.history.marks)
        if key != "marks":
            marks = marks[process_of(self.model).history_types == int(key.removeprefix("marks."))]
        return [marks.min(), marks.max()] if len(marks) else []

    def _validated_sizes(self) -> BatchSizes:
        """Builds every row's curves, which validates them, and returns the rows' sizes."""
        by_batch = []
        for batch in self._batches():
            if self.model.start == "stationary":
                self._require_steady_states(batch)
            try:
                by_batch.append(estimate_batch_sizes(batch))
            except CurveError as error:
                with self.naming(int(batch.rows[error.model])):
                    raise
            terms = (*batch.kernels, *batch.baselines)
            tabulated = [term.shapes for term in terms if isinstance(term.shapes, CurveShapes)]
            if sum(len(shapes.curves) - 1 for shapes in tabulated) > _FEW_TABLES * len(batch):
                self.has_many_tables = True
        sizes = BatchSizes._make(map(np.concatenate, zip(*by_batch, strict=True)))
        for batch in self._batches(np.flatnonzero(sizes.families > LARGE_FAMILY)):
            closer_sizes = estimate_batch_sizes(batch, has_large_families=True)
            sizes.means[batch.rows] = closer_sizes.means
            sizes.families[batch.rows] = closer_sizes.families
        if self.max_events is None:
            return sizes._replace(means=self._with_exact_large_means(sizes.means))
        return sizes._replace(means=np.fmin(sizes.means, self.max_events))

    def _require_steady_states(self, batch: Batch) -> None:
        is_steady = _branching_ratios(batch) < _NEARLY_CRITICAL
        is_steady &= np.isfinite(batch.initial_baselines).all(axis=1)
        for row in batch.rows[~is_steady].tolist():
            self.model_of(row)

    def _with_exact_large_means(self, means: Floats) -> Floats:
        """Refuses a row with too many events, and lowers the rough means that suggested as much."""
        large_rows = np.flatnonzero(~(means < _LARGEST_ROUGH_MEAN))
        if len(large_rows) == 0:
            return means
        exact_means = []
        for row in large_rows[np.argsort(-means[large_rows])][:_MOST_EXACT_MEANS].tolist():
            with self.naming(row):
                exact_means.append(estimate_sizes(process_of(self.model_of(row))).mean)
        means = means.copy()
        means[large_rows] = max(exact_means)
        return means


@memoised(4)
def row_models(model: Model, draws: Draws | None, max_events: int | None) -> RowModels:
    """Returns the validated rows. Equal arguments give the same object."""
    if max_events is None or max_events == limits.EVENTS_UNTIL_STOP:
        return RowModels(model, draws, max_events)
    # A forecast needs the rows' sizes to choose its max_events, and so they are validated only
    # once.
    return row_models(model, draws, limits.EVENTS_UNTIL_STOP).stopped_sooner(max_events)


def _branching_ratios(batch: Batch) -> Floats:
    matrices = batch.branching_matrices(lambda shapes: shapes.masses())
    ratios = matrices.max(axis=(1, 2))
    is_finite = np.isfinite(ratios)
    if batch.size > 1 and is_finite.any():
        ratios[is_finite] = np.abs(np.linalg.eigvals(matrices[is_finite])).max(axis=1)
    return ratios


def _given_law(model: Model, key: str) -> MarkLaw:
    """Returns the model's own law at the key "marks", or at a key such as "marks.1"."""
    if isinstance(model.marks, tuple):
        return model.marks[int(key.removeprefix("marks."))]
    assert model.marks is not None
    return model.marks


def _impact_parameters(law: MarkLaw, reference_law: MarkLaw) -> tuple[float, float, float]:
    """Returns a law's entry of `Impacts`, for exponents that were computed under another law."""
    if law.impact is None:
        return 0.0, 0.0, 1.0
    any_mark = np.ones(1)
    shift = law.impact_exponents(any_mark) - reference_law.impact_exponents(any_mark)
    mean = law.impact_moment(1)
    return law.impact.alpha, float(shift[0]), mean if math.isfinite(mean) else math.inf


def _pasts_of(model: Model, impacts: list[Impacts]) -> dict[int, Past]:
    """Returns the history of each type that has one."""
    history = model.history
    if not history:
        return {}
    process = process_of(model)
    pasts = {}
    for source in range(process.size):
        events: Integers = np.flatnonzero(process.history_types == source)[::-1]
        exponents = np.zeros(len(events))
        largest_alpha = 0.0
        if process.marks and process.marks[source].impact is not None and len(events):
            marks = np.array(history.marks)[events]
            exponents = np.maximum(process.marks[source].impact_exponents(marks), _LEAST_EXPONENT)
            largest_alpha = float(np.abs(impacts[source].alphas).max())
        bin_edges = bin_counts = np.empty(0)
        if history.bins is not None:
            bin_edges = -history.bins.edges[::-1]
            bin_counts = history.bins.counts[::-1, source].astype(float)
        past = Past(-history.times[events], exponents, largest_alpha, bin_edges, bin_counts)
        if past.groups:
            pasts[source] = past
    return pasts
