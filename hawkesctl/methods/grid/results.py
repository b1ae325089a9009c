"""The arrays in which the compiled loops leave a block's results, and the code that writes them."""

from typing import NamedTuple

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import inlined, subroutine
from hawkesctl.sampling.lanes import WIDTH, Lanes, load, store

# The positions on the second axis of `GridResults.totals`.
COUNT = 0
COMPENSATOR = 1

_NEVER = 0  # As the end of a step it is never reached, since the first cell ends at 1.


class GridResults(NamedTuple):
    """The results of one block. An array that the run does not need has no paths.

    Where cells or grid points share an axis with types, the type varies fastest.

    Attributes:
        origin: The index of the live cell that starts at time 0. It is positive after a burn-in,
            and negative if no event can happen until some cells later.
        substeps: The number of cells in a step.
        totals: N and Λ from time 0 to the latest cell, of shape (groups, 2, types, WIDTH).
        N: N at the grid points, of shape (paths, (steps + 1) × types).
        Lambda: Λ at the same points.
        cell_counts: The count of every live cell, of shape (paths, live cells × types).
    """

    origin: int
    substeps: int
    totals: Floats
    N: Integers
    Lambda: Floats
    cell_counts: Floats


@inlined
def add_to_row(array: Floats, row: int, increment: Lanes) -> None:
    """Adds lanes to one row of an array."""
    store(array, row, load(array, row) + increment)


@inlined
def first_step_end(results: GridResults, start: int) -> int:
    """Returns where the first step to be saved after cell `start` ends, counted in live cells.

    If neither N nor Λ is saved on the grid, it returns an end that the loop never reaches.
    """
    if len(results.N) == 0 and len(results.Lambda) == 0:
        return _NEVER
    finished_steps = max(start - results.origin, 0) // results.substeps
    return results.origin + (finished_steps + 1) * results.substeps


@inlined
def save_step(results: GridResults, group: int, step_end: int) -> int:
    """Saves a group's totals at the grid point that ends a step. Returns the next step's end."""
    counts = results.totals[group, COUNT]
    compensators = results.totals[group, COMPENSATOR]
    types = len(counts)
    point = (step_end - results.origin) // results.substeps
    copy_to_paths(counts, results.N, group, point * types)
    copy_to_paths(compensators, results.Lambda, group, point * types)
    return step_end + results.substeps


@subroutine
def copy_to_paths(rows: Floats, by_path: Floats | Integers, group: int, first_column: int) -> None:
    """Copies a group's rows, transposed, into consecutive columns of an array of paths.

    Lanes past the array's last path are left out, so an array with no paths receives nothing.

    Args:
        rows: Shape (rows, WIDTH).
        by_path: Shape (paths, columns).
        group: The group whose paths the lanes are.
        first_column: The column that receives the first row.
    """
    destination = by_path[group * WIDTH : (group + 1) * WIDTH, first_column:]
    for row in range(len(rows)):
        for path in range(len(destination)):
            destination[path, row] = rows[row, path]
