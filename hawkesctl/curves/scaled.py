"""`Scaled`, the base of curves that are a scale c times a shape."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, CurveConfig
from hawkesctl.curves.formula import Formula
from hawkesctl.errors import MissingParameterError
from hawkesctl.fields import Nonnegative

# If |log mass| of the shape is larger, c or the shape might overflow, and the curve is computed in
# logarithms. It is about half the logarithm of the largest double.
_LARGEST_LOG_MASS = 350.0


def mass_power(base: float, exponent: float) -> float:
    """Returns base**exponent for use in the formula of a mass.

    It is infinite on overflow, and also if the base is not positive, where the integral diverges.
    """
    if not base > 0:
        return math.inf
    try:
        return float(base**exponent)
    except OverflowError:
        return math.inf


class Scaled(Curve):
    """A curve that is c times a shape.

    A subclass declares the shape's parameters as fields, and implements `_shape` and `_unit_mass`.
    It may add `_check_parameters`. If its shape can leave the range of a double, it should also
    override `_log_shape` and `_log_unit_mass`.

    Attributes:
        c: The scale.
        branching_ratio: The mass, which may be given in place of c. Validation converts it to c
            and resets it to None, so read `mass` for the branching ratio. The exception is a c
            too large or small to compute with, as for a gamma curve with a very narrow peak. The
            ratio is then kept, the curve is computed from it in logarithms, and c is not used.
    """

    c: Nonnegative = 1.0
    branching_ratio: Nonnegative | None = None

    @abstractmethod
    def _shape(self, t: Floats) -> Floats:
        """Returns the curve's values if c were 1, under the same terms as `Curve._value`."""

    @abstractmethod
    def _unit_mass(self) -> float:
        """Returns the integral of the shape over all time, which may be infinite."""

    def _check_parameters(self) -> None:
        """Raises a ValueError if parameters that are each valid do not go together.

        It runs before c is derived from `branching_ratio`, so `_unit_mass` can rely on it.
        """

    def _log_shape(self, t: Floats) -> Floats:
        """Returns the logarithm of `_shape`."""
        return np.log(self._shape(t))

    def _log_unit_mass(self) -> float:
        """Returns the logarithm of `_unit_mass`."""
        mass = self._unit_mass()
        return math.log(mass) if mass > 0 else -math.inf

    @model_validator(mode="after")
    def _set_scale(self) -> Self:
        """Requires exactly one of c and `branching_ratio`, and derives c from the latter."""
        self._check_parameters()
        has_c = "c" in self.model_fields_set
        if self.branching_ratio is None:
            if not has_c:
                raise MissingParameterError("needs c, or branching_ratio in its place")
            return self
        if has_c:
            raise ValueError("has both c and branching_ratio. Give one of them.")
        self._derive_c(self.branching_ratio)
        return self

    def _derive_c(self, ratio: float) -> None:
        """Sets c so that the mass is `ratio`, writing to `__dict__` since the curve is frozen."""
        log_mass = self._log_unit_mass()
        if not math.isfinite(log_mass):
            raise ValueError(
                "has no finite total mass with these parameters, or one too large or small "
                "for a double, so branching_ratio cannot set its scale. Give c, or rescale time."
            )
        # The recursions for an exponential use c itself, so it is never computed in logarithms.
        if ratio > 0 and abs(log_mass) > _LARGEST_LOG_MASS and self.exponentials() is None:
            with np.errstate(over="ignore"):
                c = float(ratio * np.exp(-log_mass))
            self.__dict__["c"] = max(c, math.ulp(0.0))  # A c of 0 would mean no curve at all.
            return
        self.__dict__["c"] = ratio / self._unit_mass() if ratio > 0 else ratio
        self.__dict__["branching_ratio"] = None
        self.__dict__["_given_ratio"] = ratio
        # `model_copy` validates the fields that are marked as set, so mark c in the ratio's place.
        self.model_fields_set.add("c")
        self.model_fields_set.discard("branching_ratio")

    @property
    def given_branching_ratio(self) -> float | None:
        """The `branching_ratio` that was converted to c, if one was. Equality ignores it."""
        return self.__dict__.get("_given_ratio")

    @property
    def _is_in_logarithms(self) -> bool:
        """Whether the curve is computed from `branching_ratio`, because c is out of range."""
        return self.branching_ratio is not None

    def _value(self, t: Floats) -> Floats:
        if self.branching_ratio is not None:
            return self.branching_ratio * np.exp(self._log_shape(t) - self._log_unit_mass())
        if self.c == 0:  # The shape may be infinite.
            return np.zeros_like(t)
        return self.c * self._shape(t)

    @property
    def mass(self) -> float:
        if self.branching_ratio is not None:
            return self.branching_ratio
        if self.c == 0:
            return 0.0
        return self.c * self._unit_mass()

    @classmethod
    def _shape_formula(cls, keys: Mapping[str, Floats]) -> Formula | None:
        """Returns the `formula` that the curves would have if c were 1."""
        return None

    @classmethod
    def formula(cls, keys: Mapping[str, Floats]) -> Formula | None:
        shape = cls._shape_formula(keys)
        if shape is None:
            return None
        if "branching_ratio" not in keys:
            return shape._replace(c=keys["c"] * shape.c)
        masses = shape.masses()
        scales = np.where(np.isfinite(masses), keys["branching_ratio"] / masses, np.nan)
        return shape._replace(c=scales * shape.c)

    @model_serializer(mode="wrap")
    def _dump_one_scale(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Leaves out whichever of c and `branching_ratio` is unused, so that a dump loads again."""
        unused = "c" if self._is_in_logarithms else "branching_ratio"
        return {key: value for key, value in dump(self).items() if key != unused}

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        yield from self.model_dump().items()

    def as_config(self) -> CurveConfig:
        # Plain floats are copied directly, as pydantic's dump would take a tenth of the time of a
        # small call of `simulate`.
        fields = zip(type(self).model_fields, self._field_values(), strict=True)
        keys = {key: value for key, value in fields if value is not None}
        if self.branching_ratio is None and all(type(value) is float for value in keys.values()):
            return {"type": self.type_name} | keys
        return super().as_config()

    @classmethod
    def required_parameters(cls, keys: Mapping[str, Any]) -> list[str]:
        required = super().required_parameters(keys)
        if keys.get("branching_ratio") is None:
            return ["c", *required]
        return required

    @classmethod
    def scale_key(cls, keys: Mapping[str, Any]) -> str | None:
        return "c" if keys.get("branching_ratio") is None else "branching_ratio"
