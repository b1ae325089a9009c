"""Turns whatever ends a command into a message and an exit status."""

import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from hawkesctl.errors import InputError, RunError

_SECONDS_TO_TIDY_UP = 1.0
interruption_advice = ""  # a command sets this once there is something to resume


class _Interrupted(BaseException):
    """Ctrl-C. Typer would catch KeyboardInterrupt itself, and say nothing."""


def run_and_exit(command: Callable[[], object]) -> NoReturn:
    signal.signal(signal.SIGINT, _on_interrupt)
    _start_watchdog()
    if not os.environ.get("HAWKESCTL_DEBUG"):
        logging.disable()  # Dask logs tracebacks for failures that we report in words
    for stream in sys.stdout, sys.stderr:  # so that a terminal without Λ or ± still gets the rest
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    report(command)


def report(command: Callable[[], object]) -> NoReturn:
    try:
        command()
    except _Interrupted:
        _exit_interrupted()
    except InputError as error:
        _fail(2, str(error))
    except RunError as error:
        _fail(1, str(error))
    except MemoryError:
        _fail(1, "the machine ran out of memory.\nSave less, or use fewer threads or steps.")
    except OSError as error:
        _fail(1, f"{error.strerror or error}: {error.filename or 'while reading or writing'}.")
    except Exception as error:
        if os.environ.get("HAWKESCTL_DEBUG"):
            raise
        _fail(1, f"a fault in hawkesctl: {error!r}\nSet HAWKESCTL_DEBUG=1 to see where it arose.")
    sys.exit(0)


def _fail(status: int, message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)


def _on_interrupt(signal_number: int, frame: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise _Interrupted


def _start_watchdog() -> None:
    """Ends the process soon after Ctrl-C, even if the main thread is deep in compiled code.

    A run folder survives any abrupt end.
    """
    alarm, listener = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach())

    def watch() -> None:
        while listener.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_SECONDS_TO_TIDY_UP)
        _exit_interrupted()

    threading.Thread(target=watch, daemon=True).start()


def _exit_interrupted() -> NoReturn:
    show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
    print(
        f"{show_cursor}\nInterrupted. {interruption_advice}".rstrip(), file=sys.stderr, flush=True
    )
    os._exit(130)  # a plain exit would wait for threads that are deep in compiled loops
