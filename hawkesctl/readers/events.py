"""Observed events: their times, and the types, marks and records that go with them."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.fields import real_number
from hawkesctl.readers.observation import Observation, observation_with_skips
from hawkesctl.readers.record_numbers import missing_record_warnings
from hawkesctl.readers.type_matching import INTEGER_NAME, type_indices, type_key
from hawkesctl.readers.wording import counted

# Selects the entries that are not masked. It is a slice of everything if none is, to save a copy.
_Unmasked = NDArray[np.bool_] | slice

_EMPTY_RECORDS_CURE = "Name every record in ends, as in ends=dict.fromkeys(range(records), T)."


class Labels(NamedTuple):
    """A name for each event, such as its type or its record, stored compactly.

    Attributes:
        codes: For each event, the index of its name in `names`.
        names: The distinct names, sorted. They are integers if all are whole numbers, and
            otherwise strings.
    """

    codes: Integers
    names: NDArray[Any]

    @classmethod
    def merged(cls, codes: Integers, spellings: Sequence[str], any_case: bool) -> Self:
        """Returns labels in which the different spellings of a name have become one.

        Args:
            codes: For each event, an index into `spellings`.
            spellings: The names as they were written. Padding never tells two apart.
            any_case: Whether all spellings with the same `type_key` are one name.
        """
        stripped = [spelling.strip() for spelling in spellings]
        names: list[int] | list[str]
        if all(map(INTEGER_NAME.fullmatch, stripped)):
            names = [int(spelling.partition(".")[0]) for spelling in stripped]
        elif any_case:
            names = _unify_spellings(codes, stripped)
        else:
            names = stripped
        distinct_names, new_codes = np.unique(names, return_inverse=True)
        return cls(new_codes.astype(np.int32)[codes], distinct_names)

    def take(self, chosen: NDArray[Any]) -> "Labels":
        """Returns the labels of the events that a mask or indices choose, less any unused names."""
        subset = Labels(self.codes[chosen], self.names)
        return subset.with_names(subset.is_used())

    def is_used(self) -> NDArray[np.bool_]:
        """Returns whether any event has each name."""
        return np.bincount(self.codes, minlength=len(self.names)) > 0

    def with_names(self, is_kept: NDArray[np.bool_]) -> "Labels":
        """Returns the labels with only some of the names, which include all that are used."""
        new_codes = np.cumsum(is_kept, dtype=np.int32) - 1
        return Labels(new_codes[self.codes], self.names[is_kept])

    def places_in(self, known: Sequence[object]) -> Integers:
        """Returns the index of each event's type among a model's, as `type_indices` finds it."""
        return type_indices(self.names.tolist(), known).astype(np.int32)[self.codes]


class Events:
    """Observed events, in the order given.

    The arrays have an entry for each event. An event that is masked in any of them is left out.

    Args:
        times: Numbers, in the model's unit of time. `read_events` reads dates.
        types: Names, or indices into the model's types. Names that differ only in case, padding
            or a final full stop are one type.
        marks: Numbers.
        records: The names of independent records, each of which starts at time 0.
        ends: Each record's own end, by its name, if they do not all run to T. A name that has no
            events is an empty record. "last" ends each record at its last event.
        skip: Pairs (A, B), for the stretches that were not watched, or not completely. Events from
            A up to, and not including, B excite later ones but add no term to the likelihood.

    Attributes:
        times: The times, as doubles.
        marks: The marks as doubles, or None.
        type_labels: The types in compact form, or None. `types` spells them out.
        record_labels: The records in compact form, or None. `records` spells them out.
        observation: When the records were watched, and their clock.
        seeds: Where each record starts at its own first event, a mask of those events, which count
            as history. Otherwise None. They have nothing to do with the random seed.
        rows: The row of each event in its file or table, or None if it came from neither.
        given_in: A function from such rows to the text of their times, or None. `given` calls it.
        notes: What was assumed about the input, or done to it.
        warnings: Signs that the input may not mean what it was read as.
    """

    observation = Observation()  # for a pickle that lacks it

    def __init__(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        records: ArrayLike | None = None,
        *,
        ends: Mapping[Any, float] | float | str | None = None,
        skip: Iterable[Any] | None = None,
    ) -> None:
        arrays = _as_aligned_arrays(times=times, types=types, marks=marks, records=records)
        is_masked = np.logical_or.reduce([np.ma.getmaskarray(array) for array in arrays.values()])
        unmasked: _Unmasked = ~is_masked if is_masked.any() else slice(None)

        self.times: Floats = _as_numbers("times", arrays["times"], unmasked)
        self.marks: Floats | None = None
        if "marks" in arrays:
            self.marks = _as_numbers("marks", arrays["marks"], unmasked)
        self.type_labels: Labels | None = None
        if "types" in arrays:
            self.type_labels = _as_labels("types", arrays["types"], unmasked)
        self.record_labels: Labels | None = None
        if "records" in arrays:
            self.record_labels = _as_labels("records", arrays["records"], unmasked)
        self.observation = observation_with_skips(skip)
        if ends is not None:
            self.end_records(ends)
        if self.record_labels is not None:
            warnings = missing_record_warnings(*self.record_labels, _EMPTY_RECORDS_CURE)
            self.observation = replace(self.observation, warnings=warnings)

        self.seeds: NDArray[np.bool_] | None = None
        self.rows: Integers | None = None
        self.given_in: Callable[[Integers], list[str]] | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if is_masked.any():
            self.notes.append(f"Left out {counted(int(is_masked.sum()), 'masked event')}.")

    @property
    def types(self) -> NDArray[Any] | None:
        """The type of each event, or None."""
        return _spell_out(self.type_labels)

    @property
    def records(self) -> NDArray[Any] | None:
        """The record of each event, or None."""
        return _spell_out(self.record_labels)

    @property
    def record_count(self) -> int:
        """The number of records, with the empty ones."""
        return 1 if self.record_labels is None else len(self.record_labels.names)

    def end_records(self, ends: Mapping[Any, float] | float | str) -> None:
        """Gives each record an end of its own. `ends` is as for the constructor."""
        ends_at_last_event = isinstance(ends, str) and ends.strip().lower() == "last"
        if ends_at_last_event:
            codes = np.zeros(len(self), int)
            if self.record_labels is not None:
                codes = self.record_labels.codes
            by_record = np.zeros(self.record_count)
            np.maximum.at(by_record, codes, self.times)
        elif not isinstance(ends, Mapping) and not hasattr(ends, "items"):
            by_record = np.full(self.record_count, _as_end(ends, "ends"))
        elif self.record_labels is None:
            raise InputError("ends: names records, but the events have none. Give records too.")
        else:
            self.record_labels, by_record = _with_named_ends(self.record_labels, ends)
        self.observation = replace(
            self.observation, ends=by_record, ends_at_last_event=ends_at_last_event
        )

    def given(self, places: Integers) -> list[str]:
        """Returns the times of the events at the indices `places`, as their file spells them."""
        if self.rows is None or self.given_in is None:
            return [repr(time) for time in self.times[places].tolist()]
        return self.given_in(self.rows[places])

    def take(self, chosen: NDArray[Any]) -> Self:
        """Returns the events that a mask or indices choose, with the same notes and warnings.

        A record that loses all its events is left out, and one that had none stays.
        """
        subset = copy.copy(self)
        subset.given_in = self.given_in  # Copying goes through `__getstate__`, which drops it.
        for attribute, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(subset, attribute, value[chosen])
        if self.type_labels is not None:
            subset.type_labels = self.type_labels.take(chosen)
        if self.record_labels is not None:
            records = Labels(self.record_labels.codes[chosen], self.record_labels.names)
            is_kept = records.is_used() | ~self.record_labels.is_used()
            subset.record_labels = records.with_names(is_kept)
            subset.observation = self.observation.of_records(is_kept)
        if len(subset) < len(self):
            subset.observation = replace(subset.observation, ends_at_last_event=False)
        subset.notes = list(self.notes)
        subset.warnings = list(self.warnings)
        return subset

    def __getstate__(self) -> dict[str, object]:
        """Drops the link to the file, since a pickle may be opened where the file is not."""
        return vars(self) | {"given_in": None}

    def __len__(self) -> int:
        return len(self.times)

    def __iter__(self) -> Iterator[float]:
        return iter(self.times.tolist())

    def __repr__(self) -> str:
        summary = counted(len(self), "event")
        if len(self) > 0:
            summary += f" from {self.times.min():g} to {self.times.max():g}"
        if self.type_labels is not None:
            summary += f", {counted(len(self.type_labels.names), 'type')}"
        if self.record_labels is not None:
            summary += f", {counted(len(self.record_labels.names), 'record')}"
        if self.marks is not None:
            summary += ", with marks"
        return f"<Events: {summary}>"


def labels_of(argument: str, names: ArrayLike) -> Labels:
    """Returns the names that a user gave as the argument "types" or "records", as labels."""
    return _as_labels(argument, _as_flat_array(argument, names), slice(None))


def _as_end(end: object, argument: str) -> float:
    try:
        number = real_number(end)
    except ValueError:
        number = math.nan
    if not number >= 0:
        raise InputError(
            f"{argument}: must be a time from 0 on, not {end!r:.60}. Give each record's end by its "
            'name, as in ends={"a": 40.0}, or ends="last".'
        )
    return number


def _with_named_ends(records: Labels, ends: Any) -> tuple[Labels, Floats]:
    """Returns the labels with the names of the empty records too, and each record's end."""
    pairs = list(ends.items())
    spellings = [str(name) for name in records.names] + [_name_as_text(name) for name, _ in pairs]
    names = Labels.merged(np.arange(len(spellings)), spellings, any_case=False)
    codes_of_records, codes_of_ends = np.split(names.codes, [len(records.names)])
    by_record = np.full(len(names.names), np.nan)
    by_record[codes_of_ends] = [_as_end(end, f"ends[{name!r:.60}]") for name, end in pairs]
    if np.isnan(by_record).any():
        name = names.names.tolist()[np.isnan(by_record).argmax()]
        raise InputError(f"ends: has no end for the record {name!r:.60}. Give one for each record.")
    return Labels(codes_of_records[records.codes], names.names), by_record


def _unify_spellings(codes: Integers, spellings: list[str]) -> list[str]:
    """Replaces each spelling by the one with the same `type_key` that the most events have.

    A tie goes to the spelling of fewest bytes, so "buy" beats "buy.", and then to the earliest.
    """
    event_counts = np.bincount(codes, minlength=len(spellings))
    byte_counts = np.array([len(spelling.encode(errors="replace")) for spelling in spellings])
    best_by_key: dict[str, str] = {}
    for index in np.lexsort((byte_counts, -event_counts)):
        best_by_key.setdefault(type_key(spellings[index]), spellings[index])
    return [best_by_key[type_key(spelling)] for spelling in spellings]


def _spell_out(labels: Labels | None) -> NDArray[Any] | None:
    if labels is None:
        return None
    return labels.names[labels.codes]


def _as_aligned_arrays(**arguments: ArrayLike | None) -> dict[str, NDArray[Any]]:
    """Returns the arguments that are not None as flat arrays, all as long as `times`."""
    arrays = {}
    for argument, entries in arguments.items():
        if entries is not None:
            arrays[argument] = _as_flat_array(argument, entries)
    if "times" not in arrays:
        raise InputError("times: are missing. Give one flat list of numbers.")

    event_count = len(arrays["times"])
    for argument, array in arrays.items():
        if len(array) != event_count:
            raise InputError(
                f"{argument}: has {len(array):,} entries, but times has {event_count:,}. "
                "Give one for each event."
            )
    return arrays


def _as_flat_array(argument: str, entries: ArrayLike) -> NDArray[Any]:
    """Returns the entries as an array of one dimension, which keeps any mask."""
    cure = "Give one flat list, with an entry for each event."
    # Left to itself, NumPy would turn a missing name among strings into "nan".
    is_list_of_names = argument in ("types", "records") and isinstance(entries, list | tuple)
    try:
        array = np.asanyarray(entries, dtype=object if is_list_of_names else None)
    except ValueError:
        raise InputError(f"{argument}: the entries differ in length. {cure}") from None
    if array.ndim != 1:
        raise InputError(
            f"{argument}: cannot use {array.dtype} values of shape {array.shape}. {cure}"
        )
    return array


def _as_numbers(argument: str, array: NDArray[Any], unmasked: _Unmasked) -> Floats:
    """Returns the unmasked entries as doubles, and refuses any that is not a finite number."""
    if array.dtype.kind not in "iuf":  # signed integers, unsigned integers and floats
        cure = "Give numbers."
        if argument == "times":
            cure = (
                "Give one flat list of numbers, in the model's unit of time, "
                "or read dates with hk.read_events."
            )
        raise InputError(f"{argument}: cannot use {array.dtype} values. {cure}")

    numbers = np.ma.getdata(array)[unmasked].astype(float)
    is_finite = np.isfinite(numbers)
    if not is_finite.all():
        index = is_finite.argmin()
        entry = np.arange(len(array))[unmasked][index]
        raise InputError(f"{argument}: entry {entry} is {numbers[index]}. Remove it or correct it.")
    return numbers


def _as_labels(argument: str, array: NDArray[Any], unmasked: _Unmasked) -> Labels:
    """Returns the unmasked entries as labels, and refuses any that is not a name."""
    names = np.ma.getdata(array)[unmasked]
    if names.dtype.kind in "OT":  # Python objects and variable-width strings, which may be missing
        names = np.array([_name_as_text(name) for name in names.tolist()], dtype=str)

    # `Labels.merged` breaks ties by the order of the spellings, so they go in order of appearance.
    sorted_names, first_indices, sorted_codes = np.unique(
        names, return_index=True, return_inverse=True
    )
    by_appearance = np.argsort(first_indices)
    spellings = [_name_as_text(name) for name in sorted_names[by_appearance].tolist()]
    if "" in spellings:
        index = first_indices[by_appearance[spellings.index("")]]
        entry = np.arange(len(array))[unmasked][index]
        raise InputError(
            f"{argument}: entry {entry} is empty or is not a name. Remove it or correct it."
        )
    codes = np.argsort(by_appearance)[sorted_codes]
    return Labels.merged(codes, spellings, any_case=argument == "types")


def _name_as_text(name: object) -> str:
    """Returns a name as text, or the empty string for what is missing or cannot be a name."""
    if isinstance(name, bytes):
        name = name.decode(errors="replace")
    if name is None or isinstance(name, list | tuple | dict):
        return ""
    if isinstance(name, float) and math.isnan(name):
        return ""
    if repr(name) in ("<NA>", "NaT"):  # pandas' missing values, known without importing pandas
        return ""
    return str(name).strip()
