"""Plans the sum over a path's past as small matrix products, for weights with no recursion.

Cells are taken in *tiles* of TILE_CELLS, within which the sum is direct. Whenever a stretch of 2^k
tiles is finished, its effect on the next stretch of that length is added by one matrix product,
called a *push*. Over eight tiles, the pushes are

    after tile   1    2        3    4        5    6        7
    from tiles   1    1 to 2   3    1 to 4   5    5 to 6   7
    to tiles     2    3 to 4   4    5 to 8   6    7 to 8   8

so every tile gets the effect of each earlier tile exactly once. The matrix of a push is Toeplitz,
and depends only on its size. For a smooth kernel it has a rank of 10 to 30, whatever that size, so
it is stored as two thin factors and a cell costs O(log n).

The plan stops at the first size for which an FFT would be cheaper. That sets the length of a leaf.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.methods.grid.low_rank import factor_toeplitz

TILE_CELLS = 16

# The columns of `ConvolutionPlan.pushes`.
SOURCE_ROWS = 0  # the number of rows of feedback that the push reads
TARGET_ROWS = 1  # the number of rows of excitation that it adds to
RANK = 2  # the rank of its factors, or DENSE
OFFSET = 3  # where its coefficients start
_PUSH_COLUMNS = 4
DENSE = -1

# A leaf has a row of lanes for each cell and type, so this bounds its memory, at 32 MiB.
_MAX_LEAF_ROWS = 2**17
# For so few paths, their FFTs cost less than factoring the large pushes, so their leaves are short.
_FEW_PATHS = 32
_MAX_LEAF_ROWS_FOR_FEW_PATHS = 2**9
# What the FFT costs in place of one size of push, in multiplications for a cell and pair of types.
_FFT_PRODUCTS_PER_CELL = 256
_MAX_DENSE_ENTRIES = 2**21  # This bounds the memory of one matrix, at 16 MiB.
# Factoring gives up at this rank, which is well above that of a smooth kernel.
_MAX_RANK_PER_TYPE = 48
# The factors of a push from fewer cells than this would be hardly smaller than its matrix.
_MIN_FACTORED_CELLS = 32
# The error allowed in a cell's mean count, relative to the counts before it. The curves' own
# polynomial pieces are right to 1e-13.
_TOLERANCE = 1e-11
# Lags that together weigh less than this share of the tolerance are lost in rounding.
_NEGLIGIBLE_SHARE = 1e-5


class ConvolutionPlan(NamedTuple):
    """The matrices that sum over the past within a leaf.

    They act on rows that run through the types of each cell in turn, and are flattened in C order.

    Attributes:
        tile_matrix: The effect of a tile's rows on each other. Only its entries from an earlier
            cell to a later one are used.
        pushes: Shape (sizes, 4). Line k describes the push from 2^k tiles, in the columns that are
            named above.
        coefficients: For each push in turn, its matrix, or its right factor and then its left one.
    """

    tile_matrix: Floats
    pushes: Integers
    coefficients: Floats

    @property
    def leaf_cells(self) -> int:
        """The most cells that the plan covers."""
        return TILE_CELLS * 2 ** len(self.pushes)

    @property
    def max_rank(self) -> int:
        """The largest rank of a factored push, or 0 if there is none."""
        return int(self.pushes[:, RANK].max(initial=0))


class _PushMatrix(NamedTuple):
    """The rank of one push, or DENSE, and its part of `ConvolutionPlan.coefficients`."""

    rank: int
    coefficients: Floats


def plan_convolution(weights: Floats, type_means: Floats, paths: int) -> ConvolutionPlan:
    """Builds the matrix of each size of push, for as long as a push is cheaper than an FFT.

    Args:
        weights: k, of shape (target, source, live cells).
        type_means: Each type's expected number of events, or any multiple of those. They say what
            error is negligible for each type.
        paths: The number of paths in the whole run.
    """
    _, types, cells = weights.shape
    max_leaf_rows = _MAX_LEAF_ROWS if paths > _FEW_PATHS else _MAX_LEAF_ROWS_FOR_FEW_PATHS
    builder = _PushBuilder(weights, type_means)

    pushes = []
    coefficients = [np.empty(0)]
    offset = 0
    stretch = TILE_CELLS
    while stretch < cells and 2 * stretch * types <= max_leaf_rows:
        source_cells = min(stretch, builder.reach)
        target_cells = min(stretch, builder.reach, cells - stretch)
        fft_cost = 2 * stretch * _FFT_PRODUCTS_PER_CELL * types**2
        matrix = builder.build(source_cells, target_cells, max_products=fft_cost)
        if matrix is None:
            break
        pushes.append((source_cells * types, target_cells * types, matrix.rank, offset))
        coefficients.append(matrix.coefficients)
        offset += len(matrix.coefficients)
        stretch *= 2

    return ConvolutionPlan(
        tile_matrix=_dense_matrix(weights, TILE_CELLS, TILE_CELLS, first_lag=0).ravel(),
        pushes=np.array(pushes, np.int64).reshape(-1, _PUSH_COLUMNS),
        coefficients=np.concatenate(coefficients),
    )


class _PushBuilder:
    """Builds the matrices of pushes for one set of weights.

    It factors *relative* weights, which measure each type's events as a share of that type's mean.
    One tolerance then serves a rare type as well as a common one.

    Attributes:
        reach: The number of lags past which the weights are negligible.
    """

    def __init__(self, weights: Floats, type_means: Floats) -> None:
        self._weights = weights
        self._types = len(weights)
        self._means = type_means
        self._inverse_means = np.divide(
            1.0, type_means, where=type_means > 0, out=np.zeros(self._types)
        )
        self._relative_weights = weights * np.outer(self._inverse_means, type_means)[..., None]

        mass_at_lag = np.abs(self._relative_weights).sum(axis=(0, 1))
        mass_from_lag_on = np.cumsum(mass_at_lag[::-1])[::-1]
        total_mass = mass_from_lag_on[0]
        self._tolerance = _TOLERANCE * min(total_mass, 1.0)
        self.reach = int(np.count_nonzero(mass_from_lag_on > _NEGLIGIBLE_SHARE * self._tolerance))

    def build(self, source_cells: int, target_cells: int, max_products: int) -> _PushMatrix | None:
        """Returns a push from some cells to those just after them, in factors if those are smaller.

        It returns None if the push would take more than `max_products` multiplications, or too
        much memory.
        """
        dense_entries = source_cells * target_cells * self._types**2
        if source_cells >= _MIN_FACTORED_CELLS:
            entries_per_rank = (source_cells + target_cells) * self._types
            break_even_rank = min(dense_entries, max_products) // entries_per_rank
            max_rank = min(break_even_rank, _MAX_RANK_PER_TYPE * self._types)
            factored = self._factor(source_cells, target_cells, max_rank)
            if factored is not None:
                return factored
        if dense_entries > min(max_products, _MAX_DENSE_ENTRIES):
            return None
        matrix = _dense_matrix(self._weights, source_cells, target_cells, first_lag=source_cells)
        return _PushMatrix(DENSE, matrix.ravel())

    def _factor(self, source_cells: int, target_cells: int, max_rank: int) -> _PushMatrix | None:
        """Returns a push in factors, or None if they would need a rank above `max_rank`."""
        weights = self._relative_weights[..., 1 : source_cells + target_cells]
        factors = factor_toeplitz(weights, source_cells, self._tolerance, max_rank)
        if factors is None:
            return None
        # The factors go back from relative weights to the weights themselves.
        right = factors.right * np.tile(self._inverse_means, source_cells)
        left = factors.left * np.tile(self._means, target_cells)
        return _PushMatrix(len(left), np.concatenate([right.ravel(), left.T.ravel()]))


def _dense_matrix(weights: Floats, source_cells: int, target_cells: int, first_lag: int) -> Floats:
    """Returns the effect of some consecutive cells on others.

    The first target cell is `first_lag` cells after the first source cell. The result has the shape
    (target cells × types, source cells × types), and means nothing at a lag that has no weight.
    """
    _, types, lag_count = weights.shape
    lags = first_lag + np.arange(target_cells)[:, None] - np.arange(source_cells)
    entries = weights[..., np.clip(lags, 0, lag_count - 1)]
    # From (target, source, target cell, source cell) to (target cell, target, source cell, source).
    return entries.transpose(2, 0, 3, 1).reshape(target_cells * types, source_cells * types)
