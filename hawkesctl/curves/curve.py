"""`Curve`, the base of every kernel and baseline, and `tabulate`, its piecewise polynomial form."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict

from hawkesctl.arrays import Floats
from hawkesctl.curves.formula import Formula
from hawkesctl.curves.free_parameters import LinearPart, SearchAxis, fixed_coefficient
from hawkesctl.curves.pieces.approximation import add_missed_features, approximate
from hawkesctl.curves.pieces.piecewise import Piecewise, antiderivative, evaluate
from hawkesctl.errors import InputError
from hawkesctl.fields import Frozen
from hawkesctl.memo import memoised

# Every class that has a `type_name`, by that name. A class adds itself when it is defined.
CURVE_TYPES: dict[str, type["Curve"]] = {}

MISSED_FEATURES = (
    "A callable has features too narrow to be sure of finding them all, so every result may miss "
    "some. Give it as a Table, with a period if it repeats."
)

# A tabulated integral is accurate relative to its value at the end of its range. Times below this
# fraction of the end are therefore tabulated again, on a range of their own.
_SMALLEST_FRACTION_OF_RANGE = 1e-10
# A larger value counts as an overflow, since sums of it would soon be infinite.
_LARGEST_VALUE = 1e300

# How a config spells a curve: a number for a constant, and otherwise its `type` and parameters.
CurveConfig = float | dict[str, Any]


class Exponentials(NamedTuple):
    """The curve Σ c e^(−bt).

    Attributes:
        c: Each term's value at t = 0.
        b: Each term's rate of decay, which is negative if the term grows.
    """

    c: Floats
    b: Floats


def one_exponential(c: float, b: float) -> Exponentials:
    """Returns c e^(−bt) as a sum, which has no terms if c is 0."""
    count = 1 if c > 0 else 0
    return Exponentials(np.full(count, c), np.full(count, b))


@dataclass(frozen=True)
class MatrixCurveArguments:
    """The arguments of a curve's constructor, of which at least one is a matrix.

    `Exponential(c=[[1, 2], [3, 4]], b=5)` stands for four curves, so it returns this in place of
    an `Exponential`. A model takes it as its kernel, and validates the entries then.

    Attributes:
        kind: The class that was called.
        keys: Its keyword arguments.
    """

    kind: "type[Curve]"
    keys: Mapping[str, Any]


def is_matrix(value: Any) -> bool:
    """Returns whether a parameter's value is meant as a matrix, even a malformed one."""
    if isinstance(value, np.ndarray):
        return value.ndim >= 2
    if not isinstance(value, list | tuple):
        return False
    # Two entries are enough to tell, and a table's list of points may be very long.
    return any(isinstance(entry, list | tuple | np.ndarray) for entry in value[:2])


def has_matrix(spelling: Any) -> bool:
    """Returns whether a curve as a user gave it, or any term of it, has a matrix parameter."""
    if not isinstance(spelling, Mapping):
        return isinstance(spelling, MatrixCurveArguments)
    terms = spelling.get("terms")
    if isinstance(terms, list | tuple):
        return any(map(has_matrix, terms))
    return any(map(is_matrix, spelling.values()))


class Curve(Frozen):
    """A nonnegative function of time, which serves as a kernel or a baseline.

    A subclass declares its parameters as fields, which are also its keys in a config, and
    implements `_value`. One that is c times a shape should derive from `Scaled`. Every other
    method has a default, and is overridden for one of these reasons:

    - Accuracy. A curve that jumps, bends or has a narrow peak says where, with `breakpoints` and
      `probes`.
    - Closed forms, which make things quicker or possible: `mass`, `integral`, `exponentials`,
      `formula`, `resolvent`, `completely_monotone` and `continued_from`.
    - Fitting. `required_parameters`, `scale_key`, `linear_parts` and `axis` describe the
      parameters. Where they say nothing, `fit` finds out by evaluating the curve at trial values.

    The hooks for fitting are class methods, since no curve can be built before its parameters are
    estimated. They get `keys`, the parameters by name as the config gives them, without `type`.
    These are not validated yet, optional ones may be absent, and a free parameter has a
    `FreeParameter` in place of its number.

    Attributes:
        type_name: The curve's `type` in a config, or None if configs cannot name it.
        fitted_by_default: The optional parameters that `fit` also estimates when it is given only
            the name of the type, as in `kernel="sinusoid"`.
    """

    type_name: ClassVar[str | None] = None
    fitted_by_default: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Registers the class under its own `type_name`, but not under an inherited one."""
        super().__init_subclass__(**kwargs)
        type_name = cls.__dict__.get("type_name")
        if type_name:
            CURVE_TYPES[type_name] = cls

    def __new__(cls, *positional: Any, **keys: Any) -> Any:
        """Returns a `MatrixCurveArguments` in place of a curve if a parameter is a matrix."""
        if keys and has_matrix(keys):
            return MatrixCurveArguments(cls, keys)
        return super().__new__(cls)

    # Values and integrals

    @abstractmethod
    def _value(self, t: Floats) -> Floats:
        """Returns the value at each time of a one-dimensional array, in which none is negative.

        The value may be infinite at t = 0, if the integral is finite there. It must be finite and
        nonnegative at every later time. `t` may be in any order, and must not be changed.
        """

    def __call__(self, t: ArrayLike) -> Floats:
        """Returns the value at each t, which is 0 for t < 0. A singular curve is infinite at 0."""
        times = np.asarray(t, dtype=float)
        with np.errstate(all="ignore"):
            values = self._value(np.maximum(times, 0.0).ravel())
        # Indexing with () turns an array of no dimensions into a scalar, and leaves others alone.
        return np.where(times < 0, 0.0, values.reshape(times.shape))[()]

    def integral(self, t: ArrayLike) -> Floats:
        """Returns the integral from 0 to each t.

        At t = ∞ it is the `mass`, or NaN if that is not known.
        """
        times = np.asarray(t, dtype=float)
        integrals = np.where(times <= 0, 0.0, np.nan)
        mass = self.mass
        integrals[times == np.inf] = np.nan if mass is None else mass
        pending = (times > 0) & (times < np.inf)
        while pending.any():
            end = float(times[pending].max())
            in_range = pending & (times >= _SMALLEST_FRACTION_OF_RANGE * end)
            integrals[in_range] = evaluate(tabulate(self, end).integral, times[in_range])
            pending &= ~in_range
        return integrals[()]

    @property
    def mass(self) -> float | None:
        """The integral over all time, which for a kernel is the branching ratio.

        It may be infinite. It is None if it is not known, which rules out a stationary start.
        """
        return None

    # Where the curve is not smooth

    def breakpoints(self, end: float) -> Floats:
        """Returns the sorted times at which the curve or its slope jumps.

        They include every such time up to `end`, and may include later ones. A singularity at 0
        need not be listed. No polynomial piece spans a breakpoint.
        """
        return np.empty(0)

    def probes(self, end: float) -> Floats:
        """Returns times that cut [0, end] so finely that no feature can hide between two of them.

        `tabulate` samples each interval at 15 points, and subdivides it only if those do not lie
        on a polynomial. A peak that is narrow for its distance from 0 could fall between them, so
        a curve with one adds some times across it.

        The times may be in any order, and must include the `breakpoints`. A curve with any probes
        is never replaced by a mixture of exponentials in sums over events.
        """
        return self.breakpoints(end)

    def is_opaque(self) -> bool:
        """Returns whether the curve may have features that `probes` does not know of.

        That is so for a user's callable. `tabulate` then searches for them by dense sampling.
        """
        return False

    # Closed forms

    def exponentials(self) -> Exponentials | None:
        """Returns the curve as a sum of exponentials, or None unless it is exactly one.

        Sums of such a kernel over past events follow a recursion, and so take linear time.
        """
        return None

    @classmethod
    def formula(cls, keys: Mapping[str, Floats]) -> Formula | None:
        """Returns many curves of this type as one `Formula`, or None if they are not of its form.

        `keys` has an array for each parameter, which is not validated yet. With a formula, `draws`
        need not build and tabulate a curve for each of their rows.
        """
        return None

    def resolvent(self) -> "Curve | None":
        """Returns the resolvent R = K + K∗R of this kernel K, or None if it has no closed form."""
        return None

    def completely_monotone(self) -> bool:
        """Returns whether the curve is known to be a positive mixture of decaying exponentials.

        The setting `factors` accepts only such kernels.
        """
        terms = self.exponentials()
        return terms is not None and bool((terms.b >= 0).all())

    def continued_from(self, start: float) -> "Curve | None":
        """Returns the curve t ↦ self(start + t), or None if a config cannot spell it exactly.

        A forecast uses it to continue a fitted baseline past the end of the record. Given None,
        the forecast uses a table of the curve's values.
        """
        return None

    def parts(self) -> "tuple[Curve, ...]":
        """Returns the curves that add up to this one, none of which is itself a sum."""
        return (self,)

    def as_config(self) -> CurveConfig:
        """Returns the curve as a config spells it."""
        return {"type": self.type_name} | self.model_dump(mode="json", exclude_none=True)

    # The parameters, as `fit` and matrices of kernels need to know them

    @classmethod
    def required_parameters(cls, keys: Mapping[str, Any]) -> list[str]:
        """Returns the parameters that the curve cannot do without, given the others in `keys`.

        `fit` estimates those of them that the config leaves out. The default is the fields that
        have no default value. Override it if one parameter can stand in for another.
        """
        return [name for name, field in cls.model_fields.items() if field.is_required()]

    @classmethod
    def scale_key(cls, keys: Mapping[str, Any]) -> str | None:
        """Returns the parameter to which the curve is proportional, or None if there is none.

        Doubling that parameter must double the curve at every t. Entries of a matrix of kernels
        that differ only in it share one tabulated shape, and `fit` treats it as a coefficient.
        Here a value in `keys` may also be a matrix.
        """
        return None

    @classmethod
    def linear_parts(cls, keys: Mapping[str, Any]) -> list[LinearPart]:
        """Returns the curve as a sum of simpler curves, each times a nonnegative coefficient.

        The log-likelihood is concave in such coefficients, so they are much easier to estimate
        than other parameters. The default is one part, whose coefficient is the `scale_key`.
        Override it if the curve is linear in several parameters, as a table is in its values.

        Raises:
            ValueError: If this choice of free parameters cannot be fitted.
        """
        scale_key = cls.scale_key(keys)
        if scale_key is None:
            return [LinearPart({}, 1.0)]
        return [LinearPart({scale_key: 1.0}, fixed_coefficient(keys[scale_key]))]

    @classmethod
    def peak_parameters(
        cls, keys: Mapping[str, Any], delay: float, width: float
    ) -> dict[str, float] | None:
        """Returns values for the free parameters that give the curve a narrow peak, if it can.

        `fit` starts from them where the events show a delayed response. The peak should have about
        the mean `delay` and the standard deviation `width`.
        """
        return None

    @classmethod
    def axis(cls, name: str, keys: Mapping[str, Any]) -> SearchAxis | None:
        """Returns the scale, starting values and limits of the search for the parameter `name`.

        `fit` asks this of each free parameter that `linear_parts` does not account for. Given
        None, it takes the limits from the field's declared bounds. It finds the parameter's time
        dimension, if that is −1, 0 or 1, by trying which keeps the shape when time is rescaled.
        """
        return None


class IdentityCurve(Curve):
    """A curve that holds arrays or code. These cannot be compared, so it equals only itself."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)


class Tabulated(NamedTuple):
    """A curve on [0, end] as piecewise polynomials, ready for compiled loops.

    Attributes:
        value: The curve itself.
        integral: Its integral from 0, on the same panels.
        mass: Its integral up to `end`, and not over all time as `Curve.mass` is.
        found_all_features: False if the search of an opaque curve never stopped finding new
            features. The user must then be given the warning `MISSED_FEATURES`.
    """

    value: Piecewise
    integral: Piecewise
    mass: float
    found_all_features: bool = True


@memoised(128)
def tabulate(curve: Curve, end: float) -> Tabulated:
    """Returns the curve and its integral on [0, end], to about thirteen digits.

    Raises:
        InputError: If the curve is negative or not finite at some t > 0, has an infinite integral
            near 0, or needs too many pieces.
    """
    function = partial(_checked_values, curve)
    probes = curve.probes(end)
    value = approximate(function, end, probes)
    is_complete = True
    if curve.is_opaque():
        value, is_complete = add_missed_features(function, value, probes)
    integral = antiderivative(value)
    return Tabulated(value, integral, float(evaluate(integral, end)), is_complete)


def _checked_values(curve: Curve, t: Floats) -> Floats:
    """Returns the curve at each t > 0, and refuses a value that is negative, NaN or too large."""
    values = curve(t)
    is_valid = (values >= 0) & (values < _LARGEST_VALUE)
    if is_valid.all():
        return values
    first_invalid = np.argmin(is_valid)
    value = values[first_invalid]
    if value > 0:
        cure = "It may be infinite only at t = 0. If it overflows, use a shorter T"
    else:
        cure = "A curve must be a nonnegative number at every t > 0"
    raise InputError(f"the curve is {value:g} at t = {t[first_invalid]:g}. {cure}.")
