"""The two ways in which a config spells a matrix of kernels, for both `Model` and `fit`.

A kernel of several types is either rows of curves, or one curve with matrices for some of its
parameters. In both, entry [i][j] is the effect on the target type i of the source type j.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hawkesctl import limits
from hawkesctl.curves.curve import CURVE_TYPES, Curve, MatrixCurveArguments, has_matrix, is_matrix
from hawkesctl.errors import refusal
from hawkesctl.fields import split_type


def is_list(value: Any) -> bool:
    """Returns whether the value is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def kind_and_keys(
    curve: Mapping[str, Any] | MatrixCurveArguments,
) -> tuple[type[Curve], dict[str, Any]]:
    """Returns the class of a curve that is spelled out, and its keys other than `type`."""
    if isinstance(curve, MatrixCurveArguments):
        return curve.kind, dict(curve.keys)
    return split_type(curve, CURVE_TYPES, "a type of curve")


def matrix_size(kernel: Any) -> int | None:
    """Returns the number of rows of the kernel's first matrix, or None if it has no matrix."""
    if is_list(kernel):
        return len(kernel)
    if not has_matrix(kernel):
        return None
    keys = kernel.keys if isinstance(kernel, MatrixCurveArguments) else kernel
    if is_list(keys.get("terms")):
        return matrix_size(next(term for term in keys["terms"] if has_matrix(term)))
    return next(len(value) for value in keys.values() if is_matrix(value))


def keys_of_entry(keys: Mapping[str, Any], target: int, source: int) -> dict[str, Any]:
    """Returns a curve's keys with each matrix replaced by its entry for one pair of types."""
    return {
        name: value[target][source] if is_matrix(value) else value for name, value in keys.items()
    }


def require_square(rows: Any, size: int, key: str) -> None:
    """Raises an InputError for the config key `key` unless `rows` are `size` rows of `size`."""
    cure = f"Give {size} rows of {size}: entry [i][j] is the effect on type i of type j."
    if not 1 <= size <= limits.TYPES:
        raise refusal(key, f"has {size:,} rows.\nA model has 1 to {limits.TYPES:,} types.")
    if len(rows) != size:
        raise refusal(key, f"has {len(rows)} rows, and another matrix has {size}.\n{cure}")
    for target, row in enumerate(rows):
        if not is_list(row):
            cure += " To add curves, use type: sum with terms."
            raise refusal(f"{key}.{target}", f"must be a row, not {row!r:.60}.\n{cure}")
        if len(row) != size:
            if any(isinstance(entry, str) and " " in entry for entry in row):
                cure = "Put a comma between each two entries."
            entries = "1 entry" if len(row) == 1 else f"{len(row)} entries"
            raise refusal(f"{key}.{target}", f"has {entries}, in a matrix of {size} rows.\n{cure}")
