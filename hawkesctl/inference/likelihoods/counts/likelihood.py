"""The likelihood of counts in bins of one width.

It is the sum over the watched bins of log P(N | the bins before), which `bin_probabilities.py`
gives. Its cost depends on the bins, and not on the events in them. It is an approximation, since
it puts each event anywhere in its bin with equal chance, and `approximation` measures what
that does to the estimates.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.data import past
from hawkesctl.inference.data.bin_sums import kernel_weights
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.simulated_counts import simulate_like
from hawkesctl.inference.diagnostics.count_result import CountCheckResult
from hawkesctl.inference.diagnostics.count_test import count_test
from hawkesctl.inference.diagnostics.recording import recording_warnings
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.counts.coefficients import best_coefficients
from hawkesctl.inference.likelihoods.counts.columns import BinColumns
from hawkesctl.inference.likelihoods.counts.sums import BinColumn, ColumnSum
from hawkesctl.inference.likelihoods.linear_form import FormAt
from hawkesctl.inference.likelihoods.marks import MarkFit
from hawkesctl.inference.likelihoods.protocol import (
    Approximation,
    DataWarnings,
    Evaluation,
    JointObjective,
    Likelihood,
)
from hawkesctl.inference.likelihoods.stationary import (
    linear_forms,
    stationary_objective,
    unseen_past_warnings,
)
from hawkesctl.inference.parameters.coordinates import TimeScales
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.model import Model, kernels_of, spectral_radius

# The shortest time scale at which to start a curve, as a share of a bin. All faster kernels put
# nearly all the children in their parent's bin, and so look alike.
_SHORTEST_START = 0.2

# The bias grows as the square of the kernel's largest weight, and in standard errors as the root of
# the number of occupied bins. The factor was 0.1 for exponentials and up to 0.25 for gamma kernels.
_BIAS_PER_SQUARED_WEIGHT = 0.25


class CountLikelihood(Likelihood):
    """The likelihood of counts. `setup.likelihood_of` makes one from a user's input.

    Args:
        space: The parameters.
        records: The counts.
        mark_fits: The fit of each of the space's laws of marks, which have no impact.
        notes: What was done to the data and to the config.
        seed: The random seed of `check`.
    """

    def __init__(
        self,
        space: ParameterSpace,
        records: CountRecords,
        mark_fits: Sequence[MarkFit] = (),
        notes: Sequence[str] = (),
        seed: int = 0,
    ) -> None:
        self.space = space
        self.event_count = records.event_count
        self.effective_events = int(np.count_nonzero(records.occupied))
        self.bin_width = records.width
        self.mark_fits = mark_fits
        self.notes = notes
        self._records = records
        self._seed = seed

    @cached_property
    def columns(self) -> BinColumns:
        """The columns in the bins, which are what takes time and memory."""
        return BinColumns(self.space, self._records)

    def release_memory(self) -> None:
        vars(self).pop("columns", None)

    def profile(
        self, coordinates: Floats, guess: Floats | None, *, derivatives: bool
    ) -> Evaluation | None:
        """See `Objective.profile`. A stationary start is treated as an empty one here."""
        design = self.space.design
        if guess is None:
            guess = np.where(design.is_free, np.nan, design.fixed_coefficients)
        with np.errstate(all="ignore"):
            try:
                values = self.columns.at(coordinates, derivatives=derivatives)
            except (ValueError, ArithmeticError):
                return None
            integrals = np.array([column.integral[0] for column in values])
            scales = integrals / np.maximum(self._records.counts_by_type, 1.0)[design.targets]
            best = best_coefficients(
                self._sum_of(values),
                scales,
                design.targets,
                design.is_free,
                guess,
                precise=derivatives,
            )
            if best is None:
                return None
            coefficients, value = best
            if not derivatives:
                return Evaluation(coefficients, coordinates, value + self.columns.constant, None)
            joint = self.columns.log_likelihood(design.columns, values, coefficients)
        if not np.isfinite(joint.hessian).all():
            return None
        return Evaluation(coefficients, coordinates, joint.value, joint)

    def _sum_of(self, values: Sequence[BinColumn]) -> ColumnSum:
        targets = self.space.design.targets.tolist()
        return ColumnSum(self.columns.occupied_counts, targets, values)

    def start_range(self) -> TimeScales:
        return TimeScales(_SHORTEST_START * self._records.width, self._records.window.end)

    def histogram(self, bins: int, target: int) -> Floats:
        """Returns the counts in other bins. What was not watched gets the mean count."""
        records = self._records
        mean = records.counts_by_type[target] / np.count_nonzero(records.watched)
        return self._in_equal_bins(np.where(records.watched, records.counts[target], mean), bins)

    def residuals(self, point: Evaluation, bins: int, target: int) -> Floats | None:
        records = self._records
        if len(records.first_bins) > 1:
            return None  # Nearly all of the bins would lie between the stretches of a sample.
        with np.errstate(all="ignore"):
            values = self.columns.at(point.coordinates, derivatives=False)
            _, slopes = self._sum_of(values).by_coefficients(point.coefficients)
        by_bin = np.where(records.watched, -1.0, 0.0)
        by_bin[records.occupied] = slopes.by_inherited[target]
        return self._in_equal_bins(by_bin, bins)

    def _in_equal_bins(self, values: Floats, bins: int) -> Floats:
        """Adds up values over the records, and shares them out among equal bins of [0, T]."""
        records = self._records
        numbers = np.broadcast_to(records.bin_numbers, values.shape)
        totals = np.bincount(numbers[numbers >= 0], values[numbers >= 0])
        old_edges = records.width * np.arange(len(totals) + 1)
        new_edges = np.linspace(0.0, records.window.end, bins + 1)
        return np.diff(np.interp(new_edges, old_edges, np.append(0.0, np.cumsum(totals))))

    def subset(self, event_count: int) -> "CountLikelihood":
        """Returns the likelihood of stretches from all over the records."""
        return CountLikelihood(self.space, self._records.sample(event_count))

    def joint_objective(self, near: Evaluation) -> JointObjective | None:
        return stationary_objective(self.space, self.columns, near)

    def approximation(self, model: Model, point: Evaluation) -> Approximation | None:
        kernels = kernels_of(model)
        largest = [kernel_weights(shape, self._records).max() for shape in kernels.shapes]
        largest_weight = spectral_radius(kernels.matrix(largest))
        if largest_weight == 0:  # Poisson counts have their exact likelihood
            return None
        rough_bias = _BIAS_PER_SQUARED_WEIGHT * largest_weight**2 * math.sqrt(self.effective_events)
        return Approximation(self._simulated_derivatives(model, point), rough_bias)

    def _simulated_derivatives(self, model: Model, point: Evaluation) -> Derivatives | None:
        records = simulate_like(model, self._records)
        if records is None:
            return None
        simulated = CountLikelihood(self.space, records)
        joint = simulated.joint_objective(point)
        if joint is not None:
            evaluation = joint.evaluate(point.coefficients, point.coordinates)
            return None if evaluation is None else evaluation.derivatives
        with np.errstate(all="ignore"):
            values = simulated.columns.at(point.coordinates, derivatives=True)
            columns = self.space.design.columns
            return simulated.columns.log_likelihood(columns, values, point.coefficients)

    def linear_forms(self, near: Evaluation) -> FormAt:
        return linear_forms(self.space, self.columns, near)

    def check(self, model: Model) -> CountCheckResult:
        return count_test(model, self._records, self._seed)

    def past_at_start(self, model: Model) -> past.Past:
        return past.counts_before_start(model, self._records)

    def past_at_end(self, model: Model) -> past.Past:
        return past.counts_at_end(model, self._records, self.space.base_model.history)

    def data_warnings(self, model: Model) -> DataWarnings:
        records = self._records
        biased = unseen_past_warnings(model, records)
        messages = [*recording_warnings(model, records), *records.warnings, *biased]
        return DataWarnings(list(dict.fromkeys(messages)), is_biased=bool(biased))

    def observed_marks(self) -> Floats | None:
        events = self._records.events
        if events is None or events.marks is None:
            return None
        return events.marks[events.counted]
