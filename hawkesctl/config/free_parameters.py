"""Points to `hawkesctl fit` when a config cannot be run because it has free parameters.

A free parameter is one that is left for `fit` to estimate. A config can leave one in three ways:
by writing `fit` for its value, by leaving out a required parameter, or by giving a curve or a law
of marks as only the name of its type.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from hawkesctl.curves.curve import CURVE_TYPES
from hawkesctl.curves.free_parameters import is_fit_word
from hawkesctl.errors import InputError, MissingParameterError, refusal
from hawkesctl.fields import normalise_name
from hawkesctl.model.marks import MARK_TYPES

_FITTABLE_KEYS = ("kernel", "g0", "marks")
_FIT_COMMAND = "hawkesctl fit CONFIG EVENTS --out DIR, which writes a model.yaml that runs"


def suggest_fit(error: InputError, keys: Mapping[str, Any]) -> InputError:
    """Returns an error that mentions `fit` if the config has free parameters, else `error` itself.

    Args:
        error: The reason why the config does not make a model.
        keys: The config's top-level keys, with overrides applied.
    """
    for name in _FITTABLE_KEYS:
        free_key = next(_keys_set_to_fit(keys.get(name), name), None)
        if free_key is not None:
            cure = f"Give it a value, or estimate it with {_FIT_COMMAND}."
            return refusal(free_key, f"is yet to be fitted.\n{cure}")
    if _is_parameter_left_out(error) or _is_only_a_type_name(error.key, keys):
        return InputError(f"{error}\nOr estimate it from events with {_FIT_COMMAND}.", error.key)
    return error


def _keys_set_to_fit(value: Any, key: str) -> Iterator[str]:
    """Yields the dotted key of each `fit` or `fit NAME` in `value`, which lies under `key`."""
    if is_fit_word(value):
        yield key
    elif isinstance(value, dict | list):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        for part, entry in entries:
            if isinstance(entry, str | dict | list):  # skips the numbers of a large matrix quickly
                yield from _keys_set_to_fit(entry, f"{key}.{part}")


def _is_parameter_left_out(error: InputError) -> bool:
    """Returns whether the error is about a missing key that `fit` could estimate."""
    if not isinstance(error, MissingParameterError) or error.key is None:
        return False
    path = error.key.split(".")
    return path[0] in _FITTABLE_KEYS and path[-1] != "type"


def _is_only_a_type_name(key: str | None, keys: Mapping[str, Any]) -> bool:
    """Returns whether `key` holds a name such as `power-law` in place of a curve or a law."""
    values = {name: keys.get(name) for name in _FITTABLE_KEYS}
    if isinstance(keys.get("marks"), list):
        for index, law in enumerate(keys["marks"]):
            values[f"marks.{index}"] = law
    if key is None or key not in values:
        return False
    value = values[key]
    type_names = {normalise_name(name) for name in [*CURVE_TYPES, *MARK_TYPES]}
    return isinstance(value, str) and normalise_name(value) in type_names
