"""The base class and the field types from which curves, models and settings are made.

The validators here are stricter than pydantic's own: neither the text "5" nor `True` is a number.
Their messages are written to follow a key, as in "kernel.c: must be a number, not 'x'".
"""

import difflib
import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetPydanticSchema

from hawkesctl.errors import MissingTypeError, NotAListError, NotANumberError, UnknownNameError

Kind = TypeVar("Kind")

# Maps a key to the other way of giving the same parameter. Setting either one unsets the other.
ALTERNATIVE_KEYS = {"c": "branching_ratio", "branching_ratio": "c", "alpha": "H", "H": "alpha"}

# Numbers must be smaller than this in size. It is just short of the largest double, so the one
# comparison refuses infinities, NaN and integers that no double can hold.
_MAX_MAGNITUDE = 1e308
# A table may have thousands of points, so a repr shows only the first few entries of a long tuple.
_REPR_ENTRIES = 6
_MAX_UNABRIDGED_ENTRIES = 2 * _REPR_ENTRIES


class Frozen(BaseModel):
    """An immutable, validated and hashable value. Its fields are also its keys in a config."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def _field_values(self) -> tuple[Any, ...]:
        """Returns the values of the fields, in order.

        Equality rests on these alone. Pydantic would also compare whatever a subclass has cached.
        """
        return tuple(map(self.__dict__.__getitem__, _field_names(type(self))))

    def __eq__(self, other: Any) -> bool:
        if self is other:
            return True
        return type(other) is type(self) and self._field_values() == other._field_values()

    def __hash__(self) -> int:
        return hash(self._field_values())

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Returns a copy with the fields in `update` changed.

        Unlike pydantic's own copy, the result is validated. Setting one way of giving a parameter,
        such as `branching_ratio`, drops the other, such as `c`.
        """
        if not update:
            return super().model_copy(deep=deep)
        displaced = {
            ALTERNATIVE_KEYS.get(key) for key, value in update.items() if value is not None
        }
        kept = {key: getattr(self, key) for key in self.model_fields_set - displaced}
        return self.model_validate(kept | dict(update))

    def unchecked_copy(self, **changes: Any) -> Self:
        """Returns a copy with changes that are known to be valid, where microseconds count."""
        return super().model_copy(update=changes)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        for key, value in super().__repr_args__():
            if type(value) is tuple and len(value) > _MAX_UNABRIDGED_ENTRIES:
                yield key, _AbridgedTuple(value)
            else:
                yield key, value


@cache
def _field_names(frozen_class: type[Frozen]) -> tuple[str, ...]:
    return tuple(frozen_class.model_fields)


class _AbridgedTuple(tuple[Any, ...]):
    """A tuple whose repr shows only its first entries and its length."""

    def __repr__(self) -> str:
        first_entries = ", ".join(map(repr, self[:_REPR_ENTRIES]))
        return f"({first_entries}, ... {len(self):,} in all)"


def real_number(value: Any) -> float:
    """Returns a finite real number, of Python's or NumPy's, as a float."""
    if type(value) is float and abs(value) < _MAX_MAGNITUDE:  # the usual case, kept quick
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise NotANumberError(f"must be a number, not {value!r:.60}", value)
    # float() would overflow on a huge integer.
    number = int(value) if isinstance(value, int) else float(value)
    if not abs(number) < _MAX_MAGNITUDE:
        raise ValueError(f"must be a finite number, not {value!r:.60}")
    return float(value)


def whole_number(value: Any) -> int:
    """Returns an integer, or a float with no fractional part such as 1e6, as an int."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if not real_number(value).is_integer():
        raise ValueError(f"must be a whole number, not {value!r}")
    return int(value)


def as_tuple(value: Any) -> tuple[Any, ...]:
    """Returns the entries of a list, an array or another iterable, but not of text or a dict."""
    if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable):
        raise NotAListError(f"must be a list, not {value!r:.60}", value)
    if isinstance(value, np.ndarray):
        return tuple(value.tolist())
    return tuple(value)


def normalise_name(name: str) -> str:
    """Returns only the letters and digits of a name, in lower case, for comparing spellings."""
    return "".join(filter(str.isalnum, name.lower()))


def match_name(value: Any, names: Collection[str], what: str) -> str:
    """Returns the one of `names` that `value` spells, whatever its case, spaces and hyphens.

    Args:
        value: What the user wrote.
        names: The allowed names, in their standard spelling.
        what: What such a name is, with its article, for the error: "a method".

    Raises:
        UnknownNameError: If it spells none of them. The message suggests the nearest.
    """
    if type(value) is str and value in names:
        return value
    name_by_spelling = {normalise_name(name): name for name in names}
    spelling = normalise_name(str(value))
    if isinstance(value, str) and spelling in name_by_spelling:
        return name_by_spelling[spelling]

    close_spellings = difflib.get_close_matches(spelling, name_by_spelling, n=1)
    hint = f" Did you mean {name_by_spelling[close_spellings[0]]}?" if close_spellings else ""
    listing = ", ".join(name_by_spelling.values())
    raise UnknownNameError(f"{value!r:.60} is not {what}.{hint} Use one of {listing}.", value)


def split_type(
    mapping: Mapping[str, Any], kinds: Mapping[str, Kind], what: str
) -> tuple[Kind, dict[str, Any]]:
    """Returns the class that a mapping's `type` names, and the mapping's other keys.

    Args:
        mapping: A curve or a law of marks, as a config spells it.
        kinds: The class for each name that `type` may have.
        what: What such a name is, for the error: "a type of curve".
    """
    keys = dict(mapping)
    if "type" not in keys:
        raise MissingTypeError(f"needs a type: one of {', '.join(kinds)}", mapping)
    type_name = match_name(keys.pop("type"), kinds, what)
    return kinds[type_name], keys


# A field with its own validator and serialiser needs no schema of its type. This spares pydantic
# the time to build one, and leaves the type to readers and type checkers.
NO_SCHEMA = GetPydanticSchema(lambda _type, build_schema: build_schema(Any))

Real = Annotated[float, BeforeValidator(real_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(real_number)]
Nonnegative = Annotated[float, Field(ge=0), BeforeValidator(real_number)]
