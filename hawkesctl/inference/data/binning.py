"""Prepares counts for a model, whether the user gave counts or events that are to be counted."""

from dataclasses import replace

import numpy as np

from hawkesctl.arrays import Floats, Mask
from hawkesctl.errors import InputError
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.memory import require_memory
from hawkesctl.inference.data.prepare import filter_by_type
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import BinChoice, as_bin_width, bin_numbers
from hawkesctl.inference.data.window import Window
from hawkesctl.model.model import Model, baselines_of, mark_laws, type_names
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Labels

# The memory that a check needs at its peak, in bytes for each bin of each type.
_BYTES_PER_BIN = 150

# A width this close to a multiple of another, relatively, is that multiple.
_MULTIPLE_TOLERANCE = 1e-6


def end_of_whole_bins(end: float, width: float, notes: list[str]) -> float:
    """Returns the end of the last bin that is whole by `end`, and notes a partial one after it."""
    _require_few_bins(end / width, width)
    bin_count = int(bin_numbers(end, width))
    if bin_count < 1:
        raise InputError(
            f"bin: {width:g} is longer than the record, which ends at T = {end:g}.\n"
            "Give the width in the model's unit of time."
        )
    if _is_whole(end / width):
        return end
    notes.append(f"The last bin, from {bin_count * width:.10g} to T, is partial and is left out.")
    return bin_count * width


def width_for_counts(counts: Counts, jitter: float | None, bin_choice: BinChoice) -> float:
    """Returns the width of the bins to fit, which is a multiple of that of the counts."""
    if jitter is not None:
        raise InputError("jitter: is for the times of events, and these are counts.\nLeave it out.")
    if bin_choice is None:
        return counts.width
    multiple = as_bin_width(bin_choice) / counts.width
    if round(multiple) < 1 or not _is_whole(multiple):
        raise InputError(
            f"bin: counts in bins of {counts.width:g} can only be joined into a multiple of that.\n"
            "Give such a multiple, or leave it out."
        )
    return round(multiple) * counts.width


def count_events(model: Model, events: EventRecords, width: float) -> CountRecords:
    """Counts events that were prepared for the model, in bins that start at time 0."""
    notes = list(events.notes)
    bin_count = int(bin_numbers(end_of_whole_bins(model.T, width, notes), width))
    numbers = bin_numbers(events.series.times, width)
    first_bin = int(numbers.min(initial=0))
    shape = len(baselines_of(model)), events.record_count, bin_count - first_bin
    _require_few_bins(float(np.prod(shape, dtype=float)), width)

    is_binned = numbers < bin_count
    cells = events.types, events.series.record_numbers(), numbers - first_bin
    indices = np.ravel_multi_index([index[is_binned] for index in cells], shape)
    counts = np.bincount(indices, minlength=np.prod(shape)).reshape(shape).astype(float)

    records = _watching(model, counts, width, first_bin, events.window, notes)
    # The first event of a record may be history, and then so is its whole bin.
    is_history = is_binned & ~events.counted
    records.watched[cells[1][is_history], cells[2][is_history]] = False
    return replace(
        records,
        warnings=events.warnings,
        observation=events.observation,
        record_names=events.record_names,
        events=events,
    )


def prepare_counts(model: Model, counts: Counts, width: float) -> CountRecords:
    """Returns a user's counts as the model sees them, in bins of a multiple of their own width."""
    if any(law.impact for law in mark_laws(model)):
        raise InputError(
            "the model's marks have an impact, which needs the time and the mark of each event.\n"
            "Leave out the impact to use counts."
        )
    notes = list(counts.notes)
    by_type = _of_model_types(model, counts, notes)
    end = end_of_whole_bins(model.T, width, notes)
    history_bins = _usable_history_bins(model, counts, by_type, notes)

    # The user's bins are laid on a grid that starts and ends with one of the wider bins.
    multiple = round(width / counts.width)
    first_bin = -history_bins // multiple
    bin_count = int(bin_numbers(end, width))
    shape = *by_type.shape[:2], (bin_count - first_bin) * multiple
    _require_few_bins(float(np.prod(shape, dtype=float)), counts.width)
    laid = np.zeros(shape)
    zero = -first_bin * multiple
    used = by_type[..., counts.history_bins - history_bins :][..., : history_bins + shape[2] - zero]
    laid[..., zero - history_bins :][..., : used.shape[2]] = used
    _note_bins_past_the_end(counts, by_type, bin_count * multiple, model.T, notes)

    joined = laid.reshape(*shape[:2], -1, multiple).sum(axis=3)
    window = Window.of(counts.observation, model.T, shape[1])
    records = _watching(model, joined, width, first_bin, window, notes)
    return replace(
        records,
        warnings=tuple(counts.warnings),
        observation=counts.observation,
        record_names=counts.record_names,
    )


def require_counted_bins(records: CountRecords, verb: str) -> None:
    """Raises an InputError if no watched bin has events. `verb` says what was to be done."""
    if not records.occupied.any():
        raise InputError(
            f"there are no events to {verb} in the bins between 0 and T = {records.window.end:g}. "
            f"{' '.join(records.notes)}\nCheck T, the origin, and any skipped stretches."
        )


def _is_whole(multiple: float) -> bool:
    return abs(multiple - round(multiple)) <= _MULTIPLE_TOLERANCE


def _require_few_bins(bin_count: float, width: float) -> None:
    try:
        require_memory(_BYTES_PER_BIN * bin_count)
    except InputError:
        raise InputError(
            f"bin: a width of {width:g} makes {bin_count:.3g} bins, which would not fit in memory."
            "\nUse wider bins. Check T too, and that the width is in the model's unit of time."
        ) from None


def _of_model_types(model: Model, counts: Counts, notes: list[str]) -> Floats:
    """Returns the counts of each of the model's types, of shape (types, records, bins)."""
    by_column = np.moveaxis(counts.by_record, 2, 0)
    labels = None
    if counts.type_names is not None:
        labels = Labels(np.arange(len(by_column)), counts.type_names)
    names = type_names(model) if isinstance(model.g0, tuple) else None
    types, kept, type_notes = filter_by_type(labels, names, by_column.sum(axis=(1, 2)))
    notes += type_notes
    by_type = np.zeros((len(baselines_of(model)), *by_column.shape[1:]))
    for column in np.flatnonzero(kept):
        by_type[types[column]] += by_column[column]
    return by_type


def _usable_history_bins(model: Model, counts: Counts, by_type: Floats, notes: list[str]) -> int:
    """Returns how many of the bins before time 0 serve as history, and notes their events."""
    event_count = int(by_type[..., : counts.history_bins].sum())
    if not event_count:
        return 0
    if model.start == "stationary":
        fate = "are left out, as a stationary start has its own past"
    elif model.history:
        fate = "are left out, as the model has its own history"
    else:
        notes.append(f"Events before time 0 are used as history: {event_count:,}.")
        return counts.history_bins
    notes.append(f"Events before time 0 {fate}: {event_count:,}.")
    return 0


def _note_bins_past_the_end(
    counts: Counts, by_type: Floats, bins_used: int, end: float, notes: list[str]
) -> None:
    """Notes counts after the last bin that is used, or bins that are used after the last count."""
    from_zero = by_type[..., counts.history_bins :]
    late_events = int(from_zero[..., bins_used:].sum())
    if late_events:
        notes.append(
            f"Events after the last whole bin by T = {end:g} are left out: {late_events:,}."
        )
    bins_given = from_zero.shape[2]
    if bins_given < bins_used and counts.observation.ends is None:
        last_edge = bins_given * counts.width
        notes.append(
            f"The counts end at {last_edge:.10g}, and the bins from there to T = {end:g} are "
            f"taken as empty. If they were not watched, give T={last_edge:.10g}."
        )


def _watching(
    model: Model, counts: Floats, width: float, first_bin: int, window: Window, notes: list[str]
) -> CountRecords:
    """Returns records in which a bin is watched if it lies wholly within the window."""
    edges = np.empty(window.edges.shape, np.int64)
    edges[:, 0::2] = -bin_numbers(-window.starts, width)
    edges[:, 1::2] = bin_numbers(window.stops, width)
    edges = np.minimum(np.maximum.accumulate(edges, axis=1), edges[:, -1:])
    in_whole_bins = Window(window.end, width * edges.astype(float))

    # A stretch is counted up at its start and down at its stop.
    changes = np.zeros((len(edges), counts.shape[2] + 1), np.int8)
    rows = np.arange(len(edges))[:, None]
    np.add.at(changes, (rows, edges[:, 0::2] - first_bin), 1)
    np.add.at(changes, (rows, edges[:, 1::2] - first_bin), -1)
    is_inside = np.cumsum(changes[:, :-1], axis=1) > 0
    watched = np.broadcast_to(is_inside, counts.shape[1:]).copy()

    is_cut = ~np.isclose(
        in_whole_bins.edges, window.edges, rtol=0, atol=_MULTIPLE_TOLERANCE * width
    )
    if (is_cut & (window.edges < window.end)).any():
        notes.append("Bins that were watched only in part are left out.")
    has_no_immigrants = all(curve.mass == 0 for curve in baselines_of(model))
    if has_no_immigrants and not model.history:
        _unwatch_first_events(counts, watched, notes)
    return CountRecords(counts, width, np.array([first_bin]), watched, in_whole_bins, tuple(notes))


def _unwatch_first_events(counts: Floats, watched: Mask, notes: list[str]) -> None:
    """Makes history of each record's bins up to its first event, which nothing could explain."""
    has_events = counts.any(axis=0)
    is_after_first = np.cumsum(has_events, axis=1) > has_events
    if (watched & has_events & ~is_after_first).any():
        notes.append(
            "As g0 is 0, the first bin with events starts a record, and is used as history."
        )
    watched &= is_after_first
