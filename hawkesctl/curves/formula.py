"""`Formula`: many curves of the form c (t + δ)^(q−1) e^(−bt), with arrays for their parameters.

Constants, exponentials, power laws, gamma and fractional curves all have this form. In each of them
δ or b is 0, which gives the integral a closed form. So thousands of such curves can be evaluated,
integrated and sampled together, and none of them has to be tabulated.

The factor (t + δ)^(q−1) is called the *power factor*, and its integral from 0 the *power mass*.
"""

from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask

# A q of 0 is replaced by this. That changes no digit, and spares the formulas a special case.
_NEGLIGIBLE_Q = 1e-100

# A formula is used only where none of its factors can overflow, and it has no narrow peak.
_LARGEST_LOG_FACTOR = 200.0
_LARGEST_Q = 50.0
_LEAST_Q_WITHOUT_OFFSET = 1e-4


class Formula(NamedTuple):
    """The curves c (t + delta)^(q−1) e^(−bt). Get one from `new_formula`.

    The four arrays have one shape. The methods take times that broadcast against it.
    """

    c: Floats
    delta: Floats
    q: Floats
    b: Floats

    def take(self, indices: Integers | Mask) -> "Formula":
        """Returns the curves that the indices pick, in the indices' shape."""
        return Formula._make(parameter[indices] for parameter in self)

    @property
    def is_exponential(self) -> bool:
        """Whether every curve is an exponential or a constant."""
        return bool((self.q == 1).all())

    def is_usable(self, end: float) -> Mask:
        """Returns for each curve whether it is valid, and safe to compute with on [0, end]."""
        has_offset = self.delta > 0
        with np.errstate(all="ignore"):
            is_usable: Mask = np.log(self.c) < _LARGEST_LOG_FACTOR
            is_usable &= -self.b * end < _LARGEST_LOG_FACTOR
            if self.is_exponential:
                return is_usable
            is_usable &= has_offset | (self.q >= _LEAST_Q_WITHOUT_OFFSET)
            is_usable &= self.q <= _LARGEST_Q
            is_usable &= _is_moderate(self.q * np.log(np.where(has_offset, self.delta, end)))
            is_usable &= (self.b <= 0) | _is_moderate(self.q * np.log(self.b))
        return is_usable

    def values(self, t: Floats) -> Floats:
        """Returns the values at times t ≥ 0."""
        values = self.c * np.exp(-self.b * t)
        if self.is_exponential:
            return values
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(values == 0, 0.0, values * (t + self.delta) ** (self.q - 1))

    def masses(self) -> Floats:
        """Returns the integrals over all time, which may be infinite."""
        with np.errstate(all="ignore"):
            if self.is_exponential:
                decaying = 1 / self.b
            elif self.b.any():
                from scipy.special import gamma

                decaying = gamma(self.q) * self.b**-self.q
            else:
                decaying = np.zeros_like(self.b)
            masses = np.where(self.b > 0, decaying, np.inf)
            masses = np.where((self.b == 0) & (self.q < 0), self.delta**self.q / -self.q, masses)
            return np.where(self.c == 0, 0.0, self.c * masses)

    def tails(self) -> "Formula | None":
        """Returns the integrals from t to ∞ as curves in t, or None if they have no formula."""
        if self.is_exponential and (self.b > 0).all():
            return self._replace(c=self.c / self.b)
        if (self.q < 0).all():
            return new_formula(c=self.c / -self.q, delta=self.delta, q=self.q + 1)
        return None

    def power_masses(self, t: Floats) -> Floats:
        """Returns the integrals of the power factor from 0 to t."""
        if self.is_exponential:
            return t * np.ones_like(self.q)
        if not self.delta.any():
            return t**self.q / self.q
        with np.errstate(all="ignore"):
            masses = self.delta**self.q / self.q * np.expm1(self.q * np.log1p(t / self.delta))
            if self.delta.all():
                return masses
            return np.where(self.delta > 0, masses, t**self.q / self.q)

    def times_of_power_masses(self, masses: Floats) -> Floats:
        """Returns the inverse of `power_masses`. It may be infinite or NaN far out in a tail."""
        with np.errstate(all="ignore"):
            relative_masses = self.q * masses / self.delta**self.q
            with_offset = self.delta * np.expm1(np.log1p(relative_masses) / self.q)
            return np.where(self.delta > 0, with_offset, (self.q * masses) ** (1 / self.q))


def new_formula(c: Any = 1.0, delta: Any = 0.0, q: Any = 1.0, b: Any = 0.0) -> Formula:
    """Returns the formula with these numbers or arrays, of which `delta` or `b` must be 0."""
    q = np.where(q == 0, _NEGLIGIBLE_Q, q)
    return Formula._make(np.broadcast_arrays(c, delta, q, b))


def _is_moderate(logarithms: Floats) -> Mask:
    return np.abs(logarithms) < _LARGEST_LOG_FACTOR
