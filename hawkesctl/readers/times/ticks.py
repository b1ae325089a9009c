"""Decides what a column of times holds, and reads it and its origin without losing a digit.

Numbers, dates, times of day and durations all become counts of a *tick*. For plain numbers the tick
is the file's own unit, and the counts may have decimals. For the others it is a nanosecond, or a
microsecond for distant dates. Each kind has its own rules for `unit`, `input_unit` and `origin`,
which docs/event-files.md tabulates and this module enforces.
"""

import contextlib
import math
import re
from collections.abc import Callable
from datetime import date, time
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date, is_duration, is_number, is_time_of_day
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.file_scale import TimeKind
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.times.dates import (
    NANOSECONDS_PER_SECOND,
    SECONDS_PER_DAY,
    Instants,
    read_dates,
    read_times_without_dates,
)
from hawkesctl.readers.times.hours import parse_hours
from hawkesctl.readers.times.typed_times import count_ticks
from hawkesctl.readers.times.zones import (
    are_dates_alone,
    to_wall_time,
    to_wall_time_of_file,
    zone_offset_at,
)
from hawkesctl.readers.typed_cells import TypedColumn, ValueKind

# The kind of a column is that of most of its first cells, so that a spoilt one is refused by name.
_CELLS_FOR_KIND = 50
# The significant digits of an origin in ticks. A date in nanoseconds has 19.
_ORIGIN_DIGITS = 30

# Only Unix times are this far from 0, which is nearly ten years.
LEAST_UNIX_SECONDS = 3e8
# As Unix seconds, numbers this large are over 3000 years away, so they must be in a finer unit.
_MOST_UNIX_SECONDS = 1e11
# As Unix seconds, numbers below the first are within a year of 1970. That is suspect if the origin
# is beyond the second, which is three years from 1970.
_SECONDS_NEAR_1970 = 3e7
_SECONDS_FAR_FROM_1970 = 1e8

# What ends the date in "2020-04-13 14h30" or "2020-04-13T14".
_END_OF_DATE = re.compile("[ T]")
# A time that is surely not minutes and seconds: 12:30:00, or 12:30 PM.
_UNMISTAKABLE_TIME_OF_DAY = r"\d\d?:\d\d?:\d.*|.*[AaPp]\.?[Mm].*"


class TickCounts(NamedTuple):
    """A column of times as counts of a tick, before the origin is subtracted.

    Attributes:
        exact: The counts with every digit, as typed numbers or as their text.
        approximate: The counts as a NumPy array, in which plain numbers are rounded to doubles.
        tick_length: The length of a tick in the model's unit.
        origin: The origin that the user gave, in ticks, or None.
        needs_origin: Whether a count of 0 means nothing to the model, as 1970 does not. An event
            then serves as the origin if the user gave none.
        record_codes: Each cell's record, if every record is then to have its own origin.
        kind: What the times are.
        tick_seconds: The length of a tick in seconds, or None if that is not known.
        has_zone: Whether the cells have time zones.
        wall_offsets: Their offsets, if the counts are of wall time. See `zones`.
        origin_offset: For Unix times, the offset of the zone in which the origin was given.
        are_dates_alone: Whether every time is the midnight that starts a date.
    """

    exact: pa.Array | pa.ChunkedArray
    approximate: Floats | Integers
    tick_length: Fraction
    origin: Decimal | None
    needs_origin: bool = False
    record_codes: Integers | None = None
    kind: TimeKind = "number"
    tick_seconds: Fraction | None = None
    has_zone: bool = False
    wall_offsets: tuple[int, ...] = ()
    origin_offset: int | None = None
    are_dates_alone: bool = False


def read_ticks(
    cells: Column, sheet: Sheet, options: ReaderOptions, record_codes: Integers | None
) -> TickCounts:
    """Reads a column as times of day, dates, durations or numbers, whichever it mostly holds.

    `record_codes` numbers each cell's record from 0, or is None if there is one record.
    """
    first_cells = cells.head(_CELLS_FOR_KIND)
    kind = cells.kind if isinstance(cells, TypedColumn) else _infer_kind(first_cells)
    if kind == "time of day":
        return _read_times_of_day(cells, sheet, options, record_codes)
    if kind == "duration":
        return _read_durations(cells, sheet, options)

    # 20200413 is both a date and a number. A unit alone is what dates need and numbers refuse.
    are_compact_dates = any(map(is_number, first_cells)) and all(map(is_date, first_cells))
    if are_compact_dates and options.input_unit is None:
        if options.unit is not None:
            sheet.notes.append(f"Read numbers such as {first_cells[0]} as dates.")
            return _read_calendar_dates(cells, sheet, options, record_codes)
        sheet.notes.append(
            f"Read {first_cells[0]} as a number. For dates, give {options.display_name('unit')}."
        )

    if kind == "date":
        return _read_calendar_dates(cells, sheet, options, record_codes)
    return _read_plain_numbers(cells, sheet, options, record_codes)


def _infer_kind(texts: list[str]) -> ValueKind:
    """Returns the kind of value that most of some cells spell."""
    number_count = sum(1 for text in texts if is_number(text))
    date_count = sum(1 for text in texts if not is_number(text) and _starts_with_date(text))
    if sum(map(is_time_of_day, texts)) > max(number_count, date_count):
        return "time of day"
    if sum(map(is_duration, texts)) > len(texts) / 2:
        return "duration"
    return "date" if date_count > number_count else "number"


def read_instants(cells: Column, parse: Callable[[TextColumn], Instants]) -> Instants:
    """Counts typed times, and parses any others. A number such as 20200413 only spells a date."""
    if isinstance(cells, TypedColumn) and cells.kind != "number":
        return count_ticks(cells)
    return parse(cells.as_text())


def _starts_with_date(cell: str) -> bool:
    """Returns whether a cell is a date, or has one before something unreadable."""
    return is_date(cell) or is_date(_END_OF_DATE.split(cell)[0])


def _read_calendar_dates(
    cells: Column, sheet: Sheet, options: ReaderOptions, record_codes: Integers | None
) -> TickCounts:
    """Reads dates, whose origin must be a date too."""
    origin = _parse_origin(options)
    if isinstance(origin, Decimal):
        if not is_date(str(origin)):  # A number such as 20200403 is let through.
            raise options.error(
                "origin",
                f"is a number, but {sheet.name} holds dates.\nGive a date, as in 2020-04-03.",
            )
        origin = _parse_origin_date(str(origin), options)
    report_share = partial(options.report_progress, "Reading dates")
    instants = read_instants(cells, partial(read_dates, report_share=report_share))
    has_zone = instants.has_zone
    are_whole_days = options.purpose == "events" and are_dates_alone(cells, instants)
    wall_offsets: tuple[int, ...] = ()
    if are_whole_days or options.hours is not None:
        instants, wall_offsets = to_wall_time(cells, instants)
        if origin is not None:
            origin = to_wall_time_of_file(_origin_cell(options), origin, wall_offsets)
    return _count_instants(instants, origin, sheet, options)._replace(
        record_codes=record_codes,
        kind="date",
        has_zone=has_zone,
        wall_offsets=wall_offsets,
        are_dates_alone=are_whole_days,
    )


def _read_times_of_day(
    cells: Column, sheet: Sheet, options: ReaderOptions, record_codes: Integers | None
) -> TickCounts:
    """Reads times of day as those of a single day. All records share one origin."""
    if isinstance(cells, TextColumn) and not options.is_table:
        # An event at 12:30 is as likely to be 12½ minutes into a recording as at half past noon.
        ambiguous = cells.first_mismatch(_UNMISTAKABLE_TIME_OF_DAY)
        if ambiguous is not None:
            raise cells.error(
                ambiguous, "is not hours:minutes:seconds.\nWrite all three, or plain numbers."
            )
    if not options.is_table:
        sheet.notes.append("The times have no dates, and were taken to be of one day.")
    instants = read_instants(cells, read_times_without_dates)
    if options.hours is None:
        _refuse_possible_midnight(cells, instants, record_codes)
    else:
        instants, _ = to_wall_time(cells, instants)
        _refuse_possible_midnight(cells, _since_opening(instants, options), record_codes)

    origin = None
    if options.origin is not None:
        if not is_time_of_day(str(options.origin)):
            raise options.error(
                "origin", f"must be a time of day like those of {sheet.name}, as in 09:30:00."
            )
        origin = _parse_origin_date(f"1970-01-01 {options.origin}", options)
    return _count_instants(instants, origin, sheet, options)._replace(kind="time of day")


def _since_opening(instants: Instants, options: ReaderOptions) -> Instants:
    """Returns times of day in the order of a day of opening hours, which may cross midnight."""
    hours = parse_hours(options)
    if hours.opening + hours.length <= SECONDS_PER_DAY:
        return instants
    start_of_day = hours.opening - (SECONDS_PER_DAY - hours.length) // 2
    ticks = instants.ticks - start_of_day * NANOSECONDS_PER_SECOND
    return instants._replace(ticks=ticks % (SECONDS_PER_DAY * NANOSECONDS_PER_SECOND))


def _refuse_possible_midnight(
    cells: Column, instants: Instants, record_codes: Integers | None
) -> None:
    """Refuses times of day that go back, as 23:00, 23:30, 00:10 do, since a day may have passed.

    Times that only ever go back are a file that lists the newest first, but two rows are too few to
    show that. Disorder within a second is let through, and so is a fall between two records.
    """
    seconds = instants.ticks // NANOSECONDS_PER_SECOND
    changes = np.diff(seconds, prepend=seconds[0])
    if record_codes is not None:
        starts_record = np.diff(record_codes, prepend=record_codes[0]) != 0
        changes[starts_record] = 0
    if changes.max() > 0 or len(cells) == 2:
        cells.refuse_where(
            changes < 0,
            "is earlier than the row above, and without dates it may be on another day.\n"
            "Add a column of dates, or sort the rows if all are of one day.",
        )


def _count_instants(
    instants: Instants, origin: Instants | None, sheet: Sheet, options: ReaderOptions
) -> TickCounts:
    """Returns dates or times of day as counts, once the options are found to suit them."""
    unit_seconds = _require_unit(options, f"{sheet.name} holds dates or times of day")
    if options.input_unit is not None:
        raise options.error(
            "input_unit", f"is for plain numbers, but {sheet.name} holds dates.\nLeave it out."
        )
    origin_ticks = None
    if origin is not None:
        if origin.has_zone != instants.has_zone:
            zoneless = options.display_name("origin") if instants.has_zone else "the file's times"
            sheet.notes.append(f"Took {zoneless}, given without a time zone, to be in UTC.")
        origin_ticks = _ticks_since_1970(origin, instants.tick_seconds)
    return TickCounts(
        exact=pa.array(instants.ticks),
        approximate=instants.ticks,
        tick_length=instants.tick_seconds / unit_seconds,
        origin=origin_ticks,
        needs_origin=True,
        tick_seconds=instants.tick_seconds,
    )


def _read_durations(cells: Column, sheet: Sheet, options: ReaderOptions) -> TickCounts:
    """Reads durations, whose origin is a number of seconds."""
    durations = read_instants(cells, read_times_without_dates)
    unit_seconds = _require_unit(options, f"{sheet.name} holds durations")
    origin = _parse_origin(options)
    if isinstance(origin, Instants):
        raise options.error(
            "origin", f"is a date, but {sheet.name} holds durations.\nGive a number of seconds."
        )
    ticks_per_second = durations.tick_seconds.denominator
    return TickCounts(
        exact=pa.array(durations.ticks),
        approximate=durations.ticks,
        tick_length=durations.tick_seconds / unit_seconds,
        origin=None if origin is None else origin * ticks_per_second,
        kind="duration",
        tick_seconds=durations.tick_seconds,
    )


def _read_plain_numbers(
    cells: Column, sheet: Sheet, options: ReaderOptions, record_codes: Integers | None
) -> TickCounts:
    """Reads numbers, which are in the model's unit unless an option gives them another.

    `input_unit` does so. So does a date as the origin, which makes them Unix times: seconds, or
    the input unit, since 1970.
    """
    values, exact = read_numbers(cells, sheet.decimal_mark)
    origin = _parse_origin(options)
    tick_seconds = options.seconds_in("input_unit")
    why_unit_is_needed = f"{options.display_name('input_unit')} is given"
    are_unix_times = isinstance(origin, Instants)
    origin_offset = None
    if isinstance(origin, Instants):
        if origin.has_zone:
            origin_offset = zone_offset_at(_origin_cell(options), 0)
        why_unit_is_needed = f"{options.display_name('origin')} is a date"
        if tick_seconds is None:
            _refuse_unlikely_unix_seconds(cells, values, origin, options)
            tick_seconds = Fraction(1)
        origin = _ticks_since_1970(origin, tick_seconds)

    if tick_seconds is None:
        if options.seconds_in("unit") is not None and options.hours is None:
            raise options.error(
                "unit",
                f"is ambiguous, because {sheet.name} holds plain numbers.\n"
                "Leave it out if they are in that unit already. Otherwise give "
                f"{options.display_name('input_unit')}, or for Unix seconds a date as "
                f"{options.display_name('origin')}.",
            )
        return TickCounts(exact=exact, approximate=values, tick_length=Fraction(1), origin=origin)

    # Records of Unix times are like records of dates: each starts at its own first event.
    are_dated_records = (
        record_codes is not None and values.min() * float(tick_seconds) > LEAST_UNIX_SECONDS
    )
    return TickCounts(
        exact=exact,
        approximate=values,
        tick_length=tick_seconds / _require_unit(options, why_unit_is_needed),
        origin=origin,
        needs_origin=are_dated_records,
        record_codes=record_codes,
        kind="Unix time" if are_unix_times or (are_dated_records and origin is None) else "number",
        tick_seconds=tick_seconds,
        origin_offset=origin_offset,
    )


def _refuse_unlikely_unix_seconds(
    cells: Column, seconds: Floats, origin: Instants, options: ReaderOptions
) -> None:
    """Refuses numbers that are too large or too small to be the Unix seconds they are taken for.

    1586788200000 is in milliseconds, and 43934.6 is a spreadsheet's number for a day in 2020.
    """
    index = int(np.abs(seconds).argmax())
    largest = abs(seconds[index])
    if largest >= _MOST_UNIX_SECONDS:
        if largest < _MOST_UNIX_SECONDS * 1e3:
            likely_unit = "ms"
        elif largest < _MOST_UNIX_SECONDS * 1e6:
            likely_unit = "us"
        else:
            likely_unit = "ns"
        raise cells.error(
            index,
            "is thousands of years from 1970 if it is in Unix seconds.\n"
            f"Set {options.display_name('input_unit')}, probably to {likely_unit}.",
        )

    origin_seconds = _ticks_since_1970(origin, tick_seconds=Fraction(1))
    if largest < _SECONDS_NEAR_1970 and abs(origin_seconds) > _SECONDS_FAR_FROM_1970:
        raise cells.error(
            index,
            f"is within a year of 1970, because a date as {options.display_name('origin')} makes "
            "numbers Unix seconds.\nIf they count from elsewhere, as a spreadsheet's day numbers "
            "do, give a number in its place.",
        )


def _parse_origin(options: ReaderOptions) -> Decimal | Instants | None:
    """Returns the user's origin as a finite number if it is one, and otherwise as a date."""
    if options.origin is None:
        return None
    text = _origin_text(options)
    with contextlib.suppress(InvalidOperation, ValueError):
        number = Decimal(text)
        if math.isfinite(number):
            return number
    return _parse_origin_date(text, options)


def _origin_text(options: ReaderOptions) -> str:
    origin = options.origin
    return origin.isoformat() if isinstance(origin, date | time) else str(origin).strip()


def _origin_cell(options: ReaderOptions) -> TextColumn:
    return TextColumn.from_strings([_origin_text(options)])


def _parse_origin_date(text: str, options: ReaderOptions) -> Instants:
    try:
        return read_dates(TextColumn.from_strings([text]))
    except (InputError, UnicodeError):
        raise options.error(
            "origin",
            f"{options.origin!r:.60} is neither a number nor an unambiguous date.\n"
            "Write it like 12.5, 2020-04-03 or 2020-04-03T14:30:00+09:00.",
        ) from None


def _ticks_since_1970(origin: Instants, tick_seconds: Fraction) -> Decimal:
    """Returns a single date as a count of ticks of another length."""
    count = int(origin.ticks[0]) * origin.tick_seconds / tick_seconds
    return Context(prec=_ORIGIN_DIGITS).divide(count.numerator, count.denominator)


def _require_unit(options: ReaderOptions, reason: str) -> Fraction:
    """Returns the seconds in the model's unit. `reason` tells the user why it must be given."""
    unit_seconds = options.seconds_in("unit") or options.seconds_in("default_unit")
    if unit_seconds is None:
        raise options.error(
            "unit",
            f"is needed, because {reason}.\n"
            "Give the model's unit of time: second, minute, hour, day, week or year.",
        )
    return unit_seconds
