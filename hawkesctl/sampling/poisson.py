"""The Poisson law at any mean, for a cost that does not grow with the mean.

For a small mean, the cdf is inverted term by term. For a large one, a normal variate is put
through an asymptotic expansion of a smooth quantile function, whose floor is the count. This is
the approach of Giles (2016). The expansion has a bound on its error. Where it lands too near a
whole number for its floor to be certain, the exact cdf decides, so the law is exact.
"""

import math

import numpy as np

from hawkesctl.jit import inlined, subroutine
from hawkesctl.sampling.elementary import at_least, exp
from hawkesctl.sampling.lanes import (
    Lanes,
    absolute,
    any_lane,
    bitmask,
    broadcast,
    floor,
    lane,
    lowest_set_bit,
    sqrt,
    where,
    with_lane,
)
from hawkesctl.sampling.streams import Stream, normal, uniform

# The expansion's error bound is checked for means and counts from these upwards.
MIN_EXPANSION_MEAN = 10.0
_MIN_EXPANSION_COUNT = 2.0
# Inversion takes more terms as the mean grows, so above this the expansion is used. The two ranges
# overlap, so that lanes with similar means seldom need both methods.
_MAX_INVERSION_MEAN = 24.0
# At the largest mean that is inverted, the probability of a greater count is far below rounding.
_MAX_INVERSION_COUNT = 120
_INVERSE_FACTORIALS = np.array([1 / math.factorial(k) for k in range(_MAX_INVERSION_COUNT + 1)])
# Inversion asks whether every lane has finished only after so many terms. This must divide
# _MAX_INVERSION_COUNT.
_TERMS_PER_CHECK = 3
# The rounding error in the sum of the probabilities is taken to be 1 + mean times this.
_SUM_ROUNDING = 2.0**-50
# A term that is this small beside a sum is lost in rounding.
_NEGLIGIBLE_TERM = 1e-17


@inlined
def poisson(stream: Stream, mean: Lanes) -> Lanes:
    """Draws a Poisson count in each lane, as a double."""
    if any_lane(mean > _MAX_INVERSION_MEAN):
        return _draw_with_large_means(stream, mean)
    return _draw_by_inversion(stream, mean)


@inlined
def small_poisson(stream: Stream, mean: Lanes) -> Lanes:
    """Draws a Poisson count in each lane, as a sum of counts whose means can be inverted.

    It is far less code to compile than `poisson`, but its cost grows with the mean.
    """
    count = broadcast(0.0)
    while any_lane(mean > 0.0):
        part = where(mean < _MAX_INVERSION_MEAN, mean, _MAX_INVERSION_MEAN)
        count += _draw_by_inversion(stream, part)
        mean -= part
    return count


@inlined
def _draw_by_inversion(stream: Stream, mean: Lanes) -> Lanes:
    """Draws a uniform, and subtracts P(0), P(1), ... from it until nothing remains."""
    # The uniform is shrunk by the sum's rounding error, so that the terms always use it up.
    remaining = uniform(stream) * (1.0 - _SUM_ROUNDING - mean * _SUM_ROUNDING)
    # P(0) is at least 1 − mean. On a very fine grid this usually settles every lane without an exp.
    if not any_lane(remaining > 1.0 - mean):
        return broadcast(0.0)

    numerator = exp(0.0 - mean)  # e^−mean mean^k, which is k! P(k)
    remaining -= numerator
    count = where(remaining > 0.0, 1.0, 0.0)
    for first_k in range(1, len(_INVERSE_FACTORIALS), _TERMS_PER_CHECK):
        for k in range(first_k, first_k + _TERMS_PER_CHECK):
            numerator *= mean
            remaining -= numerator * _INVERSE_FACTORIALS[k]
            count += where(remaining > 0.0, 1.0, 0.0)
        if not any_lane(remaining > 0.0):
            break
    return count


@subroutine
def _draw_with_large_means(stream: Stream, mean: Lanes) -> Lanes:
    """Draws by the expansion, and then by inversion in the lanes whose mean is too small for it."""
    count = _draw_by_expansion(stream, at_least(mean, MIN_EXPANSION_MEAN))
    is_small = mean < MIN_EXPANSION_MEAN
    if any_lane(is_small):
        small_count = _draw_by_inversion(stream, where(is_small, mean, 0.0))
        count = where(is_small, small_count, count)
    return count


@inlined
def quantile_expansion(root_mean: Lanes, deviate: Lanes) -> tuple[Lanes, Lanes]:
    """Approximates the smooth Poisson quantile function at the probability Φ(z).

    With s = √mean and z the standard normal deviate, the quantile exceeds the mean by about

        s z + (z²/6 + 1/3) − (z³/72 + z/36) / s + (z⁴/270 + 7z²/810 − 8/405) / s².

    Returns:
        That excess, and a bound on its error. The bound is not proved, but the tests check it on a
        grid of means and counts.
    """
    square = deviate * deviate
    inverse_root = 1.0 / root_mean
    # Horner's rule in 1/s, from the last term.
    correction = square * (square * (1 / 270) + 7 / 810) - 8 / 405
    correction = inverse_root * correction - deviate * (square * (1 / 72) + 1 / 36)
    excess = root_mean * deviate + (square * (1 / 6) + 1 / 3 + inverse_root * correction)

    error_factor = 0.016 + square * (0.016 + square * square * 0.0016)
    error_bound = error_factor * (inverse_root * inverse_root * inverse_root)
    return excess, error_bound


@inlined
def _draw_by_expansion(stream: Stream, mean: Lanes) -> Lanes:
    """Draws the floor of the smooth quantile, for means of at least MIN_EXPANSION_MEAN."""
    deviate = normal(stream)
    excess, error_bound = quantile_expansion(sqrt(mean), deviate)
    # The mean's whole part is kept apart, so that a huge mean does not round the fraction away.
    whole_mean = floor(mean)
    excess += mean - whole_mean
    whole_excess = floor(excess)
    count = whole_mean + whole_excess

    fraction = excess - whole_excess
    is_near_whole_number = absolute(fraction - 0.5) > 0.5 - error_bound
    uncertain_lanes = bitmask(is_near_whole_number | (count < _MIN_EXPANSION_COUNT))
    while uncertain_lanes != 0:
        i = lowest_set_bit(uncertain_lanes)
        exact_count = _exact_quantile(lane(mean, i), lane(deviate, i), lane(count, i))
        count = with_lane(count, i, exact_count)
        uncertain_lanes &= uncertain_lanes - 1  # This clears the lowest bit.
    return count


@subroutine
def _exact_quantile(mean: float, deviate: float, guess: float) -> float:
    """Returns the least n with P(N ≤ n) ≥ Φ(deviate), searching outwards from a guess."""
    n = max(guess, 0.0)
    pmf = math.exp(n * math.log(mean) - mean - math.lgamma(n + 1.0))

    # Sum the nearer tail, which keeps its digits: P(N ≤ n) for a negative deviate, else P(N > n).
    poisson_tail = 0.0
    term = pmf
    k = n
    while term > _NEGLIGIBLE_TERM * poisson_tail:
        if deviate < 0.0:
            poisson_tail += term
            term *= k / mean
            k -= 1.0
        else:
            k += 1.0
            term *= mean / k
            poisson_tail += term
    normal_tail = math.erfc(abs(deviate) / math.sqrt(2.0)) / 2

    # From either tail, this is P(N ≤ n) − Φ(deviate). It stays so as n moves up and then down.
    surplus = math.copysign(1.0, deviate) * (normal_tail - poisson_tail)
    while surplus < 0.0 and pmf > 0.0:
        n += 1.0
        pmf *= mean / n
        surplus += pmf
    while surplus >= pmf and n > 0.0:
        surplus -= pmf
        pmf *= n / mean
        n -= 1.0
    return n
