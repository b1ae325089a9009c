"""Writes a forecast's run folder: a run, with the draws, the fit and a picture beside it."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.config.load import RawConfig
from hawkesctl.config.run_builder import RunConfig
from hawkesctl.engine.paths import Paths
from hawkesctl.engine.run_warnings import RunWarning
from hawkesctl.engine.workers import Workers
from hawkesctl.inference.forecast import PreparedForecast
from hawkesctl.inference.results.fit import continuation_of, posterior_warnings
from hawkesctl.inference.selection import Ranking
from hawkesctl.reports.fit import FIT_JSON, fit_report
from hawkesctl.runs.execute import RunOptions, Watcher
from hawkesctl.runs.files import PLOT_METADATA
from hawkesctl.runs.folder import PLOT, to_json
from hawkesctl.runs.load import read_paths
from hawkesctl.runs.manifest import ForecastFacts, RunManifest, RunSummary
from hawkesctl.runs.outlook import grid_of
from hawkesctl.runs.tables import text_cells, write_columns
from hawkesctl.runs.whole import execute_whole

DRAWS_CSV = "draws.csv"
# The picture of a new record shows this many of those before it. More would hide the fan.
_MOST_EARLIER_RECORDS = 10


class Forecast(NamedTuple):
    """A forecast that has been written.

    Attributes:
        ranking: The fits, of which the best was used.
        prepared: Its model, settings and posterior.
        folder: Its run folder.
        manifest: The contents of that folder's run.json.
    """

    ranking: Ranking
    prepared: PreparedForecast
    folder: Path
    manifest: RunManifest

    def read_paths(self) -> Paths:
        """Returns the paths that the folder holds."""
        return read_paths(self.folder, self.manifest, self.prepared.model)

    def as_json(self) -> dict[str, Any]:
        """Returns what `hawkesctl forecast --json` prints."""
        return {
            **self.manifest,
            "fit": fit_report(self.ranking, with_forecast=False),
            "posterior": self.prepared.posterior.as_json(),
        }


def write_forecast(
    ranking: Ranking,
    prepared: PreparedForecast,
    source: RawConfig,
    options: RunOptions,
    pool: Workers,
    watcher: Watcher,
) -> Forecast:
    """Simulates a forecast into a run folder, whole or not at all.

    Args:
        ranking: The fits.
        prepared: The forecast from the best of them.
        source: The settings as the user gave them, by which an error in one is located. Its name
            is that of a new folder.
        options: The folder, and whether to replace an earlier job in it.
        pool: The threads or the cluster that draw the paths.
        watcher: Where progress is reported.
    """
    config = source.with_run(RunConfig(prepared.model, prepared.settings, swept={}))
    complete = partial(_complete, ranking, prepared, watcher)
    folder, manifest = execute_whole(config, options, pool, watcher, complete)
    return Forecast(ranking, prepared, folder, manifest)


def _complete(
    ranking: Ranking,
    prepared: PreparedForecast,
    watcher: Watcher,
    folder: Path,
    manifest: RunManifest,
) -> None:
    """Adds what makes a run a forecast to its files and to its manifest."""
    from hawkesctl.plots.forecast_report import forecast_figure  # slow to import

    _add_warnings(manifest["summary"], ranking, prepared)
    report = fit_report(ranking, with_forecast=False)
    (folder / FIT_JSON).write_text(to_json(report) + "\n", encoding="utf-8")
    draws = prepared.posterior.draws
    if draws:
        write_columns(folder / DRAWS_CSV, text_cells(draws).tolist(), [list(draws.values())])

    watcher.progress("Drawing the plot", prepared.settings.paths, prepared.settings.paths)
    paths = read_paths(folder, manifest, prepared.model)
    manifest["forecast"] = _facts(ranking, paths)
    forecast_figure(paths, manifest).savefig(folder / PLOT, metadata=PLOT_METADATA)


def _add_warnings(summary: RunSummary, ranking: Ranking, prepared: PreparedForecast) -> None:
    """Puts the warnings of the fit and of the forecast before those of the run."""
    of_fit = [*posterior_warnings(ranking.best.fit), *ranking.warnings]
    warnings = [RunWarning("fit", text) for text in of_fit if text not in summary["warnings"]]
    warnings += [RunWarning("forecast", text) for text in prepared.warnings]
    summary["warnings"][:0] = [warning.message for warning in warnings]
    summary["warning_kinds"][:0] = [{"kind": warning.kind, "array": None} for warning in warnings]


def _facts(ranking: Ranking, paths: Paths) -> ForecastFacts:
    name, fit, _ = ranking.best
    facts: ForecastFacts = {
        "model": name,
        "events": fit.events,
        "rejected": fit.check.rejected,
        "verdict": fit.check.verdict,
    }
    if continuation_of(fit).now is None:  # The forecast is of a new record, and so has no past.
        records = range(fit.check.records)[-_MOST_EARLIER_RECORDS:]
        counts = [fit.check.counts_so_far(record, grid_of(paths)) for record in records]
        facts["earlier_records"] = np.stack(counts).tolist()
    return facts
