"""Prepares a user's events for a model: decides which of them count, and sorts them.

docs/fitting.md lists the rules, under "Which events count". Each rule that applies adds a note.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask, offsets_of
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.errors import InputError, refusal
from hawkesctl.inference.data.alignment import origin_precision
from hawkesctl.inference.data.jitter import describe_jitter, jitter_times, require_valid_jitter
from hawkesctl.inference.data.memory import require_memory
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.window import Window, is_skipped
from hawkesctl.inference.wording import list_names
from hawkesctl.model.mark_law import Continuous
from hawkesctl.model.model import Model, baselines_of, mark_laws, type_names
from hawkesctl.readers.events import Events, Labels

# The memory that a check needs at its peak, in bytes for each event: for bare times, and what is
# added by jitter, and by any of types, marks, records and a history.
_BYTES_FOR_TIMES = 75
_BYTES_FOR_JITTER = 12
_BYTES_FOR_LABELS = 30

# A time within this relative distance of one in the model's history is the same event.
_SAME_TIME_TOLERANCE = 1e-12
# Moving time 0 leaves an error of a few roundings, relative to the length of the move.
_MOVE_ROUNDING = 1e-15


class EventFilter(NamedTuple):
    """Which of a user's events a model can describe.

    Attributes:
        types: Each event's index among the model's types. It is −1 for a type that the model lacks.
        kept: Whether the model has the event's type, and its law allows the event's mark.
        notes: What is left out or ignored.
    """

    types: Integers
    kept: Mask
    notes: list[str]


def prepare_records(
    model: Model,
    events: Events,
    *,
    jitter: float | None = None,
    seed: int = 0,
    is_simulated: bool = False,
) -> EventRecords:
    """Returns the events as the model sees them. The model's own history is not among them.

    Args:
        model: Gives the window, the types, the laws of marks, the history and the start. Of its
            curves, it matters only whether every baseline is 0.
        events: The user's events, in any order.
        jitter: The step to which the times were rounded, if they are to be spread over it.
        seed: The random seed for the jitter.
        is_simulated: Whether the events are the paths of a run.
    """
    require_memory(_bytes_per_event(model, events, jitter) * len(events))
    types, kept, notes = _filter_for_model(model, events)
    record_codes = None if events.record_labels is None else events.record_labels.codes
    if not _is_sorted_within_records(events.times, record_codes):
        notes.append("The events were out of order, and were sorted.")
    window = Window.of(events.observation, model.T, events.record_count)
    record_ends = window.record_ends
    if len(record_ends) > 1:
        record_ends = record_ends[record_codes]
    kept &= ~_outside_window(model, events.times, record_ends, kept, notes)

    counted = events.times >= 0
    if events.seeds is not None:
        counted &= ~events.seeds

    # `chosen` picks the events from the user's arrays. A slice avoids copies where all are kept.
    positions: Integers = np.flatnonzero(kept)
    chosen: Integers | slice = slice(None) if len(positions) == len(events) else positions
    times = events.times[chosen]
    if record_codes is not None:
        record_codes = record_codes[chosen]

    if jitter is not None:
        require_valid_jitter(jitter, model.T, seed)
        times = times.copy()
        is_moved = counted[chosen]
        ends = np.broadcast_to(record_ends, len(events))[chosen][is_moved]
        are_dates = events.observation.day_length is not None
        times[is_moved] = jitter_times(times[is_moved], jitter, ends, seed, forward=are_dates)
        notes.append(describe_jitter(jitter, seed, forward=are_dates))

    # Whether an event is skipped goes by its time after any jitter, as the window's integral does.
    if len(events.observation.skipped):
        skipped = counted[chosen] & is_skipped(events.observation, times, record_codes)
        counted[positions[skipped]] = False
        if skipped.any():
            notes.append(f"Events that are skipped, and only excite later ones: {skipped.sum():,}.")

    if not _is_sorted(times, record_codes):
        order = _sorting_order(times, record_codes)
        times = times[order]
        positions = positions[order]
        chosen = positions

    series = RecordTimes(times, _record_offsets(events.record_labels, kept))
    counted = counted[chosen]
    has_no_immigrants = all(curve.mass == 0 for curve in baselines_of(model))
    if has_no_immigrants and not model.history:
        counted = _without_first_events(series, counted, notes)

    marks = None
    if model.marks is not None and events.marks is not None:
        marks = events.marks[chosen]
    types = types[chosen]
    return EventRecords(
        series=series,
        window=window,
        types=types,
        marks=marks,
        counted=counted,
        input_positions=positions,
        notes=(*events.notes, *notes),
        warnings=(*events.warnings, *_large_mark_warnings(model, types, marks)),
        observation=events.observation,
        record_names=None if events.record_labels is None else events.record_labels.names,
        jitter=jitter,
        is_simulated=is_simulated,
    )


def require_counted_events(records: EventRecords, verb: str) -> None:
    """Raises an InputError if no event counts. `verb` says what was to be done with them."""
    if records.counted.any():
        return
    if records.is_simulated:
        cure = "Simulate more paths."
    else:
        cure = "Check T, the times' unit and origin, and any skipped stretches."
    raise InputError(
        f"there are no events to {verb} between 0 and T = {records.window.end:g}. "
        f"{' '.join(records.notes)}\n{cure}"
    )


def filter_events(
    events: Events, names: Sequence[str] | None, least_marks: Sequence[float]
) -> EventFilter:
    """Finds the events that a model with these types and these limits on marks can describe.

    Args:
        events: The user's events.
        names: The model's types, or None for a model without types.
        least_marks: For each type, the mark below which events are left out. It is empty for a
            model without marks.
    """
    types, kept, notes = filter_by_type(events.type_labels, names, np.broadcast_to(1, len(events)))
    if events.marks is None:
        return EventFilter(types, kept, notes)
    if not least_marks:
        notes.append("The model has no marks, so those of the events are not used.")
        return EventFilter(types, kept, notes)
    too_small = kept & (events.marks < np.array(least_marks)[types])
    if too_small.any():
        notes.append(f"Events whose mark is below the law's min are left out: {too_small.sum():,}.")
    return EventFilter(types, kept & ~too_small, notes)


def filter_by_type(
    labels: Labels | None, names: Sequence[str] | None, sizes: Integers
) -> EventFilter:
    """Matches the types of some events, or of some columns of counts, to a model's.

    Args:
        labels: Their types, if they have any.
        names: The model's types, or None for a model without types.
        sizes: The number of events that each stands for.
    """
    if names is None or labels is None:
        if names is not None and len(names) > 1:
            raise InputError(
                f"the model has {len(names)} types, and the events have none.\n"
                "Name their column with --type-column, or give hk.Events(times, types)."
            )
        notes = []
        if labels is not None and len(labels.names) > 1:
            notes.append(
                f"The model has one type, so the events' {len(labels.names):,} types are pooled."
            )
        return EventFilter(np.zeros(len(sizes), np.int16), np.ones(len(sizes), bool), notes)

    types = labels.places_in(names).astype(np.int16)
    kept = types >= 0
    if kept.all():
        return EventFilter(types, kept, [])
    unknown_names = list_names(labels.names[np.unique(labels.codes[~kept])])
    if not kept.any():
        raise refusal(
            "types",
            f"the events have the types {unknown_names}, and the model has {list_names(names)}.\n"
            "List the events' names under types, in the order of g0.",
        )
    left_out = sizes[~kept].sum()
    note = f"Events of types that the model lacks ({unknown_names}) are left out: {left_out:,}."
    return EventFilter(types, kept, [note])


def _filter_for_model(model: Model, events: Events) -> EventFilter:
    laws = mark_laws(model)
    if events.marks is None and any(law.impact for law in laws):
        raise InputError(
            "the model's marks have an impact, and the events have no marks.\n"
            "Name their column with --mark-column, or give hk.Events(times, marks=marks)."
        )
    least_marks = [law.support()[0] if isinstance(law, Continuous) else -np.inf for law in laws]
    names = type_names(model) if isinstance(model.g0, tuple) else None
    return filter_events(events, names, least_marks)


def _bytes_per_event(model: Model, events: Events, jitter: float | None) -> int:
    size = _BYTES_FOR_TIMES
    if jitter is not None:
        size += _BYTES_FOR_JITTER
    columns = events.type_labels, events.record_labels, events.marks
    if model.history or any(column is not None for column in columns):
        size += _BYTES_FOR_LABELS
    return size


def _is_sorted(times: Floats, record_codes: Integers | None) -> bool:
    """Returns whether the events come record by record, and in order of time within each."""
    in_order = times[1:] >= times[:-1]
    if record_codes is not None:
        same_record = record_codes[1:] == record_codes[:-1]
        in_order = np.where(same_record, in_order, record_codes[1:] > record_codes[:-1])
    return bool(in_order.all())


def _is_sorted_within_records(times: Floats, record_codes: Integers | None) -> bool:
    """Returns whether each record's events are in order of time. The records may interleave."""
    if _is_sorted(times, record_codes):
        return True
    if record_codes is None:
        return False
    by_record = np.argsort(record_codes, kind="stable")
    return _is_sorted(times[by_record], record_codes[by_record])


def _sorting_order(times: Floats, record_codes: Integers | None) -> Integers:
    if record_codes is None:
        return np.argsort(times, kind="stable")
    return np.lexsort((times, record_codes))


def _record_offsets(record_labels: Labels | None, kept: Mask) -> Integers:
    """Returns where each record starts among the kept events, once they are sorted."""
    if record_labels is None:
        return offsets_of(np.array([np.count_nonzero(kept)]))
    return offsets_of(np.bincount(record_labels.codes[kept], minlength=len(record_labels.names)))


def _outside_window(
    model: Model, times: Floats, record_ends: Floats, kept: Mask, notes: list[str]
) -> Mask:
    """Returns which events to leave out because of their time, and adds notes on the kept ones."""
    in_history = _is_in_history(times, model)
    too_early = (times < 0) & ~in_history
    too_late = times > model.T
    after_own_end = (times > record_ends) & ~too_late
    left_out = in_history | too_late | after_own_end
    if model.start == "stationary":
        left_out |= too_early
        fate_of_early = "are left out, as a stationary start has its own past"
    else:
        fate_of_early = "are used as history"

    groups = (
        (in_history, "at or before time 0 are in the model's history already, and count once"),
        (too_early, f"before time 0 {fate_of_early}"),
        (too_late, f"after T = {model.T:g} are left out"),
        (after_own_end, "after their record's end are left out"),
    )
    for members, description in groups:
        count = np.count_nonzero(members & kept)
        if count:
            notes.append(f"Events {description}: {count:,}.")
    return left_out


def _is_in_history(times: Floats, model: Model) -> Mask:
    """Returns which times the model's history has already, as when both come from one file.

    Times that were counted from a clock's origin share its error, so the history's last event may
    turn up just after time 0.
    """
    history = model.history
    origin_error = origin_precision(model.clock)
    if origin_error > 0:  # They were also moved there, from an origin as early as the first.
        origin_error += _MOVE_ROUNDING * -times.min(initial=0.0)
    is_past = times <= origin_error
    past_times = times[is_past]
    tolerance = origin_error + _SAME_TIME_TOLERANCE * np.abs(past_times)
    history_times = np.append(history.times, np.inf)
    next_in_history = history_times[np.searchsorted(history_times, past_times - tolerance)]
    is_known = next_in_history <= past_times + tolerance
    if history.bins is not None:
        latest = past_times + tolerance
        is_known |= (latest >= history.bins.start) & (latest < history.bins.until)
    in_history = np.zeros(len(times), bool)
    in_history[is_past] = is_known
    return in_history


def _without_first_events(series: RecordTimes, counted: Mask, notes: list[str]) -> Mask:
    """Returns `counted` without each record's first event and those that tie with it.

    With no baseline and no history, the intensity is 0 there, so nothing could explain them.
    """
    sizes = np.diff(series.offsets)
    has_events = sizes > 0
    first_times = series.times[series.offsets[:-1][has_events]]
    is_first = counted & (series.times == np.repeat(first_times, sizes[has_events]))
    if is_first.any():
        notes.append(
            "As g0 is 0, the first event of a record is what starts the others, and is used as "
            f"history: {is_first.sum():,} of the events."
        )
    return counted & ~is_first


def _large_mark_warnings(model: Model, types: Integers, marks: Floats | None) -> list[str]:
    if marks is None:
        return []
    largest_marks = np.array([law.support()[1] for law in mark_laws(model)])
    count = np.count_nonzero(marks > largest_marks[types])
    if not count:
        return []
    return [
        f"{count:,} of the marks are above their law's max, so the model could not simulate them. "
        "They act with their full impact here."
    ]
