"""A progress bar for work whose stages may be silent for long."""

from contextlib import suppress
from threading import Event, Lock, Thread

from hawkesctl.cli.console import ProgressBar

# The latest progress is reported again this often.
_SECONDS_BETWEEN_REPEATS = 0.25


class RepeatingProgressBar(ProgressBar):
    """A progress bar that appears even while nothing is reported.

    A `ProgressBar` appears only at a report that comes late enough, and a long stage may report
    only as it starts. So a thread repeats the latest report, and each wait has its own label.
    """

    def __init__(self) -> None:
        super().__init__()
        self._latest_report: tuple[str, int, int] | None = None
        self._reporting = Lock()
        self._closed = Event()
        self._repeater = Thread(target=self._repeat_latest_report, daemon=True)
        self._repeater.start()

    def progress(self, activity: str, done: int, total: int) -> None:
        """Shows this progress, now and until the next is reported."""
        with self._reporting:
            self._latest_report = (activity, done, total)
            super().progress(activity, done, total)

    def close(self) -> None:
        """Stops the repeats, and erases the bar."""
        self._closed.set()
        self._repeater.join()
        super().close()

    def _repeat_latest_report(self) -> None:
        while not self._closed.wait(_SECONDS_BETWEEN_REPEATS):
            # If standard error cannot be written, the main thread finds that out for itself.
            with self._reporting, suppress(OSError):
                if self._latest_report is not None:
                    super().progress(*self._latest_report)
