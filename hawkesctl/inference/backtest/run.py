"""`hk.backtest`, which refits at several cuts of a record and compares each forecast with it."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from hawkesctl.engine.paths import Paths
from hawkesctl.engine.workers import Workers, open_workers
from hawkesctl.errors import AccuracyWarning, InputError
from hawkesctl.inference.backtest import messages
from hawkesctl.inference.backtest.cuts import (
    CutChoice,
    as_count_or_times,
    independent_windows,
)
from hawkesctl.inference.backtest.models import Models
from hawkesctl.inference.backtest.one_cut import Outcome, Place, compare_at_cut
from hawkesctl.inference.backtest.result import Backtest
from hawkesctl.inference.backtest.splits import Splitter, splitter_for
from hawkesctl.inference.backtest.verdict import verdict_of
from hawkesctl.inference.data.alignment import on_clock
from hawkesctl.inference.data.inputs import Data, as_events_or_counts
from hawkesctl.inference.data.rounding import BinChoice
from hawkesctl.inference.fit import keys_of_run
from hawkesctl.inference.forecast import validate_ahead
from hawkesctl.inference.progress import PROGRESS_STEPS, Progress
from hawkesctl.inference.selection import ModelSelection, Ranking

ConfigName = str | os.PathLike[str]


def backtest(
    events: Data,
    ahead: float,
    *,
    cuts: CutChoice = None,
    configs: ConfigName | Sequence[ConfigName] | ModelSelection | None = None,
    jitter: float | None = None,
    bin: BinChoice = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Backtest:
    """Forecasts from several cuts of a record, each from the data up to there alone, and compares.

    Args:
        events: What `fit` takes: one record, or days of opening hours.
        ahead: How far each forecast reaches, in the model's unit of time.
        cuts: The number of cuts, which are evenly spaced over the later half of the record, or a
            list of their times. The default is as many as leave the windows apart, up to 20.
        configs: Kernels' types, bundled names or files, of which the best at each cut forecasts.
            An empty list stands for the usual kernels. By default `keys` describe the one model.
        jitter: As for `fit`.
        bin: As for `fit`.
        threads: As for `simulate`.
        scheduler: As for `simulate`.
        progress: Called as `progress(doing, done, total)` while the work goes on.
        **keys: The keys of a model as `fit` takes them, where `T` is the end of the record. Also
            `seed` (0 by default), `paths` (2,000 for each cut), `quantiles`, `max_events` and
            `method`. They replace the same keys of any configs.

    Returns:
        Each cut's forecast beside what happened, the coverage, the scores and a verdict.

    Raises:
        InputError: If an argument is not valid, or no cut can be tested.

    Warns:
        AccuracyWarning: For each of the result's `warnings`.
    """
    horizon = validate_ahead(ahead)
    choice = as_count_or_times(cuts)
    if isinstance(events, Paths):
        keys = keys_of_run(events, fits_marks=keys.get("marks") is not None) | keys
    models = Models(_selection_of(configs), keys, jitter, bin)
    data = on_clock(as_events_or_counts(events), models.clock, models.end)
    splitter = splitter_for(data, horizon, models.end, models.clock, jitter, bin)
    splitter.place(choice)

    with open_workers(threads, scheduler) as workers, warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # Each fit would repeat the same ones.
        result = _test_all_cuts(splitter, models, workers, progress)
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def _selection_of(
    configs: ConfigName | Sequence[ConfigName] | ModelSelection | None,
) -> ModelSelection | None:
    if configs is None or isinstance(configs, ModelSelection):
        return configs
    names = configs if isinstance(configs, list | tuple) else [configs]
    for name in names:
        if not isinstance(name, str | os.PathLike):
            raise InputError(
                f"configs: cannot use {name!r:.60}.\n"
                'List kernels\' types, bundled names or files, as in ["exponential", "power-law"].'
            )
    return ModelSelection([str(name) for name in names])


def _test_all_cuts(
    splitter: Splitter, models: Models, workers: Workers, progress: Progress | None
) -> Backtest:
    outcomes: list[Outcome] = []
    unwatched: list[Place] = []
    refusals: list[messages.Refusal] = []
    last_ranking: Ranking | None = None
    for index, time in enumerate(splitter.times.tolist()):
        report = partial(_report, progress, index, len(splitter.times))
        report("Fitting", 0, 1)
        place = Place(time, splitter.date_at(time), splitter.ahead)
        split = splitter.split(time)
        if split.held_out is None:
            unwatched.append(place)
            continue
        try:
            ranking = models.fit(split.past, split.keys)
            outcomes.append(compare_at_cut(ranking, split, place, models, workers, report))
        except InputError as error:
            refusals.append(messages.Refusal(place, error))
        else:
            last_ranking = ranking
    if last_ranking is None:
        raise _no_cut_error(splitter, models, refusals)

    tested = tuple(outcome.cut for outcome in outcomes)
    independent = float(len(tested))
    if not splitter.data.observation.are_opening_hours:
        independent = independent_windows([cut.cut for cut in tested], splitter.ahead)
    data_notes, data_warnings = messages.data_messages(splitter, models, last_ranking.best.fit)
    notes = [
        *data_notes,
        *splitter.notes,
        *last_ranking.notes,
        *messages.notes_on_cuts(outcomes, unwatched, refusals, independent),
    ]
    all_warnings = [*data_warnings, *last_ranking.warnings, *messages.warnings_on_forecasts(tested)]
    return Backtest(
        cuts=tested,
        ahead=splitter.ahead,
        seed=models.seed,
        independent_cuts=independent,
        verdict=verdict_of([cut.rank for cut in tested], independent),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(all_warnings)),
        clock=splitter.clock,
    )


def _report(
    progress: Progress | None, index: int, cut_count: int, doing: str, done: int, total: int
) -> None:
    """Reports the progress within one cut as part of that of all cuts."""
    if progress is not None:
        share = (index + done / total) / cut_count
        doing = f"Cut {index + 1:,} of {cut_count:,}: {doing.lower()}"
        progress(doing, int(share * PROGRESS_STEPS), PROGRESS_STEPS)


def _no_cut_error(
    splitter: Splitter, models: Models, refusals: Sequence[messages.Refusal]
) -> InputError:
    """Returns the error for a backtest without a cut. If no fit works at all, it is the fit's."""
    if not refusals:
        return InputError(
            "no cut can be tested, as part of every window was not watched.\nGive a shorter "
            "--ahead or more --cuts, so that some windows lie between the skipped stretches."
        )
    try:
        models.fit(splitter.data, {})
    except InputError as error:
        return error
    place, last_error = refusals[-1]
    return InputError(
        f"no cut can be tested. At the last, {messages.name_places([place])}: {last_error}\n"
        "A shorter --ahead leaves more of the record before that cut."
    )
