"""The compiled loop that marches through time, cell by cell, for every scheme with one type."""

from collections.abc import Callable
from typing import Any, NamedTuple

from hawkesctl.arrays import Floats
from hawkesctl.jit import inlined
from hawkesctl.methods.grid.excitation import (
    ConvolutionState,
    ModeState,
    advance_modes,
    convolved_excitation,
    load_leaf,
)
from hawkesctl.methods.grid.results import (
    COMPENSATOR,
    COUNT,
    GridResults,
    add_to_row,
    copy_to_paths,
    first_step_end,
    save_step,
)
from hawkesctl.sampling.elementary import at_least
from hawkesctl.sampling.lanes import Lanes, any_lane, broadcast, store, where
from hawkesctl.sampling.streams import Stream

# The positions on the second axis of `GridState.cap_totals`.
_CAPPED_CELLS = 0
_CAPPED_AMOUNT = 1
_CAP_ROWS = 2

_ONLY_TYPE = 0

# Whatever a scheme's `prepare` computes for its `_draw_cell`. The loop only passes it on.
SchemeTables = Any


class CellDraw(NamedTuple):
    """What a scheme draws for one cell.

    Attributes:
        count: The cell's number of events.
        feedback: What the weights multiply in the α of later cells.
        compensator: The cell's part of Λ.
    """

    count: Lanes
    feedback: Lanes
    compensator: Lanes


class GridState(NamedTuple):
    """All that the loop reads and writes for one block, apart from the sum over the past.

    Attributes:
        stream: The block's random numbers.
        baseline: g, of shape (types, live cells).
        k0: The weights within a cell, of shape (target, source).
        tables: What the scheme's `_draw_cell` needs, if anything.
        cap_totals: The number of cells whose α was negative and was raised to 0, and the sum of
            the amounts, of shape (groups, 2, WIDTH). It is None if they are not to be counted.
        scratch: Space for one cell, of shape (types, WIDTH).
        results: Where the results go.
    """

    stream: Stream
    baseline: Floats
    k0: Floats
    tables: SchemeTables
    cap_totals: Floats | None
    scratch: Floats
    results: GridResults


# A scheme's `_draw_cell(stream, alpha, k0, tables)`.
DrawCell = Callable[[Stream, Lanes, float, SchemeTables], CellDraw]
# A scheme's `_march(state, modes, convolution, start, stop)`, which is compiled. The loop for
# several types takes no modes, so the middle arguments are left untyped.
March = Callable[[GridState, Any, Any, int, int], None]


@inlined
def march_one_type(
    draw_cell: DrawCell,
    state: GridState,
    modes: ModeState | None,
    convolution: ConvolutionState | None,
    start: int,
    stop: int,
) -> None:
    """Simulates the live cells from `start` up to `stop`, for one group of paths after another.

    For each cell it adds the excitation to the baseline to get α, draws the cell, passes the
    feedback on to later cells, and adds to the results.

    Each scheme wraps this in a compiled function of its own, since Numba cannot cache a closure.
    Exactly one of `modes` and `convolution` is given, and Numba drops the code for the other.

    Args:
        draw_cell: The scheme's law for one cell.
        state: The block's inputs and results.
        modes: The sum over the past as a recursion. With it, one call must cover every cell.
        convolution: The sum over the past for any weights. With it, one call covers one leaf.
        start: The first cell.
        stop: One past the last cell.
    """
    results = state.results
    leaf_cells = stop - start
    for group in range(len(results.totals)):
        total_count = results.totals[group, COUNT]
        total_compensator = results.totals[group, COMPENSATOR]
        if convolution is not None:
            load_leaf(convolution.rows, convolution.across_leaves, group, start, leaf_cells)
        excitation = broadcast(0.0)
        step_end = first_step_end(results, start)

        for cell in range(start, stop):
            if convolution is not None:
                excitation = convolved_excitation(
                    convolution, cell - start, leaf_cells, target=_ONLY_TYPE, types=1
                )
            alpha = excitation + state.baseline[_ONLY_TYPE, cell]
            alpha = _cap_at_zero(alpha, state.cap_totals, group)
            draw = draw_cell(state.stream, alpha, state.k0[_ONLY_TYPE, _ONLY_TYPE], state.tables)

            if modes is not None:
                excitation = advance_modes(modes, group, draw.feedback)
            if convolution is not None:
                store(convolution.rows, cell - start, draw.feedback)

            if cell >= results.origin:  # The burn-in is not counted.
                add_to_row(total_count, _ONLY_TYPE, draw.count)
                add_to_row(total_compensator, _ONLY_TYPE, draw.compensator)
            if len(results.cell_counts) > 0:
                store(state.scratch, _ONLY_TYPE, draw.count)
                copy_to_paths(state.scratch, results.cell_counts, group, cell)
            if cell + 1 == step_end:
                step_end = save_step(results, group, step_end)

        if convolution is not None:
            copy_to_paths(convolution.rows[:leaf_cells], convolution.across_leaves, group, start)


@inlined
def _cap_at_zero(alpha: Lanes, cap_totals: Floats | None, group: int) -> Lanes:
    """Returns max(α, 0), and adds what that changes to `cap_totals` if there are any."""
    if cap_totals is not None:  # noqa: SIM102 (Numba drops the branch only if this stands alone.)
        if any_lane(alpha < 0.0):
            first_row = group * _CAP_ROWS
            add_to_row(cap_totals, first_row + _CAPPED_CELLS, where(alpha < 0.0, 1.0, 0.0))
            add_to_row(cap_totals, first_row + _CAPPED_AMOUNT, at_least(0.0 - alpha, 0.0))
    return at_least(alpha, 0.0)
