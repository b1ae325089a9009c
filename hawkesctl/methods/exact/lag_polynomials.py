"""Fits the polynomials through which `moment_sums` sums a kernel over events.

Time is cut into *intervals*: the steps of the grid, and before them a few that widen back through
any burn-in. An event's *position* x runs from −1 to 1 across its interval.

A *pair* is an interval and a grid point. What an event adds at the point is a function of its
position. For most pairs that function is smooth, and is fitted here by a polynomial of TERMS terms,
right to about thirteen digits. The others, which span a kink or a singularity, are *rough*.

A pair's polynomial depends only on the lags from the interval to the point. So all steps can share
those of the first step: step s and point i have the polynomial of step 0 and point i − s.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Tabulated
from hawkesctl.curves.pieces.piecewise import TERMS, TO_POWERS, Piecewise, evaluate
from hawkesctl.methods.exact.kernel_sums import INTEGRAL
from hawkesctl.sampling.lanes import WIDTH

# The positions at which polynomials are interpolated, and the matrix that turns the values there
# into Chebyshev coefficients.
_NODES = -np.cos(np.pi * np.arange(TERMS) / (TERMS - 1))
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))

# The edges of the burn-in's intervals recede from time 0 by this factor. A larger one would give
# fewer intervals, but more rough pairs.
_WIDENING = 1.5
# A fit is accepted if its last two Chebyshev coefficients are within this share of its largest
# value, which is the accuracy of the kernel's own table.
_RELATIVE_ERROR = 1e-13
# An error of this share of the kernel's mass is rounding, and is accepted however small the values.
_ROUNDING_ERROR = 1e-15
# A panel of the kernel that is narrower than this share of an interval could lie between the nodes.
_NARROW_PANEL = 0.25


class LagPolynomials(NamedTuple):
    """The polynomials of all pairs, for one kernel and one quantity.

    The pairs are stored in rows: one for each interval of the burn-in, then one that all steps
    share. A row has a pair for each grid point, with WIDTH zeros at either end, so that a load of
    WIDTH consecutive pairs may overrun it. The rows lie end to end.

    Attributes:
        edges: The edges of the intervals.
        burn_in_intervals: The number of intervals before time 0.
        origins: The pair of interval k and point i has the index `origins[k] + i`.
        rough_pairs: The indices of the rough pairs, in increasing order.
        first_rough: For each interval, the index in `rough_pairs` at which its row begins.
        coefficients: Those of x⁰, x¹ and so on, with shape (TERMS, pairs). A rough pair's are 0.
    """

    edges: Floats
    burn_in_intervals: int
    origins: Integers
    rough_pairs: Integers
    first_rough: Integers
    coefficients: Floats


def interval_edges(grid: Floats, burn_in: float) -> Floats:
    """Returns the grid, after the edges of intervals that widen back to the time −burn_in."""
    step = grid[1]
    distances = []
    distance = 0.0
    while distance < burn_in:
        distance = max(_WIDENING * distance, distance + step)
        distances.append(min(distance, burn_in))
    return np.append(-np.array(distances[::-1]), grid)


def fit_lag_polynomials(
    kernel: Tabulated, quantity: int, edges: Floats, grid: Floats
) -> LagPolynomials:
    """Fits a polynomial to each pair of an interval and a grid point, and finds the rough pairs.

    Args:
        kernel: The kernel and its integral.
        quantity: VALUE or INTEGRAL, from `kernel_sums`.
        edges: The result of `interval_edges` for this grid.
        grid: The times at which the kernel is to be summed.
    """
    first_step = len(edges) - len(grid)  # its row comes after those of the burn-in

    # The arrays from here on have the axes (rows, points) or (rows, points, nodes).
    lags_from_edges = grid - edges[: first_step + 2, None]
    longest = lags_from_edges[:-1]
    shortest = np.maximum(lags_from_edges[1:], 0.0)
    lags = longest[..., None] - (longest - shortest)[..., None] * (1 + _NODES) / 2
    if quantity == INTEGRAL:
        values = evaluate(kernel.integral, lags)
        values -= values[:, :1].copy()  # the integral counts only from time 0
        rounding = _ROUNDING_ERROR * kernel.mass
    else:
        values = evaluate(kernel.value, lags)
        rounding = _ROUNDING_ERROR * kernel.mass / (edges[-1] - edges[0])
    series = np.einsum("rpn,kn->rpk", values, _TO_CHEBYSHEV)

    errors = np.abs(series[..., -2:]).max(axis=-1)
    has_rough_kernel = errors > _RELATIVE_ERROR * values.max(axis=-1) + rounding
    has_rough_kernel |= _holds_narrow_panel(kernel.value, shortest, longest)
    if quantity == INTEGRAL:
        # A row's first pair was subtracted from all its others, so they share its roughness.
        has_rough_kernel[:first_step] |= has_rough_kernel[:first_step, :1]

    # A step's events add nothing at the step's own start.
    series[first_step, 0] = 0.0
    has_rough_kernel[first_step, 0] = False
    series[has_rough_kernel] = 0.0
    return _pack_rows(edges, np.einsum("rpk,kj->jrp", series, TO_POWERS), has_rough_kernel)


def _holds_narrow_panel(curve: Piecewise, shortest: Floats, longest: Floats) -> np.ndarray:
    """Returns whether each range of lags holds a whole panel that the nodes could miss."""
    first_edge = np.searchsorted(curve.edges, shortest)
    last_edge = np.searchsorted(curve.edges, longest, side="right") - 1
    holds_a_panel = last_edge > first_edge
    # `reduceat` takes the least width between each two consecutive indices, so every other result
    # belongs to a range. The padding keeps the indices valid for a range past the last panel.
    widths = np.append(np.diff(curve.edges), [np.inf, np.inf])
    ranges = np.stack([first_edge, np.maximum(last_edge, first_edge)], axis=-1)
    narrowest = np.minimum.reduceat(widths, ranges.ravel())[::2].reshape(first_edge.shape)
    return holds_a_panel & (narrowest < _NARROW_PANEL * (longest - shortest))


def _pack_rows(edges: Floats, coefficients: Floats, has_rough_kernel: np.ndarray) -> LagPolynomials:
    """Pads the rows of pairs and lays them end to end.

    `coefficients` has shape (TERMS, rows, points), and `has_rough_kernel` has shape (rows, points).
    """
    rows, points = has_rough_kernel.shape
    steps = points - 1
    padded = np.pad(coefficients, [(0, 0), (0, 0), (WIDTH, WIDTH)])
    rough_pairs = np.flatnonzero(np.pad(has_rough_kernel, [(0, 0), (WIDTH, WIDTH)]))
    row_starts = WIDTH + padded.shape[2] * np.arange(rows)
    burn_in_starts = row_starts[:-1]
    step_starts = np.full(steps, row_starts[-1])
    return LagPolynomials(
        edges=edges,
        burn_in_intervals=rows - 1,
        origins=np.append(burn_in_starts, step_starts - np.arange(steps)),
        rough_pairs=rough_pairs,
        first_rough=np.searchsorted(rough_pairs, np.append(burn_in_starts, step_starts)),
        coefficients=np.ascontiguousarray(padded.reshape(TERMS, -1)),
    )
