"""Delays Ctrl-C while LLVM runs, and leaves the host program's handlers as they are.

A signal has two handlers. The operating system calls a *native* one. That is usually the
interpreter's, which arranges for a *Python* one to be called between two bytecodes. A library such
as Polars puts its own native handler in front of the interpreter's, and `signal.getsignal` does not
show it. `signal.signal` sets both, and so would remove that library's.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Room for a `struct sigaction`, whose layout depends on the system. It takes 152 bytes on Linux.
_SIGACTION_BYTES = 1024


@contextmanager
def defer_interrupt() -> Iterator[None]:
    """Delays the Python handler of Ctrl-C until the end of the block.

    A KeyboardInterrupt raised inside one of LLVM's callbacks would be printed and then lost.
    """
    handler = signal.getsignal(signal.SIGINT)
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not callable(handler) or not is_main_thread:
        yield  # No Python handler can run on this thread.
        return
    deferred_calls = []
    _set_python_handler(lambda *arguments: deferred_calls.append(arguments))
    try:
        yield
    finally:
        _set_python_handler(handler)
        if deferred_calls:
            handler(*deferred_calls[0])


def _set_python_handler(handler: Callable[..., Any]) -> None:
    """Sets the Python handler of SIGINT, and keeps the native one."""
    keep_native_handler = _keep_c_signal if sys.platform == "win32" else _keep_sigaction
    with keep_native_handler():
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _keep_sigaction() -> Iterator[None]:
    """Puts back the native handler of a POSIX system after the block, with its flags and mask."""
    sigaction = ctypes.CDLL(None).sigaction
    action = ctypes.create_string_buffer(_SIGACTION_BYTES)
    was_read = sigaction(signal.SIGINT, None, action) == 0
    try:
        yield
    finally:
        if was_read:
            sigaction(signal.SIGINT, action, None)


@contextmanager
def _keep_c_signal() -> Iterator[None]:
    """Puts back the native handler after the block, on a system that has only C's `signal`."""
    address = ctypes.c_void_p
    get_handler = ctypes.PYFUNCTYPE(address, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    set_handler = ctypes.PYFUNCTYPE(address, ctypes.c_int, address)(
        ("PyOS_setsig", ctypes.pythonapi)
    )
    native_handler = get_handler(signal.SIGINT)
    try:
        yield
    finally:
        set_handler(signal.SIGINT, native_handler)
