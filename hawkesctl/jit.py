"""How loops are compiled, and where the machine code is cached.

Numba's own cache notices edits to a function's file only, and raises when it can write nowhere.
So each module caches under a digest of itself and of all that it imports from this package.
"""

import hashlib
import os
import pickle
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_NEWEST_NUMBA_TRIED = (0, 68)
_IMPORT = re.compile(rb"^from (hawkesctl\.[\w.]+) import", re.MULTILINE)
# No `reassoc`: it would undo the rounding tricks in the polynomials.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compiled(function: Function) -> Function:
    """Compile a loop that fills arrays which its caller allocated.

    It cannot allocate, and in return passes arrays around without counting references.
    """
    folder = _cache_folder(function.__module__)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or previous
    try:
        jit = numba.njit(cache=bool(folder), _nrt=False, no_cfunc_wrapper=True, **_OPTIONS)
        loop = jit(function)
    finally:
        numba.config.CACHE_DIR = previous
    if folder and numba.version_info.short <= _NEWEST_NUMBA_TRIED:
        loop._cache.load_overload = partial(_load_without_compiler, loop._cache)
    return cast(Function, loop)


def _load_without_compiler(store: Any, signature: Any, context: Any) -> Any:
    """Before it reads its cache, Numba imports its whole compiler: a third of a short run.

    Loops that never allocate need none of that, but skipping it takes a private method.
    """
    try:
        return store._load_overload(signature, context)
    except (OSError, EOFError, pickle.UnpicklingError):  # a damaged cache: compile again
        with suppress(OSError):
            store.flush()
        return None


def inlined(function: Function) -> Function:
    """Compile a helper into the loops that call it. Python cannot call it."""
    return _helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compile a helper that is too long or too rarely used to inline. Python cannot call it."""
    return _helper(function, forceinline=False)


def _helper(function: Function, forceinline: bool) -> Function:
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    jit = numba.njit(forceinline=forceinline, _nrt=False, **wrappers, **_OPTIONS)
    return cast(Function, jit(function))


@cache
def _digest(module: str) -> str:
    path = Path(__file__).parent.parent.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    imported = "".join(_digest(name.decode()) for name in _IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


@cache
def _cache_folder(module: str) -> str | None:
    """A writable folder for the module's machine code, or None to compile without a cache."""
    if not module.startswith("hawkesctl."):
        return None
    try:
        caches = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or caches, "hawkesctl", _digest(module))
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # RuntimeError: the user has no home
        return None
    return str(folder)
