"""`hk.check`, which tests a model against events."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hawkesctl.engine.paths import Paths
from hawkesctl.errors import AccuracyWarning, InputError
from hawkesctl.inference.data.inputs import as_events
from hawkesctl.inference.data.prepare import prepare_records
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.result import CheckResult
from hawkesctl.inference.diagnostics.time_change import time_change_test
from hawkesctl.inference.progress import Progress
from hawkesctl.model.model import Model
from hawkesctl.readers.events import Events

# Of a run, only enough paths for this many events are tested. More would only cost memory.
MOST_SIMULATED_EVENTS_CHECKED = 5_000_000


def check(
    model: Model,
    times: ArrayLike | Events | Paths,
    *,
    jitter: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> CheckResult:
    """Tests whether events on [0, T] could have come from the model.

    Args:
        model: The model to test.
        times: An array of event times, an `Events`, or simulated `Paths` that have events. Times
            before 0 serve as history, and times after T are left out.
        jitter: If the times were rounded, the rounding step. Each is then moved at random by up
            to half of it.
        seed: The random seed for the jitter.
        progress: Called as `progress(doing, done, total)` while the work goes on.

    Returns:
        The log-likelihood, the p-values of the time-change test, and a verdict.
    """
    if not isinstance(model, Model):
        raise InputError(
            f"model: must be a Model, not a {type(model).__name__}. "
            "Build one with hawkesctl.Model(kernel=..., g0=..., T=...)."
        )
    events = as_events(times, MOST_SIMULATED_EVENTS_CHECKED)
    if isinstance(times, Paths):
        records = _prepare_paths(model, times, events, jitter)
    else:
        records = prepare_records(model, events, jitter=jitter, seed=seed or 0)
        if records.record_count > 1:
            records = _note_joining(records, f"{records.record_count:,} records")

    result = time_change_test(model, records, progress)
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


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
