"""Dotted keys, and the setting of one in a config's tree. Overrides, sweeps and draws use them.

A *tree* is a config's value as YAML gives it: nested dicts and lists with scalars at the ends. A
*key path* leads into a tree, so that ("kernel", "terms", "0", "c") is the key kernel.terms.0.c.
"""

import re
from typing import Any

from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import ALTERNATIVE_KEYS

KeyPath = tuple[str, ...]

_MATRIX_INDEX = re.compile(r"\[(\d+), *(\d+)\]")  # c[0, 1], as in NumPy
_LIST_INDEX = re.compile(r"\[(\d+)\]")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")
# No list in a config needs a longer index, and int() refuses a very long one.
_MAX_INDEX_DIGITS = 9


def starts_with(path: KeyPath, prefix: KeyPath) -> bool:
    """Returns whether `path` is the key `prefix`, or a key under it."""
    return path[: len(prefix)] == prefix


def key_path(dotted: str) -> KeyPath:
    """Returns the parts of a key such as kernel.terms.0.c, also written kernel.terms[0].c."""
    dotted = _MATRIX_INDEX.sub(r".\1.\2", dotted)
    dotted = _LIST_INDEX.sub(r".\1", dotted)
    return tuple(_LEADING_ZEROS.sub("", part.strip()) for part in dotted.split("."))


def apply_edit(tree: Any, path: KeyPath, value: Any, parent_path: KeyPath = ()) -> Any:
    """Returns a copy of `tree` with `value` at `path`.

    Only the dicts and lists along the path are copied. `tree` itself is never changed, because
    YAML's aliases and the other runs of a sweep share its parts.

    Args:
        tree: A config, or a part of one. None stands for a mapping that does not exist yet.
        path: The key to set, counted from `tree`.
        value: Its new value. None unsets the key.
        parent_path: Where `tree` lies in the whole config, for messages.

    Raises:
        InputError: If the path leads into a scalar, or to an entry that a list does not have.
    """
    if not path:
        return value
    if isinstance(tree, list):
        return _edit_list(tree, path, value, parent_path)
    if isinstance(tree, dict):
        return _edit_mapping(tree, path, value, parent_path)
    if tree is None:
        return _edit_mapping({}, path, value, parent_path)

    parent = ".".join(parent_path)
    contents = "entries" if path[0].isdecimal() else "keys"
    raise refusal(
        ".".join(parent_path + path),
        f"{parent} is {tree!r:.60}, which has no {contents}.\nSet {parent} as a whole.",
    )


def _edit_list(entries: list[Any], path: KeyPath, value: Any, parent_path: KeyPath) -> list[Any]:
    """Does the work of `apply_edit` where the first part of the path is a list's index."""
    index_text = path[0]
    is_index = index_text.isdecimal() and len(index_text) <= _MAX_INDEX_DIGITS
    if not is_index or int(index_text) >= len(entries):
        parent = ".".join(parent_path)
        raise refusal(
            ".".join(parent_path + path),
            f"{parent} is a list of {len(entries):,}, with no entry {index_text}.\n"
            f"Name an entry by its place, counted from 0, as in {parent}.0.",
        )
    index = int(index_text)
    edited = list(entries)
    edited[index] = apply_edit(entries[index], path[1:], value, (*parent_path, index_text))
    return edited


def _edit_mapping(
    mapping: dict[str, Any], path: KeyPath, value: Any, parent_path: KeyPath
) -> dict[str, Any]:
    """Does the work of `apply_edit` where the first part of the path is a mapping's key."""
    name = path[0]
    inner_path = path[1:]
    edited = dict(mapping)
    if inner_path:
        if parent_path and inner_path[0].isdecimal() and mapping.get(name) is None:
            raise _missing_list_error(mapping, path, parent_path)
        edited[name] = apply_edit(mapping.get(name), inner_path, value, (*parent_path, name))
    elif value is not None:
        edited[name] = value
        for displaced in _keys_displaced_by(name, edited):
            edited.pop(displaced, None)
    elif name in mapping:
        del edited[name]
    else:
        # Unsetting a key that is not there leaves a None, so that a typo is still caught.
        edited[name] = None
    return edited


def _missing_list_error(mapping: dict[str, Any], path: KeyPath, parent_path: KeyPath) -> InputError:
    """Returns the error for an edit such as kernel.c.0.1, where the kernel has no `c`."""
    name = path[0]
    parent = ".".join(parent_path)
    if name in ALTERNATIVE_KEYS and ALTERNATIVE_KEYS[name] in mapping:
        alternative = ALTERNATIVE_KEYS[name]
        alternative_key = ".".join([parent, alternative, *path[1:]])
        cure = f"It has {alternative} in its place: use {alternative_key}."
    else:
        cure = f"Set {parent}.{name} as a whole."
    key = ".".join(parent_path + path)
    return refusal(key, f"{parent} has no {name} with entries to change.\n{cure}")


def _keys_displaced_by(name: str, mapping: dict[str, Any]) -> tuple[str, ...]:
    """Returns the keys of `mapping` that cannot stand beside the key `name`."""
    is_file_of_a_table = name == "file" and "type" in mapping
    if is_file_of_a_table:
        return ("t", "value")
    if name in ALTERNATIVE_KEYS:
        return (ALTERNATIVE_KEYS[name],)
    return ()
