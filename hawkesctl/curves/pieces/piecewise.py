"""Piecewise polynomials: their values, integrals and bounds.

The range [0, end] is cut into *panels* of any widths. On each, the curve is a polynomial in a local
variable x, which runs from −1 to 1 across the panel.

To find the panel of a time quickly, the positive numbers are also cut into *bins*, 32 between each
two powers of 2. The bits of a positive double, read as an integer, increase with it, so its bin is
just its leading bits. A guide table gives the panel in which each bin starts, and leaves few panels
or none to be searched.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled, inlined

TERMS = 16  # The coefficients of each polynomial. `on_panel` is written out for this number.

# A bin's number is a double's exponent and the first 5 bits of its mantissa, which has 52.
_BIN_SHIFT = 52 - 5

# This Gauss–Legendre rule is exact for polynomials of TERMS terms.
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(TERMS // 2)

# A panel marks a feature if it is narrower than the first fraction of the panel before it, and not
# wider than the second multiple of the one after it. Halving makes neighbours differ by a factor
# of 1 or 2, and these limits fall between those.
_NARROWER_THAN_PREVIOUS = 0.75
_NOT_WIDER_THAN_NEXT = 1.25


def _chebyshev_to_powers() -> Floats:
    """Returns the matrix whose row k has the coefficients of 1, x, x², … in Chebyshev's T_k."""
    matrix = np.zeros((TERMS, TERMS))
    for degree in range(TERMS):
        matrix[degree, : degree + 1] = chebyshev.cheb2poly([0] * degree + [1])
    return matrix


TO_POWERS = _chebyshev_to_powers()
_TO_CHEBYSHEV = np.linalg.inv(TO_POWERS)


class Piecewise(NamedTuple):
    """A piecewise polynomial on [0, end]. Get one from `piecewise`.

    Attributes:
        edges: The increasing edges of the panels, from 0 to end, with shape (panels + 1,).
        coefficients: Those of 1, x, x², … on each panel, with shape (panels, TERMS).
        first_bin: The number of the bin with which the guide begins.
        guide: The panel in which each bin starts, from that bin to the first that is past the end.
    """

    edges: Floats
    coefficients: Floats
    first_bin: int
    guide: Integers


def piecewise(edges: Floats, coefficients: Floats) -> Piecewise:
    """Returns the piecewise polynomial with these panels, and builds its guide table."""
    starts = bin_starts(edges[1] / 2, edges[-1])  # The first bin starts within the first panel.
    panel_count = len(coefficients)
    guide = np.minimum(np.searchsorted(edges, starts, side="right"), panel_count) - 1
    first_bin = int(starts.view(np.int64)[0] >> _BIN_SHIFT)
    return Piecewise(edges, np.ascontiguousarray(coefficients), first_bin, guide)


def bin_starts(low: float, high: float) -> Floats:
    """Returns where the bins start, from the one that holds `low` to the first past `high`."""
    first, last = np.array([low, high]).view(np.int64) >> _BIN_SHIFT
    return (np.arange(first, last + 2) << _BIN_SHIFT).view(np.float64)


@inlined
def bin_of(t: float, first_bin: int, bins: int) -> int:
    """Returns the bin of t, counted from `first_bin` and clipped to lie in range(bins)."""
    number = np.float64(t).view(np.int64) >> _BIN_SHIFT
    return min(max(number - first_bin, 0), bins - 1)  # type: ignore[return-value]


@inlined
def panel_of(curve: Piecewise, t: float) -> int:
    """Returns the panel that holds t. An edge belongs to the panel on its right, if any."""
    bin_index = bin_of(t, curve.first_bin, len(curve.guide) - 1)
    low = curve.guide[bin_index]
    high = curve.guide[bin_index + 1]
    while low < high:
        middle = (low + high + 1) >> 1
        if curve.edges[middle] <= t:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def on_panel(curve: Piecewise, panel: int, t: float) -> float:
    """Returns the value at t of one panel's polynomial."""
    left = curve.edges[panel]
    right = curve.edges[panel + 1]
    x = 2.0 * (t - left) / (right - left) - 1.0
    c = curve.coefficients[panel]
    # Horner's rule is run as four short chains in x⁴, which the processor can work on at once.
    x2 = x * x
    x4 = x2 * x2
    p0 = c[0] + x4 * (c[4] + x4 * (c[8] + x4 * c[12]))
    p1 = c[1] + x4 * (c[5] + x4 * (c[9] + x4 * c[13]))
    p2 = c[2] + x4 * (c[6] + x4 * (c[10] + x4 * c[14]))
    p3 = c[3] + x4 * (c[7] + x4 * (c[11] + x4 * c[15]))
    return (p0 + x * p1) + x2 * (p2 + x * p3)


@inlined
def value_at(curve: Piecewise, t: float) -> float:
    """Returns the curve at one t in [0, end]. Rounding may leave it slightly below 0."""
    return on_panel(curve, panel_of(curve, t), t)


def evaluate(curve: Piecewise, t: Floats | float) -> Floats:
    """Returns the curve at each t, which is first clipped to [0, end]. No value is negative."""
    values = np.array(np.clip(t, 0.0, curve.edges[-1]), dtype=float, order="C")
    _evaluate_in_place(curve, values.reshape(-1))
    return values


@compiled
def _evaluate_in_place(curve: Piecewise, values: Floats) -> None:
    """Replaces each time in `values` by the curve's value there."""
    for i in range(len(values)):
        values[i] = max(value_at(curve, values[i]), 0.0)


def antiderivative(curve: Piecewise) -> Piecewise:
    """Returns the integral from 0 to t. The curve's coefficients of the highest power must be 0."""
    half_widths = np.diff(curve.edges)[:, None] / 2
    coefficients = np.zeros_like(curve.coefficients)
    coefficients[:, 1:] = curve.coefficients[:, :-1] / np.arange(1, TERMS) * half_widths
    odd, even = _sums_of_odd_and_even_powers(coefficients)
    # The constant terms make each panel start, at x = −1, from the mass of those before it.
    mass_before = np.append(0.0, np.cumsum(2 * odd)[:-1])
    coefficients[:, 0] = mass_before + (odd - even)
    return curve._replace(coefficients=coefficients)


def tail_integral(curve: Piecewise) -> Piecewise:
    """Returns the integral from t to the end.

    It is summed from the end backwards, so that it is accurate even where it is very small.
    """
    coefficients = -antiderivative(curve).coefficients
    odd, even = _sums_of_odd_and_even_powers(coefficients)
    panel_masses = -2 * odd
    # The constant terms make each panel finish, at x = 1, on the mass of those after it.
    mass_after = np.append(np.cumsum(panel_masses[:0:-1])[::-1], 0.0)
    coefficients[:, 0] = mass_after - (odd + even)
    return curve._replace(coefficients=coefficients)


def _sums_of_odd_and_even_powers(coefficients: Floats) -> tuple[Floats, Floats]:
    """Returns each panel's sum of the coefficients of x, x³, …, and its sum of those of x², x⁴, ….

    Without its constant term, the polynomial is even − odd at x = −1 and even + odd at x = 1.
    """
    odd = coefficients[:, 1::2].sum(axis=1)
    even = coefficients[:, 2::2].sum(axis=1)
    return odd, even


def features(curve: Piecewise) -> Floats:
    """Returns the times of the curve's jumps, kinks and peaks, as far as its panels show them.

    They are the edges of the panels that are narrower than those around them.
    """
    widths = np.diff(curve.edges)
    inner_widths = widths[1:-1]
    is_below_previous = inner_widths < _NARROWER_THAN_PREVIOUS * widths[:-2]
    is_narrow = is_below_previous & (inner_widths < _NOT_WIDER_THAN_NEXT * widths[2:])
    return np.union1d(curve.edges[1:-2][is_narrow], curve.edges[2:-1][is_narrow])


def cell_moments(curve: Piecewise, cells: int) -> tuple[Floats, Floats]:
    """Cuts [0, end] into equal cells, and returns two integrals over each.

    Each cell is integrated by itself. Differences of the antiderivative would lose the digits of
    the small entries.

    Returns:
        The integrals of the curve, and of the curve times a ramp that rises from 0 to 1 across
        the cell. Both have shape (cells,).
    """
    masses = np.zeros(cells)
    first_moments = np.zeros(cells)
    cell_edges = np.linspace(0.0, curve.edges[-1], cells + 1)
    _add_cell_moments(curve, cell_edges, masses, first_moments)
    return masses, first_moments


@compiled
def _add_cell_moments(
    curve: Piecewise, cell_edges: Floats, masses: Floats, first_moments: Floats
) -> None:
    """Integrates from left to right, over each interval that lies in one cell and one panel."""
    cell = 0
    panel = 0
    left = 0.0
    while cell < len(masses):
        right = min(cell_edges[cell + 1], curve.edges[panel + 1])
        half_width = (right - left) / 2
        for node in range(len(_GAUSS_NODES)):
            offset = half_width * (1.0 + _GAUSS_NODES[node])
            value = max(on_panel(curve, panel, left + offset), 0.0)
            mass = half_width * _GAUSS_WEIGHTS[node] * value
            masses[cell] += mass
            time_in_cell = left - cell_edges[cell] + offset
            first_moments[cell] += mass * time_in_cell / cell_edges[1]
        if right == cell_edges[cell + 1]:
            cell += 1
        if right == curve.edges[panel + 1]:
            panel += 1
        left = right


def bounds(curve: Piecewise, edges: Floats) -> tuple[Floats, Floats]:
    """Returns a lower and an upper bound of the curve on each interval between two of `edges`.

    Args:
        edges: Increasing times from 0 to the curve's end, which need not be its own edges.
    """
    # Each segment between two cuts lies within one interval and within one panel.
    cuts = np.union1d(edges, curve.edges)
    panels = np.searchsorted(curve.edges, cuts[:-1], side="right") - 1
    end_values = evaluate(curve, np.stack([cuts[:-1], np.nextafter(cuts[1:], 0.0)]))

    # A polynomial differs from its chord by at most width² × |second derivative| / 8, in x.
    powers = np.arange(TERMS)
    curvature = (np.abs(curve.coefficients) * powers * (powers - 1)).sum(axis=1)[panels]
    widths_in_x = 2 * np.diff(cuts) / np.diff(curve.edges)[panels]
    chord_error = curvature * widths_in_x**2 / 8
    lower = np.maximum(end_values.min(axis=0) - chord_error, 0.0)
    upper = end_values.max(axis=0) + chord_error

    # That is loose on a very narrow panel that holds a jump. There the sum of the absolute
    # Chebyshev coefficients is a better bound.
    chebyshev_coefficients = np.einsum("pj,jk->pk", curve.coefficients, _TO_CHEBYSHEV)
    upper = np.minimum(upper, np.abs(chebyshev_coefficients).sum(axis=1)[panels])

    first_segments = np.searchsorted(cuts, edges[:-1])
    return np.minimum.reduceat(lower, first_segments), np.maximum.reduceat(upper, first_segments)
