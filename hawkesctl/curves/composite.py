"""Sums of curves, Python callables as curves, and `as_curve`, which reads any spelling of a curve.

A type of curve becomes known to configs when its module is imported. This module imports them all.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves import exponential, mittag_leffler, power_law, sinusoid, table  # noqa: F401
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import CURVE_TYPES, Curve, CurveConfig, Exponentials, IdentityCurve
from hawkesctl.errors import InputError
from hawkesctl.fields import Nonnegative, as_tuple, real_number, split_type

# A callable may exceed its bound by this fraction, which allows for its rounding.
_BOUND_TOLERANCE = 1e-12
# Nothing is known of a callable, so its approximation starts from this many equal intervals. More
# would miss fewer features at first, but make every table longer.
_CALLABLE_INTERVALS = 256

CurveLike = Curve | float | Mapping[str, Any] | Callable[[Floats], Any]


def as_curve(spelling: Any) -> Curve:
    """Returns the curve that a number, a config's mapping or a callable stands for.

    Raises:
        ValueError: If it does not stand for a valid curve.
    """
    if isinstance(spelling, Curve):
        return spelling
    if callable(spelling):
        return Function(spelling)
    if isinstance(spelling, Mapping):
        curve_class, keys = split_type(spelling, CURVE_TYPES, "a type of curve")
        return curve_class.model_validate(keys)
    if isinstance(spelling, list | tuple):
        raise ValueError("must be one curve, not a list. To add curves, use type: sum with terms.")
    if real_number(spelling) < 0:
        raise ValueError(f"must be at least 0, not {spelling:g}")
    return Constant(value=spelling)


def to_config(value: Any) -> Any:
    """Returns the value of a model's field as a config spells it."""
    # Not `isinstance`, since a `History` is a tuple that has its own `as_config`.
    if type(value) is tuple:
        return [to_config(entry) for entry in value]
    if hasattr(value, "as_config"):
        return value.as_config()
    return value


# Makes pydantic dump a field as a config spells it.
AS_CONFIG = PlainSerializer(to_config)
# The type of a field that accepts any spelling of a curve, and holds a `Curve`.
AnyCurve = Annotated[Curve, PlainValidator(as_curve), AS_CONFIG]


class Function(IdentityCurve):
    """A curve that is computed by a Python callable.

    The variables that a callable refers to can change between calls. So two `Function`s are never
    equal, and never share cached tables, even if they wrap the same callable.

    Attributes:
        function: Takes an array of times, and returns the value at each.
        bound: A number that the function never exceeds. The method `ogata` needs one.
    """

    function: Callable[[Floats], Any]
    bound: Nonnegative | None = None

    def __init__(self, function: Callable[[Floats], Any], bound: float | None = None) -> None:
        super().__init__(function=function, bound=bound)  # type: ignore[call-arg]

    def _value(self, t: Floats) -> Floats:
        try:
            returned = self.function(t.copy())  # The callable might change its argument.
            values = np.broadcast_to(np.asarray(returned, dtype=float), t.shape)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the callable must take an array of times and return as many numbers ({error}). "
                "Write it with NumPy, or wrap it in numpy.vectorize."
            ) from error
        if self.bound is not None and (values > self.bound * (1 + _BOUND_TOLERANCE)).any():
            raise InputError(
                f"the callable reaches {values.max():g}, above its bound {self.bound:g}. "
                "Raise the bound."
            )
        return values

    def probes(self, end: float) -> Floats:
        return np.linspace(0.0, end, _CALLABLE_INTERVALS + 1)

    def is_opaque(self) -> bool:
        return True

    def as_config(self) -> CurveConfig:
        """Returns a description for the reader. No config can hold a callable, or load this."""
        return {"function": repr(self.function)}


class Sum(Curve):
    """The sum of several curves.

    Attributes:
        terms: The curves, which may be sums themselves.
    """

    type_name: ClassVar[str] = "sum"
    terms: Annotated[tuple[AnyCurve, ...], BeforeValidator(as_tuple)]

    if TYPE_CHECKING:
        # The constructor accepts more than the field holds, since the validators convert it.
        def __init__(self, *, terms: Sequence[CurveLike]) -> None: ...

    def model_post_init(self, context: Any) -> None:
        count = len(self.parts())
        if not 1 <= count <= limits.SUM_TERMS:
            raise ValueError(f"needs 1 to {limits.SUM_TERMS:,} terms, not {count:,}")

    def _value(self, t: Floats) -> Floats:
        return sum((term._value(t) for term in self.terms), np.zeros_like(t))

    @property
    def mass(self) -> float | None:
        masses = []
        for term in self.terms:
            mass = term.mass
            if mass is None:
                return None
            masses.append(mass)
        return sum(masses)

    def breakpoints(self, end: float) -> Floats:
        return np.unique(np.concatenate([term.breakpoints(end) for term in self.terms]))

    def probes(self, end: float) -> Floats:
        return np.concatenate([term.probes(end) for term in self.terms])

    def is_opaque(self) -> bool:
        return any(term.is_opaque() for term in self.terms)

    def exponentials(self) -> Exponentials | None:
        by_term = []
        for term in self.terms:
            exponentials = term.exponentials()
            if exponentials is None:
                return None
            by_term.append(exponentials)
        c, b = np.concatenate(by_term, axis=1)
        return Exponentials(c, b)

    def completely_monotone(self) -> bool:
        return all(term.completely_monotone() for term in self.terms)

    def parts(self) -> tuple[Curve, ...]:
        parts: list[Curve] = []
        for term in self.terms:
            parts.extend(term.parts())
        return tuple(parts)

    def as_config(self) -> CurveConfig:
        return {"type": self.type_name, "terms": [term.as_config() for term in self.terms]}


def sum_of_curves(curves: Sequence[Curve]) -> Curve:
    """Returns the sum of any number of curves, which is a `Sum` only if there are several."""
    if not curves:
        return Constant(value=0.0)
    if len(curves) == 1:
        return curves[0]
    return Sum.model_construct(terms=tuple(curves))  # The terms need no second validation.
