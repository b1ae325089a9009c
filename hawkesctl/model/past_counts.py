"""The part of a history that is known only as counts of events in bins."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import refusal
from hawkesctl.fields import as_tuple, real_number, whole_number
from hawkesctl.model.marks import MarkLaw
from hawkesctl.model.matrices import is_list
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.type_matching import type_indices

# The keys of a history that describe its bins.
COUNT_KEYS = ("counts", "width", "until")
_COUNTS_KEY = "history.counts"
# With this many in each of the most bins, the total is still a 64-bit integer.
_LARGEST_COUNT = 10**12


@dataclass(frozen=True, eq=False)
class PastCounts:
    """Counts of past events in consecutive bins. The events are spread evenly in their bins.

    Attributes:
        counts: Whole numbers of shape (bins, types), with the earliest bin first. It is a copy of
            the array that was given, and cannot be changed.
        width: The width of a bin.
        until: The time at which the last bin ends, which is at most 0.
        type_names: The name of each column, until the columns have been put in the model's order.
    """

    counts: Integers
    width: float
    until: float = 0.0
    type_names: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        counts = np.array(self.counts, dtype=np.int64, order="C")
        if counts.ndim == 1:
            counts = counts[:, None]
        counts.flags.writeable = False
        # The value is frozen, so a field can be set only through its `__dict__`.
        self.__dict__.update(counts=counts, width=float(self.width), until=float(self.until))

    @property
    def start(self) -> float:
        """The time at which the first bin starts."""
        return self.until - self.width * len(self.counts)

    @property
    def edges(self) -> Floats:
        """The increasing edges of the bins, from `start` to `until`."""
        return self.until - self.width * np.arange(len(self.counts), -1, -1)

    @cached_property
    def total(self) -> int:
        """The number of events in all the bins."""
        return int(self.counts.sum())

    @cached_property
    def _checksum(self) -> int:
        """Unlike the hash of bytes, this is the same in every process, so it may be pickled."""
        return zlib.crc32(self.counts.tobytes())

    def __hash__(self) -> int:
        return hash((self._checksum, self.width, self.until))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PastCounts):
            return NotImplemented
        if (self.width, self.until, self.type_names) != (
            other.width,
            other.until,
            other.type_names,
        ):
            return False
        return self.counts is other.counts or np.array_equal(self.counts, other.counts)

    def __repr__(self) -> str:
        span = f"from {self.start:g} to {self.until:g}"
        return f"<{self.total:,} events in {len(self.counts):,} bins {span}>"

    def as_config(self) -> dict[str, Any]:
        """Returns the keys of a history that spell these bins. The long list comes last."""
        config: dict[str, Any] = {"width": self.width}
        if self.until != 0:
            config["until"] = self.until
        has_one_type = self.counts.shape[1] == 1
        config["counts"] = (self.counts[:, 0] if has_one_type else self.counts).tolist()
        return config


# Reading the counts


def counts_from_keys(keys: Mapping[str, Any]) -> PastCounts | None:
    """Returns the bins that a history's keys give, or None if there are no bins."""
    if keys.get("counts") is None:
        for key in COUNT_KEYS:
            if keys.get(key) is not None:
                message = "describes bins, and there are none.\nAdd counts, or remove it."
                raise refusal(f"history.{key}", message)
        return None

    width = _number_at(keys, "width", default=1.0)
    if width <= 0:
        raise refusal("history.width", f"must be above 0, not {width:g}.")
    until = _number_at(keys, "until", default=0.0)
    if until > 0:
        cure = "Give the time, at or before 0, at which the last bin ends."
        raise refusal("history.until", f"{until:g} is after time 0.\n{cure}")
    counts = _as_counts(keys["counts"])
    if not math.isfinite(until - width * len(counts)):
        raise refusal("history.width", "puts the first bin infinitely early.\nUse a smaller one.")
    return PastCounts(counts, width, until) if len(counts) > 0 else None


def counts_from_observed(observed: Counts) -> PastCounts:
    """Returns all the bins of observed counts, with the last one ending at time 0."""
    if len(observed.by_record) > 1:
        cause = f"the counts have {len(observed.by_record):,} records, and a past is one record"
        raise refusal("history", f"{cause}.\nGive the counts of the one to carry on.")
    names = None
    if observed.type_names is not None:
        names = tuple(map(str, observed.type_names.tolist()))
    return PastCounts(_as_counts(observed.by_record[0]), observed.width, type_names=names)


def _number_at(keys: Mapping[str, Any], key: str, default: float) -> float:
    if keys.get(key) is None:
        return default
    try:
        return real_number(keys[key])
    except ValueError as error:
        raise refusal(f"history.{key}", f"{error}.") from None


def _as_counts(spelling: Any) -> Integers:
    """Returns a list of counts, or of rows of them, as an array. A fault is named by its index."""
    if hasattr(spelling, "__array__"):  # Iterating over a data frame would give its headings.
        spelling = np.asarray(spelling)
        if spelling.ndim in (1, 2) and _are_counts(spelling):
            return spelling.astype(np.int64)
        spelling = spelling.tolist()
    try:
        entries = as_tuple(spelling)
    except ValueError as error:
        raise refusal(_COUNTS_KEY, f"{error}.") from None

    shape: tuple[int, ...] = (len(entries),)
    if entries and is_list(entries[0]):
        _require_equal_rows(entries)
        shape = (len(entries), len(entries[0]))
        entries = tuple(chain.from_iterable(entries))
    # This usual case needs no check of each entry.
    is_plain = set(map(type, entries)) <= {int, float} and _are_counts(np.array(entries))
    if not is_plain:
        for position, entry in enumerate(entries):
            fault = _fault_of_count(entry)
            if fault is not None:
                indices = ".".join(map(str, np.unravel_index(position, shape)))
                raise refusal(f"{_COUNTS_KEY}.{indices}", fault)
    return np.array(entries, dtype=np.int64).reshape(shape)


def _are_counts(array: np.ndarray) -> bool:
    if array.dtype.kind not in "iuf":
        return False
    return bool(((array >= 0) & (array <= _LARGEST_COUNT) & (array == np.floor(array))).all())


def _fault_of_count(entry: Any) -> str | None:
    """Returns why an entry is not a count of events, or None if it is one."""
    try:
        count = whole_number(entry)
    except ValueError as error:
        return f"{error}."
    if not 0 <= count <= _LARGEST_COUNT:
        return f"must be a count from 0 to {_LARGEST_COUNT:.0e}, not {entry!s:.60}."
    return None


def _require_equal_rows(rows: Sequence[Any]) -> None:
    length = len(rows[0])
    for index, row in enumerate(rows):
        if not (type(row) is list or is_list(row)) or len(row) != length:
            cause = f"must be a list of {length:,}, as the first bin is, not {row!r:.60}"
            raise refusal(f"{_COUNTS_KEY}.{index}", f"{cause}.\nGive a count for each type.")


# Matching them to the model


def counts_matched_to(
    bins: PastCounts, names: Sequence[str] | None, laws: Sequence[MarkLaw]
) -> PastCounts:
    """Returns the bins with a column for each of the model's types, in the model's order.

    Args:
        names: The names of the model's types, or None if it has no types.
        laws: The law of each type's marks, or nothing if the model has no marks.
    """
    if bins.type_names is not None:
        bins = replace(bins, counts=_in_order_of(names, bins), type_names=None)
    columns = bins.counts.shape[1]
    type_count = 1 if names is None else len(names)
    if columns != type_count:
        cause = f"has {columns:,} to a bin, and the model needs {type_count:,}"
        cure = "Give a row for each bin, with a count for each type."
        raise refusal(_COUNTS_KEY, f"{cause}.\n{cure}")
    if bins.counts.size > limits.HISTORY_COUNTS:
        cause = f"has {bins.counts.size:,} counts, past the limit of {limits.HISTORY_COUNTS:,}"
        raise refusal(_COUNTS_KEY, f"{cause}.\nUse wider bins, or keep the most recent ones.")
    for column, law in enumerate(laws):
        if not math.isfinite(law.impact_moment(1)) and bins.counts[:, column].any():
            cause = "counted events act with their mean impact, which is infinite"
            raise refusal(_COUNTS_KEY, f"{cause}.\nGive marks.max, or list times and marks.")
    return bins


def _in_order_of(names: Sequence[str] | None, bins: PastCounts) -> Integers:
    """Returns named columns in the order of the model's types. A type that has none gets zeros."""
    column_names = bins.type_names or ()
    are_only_numbered = column_names == tuple(map(str, range(len(column_names))))
    if names is None or (are_only_numbered and not set(column_names) <= set(names)):
        return bins.counts
    types = type_indices(column_names, names)
    if (types < 0).any():
        cause = f"{column_names[int(np.argmin(types))]!r:.60} is not one of the model's types"
        raise refusal("history", f"{cause}.\nUse one of {', '.join(names):.200}.")
    counts = np.zeros((len(bins.counts), len(names)), np.int64)
    for column, type_number in enumerate(types):
        counts[:, type_number] += bins.counts[:, column]
    return counts
