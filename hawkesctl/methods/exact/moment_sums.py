"""Sums of any kernel over events, at a cost that depends little on the number of events.

The sums are those defined in `kernel_sums`. The terms *interval*, *position*, *pair* and *rough*
are defined in `lag_polynomials`.

For a smooth pair, an event of weight w at position x adds w Σ a_k x^k at the grid point. So all
events of the interval together add Σ a_k m_k, where m_k = Σ w x^k are the interval's *moments*. An
event is thus visited once, to add to the moments, and not once for each grid point. Only rough
pairs are summed event by event.

The number of pairs grows as the square of the number of steps. For a long grid, the general sum of
`curves.sums.excitation` is quicker, and is used instead.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.curves.pieces.piecewise import TERMS, Piecewise, value_at
from hawkesctl.curves.sums.excitation import excitation
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.exact.chunks import Chunk
from hawkesctl.methods.exact.grid_points import next_grid_point
from hawkesctl.methods.exact.grouping import add_counts, group_by_owner
from hawkesctl.methods.exact.kernel_sums import INTEGRAL, WeightedEvents
from hawkesctl.methods.exact.lag_polynomials import (
    LagPolynomials,
    fit_lag_polynomials,
    interval_edges,
)
from hawkesctl.methods.exact.sorting import sort_ranges
from hawkesctl.model.process import Process
from hawkesctl.sampling.lanes import WIDTH, load, store

# The most polynomials that are stored, over all shapes. Each takes 128 bytes for each quantity.
_MOST_POLYNOMIALS = 2**18

# Costs in nanoseconds, by which the moments or the general sum are chosen.
_SMOOTH_PAIR_COST = 0.5  # for an interval that has events, and a point
_ROUGH_PAIR_COST = 4.0  # for an event and a point
_GENERAL_COST_PER_TIME = 300.0  # for an event or a point
_GENERAL_COST_PER_ROW = 1e5


class _EventsByRow(NamedTuple):
    """Weighted events, of which row r has those from `offsets[r]` up to `offsets[r + 1]`."""

    times: Floats
    weights: Floats
    offsets: Integers


class _RowScratch(NamedTuple):
    """The space in which one row is summed.

    Attributes:
        moments: Each interval's moments, with shape (intervals, TERMS). All 0 between rows.
        occupied: Room to list the intervals that have events.
        sums: The row's sums at each point, all 0 between rows. It has WIDTH spare entries, which
            the last store of lanes may overrun into.
    """

    moments: Floats
    occupied: Integers
    sums: Floats


class MomentSums:
    """A function that sums one of a process's kernel shapes over events, on a fixed grid.

    Args:
        process: The process, which gives the kernels and the length of the burn-in.
        shape: The index of the shape in `process.kernels.shapes`.
        grid: The times at which to sum.
        quantities: VALUE, INTEGRAL, or both.
    """

    def __init__(self, process: Process, shape: int, grid: Floats, quantities: list[int]) -> None:
        self._curve = process.kernels.shapes[shape]
        self._table = process.shape_tables[shape]
        self._grid = grid
        self._quantities = quantities

        edges = interval_edges(grid, process.burn_in)
        rows_of_pairs = len(edges) - len(grid) + 1
        self._polynomials: list[LagPolynomials] = []  # for each quantity, unless they are too many
        if rows_of_pairs * len(grid) * len(process.kernels.shapes) <= _MOST_POLYNOMIALS:
            for quantity in quantities:
                self._polynomials.append(fit_lag_polynomials(self._table, quantity, edges, grid))

    def __call__(self, events: WeightedEvents) -> Floats:
        """Returns the sums, with shape (quantities, rows, points)."""
        chunk = Chunk(events.times, owners=events.rows)
        counts = np.zeros(events.row_count, np.int64)
        add_counts(chunk, counts.reshape(-1, 1))
        offsets = offsets_of(counts)
        use_moments = self._moments_are_quicker(counts)

        times, order = group_by_owner([chunk], offsets, "order" if len(events.weights) else None)
        if not use_moments:
            sort_ranges(times, offsets, order)
        weights = np.ones(len(times)) if order is None else events.weights[order]
        by_row = _EventsByRow(times, weights, offsets)

        sums = np.zeros((len(self._quantities), events.row_count, len(self._grid)))
        if use_moments:
            self._sum_by_moments(by_row, sums)
        else:
            self._sum_generally(by_row, sums)
        return sums

    def _moments_are_quicker(self, counts: Integers) -> bool:
        """Returns whether moments would cost no more than the general sum, given rows' counts."""
        if not self._polynomials:
            return False
        polynomials = self._polynomials[0]
        points = len(self._grid)
        event_count = counts.sum()

        occupied_intervals = np.minimum(counts, len(polynomials.origins)).sum()
        rough_per_event = len(polynomials.rough_pairs) / (polynomials.burn_in_intervals + 1)
        cost_per_quantity = occupied_intervals * points * _SMOOTH_PAIR_COST
        cost_per_quantity += event_count * rough_per_event * _ROUGH_PAIR_COST

        cost_per_row = points * _GENERAL_COST_PER_TIME + _GENERAL_COST_PER_ROW
        general_cost = np.count_nonzero(counts) * cost_per_row
        general_cost += event_count * _GENERAL_COST_PER_TIME
        return bool(len(self._quantities) * cost_per_quantity <= general_cost)

    def _sum_generally(self, events: _EventsByRow, sums: Floats) -> None:
        """Fills `sums` by the general sum, for which each row's events must be sorted."""
        for row in np.flatnonzero(np.diff(events.offsets)):
            span = slice(events.offsets[row], events.offsets[row + 1])
            both = excitation(self._curve, events.times[span], self._grid, events.weights[span])
            both[INTEGRAL] -= both[INTEGRAL, 0]
            sums[:, row] = both[self._quantities]

    def _sum_by_moments(self, events: _EventsByRow, sums: Floats) -> None:
        """Fills `sums` through the moments, for which a row's events may be in any order."""
        for index, quantity in enumerate(self._quantities):
            polynomials = self._polynomials[index]
            intervals = len(polynomials.origins)
            scratch = _RowScratch(
                moments=np.zeros((intervals, TERMS)),
                occupied=np.empty(intervals, np.int64),
                sums=np.zeros(len(self._grid) + WIDTH),
            )
            is_integral = quantity == INTEGRAL
            curve = self._table.integral if is_integral else self._table.value
            _sum_rows(polynomials, curve, is_integral, self._grid, events, scratch, sums[index])


@compiled
def _sum_rows(
    polynomials: LagPolynomials,
    curve: Piecewise,
    is_integral: bool,
    grid: Floats,
    events: _EventsByRow,
    scratch: _RowScratch,
    sums: Floats,
) -> None:
    """Writes the sums of one quantity into `sums`, which has shape (rows, points).

    `curve` is the kernel, or its integral if `is_integral`. It is evaluated only for rough pairs.
    """
    edges = polynomials.edges
    for row in range(len(sums)):
        if events.offsets[row] == events.offsets[row + 1]:
            continue
        for event in range(events.offsets[row], events.offsets[row + 1]):
            time = events.times[event]
            weight = events.weights[event]
            interval = _find_interval(polynomials, grid, time)
            moments = scratch.moments[interval]
            _add_to_moments(edges[interval], edges[interval + 1], time, weight, moments)

            before_zero = 0.0  # the part of a burn-in event's integral that does not count
            if is_integral and time < 0:
                before_zero = value_at(curve, -time)
            for pair in polynomials.rough_pairs[polynomials.first_rough[interval] :]:
                point = pair - polynomials.origins[interval]
                if point >= len(grid):
                    break
                if grid[point] > time:
                    scratch.sums[point] += weight * (
                        value_at(curve, grid[point] - time) - before_zero
                    )

        _add_smooth_pairs(polynomials, len(grid), scratch)
        for point in range(len(grid)):
            sums[row, point] = scratch.sums[point]
            scratch.sums[point] = 0.0


@inlined
def _find_interval(polynomials: LagPolynomials, grid: Floats, time: float) -> np.int64:
    """Returns the interval that holds the time. Those of the burn-in are searched backwards."""
    interval = polynomials.burn_in_intervals - 1 + np.int64(next_grid_point(grid, time))
    while time < polynomials.edges[interval] and interval > 0:
        interval -= 1
    return interval


@inlined
def _add_to_moments(left: float, right: float, time: float, weight: float, moments: Floats) -> None:
    """Adds weight × x^k to each moment k, where x is the time's position in [left, right]."""
    x = 2.0 * (time - left) / (right - left) - 1.0
    x2 = x * x
    # Taking four powers at a time shortens the chain of products that wait on one another.
    term = weight
    for k in range(0, TERMS, 4):
        moments[k] += term
        moments[k + 1] += term * x
        moments[k + 2] += term * x2
        moments[k + 3] += term * (x * x2)
        term *= x2 * x2


@inlined
def _add_smooth_pairs(polynomials: LagPolynomials, points: int, scratch: _RowScratch) -> None:
    """Adds to the row's sums what the moments give, WIDTH points at a time, then clears them."""
    occupied_count = 0
    for interval in range(len(polynomials.origins)):
        scratch.occupied[occupied_count] = interval
        occupied_count += int(scratch.moments[interval, 0] > 0)
    occupied = scratch.occupied[:occupied_count]

    for first_point in range(0, points, WIDTH):
        total = load(scratch.sums[first_point:], 0)
        for interval in occupied:
            step = interval - polynomials.burn_in_intervals
            if step >= first_point + WIDTH:  # it and the later ones come after all these points
                break
            pair = polynomials.origins[interval] + first_point
            for k in range(TERMS):
                total += load(polynomials.coefficients[k][pair:], 0) * scratch.moments[interval, k]
        store(scratch.sums[first_point:], 0, total)

    for interval in occupied:
        for k in range(TERMS):
            scratch.moments[interval, k] = 0.0
