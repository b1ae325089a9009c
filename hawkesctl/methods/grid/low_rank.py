"""Factors the Toeplitz matrix of a push into two thin matrices, by adaptive cross approximation.

That is Gaussian elimination which never forms the matrix. Each round takes one row and one column
of the residual, which is the matrix less the factors so far, and adds their product to the factors.
The residual's product with a few test vectors shows where to pivot and when to stop.

Products use `np.einsum` and not BLAS, whose rounding depends on the processor.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats

# More test vectors are less likely to miss an error, and cost more in each round.
_TEST_VECTORS = 3
_TEST_AMPLITUDE = 2.0  # A random entry lies within ± this, so its mean size is 1.
_TEST_SEED = 0  # It is fixed, so that the factors depend on the weights alone.


class LowRankFactors(NamedTuple):
    """A matrix as `left.T @ right`.

    Attributes:
        left: Shape (rank, target cells × types).
        right: Shape (rank, source cells × types).
    """

    left: Floats
    right: Floats


def factor_toeplitz(
    weights: Floats, source_cells: int, tolerance: float, max_rank: int
) -> LowRankFactors | None:
    """Factors the matrix of the effect of some cells on the cells that follow them.

    Args:
        weights: The weights from lag 1 on, of shape
            (target, source, source cells + target cells − 1).
        source_cells: The number of cells whose effect it is.
        tolerance: The largest error allowed in the matrix's product with a test vector.
        max_rank: The rank at which to give up.

    Returns:
        The factors, or None if they do not meet the tolerance.
    """
    types, _, lag_count = weights.shape
    target_cells = lag_count - source_cells + 1
    vectors = _test_vectors(source_cells, types)
    residual_products = _toeplitz_products(weights, vectors, target_cells)
    flat_vectors = vectors.reshape(_TEST_VECTORS, -1)

    left = np.empty((max_rank, target_cells * types))
    right = np.empty((max_rank, source_cells * types))
    rank = 0
    while True:
        errors = np.abs(residual_products)
        _, pivot_row = divmod(int(errors.argmax()), errors.shape[1])
        if errors[:, pivot_row].max() <= tolerance:
            return LowRankFactors(left[:rank], right[:rank])
        if rank == max_rank:
            return None

        row = _matrix_row(weights, source_cells, pivot_row)
        row = row - np.einsum("r,rn->n", left[:rank, pivot_row], right[:rank])
        pivot_column = int(np.abs(row).argmax())
        pivot = row[pivot_column]
        if pivot == 0.0:
            return None
        column = _matrix_column(weights, source_cells, target_cells, pivot_column)
        column = column - np.einsum("r,rn->n", right[:rank, pivot_column], left[:rank])

        left[rank] = column
        right[rank] = row / pivot
        residual_products -= np.einsum("vn,n->v", flat_vectors, right[rank])[:, None] * left[rank]
        rank += 1


def _test_vectors(source_cells: int, types: int) -> Floats:
    """Returns a vector of ones and some random ones, of shape (vectors, source cells, types)."""
    generator = np.random.default_rng(_TEST_SEED)
    shape = (_TEST_VECTORS, source_cells, types)
    vectors = generator.uniform(-_TEST_AMPLITUDE, _TEST_AMPLITUDE, shape)
    vectors[0] = 1.0  # Counts are never negative, so errors of one sign add up.
    return vectors


def _toeplitz_products(weights: Floats, vectors: Floats, target_cells: int) -> Floats:
    """Returns the matrix times each vector, by FFT, of shape (vectors, target cells × types)."""
    lag_count = weights.shape[-1]
    fft_length = 2 ** (lag_count - 1).bit_length()
    weight_spectra = np.fft.rfft(weights, fft_length)
    vector_spectra = np.fft.rfft(vectors, fft_length, axis=1)
    spectra = np.einsum("tsf,vfs->vft", weight_spectra, vector_spectra)
    convolutions = np.fft.irfft(spectra, fft_length, axis=1)
    first_target = vectors.shape[1] - 1  # The weights start at lag 1.
    return convolutions[:, first_target : first_target + target_cells].reshape(len(vectors), -1)


def _matrix_row(weights: Floats, source_cells: int, row: int) -> Floats:
    """Returns the effects of every source cell and type on one target cell and type."""
    target_cell, target = divmod(row, len(weights))
    by_lag = weights[target, :, target_cell : target_cell + source_cells].T
    return by_lag[::-1].ravel()  # The earliest source cell has the longest lag.


def _matrix_column(weights: Floats, source_cells: int, target_cells: int, column: int) -> Floats:
    """Returns the effects of one source cell and type on every target cell and type."""
    source_cell, source = divmod(column, len(weights))
    first = source_cells - 1 - source_cell
    return weights[:, source, first : first + target_cells].T.ravel()
