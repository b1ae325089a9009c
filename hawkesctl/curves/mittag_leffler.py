"""The gamma, fractional and Mittag-Leffler curves.

All three are c e^(−bt) t^(α−1) E_{α,α}(z t^α), where E is the Mittag-Leffler function. The gamma
curve has z = 0, and the fractional curve has b = 0 as well. The Laplace transform is
c / ((s + b)^α − z), so the resolvent of such a curve is the same curve with z + c in place of z.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, Exponentials, one_exponential
from hawkesctl.curves.formula import Formula, new_formula
from hawkesctl.curves.free_parameters import SearchAxis, is_free
from hawkesctl.curves.mittag_leffler_function import log_mittag_leffler
from hawkesctl.curves.scaled import Scaled, mass_power
from hawkesctl.errors import MissingParameterError
from hawkesctl.fields import Positive, Real

# A gamma curve has its peak near α / b, with a standard deviation of √α / b. From this α on, that
# is under a tenth of the peak's time, and the peak gets probes so that it cannot be missed.
_NARROW_PEAK_ALPHA = 100
_PEAK_PROBES = np.arange(-9.0, 10.0, 3.0)  # in standard deviations from the peak

# A fit starts from a curve that is singular at 0, and from one that rises to a peak.
_ALPHA_STARTS = (0.6, 2.5)


class _FamilyParameters(NamedTuple):
    alpha: float
    b: float
    z: float


class _MittagLefflerFamily(Scaled):
    """The curve c e^(−bt) t^(α−1) E_{α,α}(z t^α). A subclass says what α, b and z are."""

    @abstractmethod
    def _parameters(self) -> _FamilyParameters:
        """Returns α, b and z."""

    def _shape(self, t: Floats) -> Floats:
        return np.exp(self._log_shape(t))

    def _log_shape(self, t: Floats) -> Floats:
        alpha, b, z = self._parameters()
        log_power = 0.0 if alpha == 1 else (alpha - 1) * np.log(t)  # Avoids 0 × ∞ at t = 0.
        log_e = -math.lgamma(alpha) if z == 0 else log_mittag_leffler(alpha, z * t**alpha)
        return log_power + log_e - b * t

    def _unit_mass(self) -> float:
        """Returns 1 / (b^α − z), the Laplace transform at 0, or ∞ where the integral diverges."""
        alpha, b, z = self._parameters()
        if alpha == 1:
            return mass_power(b - z, -1)
        if b < 0:
            return math.inf
        b_to_alpha = mass_power(b, alpha) if b > 0 else 0.0
        return mass_power(b_to_alpha - z, -1)

    def _log_unit_mass(self) -> float:
        alpha, b, z = self._parameters()
        if b > 0 and z == 0:
            return -alpha * math.log(b)
        return super()._log_unit_mass()

    def probes(self, end: float) -> Floats:
        alpha, b, _ = self._parameters()
        if alpha < _NARROW_PEAK_ALPHA or b <= 0:
            return np.empty(0)
        return (alpha + math.sqrt(alpha) * _PEAK_PROBES) / b

    def exponentials(self) -> Exponentials | None:
        alpha, b, z = self._parameters()
        if alpha == 1 or self.c == 0:
            return one_exponential(self.c, b - z)
        return None

    def resolvent(self) -> Curve | None:
        if self._is_in_logarithms:
            return None
        alpha, b, z = self._parameters()
        return MittagLeffler(c=self.c, alpha=alpha, b=b, z=z + self.c)

    def completely_monotone(self) -> bool:
        alpha, b, z = self._parameters()
        return alpha <= 1 and b >= 0 and b**alpha >= z

    @classmethod
    def axis(cls, name: str, keys: Mapping[str, Any]) -> SearchAxis | None:
        if name == "b":
            return SearchAxis("asinh", time_dimension=-1)
        if name == "H":  # Searching for H from −½ is searching for α from 0.
            return SearchAxis("log", starts=_ALPHA_STARTS, origin=-0.5)
        return SearchAxis("log", starts=_ALPHA_STARTS)


class Gamma(_MittagLefflerFamily):
    """The curve c e^(−bt) t^(α−1) / Γ(α).

    Attributes:
        c: The scale. `branching_ratio`, which is c / b^α, may be given in its place.
        b: The rate of decay.
        alpha: The shape α. The curve is singular at 0 if α < 1, and rises to a peak if α > 1.
    """

    type_name: ClassVar[str] = "gamma"
    b: Real
    alpha: Positive

    def _parameters(self) -> _FamilyParameters:
        return _FamilyParameters(self.alpha, self.b, 0.0)

    @classmethod
    def _shape_formula(cls, keys: Mapping[str, Floats]) -> Formula:
        return _gamma_formula(keys["alpha"], keys["b"])

    @classmethod
    def peak_parameters(
        cls, keys: Mapping[str, Any], delay: float, width: float
    ) -> dict[str, float] | None:
        """Uses that the mean is α / b, and that the standard deviation is the mean over √α."""
        if not is_free(keys, "b"):
            return {"alpha": keys["b"] * delay} if keys["b"] > 0 else None
        alpha = (delay / width) ** 2 if is_free(keys, "alpha") else keys["alpha"]
        return {"alpha": alpha, "b": alpha / delay}


class Fractional(_MittagLefflerFamily):
    """The curve c t^(α−1) / Γ(α), whose mass is infinite.

    Attributes:
        c: The scale.
        alpha: The exponent α, or None if `H` is given.
        H: The Hurst exponent α − ½, or None if `alpha` is given.
    """

    type_name: ClassVar[str] = "fractional"
    alpha: Positive | None = None
    H: Real | None = None

    def _check_parameters(self) -> None:
        requirement = "needs exactly one of alpha and H, where alpha = H + 0.5"
        if self.alpha is None and self.H is None:
            raise MissingParameterError(requirement)
        if self.alpha is not None and self.H is not None:
            raise ValueError(f"{requirement}. Remove one of them.")
        if self.H is not None and self.H <= -0.5:
            raise ValueError(f"H must be above -0.5, not {self.H:g}")

    def _parameters(self) -> _FamilyParameters:
        if self.alpha is not None:
            return _FamilyParameters(self.alpha, 0.0, 0.0)
        assert self.H is not None
        return _FamilyParameters(self.H + 0.5, 0.0, 0.0)

    @classmethod
    def _shape_formula(cls, keys: Mapping[str, Floats]) -> Formula:
        alpha = keys["alpha"] if "alpha" in keys else keys["H"] + 0.5
        return _gamma_formula(alpha, b=0.0)

    @classmethod
    def required_parameters(cls, keys: Mapping[str, Any]) -> list[str]:
        required = super().required_parameters(keys)
        if keys.get("H") is None:
            required.append("alpha")
        return required


class MittagLeffler(_MittagLefflerFamily):
    """The curve c e^(−bt) t^(α−1) E_{α,α}(z t^α), where E is the Mittag-Leffler function.

    Attributes:
        c: The scale. If `z` is given, `branching_ratio` may be given in its place.
        alpha: The exponent α.
        b: The rate of the exponential damping.
        z: The factor in the function's argument, or None for z = c. A negative z gives a heavy
            tail, and needs α ≤ 1.
    """

    type_name: ClassVar[str] = "mittag-leffler"
    fitted_by_default: ClassVar[tuple[str, ...]] = ("z",)
    alpha: Positive
    b: Real = 0.0
    z: Real | None = None

    def _check_parameters(self) -> None:
        if self.z is None and self.branching_ratio is not None:
            raise ValueError("needs its z when branching_ratio replaces c")
        if self.z is not None and self.z < 0 and self.alpha > 1:
            raise ValueError("goes negative when z < 0 and alpha > 1. Use alpha <= 1, or z >= 0.")

    def _parameters(self) -> _FamilyParameters:
        z = self.c if self.z is None else self.z
        return _FamilyParameters(self.alpha, self.b, z)

    @classmethod
    def scale_key(cls, keys: Mapping[str, Any]) -> str | None:
        if keys.get("z") is None:  # Then c is also z, and changes the shape.
            return None
        return super().scale_key(keys)

    @classmethod
    def axis(cls, name: str, keys: Mapping[str, Any]) -> SearchAxis | None:
        """Keeps the search out of the region z < 0 and α > 1, where the curve goes negative."""
        positive_z_axis = SearchAxis("log", time_dimension=_time_dimension_of_z, starts=(0.3,))
        if name == "c":  # It is searched for only when it also serves as z.
            return positive_z_axis
        if name == "z":
            if not is_free(keys, "alpha") and keys["alpha"] > 1:
                return positive_z_axis
            return SearchAxis(
                "asinh", time_dimension=_time_dimension_of_z, starts=(-1.0,), low=-math.inf
            )
        if name == "alpha" and _z_may_be_negative(keys):
            advice_at_limit = "At 1 the curve is an exponential, and past 1 it would go negative."
            return SearchAxis(
                "log",
                starts=(0.7,),
                low=0.02,
                high=1,
                is_closed=True,
                advice_at_limit=advice_at_limit,
            )
        return super().axis(name, keys)


def _gamma_formula(alpha: Floats, b: Floats | float) -> Formula:
    from scipy.special import rgamma

    return new_formula(c=rgamma(alpha), q=alpha, b=b)


def _z_may_be_negative(keys: Mapping[str, Any]) -> bool:
    if keys.get("z") is None:
        return False
    return is_free(keys, "z") or keys["z"] < 0


def _time_dimension_of_z(keys: Mapping[str, Any]) -> float:
    """Returns −α. Since z t^α is a pure number, z has units of time**−α, and so has c."""
    return -keys["alpha"]
