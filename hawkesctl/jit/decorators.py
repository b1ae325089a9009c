"""The three decorators that compile a function.

How much they rely on Numba's internals depends on the Numba that is installed:

- A version that has been tested gets every short cut, which speeds up compiling and loading.
- A newer version compiles helpers in full, and sets up its whole compiler before it loads a loop.
- A version that lacks the private methods which `LoopCache` needs uses its own public cache.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hawkesctl.jit.cache import LoopCache, cache_folder
from hawkesctl.jit.compiler import HelperCompiler, LoopCompiler, jit_enabled

Function = TypeVar("Function", bound=Callable[..., Any])
Dispatcher = Any  # what `numba.njit` returns

_NEWEST_TESTED_NUMBA = (0, 68)
_COMMON_OPTIONS = {
    "nogil": True,
    # Division by zero gives an infinity or a NaN, so that no division needs a check.
    "error_model": "numpy",
    # This allows fused multiply-adds. `reassoc` is left out, because it would undo the deliberate
    # rounding in sampling/elementary.py.
    "fastmath": {"contract"},
}


def compiled(function: Function) -> Function:
    """Compiles a loop that Python calls, and caches its machine code on disk.

    The loop releases the GIL. It cannot allocate, so it fills arrays that its caller allocated. In
    return it passes arrays around without counting references to them.
    """
    loop = _jit(function, LoopCompiler)
    folder = cache_folder(function.__module__)
    if folder is None:
        return cast(Function, loop)
    if LoopCache.is_supported(loop):
        loop._cache = LoopCache(function, folder, refresh_context=not _is_numba_tested())
    elif _ensure_writable(folder):
        # Given a folder that it cannot write, Numba would raise, or cache beside the source.
        loop = _jit_with_numba_cache(function, folder)
    return cast(Function, loop)


def inlined(function: Function) -> Function:
    """Compiles a helper into the loops that call it. Python cannot call it."""
    return _jit_helper(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """Compiles a helper that is too long or too rarely used to inline. Python cannot call it."""
    return _jit_helper(function, forceinline=False)


def _jit_helper(function: Function, *, forceinline: bool) -> Function:
    """Wraps a function that only compiled code will call."""
    compiler = HelperCompiler if _is_numba_tested() else LoopCompiler
    options = _supported_options(no_cpython_wrapper=True)
    return cast(Function, _jit(function, compiler, forceinline=forceinline, **options))


def _is_numba_tested() -> bool:
    return bool(numba.version_info.short <= _NEWEST_TESTED_NUMBA)


def _jit(function: Function, compiler: type[LoopCompiler], **options: bool) -> Dispatcher:
    """Wraps the function in a Numba dispatcher, which compiles it when it is first called."""
    # `_nrt` is Numba's runtime, which allocates arrays and counts references.
    options |= _supported_options(_nrt=False, no_cfunc_wrapper=True)
    with jit_enabled():
        return numba.njit(pipeline_class=compiler, **options, **_COMMON_OPTIONS)(function)


def _supported_options(**options: bool) -> dict[str, bool]:
    """Returns those of some undocumented options that this Numba has. They only save time."""
    cpu_module = getattr(numba.core, "cpu", None)
    target_options = getattr(cpu_module, "CPUTargetOptions", None)
    return {name: value for name, value in options.items() if hasattr(target_options, name)}


def _ensure_writable(folder: Path) -> bool:
    """Creates the folder if it is missing, and returns whether a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _jit_with_numba_cache(function: Function, folder: Path) -> Dispatcher:
    """Wraps the function in a dispatcher that keeps Numba's own cache in the folder."""
    previous_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return _jit(function, LoopCompiler, cache=True)
    except OSError:
        return _jit(function, LoopCompiler)
    finally:
        numba.config.CACHE_DIR = previous_folder
