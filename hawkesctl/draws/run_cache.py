"""Keeps what has been tabulated for a run's rows, since later paths take the same rows again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

Result = TypeVar("Result")

_MOST_BYTES = 2**27
# About what an entry takes apart from its arrays.
_BYTES_PER_ENTRY = 2000


class RunCache:
    """A cache that keeps its first entries until its memory is used up.

    The rows come round in a cycle. A cache that kept the latest entries would lose each of them
    just before it is needed again.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, object] = {}
        self._bytes = 0

    def get(self, function: Callable[..., Result], *arguments: Hashable) -> Result:
        """Returns `function(*arguments)`, which is computed only if it has not been kept."""
        key = (function, arguments)
        if key in self._results:
            return cast(Result, self._results[key])
        result = function(*arguments)
        if self._bytes < _MOST_BYTES:
            self._results[key] = result
            self._bytes += _BYTES_PER_ENTRY + _array_bytes(result)
        return result


def _array_bytes(value: Any) -> int:
    """Returns the size of the arrays in a tuple or among an object's attributes, at any depth."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple):
        return sum(map(_array_bytes, value))
    return sum(map(_array_bytes, getattr(value, "__dict__", {}).values()))
