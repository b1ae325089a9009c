"""Applies overrides under `draws`, whose keys are dotted themselves.

In `draws.kernel.b=[4,5]`, all that follows `draws` names one column. The config may have written
that column as `kernel.b`, or as `b` within `kernel`.
"""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from hawkesctl.config.edits import Edit
from hawkesctl.draws.table import FILE_KEYS, Draws, alternative_key
from hawkesctl.key_paths import KeyPath, key_path
from hawkesctl.readers import ReaderNote


def edit_draws(draws: Any, path: KeyPath, value: Any) -> dict[str, Any] | None:
    """Returns the value of `draws` with a column or its file set, or unset if `value` is None.

    A file replaces all columns. A column beside a file replaces that column of the file.
    """
    key = ".".join(path)
    entries = list(_flatten(draws, "")) if isinstance(draws, dict) else []
    if key == "file" and value is not None:
        entries = [(name, entry) for name, entry in entries if name in FILE_KEYS]
    if value is not None and key in dict(entries):
        return dict(entries) | {key: value}
    displaced = None if value is None else alternative_key(key)
    kept = {
        name: entry
        for name, entry in entries
        if name != displaced and not f"{name}.".startswith(f"{key}.")
    }
    # Unsetting a column that is not there leaves a None, which drops a file's or shows a typo.
    if value is not None or len(kept) == len(entries) or "file" in kept:
        kept[key] = value
    return kept or None


def _flatten(mapping: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, entry in mapping.items():
        key = prefix + ".".join(key_path(name))
        if isinstance(entry, dict):
            yield from _flatten(entry, f"{key}.")
        else:
            yield key, entry


def note_replaced_edits(edits: Iterable[Edit], draws: Draws) -> None:
    """Issues a note for each override or sweep of a parameter that the draws then replace."""
    for edit in edits:
        for column in (edit.key, alternative_key(edit.key)):
            if column in draws.columns and any(value is not None for value in edit.values):
                message = (
                    f"Setting {edit.key} has no effect, since draws give {column} for every path. "
                    f"To use it, add draws.{column}=null."
                )
                warnings.warn(message, ReaderNote, stacklevel=2)
