"""The function e^(−x), written so that compiled loops which call it can be vectorised.

A call of the library's `exp` would prevent that. The method is the usual one: write −x as
n log 2 + r, with n whole and |r| ≤ (log 2) / 2. Then e^r comes from its Taylor series, and 2^n from
writing n into the exponent bits of a double.
"""

import math

import numpy as np

from hawkesctl.jit import inlined

# log 2 in two parts. The first has only 32 bits, so that its product with n is exact.
_LOG_2_HIGH = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)
_LOG_2_LOW = -4.2009150726810846e-11

_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
# Doubles of this size are 1 apart, so adding it rounds a number to a whole n. The low bits of the
# sum are then n plus the bias, which are the exponent bits of 2^n.
_ROUNDING_SHIFT = 1.5 * 2.0**_MANTISSA_BITS + _EXPONENT_BIAS

_TAYLOR_COEFFICIENTS = np.array([1 / math.factorial(k) for k in range(14)])


@inlined
def decay(x: float, cutoff: float) -> float:
    """Returns e^(−x) for x below `cutoff`, and otherwise 0.

    The exponent bits must not overflow, so `cutoff` must be below 708, and x above −708.
    """
    shifted = x * (-1 / math.log(2)) + _ROUNDING_SHIFT
    n = shifted - _ROUNDING_SHIFT
    r = (-x - n * _LOG_2_HIGH) - n * _LOG_2_LOW

    c = _TAYLOR_COEFFICIENTS
    r2 = r * r
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13]))))

    exponent_bits = np.float64(shifted).view(np.int64) << _MANTISSA_BITS
    two_to_the_n = np.int64(exponent_bits).view(np.float64)
    return (1.0 + (r + r2 * (even + r * odd))) * two_to_the_n if x < cutoff else 0.0
