"""The terms in which a type of curve describes its parameters to `fit`.

`fit` divides the free parameters into two groups. The curve is linear in the *coefficients*, which
`Curve.linear_parts` describes with a `LinearPart` each. The optimiser moves every other parameter
along a *coordinate*, which `Curve.axis` describes with a `SearchAxis`. A new type of curve need
override neither.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple


@dataclass(frozen=True, eq=False)
class FreeParameter:
    """A free parameter. It takes the place of a number among the keys of a curve or a law.

    Attributes:
        key: Its dotted key in the config, such as "kernel.terms.0.b".
        name: The word after `fit` in the config, as in `b: fit decay`, or "" if there is none.
            Free parameters of the same name share one value.
    """

    key: str
    name: str = ""


class LinearPart(NamedTuple):
    """One term of a curve that is written as Σ coefficient × part, with no coefficient negative.

    For example, c e^(−bt) with a free c has the one part `LinearPart({"c": 1.0}, None)`.

    The fitted parameters are recovered by the same sum: each key that the first part changes
    becomes Σ coefficient × that key's value in the part. So every part must change those keys.
    Later parts may change other keys too, which does not affect the fitted parameters.

    Attributes:
        changes: The parameters to replace in the curve's keys to get this part.
        coefficient: The coefficient, or None if it is free.
    """

    changes: dict[str, Any]
    coefficient: float | None


@dataclass(frozen=True)
class SearchAxis:
    """How the optimiser searches for a parameter: on what scale, from where, and how far.

    A fit must not depend on the unit of time. So the optimiser moves a dimensionless coordinate u,
    and the numbers here are given relative to the time scales of the record.

    For example, a rate that may have either sign has `SearchAxis("asinh", time_dimension=-1)`,
    and an exponent between 0 and 1 might have
    `SearchAxis("log", starts=(0.5,), high=1, is_closed=True)`.

    Attributes:
        scale: How the parameter follows from u. Below, `unit` is a time of the record raised to
            `time_dimension`.

            - "log": origin + unit × exp(u), for a parameter that stays above `origin`.
            - "asinh": origin + unit × sinh(u), for one of either sign and any size.
            - "linear": origin + high × u, for one between `low` and `high`.
            - "angle": u itself, in radians and without limits.
            - "cycles": the record's length over u, for a period. It needs no other attribute.
        time_dimension: The k for which the parameter has units of time**k. It is 1 for
            a delay, −1 for a rate and 0 for a pure number. If it depends on other parameters, it
            is a function of the curve's keys. None means that it is not known.
        starts: The values of parameter − origin from which to start, in units of τ**power. The
            search tries several time scales τ over which the curve might act.
        low: The lower limit of parameter − origin, in units of (the record's length)**power. None
            leaves the limit to `fit`, which goes well past the record's time scales but lets a
            negative rate give only modest growth. −∞ lifts that restriction on growth.
        high: The upper limit in the same units, or None to leave it to `fit`.
        origin: The value from which the parameter is measured.
        is_closed: True if `high` is the end of the parameter's valid range, so that an estimate
            there is a proper one. False if it merely stops the search. On a linear scale, this
            applies to `low` too.
        advice_at_limit: A sentence for the warning that an estimate has ended at `high`, which
            tells the user what that means or what to do.
    """

    scale: Literal["log", "asinh", "linear", "angle", "cycles"] = "log"
    time_dimension: float | Callable[[Mapping[str, Any]], float] | None = 0.0
    starts: tuple[float, ...] = (1.0,)
    low: float | None = None
    high: float | None = None
    origin: float = 0.0
    is_closed: bool = False
    advice_at_limit: str = ""


def is_free(keys: Mapping[str, Any], name: str) -> bool:
    """Returns whether the parameter `name` is among the keys and is to be estimated."""
    return isinstance(keys.get(name), FreeParameter)


def fixed_coefficient(value: float | FreeParameter) -> float | None:
    """Returns a parameter as the coefficient of a `LinearPart`, which is None if it is free."""
    return None if isinstance(value, FreeParameter) else float(value)


def is_fit_word(value: object) -> bool:
    """Returns whether a config's value is `fit` or `fit NAME`, which marks a free parameter."""
    return isinstance(value, str) and value.lower().split()[:1] == ["fit"]
