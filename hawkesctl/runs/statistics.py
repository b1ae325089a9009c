"""Sample moments and quantiles of several series that are read in pieces, in bounded memory.

A *series* is one quantity with a value on every path, such as one type's N_T. A sample is read as
*pieces*, each with a row for every series and a column for each of some paths.

Quantiles are exact. A small sample is sorted. A large one is read several times: each pass makes
a histogram of the range that is known to hold a quantile, and narrows that range to one bin.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled

# Each call reads the sample afresh.
Pieces = Callable[[], Iterable[NDArray[Any]]]

# The most numbers in memory: of a sample that is sorted whole, or of the bins of one that is not.
_NUMBERS_HELD = 2**22
# A range has up to 2**bits bins. More bins take fewer passes over the sample, but more memory.
_FEWEST_BIN_BITS = 2
_MOST_BIN_BITS = 18


class SeriesMoments(NamedTuple):
    """The sample mean and unbiased variance of each series, with their standard errors."""

    mean: Floats
    mean_se: Floats
    variance: Floats
    variance_se: Floats


def to_series(values: NDArray[Any], *, has_types: bool) -> NDArray[Any]:
    """Rearranges an array into series: the total over types, and then each type if it has types.

    The shape (paths, ...) or (paths, ..., types) becomes (..., series, paths).
    """
    paths_last = np.moveaxis(values, 0, -1)
    if not has_types:
        return np.ascontiguousarray(paths_last[..., None, :])
    total = paths_last.sum(axis=-2, keepdims=True)
    return np.concatenate([total, paths_last], axis=-2)


def sample_moments(pieces: Pieces) -> SeriesMoments:
    """Returns each series' moments from one pass. With one path, all but the mean are NaN."""
    paths = 0
    power_sums = 0.0
    centre = None
    with np.errstate(all="ignore"):  # the powers of a heavy-tailed mark may overflow
        for piece in pieces():
            if centre is None:  # near the mean, so that the sums of powers do not cancel
                centre = piece.mean(axis=1)
            deviation = piece - centre[:, None]
            square = deviation * deviation
            powers = deviation, square, square * deviation, square * square
            power_sums = power_sums + np.array([power.sum(axis=1) for power in powers])
            paths += piece.shape[1]

        m1, m2, m3, m4 = np.divide(power_sums, paths)  # the moments about `centre`
        freedom = _degrees_of_freedom(paths)
        variance = np.maximum(m2 - m1**2, 0.0) * paths / freedom
        fourth_central = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        # The variance of a sample variance is (μ₄ − σ⁴ (n − 3) / (n − 1)) / n.
        spread = np.maximum(fourth_central - variance**2 * (paths - 3) / freedom, 0.0)
        return SeriesMoments(
            mean=centre + m1,
            mean_se=np.sqrt(variance / paths),
            variance=variance,
            variance_se=np.sqrt(spread / paths),
        )


def sample_covariance(pieces: Pieces, means: Floats, paths: int) -> Floats:
    """Returns the unbiased covariance matrix of the series, whose sample means are given."""
    deviations = (piece - means[:, None] for piece in pieces())
    products = sum(deviation @ deviation.T for deviation in deviations)
    return np.divide(products, _degrees_of_freedom(paths))


def _degrees_of_freedom(paths: int) -> float:
    return paths - 1 if paths > 1 else math.nan


def means_and_quantiles(pieces: Pieces, levels: Sequence[float]) -> tuple[Floats, NDArray[Any]]:
    """Returns each series' mean, and its quantiles in the shape (levels, series).

    A quantile is exact: the least value that at least that share of the paths do not exceed.
    """
    paths = 0
    sums = 0.0
    extremes = None
    held_pieces: list[NDArray[Any]] = []
    for piece in pieces():
        paths += piece.shape[1]
        sums = sums + piece.sum(axis=1, dtype=float)
        if paths * len(piece) <= _NUMBERS_HELD:
            held_pieces.append(piece)
        else:
            held_pieces.clear()
        low = piece.min(axis=1)
        high = piece.max(axis=1)
        if extremes is not None:
            low = np.minimum(low, extremes[0])
            high = np.maximum(high, extremes[1])
        extremes = np.array([low, high])
    assert extremes is not None

    means = np.divide(sums, paths)
    ranks = quantile_ranks(levels, paths)
    if held_pieces:
        ordered = np.sort(np.concatenate(held_pieces, axis=1))
        return means, ordered[:, ranks - 1].T
    if extremes.dtype.kind != "f":
        return means, _order_statistics(pieces, ranks, extremes)
    keys = _order_statistics(lambda: map(_sort_keys, pieces()), ranks, _sort_keys(extremes))
    return means, _sort_keys(keys).view(float)


def quantile_ranks(levels: Sequence[float], paths: int) -> Integers:
    """Returns the rank of each quantile among so many paths, where 1 is that of the least value."""
    # A level is read as the decimal that was typed: in doubles, 0.07 × 100 would round up to 8.
    return np.array([math.ceil(Fraction(str(level)) * paths) for level in levels])


def _sort_keys(values: NDArray[Any]) -> Integers:
    """Maps the bits of doubles to integers that sort as the doubles do, and likewise back."""
    bits = values.view(np.int64)
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)


class _Histograms(NamedTuple):
    """The histograms of several ranges of integers, with their bins laid end to end.

    Attributes:
        spans: Each range's highest value less its lowest. It is unsigned, since the keys of
            doubles of both signs span more than 2**63.
        shifts: Each range's bins are 2**shift wide.
        first_bins: The index of each range's first bin.
        counts_before: For each bin, the count in all earlier bins, those of earlier ranges too.
    """

    spans: NDArray[np.uint64]
    shifts: NDArray[np.uint64]
    first_bins: Integers
    counts_before: Integers


def _order_statistics(pieces: Pieces, ranks: Integers, extremes: Integers) -> Integers:
    """Returns the values of given ranks in each series of integers, in the shape (ranks, series).

    There is one search for each rank and series. It keeps a range, from `low` to `high`, that holds
    its value, and the rank of that value among those in the range.

    Args:
        pieces: The sample.
        ranks: The ranks, of which 1 is that of the least value.
        extremes: Each series' least and greatest value, in the shape (2, series).
    """
    series_count = extremes.shape[1]
    series = np.tile(np.arange(series_count), len(ranks))
    rank_in_range = np.repeat(ranks, series_count)
    low, high = extremes[:, series]
    while (low < high).any():
        active = np.flatnonzero(low < high)
        # Searches share a histogram while they have the same range of the same series.
        ranges, range_index = np.unique(
            [series[active], low[active], high[active]], axis=1, return_inverse=True
        )
        range_index = range_index.ravel()
        histograms = _count_in_bins(pieces, ranges)
        counts_before = histograms.counts_before
        first_bin = histograms.first_bins[range_index]
        shift = histograms.shifts[range_index]

        # Find the bin that holds each rank.
        rank_in_all_bins = counts_before[first_bin] + rank_in_range[active]
        chosen_bin = np.searchsorted(counts_before, rank_in_all_bins) - 1
        rank_in_range[active] = rank_in_all_bins - counts_before[chosen_bin]

        # Narrow the range to that bin. A range's last bin may be cut short.
        bin_offset = (chosen_bin - first_bin).astype(np.uint64) << shift
        whole_bin_span = (np.uint64(1) << shift) - np.uint64(1)
        bin_span = np.minimum(whole_bin_span, histograms.spans[range_index] - bin_offset)
        low[active] += bin_offset.view(np.int64)
        high[active] = low[active] + bin_span.view(np.int64)
    return low.reshape(-1, series_count)


def _count_in_bins(pieces: Pieces, ranges: Integers) -> _Histograms:
    """Reads the sample once, and returns a histogram for each column of `ranges`.

    The three rows of `ranges` hold each range's series, lowest value and highest value.
    """
    ranges = np.ascontiguousarray(ranges)
    _, low, high = ranges
    spans = (high - low).view(np.uint64)
    affordable_bits = (_NUMBERS_HELD // len(spans)).bit_length() - 1
    bin_bits = min(max(affordable_bits, _FEWEST_BIN_BITS), _MOST_BIN_BITS)
    _, span_bits = np.frexp(spans.astype(float))
    shifts = np.maximum(span_bits - bin_bits, 0).astype(np.uint64)
    bins_per_range = (spans >> shifts).astype(np.int64) + 1
    first_bins = np.append(0, np.cumsum(bins_per_range))

    counts = np.zeros(first_bins[-1] + 1, np.int64)  # with a 0 in front, for the cumulative sum
    for piece in pieces():
        _add_to_bins(np.ascontiguousarray(piece), ranges, shifts, first_bins, counts[1:])
    return _Histograms(spans, shifts, first_bins, counts_before=np.cumsum(counts))


@compiled
def _add_to_bins(
    piece: Integers, ranges: Integers, shifts: Integers, first_bins: Integers, counts: Integers
) -> None:
    """Adds one piece's values to `counts`, which has the bins that `_Histograms` describes."""
    for index in range(len(shifts)):
        values = piece[ranges[0, index]]
        low = ranges[1, index]
        span = np.uint64(ranges[2, index] - low)
        shift = shifts[index]
        bins = counts[first_bins[index] :]
        for value in values:
            offset = np.uint64(value - low)  # a value below the range wraps round to above it
            if offset <= span:
                bins[offset >> shift] += 1
