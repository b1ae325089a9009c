"""Convolutions whose input depends on their own earlier output, in O(n log² n)."""

from collections.abc import Callable

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.jit import compiled

_ROWS_TOGETHER = 8


def march_in_leaves(
    weights: Floats, feed: Floats, carried: Floats, leaf: int, advance: Callable[[int, int], None]
) -> None:
    """Calls `advance(start, stop)` on each run of `leaf` steps in turn, to fill that run of `feed`.

    Before each call, carried[:, i] has gained Σ weights[i − j] feed[:, j] over all j < start.
    A finished stretch of 2^k leaves is pushed onto the next stretch of that length by one FFT,
    so rounding errors are relative to the past alone, however fast the series grows.
    """
    steps, pusher = len(weights), _Pusher(weights, len(feed))
    for done, start in enumerate(range(0, steps, leaf), 1):
        stop = min(start + leaf, steps)
        advance(start, stop)
        size = leaf * (done & -done)
        if stop < steps:
            pusher.push(feed[:, stop - size : stop], carried[:, stop : stop + size])


class _Pusher:
    """Adds the effect of a stretch of the past to the stretch that follows it.

    It takes a few rows at a time and reuses its buffers: fresh memory costs more than the FFT.
    """

    def __init__(self, weights: Floats, rows: int) -> None:
        self._weights, self._rows = weights, min(rows, _ROWS_TOGETHER)
        self._spectra: dict[int, Complexes] = {}
        self._buffers = np.empty((2, self._rows * (_smooth_length(len(weights)) + 2)))

    def push(self, past: Floats, future: Floats) -> None:
        size, reach = past.shape[1], future.shape[1]
        length = _smooth_length(size + reach)
        if length not in self._spectra:
            self._spectra[length] = np.fft.rfft(self._weights[:length], length)
        for first in range(0, len(past), self._rows):
            rows = past[first : first + self._rows]
            padded = self._buffers[0, : len(rows) * length].reshape(len(rows), -1)
            spectrum = (
                self._buffers[1, : len(rows) * (length + 2)].view(complex).reshape(len(rows), -1)
            )
            padded[:, :size], padded[:, size:] = rows, 0.0
            np.fft.rfft(padded, out=spectrum)
            spectrum *= self._spectra[length]
            np.fft.irfft(spectrum, out=padded)
            future[first : first + self._rows] += padded[:, size : size + reach]


def _smooth_length(least: int) -> int:
    """An even FFT length with small factors."""
    unit = 1 << max(least.bit_length() - 3, 1)
    return unit * next(factor for factor in (4, 5, 6, 8) if unit * factor >= least)


def renew(weights: Floats, sources: Floats) -> Floats:
    """Solves y = source + weights∗y for each row: the power series source / (1 − weights)."""
    solution = np.array(sources, dtype=float)
    march_in_leaves(
        weights, solution, solution, 1024, lambda *span: _renew_leaf(weights, solution, *span)
    )
    return solution


@compiled
def _renew_leaf(weights: Floats, rows: Floats, start: int, stop: int) -> None:
    for row in range(len(rows)):
        y = rows[row]
        for i in range(start, stop):
            y[i] /= 1.0 - weights[0]
            add_multiple(y[i + 1 : stop], y[i], weights[1:])


@compiled
def add_multiple(total: Floats, factor: float, terms: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * terms[i]


def convolve(weights: Floats, rows: Floats) -> Floats:
    """Σ weights[i − j] row[j] over j ≤ i, for each row of nonnegative numbers."""
    result = np.zeros_like(rows)
    march_in_leaves(
        weights, rows, result, 256, lambda *span: _convolve_leaf(weights, rows, result, *span)
    )
    return np.maximum(result, 0.0, out=result)


@compiled
def _convolve_leaf(weights: Floats, rows: Floats, result: Floats, start: int, stop: int) -> None:
    for row in range(len(rows)):
        for i in range(start, stop):
            if rows[row, i] != 0.0:
                add_multiple(result[row, i:stop], rows[row, i], weights)
