"""Turns whatever ends a command into a message and an exit status."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

from hawkesctl.errors import InputError, RunError

_SECONDS_TO_TIDY_UP = 1.5
interruption_advice = ""  # a command sets this once there is something to resume


class _Interrupted(BaseException):
    """Ctrl-C. Typer would catch KeyboardInterrupt itself, and say nothing."""


def run_and_exit(command: Callable[[], object]) -> NoReturn:
    signal.signal(signal.SIGINT, _on_interrupt)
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
    # The compiler can swallow an exception. A run folder survives any abrupt end.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Timer(_SECONDS_TO_TIDY_UP, _exit_interrupted).start()
    raise _Interrupted


def _exit_interrupted() -> NoReturn:
    show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
    print(
        f"{show_cursor}\nInterrupted. {interruption_advice}".rstrip(), file=sys.stderr, flush=True
    )
    os._exit(130)  # a plain exit would wait for threads that are deep in compiled loops
