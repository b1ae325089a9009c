"""A limit on the time of the solver, for exact values that a caller can do without.

The limit never changes a value: a computation either finishes as it would without one, or raises
`OutOfTime`. Nothing that decides a run's arrays may be computed under it.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from numba.core.event import TimingListener, install_listener


class OutOfTime(Exception):
    """The solver has reached the limit that `time_limit` set."""


class _Deadline:
    """A limit on this thread's processor time, which a busy machine does not use up.

    Attributes:
        compilation: Times Numba's compiler. That does not count, so that the first run on a machine
            gets as far as later ones.
    """

    def __init__(self, seconds: float) -> None:
        self.compilation = TimingListener()
        self._end = time.thread_time() + seconds

    def has_passed(self) -> bool:
        """Returns whether the time is used up."""
        compiling_seconds = self.compilation.duration if self.compilation.done else 0.0
        return time.thread_time() - compiling_seconds >= self._end


_DEADLINE: ContextVar[_Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Makes the solver raise `OutOfTime` once this thread has worked so long within the block."""
    deadline = _Deadline(seconds)
    token = _DEADLINE.set(deadline)
    try:
        with install_listener("numba:compiler_lock", deadline.compilation):
            yield
    finally:
        _DEADLINE.reset(token)


def require_time_left() -> None:
    """Raises `OutOfTime` if a `time_limit` is in force and has been reached."""
    deadline = _DEADLINE.get()
    if deadline is not None and deadline.has_passed():
        raise OutOfTime
