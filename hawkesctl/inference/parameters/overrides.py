"""Overrides that reach into a part of a config that is not spelled out.

`g0.period=24` needs `g0: sinusoid` to be a mapping, and `kernel.c.0.1=0` needs `c: fit` to be a
matrix. Before each such override, another is inserted that spells that part out.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from hawkesctl.config.load import RawConfig, load_raw
from hawkesctl.curves.free_parameters import is_fit_word
from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import ALTERNATIVE_KEYS
from hawkesctl.inference.parameters.curve_trees import config_for_curve_type
from hawkesctl.inference.parameters.template import types_to_fit
from hawkesctl.key_paths import key_path

_KEYS_WITH_TYPES = ("g0", "kernel", "marks")

# The key of one type's baseline or of something in it, such as g0.1 or g0.1.period.
_BASELINE_ENTRY = re.compile(r"(?P<container>g0)\.\d+(\..*)?")
# The key of an entry of a kernel's matrix, such as kernel.c.0.1 or kernel.terms.0.b.1.1.
_MATRIX_ENTRY = re.compile(r"(?P<container>kernel(\.terms\.\d+)*\.[^.\d]+)\.\d+\.\d+")


def load_with_free_parameters(
    source: str, overrides: Sequence[str], keys: Mapping[str, Any] | None = None
) -> RawConfig:
    """Loads a config as `load_raw` does, but lets overrides reach into the bare name of a type."""
    expanded: list[str] = []
    for override in overrides:
        parent_path = _path_of(override)[:-1]
        if parent_path and parent_path[0] in _KEYS_WITH_TYPES:
            with suppress(InputError):  # if it is still wrong in the end, the last load says so
                keys_so_far = load_raw(source, expanded, keys).keys
                expanded += _spell_out_type_name(keys_so_far, parent_path)
        expanded.append(override)
    return load_raw(source, expanded, keys)


def without_entry_overrides(overrides: Sequence[str]) -> list[str]:
    """Returns the overrides that can be applied before the number of types is known."""
    return [override for override in overrides if _container_of(override) is None]


def expand_entry_overrides(
    overrides: Sequence[str], keys: Mapping[str, Any], observed_types: NDArray[Any] | None
) -> list[str]:
    """Returns the overrides, with a list or matrix of `fit` set before its first entry is.

    Args:
        overrides: All the overrides.
        keys: The config's keys after `without_entry_overrides(overrides)`.
        observed_types: The distinct names of the data's types, if the data have types.
    """
    expanded = []
    containers_seen = set()
    for override in overrides:
        container = _container_of(override)
        if container is not None and container not in containers_seen:
            containers_seen.add(container)
            if _is_wholly_free(keys, container):
                expanded.append(_spell_out_container(container, keys, observed_types))
        expanded.append(override)
    return expanded


def _path_of(override: str) -> list[str]:
    key, _, _ = override.partition("=")
    return list(key_path(key))


def _container_of(override: str) -> str | None:
    """Returns the key of the list of baselines, or the kernel's matrix, that an override is in."""
    key = ".".join(_path_of(override))
    for pattern in (_BASELINE_ENTRY, _MATRIX_ENTRY):
        match = pattern.fullmatch(key)
        if match:
            return match["container"]
    return None


def _spell_out_container(
    container: str, keys: Mapping[str, Any], observed_types: NDArray[Any] | None
) -> str:
    names = types_to_fit(keys, observed_types)
    if names is None:
        cure = f"Name their column with --type-column, or set {container} itself."
        raise refusal(container, f"has no entries, as the events have no types.\n{cure}")
    row = ["fit"] * len(names)
    if container == "g0":
        return f"g0={row}"
    return f"{container}={[row] * len(names)}"


def _spell_out_type_name(keys: Mapping[str, Any], path: list[str]) -> list[str]:
    """Returns the override that spells out a bare name of a type on the path, if there is one."""
    for depth in range(1, len(path) + 1):
        value = _look_up(keys, path[:depth])
        if not isinstance(value, str) or is_fit_word(value):
            continue
        with suppress(ValueError):  # the word names no type
            mapping = {"type": value} if path[0] == "marks" else config_for_curve_type(value)
            return [f"{'.'.join(path[:depth])}={mapping}"]
    return []


def _is_wholly_free(keys: Mapping[str, Any], key: str) -> bool:
    """Returns whether the config has `fit` at the key, or leaves the key to be estimated."""
    *parent_path, name = key.split(".")
    parent = _look_up(keys, parent_path)
    if not isinstance(parent, Mapping):
        return isinstance(parent, str)  # the bare name of a type
    if name in parent:
        return is_fit_word(parent[name])
    alternative = ALTERNATIVE_KEYS.get(name)  # such as branching_ratio for c
    return alternative not in parent or is_fit_word(parent[alternative])


def _look_up(tree: Any, path: list[str]) -> Any:
    """Returns the value at a path of keys and indices, or None if there is none."""
    for part in path:
        if isinstance(tree, list):
            tree = {str(index): item for index, item in enumerate(tree)}
        if not isinstance(tree, Mapping):
            return None
        tree = tree.get(part)
    return tree
