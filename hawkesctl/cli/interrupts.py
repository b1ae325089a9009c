"""Makes Ctrl-C end a command promptly, with one message and no traceback.

Python runs a signal handler only when the main thread is between two bytecodes, and a library may
swallow the exception that the handler raises. So there are two ways out. Usually the handler
raises, the stack unwinds, and `exit_if_interrupted` ends the process. Failing that, a watchdog
thread ends it a moment later. A run folder survives either.
"""

import os
import signal
import socket
import sys
import threading
import time
from typing import NoReturn

# How long the watchdog lets the main thread tidy up. Longer would make Ctrl-C seem ignored.
_GRACE_SECONDS = 1.0
_INTERRUPTED_STATUS = 130  # 128 + SIGINT, as shells report it
_SHOW_CURSOR = "\x1b[?25h"  # a progress bar hides the cursor

_interrupted = threading.Event()
_exit_lock = threading.Lock()
_advice = ""


class _Interrupted(BaseException):
    """Ctrl-C. Typer would catch KeyboardInterrupt itself, and say nothing."""


def install_handlers() -> None:
    """Takes over Ctrl-C for the rest of the process. It must be called from the main thread."""
    signal.signal(signal.SIGINT, _on_interrupt)
    sys.unraisablehook = _on_unraisable
    _start_watchdog()


def set_advice(advice: str) -> None:
    """Sets what follows "Interrupted.", such as how to resume the run."""
    global _advice
    _advice = advice


def exit_if_interrupted() -> None:
    """Ends the process if Ctrl-C has been pressed."""
    if _interrupted.is_set():
        _exit_interrupted()


def _on_interrupt(signal_number: int, stack_frame: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second Ctrl-C must not disturb the tidying
    _interrupted.set()
    raise _Interrupted


def _on_unraisable(details: "sys.UnraisableHookArgs") -> None:
    """Hides the traceback of a Ctrl-C in a destructor or a callback, where it cannot propagate."""
    if not _interrupted.is_set():
        sys.__unraisablehook__(details)


def _start_watchdog() -> None:
    """Starts a thread that ends the process soon after Ctrl-C, whatever the main thread is doing.

    Python writes the number of each signal to its wake-up socket at once, even while the main
    thread is deep in compiled code.
    """
    sender, receiver = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())

    def watch() -> None:
        while receiver.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_GRACE_SECONDS)
        _exit_interrupted()

    threading.Thread(target=watch, daemon=True).start()


def _exit_interrupted() -> NoReturn:
    _exit_lock.acquire()  # never released, so that only one thread prints the message
    message = f"\nInterrupted. {_advice}".rstrip()
    if sys.stderr.isatty():
        message = _SHOW_CURSOR + message
    print(message, file=sys.stderr, flush=True)
    # A plain exit would wait for threads that are deep in compiled loops.
    os._exit(_INTERRUPTED_STATUS)
