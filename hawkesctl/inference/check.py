"""`hk.check`, which tests a model against events or counts."""

import warnings
from dataclasses import replace

import numpy as np

from hawkesctl.engine.paths import Paths
from hawkesctl.errors import AccuracyWarning, InputError
from hawkesctl.inference.data.alignment import on_clock
from hawkesctl.inference.data.binning import count_events, prepare_counts, width_for_counts
from hawkesctl.inference.data.inputs import Data, as_events_or_counts
from hawkesctl.inference.data.prepare import prepare_records
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import BinChoice, Rounding, choose_rounding
from hawkesctl.inference.diagnostics.count_result import CountCheckResult
from hawkesctl.inference.diagnostics.count_test import count_test
from hawkesctl.inference.diagnostics.result import CheckResult
from hawkesctl.inference.diagnostics.time_change import time_change_test
from hawkesctl.inference.progress import Progress
from hawkesctl.model.model import Model, mark_laws
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events

# Of a run, only enough paths for this many events are tested. More would only cost memory.
MOST_SIMULATED_EVENTS_CHECKED = 5_000_000


def check(
    model: Model,
    times: Data,
    *,
    jitter: float | None = None,
    bin: BinChoice = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> CheckResult | CountCheckResult:
    """Tests whether events or counts on [0, T] could have come from the model.

    Args:
        model: The model to test.
        times: An array of event times, an `Events`, a `Counts`, or simulated `Paths` that have
            events. What is before time 0 serves as history, and what is after T is left out.
        jitter: If the times were rounded, the rounding step. Each is then moved at random by up
            to half of it, or a date spread over that much after its midnight.
        bin: A width. The events are counted in such bins, and the counts are tested. By default
            that is done only for dates without a time of day, and "none" prevents it.
        seed: The random seed for the jitter, and for the test of counts.
        progress: Called as `progress(doing, done, total)` while the work goes on.

    Returns:
        The log-likelihood, the p-values of the tests, and a verdict.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"model: must be a Model, not a {type(model).__name__}. "
            "Build one with hawkesctl.Model(kernel=..., g0=..., T=...)."
        )
    if isinstance(times, Paths) and times.draw is not None and model is times.model:
        raise InputError(
            "draws: the paths come from a model for each row, and not from the run's own model.\n"
            "Simulate one row's model without draws, and check that run."
        )
    seed = seed or 0
    data = as_events_or_counts(times, MOST_SIMULATED_EVENTS_CHECKED)
    data = on_clock(data, model.clock, model.T)
    result: CheckResult | CountCheckResult
    if isinstance(data, Counts):
        width = width_for_counts(data, jitter, bin)
        result = count_test(model, prepare_counts(model, data, width), seed)
    else:
        has_impact = any(law.impact for law in mark_laws(model))
        rounding = choose_rounding(data, jitter, bin, has_impact=has_impact)
        if isinstance(times, Paths):
            records = _prepare_paths(model, times, data, jitter)
        else:
            records = _prepare_events(model, rounding.noted_in(data), rounding, seed)
        if rounding.bin_width is None:
            result = time_change_test(model, records, progress)
        else:
            result = count_test(model, count_events(model, records, rounding.bin_width), seed)

    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def _prepare_events(model: Model, events: Events, rounding: Rounding, seed: int) -> EventRecords:
    records = prepare_records(model, events, jitter=rounding.jitter, seed=seed)
    if records.record_count > 1 and rounding.bin_width is None:
        return _note_joining(records, f"{records.record_count:,} records")
    return records


def _prepare_paths(
    model: Model, paths: Paths, events: Events, jitter: float | None
) -> EventRecords:
    """Prepares `events`, which were taken from `paths`, for a model that may not be the run's."""
    if jitter is not None:
        raise InputError("jitter: simulated events are not rounded. Leave it out.")
    if paths.model.T != model.T:
        raise InputError(f"T: the paths end at {paths.model.T:g}, so the model must too.")
    labels = events.type_labels
    if labels is not None and model.types is None:
        # A model that names no types knows them by their indices.
        events.type_labels = labels._replace(names=np.arange(len(labels.names)))
    records = prepare_records(model, events, is_simulated=True)
    path_count = len(paths.N_T)
    if path_count > 1:
        records = _note_joining(records, f"{records.record_count:,} of the {path_count:,} paths")
    return records


def _note_joining(records: EventRecords, subject: str) -> EventRecords:
    note = f"{subject} were joined end to end in transformed time."
    return replace(records, notes=(*records.notes, note))
