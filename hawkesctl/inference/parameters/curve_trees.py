"""Parses a config's `g0` and `kernel` into trees with free parameters.

The trees spell out all that a config may leave unsaid. The name of a type becomes a mapping, a
required key that is left out becomes a free parameter, and with several types a free scale becomes
a matrix of them. A curve without free parameters or matrices is built at once.

Throughout, `size` is the number of types, or None for a model without types.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hawkesctl.curves.composite import Sum, as_curve
from hawkesctl.curves.curve import Curve, MatrixCurveArguments, has_matrix, is_matrix
from hawkesctl.curves.free_parameters import FreeParameter, is_fit_word
from hawkesctl.errors import refusal
from hawkesctl.inference.parameters.free import (
    Tree,
    has_free_parameters,
    parse_free_parameters,
    substitute,
)
from hawkesctl.inference.parameters.probing import linear_parts
from hawkesctl.inference.parameters.validation import call_for_key, require_valid_fixed_keys
from hawkesctl.model.kernels import Kernels
from hawkesctl.model.matrices import is_list, keys_of_entry, kind_and_keys, require_square


def config_for_curve_type(name: str) -> dict[str, Any]:
    """Returns the config that the bare name of a type of curve stands for in a fit."""
    kind, _ = kind_and_keys({"type": name})
    return {"type": kind.type_name} | dict.fromkeys(kind.fitted_by_default, "fit")


def parse_baselines(g0: Any, size: int | None) -> Tree:
    """Returns the tree of one curve, or with types a list that has one for each."""
    if size is None:
        return _parse_curve(g0, "g0", None)
    curves = g0 if is_list(g0) else [g0] * size
    return [_parse_curve(curve, f"g0.{target}", None) for target, curve in enumerate(curves)]


def parse_kernel(kernel: Any, size: int | None) -> Tree:
    """Returns the tree of one curve, whose keys may be matrices, or rows of such trees."""
    if is_fit_word(kernel):
        cure = "Name its type, such as exponential or power-law, and its parameters are fitted."
        raise refusal("kernel", f"cannot be fitted as a whole.\n{cure}")
    if isinstance(kernel, Kernels):
        kernel = kernel.as_config()
    if size is None:
        return _parse_curve(kernel, "kernel", None)
    if not is_list(kernel):
        tree = _parse_curve(kernel, "kernel", size)
        if not _has_free_table_values(tree):
            return tree
        # A table's values cannot be a matrix, so each pair of types gets a table of its own.
        kernel = [[kernel] * size] * size

    require_square(kernel, size, "kernel")
    rows = []
    for target, row in enumerate(kernel):
        keys = [f"kernel.{target}.{source}" for source in range(size)]
        rows.append([_parse_curve(curve, key, None) for curve, key in zip(row, keys, strict=True)])
    return rows


def _has_free_table_values(tree: Tree) -> bool:
    if not isinstance(tree, dict):
        return False
    if "terms" in tree:
        return any(_has_free_table_values(term) for term in tree["terms"])
    for value in tree.values():
        if is_list(value) and any(isinstance(entry, FreeParameter) for entry in value):
            return True
    return False


def _parse_curve(spelling: Any, key: str, size: int | None) -> Tree:
    """Returns the tree of one curve. Its keys may be matrices only if there is a `size`."""
    if is_fit_word(spelling):  # a constant
        return parse_free_parameters(spelling, key)
    if isinstance(spelling, type) and issubclass(spelling, Curve):
        spelling = spelling.type_name
    if isinstance(spelling, str):
        spelling = call_for_key(key, config_for_curve_type, spelling)
    if isinstance(spelling, MatrixCurveArguments):
        spelling = {"type": spelling.kind.type_name, **spelling.keys}
    if not isinstance(spelling, Mapping):
        return call_for_key(key, as_curve, spelling)

    kind, keys = call_for_key(key, kind_and_keys, spelling)
    if kind is Sum and keys.keys() == {"terms"} and is_list(keys["terms"]) and len(keys["terms"]):
        terms = [
            _parse_curve(term, f"{key}.terms.{index}", size)
            for index, term in enumerate(keys["terms"])
        ]
        return {"type": "sum", "terms": terms}

    keys = parse_free_parameters(_with_omitted_keys_free(kind, keys), key)
    if not has_free_parameters(keys) and not has_matrix(keys):
        return call_for_key(key, as_curve, spelling)
    _require_table_times(kind, keys, key)
    _require_matrix_sizes(keys, key, size)
    keys = _with_c_as_free_scale(kind, keys, key)
    if size is not None:
        keys = _with_scale_matrices(kind, keys, key, size)
    return {"type": kind.type_name} | keys


def _with_omitted_keys_free(kind: type[Curve], keys: dict[str, Any]) -> dict[str, Any]:
    """Returns the keys in the order of the curve's fields, with `fit` for required ones omitted."""
    keys = {name: value for name, value in keys.items() if value is not None}
    if kind is not Sum:
        keys |= {name: "fit" for name in kind.required_parameters(keys) if name not in keys}
    keys = {name: keys[name] for name in kind.model_fields if name in keys} | keys
    if is_fit_word(keys.get("value")) and is_list(keys.get("t")):
        keys["value"] = ["fit"] * len(keys["t"])
    return keys


def _require_table_times(kind: type[Curve], keys: dict[str, Any], key: str) -> None:
    if "t" not in kind.model_fields or "file" in keys:
        return
    times: Any = keys.get("t")
    if not is_list(times) or len(times) < 2 or has_free_parameters(times):
        raise refusal(f"{key}.t", "must list the times at which to fit the table's values.")


def _require_matrix_sizes(keys: dict[str, Any], key: str, size: int | None) -> None:
    for name, value in keys.items():
        if not is_matrix(value):
            continue
        if size is None:
            raise refusal(f"{key}.{name}", "cannot be a matrix here.\nGive one number, or fit.")
        require_square(value, size, f"{key}.{name}")


def _with_c_as_free_scale(kind: type[Curve], keys: dict[str, Any], key: str) -> dict[str, Any]:
    """Returns the keys with c in place of a branching ratio that is wholly free or 0.

    Unlike the branching ratio, c is defined for every shape, also for those of infinite mass.
    """
    if "c" in keys or "c" not in kind.model_fields or not kind.scale_key(keys):
        return keys
    ratios = np.ravel(np.array(keys.get("branching_ratio", 1.0), dtype=object))
    if not all(isinstance(ratio, FreeParameter) or ratio == 0 for ratio in ratios):
        return keys
    other_keys = dict(keys)
    scale = substitute(other_keys.pop("branching_ratio"), _as_fit_word)
    return {"c": parse_free_parameters(scale, f"{key}.c")} | other_keys


def _with_scale_matrices(
    kind: type[Curve], keys: dict[str, Any], key: str, size: int
) -> dict[str, Any]:
    """Returns the keys with a matrix of free parameters for each free one that is linear."""
    # Where an entry is switched off, people write 0 for its other parameters too.
    first_entry = {
        name: value if value != 0 else 1.0 for name, value in keys_of_entry(keys, 0, 0).items()
    }
    require_valid_fixed_keys(kind, first_entry, key)
    linear_names = {"c", *call_for_key(key, linear_parts, kind, first_entry)[0].changes}
    keys = dict(keys)
    for name in linear_names:
        if isinstance(keys.get(name), FreeParameter):
            matrix = [[_as_fit_word(keys[name])] * size] * size
            keys[name] = parse_free_parameters(matrix, f"{key}.{name}")
    return keys


def _as_fit_word(parameter: FreeParameter) -> str:
    return f"fit {parameter.name}"
