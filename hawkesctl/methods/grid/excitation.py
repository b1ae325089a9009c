"""What earlier cells add to a cell's α, in lanes: by a recursion, or by pushes over the past."""

from typing import NamedTuple

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import inlined, subroutine
from hawkesctl.methods.grid.pushes import BLOCK, DENSE
from hawkesctl.sampling.lanes import WIDTH, Lanes, first_flag, load, spread, store

_ROWS_TOGETHER = 64  # as many as stay in the first cache


class Markov(NamedTuple):
    """For one type whose weights are a sum of m geometric sequences."""

    gain: Floats
    decay: Floats
    levels: Floats  # (groups, m, WIDTH)


class Summed(NamedTuple):
    """For any weights: the fields of `Pushes`, and room to apply them."""

    within: Floats
    plan: Integers
    coefficients: Floats
    rows: Floats  # (leaf × types, WIDTH): one group's α so far, then its feed in that place
    reduced: Floats  # (rank, WIDTH)
    carried: Floats  # (paths, cells × types): the same between leaves. Empty if there is one leaf


@inlined
def advance_modes(markov: Markov, group: int, feed: Lanes) -> Lanes:
    """Returns what the next cell gets."""
    gain, decay, levels = markov
    total = spread(0.0)
    for mode in range(len(gain)):
        row = group * len(gain) + mode
        level = load(levels, row) * decay[mode] + feed * gain[mode]
        store(levels, row, level)
        total += level
    return total


@subroutine
def open_leaf(rows: Floats, carried: Floats, group: int, first: int, count: int) -> None:
    for row in range(count):
        store(rows, row, spread(0.0))
        for path in range(group * WIDTH, min((group + 1) * WIDTH, len(carried))):
            rows[row, path - group * WIDTH] = carried[path, first + row]


@inlined
def summed_past(summed: Summed, cell: int, cells: int, target: int, types: int) -> Lanes:
    """What one of a leaf's cells gets. To be called once for each cell and type, in order."""
    within, plan, coefficients, rows, reduced, _ = summed
    now, near = cell * types, cell % BLOCK * types
    if cell and near + target == 0:
        push = plan[first_flag(cell // BLOCK)]
        _push(push, coefficients, rows, reduced, now, (cells - cell) * types)
    factors = within[(near + target) * BLOCK * types :]
    return _add_rows(load(rows, now + target), factors, rows, now - near, near)


@subroutine
def _push(
    push: Integers, coefficients: Floats, rows: Floats, reduced: Floats, now: int, left: int
) -> None:
    pushed, reached, rank, first = push[0], min(push[1], left), push[2], push[3]
    given = rows[now - pushed : now]
    if rank != DENSE:
        for row in range(rank):
            store(reduced, row, spread(0.0))
        _add_product(coefficients[first:], given, reduced[:rank])
        given, first = reduced[:rank], first + rank * pushed
    _add_product(coefficients[first:], given, rows[now : now + reached])


@subroutine
def _add_product(matrix: Floats, given: Floats, total: Floats) -> None:
    for first in range(0, len(given), _ROWS_TOGETHER):
        count = min(len(given) - first, _ROWS_TOGETHER)
        for row in range(len(total)):
            factors = matrix[row * len(given) + first :]
            store(total, row, _add_rows(load(total, row), factors, given, first, count))


@inlined
def _add_rows(total: Lanes, factors: Floats, rows: Floats, first: int, count: int) -> Lanes:
    """One sum at a time: with AVX2 it already takes half of the registers."""
    for j in range(count):
        total += load(rows, first + j) * factors[j]
    return total
