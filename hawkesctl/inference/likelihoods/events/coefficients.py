"""Maximises one type's log-likelihood over its coefficients, for fixed shapes.

With x_j for the j-th column at the events and X_j for its integral, the log-likelihood is

    Σ over events of log(Σ_j β_j x_j) − Σ_j β_j X_j,

which is concave in the coefficients β ≥ 0. Newton's method solves it in terms of the *expected
counts* β_j X_j, which are of one size whatever the columns' units.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Mask
from hawkesctl.inference.likelihoods.events.chunks import chunk_width, gram_matrix

_MOST_ITERATIONS = 200

# A precise solution ends with the Newton step that promises less than this gain for each thousand
# events. What is left after that step is about the square of its gain, over the number of events.
_PRECISE_GAIN = 1e-5

# A rough one ends below this gain, plus so much for each event. The promised gain is then
# accurate enough to rank starting points.
_ROUGH_GAIN = 0.3
_ROUGH_GAIN_PER_EVENT = 0.003

_NEGLIGIBLE_INTEGRAL = 1e-200  # a column that acts so little within the window is all rounding
_ROUNDING = 1e-12  # the log-likelihood may fall by this share of itself without counting as a fall
_BACKTRACKING_FACTOR = 4

# A starting count is at least this, and at most so many times the number of events.
_SMALLEST_START = 1e-2
_LARGEST_START_PER_EVENT = 2.0

# If EM would multiply a count by more than this, it is far too small. Newton's method would only
# double it at each step, so a step of EM is taken instead. That never goes downhill.
_EM_FACTOR_THRESHOLD = 4

# A step whose squared length in the Hessian's norm is below 1 keeps every intensity positive. If it
# is above this threshold, each count keeps at least the following share of itself.
_RISKY_STEP = 0.8
_LEAST_SHARE_KEPT = 0.02

# The scaled information gets this much more on its diagonal, since columns may repeat each other.
_RIDGE = 1e-11
_LEAST_INFORMATION = 1e-12  # over the total count; it is for a column that is 0 at every event
_NNLS_ITERATIONS_PER_COLUMN = 100


class BestCoefficients(NamedTuple):
    """The coefficients at the maximum, and the log-likelihood there."""

    coefficients: Floats
    log_likelihood: float


class _EventSums(NamedTuple):
    """Sums over the events: of log λ, of x_j / λ (n,), and of x_j x_k / λ² (n, n)."""

    log_intensity: float
    first: Floats
    second: Floats


def best_coefficients(
    at_events: list[Floats], integrals: Floats, is_free: Mask, guess: Floats, *, precise: bool
) -> BestCoefficients:
    """Returns the nonnegative coefficients that maximise one type's log-likelihood.

    Args:
        at_events: Each column at the type's events.
        integrals: Each column's integral over the window.
        is_free: Which coefficients may change.
        guess: The fixed coefficients, and a start for the free ones, which may be NaN.
        precise: Whether to solve to rounding, and not just well enough to rank starting points.
    """
    event_count = len(at_events[0])
    coefficients = guess.copy()
    acts_in_window = integrals > _NEGLIGIBLE_INTEGRAL
    coefficients[is_free & ~acts_in_window] = 0.0
    free = np.flatnonzero(is_free & acts_in_window)
    if not event_count:
        coefficients[free] = 0.0
        return BestCoefficients(coefficients, -float(coefficients @ integrals))

    if precise:
        final_gain = _PRECISE_GAIN * max(event_count / 1000, 1)
    else:
        final_gain = _ROUGH_GAIN + _ROUGH_GAIN_PER_EVENT * event_count
    masses = integrals[free]
    counts = _starting_counts(coefficients[free] * masses, event_count)
    best_counts = counts
    best_value = -math.inf
    step = np.zeros(len(free))

    for _ in range(_MOST_ITERATIONS):
        coefficients[free] = counts / masses
        sums = _sum_over_events(at_events, coefficients)
        value = sums.log_intensity - float(coefficients @ integrals)
        is_no_worse = value >= best_value - _ROUNDING * abs(best_value)  # False for a NaN
        if not (is_no_worse and np.isfinite(sums.second).all()):
            if best_value == -math.inf:
                return BestCoefficients(coefficients, -math.inf)
            step /= _BACKTRACKING_FACTOR
            counts = best_counts + step
            continue
        if not len(free) or value == -math.inf:
            return BestCoefficients(coefficients, value)
        best_counts = counts
        best_value = value

        em_factors = sums.first[free] / masses
        gradient = em_factors - 1
        far_too_small = (em_factors > _EM_FACTOR_THRESHOLD) & (counts > 0)
        if far_too_small.any():
            step = np.where(far_too_small, counts * gradient, 0.0)
        else:
            information = sums.second[free[:, None], free] / masses / masses[:, None]
            step = _newton_step(information, gradient, counts)
            gain = float((gradient - information @ step / 2) @ step)
            if gain < final_gain:
                coefficients[free] = (counts + step) / masses
                return BestCoefficients(coefficients, value + gain)
            if step @ information @ step > _RISKY_STEP:
                step = np.maximum(step, (_LEAST_SHARE_KEPT - 1) * counts)
        counts = best_counts + step

    coefficients[free] = best_counts / masses
    return BestCoefficients(coefficients, best_value)


def _starting_counts(guess: Floats, event_count: int) -> Floats:
    """Returns the guess within a sane range, with an equal share of the events in place of NaN."""
    counts = np.where(np.isnan(guess), event_count / max(len(guess), 1), guess)
    return np.minimum(np.maximum(counts, _SMALLEST_START), _LARGEST_START_PER_EVENT * event_count)


def _sum_over_events(at_events: list[Floats], coefficients: Floats) -> _EventSums:
    column_count = len(at_events)
    event_count = len(at_events[0])
    log_intensity = 0.0
    first = np.zeros(column_count)
    second = np.zeros((column_count, column_count))
    width = chunk_width(column_count)
    buffer = np.empty((column_count, min(width, event_count)))
    for start in range(0, event_count, width):
        chunk = buffer[:, : min(width, event_count - start)]
        for row, column in zip(chunk, at_events, strict=True):
            row[:] = column[start : start + width]
        intensity = coefficients @ chunk
        log_intensity += np.log(intensity).sum()
        inverse = np.reciprocal(intensity, out=intensity)
        first += chunk @ inverse
        chunk *= inverse
        second += gram_matrix(chunk)
    return _EventSums(log_intensity, first, second)


def _newton_step(information: Floats, gradient: Floats, counts: Floats) -> Floats:
    """Returns the step to the maximum of the quadratic model, among counts that are ≥ 0."""
    from scipy.linalg import lapack

    least_information = _LEAST_INFORMATION / (1 + counts.sum())
    scale = 1 / np.sqrt(np.maximum(information.diagonal(), least_information))
    scaled = information * scale * scale[:, None]
    np.fill_diagonal(scaled, 1 + _RIDGE)
    cholesky, scaled_step, _ = lapack.dposv(scaled, gradient * scale)
    step = scaled_step * scale
    if (counts + step >= 0).all():
        return step

    # With UᵀU for the information, the model is −|U (new − counts) − U⁻ᵀ gradient|² / 2 plus a
    # constant. So its maximum over new ≥ 0 solves a nonnegative least-squares problem.
    from scipy.optimize import nnls

    upper = np.triu(cholesky)
    target = upper @ (counts / scale) + lapack.dtrtrs(upper, gradient * scale, trans=1)[0]
    scaled_counts, _ = nnls(upper, target, maxiter=_NNLS_ITERATIONS_PER_COLUMN * len(counts))
    return scaled_counts * scale - counts
