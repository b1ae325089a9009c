"""Convolutions of a curve with a function that is known at the nodes of a mesh.

A mesh is an increasing array of edges, and a panel is the interval between two of them. On each
panel the function is the polynomial of degree ORDER through the left edge and ORDER Radau nodes.
The last node is the right edge, which the next panel shares, so a mesh of p panels has
p × ORDER + 1 nodes. A panel of no width represents a jump.

Radau collocation stays stable on panels far wider than the kernel, so long horizons cost little.
"""

import numpy as np
from numpy.polynomial import legendre

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Tabulated
from hawkesctl.curves.pieces.piecewise import Piecewise, on_panel, panel_of
from hawkesctl.jit import compiled, inlined

ORDER = 8

# On [−1, 1], the Radau nodes are the roots of P_(ORDER−1) − P_ORDER. The last is 1 up to rounding.
_RADAU_ROOTS = np.sort(legendre.legroots([0] * (ORDER - 1) + [1, -1]).real)
_NODES = np.append((_RADAU_ROOTS[:-1] + 1) / 2, 1.0)  # on [0, 1]

# Maps a panel's ORDER + 1 values, left edge first, to the coefficients of Legendre polynomials.
TO_LEGENDRE = np.linalg.inv(legendre.legvander(np.append(-1.0, 2 * _NODES - 1), ORDER))

# Twelve points are exact up to degree 23: a curve's piece of degree 15 times one of degree ORDER.
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(12)

# The factors a_k of the recurrence P_(k+1)(x) = a_k x P_k(x) − (a_k − 1) P_(k−1)(x).
_RECURRENCE = np.array([(2 * k + 1) / (k + 1) for k in range(ORDER + 1)])

# A shortest lag below this share of the longest is rounding error, and is set to 0. Otherwise it
# would cut off the first instants of a singular curve, which can hold much of its mass.
_ROUNDING = 1e-15

# A piece of the curve that ends within this share of a panel's width from lag 0 is treated as a
# point mass, because the Legendre polynomials are constant across it.
_POINT_MASS_WIDTH = 1e-11


def last_panel_nodes(mesh: Floats) -> Floats:
    """Returns the times of the ORDER Radau nodes on the last panel of the mesh."""
    width = mesh[-1] - mesh[-2]
    return mesh[-1] - width * (1 - _NODES)


def convolution_matrix(curve: Tabulated, mesh: Floats, times: Floats) -> Floats:
    """Returns the matrix that maps a function's values at the nodes to its convolution.

    The shape is (times, nodes). For F at the nodes of the mesh, row i times F is
    ∫ curve(times[i] − s) F(s) ds, over the s in the mesh that are before times[i].
    """
    panels = len(mesh) - 1
    moments = np.zeros((len(times), panels, ORDER + 1))
    _add_legendre_moments(curve.value, mesh, times, moments)
    by_panel = moments @ TO_LEGENDRE

    matrix = np.zeros((len(times), panels * ORDER + 1))
    matrix[:, 1:] = by_panel[:, :, 1:].reshape(len(times), -1)
    matrix[:, :-1:ORDER] += by_panel[:, :, 0]  # A left edge is the last node of the panel before.
    return matrix


@compiled
def _add_legendre_moments(curve: Piecewise, mesh: Floats, times: Floats, moments: Floats) -> None:
    """Adds to moments[i, panel, k] the integral over the panel of curve(times[i] − s) P_k(x).

    Here x runs from −1 to 1 as s crosses the panel. The integral is taken over the lag
    times[i] − s, one polynomial piece of the curve at a time, so that it is exact.
    """
    for i in range(len(times)):
        for panel in range(len(mesh) - 1):
            width = mesh[panel + 1] - mesh[panel]
            longest_lag = times[i] - mesh[panel]
            lag = times[i] - mesh[panel + 1]
            if lag < _ROUNDING * longest_lag:  # This also covers a time inside the panel.
                lag = 0.0
            piece = panel_of(curve, lag)
            while lag < longest_lag and width > 0.0 and piece < len(curve.coefficients):
                half_length = (min(longest_lag, curve.edges[piece + 1]) - lag) / 2
                if lag + 2 * half_length < _POINT_MASS_WIDTH * width:
                    mass = half_length * _integral_over_piece(curve.coefficients[piece])
                    x = 2.0 * longest_lag / width - 1.0
                    _add_point_mass(moments[i, panel], min(x, 1.0), mass)
                else:
                    for node in range(len(_GAUSS_NODES)):
                        offset = half_length * (1.0 + _GAUSS_NODES[node])
                        weight = half_length * _GAUSS_WEIGHTS[node]
                        mass = weight * on_panel(curve, piece, lag + offset)
                        x = 2.0 * (longest_lag - lag - offset) / width - 1.0
                        _add_point_mass(moments[i, panel], min(x, 1.0), mass)
                piece += 1
                lag = curve.edges[piece]


@inlined
def _integral_over_piece(coefficients: Floats) -> float:
    """Returns the integral over [−1, 1] of a polynomial whose constant term comes first."""
    total = 0.0
    for power in range(0, len(coefficients), 2):
        total += 2.0 * coefficients[power] / (power + 1)
    return total


@inlined
def _add_point_mass(moments: Floats, x: float, mass: float) -> None:
    """Adds mass × P_k(x) to moments[k], for each Legendre polynomial P_k."""
    previous = 0.0
    current = mass
    for k in range(ORDER + 1):
        moments[k] += current
        following = _RECURRENCE[k] * x * current - (_RECURRENCE[k] - 1.0) * previous
        previous = current
        current = following
