"""Complex arithmetic for compiled code, which keeps the digits of a tiny real or imaginary part.

Moments are read off transforms at imaginary arguments near 1e-40, which relies on this.
"""

import math

from hawkesctl.jit import inlined


@inlined
def expm1(z: complex) -> complex:
    """Returns e^z − 1, without cancellation near 0."""
    half_sine = math.sin(z.imag / 2)
    half_cosine = math.cos(z.imag / 2)
    real_expm1 = math.expm1(z.real)
    versine = 2.0 * half_sine * half_sine  # 1 − cos(z.imag)
    real = real_expm1 * (1.0 - versine) - versine
    imaginary = (1.0 + real_expm1) * 2.0 * half_sine * half_cosine
    return complex(real, imaginary)


@inlined
def squared_modulus(z: complex) -> float:
    """Returns |z|²."""
    return z.real * z.real + z.imag * z.imag


@inlined
def divide(numerator: complex, denominator: complex) -> complex:
    """Returns the quotient. A denominator of 0 gives NaN, where Numba's `/` would raise."""
    scale = 1.0 / squared_modulus(denominator)
    reciprocal = complex(denominator.real * scale, -denominator.imag * scale)
    return numerator * reciprocal


@inlined
def sqrt(z: complex) -> complex:
    """Returns the principal square root of a z that is not 0, and whose |z|² does not overflow.

    `cmath.sqrt` has no such limits, but is far slower to compile and to run.
    """
    modulus = math.sqrt(squared_modulus(z))
    larger_part = math.sqrt((modulus + abs(z.real)) / 2)
    smaller_part = z.imag / (2.0 * larger_part)
    if z.real >= 0.0:
        return complex(larger_part, smaller_part)
    return complex(abs(smaller_part), math.copysign(larger_part, z.imag))
