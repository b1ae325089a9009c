"""The curves that have a formula."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from hawkesctl.arrays import Floats
from hawkesctl.model.curve import Curve, Exponentials
from hawkesctl.model.fields import Nonnegative, Positive, Real, real_number
from hawkesctl.model.mittag_leffler import log_mittag_leffler


def _one_exponential(c: float, b: float) -> Exponentials:
    count = int(c > 0)
    return Exponentials(np.full(count, c), np.full(count, b))


def _power(base: float, exponent: float) -> float:
    """base^exponent for a mass: infinite where the base is not positive, or on overflow."""
    with np.errstate(over="ignore"):
        return float(np.float64(base) ** exponent) if base > 0 else math.inf


class Constant(Curve):
    """The same value at all times. A plain number means this."""

    value: Nonnegative

    @property
    def mass(self) -> float:
        return math.inf if self.value else 0.0

    def _value(self, t: Floats) -> Floats:
        return np.full_like(t, self.value)

    def _exponentials(self) -> Exponentials:
        return _one_exponential(self.value, 0.0)

    def _config(self) -> float:
        return self.value


class Scaled(Curve):
    """c times a shape. `branching_ratio` may be given instead of c, and then sets it."""

    c: Nonnegative = 1.0
    branching_ratio: Nonnegative | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="after")
    def _set_scale(self) -> Self:
        self._complete()
        given = self.model_fields_set
        if self.branching_ratio is None:
            if "c" not in given:
                raise ValueError("needs c, or branching_ratio in its place")
            return self
        if "c" in given:
            raise ValueError("has both c and branching_ratio. Give one of them.")
        if not 0 < self._unit_mass() < math.inf:
            raise ValueError(
                "has no finite total mass with these parameters, or one too large or small "
                "for a double, so branching_ratio cannot set its scale. Give c, or rescale time."
            )
        self.__dict__.update(c=self.branching_ratio / self._unit_mass(), branching_ratio=None)
        given.add("c")
        return self

    @property
    def mass(self) -> float:
        return self.c * self._unit_mass() if self.c else 0.0

    def _value(self, t: Floats) -> Floats:
        return self.c * self._shape(t) if self.c else np.zeros_like(t)

    def _complete(self) -> None:
        """Fills in and checks the parameters that depend on others."""

    @abstractmethod
    def _shape(self, t: Floats) -> Floats:
        """The value when c = 1."""

    @abstractmethod
    def _unit_mass(self) -> float:
        """The mass when c = 1."""


class Exponential(Scaled):
    """c e^(−bt)."""

    type_name: ClassVar[str] = "exponential"
    b: Real

    def _shape(self, t: Floats) -> Floats:
        return np.exp(-self.b * t)

    def _unit_mass(self) -> float:
        return _power(self.b, -1)

    def _exponentials(self) -> Exponentials:
        return _one_exponential(self.c, self.b)


class _MittagLefflerFamily(Scaled):
    """c e^(−bt) t^(α−1) E_{α,α}(z t^α), of which gamma and fractional are the case z = 0."""

    @abstractmethod
    def _parameters(self) -> tuple[float, float, float]:
        """α, b and z."""

    def _shape(self, t: Floats) -> Floats:
        alpha, b, z = self._parameters()
        power = (alpha - 1) * np.log(t) if alpha != 1 else 0.0
        series = log_mittag_leffler(alpha, z * t**alpha) if z else -math.lgamma(alpha)
        return np.exp(power + series - b * t)

    def _unit_mass(self) -> float:
        alpha, b, z = self._parameters()
        if alpha == 1:
            return _power(b - z, -1)
        return _power((_power(b, alpha) if b else 0.0) - z, -1) if b >= 0 else math.inf

    def _exponentials(self) -> Exponentials | None:
        alpha, b, z = self._parameters()
        return _one_exponential(self.c, b - z) if alpha == 1 or not self.c else None

    def _resolvent(self) -> Curve:
        alpha, b, z = self._parameters()
        return MittagLeffler(c=self.c, alpha=alpha, b=b, z=z + self.c)

    def _completely_monotone(self) -> bool:
        alpha, b, z = self._parameters()
        return alpha <= 1 and b >= 0 and b**alpha >= z


class Gamma(_MittagLefflerFamily):
    """c e^(−bt) t^(α−1) / Γ(α)."""

    type_name: ClassVar[str] = "gamma"
    b: Real
    alpha: Positive

    def _parameters(self) -> tuple[float, float, float]:
        return self.alpha, self.b, 0.0


class Fractional(_MittagLefflerFamily):
    """c t^(α−1) / Γ(α). Give `alpha`, or `H` for α = H + ½."""

    type_name: ClassVar[str] = "fractional"
    alpha: Positive | None = None
    H: Real | None = None

    def _complete(self) -> None:
        if (self.alpha is None) == (self.H is None):
            raise ValueError("needs exactly one of alpha and H, where alpha = H + 0.5")
        if self.H is not None and self.H <= -0.5:
            raise ValueError(f"H must be above -0.5, not {self.H:g}")

    def _parameters(self) -> tuple[float, float, float]:
        return self.alpha or real_number(self.H) + 0.5, 0.0, 0.0


class MittagLeffler(_MittagLefflerFamily):
    """c e^(−bt) t^(α−1) E_{α,α}(z t^α). z defaults to c; z < 0 gives a heavy tail."""

    type_name: ClassVar[str] = "mittag-leffler"
    alpha: Positive
    b: Real = 0.0
    z: Real | None = None

    def _complete(self) -> None:
        if self.z is None and self.branching_ratio is not None:
            raise ValueError("needs its z when branching_ratio replaces c")
        if self.z is not None and self.z < 0 and self.alpha > 1:
            raise ValueError("goes negative when z < 0 and alpha > 1. Use alpha <= 1, or z >= 0.")

    def _parameters(self) -> tuple[float, float, float]:
        return self.alpha, self.b, self.c if self.z is None else self.z


class PowerLaw(Scaled):
    """c (t + delta)^(−p): Omori's law. delta may be 0 when p < 1."""

    type_name: ClassVar[str] = "power-law"
    delta: Nonnegative
    p: Positive

    def _complete(self) -> None:
        if self.delta == 0 and self.p >= 1:
            raise ValueError("has an infinite integral near t = 0. Use delta > 0, or p < 1.")

    def _shape(self, t: Floats) -> Floats:
        return (t + self.delta) ** -self.p

    def _unit_mass(self) -> float:
        return _power(self.delta, 1 - self.p) / (self.p - 1) if self.p > 1 else math.inf

    def _completely_monotone(self) -> bool:
        return True


class Sinusoid(Curve):
    """mean + amplitude sin(2πt / period + phase)."""

    type_name: ClassVar[str] = "sinusoid"
    mean: Nonnegative
    amplitude: Real
    period: Positive
    phase: Real = 0.0

    def model_post_init(self, context: Any) -> None:
        if abs(self.amplitude) > self.mean:
            raise ValueError(
                f"dips below 0, because amplitude {self.amplitude:g} exceeds mean {self.mean:g}. "
                "Raise mean or lower amplitude."
            )

    @property
    def mass(self) -> float:
        return math.inf if self.mean else 0.0

    def _value(self, t: Floats) -> Floats:
        turns = np.fmod(t, self.period) / self.period
        return self.mean + self.amplitude * np.sin(2 * np.pi * turns + self.phase)
