"""The printing that all commands share.

Results go to standard output. Notes, warnings and progress go to standard error, so that the
results can be piped. A terminal gets lines wrapped to its width, and a file or a pipe whole lines.
"""

import math
import shutil
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from numba.core import event

from hawkesctl.cli import tables
from hawkesctl.errors import AccuracyWarning
from hawkesctl.readers import ReaderNote

if TYPE_CHECKING:
    from rich.progress import Progress

COMPILATION_NOTICE = (
    "Compiling for this machine. It takes some seconds, and is cached for later runs."
)

# Work that is shorter than this shows no progress bar, which would only flash.
_SECONDS_BEFORE_BAR = 0.5
# Without a terminal, progress is a line this often, which keeps a log short.
_SECONDS_BETWEEN_LOG_LINES = 15.0
# From here on a double may not hold every digit of a whole number, so an exponent is shown.
_SMALLEST_WITH_EXPONENT = 1e15


def say(text: str) -> None:
    """Prints prose among the results."""
    _print_wrapped(text, sys.stdout)


def note(message: str) -> None:
    """Prints a message that is not a result, to standard error."""
    _print_wrapped(message, sys.stderr)


def warn(messages: Iterable[str]) -> None:
    """Prints each message as a warning, to standard error."""
    for message in messages:
        note(f"Warning: {message}")


def print_written(files: Iterable[Path]) -> None:
    """Prints which files a command wrote."""
    say("Wrote " + ", ".join(map(str, files)))


def format_number(value: float | None, digits: int = 6) -> str:
    """Returns a number to `digits` significant digits, or "n/a" if it is None or not finite.

    A number with more whole digits than that is written in full, as in 12,345,678.
    """
    if value is None or not math.isfinite(value):
        return "n/a"
    if 10**digits <= abs(value) < _SMALLEST_WITH_EXPONENT:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def print_table(rows: Sequence[Sequence[object]], header: Sequence[str] = ()) -> None:
    """Prints a table among the results.

    Args:
        rows: With a header, rows of right-aligned entries, where a short row ends in blanks.
            Without one, pairs of a label and its text.
        header: The names of the columns.
    """
    width = _line_width(sys.stdout)
    text_rows = [list(map(str, row)) for row in rows]
    if not header:
        _print_lines(tables.layout_labelled(text_rows, width))
        return

    for row in text_rows:
        row.extend([""] * (len(header) - len(row)))
    for index, lines in enumerate(tables.layout_columns([header, *text_rows], width)):
        if index > 0:
            print()
        whole_header_in_bold = tables.TableLine(bold=lines[0].text, plain="")
        _print_lines([whole_header_in_bold, *lines[1:]])


def _print_wrapped(text: str, stream: TextIO) -> None:
    print("\n".join(tables.wrap_text(text, _line_width(stream))), file=stream)


def _print_lines(lines: Iterable[tables.TableLine]) -> None:
    """Prints the lines of a table, with bold type only on a terminal."""
    if not sys.stdout.isatty():
        for line in lines:
            print(line.text.rstrip())
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(soft_wrap=True)
    for line in lines:
        console.print(Text.assemble((line.bold, "bold"), line.plain.rstrip()))


def _line_width(stream: TextIO) -> int:
    """Returns the terminal's width, or no limit for a file or a pipe."""
    return shutil.get_terminal_size().columns if stream.isatty() else sys.maxsize


class _CompilationListener(event.Listener):
    """Tells the user why there is a wait, the first time that Numba starts to compile."""

    _has_given_notice = False

    def on_start(self, compilation: event.Event) -> None:
        if not self._has_given_notice:
            self._has_given_notice = True
            note(COMPILATION_NOTICE)

    def on_end(self, compilation: event.Event) -> None:
        """Does nothing, but a listener must have this method."""


@contextmanager
def showing_notes() -> Iterator[None]:
    """Shows Python's warnings as plain notes, and says when compiling starts.

    Warnings about accuracy are hidden, because each command prints them after its results.
    """
    with warnings.catch_warnings(), event.install_listener("numba:compile", _CompilationListener()):
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.simplefilter("default", ReaderNote)
        warnings.showwarning = lambda message, *_, **__: note(f"Note: {message}")
        yield


class ProgressBar:
    """A bar that appears once the work has lasted a moment, and is erased when it is closed.

    Without a terminal it is an occasional line.
    """

    def __init__(self) -> None:
        self._start_time = time.monotonic()
        self._last_log_time = self._start_time
        self._bar: Progress | None = None

    def progress(self, activity: str, done: int, total: int) -> None:
        """Shows that `done` of `total` units of work are finished, and what is being done now."""
        now = time.monotonic()
        if not sys.stderr.isatty():
            if now - self._last_log_time > _SECONDS_BETWEEN_LOG_LINES:
                self._last_log_time = now
                note(f"{activity}: {done / total:.0%}")
        elif self._bar is not None:
            task = self._bar.task_ids[0]
            self._bar.update(task, description=activity, completed=done, total=total)
        elif now - self._start_time > _SECONDS_BEFORE_BAR:
            self._start_bar(activity, done, total)

    def close(self) -> None:
        """Erases the bar, if it has appeared."""
        if self._bar is not None:
            self._bar.stop()

    def _start_bar(self, activity: str, done: int, total: int) -> None:
        from rich.console import Console
        from rich.progress import Progress

        self._bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._bar.add_task(activity, total=total, completed=done)
        self._bar.start()
