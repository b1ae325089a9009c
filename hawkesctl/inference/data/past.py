"""Observed data as the history of a model: the part before time 0, or all of it from its end on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats, Mask
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import bin_numbers
from hawkesctl.model.history import History
from hawkesctl.model.model import Model, type_names
from hawkesctl.model.past_counts import PastCounts

_HISTORIES_DIFFER = "The records' own histories differ, so the fitted model leaves them out."


class Past(NamedTuple):
    """What has happened by some moment, for a model that starts then.

    Attributes:
        history: The events, with that moment as their time 0.
        older_events: Those that were too many for a history, with their times as observed.
        notes: What a user should know of how it was made.
        now: That moment, on the clock of the record. None stands for T.
        date: Its date, if the clock of the record cannot tell it.
        is_new_record: Whether what follows is a record of its own, which inherits nothing from
            those that were observed.
    """

    history: History
    older_events: EventRecords | None = None
    notes: Sequence[str] = ()
    now: float | None = None
    date: datetime | None = None
    is_new_record: bool = False


def past_at_start(model: Model, records: EventRecords) -> Past:
    """Returns the history for a model that was fitted to `records`, which include its own.

    It has the events before the window if every record has the same ones.
    """
    early = records.take(~records.counted & (records.series.times <= 0))
    if not len(early) or model.start == "stationary":
        return Past(model.history)
    if not _all_records_alike(early):
        return Past(model.history, notes=[_HISTORIES_DIFFER])
    record = early.record_range(0, 1)
    is_recent = _within_history_limit(record)
    notes = []
    if not is_recent.all():
        notes.append(
            f"The fitted model keeps the latest {is_recent.sum():,} events of its history."
        )
    return Past(_as_history(model, record.take(is_recent), now=0.0), notes=notes)


def past_at_end(model: Model, records: EventRecords) -> Past:
    """Returns the last of `records`, which include the model's history, as seen from its end."""
    past = _end_of_last_record(model, records)
    if past.now is None:
        return past
    record = records.record_range(records.record_count - 1, records.record_count)
    notes = list(past.notes)
    is_recent = _within_history_limit(record)
    older_events = None
    if not is_recent.all():
        older_events = record.take(~is_recent)
        notes.append(
            f"The forecast's history has the latest {is_recent.sum():,} events. What the older "
            "ones still add to the intensity is part of its g0."
        )
    history = _as_history(model, record.take(is_recent), past.now)
    return past._replace(history=history, older_events=older_events, notes=notes)


def counts_before_start(model: Model, records: CountRecords) -> Past:
    """Returns the history for a model that was fitted to counts.

    It has the bins before time 0, if every record has the same ones.
    """
    early = records.counts[:, :, : -records.first_bins[0]]
    if not early.any():
        return Past(model.history)
    if (early != early[:, :1]).any():
        return Past(model.history, notes=[_HISTORIES_DIFFER])
    notes: list[str] = []
    history = _history_of_counts(model.history, early[:, 0], records.width, 0.0, notes)
    return Past(history, notes=notes)


def counts_at_end(model: Model, records: CountRecords, config_history: History) -> Past:
    """Returns the last record of counts, after the config's history, as seen from its last bin."""
    past = _end_of_last_record(model, records)
    if past.now is None:
        return past
    bin_count = bin_numbers(past.now, records.width) - records.first_bins[0]
    counts = records.counts[:, -1, :bin_count]
    notes = list(past.notes)
    history = _history_of_counts(config_history, counts, records.width, past.now, notes)
    return past._replace(history=history, notes=notes)


def _end_of_last_record(model: Model, records: EventRecords | CountRecords) -> Past:
    """Returns when a forecast starts, with no more than the model's own history.

    `now` is None only if the forecast carries on no record.
    """
    observation = records.observation
    if observation.are_opening_hours:
        note = "The forecast is of the next day's hours, and its time 0 is the opening."
        return Past(
            model.history, notes=[note], date=observation.forecast_origin, is_new_record=True
        )

    notes = []
    if records.record_count > 1:
        notes.append(f"The forecast carries on the last of the {records.record_count:,} records.")
    now = float(records.window.record_ends[-1])
    if records.window.starts[-1, -1] == now and len(observation.skipped):
        notes.append(
            "The record ends in a skipped stretch. Events that were missed there cannot excite "
            "the forecast, which may therefore start too low."
        )
    is_default_end = observation.default_end is not None and math.isclose(
        now, observation.default_end
    )
    date = observation.forecast_origin if is_default_end else None
    return Past(model.history, notes=notes, now=now, date=date)


def _history_of_counts(
    earlier: History, counts: Floats, width: float, now: float, notes: list[str]
) -> History:
    """Returns counts of shape (types, bins) that end at `now`, after an earlier history."""
    if earlier.bins is not None:
        counts = _with_earlier_bins(earlier.bins, counts, width, now)
    counts = counts[:, np.argmax(counts.any(axis=0)) :]
    most_bins = limits.HISTORY_COUNTS // len(counts)
    if counts.shape[1] > most_bins:
        counts = counts[:, -most_bins:]
        notes.append(f"The history keeps the latest {most_bins:,} bins, and leaves out the others.")
    bins = PastCounts(counts.T.astype(np.int64), width) if counts.any() else None
    return History.of(earlier.times - now, earlier.types, earlier.marks, bins)


def _with_earlier_bins(earlier: PastCounts, counts: Floats, width: float, now: float) -> Floats:
    """Adds counts that may have other bins, by sharing them out among these in whole numbers."""
    bin_count = max(-int(bin_numbers(earlier.start - now, width)), counts.shape[1])
    edges = now - width * np.arange(bin_count, -1, -1)
    joined = np.pad(counts, ((0, 0), (bin_count - counts.shape[1], 0)))
    for of_type, earlier_counts in zip(joined, earlier.counts.T, strict=True):
        so_far = np.interp(edges, earlier.edges, np.append(0, np.cumsum(earlier_counts)))
        of_type += np.diff(np.round(so_far))
    return joined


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
    bins = model.history.bins
    if bins is not None:
        bins = replace(bins, until=bins.until - now)
    return History.of(record.series.times - now, types, marks, bins)
