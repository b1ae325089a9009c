"""Free parameters in a config: the word `fit`, and the trees in which an `Unknown` replaces it.

A *tree* is a part of a config, made of dicts and lists. Its leaves are numbers, strings, finished
curves, and an `Unknown` for each number that is to be estimated.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hawkesctl.curves.unknowns import Unknown
from hawkesctl.model.matrices import is_list

Tree = Any


def is_fit_word(value: Any) -> bool:
    """Returns whether a config's value is `fit` or `fit NAME`."""
    return isinstance(value, str) and value.lower().split()[:1] == ["fit"]


def parse_free_parameters(value: Any, key: str) -> Tree:
    """Returns a copy of the value at the dotted `key`, with an `Unknown` for each `fit`."""
    if isinstance(value, Mapping):
        return {name: parse_free_parameters(item, f"{key}.{name}") for name, item in value.items()}
    if is_list(value):
        items = value.tolist() if isinstance(value, np.ndarray) else value
        return [parse_free_parameters(item, f"{key}.{index}") for index, item in enumerate(items)]
    if is_fit_word(value):
        shared_name = " ".join(value.split()[1:])
        return Unknown(key, shared_name)
    return value


def free_parameters(tree: Tree) -> Iterator[Unknown]:
    """Yields the free parameters in a tree, in the config's order."""
    if isinstance(tree, Unknown):
        yield tree
    elif isinstance(tree, dict):
        for item in tree.values():
            yield from free_parameters(item)
    elif isinstance(tree, list):
        for item in tree:
            yield from free_parameters(item)


def has_free_parameters(tree: Tree) -> bool:
    return next(free_parameters(tree), None) is not None


def substitute(tree: Tree, value_of: Callable[[Unknown], Any]) -> Tree:
    """Returns a copy of the tree with `value_of(parameter)` in place of each free parameter."""
    if isinstance(tree, dict):
        return {key: substitute(item, value_of) for key, item in tree.items()}
    if isinstance(tree, list):
        return [substitute(item, value_of) for item in tree]
    if isinstance(tree, Unknown):
        return value_of(tree)
    return tree


def merge_shared_parameters(tree: Tree) -> Tree:
    """Returns a copy in which all parameters written `fit NAME` are the first one of that name."""
    first_by_name: dict[str, Unknown] = {}

    def representative(parameter: Unknown) -> Unknown:
        if not parameter.name:
            return parameter
        return first_by_name.setdefault(parameter.name, parameter)

    return substitute(tree, representative)
