"""`hawkesctl simulate`, which runs a config into a run folder and summarises it."""

from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from threading import Event, Lock, Thread

from hawkesctl.cli import interrupts
from hawkesctl.cli.arguments import split_config_and_overrides, split_overrides
from hawkesctl.cli.console import ProgressBar, note, showing_notes, warn
from hawkesctl.cli.summaries import print_run, print_sweep, sweep_warnings
from hawkesctl.config.load import Config, load_config
from hawkesctl.runs.execute import RunOptions, execute
from hawkesctl.runs.folder import to_json
from hawkesctl.runs.resume import how_to_resume

# The latest progress is reported again this often.
_SECONDS_BETWEEN_REPEATS = 0.25


class _ConsoleWatcher(ProgressBar):
    """Shows a run's progress, and prepares the advice on how to resume it after Ctrl-C.

    A `ProgressBar` appears only at a report that comes late enough, and a long stage may report
    only as it starts. So a thread repeats the latest report, and each wait has its own label.
    """

    def __init__(self, *, forced: bool) -> None:
        super().__init__()
        self._forced = forced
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

    def started(self, folder: Path) -> None:
        """Takes note that from now on `folder` holds something to resume."""
        interrupts.set_advice(f"To finish, {how_to_resume(folder, forced=self._forced)}")


def run(words: list[str], options: RunOptions, *, plot: bool, as_json: bool) -> None:
    """Simulates the config that `words` name and override. `main.simulate` has the options."""
    with showing_notes(), closing(_ConsoleWatcher(forced=options.force)) as watcher:
        config = _load(words)
        paths = sum(run_config.settings.paths for run_config in config.runs)
        watcher.progress("Planning", 0, paths)
        folder, manifest = execute(config, options, watcher)
        if plot:
            watcher.progress("Drawing the plot", paths, paths)
            from hawkesctl.cli.plot import write_plot  # Matplotlib is slow to import

            write_plot(folder)

    if as_json:
        print(to_json(manifest))
    elif "runs" in manifest:
        print_sweep(manifest, folder)
    else:
        print_run(config.runs[0].model, manifest, folder)

    if "runs" in manifest:
        warn(sweep_warnings(manifest))
    else:
        warn(manifest["summary"]["warnings"])
    if as_json and options.out is None:
        note(f"The files are in {folder}")


def _load(words: list[str]) -> Config:
    """Returns the config that the words name, or else the bundled example, with the overrides."""
    name_or_path, overrides = split_config_and_overrides(words, default="example")
    names, _ = split_overrides(words)
    if not names:
        note("No config given: running the bundled example. `hawkesctl init` writes you a copy.")
    config = load_config(name_or_path, overrides)

    if Path(name_or_path).is_dir():
        # A run folder's file is always config.yaml, so the folder has the more telling name.
        folder_name = Path(name_or_path).resolve().name
        if folder_name:
            return replace(config, name=folder_name)
    return config
