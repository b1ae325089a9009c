"""Observed counts: the numbers of events in consecutive bins of one width."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.fields import as_tuple, real_number
from hawkesctl.machine import free_memory
from hawkesctl.readers.events import Labels, labels_of
from hawkesctl.readers.observation import observation_with_skips
from hawkesctl.readers.wording import counted

# Doubles hold every whole number up to this one.
LARGEST_COUNT = 2**53
# A grid is filled, and then copied at least once by whatever uses it.
_BYTES_PER_BIN = 16
# A series that rises this often and never falls is hardly one of counts.
_FEWEST_RISES_OF_A_TOTAL = 10

_SHAPE_CURE = "Give a count for each bin, or a row for each bin with a column for each type."


class Counts:
    """The numbers of events in consecutive bins, of which the first starts at time 0.

    Args:
        counts: Whole numbers, of shape (bins,) or (bins, types). A pandas or Polars column or
            table serves too, and a table's columns name the types.
        width: The width of a bin, in the model's unit of time.
        types: The name of each column of `counts`. By default they go by their numbers.
        records: The name of each row's record, if there are several independent ones. A record's
            rows are its bins in order, from time 0, and it ends with the last of them.
        skip: Pairs (A, B), for the stretches that were not watched, or not completely.

    Attributes:
        by_record: All the counts, of shape (records, bins, types). A record that is shorter than
            the others is filled up with zeros, and has its end in `observation`.
        width: The width of a bin.
        history_bins: The number of bins at the start of each record that lie before time 0.
        type_names: The name of each type, or None if the counts have no types.
        record_names: The name of each record, or None if there is just one.
        observation: When the records were watched, and their clock.
        notes: What was assumed about the input, or done to it.
        warnings: Signs that the input may not mean what it was read as.
    """

    def __init__(
        self,
        counts: ArrayLike,
        width: float = 1.0,
        *,
        types: Sequence[str | int] | None = None,
        records: ArrayLike | None = None,
        skip: Iterable[Any] | None = None,
    ) -> None:
        array = _as_counts(counts)
        rows = array.reshape(len(array), -1)
        self.width = as_width(width, "width")
        self.history_bins = 0
        self.type_names: NDArray[Any] | None = None
        if types is None and array.ndim == 2:
            types = _column_names(counts)
        if types is not None:
            self.type_names = _as_type_names(types, rows.shape[1])
        elif array.ndim == 2:
            self.type_names = np.arange(rows.shape[1])

        self.by_record: Integers = rows[None]
        self.record_names: NDArray[Any] | None = None
        self.observation = observation_with_skips(skip)
        # Where each of the user's rows is in `by_record`, if that has several records.
        self._places: tuple[Integers, Integers] | None = None
        if records is not None:
            self._split_into_records(rows, labels_of("records", records))

        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.observation = replace(
            self.observation,
            default_end=self.by_record.shape[1] * self.width,
            warnings=running_total_warnings(self.by_record),
        )

    @property
    def counts(self) -> Integers:
        """The counts, of shape (bins,), or (bins, types) if they have types.

        With records, the rows are in the order given. From a file, the records follow one another,
        and each starts with its `history_bins`.
        """
        if self._places is not None:
            rows = self.by_record[self._places]
        elif self.observation.ends is None:
            rows = self.by_record.reshape(-1, self.by_record.shape[2])
        else:
            lengths = self.history_bins + np.round(self.observation.ends / self.width)
            rows = self.by_record[np.arange(self.by_record.shape[1]) < lengths[:, None]]
        return rows[:, 0] if self.type_names is None else rows

    def _split_into_records(self, rows: Integers, records: Labels) -> None:
        if len(records.codes) != len(rows):
            raise InputError(
                f"records: has {len(records.codes):,} entries, but counts has {len(rows):,} rows. "
                "Give one for each row."
            )
        lengths = np.bincount(records.codes)
        self._places = (records.codes, places_in_groups(records.codes))
        self.by_record = empty_grid(
            (len(lengths), int(lengths.max()), rows.shape[1]), "Give fewer records at a time."
        )
        self.by_record[self._places] = rows
        self.record_names = records.names
        if lengths.min() < lengths.max():
            self.observation = replace(self.observation, ends=lengths.astype(float) * self.width)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        events = counted(int(self.by_record.sum(dtype=float)), "event")
        summary = f"{events} in {counted(len(self), 'bin')} of width {self.width:g}"
        if self.type_names is not None:
            summary += f", {counted(len(self.type_names), 'type')}"
        if self.record_names is not None:
            summary += f", {counted(len(self.record_names), 'record')}"
        return f"<Counts: {summary}>"


def as_width(width: object, argument: str) -> float:
    """Returns the width of a bin, or raises an InputError about the argument that gave it."""
    try:
        number = real_number(width)
    except ValueError:
        number = 0.0
    if number <= 0:
        raise InputError(
            f"{argument}: must be a positive number, not {width!r:.60}.\n"
            "Give the width of a bin in the model's unit of time."
        )
    return number


def places_in_groups(codes: Integers) -> Integers:
    """Returns for each entry how many earlier ones have the same code."""
    order = np.argsort(codes, kind="stable")
    ordered = codes[order]
    places = np.empty(len(codes), int)
    places[order] = np.arange(len(codes)) - np.searchsorted(ordered, ordered)
    return places


def empty_grid(shape: tuple[int, int, int], cure: str) -> Integers:
    """Returns zeros of shape (records, bins, types), or refuses if they would not fit in memory."""
    bin_count = shape[0] * shape[1] * shape[2]
    if _BYTES_PER_BIN * bin_count > free_memory():
        raise InputError(f"The counts span {bin_count:,} bins, which do not fit in memory.\n{cure}")
    return np.zeros(shape, np.int64)


def running_total_warnings(by_record: Integers) -> tuple[str, ...]:
    """Returns a warning if counts of shape (records, bins, types) seem to be running totals.

    Zeros are passed over, since they may stand for rows that are absent.
    """
    series = by_record.transpose(0, 2, 1).reshape(-1, by_record.shape[1])
    highest_so_far = np.maximum.accumulate(series, axis=1)
    if ((series > 0) & (series < highest_so_far)).any():
        return ()
    rises = np.count_nonzero(np.diff(highest_so_far, axis=1), axis=1)
    if rises.max() < _FEWEST_RISES_OF_A_TOTAL:
        return ()
    return (
        "The counts never fall from one bin to the next, so they look like a running total. If "
        "they are one, give its differences: each bin must hold only its own events.",
    )


def _column_names(table: object) -> list[Any] | None:
    """Returns the names of a table's columns, or None for anything that is not a table."""
    names = getattr(table, "column_names", None)  # Arrow's `columns` are the arrays themselves.
    if not isinstance(names, list):
        names = getattr(table, "columns", None)
    return None if names is None else list(names)


def _as_counts(counts: ArrayLike) -> Integers:
    """Returns the counts as integers, and refuses any that is not a whole number from 0 on."""
    try:
        array = np.asanyarray(counts)
    except ValueError:
        raise InputError(f"counts: the rows differ in length. {_SHAPE_CURE}") from None
    if array.ndim == 0:
        raise InputError(
            f"counts: cannot use {counts!r:.60}. {_SHAPE_CURE} hk.read_counts reads a file."
        )
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"counts: cannot use values of shape {array.shape}. {_SHAPE_CURE}")

    if array.dtype.kind == "O":  # as from a table whose columns may have missing values
        array = np.reshape([_as_number(entry) for entry in array.flat], array.shape)
    if array.dtype.kind not in "biuf":  # booleans, signed and unsigned integers, and floats
        raise _not_numbers_error(f"{array.dtype} values")

    numbers = np.ma.filled(array.astype(float), np.nan)
    faults = {
        "Fill it in, or give 0 and list its bin under skip.": np.isnan(numbers),
        "A count cannot be negative.": numbers < 0,
        "That is too large a count.": numbers > LARGEST_COUNT,
        "A count is a whole number of events, not a rate or a mean.": numbers != np.floor(numbers),
    }
    for cure, is_wrong in faults.items():
        if is_wrong.any():
            place = ", ".join(map(str, np.argwhere(is_wrong)[0]))
            raise InputError(f"counts: entry {place} is {numbers[is_wrong][0]:g}. {cure}")
    return numbers.astype(np.int64)


def _as_number(entry: Any) -> float:
    if entry is None or repr(entry) == "<NA>":  # pandas' missing value
        return np.nan
    if isinstance(entry, str | bytes) or not hasattr(entry, "__float__"):
        raise _not_numbers_error(f"{entry!r:.60}")
    return float(entry)


def _not_numbers_error(values: str) -> InputError:
    return InputError(
        f"counts: cannot use {values}. Give whole numbers alone, or read a table that has dates "
        "or names with hk.read_counts."
    )


def _as_type_names(types: Iterable[Any], column_count: int) -> NDArray[Any]:
    try:
        names = as_tuple(types)
    except ValueError as error:
        raise InputError(f"types: {error}. Give a name for each column of counts.") from None
    if len(names) != column_count:
        raise InputError(
            f"types: has {counted(len(names), 'name')}, but counts has "
            f"{counted(column_count, 'column')}. Give a name for each column."
        )
    labels = labels_of("types", list(names))
    if len(labels.names) < column_count:
        raise InputError(f"types: {names!r:.60} names a type twice. Give each column its own name.")
    return labels.names[labels.codes]
