"""Reads a column of dates, times of day or durations, to the nanosecond.

A column of ISO dates is left to Arrow. Any other is matched against the patterns in `spellings`,
and each distinct day and each distinct time of day is then read once, in Python. Whether
03/04/2020 is in March or April is decided for the column as a whole.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.readers.cell_kinds import is_time_of_day
from hawkesctl.readers.cells import CORRECT_OR_DELETE, TextColumn
from hawkesctl.readers.options import ReportShare
from hawkesctl.readers.spellings import (
    DATE,
    DATE_REWRITES,
    DURATION,
    MONTH_NUMBERS,
    TIME_OF_DAY,
    ZONE_HOURS,
)

SECONDS_PER_DAY = 86_400
NANOSECONDS_PER_SECOND = 10**9
_MICROSECONDS_PER_SECOND = 10**6
_FRACTION_DIGITS = 9  # of a second, which are kept

# Days are numbered as by `date.toordinal`, from 1. That leaves 0 for a day that does not exist.
_NO_SUCH_DAY = 0
_FIRST_DAY_OF_1970 = date(1970, 1, 1).toordinal()
# Nanoseconds overflow 64 bits 292 years from 1970, so a historical catalogue is held in
# microseconds.
_MOST_DAYS_IN_NANOSECONDS = 290 * 365
# Nanoseconds hold every year whose first two digits are in this range: 1700 to 2199.
_FIRST_WHOLE_CENTURY = 17
_LAST_WHOLE_CENTURY = 21
# Two-digit years stand for 1969 to 2068, as in POSIX.
_FIRST_TWO_DIGIT_YEAR = 1969
# If they then span more than 50 years, as 65 and 75 do, the other century would put them closer.
_MOST_DAYS_WITH_TWO_DIGIT_YEARS = 50 * 365
# Dates such as 14.01.20 are read day first if the other order spreads them this many times as far.
_DECISIVE_SPREAD_RATIO = 10
# No zone is further from Greenwich than UTC+14.
_LARGEST_OFFSET_HOURS = 14

_USE_ISO = "Write dates as 2020-04-03 14:30:00."

_ISO_START = re.compile(r"\d{4}[-/]\d\d[-/]")  # 2020-04- or 2020/04/
_ISO_ZONE = re.compile(r":.*[-+Z]")  # a sign or a Z after the hour: 14:30Z or 14:30+09:00
_ISO_OFFSET = r"[-+]\d\d:\d\d"  # +09:00
_DOTTED_START = re.compile(r"\d\d\.")  # the 14. of 14.01.20
_ENDS_IN_ONE_DIGIT_SECOND = r".*:\d\d?:\d"  # 2020-04-13 11:00:3
# A time that ends with the name of a zone: 10:00 CST or 10:00:00.5 Asia/Tokyo.
_ENDS_IN_ZONE_NAME = re.compile(r":\d\d(\.\d+)? ?[A-Za-z][A-Za-z/_]+$")
# Splits "gmt+0200" into "gmt", "+" and "0200", and "utc" into "utc" and two empty strings.
_OFFSET_SIGN = re.compile(r"([-+]|$)")

# The groups of the patterns that `_days_in_each_order` and `_seconds_since_midnight` take.
_DAY_GROUPS = ("first", "middle", "last")
_TIME_OF_DAY_GROUPS = ("hour", "minute", "second", "am_or_pm", "zone")


class Instants(NamedTuple):
    """Points in time, as whole ticks since 1970. A double would hold them only to 0.2 µs.

    Attributes:
        ticks: The points in time.
        tick_seconds: The length of a tick: a nanosecond, or a microsecond for distant dates.
        has_zone: Whether the text gave time zones. Times without one are counted as if in UTC.
    """

    ticks: Integers
    tick_seconds: Fraction
    has_zone: bool


def read_dates(cells: TextColumn, report_share: ReportShare | None = None) -> Instants:
    """Reads dates, with or without times of day.

    Raises:
        InputError: A cell is not a date, or the order of its fields or its century is unclear.
    """
    instants = _read_iso_dates(cells)
    if instants is not None:
        return instants
    _refuse_truncated_last_cell(cells)

    days_by_order = np.empty((len(cells), 3), np.int32)
    nanoseconds = np.empty(len(cells), np.int64)
    has_zone = np.empty(len(cells), bool)
    has_two_digit_years = False
    # These caches last for this column, so a spelling that comes in many batches is read once.
    read_day = cache(_days_in_each_order)
    read_seconds = cache(_seconds_since_midnight)
    for indices, batch in cells.batches():
        if report_share is not None:
            report_share(indices.start / len(cells))
        groups = _MatchedCells(batch, DATE, "a date")
        nanoseconds[indices] = groups.nanoseconds_since_midnight(read_seconds)
        has_zone[indices] = groups.has_zone()
        days_by_order[indices] = groups.read_distinct(_DAY_GROUPS, read_day)
        if groups.has_two_digit_years():
            has_two_digit_years = True

    days = _choose_field_order(days_by_order, cells)
    if has_two_digit_years and np.ptp(days) > _MOST_DAYS_WITH_TWO_DIGIT_YEARS:
        raise cells.error(
            int(days.argmax()), f"has no four-digit year, and its century is unclear.\n{_USE_ISO}"
        )
    return _combine_into_instants(cells, days - _FIRST_DAY_OF_1970, nanoseconds, has_zone)


def read_times_without_dates(cells: TextColumn) -> Instants:
    """Reads times of day, or durations such as "1 days 02:30:00", as if from the start of 1970."""
    if "day" in cells[0]:
        groups = _MatchedCells(cells, DURATION, "a duration")
        days = groups["days"].cast(pa.int64()).to_numpy()
    else:
        groups = _MatchedCells(cells, TIME_OF_DAY, "a time of day")
        days = np.zeros(1, int)  # It is broadcast to every cell.
    nanoseconds = groups.nanoseconds_since_midnight(_seconds_since_midnight)
    return _combine_into_instants(cells, days, nanoseconds, groups.has_zone())


def read_zone_offsets(cells: TextColumn) -> Integers:
    """Returns the seconds east of Greenwich of dates or times of day that all have zones."""
    # The usual zones are read from the ends of the cells, which is far quicker than by pattern.
    is_in_utc = pc.ends_with(cells.texts, "Z")
    endings = pc.if_else(is_in_utc, "+00:00", pc.utf8_slice_codeunits(cells.texts, -len("+09:00")))
    codes, zones = replace(cells, texts=endings).encode()
    if zones.first_mismatch(_ISO_OFFSET) is None:
        return np.array([_zone_offset_seconds(zone) for zone in zones.head(len(zones))])[codes]

    pattern = TIME_OF_DAY if is_time_of_day(cells[0]) else DATE
    offsets = np.empty(len(cells), np.int64)
    for indices, batch in cells.batches():
        groups = _MatchedCells(batch, pattern, "a time")
        offsets[indices] = groups.read_distinct(("zone",), _zone_offset_seconds)
    return offsets


class _MatchedCells:
    """The named groups of a pattern, in every cell of a column. An absent group is empty text.

    Args:
        cells: The column.
        pattern: One of the patterns of dates and times in `spellings`.
        description: What the pattern stands for in a message, such as "a date".

    Raises:
        InputError: A cell does not match.
    """

    def __init__(self, cells: TextColumn, pattern: str, description: str) -> None:
        texts = pc.ascii_lower(cells.texts)
        for spelling, replacement in DATE_REWRITES:
            texts = pc.replace_substring_regex(texts, spelling, replacement)
        matches = pc.extract_regex(texts, pattern)

        first_mismatch = pc.index(matches.is_null(), True).as_py()
        if first_mismatch >= 0:
            cure = CORRECT_OR_DELETE
            if _ENDS_IN_ZONE_NAME.search(cells[first_mismatch]):
                cure = "Give its zone as an offset, such as +09:00: names of zones are ambiguous."
            raise cells.error(first_mismatch, f"is not {description}.\n{cure}")
        self._cells = cells
        self._description = description
        self._groups = pa.Table.from_struct_array(matches)

    def __getitem__(self, group: str) -> pa.ChunkedArray:
        return self._groups[group]

    def has_zone(self) -> NDArray[np.bool_]:
        """Returns whether each cell has a time zone."""
        return pc.not_equal(self["zone"], "").to_numpy()

    def has_two_digit_years(self) -> bool:
        """Returns whether any date has a four-digit year at neither of its ends."""
        is_first_short = pc.less(pc.binary_length(self["first"]), 4)
        is_last_short = pc.less(pc.binary_length(self["last"]), 4)
        return pc.any(pc.and_(is_first_short, is_last_short)).as_py()

    def nanoseconds_since_midnight(self, read_seconds: Callable[..., int]) -> Integers:
        """Returns each time of day in UTC. `read_seconds` is `_seconds_since_midnight`."""
        seconds = self.read_distinct(_TIME_OF_DAY_GROUPS, read_seconds)
        padded_fractions = pc.ascii_rpad(self["fraction"], _FRACTION_DIGITS, "0")
        nanoseconds = pc.utf8_slice_codeunits(padded_fractions, 0, _FRACTION_DIGITS)
        return seconds * NANOSECONDS_PER_SECOND + nanoseconds.cast(pa.int64()).to_numpy()

    def read_distinct(
        self, group_names: tuple[str, ...], read: Callable[..., int | list[int]]
    ) -> Integers:
        """Returns `read(*groups)` for every cell, with one call for each distinct spelling.

        If `read` raises a `ValueError`, its text becomes part of the message about the cell.
        """
        spellings = pc.binary_join_element_wise(*self._groups.select(group_names).columns, "|")
        encoded = pc.dictionary_encode(spellings).combine_chunks()
        readings = []
        for spelling in encoded.dictionary.to_pylist():
            try:
                readings.append(read(*spelling.split("|")))
            except ValueError as cause:
                index = pc.index(spellings, spelling).as_py()
                message = f"is not {self._description}: {cause}.\n{CORRECT_OR_DELETE}"
                raise self._cells.error(index, message) from None
        return np.array(readings)[encoded.indices.to_numpy()]


def _read_iso_dates(cells: TextColumn) -> Instants | None:
    """Reads ISO dates with Arrow, ten times as fast as by pattern, or returns None if it cannot."""
    first_cell = cells[0]
    texts = cells.texts
    if not _ISO_START.match(first_cell):
        return None
    # Arrow would take this for 14:00, but it is more likely to have been cut short.
    ends_with_hour = pc.equal(pc.binary_length(texts), len("2020-04-03 14"))
    if pc.any(ends_with_hour).as_py():
        return None

    if "/" in first_cell:
        texts = pc.replace_substring(texts, "/", "-")
    has_zone = _ISO_ZONE.search(first_cell) is not None
    try:
        timestamps = texts.cast(pa.timestamp("ns", "UTC" if has_zone else None))
    except pa.ArrowInvalid:
        return None
    # Up to version 22, Arrow silently wraps a date that nanoseconds cannot hold.
    if not all(map(_fit_in_nanoseconds, texts.chunks)):
        return None
    ticks = timestamps.cast(pa.int64()).to_numpy()
    return Instants(ticks, Fraction(1, NANOSECONDS_PER_SECOND), has_zone)


def _fit_in_nanoseconds(iso_dates: pa.Array) -> bool:
    """Returns whether valid ISO dates all lie in the centuries that nanoseconds can hold.

    It looks at two bytes of each, since comparing the texts would take as long as reading them.
    """
    if len(iso_dates) == 0:
        return True
    # Arrow keeps all the text in one buffer, and the place at which each cell starts in another.
    _, start_buffer, text_buffer = iso_dates.buffers()
    starts = np.frombuffer(start_buffer, np.int32)[iso_dates.offset :][: len(iso_dates)]
    text = np.frombuffer(text_buffer, np.uint8)
    centuries = 10 * (text.take(starts) - ord("0")) + (text[1:].take(starts) - ord("0"))
    return bool(centuries.min() >= _FIRST_WHOLE_CENTURY and centuries.max() <= _LAST_WHOLE_CENTURY)


def _refuse_truncated_last_cell(cells: TextColumn) -> None:
    """Refuses a last time such as 11:00:3 if no other is like it, as in a broken download."""
    last = len(cells) - 1
    if last > 0 and cells.first_match(_ENDS_IN_ONE_DIGIT_SECOND) == last:
        raise cells.error(last, f"is not a date: it seems cut short.\n{CORRECT_OR_DELETE}")


def _combine_into_instants(
    cells: TextColumn, days: Integers, nanoseconds: Integers, has_zone: NDArray[np.bool_]
) -> Instants:
    """Adds times of day to days since 1970. Either every cell must have a zone, or none."""
    fault = "has no time zone" if has_zone[0] else "has a time zone"
    cells.refuse_where(
        has_zone != has_zone[0],
        f"{fault}, unlike {cells.describe(0)}.\nGive every row a zone, or none.",
    )
    if np.abs(days).max() < _MOST_DAYS_IN_NANOSECONDS:
        ticks_per_second = NANOSECONDS_PER_SECOND
    else:
        ticks_per_second = _MICROSECONDS_PER_SECOND
    ticks_per_day = SECONDS_PER_DAY * ticks_per_second
    nanoseconds_per_tick = NANOSECONDS_PER_SECOND // ticks_per_second
    ticks = days.astype(np.int64) * ticks_per_day + nanoseconds // nanoseconds_per_tick
    return Instants(ticks, Fraction(1, ticks_per_second), bool(has_zone[0]))


def _seconds_since_midnight(hour: str, minute: str, second: str, am_or_pm: str, zone: str) -> int:
    """Returns a time of day in UTC, which a zone can move below 0 or beyond a day.

    Raises:
        ValueError: There is no such time. The text says why, for the user.
    """
    # 14:30, 14:3:05 and 2 pm are complete, but 14 and 14:3 are not.
    is_complete = len(minute) == 2 or second or (am_or_pm and not minute)
    if hour and not is_complete:
        raise ValueError("its minutes are missing or cut short")
    hours = int(hour) if hour else 0
    minutes = int(minute) if minute else 0
    seconds = int(second) if second else 0
    if am_or_pm:
        if not 1 <= hours <= 12:
            raise ValueError("with AM or PM the hour must be from 1 to 12")
        hours %= 12
        if am_or_pm == "p":
            hours += 12

    local_seconds = 3600 * hours + 60 * minutes + seconds
    # Catalogues hold leap seconds, and 24:00 for the end of a day.
    if local_seconds > SECONDS_PER_DAY or minutes > 59 or seconds > 60:
        raise ValueError("no day has that time")
    return local_seconds - _zone_offset_seconds(zone)


@cache
def _zone_offset_seconds(zone: str) -> int:
    """Returns the seconds east of Greenwich of a zone such as "jst", "-5", "gmt+02:00" or ""."""
    name, sign, digits = _OFFSET_SIGN.split(zone.replace(":", ""), maxsplit=1)
    named_hours = ZONE_HOURS.get(name, 0)
    if not sign:
        return 3600 * named_hours

    if len(digits) > len("hh"):
        hours, minutes = divmod(int(digits), 100)
    else:
        hours = int(digits)
        minutes = 0
    # An offset may follow GMT or UTC, but "est+1" has no agreed meaning.
    if hours > _LARGEST_OFFSET_HOURS or minutes > 59 or named_hours != 0:
        raise ValueError("no zone has that offset")
    offset = 3600 * hours + 60 * minutes
    return -offset if sign == "-" else offset


def _days_in_each_order(first: str, middle: str, last: str) -> list[int]:
    """Returns the day that three fields mean in each order: year first, day first, month first.

    An order in which they mean no day gets `_NO_SUCH_DAY`. If a month's name or a leading
    four-digit year fixes the order, all three are the same day, so the cell suits any column.

    Raises:
        ValueError: They mean no day in any order.
    """
    year_first = _day_number(year=first, month=middle, day=last)
    day_first = _day_number(year=last, month=middle, day=first)
    month_first = _day_number(year=last, month=first, day=middle)
    if first in MONTH_NUMBERS:
        days = [month_first] * 3
    elif len(first) > 2:
        days = [year_first] * 3
    elif middle in MONTH_NUMBERS:
        days = [day_first] * 3
    else:
        days = [year_first, day_first, month_first]
    if max(days) == _NO_SUCH_DAY:
        raise ValueError("there is no such day")
    return days


def _day_number(year: str, month: str, day: str) -> int:
    """Returns the number of a day, or `_NO_SUCH_DAY`. The year must have two or four digits."""
    if len(year) not in (2, 4):
        return _NO_SUCH_DAY
    try:
        year_number = int(year)
        if len(year) == 2:
            year_number = _FIRST_TWO_DIGIT_YEAR + (year_number - _FIRST_TWO_DIGIT_YEAR) % 100
        month_number = MONTH_NUMBERS[month] if month in MONTH_NUMBERS else int(month)
        return date(year_number, month_number, int(day)).toordinal()
    except ValueError:
        return _NO_SUCH_DAY


def _choose_field_order(days_by_order: Integers, cells: TextColumn) -> Integers:
    """Returns each cell's day, under the order of fields in which every cell is a date.

    A single 13/04/2020 thus settles that 03/04/2020 is in April.

    Args:
        days_by_order: The result of `_days_in_each_order` for each cell, of shape (cells, 3).
        cells: The column, for its spelling and for messages.

    Raises:
        InputError: No order suits every cell, or several do and give different days.
    """
    year_first, day_first, month_first = days_by_order.T
    possible = [days for days in (year_first, day_first, month_first) if days.min() > _NO_SUCH_DAY]
    if not possible:
        earlier, later = sorted((int(day_first.argmin()), int(month_first.argmin())))
        raise cells.error(
            later,
            f"and {cells.describe(earlier)} put day and month in different orders.\n{_USE_ISO}",
        )

    # Dates with points usually have the year last. 05.01.20 and 14.01.20 are nine days apart in
    # that order and nine years apart in the other, which confirms it.
    may_be_either = possible[0] is year_first and day_first.min() > _NO_SUCH_DAY
    if may_be_either and _DOTTED_START.match(cells[0]):
        is_day_first_closer = _DECISIVE_SPREAD_RATIO * np.ptp(day_first) < np.ptp(year_first)
        if is_day_first_closer:
            del possible[0]

    days, *other_readings = possible
    if days is year_first:
        cause = "has no four-digit year, so it could have the day first or the year first"
    else:
        cause = "could have the day first or the month first"
    for other_days in other_readings:
        cells.refuse_where(
            other_days != days,
            f"{cause}, and nothing else settles it.\nWhich is the day? {_USE_ISO}",
        )
    return days
