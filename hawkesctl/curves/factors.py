"""Approximates a completely monotone kernel by a short sum of exponentials, called its factors.

The fit is by least squares on the kernel's integral, which is finite even where the kernel is
singular. Time is measured in units of T, and the integral in units of its value at T.

The integral is linear in the factors' masses. For given rates those therefore come from a
nonnegative linear least-squares problem, and the optimiser searches only the logarithms of the
rates. This is known as variable projection.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.composite import Sum
from hawkesctl.curves.curve import Curve, tabulate
from hawkesctl.curves.exponential import Exponential
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.errors import InputError

# The times at which the integral is fitted. More of them make each iteration dearer.
_EARLIEST_FITTED_TIME = 1e-9
_FITTED_TIMES = 240
# The error is measured once, on a finer grid that goes much nearer to a singularity at 0.
_EARLIEST_MEASURED_TIME = 1e-30
_MEASURED_TIMES = 6000

# The search starts from evenly spaced log-rates, between the best pair of these ends.
_SLOWEST_STARTS = (-3.0, -1.0, 1.0)
_FASTEST_STARTS = (2.0, 5.0, 8.0, 12.0, 16.0, 19.0)
# A slower factor is all but constant up to T. A faster one has acted by the earliest fitted times.
_LOG_RATE_BOUNDS = (-12, 20)
# A Jacobian takes a linear solve for each factor, so the iterations allowed are this budget over
# the number of factors. It trades the time of the set-up against the error.
_SOLVE_BUDGET = 400
_FEWEST_ITERATIONS = 5
# The masses are solved for almost to rounding, since the search takes finite differences of them.
_LINEAR_TOLERANCE = 1e-14


class Factored(NamedTuple):
    """A sum of exponentials that stands in for a kernel K.

    Attributes:
        kernel: The sum, K_m.
        factors: Its number of terms, which may be fewer than were allowed.
        error: ∫|K − K_m| / ∫K, with both integrals over [0, T].
    """

    kernel: Curve
    factors: int
    error: float


@lru_cache(maxsize=8)
def factorise(kernel: Curve, end: float, factors: int) -> Factored:
    """Returns at most `factors` exponentials whose integral is closest to the kernel's on [0, end].

    Raises:
        InputError: If the kernel is neither completely monotone nor already such a sum.
    """
    exact = kernel.exponentials()
    if exact is not None and len(exact.c) <= factors:
        return Factored(kernel, len(exact.c), 0.0)
    if not kernel.completely_monotone():
        raise InputError(
            "factors: the kernel must be completely monotone: a power law, a fractional, gamma or "
            "decaying mittag-leffler kernel with alpha <= 1, or a sum of such.\nRemove factors.",
            "factors",
        )
    table = tabulate(kernel, end)

    def kernel_integral(t: Floats) -> Floats:
        return evaluate(table.integral, t * end) / table.mass

    fitted_times = np.geomspace(_EARLIEST_FITTED_TIME, 1.0, _FITTED_TIMES)
    rates, masses = _fit_rates_and_masses(fitted_times, kernel_integral(fitted_times), factors)

    # The total variation of the difference of the integrals is ∫|K − K_m|.
    measured_times = np.append(0.0, np.geomspace(_EARLIEST_MEASURED_TIME, 1.0, _MEASURED_TIMES))
    difference = kernel_integral(measured_times) - _unit_integrals(measured_times, rates) @ masses
    error = float(np.abs(np.diff(difference)).sum())

    # Back in the model's units, each term has the mass `masses * table.mass` within [0, end].
    scales = masses * table.mass * rates / -np.expm1(-rates) / end
    terms = tuple(Exponential(c=c, b=b) for c, b in zip(scales, rates / end, strict=True))
    return Factored(Sum(terms=terms), len(terms), error)


def _unit_integrals(t: Floats, rates: Floats) -> Floats:
    """Returns each exponential's integral, scaled to reach 1 at t = 1, with shape (t, rates)."""
    return np.expm1(-np.outer(t, rates)) / np.expm1(-rates)


def _fit_rates_and_masses(t: Floats, integral: Floats, factors: int) -> tuple[Floats, Floats]:
    """Returns the rates and positive masses that minimise the integrated squared error.

    Args:
        t: Times up to 1, evenly spaced in their logarithm.
        integral: The kernel's integral up to each of them.
        factors: The most terms to return.
    """
    from scipy.optimize import least_squares, lsq_linear

    weights = np.sqrt(t)  # Each time stands for an interval whose length is proportional to t.
    weighted_integral = integral * weights

    def masses_and_residuals(log_rates: Floats) -> tuple[Floats, Floats]:
        design = _unit_integrals(t, np.exp(log_rates)) * weights[:, None]
        masses = lsq_linear(
            design, weighted_integral, bounds=(0, np.inf), method="bvls", tol=_LINEAR_TOLERANCE
        ).x
        return masses, design @ masses - weighted_integral

    def residuals(log_rates: Floats) -> Floats:
        return masses_and_residuals(log_rates)[1]

    starts = [
        np.linspace(slowest, fastest, factors)
        for slowest, fastest in itertools.product(_SLOWEST_STARTS, _FASTEST_STARTS)
    ]
    best_start = min(starts, key=lambda start: float(np.linalg.norm(residuals(start))))
    most_iterations = max(_SOLVE_BUDGET // factors, _FEWEST_ITERATIONS)
    log_rates = least_squares(
        residuals, best_start, bounds=_LOG_RATE_BOUNDS, gtol=None, max_nfev=most_iterations
    ).x
    masses, _ = masses_and_residuals(log_rates)
    is_used = masses > 0
    return np.exp(log_rates[is_used]), masses[is_used]
