"""What all commands print alike: results to standard output, the rest to standard error."""

import math
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import event

from hawkesctl.errors import AccuracyWarning
from hawkesctl.readers import ReaderNote

_QUIET_SECONDS = 0.5  # work shorter than this shows no progress
_LOG_SECONDS = 15.0  # between lines of progress, where there is no terminal


def note(message: str) -> None:
    print(message, file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        note(f"Warning: {message}")


def figure(value: float | None, digits: int = 6) -> str:
    if value is None or not math.isfinite(value):
        return "n/a"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def print_table(rows: Sequence[Sequence[Any]], header: Sequence[str] = ()) -> None:
    """With a header, right-aligned columns; without, labels and their text."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, show_header=bool(header), pad_edge=False)
    for place, name in enumerate(header or ("", "")):
        justify = "right" if header and place else "left"
        table.add_column(name, justify=justify, style="" if place else "bold", overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(str, row))
    console = Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 10_000
    )
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


class _CompilationNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said:
            self.said = True
            note("Compiling for this machine. It takes some seconds, and is cached for later runs.")

    def on_end(self, ended: Any) -> None:
        """Nothing more is said."""


@contextmanager
def chatter() -> Iterator[None]:
    """Shows readers' notes plainly and says when compiling starts. Commands print the rest."""
    with warnings.catch_warnings(), event.install_listener("numba:compile", _CompilationNotice()):
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.simplefilter("default", ReaderNote)
        warnings.showwarning = lambda message, *_, **__: note(f"Note: {message}")
        yield


class ProgressBar:
    """Appears once the work has lasted a moment. Without a terminal it is an occasional line."""

    def __init__(self) -> None:
        self._started = self._logged = time.monotonic()
        self._bar: Any = None

    def progress(self, doing: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not sys.stderr.isatty():
            if now - self._logged > _LOG_SECONDS:
                self._logged = now
                note(f"{doing}: {done / total:.0%}")
        elif self._bar is not None:
            self._bar.update(self._bar.task_ids[0], description=doing, completed=done)
        elif now - self._started > _QUIET_SECONDS:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(doing, total=total, completed=done)
            self._bar.start()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


def print_written(paths: Iterable[Path]) -> None:
    print("Wrote " + ", ".join(map(str, paths)))
