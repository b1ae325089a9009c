"""Changes to a config's keys. An override and a sweep are both an `Edit`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hawkesctl.config.yaml_errors import YamlError
from hawkesctl.config.yaml_reader import parse_yaml
from hawkesctl.errors import InputError
from hawkesctl.fields import ALTERNATIVE_KEYS
from hawkesctl.key_paths import KeyPath, key_path, starts_with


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
