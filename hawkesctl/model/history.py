"""A model's history: the events at or before time 0, from which a forecast starts.

It is validated in two steps. `as_history` reads it from lists or a file, knowing nothing of the
model. `matched_to` then checks its types and marks against the model's. `past_counts.py` does
both for the events that are known only as counts.
"""

import difflib
import reprlib
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hawkesctl import limits
from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError, refusal
from hawkesctl.fields import as_tuple, real_number
from hawkesctl.model.marks import MarkLaw
from hawkesctl.model.past_counts import (
    COUNT_KEYS,
    PastCounts,
    counts_from_keys,
    counts_from_observed,
    counts_matched_to,
)
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.type_matching import type_indices

# The keys of a history whose events are written out as lists, and not read from a file.
_LIST_KEYS = ("times", "types", "marks")
# The repr of a longer history gives only its size and range, so that a model's repr stays short.
_MOST_TIMES_IN_REPR = 6


class History(tuple[float, ...]):
    """A sorted tuple of the times of past events, which also carries their types and marks.

    Without types, marks and bins, it equals the plain tuple of its times. Its length is the number
    of those times, but it is true if it has either times or bins.

    Attributes:
        types: The name of each event's type, or None.
        marks: Each event's mark, or None.
        bins: Further events, which are known only as counts in bins, or None.
        file: The file that it was read from, until its rows have been matched to the model.
        original_indices: Where each event stood in the user's list before sorting, for messages.
    """

    types: tuple[str, ...] | None = None
    marks: tuple[float, ...] | None = None
    bins: PastCounts | None = None
    file: str | None = None
    original_indices: Integers | None = None

    @classmethod
    def of(
        cls,
        times: Floats,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        bins: PastCounts | None = None,
    ) -> Self:
        """Returns the history of these events, which may be in any order."""
        order = np.argsort(times, kind="stable")
        history = cls(times[order].tolist())
        history.original_indices = order
        history.bins = bins
        if types is not None:
            history.types = tuple(np.asarray(types, dtype=object)[order].tolist())
        if marks is not None:
            history.marks = tuple(np.asarray(marks, dtype=float)[order].tolist())
        return history

    @classmethod
    def of_counts(cls, counts: Integers, width: float, until: float = 0.0) -> Self:
        """Returns the history of valid counts, of shape (bins,) or (bins, types), and no times."""
        return cls.of(np.empty(0), bins=PastCounts(counts, width, until))

    @property
    def event_count(self) -> int:
        """The number of past events, both listed and counted."""
        return len(self) + (0 if self.bins is None else self.bins.total)

    def __bool__(self) -> bool:
        return len(self) > 0 or self.bins is not None

    @cached_property
    def times(self) -> Floats:
        """The times as an array."""
        return np.array(self, dtype=float)

    @cached_property
    def _hash(self) -> int:
        """The hash is kept, since a model is hashed at every look-up in a cache."""
        hash_of_times = tuple.__hash__(self)
        return hash_of_times if self.bins is None else hash((hash_of_times, self.bins))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if tuple.__eq__(self, other) is not True:  # It may also be NotImplemented.
            return False
        attributes = ("types", "marks", "bins")
        return all(getattr(self, name) == getattr(other, name, None) for name in attributes)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        if self.bins is None:
            return self._repr_of_times()
        if len(self) == 0:
            return repr(self.bins)
        return f"{self._repr_of_times()} and {self.bins!r}"

    def _repr_of_times(self) -> str:
        if len(self) <= _MOST_TIMES_IN_REPR:
            return reprlib.repr(tuple(self))
        return f"<{len(self):,} events from {self[0]:g} to {self[-1]:g}>"

    def as_config(self) -> list[float] | dict[str, Any]:
        """Returns the history as a config spells it: a list of times, or a mapping of lists."""
        if self.types is None and self.marks is None and self.bins is None:
            return list(self)
        if self.bins is not None and len(self) == 0:
            return self.bins.as_config()
        columns = {"times": self, "types": self.types, "marks": self.marks}
        config = {key: list(column) for key, column in columns.items() if column is not None}
        return config if self.bins is None else config | self.bins.as_config()


# Reading a history


def as_history(spelling: Any) -> History:
    """Returns the history that a user gave.

    Args:
        spelling: None, a list of times, a mapping of lists, a mapping that names a file, `Counts`,
            or an object with the attribute `times`, such as `Events`.

    Raises:
        ValueError: If it is malformed, too long, or has an event after time 0.
    """
    if isinstance(spelling, History):
        return spelling
    if isinstance(spelling, Counts):
        history = History.of(np.empty(0), bins=counts_from_observed(spelling))
    elif isinstance(spelling, Mapping) and _names_a_file(spelling):
        history = _from_file(spelling)
    elif hasattr(spelling, "times"):
        history = _from_events(spelling)
    elif isinstance(spelling, Mapping):
        history = _from_lists(spelling)
    else:
        times = () if spelling is None else as_tuple(spelling)
        history = History.of(_as_numbers(times, "history"))

    if len(history) > limits.HISTORY_EVENTS:
        raise ValueError(
            f"has {len(history):,} events, past the limit of {limits.HISTORY_EVENTS:,}. "
            "Keep the most recent ones."
        )
    if len(history) > 0 and history[-1] > 0:
        raise ValueError(
            f"has an event at {history[-1]:g}, after time 0. "
            "Subtract the time at which the forecast starts from every event."
        )
    return history


def _names_a_file(keys: Mapping[str, Any]) -> bool:
    if any(key in keys for key in (*_LIST_KEYS, "counts")):
        return False
    return "file" in keys or not any(key in keys for key in COUNT_KEYS)


def _from_file(keys: Mapping[str, Any]) -> History:
    from hawkesctl.readers.event_file import read_history

    history = _from_events(read_history(keys))
    history.file = str(keys.get("file"))
    return history


def _from_events(events: Any) -> History:
    return _from_lists({key: getattr(events, key, None) for key in _LIST_KEYS})


def _from_lists(lists: Mapping[str, Any]) -> History:
    """Returns the history for one with `times` or `counts`, and the keys that go with them."""
    known_keys = (*_LIST_KEYS, *COUNT_KEYS)
    unknown_keys = [key for key in lists if key not in known_keys]
    if unknown_keys:
        close = difflib.get_close_matches(str(unknown_keys[0]), known_keys, n=1)
        cure = f"Did you mean {close[0]}?" if close else f"Its keys are {', '.join(known_keys)}."
        raise refusal(f"history.{unknown_keys[0]}", f"is not a key of a listed history.\n{cure}")
    bins = counts_from_keys(lists)
    if lists.get("counts") is not None and all(lists.get(key) is None for key in _LIST_KEYS):
        return History.of(np.empty(0), bins=bins)
    if lists.get("times") is None:
        if bins is not None:
            key = "marks" if lists.get("types") is None else "types"
            cure = "Remove it. Counts take no marks, and have a column for each type."
            raise refusal(f"history.{key}", f"goes with times, and there are none.\n{cure}")
        raise refusal("history.times", "is missing.\nAdd the events' times, at or before 0.")

    times = _as_numbers(_entries(lists, "times"), "history.times")
    types = None
    if lists.get("types") is not None:
        types = _entries(lists, "types")
    marks = None
    if lists.get("marks") is not None:
        marks = _as_numbers(_entries(lists, "marks"), "history.marks")

    for key, column in {"types": types, "marks": marks}.items():
        if column is not None and len(column) != len(times):
            message = f"has {len(column):,} entries for {len(times):,} times.\nGive one for each."
            raise refusal(f"history.{key}", message)
    return History.of(times, types, marks, bins)


def _entries(lists: Mapping[str, Any], key: str) -> tuple[Any, ...]:
    """Returns the list under `key`, and refuses anything that is not a list."""
    try:
        return as_tuple(lists[key])
    except ValueError as error:
        raise refusal(f"history.{key}", f"{error}.") from None


def _as_numbers(entries: tuple[Any, ...], key: str) -> Floats:
    """Returns the entries of the list at `key`, and refuses any that is not a finite number."""
    if set(map(type, entries)) <= {float}:  # This usual case needs no check of each entry.
        numbers = np.array(entries)
        if np.isfinite(numbers).all():
            return numbers
    for index, entry in enumerate(entries):
        try:
            real_number(entry)
        except ValueError as error:
            raise refusal(f"{key}.{index}", f"{error}.") from None
    return np.array(entries, dtype=float)


# Matching it to the model


def matched_to(history: History, names: Sequence[str] | None, laws: Sequence[MarkLaw]) -> History:
    """Returns the history with its types spelled as the model spells them.

    A listed event that the model cannot have is an error. A file may hold more than is modelled,
    so its rows of another type, or with a mark below the law's `min`, are left out with a note.

    Args:
        names: The names of the model's types, or None if it has no types.
        laws: The law of each type's marks, or nothing if the model has no marks.
    """
    bins = None if history.bins is None else counts_matched_to(history.bins, names, laws)
    if len(history) == 0:
        return history if bins is history.bins else History.of(history.times, bins=bins)

    has_several_types = names is not None and len(names) > 1
    _check_column(history, "type", is_allowed=names is not None, is_needed=has_several_types)
    has_impact = any(law.impact is not None for law in laws)
    _check_column(history, "mark", is_allowed=len(laws) > 0, is_needed=has_impact)
    if history.types is None and history.marks is None and bins is history.bins:
        return history

    event_types = _match_types(history, names)
    is_kept = event_types >= 0
    marks = None
    if history.marks is not None:
        is_kept = _match_marks(history, laws, event_types)
        marks = np.array(history.marks)[is_kept]
    types = None
    if names is not None:
        types = np.array(names, dtype=object)[event_types[is_kept]]
    return History.of(history.times[is_kept], types, marks, bins)


def _check_column(history: History, noun: str, *, is_allowed: bool, is_needed: bool) -> None:
    """Refuses types or marks that the model cannot use, and the lack of those that it needs.

    `noun` says which of the two to check, and is "type" or "mark".
    """
    column = history.types if noun == "type" else history.marks
    key = f"{noun}_column" if history.file else f"{noun}s"
    if column is not None and not is_allowed:
        cure = "Add them to it, or remove this."
        raise refusal(f"history.{key}", f"the model has no {noun}s.\n{cure}")
    if column is None and is_needed:
        example = "" if history.file else f", as in history: {{times: [...], {key}: [...]}}"
        raise refusal("history", f"the model needs each past event's {noun}.\nAdd {key}{example}.")


def _match_types(history: History, names: Sequence[str] | None) -> Integers:
    """Returns the number of each event's type, or −1 for a file's row that is to be left out."""
    if names is None or history.types is None:
        return np.zeros(len(history), np.int64)
    event_types = type_indices(history.types, names)
    is_unknown = event_types < 0
    if history.file is None and is_unknown.any():
        event = int(np.argmax(is_unknown))
        cause = f"{history.types[event]!r:.60} is not one of the model's types"
        cure = f"Use one of {', '.join(names):.200}."
        raise _event_error(history, "types", event, f"{cause}.\n{cure}")
    _note_rows_left_out(history, is_unknown, "whose type is not among the model's")
    return event_types


def _match_marks(history: History, laws: Sequence[MarkLaw], event_types: Integers) -> np.ndarray:
    """Checks each mark against its type's law, and returns a mask of the events to keep."""
    marks = np.array(history.marks)
    supports = np.array([law.support() for law in laws])
    lowest = supports[event_types, 0]
    highest = supports[event_types, 1]
    is_kept = event_types >= 0
    if history.file is not None:
        is_too_low = is_kept & (marks < lowest)
        _note_rows_left_out(history, is_too_low, "whose mark is below the law's min")
        is_kept &= ~is_too_low

    is_impossible = is_kept & ((marks < lowest) | (marks > highest))
    if is_impossible.any():
        event = int(np.argmax(is_impossible))
        support = f"from {lowest[event]:g} to {highest[event]:g}"
        cause = f"the mark {marks[event]:g} is outside its law, {support}"
        cure = "Widen the law, or leave the event out."
        raise _event_error(history, "marks", event, f"{cause}.\n{cure}")
    return is_kept


def _event_error(history: History, column: str, event: int, message: str) -> InputError:
    """Returns an error that points to an event by its index in the user's list, or its time."""
    if history.file is not None or history.original_indices is None:
        return refusal("history", f"at time {history[event]:g}, {message}")
    return refusal(f"history.{column}.{history.original_indices[event]}", message)


def _note_rows_left_out(history: History, is_left_out: np.ndarray, reason: str) -> None:
    if is_left_out.any():
        note = f"{history.file}: Left out {is_left_out.sum():,} of the rows, {reason}."
        warnings.warn(note, ReaderNote, stacklevel=2)
