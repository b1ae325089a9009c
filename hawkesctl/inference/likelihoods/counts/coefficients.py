"""Maximises the log-likelihood of counts over the coefficients, for fixed shapes.

It is concave in the coefficients of each type. The types cannot be solved apart, though, since an
event can have a parent of another type in its own bin. So Newton's method moves them all at once,
each in terms of the *share* of its type's events that its column explains.
"""

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.counts.sums import ColumnSum
from hawkesctl.inference.optimize.newton import Iterate, maximize

# The gain in log-likelihood that a precise solution may leave, and that a rough one may.
_PRECISE_GAIN = 1e-10
_ROUGH_GAIN = 0.02

_NEGLIGIBLE_INTEGRAL = 1e-200  # a column that acts so little within the window is all rounding
_LARGEST_START = 2.0  # of a share; a guess that was made for other shapes may be far too large


def best_coefficients(
    total: ColumnSum,
    scales: Floats,
    targets: Integers,
    is_free: Mask,
    guess: Floats,
    *,
    precise: bool,
) -> tuple[Floats, float] | None:
    """Returns the best nonnegative coefficients and their value, or None if none is possible.

    Args:
        total: The log-likelihood.
        scales: The share of its type's events that each column explains with a coefficient of 1.
        targets: Each column's target type.
        is_free: Which coefficients may change.
        guess: The fixed coefficients, and a start for the free ones, which may be NaN.
        precise: Whether to solve to rounding, and not just well enough to rank starting points.
    """
    free = np.flatnonzero(is_free & (scales > _NEGLIGIBLE_INTEGRAL))
    fixed_coefficients = np.where(is_free, 0.0, guess)
    free_scales = scales[free]

    def evaluate(shares: Floats, _: object = None) -> Iterate[Floats] | None:
        coefficients = fixed_coefficients.copy()
        coefficients[free] = shares / free_scales
        (value, gradient, hessian), _ = total.by_coefficients(coefficients)
        hessian = hessian[free[:, None], free] / free_scales / free_scales[:, None]
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            return None
        return Iterate(
            shares, Derivatives(value, gradient[free] / free_scales, hessian), coefficients
        )

    equal_shares = 1 / np.bincount(targets[free], minlength=1)[targets[free]]
    start = None
    if np.isfinite(guess).all():
        start = evaluate(np.minimum(guess[free] * free_scales, _LARGEST_START))
    if start is None:
        start = evaluate(equal_shares)
    if start is None:
        return None
    bounds = np.outer([0.0, np.inf], np.ones(len(free)))
    best, _ = maximize(evaluate, start, bounds, _PRECISE_GAIN if precise else _ROUGH_GAIN)
    return best.state, best.derivatives.value
