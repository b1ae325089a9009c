"""Convolutions of series in O(n log² n), even where the input depends on the earlier output.

The cells are cut into short runs, which are the leaves of a binary tree. Within a leaf, the sum
over the past is taken directly. Whenever a subtree of 2^k leaves is finished, one FFT adds its
effect to the next 2^k leaves. So each cell has received the effect of all earlier leaves by the
time that it is reached. No FFT mixes a cell with later ones, which keeps its rounding error
relative to the past alone, however fast the series grows.

Weights have the axes (target, source, lag), and the series that they act on (row, type, cell).
"""

from collections.abc import Callable

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.jit import compiled

_NUMBERS_PER_FFT_BATCH = 2**16  # A batch of rows this large stays in the processor's cache.

# Up to these lengths, a direct sum is quicker than the FFT.
_LEAF_FOR_ONE_TYPE = 512
_LEAF_FOR_SEVERAL_TYPES = 128


def leaf_length(types: int) -> int:
    """Returns the number of cells that is best summed directly."""
    return _LEAF_FOR_ONE_TYPE if types == 1 else _LEAF_FOR_SEVERAL_TYPES


def march_in_leaves(
    weights: Floats, series: Floats, sums: Floats, leaf: int, advance: Callable[[int, int], None]
) -> None:
    """Calls `advance(start, stop)` on each leaf in turn, and convolves what it has produced.

    Args:
        weights: The weights, of shape (targets, sources, cells).
        series: The series, of shape (rows, sources, cells). `advance` fills its leaf of this.
        sums: The array that receives the convolution, of shape (rows, targets, cells). When a leaf
            is reached, each cell i in it has gained Σ weights[i − j] series[j] over all j < start.
            It may be the same array as `series`.
        leaf: The number of cells in a leaf.
        advance: Processes the cells from `start` to `stop`, and the sums within that leaf.
    """
    cells = series.shape[-1]
    spectra_by_length: dict[int, Complexes] = {}
    for leaves_done, start in enumerate(range(0, cells, leaf), start=1):
        stop = min(start + leaf, cells)
        advance(start, stop)
        if stop == cells:
            break
        subtree_leaves = leaves_done & -leaves_done  # the largest power of 2 that divides it
        subtree_cells = leaf * subtree_leaves
        past = series[..., stop - subtree_cells : stop]
        future = sums[..., stop : stop + subtree_cells]
        length = _fast_fft_length(subtree_cells + future.shape[-1])
        if length not in spectra_by_length:
            spectra_by_length[length] = np.fft.rfft(weights[..., :length], length)
        _add_effect_by_fft(spectra_by_length[length], past, future)


def _add_effect_by_fft(weight_spectra: Complexes, past: Floats, future: Floats) -> None:
    """Adds the effect of a stretch of a series to the stretch of sums that directly follows it."""
    rows, sources, past_cells = past.shape
    future_cells = future.shape[-1]
    length = 2 * (weight_spectra.shape[-1] - 1)
    rows_per_batch = max(_NUMBERS_PER_FFT_BATCH // (length * sources), 1)
    for first in range(0, rows, rows_per_batch):
        batch = slice(first, first + rows_per_batch)
        past_spectra = np.fft.rfft(past[batch], length)
        product = weight_spectra[:, 0] * past_spectra[:, :1]
        for source in range(1, sources):
            product += weight_spectra[:, source] * past_spectra[:, source, None]
        future[batch] += np.fft.irfft(product)[..., past_cells : past_cells + future_cells]


def _fast_fft_length(least: int) -> int:
    """Returns an even length of at least `least` that is 4, 5, 6 or 8 times a power of 2."""
    power_of_two = 2 ** max(least.bit_length() - 3, 1)
    lengths = (factor * power_of_two for factor in (4, 5, 6, 8))
    return next(length for length in lengths if length >= least)


def solve_renewal(weights: Floats, sources: Floats) -> Floats:
    """Solves y = source + weights∗y for each row. As a power series, y = source / (1 − weights)."""
    # Multiplying through by (I − weights at lag 0)⁻¹ leaves an explicit recursion.
    inverse = np.linalg.inv(np.eye(len(weights)) - weights[..., 0])
    explicit_weights = np.einsum("it,tsn->isn", inverse, weights, order="C")
    explicit_weights[..., 0] = 0.0
    solution = np.einsum("it,rtn->rin", inverse, sources, order="C")
    _add_convolution(explicit_weights, solution, solution)
    return solution


def convolve(weights: Floats, series: Floats) -> Floats:
    """Returns Σ weights[i − j] series[j] over j ≤ i, of shape (rows, targets, cells)."""
    sums = np.zeros((len(series), len(weights), series.shape[-1]))
    _add_convolution(np.ascontiguousarray(weights), np.ascontiguousarray(series), sums)
    return sums


def _add_convolution(weights: Floats, series: Floats, sums: Floats) -> None:
    """Adds the convolution to `sums`, cell by cell, so that `sums` may be the series itself."""

    def advance(start: int, stop: int) -> None:
        _convolve_leaf(weights, series, sums, start, stop)

    march_in_leaves(weights, series, sums, leaf_length(len(weights)), advance)


@compiled
def _convolve_leaf(weights: Floats, series: Floats, sums: Floats, start: int, stop: int) -> None:
    """Adds the effect of each cell of a leaf to that cell and to the rest of the leaf."""
    for row in range(len(series)):
        for i in range(start, stop):
            for source in range(series.shape[1]):
                value = series[row, source, i]
                if value != 0.0:
                    for target in range(len(weights)):
                        add_multiple(sums[row, target, i:stop], value, weights[target, source])


@compiled
def add_multiple(total: Floats, factor: float, terms: Floats) -> None:
    """Adds factor × terms to `total`. Terms past the length of `total` are ignored."""
    for i in range(len(total)):
        total[i] += factor * terms[i]
