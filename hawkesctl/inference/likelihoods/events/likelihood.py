"""The likelihood of exact event times and types, given their marks.

It is the sum over the types of

    Σ log λ(τ) − Λ(T),

where τ runs over the type's events, λ is its intensity just before τ, and Λ is its compensator.
Both are linear in the coefficients, so for fixed coordinates the log-likelihood is concave in
them, and each type's coefficients can be maximised separately.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.data import past
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.stretches import sample_stretches
from hawkesctl.inference.diagnostics.result import CheckResult
from hawkesctl.inference.diagnostics.time_change import time_change_test
from hawkesctl.inference.likelihoods.events.coefficients import BestCoefficients, best_coefficients
from hawkesctl.inference.likelihoods.events.columns import EventColumns
from hawkesctl.inference.likelihoods.events.derivatives import ColumnValues
from hawkesctl.inference.likelihoods.events.warnings import warn_of_events
from hawkesctl.inference.likelihoods.linear_form import FormAt
from hawkesctl.inference.likelihoods.marks import MarkFit
from hawkesctl.inference.likelihoods.protocol import (
    DataWarnings,
    Evaluation,
    JointObjective,
    Likelihood,
)
from hawkesctl.inference.likelihoods.stationary import linear_forms, stationary_objective
from hawkesctl.inference.parameters.coordinates import TimeScales
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.model import Model

# The shortest time scale at which to start a curve is this quantile of a sample of the gaps.
_SHORT_GAP_LEVEL = 0.01
_GAPS_SAMPLED = 30_000


class EventLikelihood(Likelihood):
    """The likelihood of event times. `setup.likelihood_of` makes one from a user's input.

    Args:
        space: The parameters.
        observed: The user's events.
        records: The same, with the config's history added to each record.
        mark_fits: The fit of each of the space's laws of marks.
        notes: What was done to the events and to the config.
    """

    def __init__(
        self,
        space: ParameterSpace,
        observed: EventRecords,
        records: EventRecords,
        mark_fits: Sequence[MarkFit] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self.space = space
        self.event_count = int(np.count_nonzero(records.counted))
        self.effective_events = self.event_count
        self.mark_fits = mark_fits
        self.notes = notes
        self._observed = observed
        self._records = records
        self._columns_by_target: list[list[int]] = [[] for _ in range(space.template.type_count)]
        for index, column in enumerate(space.design.columns):
            self._columns_by_target[column.target].append(index)
        # By target and by whether it is precise: the columns' revision, and the solution for it.
        self._solutions: dict[tuple[int, bool], tuple[int, BestCoefficients]] = {}

    @cached_property
    def columns(self) -> EventColumns:
        """The columns at the events, which are what takes time and memory."""
        return EventColumns(self.space, self._records)

    def release_memory(self) -> None:
        vars(self).pop("columns", None)
        self._solutions.clear()

    def profile(
        self, coordinates: Floats, guess: Floats | None, *, derivatives: bool
    ) -> Evaluation | None:
        """See `Objective.profile`. A stationary start is treated as an empty one here."""
        design = self.space.design
        if guess is None:
            coefficients = np.where(design.is_free, np.nan, design.fixed_coefficients)
        else:
            coefficients = guess.copy()

        with np.errstate(all="ignore"):
            try:
                values = self.columns.at(coordinates, derivatives=derivatives)
            except (ValueError, ArithmeticError):
                return None
            log_likelihood = 0.0
            for target, columns in enumerate(self._columns_by_target):
                best = self._solve_type(target, values, coefficients[columns], precise=derivatives)
                coefficients[columns] = best.coefficients
                log_likelihood += best.log_likelihood
            if not math.isfinite(log_likelihood):
                return None
            if not derivatives:
                return Evaluation(coefficients, coordinates, log_likelihood, None)
            joint = self.columns.log_likelihood(design.columns, values, coefficients)
        if not np.isfinite(joint.hessian).all():
            return None
        return Evaluation(coefficients, coordinates, joint.value, joint)

    def _solve_type(
        self, target: int, values: Sequence[ColumnValues], guess: Floats, *, precise: bool
    ) -> BestCoefficients:
        """Maximises over one type's coefficients, unless none of its columns has changed."""
        columns = self._columns_by_target[target]
        if not columns:  # its intensity is 0
            has_events = len(self.columns.targets[target].times) > 0
            return BestCoefficients(guess, -math.inf if has_events else 0.0)
        revision = self.columns.revisions[target]
        solved = self._solutions.get((target, precise))
        if solved is not None and solved[0] == revision:
            return solved[1]
        best = best_coefficients(
            at_events=[values[index].at_events[0] for index in columns],
            integrals=np.array([values[index].integral[0] for index in columns]),
            is_free=self.space.design.is_free[columns],
            guess=guess,
            precise=precise,
        )
        self._solutions[target, precise] = revision, best
        return best

    def independent_blocks(self) -> Sequence[Sequence[int]]:
        return self._columns_by_target

    def start_range(self) -> TimeScales:
        times = self._records.series.times
        stride = len(times) // _GAPS_SAMPLED + 1
        gaps = times[1::stride] - times[:-1:stride]
        gaps = gaps[gaps > 0]
        short_gap = float(np.quantile(gaps, _SHORT_GAP_LEVEL)) if len(gaps) else math.inf
        return TimeScales(short_gap, self._records.window.end)

    def histogram(self, bins: int, target: int) -> Integers:
        times = self.columns.targets[target].times
        return np.histogram(times, bins, (0.0, self._records.window.end))[0]

    def residuals(self, point: Evaluation, bins: int, target: int) -> Floats | None:
        """Returns the sum of 1 / λ over each bin's events, less the bin's observed time."""
        if self._records.multiplicities is not None:
            return None  # Nearly all of the bins would lie between the stretches of a sample.
        times = self.columns.targets[target].times
        with np.errstate(all="ignore"):
            values = self.columns.at(point.coordinates, derivatives=False)
        intensity = np.zeros(len(times))
        for index in self._columns_by_target[target]:
            intensity += point.coefficients[index] * values[index].at_events[0]
        window = self._records.window
        sums, edges = np.histogram(times, bins, (0.0, window.end), weights=1 / intensity)
        return sums - np.diff(window.watched_up_to(edges, self._records.record_count))

    def subset(self, event_count: int) -> "EventLikelihood":
        """Returns the likelihood of stretches from all over the records."""
        sample = sample_stretches(self._records, event_count)
        return EventLikelihood(self.space, sample, sample)

    def joint_objective(self, near: Evaluation) -> JointObjective | None:
        return stationary_objective(self.space, self.columns, near)

    def linear_forms(self, near: Evaluation) -> FormAt:
        return linear_forms(self.space, self.columns, near)

    def check(self, model: Model) -> CheckResult:
        return time_change_test(model, self._observed)

    def past_at_start(self, model: Model) -> past.Past:
        return past.past_at_start(model, self._records)

    def past_at_end(self, model: Model) -> past.Past:
        return past.past_at_end(model, self._records)

    def data_warnings(self, model: Model) -> DataWarnings:
        return warn_of_events(self._observed, model, self.space.design.time_scales.shortest)

    def observed_marks(self) -> Floats | None:
        marks = self._observed.marks
        return None if marks is None else marks[self._observed.counted]
