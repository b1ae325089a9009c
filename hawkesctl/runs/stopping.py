"""Tells which of a sample's figures `max_events` has changed, and in which direction.

A path that stopped would have gone on to a count and a compensator at least as large, and so to
a larger sum of marks unless a mark can be negative. So the mean of such an array is a lower bound.
So is a quantile, unless enough paths that did not stop lie at or below it, which makes it exact.

The total count is min(N, max_events), which varies no more than N does. No other variance is a
bound: the compensator of a Poisson process, for one, varies only because paths stop.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Mask
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.statistics import quantile_ranks, to_series


def share_stopped(raw: RawArrays) -> float:
    """Returns the share of the paths that reached `max_events`, which is 0 without that setting."""
    if "stopped" not in raw.names:
        return 0.0
    stopped_paths = sum(int(piece.sum()) for piece in raw.read("stopped"))
    return stopped_paths / raw.shape("stopped")[0]


def series_with_stops(raw: RawArrays, array: str) -> Iterator[tuple[NDArray[Any], Mask]]:
    """Yields pieces of one of the arrays at T as series, each with whether its paths stopped."""
    with raw.file("stopped").open("rb") as stream:
        for rows in raw.rows(array):
            is_stopped = np.fromfile(stream, raw.dtype("stopped"), len(rows))
            yield to_series(rows, has_types=rows.ndim == 2), is_stopped


def quantiles_among_stopped(
    pieces: Iterable[tuple[NDArray[Any], Mask]], quantiles: NDArray[Any], levels: Sequence[float]
) -> Mask:
    """Returns whether each quantile would rise if the values of the stopped paths did.

    Args:
        pieces: Each is some paths' values in the shape (series, paths), and whether each value is
            of a stopped path, in a shape that broadcasts to that.
        quantiles: The sample's quantiles, in the shape (levels, series), as the result is.
        levels: Their levels.
    """
    paths = 0
    whole_paths_below = np.zeros(quantiles.shape, np.int64)
    for values, is_stopped in pieces:
        paths += values.shape[1]
        for row, by_series in enumerate(quantiles):
            is_counted = (values <= by_series[:, None]) & ~is_stopped
            whole_paths_below[row] += np.count_nonzero(is_counted, axis=1)
    return whole_paths_below < quantile_ranks(levels, paths)[:, None]
