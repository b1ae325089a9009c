"""The integrals of a `Formula`'s curves, in lanes, where each time may have a curve of its own.

A compensator takes one for every event, and SciPy's incomplete gamma function would cost several
times as much as drawing the event.
"""

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.formula import Formula
from hawkesctl.jit import compiled, inlined
from hawkesctl.sampling.elementary import at_least, exp, expm1, log, log1p
from hawkesctl.sampling.lanes import (
    WIDTH,
    Lanes,
    absolute,
    any_lane,
    broadcast,
    load,
    sqrt,
    store,
    where,
)

# The rows of the loop's scratch space. The first five are also the columns of the curves' table.
_C, _DELTA, _Q, _B, _LIMIT, _TIME = range(6)

_SMALLEST_TIME = 1e-300  # It keeps the logarithm of a time of 0 finite.
# A series ends at a term that is this small beside its sum. That is tested after so many terms.
_NEGLIGIBLE_TERM = 1e-16
_TERMS_PER_CHECK = 4
# From b t = q + 8 √q + 30 on, a gamma curve's integral is its whole mass to about 14 digits.
_DEVIATIONS_TO_COMPLETE = 8.0
_DECAY_TO_COMPLETE = 30.0


def integral_table(formula: Formula) -> Floats:
    """Returns what `integrate` needs of some usable curves, with a row for each.

    Its last column is the mass for a curve that decays, and c δ^q / q for one with an offset.
    """
    limits = np.zeros(len(formula.c))
    if formula.delta.any():
        with np.errstate(divide="ignore"):
            limits = formula.c * formula.delta**formula.q / formula.q
    elif not formula.is_exponential:
        limits = formula.masses()
    return np.stack([*formula, limits], axis=1)


def integrate(table: Floats, curves: Integers, t: Floats) -> Floats:
    """Returns the integrals of these curves from 0 to finite times t ≥ 0. The two broadcast."""
    if curves.shape != t.shape:
        curves, t = (np.array(array) for array in np.broadcast_arrays(curves, t))
    integrals = np.empty(t.size)
    scratch = np.zeros((_TIME + 1, WIDTH))
    _integrate(table, curves.ravel().astype(np.intp, copy=False), t.ravel(), scratch, integrals)
    return integrals.reshape(t.shape)


@compiled
def _integrate(
    table: Floats, curves: Integers, times: Floats, scratch: Floats, integrals: Floats
) -> None:
    for first in range(0, len(times), WIDTH):
        lanes_used = min(WIDTH, len(times) - first)
        for lane in range(WIDTH):
            place = np.uint64(first + min(lane, lanes_used - 1))
            curve = np.uint64(curves[place])
            for column in range(_TIME):
                scratch[column, lane] = table[curve, column]
            scratch[_TIME, lane] = times[place]
        store(scratch, _TIME, _integrals_in_lanes(scratch))
        for lane in range(lanes_used):
            integrals[np.uint64(first + lane)] = scratch[_TIME, lane]


@inlined
def _integrals_in_lanes(scratch: Floats) -> Lanes:
    """Uses the formula of an exponential if all the curves are one, and else the general two."""
    c = load(scratch, _C)
    delta = load(scratch, _DELTA)
    q = load(scratch, _Q)
    b = load(scratch, _B)
    limit = load(scratch, _LIMIT)
    t = load(scratch, _TIME)
    if not any_lane((q < 1.0) | (q > 1.0)):
        is_constant = absolute(b) < _SMALLEST_TIME
        return c * where(is_constant, t, expm1(0.0 - b * t) / (0.0 - b))

    integrals = broadcast(0.0)
    has_offset = delta > 0.0
    if any_lane(has_offset):
        integrals = limit * expm1(q * log1p(t / where(has_offset, delta, 1.0)))
    if any_lane(where(has_offset, 0.0, 1.0) > 0.0):
        without_offset = _gamma_integrals(c, where(has_offset, 1.0, q), b, limit, t)
        integrals = where(has_offset, integrals, without_offset)
    return integrals


@inlined
def _gamma_integrals(c: Lanes, q: Lanes, b: Lanes, mass: Lanes, t: Lanes) -> Lanes:
    """Returns the integrals of c s^(q−1) e^(−bs), by one of two series with positive terms.

    With x = b t, the integral is c t^q / q times

        e^(−x) Σ x^n / ((q + 1) ⋯ (q + n))   if x ≥ 0,      Σ q |x|^n / (n! (q + n))   if x < 0.
    """
    x = b * t
    is_complete = x > q + _DEVIATIONS_TO_COMPLETE * sqrt(q) + _DECAY_TO_COMPLETE
    decay = where(is_complete, 0.0, at_least(x, 0.0))
    term = broadcast(1.0)
    series = term
    denominator = q
    while any_lane(term > _NEGLIGIBLE_TERM * series):
        for _ in range(_TERMS_PER_CHECK):
            denominator += 1.0
            term *= decay / denominator
            series += term

    growth = at_least(0.0 - x, 0.0)
    term = growth
    n = 1.0
    while any_lane(term > _NEGLIGIBLE_TERM * series):
        series += term * q / (q + n)
        n += 1.0
        term *= growth / n

    integrals = c / q * series * exp(q * log(at_least(t, _SMALLEST_TIME)) - decay)
    return where(is_complete, mass, where(t > 0.0, integrals, 0.0))
