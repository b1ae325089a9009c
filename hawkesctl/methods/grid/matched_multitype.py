"""The compiled loop of the `matched` scheme for several types.

Here k_0 is a matrix, and a cell's counts are its founders and all their descendants under k_0. The
types take turns. In its turn, type j draws its founders and their descendants through type j alone,
which is one generalised Poisson count n with the branching ratio k_0[j, j]. That uses up its α, and
adds k_0[i, j] n to the α of each other type i. The cell is finished when no type has any α left.
"""

from hawkesctl.arrays import Floats
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.grid.excitation import ConvolutionState, convolved_excitation, load_leaf
from hawkesctl.methods.grid.loop import GridState
from hawkesctl.methods.grid.results import (
    COMPENSATOR,
    COUNT,
    add_to_row,
    copy_to_paths,
    first_step_end,
    save_step,
)
from hawkesctl.sampling.elementary import at_least
from hawkesctl.sampling.generalised_poisson import GeneralisedPoissonTables, generalised_poisson
from hawkesctl.sampling.lanes import any_lane, broadcast, load, store
from hawkesctl.sampling.streams import Stream


@compiled
def march(
    state: GridState, modes: None, convolution: ConvolutionState, start: int, stop: int
) -> None:
    """Simulates the leaf of live cells from `start` up to `stop`, for one group after another.

    It is the counterpart of `loop.march_one_type`. The weights of several types never have modes.
    """
    results = state.results
    alphas = state.scratch
    types = len(state.k0)
    leaf_cells = stop - start
    leaf_rows = convolution.rows[: leaf_cells * types]
    for group in range(len(results.totals)):
        totals = results.totals[group]
        load_leaf(leaf_rows, convolution.across_leaves, group, start * types, len(leaf_rows))
        step_end = first_step_end(results, start)

        for cell in range(start, stop):
            # The cell's own rows hold its excitation until that is read, and then its counts.
            first_row = (cell - start) * types
            counts = convolution.rows[first_row : first_row + types]
            for target in range(types):
                excitation = convolved_excitation(
                    convolution, cell - start, leaf_cells, target, types
                )
                store(alphas, target, at_least(excitation + state.baseline[target, cell], 0.0))
                store(counts, target, broadcast(0.0))

            is_burn_in = cell < results.origin
            _draw_cell(state.stream, state.k0, state.tables, alphas, counts, totals, is_burn_in)
            copy_to_paths(counts, results.cell_counts, group, cell * types)
            if cell + 1 == step_end:
                step_end = save_step(results, group, step_end)

        copy_to_paths(leaf_rows, convolution.across_leaves, group, start * types)


@inlined
def _draw_cell(
    stream: Stream,
    k0: Floats,
    tables: GeneralisedPoissonTables,
    alphas: Floats,
    counts: Floats,
    totals: Floats,
    is_burn_in: bool,
) -> None:
    """Draws the counts of one cell, with the types taking turns.

    Args:
        stream: The source of random numbers.
        k0: The weights within a cell, of shape (target, source).
        tables: The tables for the branching ratios on the diagonal of `k0`.
        alphas: The α that each type has still to draw, of shape (types, WIDTH). It ends as 0.
        counts: Zeros of the same shape, to which the cell's counts are added.
        totals: The group's part of `GridResults.totals`, to which the cell's N and Λ are added.
        is_burn_in: Whether the cell is before time 0, and so is left out of the totals.
    """
    types = len(k0)
    source = 0
    finished_types = 0  # how many of the latest turns' types are known to have no α left
    while finished_types < types:
        finished_types += 1
        alpha = load(alphas, source)
        if any_lane(alpha > 0.0):
            count = generalised_poisson(stream, alpha, k0[source, source], tables, source)
            add_to_row(counts, source, count)
            if not is_burn_in:
                add_to_row(totals[COUNT], source, count)
                add_to_row(totals[COMPENSATOR], source, alpha + k0[source, source] * count)
            if any_lane(count > 0.0):
                finished_types = 1
                for target in range(types):
                    add_to_row(alphas, target, k0[target, source] * count)
            # This also clears what the type just added to itself, which its count already includes.
            store(alphas, source, broadcast(0.0))
        source += 1
        if source == types:
            source = 0
