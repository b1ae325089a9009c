"""exp, log and sin in lanes, accurate to a few units of rounding.

Calls to the C library would not vectorise. Here exp and log move a power of two into or out of a
double's exponent bits, and evaluate a Taylor polynomial on the small argument that is left.

The order of the operations matters. Several expressions that look as if they could be simplified
rely on how a double is rounded.
"""

import math

from hawkesctl.jit import inlined
from hawkesctl.sampling.lanes import Lanes, as_reals, as_words, broadcast, where, wrapping_add

# The layout of an IEEE 754 double, and the bits of three numbers in it.
MANTISSA_BITS = 52
_MANTISSA_MASK = 2**MANTISSA_BITS - 1
_EXPONENT_BIAS = 1023
BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_TWO_TO_52 = 0x4330000000000000

# Doubles of this size are whole numbers. So adding it to x rounds x, and leaves round(x) plus the
# exponent's bias in the low bits of the sum.
_ROUNDING_OFFSET = 1.5 * 2.0**52 + _EXPONENT_BIAS
# log 2 in two parts (Cody and Waite). The first has 32 bits, so its product with any exponent is
# exact.
_LN2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LN2_LOW = -4.2009150726810846e-11
# For |x| up to this, e^x is a normal double, whose exponent can be written straight into its bits.
_MAX_EXP_ARGUMENT = 700.0

# Taylor coefficients, as polynomials in x² with the highest power first.
# e^x − 1 = x² even(x²) + x odd(x²)
_EXPM1_EVEN = tuple(1 / math.factorial(k) for k in range(12, 0, -2))
_EXPM1_ODD = tuple(1 / math.factorial(k) for k in range(11, 0, -2))
# 2 artanh(x) / x
_TWICE_ARTANH = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))
# sin(πx) / x
_SIN_PI = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(9, -1, -1)
)


@inlined
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Evaluates a polynomial by Horner's rule. The highest power's coefficient comes first."""
    total = broadcast(coefficients[0])
    for k in range(1, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inlined
def at_least(x: Lanes, low: float) -> Lanes:
    """Returns max(x, low) in each lane. A NaN gives `low`."""
    return where(x > low, x, low)


@inlined
def exp(x: Lanes) -> Lanes:
    """Returns e^x for x up to 709. Below −700 it returns e^−700."""
    power_of_two, remainder = _reduce_exp_argument(at_least(x, -_MAX_EXP_ARGUMENT))
    return _expm1_near_zero(remainder) * power_of_two + power_of_two


@inlined
def expm1(x: Lanes) -> Lanes:
    """Returns e^x − 1, with x clipped to between −700 and 700."""
    x = at_least(x, -_MAX_EXP_ARGUMENT)
    x = where(x < _MAX_EXP_ARGUMENT, x, _MAX_EXP_ARGUMENT)
    power_of_two, remainder = _reduce_exp_argument(x)
    return _expm1_near_zero(remainder) * power_of_two + (power_of_two - 1.0)


@inlined
def _reduce_exp_argument(x: Lanes) -> tuple[Lanes, Lanes]:
    """Returns 2^n and r such that e^x = 2^n e^r, where n is whole and |r| ≤ ½ log 2."""
    offset_exponent = x * (1 / math.log(2)) + _ROUNDING_OFFSET
    exponent = offset_exponent - _ROUNDING_OFFSET
    power_of_two = as_reals(as_words(offset_exponent) << MANTISSA_BITS)
    remainder = (x - exponent * _LN2_HIGH) - exponent * _LN2_LOW
    return power_of_two, remainder


@inlined
def _expm1_near_zero(x: Lanes) -> Lanes:
    """Returns e^x − 1 for |x| ≤ ½ log 2.

    The even and odd powers are summed apart. In a single Horner chain the last bit of the result
    would depend on the width of the processor's vectors.
    """
    square = x * x
    return polynomial(square, _EXPM1_EVEN) * square + polynomial(square, _EXPM1_ODD) * x


@inlined
def log(x: Lanes) -> Lanes:
    """Returns log x, for an x that is positive, finite and not subnormal."""
    exponent, fraction = _reduce_log_argument(x)
    return _log_from_parts(exponent, fraction)


@inlined
def log1p(x: Lanes) -> Lanes:
    """Returns log(1 + x) for x above −1, and keeps the digits of a tiny x."""
    exponent, fraction = _reduce_log_argument(1.0 + x)
    # Where the exponent is 0 the fraction is x itself, which has lost nothing by being added to 1.
    fraction = where(exponent * exponent > 0.0, fraction, x)
    return _log_from_parts(exponent, fraction)


@inlined
def _reduce_log_argument(x: Lanes) -> tuple[Lanes, Lanes]:
    """Returns n and f such that x = 2^n (1 + f), where n is whole and √½ ≤ 1 + f < √2."""
    # This carries into the exponent's bits exactly when the mantissa is √2 or more.
    bits = wrapping_add(as_words(x), BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    # A whole number k, written into the mantissa of 2^52, makes the double 2^52 + k.
    offset_exponent = as_reals((bits >> MANTISSA_BITS) | _BITS_OF_TWO_TO_52)
    exponent = offset_exponent - (2.0**52 + _EXPONENT_BIAS)
    mantissa = as_reals(wrapping_add(bits & _MANTISSA_MASK, _BITS_OF_ROOT_HALF))
    return exponent, mantissa - 1.0


@inlined
def _log_from_parts(exponent: Lanes, fraction: Lanes) -> Lanes:
    """Returns log(2^n (1 + f)), by the identity log(1 + f) = 2 artanh(f / (2 + f))."""
    ratio = fraction / (2.0 + fraction)
    return exponent * math.log(2) + ratio * polynomial(ratio * ratio, _TWICE_ARTANH)


@inlined
def sin_pi(x: Lanes) -> Lanes:
    """Returns sin(πx) for x from −½ to ½."""
    return x * polynomial(x * x, _SIN_PI)
