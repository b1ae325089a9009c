"""The paper's three models, each with a constant baseline, written by their closed forms."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, gamma, log1p, sinh, sqrt

import numpy as np
from scipy import integrate, special

ScalarFunction = Callable[[float], float]
ArrayFunction = Callable[[np.ndarray], np.ndarray]

# The fractional kernel is evaluated this much later, so that thinning has a finite bound at 0.
_FRACTIONAL_SHIFT = 1e-10
# The power series of its resolvent is cut off before this term.
_RESOLVENT_TERMS = 40


@dataclass(frozen=True)
class PlainModel:
    """A model of one type, with all that the plain algorithms need of its kernel.

    Attributes:
        g0: The constant baseline.
        T: The end of the simulated time.
        kernel: The kernel K.
        envelope: A function that never increases and is never below the kernel.
        integral: The kernel's integral from 0.
        inverse_integral: The inverse of that integral.
        resolvent: The kernel's resolvent R, which solves R = K + K * R.
        exponential: c and b if the kernel is c e^(−bt), and otherwise None.
    """

    g0: float
    T: float
    kernel: ArrayFunction
    envelope: ArrayFunction
    integral: ScalarFunction
    inverse_integral: ScalarFunction
    resolvent: ScalarFunction
    exponential: tuple[float, float] | None = None

    def kernel_weights(self, steps: int) -> np.ndarray:
        """Returns k_j, the kernel's integral over each of so many equal cells."""
        return np.diff([self.integral(t) for t in np.linspace(0, self.T, steps + 1)])

    def resolvent_weights(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns r_j, the resolvent's integral over each cell, and each cell's mean count.

        The mean intensity at t is g0 (1 + the resolvent's integral up to t). Over cell j, the
        earlier cells' r count in full, and its own resolvent counts for the time left in the cell.
        """
        width = self.T / steps
        r = np.empty(steps)
        ramp = np.empty(steps)
        for j in range(steps):
            left = j * width
            right = (j + 1) * width
            r[j] = integrate.quad(self.resolvent, left, right)[0]
            ramp[j] = integrate.quad(
                lambda t, end=right: (end - t) * self.resolvent(t), left, right
            )[0]
        return r, self.g0 * (width * (1 + np.cumsum(r) - r) + ramp)


def _exponential(c: float, b: float, g0: float, T: float) -> PlainModel:
    """Returns the model with the kernel c e^(−bt)."""

    def kernel(t: np.ndarray) -> np.ndarray:
        return c * np.exp(-b * t)

    return PlainModel(
        g0,
        T,
        kernel,
        envelope=kernel,
        integral=lambda t: c / b * (1 - exp(-b * t)),
        inverse_integral=lambda mass: -log1p(-mass * b / c) / b,
        resolvent=lambda t: c * exp((c - b) * t),
        exponential=(c, b),
    )


def _erlang(c: float, b: float, g0: float, T: float) -> PlainModel:
    """Returns the model with the kernel c t e^(−bt), which peaks at t = 1 / b."""

    def kernel(t: np.ndarray) -> np.ndarray:
        return c * t * np.exp(-b * t)

    return PlainModel(
        g0,
        T,
        kernel,
        envelope=lambda t: kernel(np.maximum(t, 1 / b)),
        integral=lambda t: c / b**2 * (1 - (1 + b * t) * exp(-b * t)),
        inverse_integral=lambda mass: special.gammaincinv(2, mass * b**2 / c) / b,
        resolvent=lambda t: sqrt(c) * exp(-b * t) * sinh(sqrt(c) * t),
    )


def _fractional(c: float, alpha: float, g0: float, T: float) -> PlainModel:
    """Returns the model with the kernel c t^(α − 1) / Γ(α)."""

    def kernel(t: np.ndarray) -> np.ndarray:
        return c / gamma(alpha) * (t + _FRACTIONAL_SHIFT) ** (alpha - 1)

    return PlainModel(
        g0,
        T,
        kernel,
        envelope=kernel,
        integral=lambda t: c * t**alpha / gamma(alpha + 1),
        inverse_integral=lambda mass: (mass * gamma(alpha + 1) / c) ** (1 / alpha),
        resolvent=lambda t: sum(
            c**n * t ** (alpha * n - 1) / gamma(alpha * n) for n in range(1, _RESOLVENT_TERMS)
        ),
    )


PLAIN_MODELS = {
    "paper-gamma": _erlang(c=8.1, b=3, g0=5, T=1),
    "paper-fractional": _fractional(c=0.1, alpha=0.6, g0=5, T=30),
    "paper-exponential": _exponential(c=4, b=5, g0=10, T=2),
}
