"""Sample moments and quantiles of an array that is read in pieces, in bounded memory."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Pieces = Callable[[], Iterable[NDArray[Any]]]  # each call reads the array afresh
_BINS = 2**18


def sample_moments(pieces: Pieces) -> dict[str, float]:
    """The mean and variance, each with its standard error; NaN where one path cannot give it."""
    sums, centre = np.zeros(5), None
    for piece in pieces():
        if centre is None:  # near the mean, so that the sums of powers do not cancel
            centre = float(piece.mean())
        x = piece - centre
        square = x * x
        sums += len(x), x.sum(), square.sum(), (square * x).sum(), (square * square).sum()
    n, (_, m1, m2, m3, m4) = float(sums[0]), (sums / sums[0]).tolist()
    variance = max(m2 - m1**2, 0.0) * n / (n - 1) if n > 1 else math.nan
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    spread = max(fourth - variance**2 * (n - 3) / (n - 1), 0.0) if n > 1 else math.nan
    return {
        "mean": (centre or 0.0) + m1,
        "mean_se": math.sqrt(variance / n),
        "variance": variance,
        "variance_se": math.sqrt(spread / n),
    }


def sample_quantiles(pieces: Pieces, levels: Sequence[float]) -> list[int]:
    """For each level, the least value that at least that share of the integers do not exceed."""
    extents = np.array([(len(piece), piece.min(), piece.max()) for piece in pieces()])
    ranks = [max(math.ceil(level * extents[:, 0].sum() - 1e-6), 1) for level in levels]
    return _ranked(pieces, ranks, int(extents[:, 1].min()), int(extents[:, 2].max()))


def _ranked(pieces: Pieces, ranks: list[int], low: int, high: int) -> list[int]:
    """Histograms [low, high], then looks again inside each bin that holds one of the ranks."""
    width = (high - low) // _BINS + 1
    counts = np.zeros((high - low) // width + 3, np.int64)  # with a bin below and a bin above
    for piece in pieces():
        bins = piece - (low - width) if width == 1 else (piece - (low - width)) // width
        counts += np.bincount(np.clip(bins, 0, len(counts) - 1), minlength=len(counts))
    starts = (low + width * (np.searchsorted(np.cumsum(counts), ranks) - 1)).tolist()
    if width == 1:
        return list(starts)
    return [
        _ranked(pieces, [rank], at, at + width - 1)[0]
        for rank, at in zip(ranks, starts, strict=True)
    ]
