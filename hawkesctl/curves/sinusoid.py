"""The sinusoid, for a baseline that varies with the time of day or the season."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import LinearPart, SearchAxis, is_free
from hawkesctl.fields import Nonnegative, Positive, Real


class Sinusoid(Curve):
    """The curve mean + amplitude × sin(2πt / period + phase).

    Attributes:
        mean: The average over a period.
        amplitude: At most `mean` in absolute value, so that the curve is never negative.
        period: The time after which the curve repeats.
        phase: The angle at t = 0, in radians.
    """

    type_name: ClassVar[str] = "sinusoid"
    fitted_by_default: ClassVar[tuple[str, ...]] = ("phase",)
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

    def _value(self, t: Floats) -> Floats:
        # Whole periods are taken off first, so that the angle is accurate at large t.
        fraction_of_period = np.fmod(t, self.period) / self.period
        return self.mean + self.amplitude * np.sin(2 * np.pi * fraction_of_period + self.phase)

    def integral(self, t: ArrayLike) -> Floats:
        t = np.maximum(t, 0.0)
        with np.errstate(invalid="ignore"):
            # The difference of two cosines is written as a product, which does not cancel.
            half_angle = np.pi * np.fmod(t, self.period) / self.period
            scale = self.amplitude * self.period / np.pi
            oscillation = scale * np.sin(half_angle + self.phase) * np.sin(half_angle)
            return np.where(t == np.inf, self.mass, self.mean * t + oscillation)[()]

    @property
    def mass(self) -> float:
        return math.inf if self.mean > 0 else 0.0

    def continued_from(self, start: float) -> Curve:
        phase = self.phase + 2 * math.pi * math.fmod(start, self.period) / self.period
        return self.model_copy(update={"phase": math.remainder(phase, 2 * math.pi)})

    @classmethod
    def linear_parts(cls, keys: Mapping[str, Any]) -> list[LinearPart]:
        """Splits a sinusoid with a free mean into a constant and waves whose minimum is 0.

        The constraint |amplitude| ≤ mean then holds for any nonnegative coefficients.
        """
        if not is_free(keys, "mean"):
            return super().linear_parts(keys)
        # Fixing its period and phase keeps the constant from depending on those parameters.
        constant = LinearPart({"mean": 1.0, "amplitude": 0.0, "period": 1.0, "phase": 0.0}, None)
        if not is_free(keys, "amplitude"):
            amplitude = keys["amplitude"]
            fixed_wave = LinearPart({"mean": abs(amplitude), "amplitude": amplitude}, 1.0)
            return [fixed_wave, constant]
        wave = LinearPart({"mean": 1.0, "amplitude": 1.0}, None)
        if is_free(keys, "phase"):  # The phase can then do the work of a negative amplitude.
            return [wave, constant]
        opposite_wave = LinearPart({"mean": 1.0, "amplitude": -1.0}, None)
        return [wave, opposite_wave]

    @classmethod
    def axis(cls, name: str, keys: Mapping[str, Any]) -> SearchAxis | None:
        if name == "period":
            return SearchAxis("cycles")
        if name == "phase":
            return SearchAxis("angle", starts=(0.0, math.pi / 2, math.pi, -math.pi / 2))
        # That leaves the amplitude, which is searched for only when the mean is fixed.
        mean = keys["mean"]
        lowest = 0.0 if is_free(keys, "phase") else -mean
        return SearchAxis("linear", starts=(mean / 2,), low=lowest, high=mean, is_closed=True)
