"""Caches in memory for what is computed once for a model, which can all be emptied together."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE_CLEARERS: list[Callable[[], None]] = []


def memoised(maxsize: int) -> Callable[[Function], Function]:
    """Returns a decorator like `lru_cache(maxsize)`, whose cache `clear_model_caches` empties."""

    def decorate(function: Function) -> Function:
        cached_function = lru_cache(maxsize=maxsize)(function)
        _CACHE_CLEARERS.append(cached_function.cache_clear)
        return cast(Function, cached_function)

    return decorate


def clear_model_caches() -> None:
    """Empties every cache that `memoised` made, so that a benchmark pays for its set-up."""
    for clear_cache in _CACHE_CLEARERS:
        clear_cache()
