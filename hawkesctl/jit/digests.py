"""Digests of everything that a loop's machine code depends on, from which the cache makes names.

That is the source of the loop's module and of all that the module imports from this package, the
values that the loop closes over, the types of its arguments, the processor and the compiler.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

import llvmlite.binding as llvm
import numba
import numpy as np

_ROOT = Path(__file__).parents[2]  # the folder that contains hawkesctl/
_DIGEST_CHARACTERS = 16  # 64 bits in hexadecimal, which keeps the cache's file names short

# Both match only at the start of a line, so an import inside a function is not followed.
_FROM_IMPORT = re.compile(r"^from (hawkesctl[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^import (hawkesctl[\w.]*)", re.MULTILINE)

# The settings in `numba.config` that change the machine code.
_PROCESSOR_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "USING_SVML")
_COMPILER_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")


class _ModuleSource(NamedTuple):
    """The digest of one module's text, and the modules of this package that it imports."""

    digest: str
    imports: list[str]


def source_digest(module: str) -> str:
    """Returns a digest of a module and of all that it imports from this package, at any remove.

    Raises:
        OSError: If the source of one of those modules cannot be read.
    """
    digests: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in digests:
            source = _read_module(name)
            digests[name] = source.digest
            pending.extend(source.imports)
    return _digest(sorted(digests.items()))


@cache
def toolchain_digest() -> str:
    """Returns a digest of the processor, Numba's settings and the versions of the compilers."""
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # Some systems do not report their features.
        processor.append(llvm.get_host_cpu_features().flatten())
    setting_names = _PROCESSOR_SETTINGS + _COMPILER_SETTINGS
    settings = [getattr(numba.config, name, None) for name in setting_names]
    versions = (sys.version, numba.__version__, llvm.llvm_version_info, np.__version__)
    return _digest((processor, settings, versions))


def overload_digest(
    function: FunctionType, argument_types: Iterable[numba.types.Type], target: tuple[str, ...]
) -> str:
    """Returns a digest of a function as compiled for some types of argument.

    Args:
        function: The Python function.
        argument_types: Numba's types of its arguments.
        target: Numba's description of the processor that it compiles for.
    """
    description = [*_describe_function(function), *_describe_types(argument_types)]
    return _digest((description, target))


@cache
def _read_module(module: str) -> _ModuleSource:
    """Reads a module's file, and finds its top-level imports without parsing it."""
    text = _module_file(module).read_text(encoding="utf-8")
    code = re.sub(r"#.*", "", text)  # A bracket in a comment would end an import early.
    imports = _PLAIN_IMPORT.findall(code)
    for parent, names in _FROM_IMPORT.findall(code):
        imports.append(parent)
        if _module_file(parent).name == "__init__.py":
            # What is imported from a package may itself be a module.
            children = [f"{parent}.{name}" for name in re.findall(r"\w+", names)]
            imports.extend(child for child in children if _module_file(child).exists())
    return _ModuleSource(_digest(text), imports)


@cache
def _module_file(module: str) -> Path:
    """Returns the file that a module of this name would have. It may not exist."""
    stem = _ROOT.joinpath(*module.split("."))
    if (stem / "__init__.py").exists():
        return stem / "__init__.py"
    return stem.with_suffix(".py")


def _describe_function(function: FunctionType) -> Iterator[object]:
    """Yields what identifies a function. Loops from one factory differ in what they close over."""
    yield source_digest(function.__module__), function.__qualname__
    yield function.__code__.co_firstlineno
    if function.__closure__ is None:
        return
    for variable in function.__closure__:
        value = variable.cell_contents
        if hasattr(value, "py_func"):  # It is another compiled function.
            yield from _describe_function(value.py_func)
        else:
            yield pickle.dumps(value)


def _describe_types(numba_types: Iterable[numba.types.Type]) -> Iterator[object]:
    """Yields what identifies each type, with the fields that a named tuple's name leaves out."""
    for numba_type in numba_types:
        yield str(numba_type), getattr(numba_type, "fields", None)
        if isinstance(numba_type, numba.types.BaseTuple):
            yield from _describe_types(numba_type)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:_DIGEST_CHARACTERS]
