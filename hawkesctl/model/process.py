"""`Process`, the one form of a model that the theory and the methods compute with.

A user can spell a model in many ways. A process always has types, even if only one, and a matrix of
kernels. It always starts at its time 0 with no events, because the past is part of its baselines:

- A history adds the kernels of its events, both listed and counted.
- A stationary start is simulated by a burn-in before the model's time 0. The time before the
  burn-in adds its mean effect.

So there are three kinds of baseline. `immigration` is the user's g0, `inherited` is what the past
adds, and `baselines` is their sum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.composite import sum_of_curves
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve, Tabulated, tabulate
from hawkesctl.curves.derived import Shifted, TailIntegral
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.curves.sums.count_excitation import curve_of_past_counts
from hawkesctl.curves.sums.history_excitation import HistoryExcitation
from hawkesctl.errors import InputError, refusal
from hawkesctl.memo import memoised
from hawkesctl.model.kernels import Kernels
from hawkesctl.model.marks import MarkLaw
from hawkesctl.model.model import (
    Model,
    baselines_of,
    branching_matrix,
    for_each_law,
    kernels_of,
    mark_laws,
    spectral_radius,
    type_names,
)
from hawkesctl.readers.type_matching import type_indices


@dataclass(frozen=True, eq=False)
class Process:
    """A model as a process that starts empty at time 0 and runs to `end`.

    Get one from `process_of`. Its properties are computed when they are first needed, and kept.

    Attributes:
        model: The model as its user gave it.
        burn_in: The length of the burn-in, which is 0 unless the start is stationary. The model's
            time 0 is at this time of the process, and only what follows it is reported.
        kernels: The matrix of kernels, each of whose entries is a multiple of one of its `shapes`.
        marks: The law of each type's marks, or an empty tuple if the model has no marks.
    """

    model: Model
    burn_in: float
    kernels: Kernels
    marks: tuple[MarkLaw, ...]

    @property
    def size(self) -> int:
        """The number of types."""
        return self.kernels.size

    @property
    def end(self) -> float:
        """The time at which the process ends, which is the burn-in plus T."""
        return self.burn_in + self.model.T

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each type."""
        return type_names(self.model)

    @property
    def has_types(self) -> bool:
        """Whether the user listed types, so that the arrays of results have a last axis of them."""
        return isinstance(self.model.g0, tuple)

    @property
    def is_stationary(self) -> bool:
        """Whether the model starts in its steady state."""
        return self.model.start == "stationary"

    # Kernels and offspring

    @cached_property
    def shape_tables(self) -> tuple[Tabulated, ...]:
        """Each of the kernels' shapes, tabulated up to `end`."""
        return tuple(self._tabulate(shape, "kernel") for shape in self.kernels.shapes)

    def shape_integrals(self, t: Floats) -> Floats:
        """Returns the integrals from 0 to times t ≤ `end`, in an array of shape (shapes, t)."""
        integrals = np.empty((len(self.kernels.shapes), len(t)))
        for row, shape in enumerate(self.kernels.shapes):
            terms = shape.exponentials()
            # There may be thousands of shapes, so a closed form is used where it saves a table.
            if terms is not None and (terms.b > 0).all():
                integrals[row] = -np.expm1(-np.outer(t, terms.b)) @ (terms.c / terms.b)
            else:
                integrals[row] = evaluate(self._tabulate(shape, "kernel").integral, t)
        return integrals

    def impacts(self, types: Integers, marks: Floats) -> Floats:
        """Returns the factor on the kernel of each event, given its type's number and its mark."""
        if isinstance(self.model.marks, MarkLaw):
            return self.model.marks.impacts(marks)
        impacts = np.ones(len(marks))
        for type_number, law in enumerate(self.marks):
            has_type = types == type_number
            impacts[has_type] = law.impacts(marks[has_type])
        return impacts

    @cached_property
    def mean_impacts(self) -> Floats:
        """The mean impact of an event of each type, which is 1 without marks."""
        return for_each_law(self.model, lambda law: law.impact_moment(1), otherwise=1.0)

    @cached_property
    def branching_matrix(self) -> Floats:
        """The mean number of children, by [target, source] type. It includes the mean impact."""
        return branching_matrix(self.model)

    @cached_property
    def branching_ratio(self) -> float:
        """The branching matrix's spectral radius. It may be infinite, or NaN if it is not known."""
        return spectral_radius(self.branching_matrix)

    @cached_property
    def truncated_branching_matrix(self) -> Floats:
        """The branching matrix, counting only the children born within `end` of their parent."""
        masses = self.shape_integrals(np.array([self.end]))[:, 0]
        return self.kernels.matrix(masses) * self.mean_impacts

    @cached_property
    def steady_rates(self) -> Floats:
        """Each type's mean intensity in the steady state, (I − branching matrix)⁻¹ g0(0)."""
        initial_baselines = [baseline(0.0) for baseline in baselines_of(self.model)]
        rates = np.linalg.solve(np.eye(self.size) - self.branching_matrix, initial_baselines)
        return np.maximum(rates, 0.0)

    # Baselines

    @cached_property
    def immigration(self) -> tuple[Curve, ...]:
        """Each type's g0 in the time of the process. It holds g0(0) throughout the burn-in."""
        curves = []
        for g0 in baselines_of(self.model):
            if self.burn_in == 0 or isinstance(g0, Constant):
                curves.append(g0)
            else:
                curves.append(Shifted(curve=g0, by=-self.burn_in))
        return tuple(curves)

    @cached_property
    def inherited(self) -> tuple[tuple[Curve, ...], ...]:
        """For each type, the curves that events before time 0 add to its intensity."""
        if not (self.is_stationary or self.model.history):
            return ((),) * self.size
        return tuple(self._inherited_by(target) for target in range(self.size))

    @cached_property
    def baselines(self) -> tuple[Curve, ...]:
        """Each type's intensity as long as no event has happened since time 0."""
        pairs = zip(self.immigration, self.inherited, strict=True)
        return tuple(sum_of_curves([immigration, *inherited]) for immigration, inherited in pairs)

    @cached_property
    def immigration_tables(self) -> tuple[Tabulated, ...]:
        """Each curve of `immigration`, tabulated up to `end`."""
        return tuple(self._tabulate(curve, "g0") for curve in self.immigration)

    @cached_property
    def baseline_tables(self) -> tuple[Tabulated, ...]:
        """Each curve of `baselines`, tabulated up to `end`."""
        # The immigration is tabulated first, so that a fault in g0 is not blamed on the history.
        tables = list(self.immigration_tables)
        key = "start" if self.is_stationary else "history"
        for target, baseline in enumerate(self.baselines):
            if self.inherited[target]:
                tables[target] = self._tabulate(baseline, key)
        return tuple(tables)

    @property
    def is_silent(self) -> bool:
        """Whether no event can ever happen."""
        for g0 in baselines_of(self.model):
            if isinstance(g0, Constant) and g0.value > 0:  # This usual case needs no table.
                return False
        return self.earliest_event_time == self.end

    @cached_property
    def earliest_event_time(self) -> float:
        """The time before which no event can happen. It is `end` if none can happen at all."""
        onsets = []
        for table in self.baseline_tables:
            if table.mass != 0:
                first_nonzero_panel = table.value.coefficients.any(axis=1).argmax()
                onsets.append(table.value.edges[first_nonzero_panel])
        return float(min(onsets, default=self.end))

    # The past

    @cached_property
    def history_types(self) -> Integers:
        """The number of the type of each event in the history."""
        history = self.model.history
        if history.types is None:
            return np.zeros(len(history), np.int64)
        return type_indices(history.types, self.names)

    @cached_property
    def _history_impacts(self) -> Floats:
        marks = self.model.history.marks
        if marks is None:
            return np.ones(len(self.model.history))
        return self.impacts(self.history_types, np.array(marks))

    def _inherited_by(self, target: int) -> tuple[Curve, ...]:
        """Returns what the past adds to one type's intensity, as curves for each kernel shape."""
        kernels = self.kernels
        target_entries = np.flatnonzero(kernels.targets == target)
        shape_numbers = kernels.shape_of[target_entries]
        curves: list[Curve] = []
        for shape_number in np.unique(shape_numbers):
            shape = kernels.shapes[shape_number]
            entries = target_entries[shape_numbers == shape_number]
            scale_by_source = np.bincount(
                kernels.sources[entries], weights=kernels.scales[entries], minlength=self.size
            )
            if self.is_stationary:
                rate = float(scale_by_source @ (self.steady_rates * self.mean_impacts))
                curves.append(TailIntegral(kernel=shape, rate=rate, end=self.end))
                continue
            curves += self.added_by_history(shape, scale_by_source)
        return tuple(curves)

    def added_by_history(self, shape: Curve, scale_by_source: np.ndarray) -> list[Curve]:
        """Returns the curves that the history adds through a shape, given each type's scale."""
        curves: list[Curve] = []
        weights = scale_by_source[self.history_types] * self._history_impacts
        if weights.any():
            acts = weights > 0
            events = self.model.history.times[acts]
            curves.append(HistoryExcitation(kernel=shape, events=events, weights=weights[acts]))
        return curves + self.added_by_counts(shape, scale_by_source)

    def added_by_counts(self, shape: Curve, scale_by_source: np.ndarray) -> list[Curve]:
        """Returns the curve, if there is one, that the history's bins add through one shape."""
        bins = self.model.history.bins
        if bins is None:
            return []
        weights = np.zeros(len(bins.counts))
        for source in np.flatnonzero(scale_by_source):
            counts = bins.counts[:, source]
            if counts.any():  # A type without counts may have an infinite mean impact.
                weights += scale_by_source[source] * self.mean_impacts[source] * counts
        if not weights.any():
            return []
        return [curve_of_past_counts(shape, weights, bins.width, bins.until)]

    def _tabulate(self, curve: Curve, key: str) -> Tabulated:
        """Returns the curve tabulated up to `end`. An error is blamed on the config's `key`."""
        if isinstance(curve, Constant) and self.size > 1:
            return _tabulate_constant(curve.value, self.end)
        try:
            return tabulate(curve, self.end)
        except InputError as error:
            raise refusal(key, str(error)) from None


def _tabulate_constant(value: float, end: float) -> Tabulated:
    """Returns a multiple of the table of 1, so that many types need only one approximation."""
    unit = tabulate(Constant(value=1.0), end)
    return Tabulated(
        value=unit.value._replace(coefficients=value * unit.value.coefficients),
        integral=unit.integral._replace(coefficients=value * unit.integral.coefficients),
        mass=value * end,
    )


def process_of(model: Model, burn_in: float = 0.0) -> Process:
    """Returns the process of a model, with a burn-in of length `burn_in`.

    Equal arguments give the same object, so that what it has computed is used again.
    """
    # The cache would tell a default argument from an explicit one, so it always gets both.
    return _cached_process(model, float(burn_in))


@memoised(32)
def _cached_process(model: Model, burn_in: float) -> Process:
    return Process(model, burn_in, kernels_of(model), mark_laws(model))
