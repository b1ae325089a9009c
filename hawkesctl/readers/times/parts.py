"""Finds the columns over which one time is spread.

A date is one column, or three that are named year, month and day. A time of day is one column, or
up to four that are named hour, minute, second and millisecond. AM, PM or a zone may follow it. If
only one part were read, the events of a day would all be tied, or those of all days mixed.
"""

import itertools
import re

from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date_only, is_number, is_time_of_day
from hawkesctl.readers.column_names import is_time_difference_name, name_key, strip_unit
from hawkesctl.readers.options import SPACES
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.spellings import ZONE_NAME

# The names of the parts, by `name_key`, from the largest part.
_DATE_PART_NAMES = (
    "year|yr|yyyy|yy",
    "month|mon|mo|mth|mm",
    "day|dd|dy|da",
)
_TIME_OF_DAY_PART_NAMES = (
    "hour|hr|hh|ho",
    "minutes?|min|mi|mn|mm",
    "seconds?|sec|se|ss|sc|s",
    r"ms|msec|milli\w*",
)
# What may come before such a name, as in origin_year, UTC hour or iyear.
_PART_NAME_PREFIX = "(?:origin|event|utc|i)?"
# In a catalogue of earthquakes these are the surface-wave magnitude, and not milliseconds.
_MAGNITUDE_NAMES = ("Ms", "MS")
# A name this short is a part only if it is next to the part before. Elsewhere Mn is a magnitude.
_LONGEST_AMBIGUOUS_NAME = 2

# A whole number from 0 to 31: 7, 07 or 13.0.
_DAY_OR_HOUR = re.compile(r"(?:[0-2]?\d|3[01])(?:[.,]0*)?")
_COMPACT_TIME_OF_DAY = re.compile(  # 143000 or 143000.25
    r"""
    ( [01]\d | 2[0-3] )     # hours
    [0-5]\d                 # minutes
    [0-5]\d (\.\d+)?        # seconds
    """,
    re.VERBOSE,
)
# The start of a time of day, however it goes on: 14h30 or 14:30x.
_HOUR_AND_MINUTE = re.compile(r"\d\d?[:h]\d\d")
# What may follow a time of day, after a space.
_TIME_OF_DAY_SUFFIX = re.compile(
    rf"""
      (?i: [ap]\.?m\.? | {ZONE_NAME} )  # PM, p.m. or UTC
    | [A-Z]{{2,3}} T                    # a zone such as CST, which is joined so as to be refused
    | [-+] \d\d :? \d\d                 # +0900 or +09:00
    """,
    re.VERBOSE,
)
# An offset such as -1000, which could as well be a number in a column of its own. +0900 could not.
_OFFSET_OR_NUMBER = re.compile(r"[-+][1-9]\d+")


def find_time_parts(sheet: Sheet, column: int) -> list[int]:
    """Returns a column together with any others that complete its time, from the largest part.

    Under the header `Date,Time,Mag`, either of the first two columns gives [0, 1].

    Raises:
        InputError: It is unclear which columns belong together.
    """
    named_date = _find_named_date(sheet)
    named_time_of_day = _find_named_time_of_day(sheet, taken=named_date)
    is_part = (
        column in named_date
        or column in named_time_of_day
        or _holds_times_of_day(sheet, column)
        or sheet.is_mostly(column, is_date_only)
    )
    if not is_part:
        return [column]

    dates = _find_dates(sheet, column, named_date)
    times_of_day = _find_times_of_day(sheet, column, named_time_of_day)
    parts = _pair_date_with_time_of_day(sheet, column, dates, times_of_day)
    if parts is None:
        parts = named_date if column in named_date else [column]
    return parts + _find_suffixes(sheet, parts[-1])


def _find_named_date(sheet: Sheet) -> list[int]:
    """Returns the columns named year, month and day, or none unless all three are there."""
    columns = _find_named_parts(sheet, _DATE_PART_NAMES, taken=[])
    if len(columns) < len(_DATE_PART_NAMES):
        return []
    # A `day` such as 140.5 counts the days that have passed, and is no part of a date.
    if not sheet.is_mostly(columns[-1], _DAY_OR_HOUR.fullmatch):
        return []
    return columns


def _find_named_time_of_day(sheet: Sheet, taken: list[int]) -> list[int]:
    """Returns the columns named hour, minute, second and millisecond, as far as they are there."""
    columns = _find_named_parts(sheet, _TIME_OF_DAY_PART_NAMES, taken)
    # An `hour` such as 0.5 or 100 counts the hours that have passed, and is no time of day.
    if columns and not sheet.is_mostly(columns[0], _DAY_OR_HOUR.fullmatch):
        return []
    return columns


def _find_named_parts(sheet: Sheet, part_names: tuple[str, ...], taken: list[int]) -> list[int]:
    """Returns the first column that is named for each part, up to the first part that has none.

    No column serves twice, so in `YYYY MM DD HH MM SS` the second MM is the minute.
    """
    if sheet.header is None:
        return []
    names = [strip_unit(name) for name in sheet.header]
    parts: list[int] = []
    for part_name in part_names:
        pattern = f"{_PART_NAME_PREFIX}(?:{part_name})"
        matches = []
        for column, name in enumerate(names):
            if column in taken or column in parts or name in _MAGNITUDE_NAMES:
                continue
            is_far_from_previous = len(parts) > 0 and abs(column - parts[-1]) > 1
            if len(name) <= _LONGEST_AMBIGUOUS_NAME and is_far_from_previous:
                continue
            if re.fullmatch(pattern, name_key(name)):
                matches.append(column)
        if not matches:
            break
        parts.append(matches[0])
    return parts


def _find_dates(sheet: Sheet, column: int, named_date: list[int]) -> list[list[int]]:
    """Returns the dates that could go with a column, each as the list of its own columns.

    Columns of whole dates are preferred to year, month and day, unless `column` is one of those.
    """
    if column in named_date:
        return [named_date]
    dates = [[other] for other in range(sheet.width) if sheet.is_mostly(other, is_date_only)]
    if named_date and not dates:
        return [named_date]
    return dates


def _find_times_of_day(sheet: Sheet, column: int, named_time_of_day: list[int]) -> list[list[int]]:
    """Returns the times of day that could go with a column, by the same rule as `_find_dates`."""
    if column in named_time_of_day:
        return [named_time_of_day]
    times_of_day = []
    for other in range(sheet.width):
        if not _holds_times_of_day(sheet, other):
            continue
        # A `duration` of 00:05:00 only looks like a time of day.
        if other == column or not is_time_difference_name(sheet.name_of(other)):
            times_of_day.append([other])
    if named_time_of_day and not times_of_day:
        return [named_time_of_day]
    return times_of_day


def _pair_date_with_time_of_day(
    sheet: Sheet, column: int, dates: list[list[int]], times_of_day: list[list[int]]
) -> list[int] | None:
    """Returns the columns of the one date and time of day that include `column`, or None.

    Among several, a date goes with the time of day that directly follows it, as in
    `start date,start time,end date,end time`.
    """
    pairs = []
    adjacent_pairs = []
    for date, time_of_day in itertools.product(dates, times_of_day):
        parts = date + time_of_day
        if column not in parts:
            continue
        pairs.append(parts)
        if time_of_day[0] == date[-1] + 1:
            adjacent_pairs.append(parts)

    if not pairs:
        return None
    if len(pairs) == 1:
        return pairs[0]
    if len(adjacent_pairs) == 1:
        return adjacent_pairs[0]
    raise InputError(
        f"{sheet.name} has dates and times of day in several columns, and it is unclear which "
        f"go with {sheet.title_of(column)}.\nName both columns, as in date,time."
    )


def _holds_times_of_day(sheet: Sheet, column: int) -> bool:
    """Returns whether a column holds times of day.

    Directly after a column of dates, two more spellings count. One is 143000, in a column named
    time. The other is a spoilt time such as 14h30, which must be refused and not silently dropped.
    """
    if sheet.is_mostly(column, is_time_of_day):
        return True
    is_compact = (
        name_key(sheet.name_of(column)) == "time"
        and sheet.is_mostly(column, is_number)
        and all(map(_COMPACT_TIME_OF_DAY.fullmatch, sheet.examples(column)))
    )
    if not (is_compact or sheet.is_mostly(column, _HOUR_AND_MINUTE.match)):
        return False
    return column > 0 and sheet.is_mostly(column - 1, is_date_only)


def _find_suffixes(sheet: Sheet, time_column: int) -> list[int]:
    """Returns the one or two columns after a time of day that hold its AM or PM and its zone.

    Splitting `2:30 PM EST` at spaces makes three cells, and the first is wrong without the others.
    Under other delimiters only a column of AM and PM is joined.
    """
    if not sheet.is_mostly(time_column, is_time_of_day):
        return []
    is_split_at_spaces = sheet.delimiter == SPACES
    suffixes = []
    for column in (time_column + 1, time_column + 2):
        was_cut_off = is_split_at_spaces and sheet.is_mostly(column, _TIME_OF_DAY_SUFFIX.fullmatch)
        if not (was_cut_off or sheet.is_mostly(column, _is_am_or_pm)):
            break
        cells = sheet.examples(column)
        if all(map(_OFFSET_OR_NUMBER.fullmatch, cells)):
            raise InputError(
                f"{sheet.name}: {cells[0]!r} may belong to the time before it.\nWrite times like "
                "14:30:00+09:00, or separate the columns with commas."
            )
        if column >= sheet.width:
            raise InputError(
                f"{sheet.name}: {cells[0]!r} belongs to the time before it, but the header has no "
                "column for it.\nAdd a name for that column to the header."
            )
        suffixes.append(column)
    return suffixes


def _is_am_or_pm(cell: str) -> bool:
    return cell.lower() in ("am", "pm")
