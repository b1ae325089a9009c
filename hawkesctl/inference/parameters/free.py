"""Parts of a config in which a `FreeParameter` stands for each word `fit`.

A *tree* is a part of a config, made of dicts and lists. Its leaves are numbers, strings, finished
curves, and a `FreeParameter` for each number that is to be estimated.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hawkesctl.curves.free_parameters import FreeParameter, is_fit_word
from hawkesctl.model.matrices import is_list

Tree = Any


def parse_free_parameters(value: Any, key: str) -> Tree:
    """Returns a copy of the value at the dotted `key`, with a `FreeParameter` for each `fit`."""
    if isinstance(value, Mapping):
        return {name: parse_free_parameters(item, f"{key}.{name}") for name, item in value.items()}
    if is_list(value):
        items = value.tolist() if isinstance(value, np.ndarray) else value
        return [parse_free_parameters(item, f"{key}.{index}") for index, item in enumerate(items)]
    if is_fit_word(value):
        shared_name = " ".join(value.split()[1:])
        return FreeParameter(key, shared_name)
    return value


def free_parameters(tree: Tree) -> Iterator[FreeParameter]:
    """Yields the free parameters in a tree, in the config's order."""
    if isinstance(tree, FreeParameter):
        yield tree
    elif isinstance(tree, dict):
        for item in tree.values():
            yield from free_parameters(item)
    elif isinstance(tree, list):
        for item in tree:
            yield from free_parameters(item)


def has_free_parameters(tree: Tree) -> bool:
    return next(free_parameters(tree), None) is not None


def substitute(tree: Tree, value_of: Callable[[FreeParameter], Any]) -> Tree:
    """Returns a copy of the tree with `value_of(parameter)` in place of each free parameter."""
    if isinstance(tree, dict):
        return {key: substitute(item, value_of) for key, item in tree.items()}
    if isinstance(tree, list):
        return [substitute(item, value_of) for item in tree]
    if isinstance(tree, FreeParameter):
        return value_of(tree)
    return tree


def merge_shared_parameters(tree: Tree) -> Tree:
    """Returns a copy in which all parameters written `fit NAME` are the first one of that name."""
    first_by_name: dict[str, FreeParameter] = {}

    def representative(parameter: FreeParameter) -> FreeParameter:
        if not parameter.name:
            return parameter
        return first_by_name.setdefault(parameter.name, parameter)

    return substitute(tree, representative)
