"""The paper's three models, by their closed forms."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, gamma, log1p, sinh, sqrt

import numpy as np
from scipy import integrate, special

Function = Callable[[float], float]


@dataclass(frozen=True)
class PlainModel:
    g0: float
    T: float
    kernel: Callable[[np.ndarray], np.ndarray]
    envelope: Callable[[np.ndarray], np.ndarray]  # decreasing, and never below the kernel
    integral: Function
    inverse: Function  # of the integral
    resolvent: Function
    markov: tuple[float, float] | None = None  # c and b of an exponential kernel

    def kernel_weights(self, steps: int) -> np.ndarray:
        return np.diff([self.integral(t) for t in np.linspace(0, self.T, steps + 1)])

    def resolvent_weights(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """r_j, and the expected count of each cell."""
        width = self.T / steps
        r, ramp = np.empty(steps), np.empty(steps)
        for j in range(steps):
            left, right = j * width, (j + 1) * width
            r[j] = integrate.quad(self.resolvent, left, right)[0]
            ramp[j] = integrate.quad(
                lambda t, end=right: (end - t) * self.resolvent(t), left, right
            )[0]
        return r, self.g0 * (width * (1 + np.cumsum(r) - r) + ramp)


def _exponential(c: float, b: float, g0: float, T: float) -> PlainModel:
    def kernel(t: np.ndarray) -> np.ndarray:
        return c * np.exp(-b * t)

    return PlainModel(
        g0,
        T,
        kernel,
        kernel,
        integral=lambda t: c / b * (1 - exp(-b * t)),
        inverse=lambda mass: -log1p(-mass * b / c) / b,
        resolvent=lambda t: c * exp((c - b) * t),
        markov=(c, b),
    )


def _erlang(c: float, b: float, g0: float, T: float) -> PlainModel:
    def kernel(t: np.ndarray) -> np.ndarray:
        return c * t * np.exp(-b * t)

    return PlainModel(
        g0,
        T,
        kernel,
        lambda t: kernel(np.maximum(t, 1 / b)),
        integral=lambda t: c / b**2 * (1 - (1 + b * t) * exp(-b * t)),
        inverse=lambda mass: special.gammaincinv(2, mass * b**2 / c) / b,
        resolvent=lambda t: sqrt(c) * exp(-b * t) * sinh(sqrt(c) * t),
    )


def _fractional(c: float, alpha: float, g0: float, T: float, shift: float = 1e-10) -> PlainModel:
    def kernel(t: np.ndarray) -> np.ndarray:
        return c / gamma(alpha) * (t + shift) ** (alpha - 1)

    return PlainModel(
        g0,
        T,
        kernel,
        kernel,
        integral=lambda t: c * t**alpha / gamma(alpha + 1),
        inverse=lambda mass: (mass * gamma(alpha + 1) / c) ** (1 / alpha),
        resolvent=lambda t: sum(
            c**n * t ** (alpha * n - 1) / gamma(alpha * n) for n in range(1, 40)
        ),
    )


PLAIN_MODELS = {
    "paper-gamma": _erlang(8.1, 3, g0=5, T=1),
    "paper-fractional": _fractional(0.1, 0.6, g0=5, T=30),
    "paper-exponential": _exponential(4, 5, g0=10, T=2),
}
