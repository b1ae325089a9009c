"""Tests that gaps are Exp(1) and independent. Their p-values are right for any number of gaps."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats

# The null law of the serial correlation comes from all permutations up to this number of gaps.
_MOST_GAPS_TO_ENUMERATE = 8
# It comes from random ones up to this number. Past that, Student's t is close enough.
_MOST_GAPS_TO_PERMUTE = 30
_RANDOM_PERMUTATIONS = 50_000

# With fewer gaps than this, the correlation of consecutive ones is ±1 whatever their order.
_FEWEST_GAPS_FOR_CORRELATION = 4

# Past this many gaps, the corrected limit law of the KS statistic is within 0.1% of the exact one
# at a p-value of 0.01, and is far quicker.
_MOST_GAPS_FOR_EXACT_KS = 10_000

_CORRELATION_ROUNDING = 1e-12  # correlations this close are the same value of a discrete law


class GapTests(NamedTuple):
    """The Kolmogorov–Smirnov test against Exp(1), and Spearman's test of consecutive gaps."""

    ks_statistic: float
    ks_pvalue: float
    gap_correlation: float
    independence_pvalue: float


def gaps_of(transformed: Floats) -> Floats:
    """Returns the gaps between transformed times, the first counted from 0."""
    gaps = np.diff(transformed, prepend=0.0)
    return np.maximum(gaps, 0.0, out=gaps)  # rounding may have made a tie's gap negative


def gap_tests(transformed: Floats) -> GapTests:
    """Tests whether sorted times are those of a Poisson process of rate 1."""
    if not len(transformed):
        return GapTests(0.0, 1.0, 0.0, 1.0)
    gaps = gaps_of(transformed)
    order = np.argsort(gaps)
    gaps = gaps[order]
    ks_statistic, ks_pvalue = _kolmogorov_smirnov(gaps)
    ranks = gaps  # the same memory serves, since there may be tens of millions
    ranks[order] = _ranks_of_sorted(gaps)
    correlation, independence_pvalue = _test_independence(ranks)
    return GapTests(ks_statistic, ks_pvalue, correlation, independence_pvalue)


def _kolmogorov_smirnov(sorted_gaps: Floats) -> tuple[float, float]:
    """Returns the largest distance between the gaps' ECDF and Exp(1)'s cdf, and its p-value."""
    from scipy import special

    count = len(sorted_gaps)
    ecdf_minus_cdf = np.expm1(-sorted_gaps)
    ecdf_minus_cdf += np.linspace(1 / count, 1.0, count)
    distance = float(max(ecdf_minus_cdf.max(), 1 / count - ecdf_minus_cdf.min()))
    if count > _MOST_GAPS_FOR_EXACT_KS:
        scaled = distance * math.sqrt(count)
        corrected = scaled + count**-0.5 / 6 + (scaled - 1) / (4 * count)
        return distance, float(special.kolmogorov(corrected))

    from scipy import stats  # slow to import

    return distance, float(np.clip(stats.kstwo.sf(distance, count), 0.0, 1.0))


def _ranks_of_sorted(values: Floats) -> Floats:
    """Returns the ranks of sorted values, from 0. Tied values share their mean rank."""
    ranks = np.arange(len(values), dtype=float)
    ties_with_next = np.flatnonzero(values[1:] == values[:-1])
    for tied in (ties_with_next, ties_with_next + 1):
        first = np.searchsorted(values, values[tied], "left")
        last = np.searchsorted(values, values[tied], "right") - 1
        ranks[tied] = (first + last) / 2
    return ranks


def _test_independence(ranks: Floats) -> tuple[float, float]:
    """Returns Spearman's correlation of each gap with the next, and its two-sided p-value."""
    from scipy.special import stdtr

    count = len(ranks)
    if count < _FEWEST_GAPS_FOR_CORRELATION:
        return 0.0, 1.0
    correlation = float(_serial_correlation(ranks))
    if math.isnan(correlation):  # all the gaps tie
        return 0.0, 1.0
    if count <= _MOST_GAPS_TO_PERMUTE:
        null_sizes = _null_correlation_sizes(count)
        smaller = np.searchsorted(null_sizes, abs(correlation) - _CORRELATION_ROUNDING)
        at_least_as_large = max(len(null_sizes) - int(smaller), 1)
        return correlation, at_least_as_large / len(null_sizes)
    degrees_of_freedom = count - 3
    unexplained = max(1 - correlation**2, np.finfo(float).tiny * count)
    t = abs(correlation) * math.sqrt(degrees_of_freedom / unexplained)
    return correlation, float(2 * stdtr(degrees_of_freedom, -t))


def _serial_correlation(ranks: Floats) -> Floats:
    """Returns Spearman's correlation of each entry with the next, along the last axis."""
    earlier = _centred_ranks_without(ranks[..., :-1], removed=ranks[..., -1:])
    later = _centred_ranks_without(ranks[..., 1:], removed=ranks[..., :1])
    with np.errstate(invalid="ignore"):
        norms = np.sqrt(np.vecdot(earlier, earlier) * np.vecdot(later, later))
        return np.vecdot(earlier, later) / norms


def _centred_ranks_without(ranks: Floats, removed: Floats) -> Floats:
    """Returns the ranks that remain once one entry is removed from a sample, less their mean."""
    centred = ranks - (ranks.shape[-1] - 1) / 2
    np.subtract(centred, 1.0, out=centred, where=ranks > removed)
    centred[ranks == removed] -= 0.5
    return centred


@lru_cache(maxsize=_MOST_GAPS_TO_PERMUTE)
def _null_correlation_sizes(count: int) -> Floats:
    """Returns the sorted absolute serial correlations of permutations of so many ranks."""
    if count <= _MOST_GAPS_TO_ENUMERATE:
        permutations = np.array(list(itertools.permutations(range(count))), dtype=float)
    else:
        permutations = np.tile(np.arange(count, dtype=float), (_RANDOM_PERMUTATIONS, 1))
        np.random.default_rng(count).permuted(permutations, axis=1, out=permutations)
    return np.sort(np.abs(_serial_correlation(permutations)))
