"""Approximates a nonnegative function by a piecewise polynomial, to about thirteen digits.

1. The range [0, end] is cut at end/2, end/4 and so on, until next to no mass is left below the
   last cut. On such graded panels even a power of t is close to a polynomial.
2. The first panel, from 0 to that cut, gets a constant with the right integral. So the function is
   never evaluated at 0, where it may be infinite.
3. On every other panel the function is interpolated at Chebyshev points. The last two Chebyshev
   coefficients estimate the error, and a panel is halved until that is small.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves.pieces.piecewise import TERMS, TO_POWERS, Piecewise, evaluate, piecewise
from hawkesctl.errors import InputError

_DEGREE = TERMS - 2  # The highest term is left free for the integral, which is one degree higher.
# The nodes stop just short of a panel's edges, so that a jump at an edge belongs to one side only.
_NODE_INSET = 1e-7
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE) * (1 - _NODE_INSET)
_VALUES_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))

# A share of a mass that is below its rounding.
_NEGLIGIBLE_MASS = 1e-16

# Grading towards 0. The first number of halvings is enough for a bounded curve, as 2^−56 is below
# the negligible share. A singular curve gets more, in batches.
_FIRST_HALVINGS = 56
_FURTHER_HALVINGS = 32
# The grading stops here, well clear of the range in which doubles lose digits.
_SHORTEST_TIME = 1e-280
# If the integral from 0 grows as a smaller power of t than this, it is taken to diverge.
_SMALLEST_INTEGRAL_POWER = 1e-6

# A panel is accepted when its error is within this fraction of its largest value.
_TOLERANCE = 1e-12
# An error that is below `_NOISE_LIMIT` of the values, and still above `_NOISE_RATIO` of what it was
# before halving, is the function's own rounding. More halving would not remove it.
_NOISE_LIMIT = 1e-6
_NOISE_RATIO = 0.8
# A panel that is narrower than this fraction of its right edge holds only a few dozen doubles.
_NARROWEST_PANEL = 1e-14
# A panel's error is compared with the mass up to it, plus this share of the whole mass. Without
# the share, the faint start of a curve that rises from 0 would be refined to no purpose.
_MASS_FLOOR = 1e-3
# A coefficient below this fraction of the values is rounding. Dropping it keeps a constant exact.
_NEGLIGIBLE_COEFFICIENT = 1e-15

# The number of points in each round of the search for missed features. More would find narrower
# spikes, but take longer for every callable.
_SEARCH_SIZES = (2**17, 2**19, 2**21, 2**22, 2**22)
# A relative error above this is a missed feature. A smaller one may be accepted noise.
_MISSED_FEATURE_ERROR = 1e-6


def approximate(function: Callable[[Floats], Floats], end: float, breakpoints: Floats) -> Piecewise:
    """Returns a piecewise polynomial that follows the function on [0, end].

    Args:
        function: Takes a one-dimensional array of positive times. It may be singular at 0, and may
            jump or bend anywhere.
        end: The end of the range.
        breakpoints: Times that must be edges of panels, in any order. A jump that is not among
            them is still found, but takes many panels.

    Raises:
        InputError: If the integral is infinite near 0, or too many panels are needed.
    """
    breakpoints = breakpoints[(breakpoints > _SHORTEST_TIME) & (breakpoints < end)]
    graded_edges, first_panel_mass = _grade_towards_zero(
        function, end, first_breakpoint=breakpoints.min(initial=end)
    )
    edges = np.union1d(graded_edges, breakpoints[breakpoints > graded_edges[0]])
    left_edges, chebyshev_coefficients = _refine(function, edges, first_panel_mass)
    coefficients = np.einsum("pk,kj->pj", chebyshev_coefficients, TO_POWERS[:-1])

    first_panel = np.zeros((1, TERMS))
    first_panel[0, 0] = first_panel_mass / edges[0]
    all_edges = np.concatenate([[0.0], left_edges, [end]])
    return piecewise(all_edges, np.vstack([first_panel, coefficients]))


def add_missed_features(
    function: Callable[[Floats], Floats], approximation: Piecewise, breakpoints: Floats
) -> tuple[Piecewise, bool]:
    """Searches for narrow features that fell between the nodes, and approximates again with them.

    Each round compares the approximation with the function on a new, dense sample of times.

    Args:
        function: The function that was approximated.
        approximation: What `approximate` returned for it.
        breakpoints: Those that `approximate` was given.

    Returns:
        The improved approximation, and whether it passed a round with no feature missed.
    """
    end = approximation.edges[-1]
    generator = np.random.default_rng(0)
    for size in _SEARCH_SIZES:
        # The times are jittered, since a regular grid could keep missing a periodic feature.
        t = (np.arange(size) + generator.random(size)) * (end / size)
        values = function(t)
        errors = np.abs(values - evaluate(approximation, t))
        is_missed = errors > _MISSED_FEATURE_ERROR * (values + values.mean())
        if not is_missed.any():
            return approximation, True
        # One edge inside each missed stretch is enough: the nodes beside it then see the feature.
        follows_missed = np.append(False, is_missed[:-1])
        breakpoints = np.append(breakpoints, t[is_missed & ~follows_missed])
        approximation = approximate(function, end, breakpoints)
    return approximation, False


def _grade_towards_zero(
    function: Callable[[Floats], Floats], end: float, first_breakpoint: float
) -> tuple[Floats, float]:
    """Returns the increasing edges end / 2^k, and the function's integral up to the first."""
    # The halvings are counted from the first breakpoint or from t = 1, whichever is earlier.
    halvings = _FIRST_HALVINGS + int(np.log2(end) - np.log2(min(first_breakpoint, 1.0)))
    while True:
        edges = np.ldexp(end, -np.arange(halvings, -1, -1))
        edges = edges[edges >= min(_SHORTEST_TIME, end / 4)]
        reached_shortest_time = len(edges) <= halvings
        masses = edges * function(edges)  # Each is roughly the mass of the panel at that edge.
        if reached_shortest_time or masses[0] <= _NEGLIGIBLE_MASS * min(masses.sum(), 1.0):
            break
        halvings += _FURTHER_HALVINGS
    if masses[0] == 0:
        return edges, 0.0

    # This close to 0 the function is taken to be a power, f(t) ∝ t^(p−1), whose integral is
    # t f(t) / p. Doubling t multiplies t f(t) by 2^p.
    power = np.log2(max(masses[1] / masses[0], 1.0))
    if power < _SMALLEST_INTEGRAL_POWER:
        raise InputError("the curve's integral is infinite near t = 0. Use a weaker singularity.")
    return edges, float(masses[0] / power)


def _refine(
    function: Callable[[Floats], Floats], edges: Floats, first_panel_mass: float
) -> tuple[Floats, Floats]:
    """Halves the panels between `edges` until the function is a polynomial on each.

    All the panels that are not yet accepted are treated together, with one call of the function.

    Returns:
        The sorted left edges, and the Chebyshev coefficients with shape (panels, _DEGREE + 1).
    """
    accepted_lefts: list[Floats] = []
    accepted_coefficients: list[Floats] = []
    left = edges[:-1]
    right = edges[1:]
    parent_error = np.full(len(left), np.inf)
    reference_mass = None
    while len(left):
        panel_count = len(left) + sum(map(len, accepted_lefts))
        if panel_count > limits.CURVE_PANELS:
            raise InputError(
                f"the curve changes too often: following it over [0, {edges[-1]:g}] takes more "
                f"than {limits.CURVE_PANELS:,} pieces. Use a shorter T or a smoother curve."
            )
        width = right - left
        t = left[:, None] + width[:, None] * (1 + _NODES) / 2
        values = function(t.ravel()).reshape(t.shape)
        coefficients = np.einsum("pn,kn->pk", values, _VALUES_TO_CHEBYSHEV)
        height = values.max(axis=1)
        error = np.abs(coefficients[:, -2:]).max(axis=1)
        if reference_mass is None:  # It is estimated in the first round, and halves inherit it.
            reference_mass = first_panel_mass + np.cumsum(width * np.median(values, axis=1))
            reference_mass += _MASS_FLOOR * min(reference_mass[-1], 1.0)

        is_accurate = error <= _TOLERANCE * height
        is_noise = (error < _NOISE_LIMIT * height) & (error > _NOISE_RATIO * parent_error)
        is_negligible = error * width <= _NEGLIGIBLE_MASS * reference_mass
        is_too_narrow = width < _NARROWEST_PANEL * right
        is_accepted = is_accurate | is_noise | is_negligible | is_too_narrow
        coefficients[np.abs(coefficients) < _NEGLIGIBLE_COEFFICIENT * height[:, None]] = 0.0
        accepted_lefts.append(left[is_accepted])
        accepted_coefficients.append(coefficients[is_accepted])

        # The next round has the left halves of the other panels, and then their right halves.
        is_split = ~is_accepted
        middle = (left + width / 2)[is_split]
        left = np.append(left[is_split], middle)
        right = np.append(middle, right[is_split])
        parent_error = np.tile(error[is_split], 2)
        reference_mass = np.tile(reference_mass[is_split], 2)

    left_edges = np.concatenate(accepted_lefts)
    order = np.argsort(left_edges)
    return left_edges[order], np.concatenate(accepted_coefficients)[order]
