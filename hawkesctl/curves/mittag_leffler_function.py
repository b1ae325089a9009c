"""The Mittag-Leffler function E_{α,α}(x) = Σ x^n / Γ(α(n + 1)), summed over n ≥ 0.

It is returned as a logarithm, so that a damped kernel cannot overflow. No one formula is accurate
for every x:

- For x > 0, the power series is used until the leading term of the asymptotic form is exact.
- For x < 0 the power series cancels, so it serves only near 0. Far out there is an asymptotic
  series, and between the two an integral is computed by the trapezoidal rule.
"""

import math

import numpy as np

from hawkesctl.arrays import Floats

# e^−40 is below rounding, so a term that is smaller than the result by that factor is left out.
_NEGLIGIBLE_EXPONENT = 40.0
# A power series stops only when its terms are smaller again by e^−5, since many more follow.
_SERIES_MARGIN = 5

# For x < 0, the power series is used for |x| below this, where it hardly cancels.
_POWER_SERIES_LIMIT = 0.25
# For x < 0, both series are cut off after this many terms.
_SERIES_TERMS = 40

# The spacing of the trapezoidal rule's nodes. Its error is about exp(−π² / spacing).
_SPACING = 0.22
# The integrand's factor exp(y − e^y) is negligible outside this range of y.
_QUADRATURE_RANGE = (-_NEGLIGIBLE_EXPONENT, math.log(_NEGLIGIBLE_EXPONENT) + 0.5)
# The rule makes arrays of shape (points, nodes), which batches of points keep small.
_POINTS_PER_BATCH = 256


def log_mittag_leffler(alpha: float, x: Floats) -> Floats:
    """Returns log E_{α,α}(x).

    Args:
        alpha: A positive α, which must be at most 1 if x is negative.
        x: A one-dimensional array that does not have both positive and negative entries.
    """
    if alpha == 1:
        return x
    if (x < 0).any():
        return np.log(_at_negative_argument(alpha, -x))
    return _log_at_positive_argument(alpha, x)


def _log_at_positive_argument(alpha: float, x: Floats) -> Floats:
    """Returns log E_{α,α}(x) for x ≥ 0."""
    # With r = x^(1/α), the asymptotic form is r^(1−α) e^r / α.
    root = x ** (1 / alpha)
    logs = root + (1 - alpha) * np.log(root) - math.log(alpha)
    # What that leaves out is smaller by about e^−r. Past α = 4 it has a term of the size
    # exp(r cos(2π/α)), which grows too, and so becomes negligible only at a larger r.
    asymptotic_from = _NEGLIGIBLE_EXPONENT / (1 - math.cos(2 * math.pi / max(alpha, 4)))
    needs_series = root < asymptotic_from
    logs[needs_series] = _log_power_series(alpha, x[needs_series])
    return logs


def _log_power_series(alpha: float, x: Floats) -> Floats:
    """Returns the logarithm of the power series at each x ≥ 0, summed until it has converged."""
    log_x = np.log(x)
    log_sums = np.full(len(x), -math.lgamma(alpha))
    pending = np.arange(len(x))
    order = 0
    while len(pending):
        order += 1
        log_terms = order * log_x[pending] - math.lgamma(alpha * (order + 1))
        log_sums[pending] = np.logaddexp(log_sums[pending], log_terms)
        still_matters = log_terms > log_sums[pending] - _NEGLIGIBLE_EXPONENT - _SERIES_MARGIN
        pending = pending[still_matters]
    return log_sums


def _at_negative_argument(alpha: float, x: Floats) -> Floats:
    """Returns E_{α,α}(−x) for x ≥ 0 and α < 1."""
    from scipy.special import rgamma

    is_small = x < _POWER_SERIES_LIMIT
    is_large = x > _asymptotic_series_limit(alpha)
    is_between = ~(is_small | is_large)

    values = np.empty_like(x)
    orders = np.arange(_SERIES_TERMS)
    polyval = np.polynomial.polynomial.polyval
    values[is_small] = polyval(-x[is_small], rgamma(alpha * (orders + 1)))
    values[is_large] = polyval(-1 / x[is_large], rgamma(-alpha * orders)) / x[is_large]
    batches = np.array_split(x[is_between], is_between.sum() // _POINTS_PER_BATCH + 1)
    values[is_between] = np.concatenate([_by_quadrature(alpha, batch) for batch in batches])
    return values


def _asymptotic_series_limit(alpha: float) -> float:
    """Returns the x past which the asymptotic series of E_{α,α}(−x) is used.

    Its terms are of the size Γ(αn) / x^n, so the limit rises with α: from 10 at α = 0 to 60 at 1.
    """
    return min(10 * 6**alpha, 60)


def _by_quadrature(alpha: float, x: Floats) -> Floats:
    """Returns E_{α,α}(−x) from its form as a mixture of exponentials, in which nothing cancels:

        π x E = ∫ exp(y − e^y) sin(απ) / (2 cosh(αy − log x) + 2 cos(απ)) dy.

    The integrand has poles at y = (log x ± iπ(1 − α)) / α, which close in on the real line as α
    nears 1. But for them, the trapezoidal rule is exact to rounding. Its nodes are placed
    symmetrically about the poles, whose residues then give what it misses.
    """
    pole_real_parts = np.log(x) / alpha
    angle = math.pi * (1 - alpha)

    # Each x has its own row of nodes, shifted so that the poles lie midway between two of them.
    shifts = (pole_real_parts - _QUADRATURE_RANGE[0]) % _SPACING - _SPACING / 2
    y = np.arange(*_QUADRATURE_RANGE, _SPACING) + shifts[:, None]
    # This is a quarter of the denominator above, written so that it does not cancel.
    denominators = (
        np.sinh(alpha * (y - pole_real_parts[:, None]) / 2) ** 2 + math.sin(angle / 2) ** 2
    )
    integrals = (np.exp(y - np.exp(y)) / denominators).sum(axis=1)
    # Both angles have the sine sin(απ), and the smaller one gives it more accurately.
    integrals *= _SPACING * math.sin(min(angle, math.pi * alpha)) / 4

    # exp(−e^y) decays only within π/2 of the real line, and poles outside that do not matter.
    pole_height = angle / alpha
    if pole_height < math.pi / 2:
        poles = pole_real_parts + 1j * pole_height
        missed_fraction = 1 / (1 + math.exp(2 * math.pi * pole_height / _SPACING))
        integrals += 2 * math.pi / alpha * missed_fraction * np.exp(poles - np.exp(poles)).real
    return integrals / (math.pi * x)
