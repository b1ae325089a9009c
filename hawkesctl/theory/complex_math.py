"""Complex arithmetic that keeps the digits of a tiny real or imaginary part.

Moments are read off transforms at imaginary arguments near 1e-30, which relies on this.
"""

import math

from hawkesctl.jit import inlined


@inlined
def expm1(z: complex) -> complex:
    sine, cosine = math.sin(z.imag / 2), math.cos(z.imag / 2)
    grown, versine = math.expm1(z.real), 2.0 * sine * sine
    return complex(grown * (1.0 - versine) - versine, (1.0 + grown) * 2.0 * sine * cosine)


@inlined
def squared_size(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def reciprocal(z: complex) -> complex:
    """1/z, without the exception that Numba raises at 0."""
    return z.conjugate() * (1.0 / squared_size(z))


@inlined
def is_settled(step: complex, z: complex) -> bool:
    """Whether a Newton step was so small, in both parts, that the next is below rounding."""
    real_scale = max(abs(z.real), min(z.imag * z.imag, abs(z.imag)))
    return abs(step.real) <= 1e-7 * real_scale and squared_size(step) <= 1e-14 * squared_size(z)
