"""The exact transform of the `matched` scheme for several types.

This is the recursion of `theory.scheme`, which runs from the last cell backwards, with a vector of
types in place of each number. In each cell f = w + h, where h solves

    h_j = exp(θ_j + Σ_i k_0[i, j] h_i) − 1,    with θ_j = u_j + Σ_i w_i k_0[i, j] + s_j.

Here u and w are the transform's coefficients of the cell's counts and of its part of Λ, and s is
the sum of the f of later cells under the transposed weights.
"""

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.jit import compiled, inlined
from hawkesctl.methods.grid.complex_math import divide, expm1, squared_modulus
from hawkesctl.theory.scheme import Recursion
from hawkesctl.theory.series import add_multiple

# Newton's method starts from the last cell's root. If that has not converged after a few iterations
# it starts again from −1, and in the end it gives up.
_WARM_ITERATIONS = 8
_MAX_ITERATIONS = 80
# It has converged after an update of this relative size, which leaves an error of about its square.
_TOLERANCE = 1e-7
_TINY = 1e-250  # It keeps the scale of that test positive when h is 0.


def recur(recursion: Recursion, start: int, stop: int) -> None:
    """Runs the recursion over a stretch of cells, and replaces each one's s by its f."""
    types = len(recursion.weights)
    k0 = np.ascontiguousarray(recursion.weights[..., 0])
    theta = np.zeros(types, complex)
    h = np.zeros(types, complex)
    system = np.empty((types, types + 1), complex)
    _recur(recursion, k0, theta, h, system, start, stop)


@compiled
def _recur(
    recursion: Recursion,
    k0: Floats,
    theta: Complexes,
    h: Complexes,
    system: Complexes,
    start: int,
    stop: int,
) -> None:
    """Does the work of `recur`. `theta`, `h` and `system` are scratch space."""
    types = len(k0)
    for column in range(len(recursion.arguments)):
        # These have the axes (type, cell). The arguments are w if `is_compensator`, and else u.
        arguments = recursion.arguments[column]
        real = recursion.coefficients[2 * column]
        imaginary = recursion.coefficients[2 * column + 1]
        for source in range(types):
            h[source] = 0j

        for cell in range(start, stop):
            for source in range(types):
                theta[source] = complex(real[source, cell], imaginary[source, cell])
                if recursion.is_compensator:
                    for target in range(types):
                        theta[source] += arguments[target, cell] * k0[target, source]
                else:
                    theta[source] += arguments[source, cell]
            _solve_cell(k0, theta, h, system)

            for target in range(types):
                w = arguments[target, cell] if recursion.is_compensator else 0j
                f = h[target] + w
                real[target, cell] = f.real
                imaginary[target, cell] = f.imag
                # Add this f to the s of the stretch's remaining cells.
                for source in range(types):
                    weights = recursion.weights[target, source, 1:]
                    add_multiple(real[source, cell + 1 : stop], f.real, weights)
                    add_multiple(imaginary[source, cell + 1 : stop], f.imag, weights)


@inlined
def _solve_cell(k0: Floats, theta: Complexes, h: Complexes, system: Complexes) -> None:
    """Solves one cell's equation for h in place, by Newton's method from the h that it is given.

    If that is slow it starts again from −1, from where each iteration sums more of the cell's
    family trees. Past the branch point the transform is infinite, and h is set to NaN.
    """
    types = len(k0)
    for iteration in range(_MAX_ITERATIONS):
        if iteration == _WARM_ITERATIONS:
            for j in range(types):
                h[j] = -1.0
        _fill_newton_system(k0, theta, h, system)
        is_principal_root = _solve_linear_system(system)
        has_converged = _apply_newton_update(system, h)
        if is_principal_root and has_converged:
            return
    for j in range(types):
        h[j] = np.nan


@inlined
def _fill_newton_system(k0: Floats, theta: Complexes, h: Complexes, system: Complexes) -> None:
    """Writes [I − M | residual] to `system`, where M is the Jacobian of the right side."""
    types = len(k0)
    for j in range(types):
        exponent = theta[j]
        for i in range(types):
            exponent += k0[i, j] * h[i]
        right_side = expm1(exponent)
        for i in range(types):
            identity = 1.0 if i == j else 0.0
            system[j, i] = identity - (1.0 + right_side) * k0[i, j]
        system[j, types] = right_side - h[j]


@inlined
def _solve_linear_system(system: Complexes) -> bool:
    """Solves [I − M | b] by Gauss–Jordan elimination, and leaves the solution in place of b.

    Returns:
        Whether every pivot was within 1 of 1, which means that the feedback through M dies out. It
        does at the principal root. For one type this is the test |k_0 (1 + h)| < 1.
    """
    types = len(system)
    dies_out = True
    for pivot in range(types):
        dies_out &= squared_modulus(1.0 - system[pivot, pivot]) < 1.0
        reciprocal = divide(1 + 0j, system[pivot, pivot])
        for column in range(pivot + 1, types + 1):
            system[pivot, column] *= reciprocal
            for row in range(types):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]
    return dies_out


@inlined
def _apply_newton_update(system: Complexes, h: Complexes) -> bool:
    """Adds the last column of a solved system to h, and returns whether that change was small.

    The real and imaginary parts are judged apart. For moments the imaginary part is tiny, and the
    real part is about its square, but both must converge.
    """
    types = len(h)
    real_change = 0.0
    real_size = 0.0
    imaginary_change = 0.0
    imaginary_size = 0.0
    for j in range(types):
        update = system[j, types]
        h[j] += update
        imaginary_change += abs(update.imag)
        imaginary_size += abs(h[j].imag)
        real_change += abs(update.real)
        real_size += abs(h[j].real)
    real_scale = real_size + min(imaginary_size * imaginary_size, imaginary_size) + _TINY
    imaginary_scale = imaginary_size + real_scale
    return (
        real_change <= _TOLERANCE * real_scale and imaginary_change <= _TOLERANCE * imaginary_scale
    )
