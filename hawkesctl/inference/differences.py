"""First and second derivatives by central differences.

A function's value and derivatives are kept as the rows of one array, which is called its
*derivative rows*. With n variables these are the value, then the n first derivatives, then the
n (n + 1) / 2 distinct second derivatives. Each row is a fixed linear combination of the function's
values at the points of a stencil.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers

# For variables of order 1, this balances truncation against rounding, at about 1e-8 each.
STEP = 2e-4


class Derivatives(NamedTuple):
    """A scalar function at one point, with its gradient (n,) and its Hessian (n, n)."""

    value: float
    gradient: Floats
    hessian: Floats


class Stencil(NamedTuple):
    """Where to evaluate a function, and how to combine the values into derivative rows.

    Attributes:
        shifts: The offset of each point from the centre, of shape (points, variables). The first
            point is the centre itself.
        weights: The matrix that turns the values at the points into the derivative rows, of shape
            (rows, points).
        hessian_rows: The row that holds each second derivative, of shape (variables, variables).
    """

    shifts: Floats
    weights: Floats
    hessian_rows: Integers


@cache
def stencil(variables: int) -> Stencil:
    """Returns the stencil for so many variables. With none, its only row is the value.

    It steps both ways along each axis e_i, and along each diagonal e_i + e_j. The second
    difference along a diagonal is H_ii + 2 H_ij + H_jj, which gives the mixed derivative H_ij.
    """
    axes = np.eye(variables)
    pairs = list(itertools.combinations(range(variables), 2))
    diagonals = [axes[i] + axes[j] for i, j in pairs]
    directions = np.vstack([axes, *diagonals])
    shifts = STEP * np.vstack([np.zeros((1, variables)), directions, -directions])

    # These have a row for each direction. Their columns are the centre, then the points ahead of
    # it, then the points behind it.
    identity = np.eye(len(directions))
    centre = np.ones((len(directions), 1))
    first_differences = np.hstack([0 * centre, identity, -identity]) / (2 * STEP)
    second_differences = np.hstack([-2 * centre, identity, identity]) / STEP**2

    direction_of = np.diag(np.arange(variables))
    for direction, (i, j) in enumerate(pairs, start=variables):
        along_diagonal = second_differences[direction]
        mixed = (along_diagonal - second_differences[i] - second_differences[j]) / 2
        second_differences[direction] = mixed
        direction_of[i, j] = direction
        direction_of[j, i] = direction

    value = np.eye(1, len(shifts))
    weights = np.vstack([value, first_differences[:variables], second_differences])
    return Stencil(shifts, weights, hessian_rows=1 + variables + direction_of)
