"""Standard output and error that survive a closed pipe and a narrow encoding."""

import errno
import io
import os
import sys
from typing import TextIO, cast

from hawkesctl.errors import RunError

# The errors that mean that nobody reads the stream any more. Windows gives the last.
_READER_IS_GONE = (errno.EPIPE, errno.EBADF, errno.EINVAL)


class _RedirectedStream(io.TextIOWrapper):
    """A standard stream that goes to a pipe or a file.

    If its reader has left, as `head` does, the text is dropped and the work goes on. Any other
    failure to write the results, such as a full disk, is a RunError.
    """

    def write(self, text: str) -> int:
        try:
            super().write(text)
            self.flush()
        except OSError as error:
            # Send all further text nowhere, or the flush at exit would fail again.
            with open(os.devnull, "wb") as null_device:
                os.dup2(null_device.fileno(), self.fileno())
            if self is sys.stdout and error.errno not in _READER_IS_GONE:
                raise RunError(f"cannot write to standard output: {error.strerror}.") from None
        return len(text)


def protect_standard_streams() -> None:
    """Replaces standard output and error by streams that do not fail in ordinary use.

    They may be closed, from the start or later. A character that their encoding lacks, such as Λ
    or ±, is written as a question mark.
    """
    sys.stdout = _protect(sys.stdout)
    sys.stderr = _protect(sys.stderr)


def _protect(stream: TextIO | None) -> TextIO:
    if stream is None:  # it was closed when Python started
        return open(os.devnull, "w", encoding="utf-8")
    was_replaced = stream not in (sys.__stdout__, sys.__stderr__)
    if stream.isatty() or was_replaced:
        cast(io.TextIOWrapper, stream).reconfigure(errors="replace")
        return stream
    return _RedirectedStream(
        open(stream.fileno(), "wb", closefd=False), stream.encoding, errors="replace"
    )
