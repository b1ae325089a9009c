"""Turns a column of numbers, dates, times of day or durations into the model's time.

The time is (count − origin) × the length of a tick, where `ticks` gives the counts. The subtraction
is exact, and only its result is rounded to a double. Rounding first would tie events that are
nanoseconds apart, since they are some 10¹⁸ nanoseconds from 1970.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.arrays import Floats, Integers
from hawkesctl.readers.cells import BATCH_ROWS, CORRECT_OR_DELETE, Column
from hawkesctl.readers.file_scale import FileScale, Ticks
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.times.further_times import as_ticks
from hawkesctl.readers.times.ticks import TickCounts, read_ticks
from hawkesctl.readers.times.zones import zone_offset_at

# The types in which an exact subtraction is tried, the fastest first. The decimal has 30 digits on
# each side of its point.
_EXACT_TYPES = (pa.int64(), pa.decimal256(60, 30))


class ModelTimes(NamedTuple):
    """A column of times in the model's unit, measured from the origin.

    Attributes:
        values: The times, in the file's order.
        earliest: The index of the earliest event of all records.
        latest: The index of the latest.
        record_origins: If each record starts at its own first event, the indices of those events.
            Otherwise None.
        scale: How the times correspond to the file's.
        origin_note: The note that says which event became time 0, if one did.
    """

    values: Floats
    earliest: int
    latest: int
    record_origins: Integers | None
    scale: FileScale
    origin_note: str | None


def to_model_times(cells: Column, sheet: Sheet, options: ReaderOptions) -> ModelTimes:
    """Reads a column of one record as the model's times."""
    return scale_ticks(read_ticks(cells, sheet, options, None), cells, sheet, options)


def scale_ticks(
    counts: TickCounts, cells: Column, sheet: Sheet, options: ReaderOptions
) -> ModelTimes:
    """Returns counts of ticks as the model's times.

    If the user gives no origin, a history ends at its last event, dates start at their first, and
    numbers and durations keep their own 0.

    Args:
        counts: The times.
        cells: Their cells.
        sheet: Their sheet, which receives a note of whatever is assumed.
        options: The units and the origin.
    """
    origins: list[Ticks] = [0 if counts.origin is None else counts.origin]
    origin_note = None
    record_origins = None
    if counts.origin is None and (counts.needs_origin or options.is_history):
        values, origin_events = _subtract_origin_events(counts, use_last=options.is_history)
        origins = as_ticks(counts.exact.take(origin_events))
        origin_note = _describe_origins(counts, cells, origin_events, options)
        sheet.notes.append(origin_note)
        if counts.record_codes is not None:
            record_origins = origin_events
    elif counts.origin is None or counts.origin == 0:
        values = counts.approximate.astype(float)
    else:
        origin = pa.array([f"{counts.origin:f}"])
        values = subtract_origins(counts.exact, origin, record_codes=None)

    # Dividing by 86400 is exact where multiplying by its rounded inverse is not.
    with np.errstate(over="ignore"):
        values *= float(counts.tick_length.numerator)
        values /= float(counts.tick_length.denominator)
    cells.refuse_where(np.isinf(values), f"is too large a time.\n{CORRECT_OR_DELETE}")

    # Times from different origins cannot be compared, but the counts can.
    comparable = values if record_origins is None else counts.approximate
    earliest = int(comparable.argmin())
    scale = FileScale(
        kind=counts.kind,
        tick_length=counts.tick_length,
        tick_seconds=counts.tick_seconds,
        origins=origins,
        has_record_origins=record_origins is not None,
        zone_offset=zone_offset_at(cells, earliest) if counts.has_zone else counts.origin_offset,
        wall_offsets=counts.wall_offsets,
    )
    return ModelTimes(
        values, earliest, int(comparable.argmax()), record_origins, scale, origin_note
    )


def _describe_origins(
    counts: TickCounts, cells: Column, origin_events: Integers, options: ReaderOptions
) -> str:
    if counts.record_codes is None:
        end = "last" if options.is_history else "first"
        return f"Time 0 is the {end} {options.row_noun}, {cells.describe(origin_events[0])}."
    if options.count_column is not None:
        return "Time 0 of each record is its first row."
    if counts.are_dates_alone:
        return "Time 0 of each record is its first date, whose events only excite later ones."
    return "Time 0 of each record is its first event, which is then history."


def _subtract_origin_events(counts: TickCounts, *, use_last: bool) -> tuple[Floats, Integers]:
    """Returns the ticks since the events that serve as origins, and the indices of those events."""
    records = counts.record_codes
    first_guess = _find_origin_events(counts.approximate, records, use_last=use_last)
    values = subtract_origins(counts.exact, counts.exact.take(first_guess), records)
    # Rounding may have tied the true origin with its neighbours. Close to 0 they are told apart.
    origin_events = _find_origin_events(values, records, use_last=use_last)
    if not np.array_equal(origin_events, first_guess):
        values = subtract_origins(counts.exact, counts.exact.take(origin_events), records)
    return values, origin_events


def _find_origin_events(
    times: Floats | Integers, record_codes: Integers | None, *, use_last: bool
) -> Integers:
    """Returns the index of each record's earliest event. Of tied events it takes the first row.

    With `use_last` it returns the latest event instead. That is for a history, which is one record.
    """
    if record_codes is None:
        return np.array([times.argmax() if use_last else times.argmin()])
    earliest_times = np.full(record_codes.max() + 1, times.max())
    np.minimum.at(earliest_times, record_codes, times)
    earliest_events = np.flatnonzero(times == earliest_times[record_codes])
    _, first_of_each_record = np.unique(record_codes[earliest_events], return_index=True)
    return earliest_events[first_of_each_record]


def subtract_origins(
    counts: pa.Array | pa.ChunkedArray, origins: pa.Array, record_codes: Integers | None
) -> Floats:
    """Returns each count less its record's origin, or less the only one if there are no codes."""
    values = np.empty(len(counts))
    for start in range(0, len(counts), BATCH_ROWS):
        batch = slice(start, start + BATCH_ROWS)
        batch_origins = origins[0] if record_codes is None else origins.take(record_codes[batch])
        values[batch] = _subtract_exactly(counts[batch], batch_origins)
    return values


def _subtract_exactly(counts: pa.Array | pa.ChunkedArray, origins: pa.Array | pa.Scalar) -> Floats:
    """Returns the differences as doubles, computed in the first type that holds every digit."""
    # Doubles have no further digits. The origin is rounded as they were, so an event at it is 0.
    exact_types = () if pa.types.is_floating(counts.type) else _EXACT_TYPES
    for exact_type in exact_types:
        try:
            differences = pc.subtract_checked(counts.cast(exact_type), origins.cast(exact_type))
            if pa.types.is_decimal(exact_type):
                # Arrow rounds a decimal correctly only by way of its text.
                differences = differences.cast(pa.string())
            return differences.cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowInvalid:
            continue
    # Numbers such as 1e-300 fit neither type.
    rounded_counts = counts.cast(pa.float64(), safe=False)
    return pc.subtract(rounded_counts, origins.cast(pa.float64(), safe=False)).to_numpy()
