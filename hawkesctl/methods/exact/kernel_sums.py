"""Sums of one kernel over events, at the points of an even grid from 0.

Two *quantities* are summed, over events at times τ with weights w:

    VALUE at t:     the sum of w K(t − τ) over the events before t
    INTEGRAL at t:  the integral of the value from 0 to t

Each event belongs to a row, such as a path, and rows are summed separately. A result has shape
(quantities, rows, points). This module has the two cheap cases: a sum of exponentials, and the
integral at T alone. `moment_sums` has the general one.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Exponentials
from hawkesctl.curves.pieces.piecewise import Piecewise, value_at
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.exact.grid_points import next_grid_point
from hawkesctl.sampling.elementary import expm1
from hawkesctl.sampling.lanes import WIDTH, load, store

VALUE = 0
INTEGRAL = 1

# A decay rate b with |b| T below this is replaced by one with b T equal to it. That changes no
# digit of e^(−bt), and spares the formulas that divide by b a special case at 0.
NEGLIGIBLE_DECAY = 1e-40
# The exponential of anything much larger overflows a double.
_LARGEST_EXPONENT = 700.0


class WeightedEvents(NamedTuple):
    """The events to sum over, in any order.

    Attributes:
        times: Each event's time, which is negative in a burn-in.
        weights: Each event's weight, or an empty array if all are 1.
        rows: The row of the result to which each event adds.
        row_count: The number of rows of the result.
    """

    times: Floats
    weights: Floats
    rows: Integers
    row_count: int


def nonzero_decay(b: float, end: float) -> float:
    """Returns the decay rate b, or one that is safe to divide by if b is negligible on [0, end]."""
    if abs(b) * end > NEGLIGIBLE_DECAY:
        return b
    return NEGLIGIBLE_DECAY / end


@inlined
def _weight(events: WeightedEvents, event: int | np.uint64) -> float:
    return events.weights[event] if len(events.weights) else 1.0


def final_integrals(integral: Piecewise, end: float, events: WeightedEvents) -> Floats:
    """Returns the INTEGRAL alone, on the grid of 0 and `end`, given the kernel's own integral."""
    sums = np.zeros((1, events.row_count, 2))
    _add_final_integrals(integral, end, events, sums[0])
    return sums


@compiled
def _add_final_integrals(
    integral: Piecewise, end: float, events: WeightedEvents, sums: Floats
) -> None:
    """Adds to the second column of `sums` the mass of each event's kernel within [0, end]."""
    for event in range(len(events.times)):
        time = events.times[event]
        mass = value_at(integral, end - time)
        if time < 0:
            mass -= value_at(integral, -time)
        sums[events.rows[event], 1] += _weight(events, event) * mass


def exponential_sums(
    terms: Exponentials, grid: Floats, quantities: list[int], events: WeightedEvents
) -> Floats:
    """Returns the sums for the kernel Σ c e^(−bt), at a cost of events + rows × points a term.

    Each event is first carried to the next grid point. From there on all events of a row decay
    together, by a recursion along the grid.

    Args:
        terms: The kernel's coefficients c and decay rates b.
        grid: The times at which to sum.
        quantities: VALUE, INTEGRAL, or both in that order.
        events: The events to sum over.
    """
    shape = (2, events.row_count, len(grid))
    points = np.empty(WIDTH, np.uint64)
    lanes = np.zeros((2, WIDTH))
    total = None
    for c, b in zip(terms.c, terms.b, strict=True):
        decay = nonzero_decay(b, grid[-1])
        sums = np.zeros(shape)
        _carry_to_next_points(decay, grid, events, points, lanes, sums)
        _recur_along_grid(c, decay, grid[1], sums)
        if total is None:
            total = sums
        else:
            total += sums
    if total is None:  # the kernel is 0
        total = np.zeros(shape)
    return total[quantities[0] : quantities[-1] + 1]


@compiled
def _carry_to_next_points(
    b: float, grid: Floats, events: WeightedEvents, points: Integers, lanes: Floats, sums: Floats
) -> None:
    """Adds e^(−b·lag) and its integral at the grid point after each event, `lag` later.

    The exponentials are computed WIDTH events at a time. `points`, of shape (WIDTH,), and `lanes`,
    of shape (2, WIDTH), are scratch space for that.
    """
    for first in range(0, len(events.times), WIDTH):
        lanes_used = min(WIDTH, len(events.times) - first)
        for lane in range(lanes_used):
            time = events.times[np.uint64(first + lane)]
            points[lane] = next_grid_point(grid, time)
            lanes[VALUE, lane] = abs(b) * (grid[points[lane]] - time)

        # One expm1 gives both results, and is the same on every processor, which the lanes' exp
        # is not. Its argument is positive, since 1 + expm1(−x) loses the digits of a tiny e^(−x).
        growth = expm1(load(lanes, VALUE))
        if b > 0:
            value = 1.0 / (1.0 + growth)
            change = growth * value
        else:
            value = 1.0 + growth
            change = growth
        store(lanes, VALUE, value)
        store(lanes, INTEGRAL, change * (1.0 / abs(b)))

        for lane in range(lanes_used):
            event = np.uint64(first + lane)
            weight = _weight(events, event)
            row = events.rows[event]
            sums[VALUE, row, points[lane]] += weight * lanes[VALUE, lane]
            sums[INTEGRAL, row, points[lane]] += weight * lanes[INTEGRAL, lane]


@compiled
def _recur_along_grid(c: float, b: float, step: float, sums: Floats) -> None:
    """Turns the sums over each step's own events into c times the sums over all earlier events.

    On entry, the first point holds the burn-in's events. Their value there is kept, and their
    integral before time 0 is dropped.
    """
    exponent = min(-b * step, _LARGEST_EXPONENT)
    step_decay = math.exp(exponent)
    step_integral = -math.expm1(exponent) / b
    for row in range(sums.shape[1]):
        values = sums[VALUE, row]
        integrals = sums[INTEGRAL, row]
        value = values[0]
        integral = 0.0
        values[0] = c * value
        integrals[0] = 0.0
        for point in range(1, len(values)):
            integral += value * step_integral + integrals[point]
            value = value * step_decay + values[point]
            values[point] = c * value
            integrals[point] = c * integral
