"""The cache on disk that keeps compiled loops between runs.

Numba's own cache misses edits to a loop's helpers, runs damaged files, raises on a full disk, and
numbers its files through an index that two processes can interleave. Here each loop's machine code
is one file, which is named after all that went into it and put in place by a rename:

    <user's cache>/hawkesctl/<toolchain digest>/<source digest>/<function>-<overload digest>.nbc

A file holds a SHA-256 checksum and then the pickle of Numba's `CompileResult`.
"""

import hashlib
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba

from hawkesctl.jit.compiler import jit_enabled
from hawkesctl.jit.digests import overload_digest, source_digest, toolchain_digest
from hawkesctl.jit.interrupts import defer_interrupt

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folder(module: str) -> Path | None:
    """Returns the folder for a module's loops on this processor, or None if they are not cached."""
    if not module.startswith("hawkesctl."):
        return None
    try:
        package_cache = (_user_cache_folder() / "hawkesctl").absolute()
        return package_cache / toolchain_digest() / source_digest(module)
    except (OSError, RuntimeError):  # The source is not installed, or the user has no home.
        return None


def _user_cache_folder() -> Path:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            return Path(os.environ[variable])
    return Path.home() / ".cache"


class LoopCache:
    """Replaces the cache of one Numba dispatcher, and has the methods that a dispatcher calls.

    Loading and saving never raise an error. Whatever goes wrong, the loop is simply compiled.

    Attributes:
        cache_path: The folder of the loop's files, under the name by which Numba asks for it.
        refresh_context: Whether to set up Numba's whole compiler before loading a loop, as Numba's
            own cache does. That takes a third of a short run, and a loop that never allocates
            needs none of it, so it is done only for a Numba that has not been tested.
    """

    def __init__(
        self, function: Callable[..., Any], folder: Path, *, refresh_context: bool
    ) -> None:
        self._function = cast(FunctionType, function)
        self._folder = folder
        self.cache_path = str(folder)
        self.refresh_context = refresh_context

    @staticmethod
    def is_supported(dispatcher: Any) -> bool:
        """Returns whether this Numba has the private methods that the class is written against."""
        numba_cache = getattr(dispatcher, "_cache", None)
        result_class = getattr(numba.core.compiler, "CompileResult", None)
        return (
            hasattr(numba_cache, "load_overload")
            and hasattr(numba_cache, "save_overload")
            and hasattr(result_class, "_reduce")
            and hasattr(result_class, "_rebuild")
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Returns the `CompileResult` for these argument types, or None if no sound file has it."""
        with suppress(Exception), defer_interrupt(), jit_enabled():
            file = self._file(signature, context.codegen())
            content = file.read_bytes()
            payload = content[_CHECKSUM_BYTES:]
            if content[:_CHECKSUM_BYTES] == _checksum(file, payload):
                if self.refresh_context:
                    context.refresh()
                return numba.core.compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Stores the `CompileResult` for these argument types, if it can."""
        with suppress(Exception), defer_interrupt():
            if result.library.has_dynamic_globals:
                return  # The code holds addresses that are valid in this process alone.
            file = self._file(signature, result.codegen)
            payload = numba.core.serialize.dumps(result._reduce())
            _write_atomically(file, _checksum(file, payload) + payload)

    def flush(self) -> None:
        """Deletes the loop's files."""
        for file in self._folder.glob(f"{self._function.__name__}-*.nbc"):
            file.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        digest = overload_digest(self._function, signature, codegen.magic_tuple())
        return self._folder / f"{self._function.__name__}-{digest}.nbc"


def _checksum(file: Path, payload: bytes) -> bytes:
    """Returns a checksum that covers the file's name too, so that a misplaced file fails it."""
    return hashlib.sha256(file.name.encode() + payload).digest()


def _write_atomically(file: Path, content: bytes) -> None:
    """Writes a file so that another process sees all of it or none."""
    file.parent.mkdir(parents=True, exist_ok=True)
    temporary = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)
