"""A model's exact moments and laws at T, as runs and plots use them. They are computed once."""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError, refusal
from hawkesctl.memo import memoised
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.count_law import CountLaw
from hawkesctl.theory.inversion import CountLaws
from hawkesctl.theory.mark_expectation import mark_moments
from hawkesctl.theory.means import expected_counts
from hawkesctl.theory.mesh import Explosion
from hawkesctl.theory.quantities import Quantities, single_direction
from hawkesctl.theory.reference import (
    MOST_TYPES_FOR_LAWS,
    MOST_TYPES_FOR_VARIANCES,
    final_quantities,
    reference_process,
    require_finite_variance,
)
from hawkesctl.theory.riccati import Riccati

MOMENTS_TOLERANCE = 1e-8  # This is far below the sampling noise of any run.
_ROUGH_TOLERANCE = 1e-5  # If the solver cannot reach this, a run warns of its exact values.

# These are enough for a distance or a quantile. `exact_law` asks for more.
_LAW_SOLVER_TOLERANCE = 1e-6
_CDF_TOLERANCE = 1e-7
_FFT_POINTS = 2**14

# The square of mean / standard deviation, past which a law counts as concentrated.
_CONCENTRATED = 1e4

# The cost of a law is reckoned as types × kernel shapes, times a factor for a stationary start.
# Past the limit, it would take minutes.
_MOST_LAW_COST = 2_000
_STATIONARY_COST_FACTOR = 10


class MarkSum(NamedTuple):
    """The mean and variance of S_T, the sum of the marks of all types. Either may be infinite."""

    mean: float
    variance: float


class Totals(NamedTuple):
    """A model's exact moments at T. Those that cost too much to compute are NaN or None.

    Attributes:
        mean: The mean of N_T, summed over the types.
        variance: Its variance.
        variance_Lambda: The variance of Λ_T, summed over the types.
        means: The mean of each type's N_T.
        covariance: The covariance matrix of the types' N_T.
        marks: The moments of S_T, or None for a model without marks.
        notes: What the user should be told about values that were not computed.
        reached_tolerance: The tolerance that the solver met.
    """

    mean: float
    variance: float
    variance_Lambda: float
    means: Floats
    covariance: Floats | None
    marks: MarkSum | None
    notes: tuple[str, ...]
    reached_tolerance: float

    @property
    def is_concentrated(self) -> bool:
        """Whether N_T is so narrow beside its mean that a small relative error shifts its law."""
        return self.mean**2 > _CONCENTRATED * self.variance

    @property
    def is_rough(self) -> bool:
        """Whether the kernel has too many sharp features for exact values to be trusted."""
        return self.reached_tolerance > _ROUGH_TOLERANCE


@memoised(32)
def exact_moments(model: Model) -> Totals:
    """Returns `solve_moments` at the usual tolerance, and remembers the result."""
    return solve_moments(model, MOMENTS_TOLERANCE)


def exact_means(model: Model) -> Totals:
    """Returns the means alone, which for many types cost far less than `exact_moments`."""
    return _solve_means(process_of(model), MOMENTS_TOLERANCE)


def solve_moments(model: Model, tolerance: float) -> Totals:
    """Computes the model's moments at T.

    Raises:
        InputError: If an impact has no finite variance, or a path is expected to have more events
            than can be counted.
    """
    require_finite_variance(model)
    process = process_of(model)
    try:
        if process.size <= MOST_TYPES_FOR_VARIANCES:
            totals = _solve_means_and_variances(reference_process(model), tolerance)
        else:
            note = _many_types_note(process, "means", "Variances", MOST_TYPES_FOR_VARIANCES)
            totals = _solve_means(process, tolerance)._replace(notes=(note,))
    except Explosion:
        raise _too_many_events(process, "astronomical") from None
    if totals.mean <= limits.EVENTS_PER_PATH:
        return totals
    raise _too_many_events(process, f"about {totals.mean:.2g}")


def _too_many_events(process: Process, how_many: str) -> InputError:
    """Returns the error for an explosive model, which names the impact if that may be the cause."""
    message = f"the expected number of events on one path is {how_many}"
    is_supercritical = process.branching_ratio > 1
    if is_supercritical:
        message += f", as the branching ratio is {process.branching_ratio:.3g}"
    limit = f"The limit is {limits.EVENTS_PER_PATH:.0e}."

    if is_supercritical and any(law.impact for law in process.marks):
        key = "marks" if isinstance(process.model.marks, tuple) else "marks.impact"
        cure = "Cap the marks with max, or use a lower alpha, a weaker kernel or a shorter T."
        return refusal(key, f"{message} with the mean impact. {limit}\n{cure}")
    return refusal("T", f"{message}. {limit}\nUse a shorter T, a weaker kernel or a lower g0.")


def _solve_means_and_variances(process: Process, tolerance: float) -> Totals:
    """Computes all of `Totals` from the Riccati equation."""
    solver = Riccati(process, tolerance)
    total = single_direction(process.size)
    means, covariance = _means_and_covariance(solver)

    marks = None
    if process.marks:
        mark_sum = final_quantities(solver, "marks", total).moments()
        marks = _mark_sum(process, means, float(mark_sum.variance[0]))
    compensator = final_quantities(solver, "compensator", total).moments()

    notes: tuple[str, ...] = ()
    if process.size > MOST_TYPES_FOR_LAWS:
        notes = (_many_types_note(process, "moments", "Quantiles", MOST_TYPES_FOR_LAWS),)
    return Totals(
        mean=float(means.sum()),
        variance=float(covariance.sum()),
        variance_Lambda=float(compensator.variance[0]),
        means=means,
        covariance=covariance,
        marks=marks,
        notes=notes,
        reached_tolerance=solver.reached_tolerance,
    )


def _means_and_covariance(solver: Riccati) -> tuple[Floats, Floats]:
    """Returns the types' mean counts and their covariance, from the moments of each N_i + N_j."""
    types = solver.process.size
    i, j = np.triu_indices(types)
    identity = np.eye(types)
    pairs = final_quantities(solver, "count", identity[i] + identity[j]).moments()

    # Where i = j, the sum is 2 N_i.
    means = pairs.mean[i == j] / 2
    variances = pairs.variance[i == j] / 4
    covariance = np.empty((types, types))
    covariance[i, j] = (pairs.variance - variances[i] - variances[j]) / 2
    covariance[j, i] = covariance[i, j]
    return means, covariance


def _solve_means(process: Process, tolerance: float) -> Totals:
    """Computes the means alone, which stays cheap for thousands of types."""
    means, reached_tolerance = expected_counts(process, tolerance)
    return Totals(
        mean=float(means.sum()),
        variance=math.nan,
        variance_Lambda=math.nan,
        means=means,
        covariance=None,
        marks=_mark_sum(process, means, math.nan) if process.marks else None,
        notes=(),
        reached_tolerance=reached_tolerance,
    )


def _mark_sum(process: Process, means: Floats, solved_variance: float) -> MarkSum:
    """Returns the moments of S_T. The solved variance holds only if the marks have a finite one."""
    mean = 0.0
    variance = solved_variance
    for mean_count, law in zip(means, process.marks, strict=True):
        if mean_count > 0:  # The marks of a type that never occurs do not matter.
            moments = mark_moments(law)
            mean += mean_count * moments.mean
            if not math.isfinite(moments.variance):
                variance = math.inf
    return MarkSum(float(mean), variance)


def _many_types_note(process: Process, computed: str, missing: str, most_types: int) -> str:
    """Returns the note that says what is computed for this many types, and what is missing."""
    return (
        f"The exact law of {process.size:,} types would take too long, so only their {computed} "
        f"are computed. {missing} are computed for up to {most_types} types. This does not affect "
        "the paths that an exact method simulates."
    )


def solver_for_laws(model: Model) -> Riccati:
    """Returns a new solver for the model, whose transforms give a cdf to about 1e-7."""
    totals = exact_moments(model)
    tolerance = totals.reached_tolerance
    if not totals.is_concentrated:
        tolerance = max(tolerance, _LAW_SOLVER_TOLERANCE)
    return Riccati(reference_process(model), tolerance)


def laws_of(counts: Quantities) -> CountLaws:
    """Returns the laws of these counts, accurate enough for a distance or a quantile."""
    return CountLaws(counts, counts.moments(), _CDF_TOLERANCE, _FFT_POINTS)


def exact_counts(model: Model, type_number: int | None = None) -> CountLaw | None:
    """Returns the law of N_T for one type or for the total, or None if it would take minutes."""
    process = process_of(model)
    cost = process.size * len(process.kernels.shapes)
    if process.is_stationary:
        cost *= _STATIONARY_COST_FACTOR
    if process.size > MOST_TYPES_FOR_LAWS or cost > _MOST_LAW_COST:
        return None
    return _final_count_law(model, type_number)


@memoised(32)
def _final_count_law(model: Model, type_number: int | None) -> CountLaw:
    solver = solver_for_laws(model)
    direction = single_direction(solver.process.size, type_number)
    return laws_of(final_quantities(solver, "count", direction))[0]
