"""The power-law curve, which seismologists know as Omori's law."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.formula import Formula, new_formula
from hawkesctl.curves.free_parameters import SearchAxis
from hawkesctl.curves.scaled import Scaled, mass_power
from hawkesctl.fields import Nonnegative, Positive

# With delta = 0 the curve is valid only for p < 1, so the search stops just short of that.
_SINGULAR_P_AXIS = SearchAxis(
    "log", starts=(0.6,), high=0.999, advice_at_limit="Fit delta too, which allows p >= 1."
)
# Otherwise p has no bound, and on events from an exponential kernel it would grow without end.
_P_AXIS = SearchAxis(
    "log",
    starts=(1.3,),
    high=100,
    advice_at_limit="As p and delta grow a power law turns into an exponential: fit that instead.",
)


class PowerLaw(Scaled):
    """The curve c (t + delta)^(−p).

    Attributes:
        c: The scale. If p > 1, `branching_ratio` may be given in its place.
        delta: The offset in time. It may be 0 if p < 1.
        p: The exponent. The mass is finite only if p > 1.
    """

    type_name: ClassVar[str] = "power-law"
    delta: Nonnegative
    p: Positive

    def _check_parameters(self) -> None:
        if self.delta == 0 and self.p >= 1:
            raise ValueError("has an infinite integral near t = 0. Use delta > 0, or p < 1.")

    def _shape(self, t: Floats) -> Floats:
        return (t + self.delta) ** -self.p

    def _unit_mass(self) -> float:
        if self.p <= 1:
            return math.inf
        return mass_power(self.delta, 1 - self.p) / (self.p - 1)

    def _log_shape(self, t: Floats) -> Floats:
        return -self.p * np.log(t + self.delta)

    def _log_unit_mass(self) -> float:
        if self.p <= 1:
            return math.inf
        return (1 - self.p) * math.log(self.delta) - math.log(self.p - 1)

    @classmethod
    def _shape_formula(cls, keys: Mapping[str, Floats]) -> Formula:
        return new_formula(delta=keys["delta"], q=1 - keys["p"])

    def completely_monotone(self) -> bool:
        return True

    def continued_from(self, start: float) -> Curve | None:
        if self._is_in_logarithms:  # A copy would keep the mass, and not c.
            return None
        return self.model_copy(update={"delta": self.delta + start})

    @classmethod
    def axis(cls, name: str, keys: Mapping[str, Any]) -> SearchAxis | None:
        if name != "p":
            return None
        return _SINGULAR_P_AXIS if keys["delta"] == 0 else _P_AXIS
