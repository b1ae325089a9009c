"""The sum over the past, Σ_{j<i} k_{i−j} N_j, in lanes.

Weights that are a sum of geometric sequences have a recursion, whose state is a `ModeState`. Any
others are convolved with the past by the matrices of `convolution_plan`, in a `ConvolutionState`.
"""

from typing import NamedTuple

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import inlined, subroutine
from hawkesctl.methods.grid.convolution_plan import (
    DENSE,
    OFFSET,
    RANK,
    SOURCE_ROWS,
    TARGET_ROWS,
    TILE_CELLS,
    ConvolutionPlan,
)
from hawkesctl.sampling.lanes import WIDTH, Lanes, broadcast, load, lowest_set_bit, store

# A matrix product takes its input in chunks of this many rows, which stay in the L1 cache.
_ROWS_PER_CHUNK = 64


class ModeState(NamedTuple):
    """The recursion for one type whose weights are k_j = Σ gain × decay^(j−1), for j ≥ 1.

    Attributes:
        gain: One for each mode, which is a term of that sum.
        decay: One for each mode.
        excitations: Each mode's part of the next cell's excitation, of shape
            (groups, modes, WIDTH).
    """

    gain: Floats
    decay: Floats
    excitations: Floats


class ConvolutionState(NamedTuple):
    """The matrices that convolve any weights with the past, and the arrays that they act on.

    Attributes:
        plan: The matrices.
        rows: One group's leaf, of shape (leaf cells × types, WIDTH). Until a cell is drawn, its
            rows gather its excitation. After that they hold its feedback.
        projection: Space for the middle of a low-rank product, of shape (largest rank, WIDTH).
        across_leaves: The same as `rows`, for all paths and cells, of shape
            (paths, live cells × types). The FFTs between leaves act on it. It has no paths if the
            grid is a single leaf.
    """

    plan: ConvolutionPlan
    rows: Floats
    projection: Floats
    across_leaves: Floats


@inlined
def advance_modes(modes: ModeState, group: int, feedback: Lanes) -> Lanes:
    """Advances a group's recursion past one cell, and returns the next cell's excitation."""
    gain, decay, excitations = modes
    mode_count = len(gain)
    total = broadcast(0.0)
    for mode in range(mode_count):
        row = group * mode_count + mode
        excitation = load(excitations, row) * decay[mode] + feedback * gain[mode]
        store(excitations, row, excitation)
        total += excitation
    return total


@subroutine
def load_leaf(
    rows: Floats, across_leaves: Floats, group: int, first_column: int, row_count: int
) -> None:
    """Starts a group's leaf with the excitation from earlier leaves, or with 0 if it has none."""
    first_path = group * WIDTH
    stop_path = min(first_path + WIDTH, len(across_leaves))
    for row in range(row_count):
        store(rows, row, broadcast(0.0))
        for path in range(first_path, stop_path):
            rows[row, path - first_path] = across_leaves[path, first_column + row]


@inlined
def convolved_excitation(
    convolution: ConvolutionState, cell: int, leaf_cells: int, target: int, types: int
) -> Lanes:
    """Returns the excitation of one type in one cell of a leaf.

    It must be called exactly once for each cell and type, in order, because the first call in each
    tile also applies the push that is then due.

    Args:
        convolution: Its `rows` must hold the feedback of the leaf's earlier cells.
        cell: The cell, counted from the start of the leaf.
        leaf_cells: The number of cells in this leaf.
        target: The type.
        types: The number of types.
    """
    plan = convolution.plan
    rows = convolution.rows
    cell_row = cell * types
    earlier_rows_in_tile = (cell % TILE_CELLS) * types
    row_in_tile = earlier_rows_in_tile + target

    if cell > 0 and row_in_tile == 0:
        # The stretch that ends here has 2^k tiles, where k is the lowest set bit of their number.
        finished_tiles = cell // TILE_CELLS
        push = plan.pushes[lowest_set_bit(finished_tiles)]
        rows_left = (leaf_cells - cell) * types
        _apply_push(push, plan.coefficients, rows, convolution.projection, cell_row, rows_left)

    from_earlier_tiles = load(rows, cell_row + target)
    weights = plan.tile_matrix[row_in_tile * TILE_CELLS * types :]
    tile_start = cell_row - earlier_rows_in_tile
    return _add_weighted_rows(from_earlier_tiles, weights, rows, tile_start, earlier_rows_in_tile)


@subroutine
def _apply_push(
    push: Integers,
    coefficients: Floats,
    rows: Floats,
    projection: Floats,
    boundary: int,
    rows_left: int,
) -> None:
    """Adds the effect of the feedback before row `boundary` to the excitation from that row on.

    `push` is one line of `ConvolutionPlan.pushes`. The leaf ends `rows_left` after the boundary.
    """
    source_rows = push[SOURCE_ROWS]
    target_rows = min(push[TARGET_ROWS], rows_left)
    rank = push[RANK]
    offset = push[OFFSET]
    inputs = rows[boundary - source_rows : boundary]
    if rank != DENSE:
        # The right factor reduces the inputs to `rank` rows, on which the left factor then acts.
        for row in range(rank):
            store(projection, row, broadcast(0.0))
        _add_matrix_product(coefficients[offset:], inputs, projection[:rank])
        inputs = projection[:rank]
        offset += rank * source_rows
    _add_matrix_product(coefficients[offset:], inputs, rows[boundary : boundary + target_rows])


@subroutine
def _add_matrix_product(matrix: Floats, inputs: Floats, outputs: Floats) -> None:
    """Does `outputs += matrix @ inputs`, for a matrix that is flattened in C order."""
    for first_input in range(0, len(inputs), _ROWS_PER_CHUNK):
        chunk_rows = min(len(inputs) - first_input, _ROWS_PER_CHUNK)
        for row in range(len(outputs)):
            weights = matrix[row * len(inputs) + first_input :]
            total = _add_weighted_rows(load(outputs, row), weights, inputs, first_input, chunk_rows)
            store(outputs, row, total)


@inlined
def _add_weighted_rows(
    total: Lanes, weights: Floats, rows: Floats, first_row: int, row_count: int
) -> Lanes:
    """Returns total + Σ weights[j] × rows[first_row + j], over j below `row_count`.

    It computes one such sum at a time, because with AVX2 that already takes half of the registers.
    """
    for j in range(row_count):
        total += load(rows, first_row + j) * weights[j]
    return total
