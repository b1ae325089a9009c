"""Finds out by experiment what a type of curve does not say of its own parameters.

To fit a curve, we need to know which parameter is its scale, and each other parameter's range and
unit. A class may declare them, through `Curve.scale_key`, `linear_parts` and `axis`. If it does
not, they are read from its fields' bounds and from a few trial curves. That is why a new class
can be fitted with no further code.
"""

import itertools
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import FreeParameter, LinearPart, SearchAxis

# Times and parameter values near 1 with no simple ratios, so that no test passes by coincidence.
_TRIAL_TIMES = np.array([0.03, 0.11, 0.29, 0.47, 0.71, 1.3, 2.9])
_TRIAL_VALUES = (0.37, 0.61, 0.83, 1.3, 1.7, 2.3, 3.1)
_TRIAL_STRETCH = 1.1  # of time; it is small, so that the parameters stay valid
_MOST_TRIALS = 500  # in the search for valid parameters
_MOST_PARAMETERS_PROBED = 6  # finding the units of n parameters takes 3**n curves
_PROPORTION_TOLERANCE = 1e-9  # relative; far above rounding, far below a change of shape

# Starting values for a parameter with no unit of time.
_REAL_STARTS = (0.0, 1.0)
_POSITIVE_STARTS = (0.7, 2.0)  # above its lower bound
_BOUNDED_STARTS = (0.3, 0.8)  # as shares of its range


class _TrialCurve(NamedTuple):
    """Some valid keys of a curve, and its values at the trial times."""

    keys: dict[str, float]
    values: Floats


def linear_parts(kind: type[Curve], keys: Mapping[str, Any]) -> list[LinearPart]:
    """Returns the curve's linear parts. If the class declares none, it probes for a free scale."""
    parts = kind.linear_parts(keys)
    if parts[0].changes:
        return parts
    scale_key = _probe_scale_key(kind, _numeric_names(keys))
    if scale_key is not None and isinstance(keys[scale_key], FreeParameter):
        return [LinearPart({scale_key: 1.0}, None)]
    return parts


def search_axis(kind: type[Curve], name: str, keys: Mapping[str, Any]) -> SearchAxis:
    """Returns the scale on which to search for the curve's parameter `name`."""
    declared = kind.axis(name, keys)
    if declared is not None:
        return declared
    low, high = field_bounds(kind, name)
    time_power = _probe_time_powers(kind, _numeric_names(keys)).get(name)
    if time_power:  # it is a time or a rate
        return SearchAxis("asinh" if low is None else "log", time_power)
    if low is None:
        return SearchAxis("asinh", time_power, _REAL_STARTS, high=high, is_closed=high is not None)
    if high is None:
        return SearchAxis("log", time_power, _POSITIVE_STARTS, origin=low)
    width = high - low
    starts = tuple(share * width for share in _BOUNDED_STARTS)
    return SearchAxis("log", 0.0, starts, high=width, origin=low, is_closed=True)


def field_bounds(kind: type[BaseModel], name: str) -> tuple[float | None, float | None]:
    """Returns the lower and the upper bound that a field declares, or None for a missing one."""
    field = kind.model_fields[name]
    constraints = list(field.metadata)
    # An optional field keeps its constraints inside the members of its union.
    for member in getattr(field.annotation, "__args__", ()):
        for annotation in getattr(member, "__metadata__", ()):
            constraints += getattr(annotation, "metadata", [annotation])
    return _first_bound(constraints, ("gt", "ge")), _first_bound(constraints, ("lt", "le"))


def _first_bound(constraints: list[Any], attributes: tuple[str, ...]) -> float | None:
    for constraint in constraints:
        for attribute in attributes:
            bound = getattr(constraint, attribute, None)
            if bound is not None:
                return float(bound)
    return None


def _numeric_names(keys: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(
        sorted(name for name in keys if isinstance(keys[name], FreeParameter | int | float))
    )


def _evaluate(kind: type[Curve], keys: Mapping[str, float], times: Floats) -> Floats | None:
    """Returns the curve's values, or None if it is not valid or shows no shape at these times."""
    try:
        values = kind.model_validate(keys)(times)
    except (ValueError, ArithmeticError):
        return None
    if np.isfinite(values).all() and np.count_nonzero(values) > 1:
        return values
    return None


def _find_valid_trial(kind: type[Curve], names: tuple[str, ...]) -> _TrialCurve | None:
    assignments = itertools.permutations(_TRIAL_VALUES, len(names))
    for numbers in itertools.islice(assignments, _MOST_TRIALS):
        keys = dict(zip(names, numbers, strict=True))
        values = _evaluate(kind, keys, _TRIAL_TIMES)
        if values is not None:
            return _TrialCurve(keys, values)
    return None


def _is_close(values: Floats, expected: Floats) -> bool:
    return bool(np.allclose(values, expected, rtol=_PROPORTION_TOLERANCE, atol=0))


@cache
def _probe_scale_key(kind: type[Curve], names: tuple[str, ...]) -> str | None:
    """Returns the parameter that halves the curve when it is halved, if there is one."""
    trial = _find_valid_trial(kind, names)
    if trial is None:
        return None
    for name in names:
        values = _evaluate(kind, trial.keys | {name: trial.keys[name] / 2}, _TRIAL_TIMES)
        if values is not None and _is_close(values, trial.values / 2):
            return name
    return None


@cache
def _probe_time_powers(kind: type[Curve], names: tuple[str, ...]) -> dict[str, int]:
    """Returns for each parameter the k such that it has units of time**k, where k is 0 or ±1.

    If time is stretched by s and each parameter by s**k, the curve keeps its shape. The result is
    empty if no such powers are found.
    """
    names = tuple("c" if name == "branching_ratio" else name for name in names)
    if len(names) > _MOST_PARAMETERS_PROBED:
        return {}
    trial = _find_valid_trial(kind, names)
    if trial is None:
        return {}
    for candidate in itertools.product((0, -1, 1), repeat=len(names)):
        powers = dict(zip(names, candidate, strict=True))
        stretched = {name: trial.keys[name] * _TRIAL_STRETCH ** powers[name] for name in names}
        values = _evaluate(kind, stretched, _TRIAL_STRETCH * _TRIAL_TIMES)
        if values is None:
            continue
        if _is_close(values, values.sum() / trial.values.sum() * trial.values):
            return powers
    return {}
