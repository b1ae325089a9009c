"""Locks that end with the process that holds them, however it ends."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hawkesctl.errors import InputError

# The errors with which a file system says that it has no locks.
_CANNOT_LOCK = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def locked(lock_file: Path, *, wait: bool) -> Iterator[None]:
    """Holds a lock, or warns and goes on if the file system has no locks.

    Raises:
        InputError: If another process holds the lock, and `wait` is not set.
    """
    # Without flock, filelock would take the mere existence of the file for the lock. No other
    # machine can tell that the owner of such a file has died, so it would block them for ever.
    lock = FileLock(lock_file, fallback_to_soft=False)
    try:
        lock.acquire(blocking=wait)
    except Timeout:
        raise InputError(
            f"another hawkesctl is writing to {lock_file.parent}.\n"
            "Wait for it, or name another with --out."
        ) from None
    except OSError as error:
        if error.errno not in _CANNOT_LOCK:
            raise
        warnings.warn(
            "this file system has no locks, so take care not to aim two commands at one folder.",
            stacklevel=1,
        )
    try:
        yield
    finally:
        try:
            with suppress(OSError):  # removed while still held, so that no one can lock a dead file
                lock_file.unlink()
        finally:
            lock.release()
