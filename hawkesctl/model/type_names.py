"""Validates the names of a model's types."""

from numbers import Integral
from typing import Any

from hawkesctl.errors import refusal
from hawkesctl.fields import as_tuple
from hawkesctl.readers.type_matching import type_key


def as_type_names(entries: Any) -> tuple[str, ...] | None:
    """Returns a config's `types` as text. Names that differ only in case or padding are refused."""
    if entries is None:
        return None
    name_by_key: dict[str, str] = {}
    for index, entry in enumerate(as_tuple(entries)):
        name = _as_text(entry)
        if not name or not isinstance(entry, str | Integral | float):
            raise refusal(
                f"types.{index}", f"{entry!r:.60} is not a name.\nUse a word or a number."
            )
        key = type_key(name)
        if key in name_by_key:
            cure = "Give each type a name of its own. Case and padding do not count."
            raise refusal(f"types.{index}", f"repeats {name_by_key[key]!r:.60}.\n{cure}")
        name_by_key[key] = name
    return tuple(name_by_key.values())


def _as_text(entry: object) -> str:
    if isinstance(entry, float) and entry.is_integer():
        entry = int(entry)
    return str(entry).strip()
