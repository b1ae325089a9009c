"""Undoes what Dask changes in the process that uses it, which may be a user's own program."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from threading import Lock

# Importing `distributed` silences these loggers, which are not its own. A web server or a notebook
# may be logging through them.
_LOGGERS_THAT_DASK_SILENCES = ("tornado", "tornado.application", "bokeh")
# Held while a cluster starts, so that another thread does not take Dask's variables for the host's.
_STARTING = Lock()


@contextmanager
def loggers_restored() -> Iterator[None]:
    """Restores other libraries' loggers after a block that may be the first to import Dask."""
    with ExitStack() as stack:
        if "distributed" not in sys.modules:
            for name in _LOGGERS_THAT_DASK_SILENCES:
                stack.enter_context(_logger_restored(logging.getLogger(name)))
        yield


@contextmanager
def _logger_restored(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    handlers = list(logger.handlers)
    propagates = logger.propagate
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.handlers = handlers
        logger.propagate = propagates


@contextmanager
def starting_processes(cleanup: ExitStack) -> Iterator[None]:
    """Restores the environment and the start method after a block in which Dask starts workers.

    Dask passes variables such as OMP_NUM_THREADS to a worker by setting them in this process, and
    starting any process fixes the start method of `multiprocessing`. Dask does both again if it
    replaces a worker, so the same things are restored once more when `cleanup` closes.
    """
    with _STARTING:
        environment = dict(os.environ)
        start_method = multiprocessing.get_start_method(allow_none=True)
        try:
            yield
        finally:
            changed_variables = {
                name: environment.get(name)
                for name, value in os.environ.items()
                if value != environment.get(name)
            }
            _restore(changed_variables, start_method)
            cleanup.callback(_restore, changed_variables, start_method)


def _restore(variables: Mapping[str, str | None], start_method: str | None) -> None:
    """Sets the environment's variables and the start method. None stands for "not set"."""
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    multiprocessing.set_start_method(start_method, force=True)
