"""Turns whatever ends a command into a message and an exit status."""

import logging
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from hawkesctl.cli import interrupts
from hawkesctl.cli.streams import protect_standard_streams
from hawkesctl.errors import InputError, RunError

_FAILURE_STATUS = 1
_BAD_INPUT_STATUS = 2


def run_and_exit(command: Callable[[], object]) -> NoReturn:
    """Prepares the process's streams, signals and logging, and then runs the command to its end."""
    protect_standard_streams()
    interrupts.install_handlers()
    if not _is_debugging():
        logging.disable()  # Dask logs tracebacks for failures that we report in words
    os.environ.pop("MPLBACKEND", None)  # plots need none, and a wrong one stops Matplotlib's import
    report(command)


def report(command: Callable[[], object]) -> NoReturn:
    """Runs the command and exits. An error is printed as a message, with no traceback."""
    try:
        try:
            command()
        finally:
            # This comes first, because a library may have turned Ctrl-C into another error.
            interrupts.exit_if_interrupted()
    except InputError as error:
        _fail(str(error), _BAD_INPUT_STATUS)
    except RunError as error:
        _fail(str(error))
    except MemoryError:
        _fail("the machine ran out of memory.\nSave less, or use fewer threads or steps.")
    except OSError as error:
        cause = error.strerror if error.strerror else error
        file = error.filename if error.filename else "while reading or writing"
        _fail(f"{cause}: {file}.")
    except Exception as error:
        if _is_debugging():
            raise
        _fail(f"a fault in hawkesctl: {error!r}\nSet HAWKESCTL_DEBUG=1 to see where it arose.")
    sys.exit(0)


def _is_debugging() -> bool:
    return bool(os.environ.get("HAWKESCTL_DEBUG"))


def _fail(message: str, status: int = _FAILURE_STATUS) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
