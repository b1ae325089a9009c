"""Changes to a config's keys. An override and a sweep are both an `Edit`.

A *tree* is a config's value as YAML gives it: nested dicts and lists with scalars at the ends. A
*key path* leads into a tree, so that ("kernel", "terms", "0", "c") is the key kernel.terms.0.c.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hawkesctl.config.yaml_errors import YamlError
from hawkesctl.config.yaml_reader import parse_yaml
from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import ALTERNATIVE_KEYS

KeyPath = tuple[str, ...]

_MATRIX_INDEX = re.compile(r"\[(\d+), *(\d+)\]")  # c[0, 1], as in NumPy
_LIST_INDEX = re.compile(r"\[(\d+)\]")
_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")
# No list in a config needs a longer index, and int() refuses a very long one.
_MAX_INDEX_DIGITS = 9


@dataclass(frozen=True, eq=False)
class Edit:
    """A key, and the values that it takes in turn. Edits are compared and hashed by identity.

    Attributes:
        path: The key that is set.
        values: One value for a plain override, or those of a sweep. None unsets the key.
        swept: Whether it was written as a sweep, even one of a single value.
        override: The override as it was typed, or None if the edit comes from the file.
        written_at: For a sweep, the key under which its list stands, such as
            ("sweep", "kernel.c") or ("steps",).
    """

    path: KeyPath
    values: Sequence[Any]
    swept: bool = False
    override: str | None = None
    written_at: KeyPath = ()

    @property
    def key(self) -> str:
        """The path as a dotted key."""
        return ".".join(self.path)

    def replaces(self, earlier: "Edit") -> bool:
        """Returns whether this edit leaves no trace of an earlier one.

        It does if it sets the same key, a key above that, or the other way of giving the same
        parameter.
        """
        if starts_with(earlier.path, self.path):
            return True
        alternative_path = (*self.path[:-1], ALTERNATIVE_KEYS.get(self.path[-1]))
        return earlier.path == alternative_path and any(value is not None for value in self.values)


def starts_with(path: KeyPath, prefix: KeyPath) -> bool:
    """Returns whether `path` is the key `prefix`, or a key under it."""
    return path[: len(prefix)] == prefix


def key_path(dotted: str) -> KeyPath:
    """Returns the parts of a key such as kernel.terms.0.c, also written kernel.terms[0].c."""
    dotted = _MATRIX_INDEX.sub(r".\1.\2", dotted)
    dotted = _LIST_INDEX.sub(r".\1", dotted)
    return tuple(_LEADING_ZEROS.sub("", part.strip()) for part in dotted.split("."))


def parse_override(text: str) -> tuple[KeyPath, Any]:
    """Returns the key path and the value of an override, key=value, whose value is YAML."""
    key, equals_sign, value_text = text.partition("=")
    path = key_path(key)
    if not equals_sign or "" in path:
        raise InputError(
            f"{text!r:.80} is not an override.\nWrite key=value, as in kernel.c=4, and put quotes "
            "around one that has spaces or brackets."
        )
    value_text = value_text.strip()
    if not value_text:
        raise InputError(f"override {text:.80} has no value.\nGive one, or null to unset the key.")
    try:
        document = parse_yaml(value_text, key=path[-1])
    except YamlError as error:
        raise InputError(f"override {text:.80}: {error}") from None
    return path, document.value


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
