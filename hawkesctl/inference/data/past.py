"""Observed events as the history of a model: those before time 0, or all of them from T on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Mask
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.model.history import History
from hawkesctl.model.model import Model, type_names


class Past(NamedTuple):
    """What has happened by some moment, for a model that starts then.

    Attributes:
        history: The events, with that moment as their time 0.
        older_events: Those that were too many for a history, with their times as observed.
        notes: What a user should know of how it was made.
    """

    history: History
    older_events: EventRecords | None = None
    notes: Sequence[str] = ()


def past_at_start(model: Model, records: EventRecords) -> Past:
    """Returns the history for a model that was fitted to `records`, which include its own.

    It has the events before the window if every record has the same ones.
    """
    early = records.take(~records.counted & (records.series.times <= 0))
    if not len(early) or model.start == "stationary":
        return Past(model.history)
    if not _all_records_alike(early):
        note = "The records' own histories differ, so the fitted model leaves them out."
        return Past(model.history, notes=[note])
    record = early.record_range(0, 1)
    is_recent = _within_history_limit(record)
    notes = []
    if not is_recent.all():
        notes.append(
            f"The fitted model keeps the latest {is_recent.sum():,} events of its history."
        )
    return Past(_as_history(model, record.take(is_recent), now=0.0), notes=notes)


def past_at_end(model: Model, records: EventRecords) -> Past:
    """Returns the last of `records`, which include the model's history, as seen from T."""
    record_count = records.record_count
    record = records.record_range(record_count - 1, record_count)
    notes = []
    if record_count > 1:
        notes.append(f"The forecast carries on the last of the {record_count:,} records.")
    is_recent = _within_history_limit(record)
    older_events = None
    if not is_recent.all():
        older_events = record.take(~is_recent)
        notes.append(
            f"The forecast's history has the latest {is_recent.sum():,} events. What the older "
            "ones still add to the intensity is part of its g0."
        )
    return Past(_as_history(model, record.take(is_recent), now=model.T), older_events, notes)


def _all_records_alike(records: EventRecords) -> bool:
    """Returns whether every record has the same times, types and marks."""
    sizes = np.diff(records.series.offsets)
    if (sizes != sizes[0]).any():
        return False
    columns: list[np.ndarray] = [records.series.times, records.types]
    if records.marks is not None:
        columns.append(np.nan_to_num(records.marks))
    for column in columns:
        by_record = column.reshape(records.record_count, -1)
        if (by_record != by_record[0]).any():
            return False
    return True


def _within_history_limit(record: EventRecords) -> Mask:
    """Returns which events are among as many of the latest as a history may have."""
    return np.arange(len(record)) >= len(record) - limits.HISTORY_EVENTS


def _as_history(model: Model, record: EventRecords, now: float) -> History:
    types = None
    if isinstance(model.g0, tuple):
        types = np.array(type_names(model), dtype=object)[record.types]
    marks = record.marks
    if marks is not None and not np.isfinite(marks).all():  # the config's history had none
        marks = None
    return History.of(record.series.times - now, types, marks)
