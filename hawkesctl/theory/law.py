"""The exact law as `exact_law` returns it, with an estimate of its own error.

The model is solved twice, at tolerances that differ enough for the two meshes to be unrelated.
The difference between the results estimates the error of the more accurate one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.memo import memoised
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.count_law import CountLaw
from hawkesctl.theory.inversion import CountLaws
from hawkesctl.theory.mesh import Explosion
from hawkesctl.theory.quantities import Moments, single_direction
from hawkesctl.theory.reference import MOST_TYPES_FOR_LAWS, final_quantities, reference_process
from hawkesctl.theory.riccati import Riccati
from hawkesctl.theory.totals import MarkSum, Totals, solve_moments

_DEFAULT_LEVELS = (0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999)

# An estimated error above these gets a warning. They are relative for the moments and for a
# transform above 1, and absolute otherwise.
_USUAL_ERRORS = {
    "mean": 1e-6,
    "variance": 1e-6,
    "laplace_N": 1e-7,
    "laplace_Lambda": 1e-7,
    "cdf": 1e-5,
}
# A quantile beyond the default levels gets a warning if its tail holds less than so many times
# the error of the cdf.
_TAIL_MARGIN = 10

# The solution that is reported, and the coarser one that it is compared with.
_TOLERANCE = 1e-9
_MARK_SPACING = 0.03
_COARSE_TOLERANCE_FACTOR = 30
_COARSE_MARK_SPACING = 0.05

_ROUNDING = 1e-12  # This is added to each error, in case the two solutions agree by chance.
# If the solver ran out of panels, the two meshes may be much alike and their difference too small.
_ERROR_FACTOR_AT_PANEL_LIMIT = 10

_TYPE_LAW_TOLERANCE = 1e-7  # It is looser, since the types' laws cost more the more there are.
# Rare, large impacts put ripples in the transform that are costly to follow and hardly show in the
# cdf. So the tolerance for the cdf is looser by this factor if marks have an impact.
_SLACK_FOR_IMPACTS = 64.0

_FFT_POINTS = 2**21  # A law of up to so many values is given at every n.
_MOST_LEADING_ZEROS = 10_000  # A table starts at n = 0, so that cdf[n] works, unless it is far off.


@dataclass(frozen=True)
class SchemeLaw:
    """Exact values for the law that a grid scheme samples.

    Attributes:
        method: The name of the scheme.
        steps: The number of steps of its grid.
        mean: The mean of N_T over all types.
        variance: The variance of N_T over all types.
        laplace_N: E exp(w N_T).
        laplace_Lambda: E exp(w Λ_T).
        kolmogorov: The Kolmogorov distance of N_T from the model's exact law.
        substeps: The number of cells in each step.
        worst: The greatest distance from the exact law, over the arrays that would be saved.
        worst_array: The name of the array that has that distance.
    """

    method: str
    steps: int
    mean: float
    variance: float
    laplace_N: float
    laplace_Lambda: float
    kolmogorov: float
    substeps: int
    worst: float
    worst_array: str


@dataclass(frozen=True, eq=False)
class Distribution:
    """The law of a count N_T. For a model of many types, the quantiles and arrays are empty.

    Attributes:
        mean: The mean of N_T.
        variance: The variance of N_T.
        quantiles: The quantile at each level that was asked for.
        n: Increasing values of N_T. They go up in ones, unless the law spreads over millions.
        pmf: `pmf[i]` is P(n[i−1] < N_T ≤ n[i]).
        cdf: `cdf[i]` is P(N_T ≤ n[i]).
    """

    mean: float
    variance: float
    quantiles: dict[float, int]
    n: Integers = field(repr=False)
    pmf: Floats = field(repr=False)
    cdf: Floats = field(repr=False)

    def quantile(self, level: float) -> int:
        """Returns the least n with P(N_T ≤ n) ≥ level."""
        if not 0 < level < 1:
            raise InputError(f"level: must be between 0 and 1, not {level!r}.")
        if len(self.n) == 0:
            raise InputError(
                f"exact quantiles are computed for up to {MOST_TYPES_FOR_LAWS} types.\n"
                "Simulate the model, and take the quantile of the sample."
            )
        return CountLaw(self.n, self.cdf).quantile(level)


@dataclass(frozen=True, eq=False)
class TypeLaw(Distribution):
    """The law of N_T for the one type that is called `name`."""

    name: str


@dataclass(frozen=True, eq=False)
class ExactLaw(Distribution):
    """The law of N_T over all types, and the model's other exact values at T.

    Attributes:
        w: The argument of the two transforms.
        laplace_N: E exp(w N_T).
        laplace_Lambda: E exp(w Λ_T).
        errors: The estimated absolute error of `mean`, `variance`, `laplace_N`, `laplace_Lambda`
            and `cdf`, by name.
        warnings: What was not computed, or is less accurate than usual.
        scheme: The same values under a grid scheme, or None if no scheme was named.
        types: The law of each type, or None for a model without types.
        covariance: The covariance matrix of the types' counts, or None for a model without types.
        S_T: The mean and variance of the sum of the marks, or None for a model without marks.
    """

    w: float
    laplace_N: float
    laplace_Lambda: float
    errors: dict[str, float]
    warnings: tuple[str, ...]
    # `Any` in place of `None`, so that a type checker lets users reach what they have asked for.
    scheme: SchemeLaw | Any = None
    types: tuple[TypeLaw, ...] | Any = field(default=None, repr=False)
    covariance: Floats | Any = field(default=None, repr=False)
    S_T: MarkSum | Any = None


class _TotalLaw(NamedTuple):
    """One solution for the total over all types. With too many types, it has only the moments."""

    mean: float
    variance: float
    laplace_N: float
    laplace_Lambda: float
    counts: CountLaw | None
    reached_tolerance: float


class _DistributionTable(TypedDict):
    """The fields of a `Distribution` that come from its cdf."""

    quantiles: dict[float, int]
    n: Integers
    pmf: Floats
    cdf: Floats


@memoised(2)
def solve_law(model: Model, w: float | None, levels: tuple[float, ...] | None = None) -> ExactLaw:
    """Computes the model's exact law at T.

    Args:
        model: The model.
        w: The argument of the transforms. None means −1 / E N_T, or −1 if there are no events.
        levels: The levels of the quantiles. None means a default set from 0.001 to 0.999.

    Raises:
        InputError: If the model has too many events, or a transform is infinite at w.
    """
    if not levels:
        levels = _DEFAULT_LEVELS
    totals = solve_moments(model, _TOLERANCE)
    if w is None:
        w = -1 / totals.mean if totals.mean else -1.0

    fine = _solve_total(model, totals, w, _MARK_SPACING)
    coarse_totals = solve_moments(model, _COARSE_TOLERANCE_FACTOR * fine.reached_tolerance)
    coarse = _solve_total(model, coarse_totals, w, _COARSE_MARK_SPACING)
    errors = _estimate_errors(fine, coarse)
    warnings = (
        *totals.notes,
        *_accuracy_warnings(fine, errors),
        *_quantile_warnings(levels, errors["cdf"]),
    )

    has_types = process_of(model).has_types
    return ExactLaw(
        mean=fine.mean,
        variance=fine.variance,
        w=w,
        laplace_N=fine.laplace_N,
        laplace_Lambda=fine.laplace_Lambda,
        errors=errors,
        warnings=warnings,
        types=_type_laws(model, totals, levels) if has_types else None,
        covariance=totals.covariance if has_types else None,
        S_T=totals.marks,
        **_distribution_table(fine.counts, levels),
    )


def _solve_total(model: Model, totals: Totals, w: float, mark_spacing: float) -> _TotalLaw:
    """Adds the transforms and the law to the moments, at the tolerance that the moments reached."""
    types = len(totals.means)
    if types > MOST_TYPES_FOR_LAWS:
        return _TotalLaw(
            totals.mean, totals.variance, math.nan, math.nan, None, totals.reached_tolerance
        )

    process = reference_process(model)
    solver = Riccati(process, totals.reached_tolerance, mark_spacing)
    laplace_N, laplace_Lambda = _laplace_transforms(solver, w)

    slack = _SLACK_FOR_IMPACTS if any(law.impact for law in process.marks) else 1.0
    cdf_tolerance = solver.reached_tolerance * slack
    cdf_solver = Riccati(process, cdf_tolerance, mark_spacing)
    counts = final_quantities(cdf_solver, "count", single_direction(types))
    moments = Moments(np.array([totals.mean]), np.array([totals.variance]))
    law = CountLaws(counts, moments, cdf_tolerance, _FFT_POINTS)[0]

    reached_tolerance = cdf_solver.reached_tolerance / slack
    return _TotalLaw(
        totals.mean, totals.variance, laplace_N, laplace_Lambda, law, reached_tolerance
    )


def _laplace_transforms(solver: Riccati, w: float) -> tuple[float, float]:
    """Returns E exp(w N_T) and E exp(w Λ_T), or raises an `InputError` if either is infinite."""
    total = single_direction(solver.process.size)
    message = f"w: the transforms are infinite at {w:g}.\nUse a smaller or negative w."
    try:
        laplace_N = final_quantities(solver, "count", total).laplace(w)
        laplace_Lambda = final_quantities(solver, "compensator", total).laplace(w)
    except Explosion:
        raise InputError(message) from None
    if not (math.isfinite(laplace_N) and math.isfinite(laplace_Lambda)):
        raise InputError(message)
    return laplace_N, laplace_Lambda


def _estimate_errors(fine: _TotalLaw, coarse: _TotalLaw) -> dict[str, float]:
    """Returns `ExactLaw.errors`. The error of a value that was not computed is NaN."""
    errors = {}
    for name in ("mean", "variance", "laplace_N", "laplace_Lambda"):
        value = getattr(fine, name)
        errors[name] = abs(value - getattr(coarse, name)) + _ROUNDING * value

    errors["cdf"] = math.nan
    if fine.counts is not None and coarse.counts is not None:
        errors["cdf"] = fine.counts.distance(coarse.counts) + fine.counts.error + _ROUNDING

    if fine.reached_tolerance > _TOLERANCE:
        return {name: _ERROR_FACTOR_AT_PANEL_LIMIT * error for name, error in errors.items()}
    return errors


def _type_laws(model: Model, totals: Totals, levels: Sequence[float]) -> tuple[TypeLaw, ...]:
    """Returns each type's law, or as much of it as can be computed for this many types."""
    names = process_of(model).names
    if totals.covariance is None:
        variances = np.full(len(names), math.nan)
    else:
        variances = np.diag(totals.covariance)

    count_laws = None
    if len(names) <= MOST_TYPES_FOR_LAWS:
        tolerance = totals.reached_tolerance
        if not totals.is_concentrated:
            tolerance = max(tolerance, _TYPE_LAW_TOLERANCE)
        solver = Riccati(reference_process(model), tolerance)
        counts = final_quantities(solver, "count", np.eye(len(names)))
        count_laws = CountLaws(counts, Moments(totals.means, variances), tolerance, _FFT_POINTS)

    laws = []
    for number, name in enumerate(names):
        table = _distribution_table(None if count_laws is None else count_laws[number], levels)
        mean = float(totals.means[number])
        laws.append(TypeLaw(name=name, mean=mean, variance=float(variances[number]), **table))
    return tuple(laws)


def _distribution_table(law: CountLaw | None, levels: Sequence[float]) -> _DistributionTable:
    """Returns the quantiles, pmf and cdf as users get them. They are empty if there is no law."""
    if law is None:
        return {"n": np.empty(0, np.int64), "pmf": np.empty(0), "cdf": np.empty(0), "quantiles": {}}
    n = law.n
    cdf = law.cdf
    first = law.n[0]
    if first <= _MOST_LEADING_ZEROS:
        n = np.append(np.arange(first), n)
        cdf = np.append(np.zeros(first), cdf)
    quantiles = {level: law.quantile(level) for level in levels}
    return {"n": n, "pmf": np.diff(cdf, prepend=0.0), "cdf": cdf, "quantiles": quantiles}


def _accuracy_warnings(law: _TotalLaw, errors: dict[str, float]) -> list[str]:
    """Returns a warning for each value whose estimated error is larger than usual."""
    scales = {
        "mean": law.mean,
        "variance": law.variance,
        "laplace_N": max(law.laplace_N, 1.0),
        "laplace_Lambda": max(law.laplace_Lambda, 1.0),
        "cdf": 1.0,
    }
    warnings = []
    for name, error in errors.items():
        usual_error = _USUAL_ERRORS[name] * scales[name]
        if error > usual_error:
            warnings.append(
                f"The {name} is only known to about {error:.0e}, short of the usual "
                f"{usual_error:.0e}. A smoother kernel or a shorter T would help."
            )
    return warnings


def _quantile_warnings(levels: Sequence[float], cdf_error: float) -> list[str]:
    """Returns a warning for each quantile that is too far in a tail for the cdf's accuracy."""
    least_tail = min(_TAIL_MARGIN * cdf_error, _DEFAULT_LEVELS[0])
    return [
        f"The quantile at {level!r} is rough: the cdf is only known to about {cdf_error:.0e}."
        for level in levels
        if min(level, 1 - level) < least_tail
    ]
