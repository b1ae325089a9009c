"""Counts typed dates, times of day and durations in the ticks that `dates` gives their text."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyarrow as pa

from hawkesctl.arrays import Integers
from hawkesctl.readers.cells import CORRECT_OR_DELETE, Column
from hawkesctl.readers.times.dates import SECONDS_PER_DAY, Instants
from hawkesctl.readers.typed_cells import TypedColumn

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Nanoseconds are used within this many seconds of 1970, and microseconds beyond. 64 bits hold
# 292 years of them.
_MOST_SECONDS_IN_NANOSECONDS = 292 * 365 * SECONDS_PER_DAY
# A time more than 10,000 years away stands for infinity, or was saved in the wrong unit.
_MOST_SECONDS = 10_000 * 365 * SECONDS_PER_DAY


def count_ticks(cells: TypedColumn) -> Instants:
    """Returns dates as ticks since 1970, and times of day and durations as ticks since 0.

    Raises:
        InputError: A cell is empty, or is thousands of years away.
    """
    cells.refuse_empty_cells()
    counts, unit = _stored_counts(cells.values)
    per_second = _TICKS_PER_SECOND[unit]
    largest_seconds = max(int(counts.max()), -int(counts.min())) // per_second
    if largest_seconds > _MOST_SECONDS:
        cells.refuse_where(
            np.abs(counts / per_second) > _MOST_SECONDS,
            f"is too large a time.\n{CORRECT_OR_DELETE}",
        )

    fits_nanoseconds = unit == "ns" or largest_seconds < _MOST_SECONDS_IN_NANOSECONDS
    ticks_per_second = _TICKS_PER_SECOND["ns" if fits_nanoseconds else "us"]
    if ticks_per_second > per_second:
        counts = counts * (ticks_per_second // per_second)
    return Instants(counts, Fraction(1, ticks_per_second), cells.has_zone)


def add_times_to_dates(dates: Column, times: Column) -> TypedColumn | None:
    """Returns typed dates plus typed times of day or durations, or None for any other columns."""
    if not (isinstance(dates, TypedColumn) and isinstance(times, TypedColumn)):
        return None
    if dates.kind != "date" or dates.has_zone or times.kind not in ("time of day", "duration"):
        return None
    midnights = count_ticks(dates)
    offsets = count_ticks(times)
    if (midnights.ticks % (SECONDS_PER_DAY * midnights.tick_seconds.denominator)).any():
        return None

    parts = (midnights, offsets)
    reach = sum(int(np.abs(part.ticks).max()) * part.tick_seconds for part in parts)
    unit = "ns" if reach < _MOST_SECONDS_IN_NANOSECONDS else "us"
    ticks = sum(
        part.ticks // (part.tick_seconds.denominator // _TICKS_PER_SECOND[unit]) for part in parts
    )
    return replace(times, values=pa.chunked_array([pa.array(ticks, pa.timestamp(unit))]))


def _stored_counts(values: pa.ChunkedArray) -> tuple[Integers, str]:
    """Returns the integers that Arrow stores, in 64 bits, and their unit."""
    storage_type = pa.int32() if values.type.bit_width == 32 else pa.int64()
    counts = values.cast(storage_type).to_numpy().astype(np.int64, copy=False)
    if values.type == pa.date32():
        return counts * SECONDS_PER_DAY, "s"
    if values.type == pa.date64():
        return counts, "ms"
    return counts, values.type.unit
