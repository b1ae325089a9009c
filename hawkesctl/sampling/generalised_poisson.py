"""The generalised Poisson law: Poisson founders and all their Poisson-breeding descendants.

Few founders breed generation by generation, until a table can finish the family in one draw.
Many are drawn by transformed rejection, as in Hörmann's PTRS, so the cost stays flat.
"""

import math

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.jit import inlined, subroutine
from hawkesctl.sampling.alias import alias_tables
from hawkesctl.sampling.elementary import at_least, exp, log1p
from hawkesctl.sampling.lanes import Lanes, absolute, any_lane, floor, gather, spread, sqrt, where
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream, uniform

_MOST_FOUNDERS = 96
_MOST_DESCENDANTS = 1024


def descendant_table(fertility: float) -> Floats:
    """Row x: an alias table for all the descendants of x founders (the Borel–Tanner law).

    An entry is the alias plus the chance of keeping the draw. Only rows whose tail ends within
    the table, to rounding, are kept: near a fertility of 1 that is row 0 alone.
    """
    founders = np.arange(1, _MOST_FOUNDERS + 1)[:, None]
    born = np.arange(_MOST_DESCENDANTS)
    log_factorials = np.append(0.0, np.cumsum(np.log(born[1:])))
    rate = max(fertility, 1e-300) * (founders + born)
    pmf = founders / (founders + born) * np.exp(born * np.log(rate) - rate - log_factorials)
    ends = _MOST_DESCENDANTS - np.argmax(pmf[:, ::-1] > 1e-19, axis=1)
    rows = int(np.cumprod(ends < _MOST_DESCENDANTS).sum())
    columns = ends[:rows].max(initial=1)
    keep, alias = alias_tables(np.vstack([born == 0, pmf[:rows]])[:, :columns])
    return np.where(alias == born[:columns], 0.0, np.minimum(keep, 1 - 2.0**-40)) + alias


@inlined
def generalised_poisson(stream: Stream, mean: Lanes, fertility: float, table: Floats) -> Lanes:
    """Poisson(mean) founders and their descendants. `table` is `descendant_table(fertility)`."""
    if any_lane(mean > 1.5 * least_rejected(fertility)):
        return _with_many_founders(stream, mean, fertility, table)
    return _by_generations(stream, mean, fertility, table)


@inlined
def least_rejected(fertility: float) -> float:
    """The mean from which the skewness is at most 0.2, and `hat` lies above the law."""
    return max(64.0, 25.0 * (1.0 + 2.0 * fertility) ** 2 / (1.0 - fertility))


@subroutine
def _with_many_founders(stream: Stream, mean: Lanes, fertility: float, table: Floats) -> Lanes:
    least = least_rejected(fertility)
    total = _by_rejection(stream, at_least(mean, least), fertility)
    few = mean < least
    if any_lane(few):
        total = where(few, _by_generations(stream, where(few, mean, 0.0), fertility, table), total)
    return total


@inlined
def hat(deviation: Lanes, skew: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """a, b and a shift for the map U → (2a / (½ − |U|) + b) U, and the area of the hat it makes.

    These are Hörmann's constants, with 1/√mean read as the skewness and the area enlarged.
    """
    b = deviation * (2.53 + 0.931 * skew)
    lean = deviation * skew
    return 0.02483 * b - 0.059 * lean, b, 0.5 - 0.07 * lean, 1.127 + skew * (0.46 + skew)


@inlined
def _by_rejection(stream: Stream, mean: Lanes, fertility: float) -> Lanes:
    barren = 1.0 - fertility
    root = sqrt(mean * barren)
    a, b, shift, area = hat(root * (1.0 / barren**2), (1.0 + 2.0 * fertility) / root)
    centre = mean * (1.0 / barren)
    whole = floor(centre)
    shift += centre - whole
    total = spread(-1.0)
    while any_lane((total < 0.0) & (mean < 1e18)):
        u = uniform(stream) - 0.5
        edge = 1.0 / (0.5 - absolute(u))
        n = whole + floor((2.0 * a * edge + b) * u + shift)
        # P(n) is mean / rate times the Poisson(rate) mass at n, here by Stirling's series.
        rate, surplus = mean + fertility * n, barren * n - mean
        both = 1.0 / (rate * n)
        per_rate, per_n = both * n, both * rate
        stirling = per_n * (1 / 12 - per_n * per_n * (1 / 360 - per_n * per_n * (1 / 1260)))
        mass = mean * per_rate * exp(surplus - n * log1p(surplus * per_rate) - stirling)
        height, needed = mass * (a * edge * edge + b), uniform(stream) * area
        accepted = (needed * needed * (2 * math.pi) * n <= height * height) & (n >= 1.0)
        total = where(accepted & (total < 0.0), n, total)
    return total


@inlined
def _by_generations(stream: Stream, mean: Lanes, fertility: float, table: Floats) -> Lanes:
    rows, columns = table.shape
    total = spread(0.0)
    while True:
        generation = poisson(stream, mean)
        total += generation
        if not any_lane(generation >= rows):
            break
        mean = fertility * generation
    place = uniform(stream) * columns
    column = floor(place)
    # The comparison also keeps a NaN from being used as an index.
    entry = gather(table, where(generation < rows, generation, 0.0) * columns + column)
    alias = floor(entry)
    return total + where(place - column < entry - alias, column, alias)
