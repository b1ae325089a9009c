"""`hawkesctl simulate`, which runs a config into a run folder and summarises it."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hawkesctl.cli import interrupts
from hawkesctl.cli.arguments import split_config_and_overrides, split_overrides
from hawkesctl.cli.console import note, showing_notes, warn
from hawkesctl.cli.repeating_bar import RepeatingProgressBar
from hawkesctl.cli.summaries import print_run, print_sweep, sweep_warnings
from hawkesctl.config.load import Config, load_config
from hawkesctl.runs.execute import RunOptions, execute
from hawkesctl.runs.folder import to_json
from hawkesctl.runs.resume import how_to_resume


class _ConsoleWatcher(RepeatingProgressBar):
    """Shows a run's progress, and prepares the advice on how to resume it after Ctrl-C."""

    def __init__(self, *, forced: bool) -> None:
        super().__init__()
        self._forced = forced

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
