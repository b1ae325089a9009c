"""The sum over a path's past as a few small matrix products, for weights with no recursion.

Cells are taken in blocks of BLOCK, within which the sum is direct. A finished stretch of 2^k
blocks is then pushed onto the next stretch of that length. For a smooth kernel the matrix of a
push has a rank of 10 to 30, whatever its size, so a cell costs O(log n).
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers

BLOCK = 16
DENSE = -1  # in place of a rank

_MOST_ROWS = 2**17  # of cells times types in a leaf, each of which takes a row of lanes
_FEW_PATHS, _MOST_ROWS_FOR_FEW = 32, 2**9  # their FFTs cost less than factoring large pushes
_MOST_PRODUCTS = 256  # for a cell and a pair of types in one size of push: the FFT's cost
_MOST_DENSE_ENTRIES = 2**21
_MOST_RANK = 48  # for each type
_SMALLEST_FACTORED = 32
# In a cell's mean count, relative to the counts before it. The curves' tables have 1e-13.
_TOLERANCE = 1e-11


class Pushes(NamedTuple):
    """Matrices act on rows that run through the types of each cell in turn."""

    within: Floats  # the matrix of one block on itself
    plan: Integers  # by size: the rows pushed, the rows reached, the rank, the first coefficient
    coefficients: Floats  # each push's matrix, or its right factor and then its left one

    @property
    def leaf(self) -> int:
        """The most cells that these cover. What is further back goes by FFT."""
        return BLOCK << len(self.plan)


def plan_pushes(weights: Floats, sizes: Floats, paths: int) -> Pushes:
    """`sizes` are the types' relative numbers of events, which say what error is negligible."""
    types, cells = weights.shape[1:]
    inverse = np.divide(1.0, sizes, where=sizes > 0, out=np.zeros(types))
    scaled = weights * np.outer(inverse, sizes)[..., None]
    beyond = np.cumsum(np.abs(scaled).sum(axis=(0, 1))[::-1])[::-1]
    tolerance = _TOLERANCE * min(beyond[0], 1.0)
    reach = int(np.count_nonzero(beyond > 1e-5 * tolerance))  # later lags are lost in rounding
    plan, matrices, size = list[tuple[int, ...]](), [np.empty(0)], BLOCK
    most_rows = _MOST_ROWS if paths > _FEW_PATHS else _MOST_ROWS_FOR_FEW
    while size < cells and 2 * size * types <= most_rows:
        pushed, reached = min(size, reach), min(size, reach, cells - size)
        entries, affordable = pushed * reached * types**2, 2 * size * _MOST_PRODUCTS * types**2
        factors = None
        if pushed >= _SMALLEST_FACTORED:
            worthwhile = min(entries, affordable) // ((pushed + reached) * types)
            most = min(worthwhile, _MOST_RANK * types)
            factors = _factor(scaled[..., 1 : pushed + reached], pushed, tolerance, most)
        first = sum(map(len, matrices))
        if factors is not None:
            left, right = factors
            matrices += [(right * np.tile(inverse, pushed)).ravel()]
            matrices += [(left * np.tile(sizes, reached)).T.ravel()]
            plan.append((pushed * types, reached * types, len(left), first))
        elif entries <= min(affordable, _MOST_DENSE_ENTRIES):
            matrices.append(_matrix(weights, reached, pushed, pushed).ravel())
            plan.append((pushed * types, reached * types, DENSE, first))
        else:
            break
        size *= 2
    within = _matrix(weights, BLOCK, BLOCK, 0).ravel()
    return Pushes(within, np.array(plan, np.int64).reshape(-1, 4), np.concatenate(matrices))


def _matrix(weights: Floats, reached: int, pushed: int, distance: int) -> Floats:
    """The effect on some cells of others, the first of which lies `distance` before their first."""
    lags = distance + np.arange(reached)[:, None] - np.arange(pushed)
    entries = weights[..., np.clip(lags, 0, weights.shape[-1] - 1)]
    return entries.transpose(2, 0, 3, 1).reshape(reached * len(weights), pushed * len(weights))


def _factor(lags: Floats, pushed: int, tolerance: float, most: int) -> tuple[Floats, Floats] | None:
    """A push's matrix as leftᵀ right, or None if its rank is above `most`. `lags` starts at 1.

    This is Gaussian elimination that never forms the matrix. What is left of its product with a
    few vectors shows where to pivot and when to stop. It avoids BLAS, whose rounding depends on
    the processor.
    """
    types, reached = len(lags), lags.shape[-1] - pushed + 1
    probes = np.random.default_rng(0).uniform(-2.0, 2.0, (3, pushed, types))
    probes[0] = 1.0  # counts are never negative, so errors of one sign add up
    length = 1 << (lags.shape[-1] - 1).bit_length()
    spectra = np.einsum("tsf,pfs->pft", np.fft.rfft(lags, length), np.fft.rfft(probes, length, 1))
    missed = np.fft.irfft(spectra, length, 1)[:, pushed - 1 :][:, :reached].reshape(3, -1)
    left, right = np.empty((most, reached * types)), np.empty((most, pushed * types))
    for rank in range(most + 1):
        i = int(np.abs(missed).argmax()) % missed.shape[1]
        if np.abs(missed[:, i]).max() <= tolerance:
            return left[:rank], right[:rank]
        if rank == most:
            break
        cell, target = divmod(i, types)
        row = lags[target, :, cell : cell + pushed].T[::-1].ravel()
        row = row - np.einsum("r,rn->n", left[:rank, i], right[:rank])
        j = int(np.abs(row).argmax())
        if row[j] == 0.0:
            break
        cell, source = divmod(j, types)
        column = lags[:, source, pushed - 1 - cell :][:, :reached].T.ravel()
        left[rank] = column - np.einsum("r,rn->n", right[:rank, j], left[:rank])
        right[rank] = row / row[j]
        missed -= np.einsum("pn,n->p", probes.reshape(3, -1), right[rank])[:, None] * left[rank]
    return None
