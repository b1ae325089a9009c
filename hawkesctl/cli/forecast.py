"""`hawkesctl forecast`, which goes from an event file to a run folder and an answer."""

import math
from contextlib import closing
from pathlib import Path
from typing import Any

from hawkesctl.cli.arguments import split_overrides
from hawkesctl.cli.console import note, say, showing_notes, warn
from hawkesctl.cli.event_options import EventOptions
from hawkesctl.cli.forecast_summary import print_forecast
from hawkesctl.cli.repeating_bar import RepeatingProgressBar
from hawkesctl.config.explain import validated
from hawkesctl.config.load import RawConfig, load_raw
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import open_workers
from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.forecast import prepare_forecast
from hawkesctl.inference.results.fit import posterior_notes
from hawkesctl.inference.selection import MAX_EVENTS_NOTE, ModelSelection
from hawkesctl.key_paths import key_path
from hawkesctl.outputs.disk import require_writable
from hawkesctl.reports.forecast import Forecast, write_forecast
from hawkesctl.runs.claim import require_free
from hawkesctl.runs.execute import RunOptions
from hawkesctl.runs.folder import RESULTS, to_json
from hawkesctl.runs.outlook import cautions

_EXAMPLE = "hawkesctl forecast quakes.csv --unit day --ahead 30"


class _Watcher(RepeatingProgressBar):
    """Shows the progress of every stage."""

    def started(self, folder: Path) -> None:
        """Does nothing, since a forecast leaves nothing to resume."""


def run(
    words: list[str],
    ahead_text: str | None,
    reading: EventOptions,
    options: RunOptions,
    *,
    as_json: bool,
) -> None:
    """Fits an event file, and forecasts from the best fit. `main.forecast` has the options."""
    names, overrides = split_overrides(words)
    if not names or names[-1].endswith((".yaml", ".yml")):
        raise InputError(
            "forecast takes an event file, after any configs or kernels' types to try.\n"
            f"For example: {_EXAMPLE}"
        )
    *sources, event_file = names
    ahead = _parse_ahead(ahead_text)

    with showing_notes(), closing(_Watcher()) as watcher:
        settings = _load_settings(overrides)
        selection = ModelSelection(sources, overrides)
        if options.out is None:
            require_writable(RESULTS)
        else:
            require_free(options.out, force=options.force)
        with open_workers(options.threads, options.scheduler) as pool:
            events = reading.read(event_file, watcher.progress)
            ranking = selection.fit(
                events, jitter=reading.jitter, bin=reading.bin_width, progress=watcher.progress
            )
            keys = _forecast_settings(ranking.best.settings, settings)
            prepared = prepare_forecast(ranking.best.fit, ahead, keys, watcher.progress)
            watcher.progress("Planning", 0, prepared.settings.paths)
            forecast = write_forecast(ranking, prepared, settings, options, pool, watcher)
    _report(forecast, as_json=as_json)


def _parse_ahead(text: str | None) -> float:
    cure = f"Give it in the model's unit of time, as in: {_EXAMPLE}"
    if text is None:
        raise InputError(f"--ahead is missing. It says how far to look past the record.\n{cure}")
    try:
        ahead = float(text)
    except ValueError:
        ahead = math.nan
    if not 0 < ahead < math.inf:
        raise InputError(f"--ahead must be a number above 0, not {text!r:.60}.\n{cure}")
    return ahead


def _load_settings(overrides: list[str]) -> RawConfig:
    """Returns those of the overrides that are settings, and refuses any that is invalid."""
    of_settings = [
        word for word in overrides if key_path(word.partition("=")[0])[0] in Settings.model_fields
    ]
    config = load_raw("forecast", of_settings, keys={})
    try:
        if config.keys.get("draws") is not None:
            raise refusal("draws", "forecast makes its own, from the posterior.\nLeave them out.")
        validated(Settings, **config.keys)
    except InputError as error:
        raise config.locate(error) from None
    return config


def _forecast_settings(of_config: dict[str, Any], of_overrides: RawConfig) -> dict[str, Any]:
    """Returns a fitted config's settings. Only an override can keep N from being saved."""
    if of_config.get("save") is None or "save" in of_overrides.keys:
        return of_config
    saved = validated(Settings, save=of_config["save"]).save
    return of_config | {"save": [*saved, "N"]}


def _report(forecast: Forecast, *, as_json: bool) -> None:
    warnings = forecast.manifest["summary"]["warnings"]
    if as_json:
        print(to_json(forecast.as_json()))
    else:
        print_forecast(forecast)
        say(f"\nWrote {forecast.folder}: {', '.join(forecast.manifest['files'])}, run.json")
        beside_figures = cautions(forecast.manifest)
        warnings = [message for message in warnings if message not in beside_figures]
    warn(warnings)

    ranking = forecast.ranking
    for message in dict.fromkeys(
        [*ranking.notes, *posterior_notes(ranking.best.fit), *forecast.prepared.notes]
    ):
        if message != MAX_EVENTS_NOTE:
            note(f"Note: {message}")
    if as_json:
        note(f"The files are in {forecast.folder}")
