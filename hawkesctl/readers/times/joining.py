"""Joins the parts of a time into one column, which is then read like any other.

A typed date and a typed time of day are added. Other parts spell the time together: the cells 2020,
4, 13, 14, 30 and 5.5 become "2020-4-13 14:30:05.5". Whether that is a real date is left to `dates`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date_only, is_number, is_time_of_day
from hawkesctl.readers.cells import CORRECT_OR_DELETE, Column, TextColumn
from hawkesctl.readers.column_names import split_words
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.spellings import MIDNIGHT
from hawkesctl.readers.times.dates import SECONDS_PER_DAY
from hawkesctl.readers.times.typed_times import add_times_to_dates
from hawkesctl.readers.wording import quoted

INCOMPLETE_TIME = "leaves the time incomplete.\nFill it in, or delete the row."

_LAST_TWO_DIGIT_YEAR = 99
# Hour, minute, second and millisecond.
_MOST_TIME_OF_DAY_PARTS = 4
# Of seconds since midnight, about 64% are no valid hhmmss. A column in which more than this share
# are not is no column of hhmmss with a few spoilt cells.
_MOST_SPOILT_SHARE = 0.25
# Seconds from this many different hundreds are seldom all valid as hhmmss by chance. Those of a
# single hundred prove nothing, since a burst of events may well fit in its first sixty.
_FEWEST_MINUTES_TO_PROVE_COMPACT = 10

# For names as `split_words` gives them: "seconds" or "time sec", but not "msec".
_SECONDS_NAME = re.compile(r"\bsec(ond)?s?\b")
# Names that only hint at seconds since midnight: "time (s)", "ssm" or "since midnight".
_HINT_OF_SECONDS = re.compile(r"\b(s|ssm|midnight)\b")

# These patterns are for Arrow's RE2, in which \pL is any letter.
_DIGITS_OR_WORD = r"\d+|\pL+"  # 7 or April
_ONE_DIGIT_SECOND = r"^\d(\.|$)"  # the start of 5 or 5.25
_UNPADDED_NUMBER = r"0|[1-9]\d*"  # 34200, but not 034200
_PLAIN_SECONDS = r"\d{1,5}([.,]\d*)?"  # 34200 or 34200.25
_FRACTION = "[.,].*"  # the .25 of 143000.25
_ALL_BUT_DECIMALS = "^[^.,]*[.,]?(0*$)?"  # the 143000. of 143000.25, or the whole of 143000.00
_COMPACT_FIELDS = r"^(\d\d)(\d\d)(\d\d)?(\d{3})?$"  # 1430, 143005 or 143005250


def join_time_parts(sheet: Sheet, parts: list[int], part_cells: Sequence[Column]) -> Column:
    """Returns the parts of a time as one column.

    Args:
        sheet: The sheet, whose sample shows what each part is.
        parts: The columns of the parts, from the largest.
        part_cells: The cells of each of those columns.
    """
    if len(parts) == 1:
        return part_cells[0]
    if len(parts) == 2:
        timestamps = add_times_to_dates(*part_cells)
        if timestamps is not None:
            return timestamps
    return _join_texts(sheet, parts, [cells.as_text() for cells in part_cells])


def _join_texts(sheet: Sheet, parts: list[int], part_cells: list[TextColumn]) -> TextColumn:
    for cells in part_cells:
        is_empty = pc.equal(cells.texts, "").to_numpy()
        cells.refuse_where(is_empty, INCOMPLETE_TIME)

    # The date takes none, one or three of the parts. The time of day takes the rest.
    fields = []
    if sheet.is_mostly(parts[0], is_time_of_day):
        date_part_count = 0
    elif sheet.is_mostly(parts[0], is_date_only) or len(parts) == 2:
        date_part_count = 1
        fields.append(pc.replace_substring_regex(part_cells[0].texts, MIDNIGHT, ""))
    else:
        date_part_count = 3
        year, month, day = part_cells[:date_part_count]
        fields.append(_join_date(year, month, day))

    time_cells = part_cells[date_part_count:]
    if time_cells and sheet.is_mostly(parts[date_part_count], is_number):
        if len(time_cells) > _MOST_TIME_OF_DAY_PARTS:
            extra_part = parts[date_part_count + _MOST_TIME_OF_DAY_PARTS]
            raise InputError(
                f"{sheet.name}: column {sheet.title_of(extra_part)} is listed after the "
                "milliseconds, which are the smallest part of a time.\n"
                "Leave it out, or write it as decimals of the seconds."
            )
        fields.append(_time_of_day_from_numbers(sheet, parts[date_part_count], time_cells))
    else:
        fields += [cells.texts for cells in time_cells]
    return replace(part_cells[-1], texts=pc.binary_join_element_wise(*fields, " "))


def _join_date(year: TextColumn, month: TextColumn, day: TextColumn) -> pa.ChunkedArray:
    """Returns dates such as "2020-4-13"."""
    years = read_numbers(year, ".").values
    if (years % 1).any():
        # The ZMAP format has decimal years, and rounding may make a late December 2020.0. Taking
        # off the share of the year up to the middle of the month leaves nearly the whole year.
        months = read_numbers(month, ".").values
        years = np.round(years - (months - 0.5) / 12)
        year = replace(year, texts=pa.chunked_array([years]).cast(pa.string()))
    year_width = 4 if years.max() > _LAST_TWO_DIGIT_YEAR else 2
    return pc.binary_join_element_wise(
        _as_digits(year, year_width), _as_digits(month), _as_digits(day), "-"
    )


def _time_of_day_from_numbers(
    sheet: Sheet, column: int, time_cells: list[TextColumn]
) -> pa.ChunkedArray:
    """Returns times of day from columns of hours, minutes and so on, or from a single number.

    That may be an hour, seconds since midnight, or digits like 143000. `column` is the first of
    the columns. One named like `minutes` or `msec` is never read as 143000 is.
    """
    if len(time_cells) == 1:
        cells = time_cells[0]
        name = sheet.name_of(column)
        whole_parts = pc.replace_substring_regex(cells.texts, _FRACTION, "")
        most_digits = pc.max(pc.binary_length(whole_parts)).as_py()
        if _are_seconds_since_midnight(
            sheet, column, replace(cells, texts=whole_parts), most_digits
        ):
            return _expand_seconds(cells, whole_parts)
        counts_seconds_or_minutes = "sec" in name.lower() or "min" in name.lower()
        if most_digits > len("hh") and not counts_seconds_or_minutes:
            return _expand_compact_times(cells.texts, whole_parts, most_digits)
    return _join_time_of_day(*time_cells)


def _are_seconds_since_midnight(
    sheet: Sheet, column: int, whole_parts: TextColumn, most_digits: int
) -> bool:
    """Returns whether a column counts seconds, so that 34200 is 09:30:00 and not 03:42:00.

    Seconds are seldom all valid as hhmmss. So a column that is valid is taken for hhmmss, with a
    warning if it has too few different times to prove that.

    Raises:
        InputError: Its name and its cells disagree, or a few of its cells are no valid hhmmss.
    """
    name = sheet.name_of(column)
    if _SECONDS_NAME.search(split_words(name)):
        return True
    if most_digits != len("86400") or "hmm" in name.lower():
        return False
    if whole_parts.first_mismatch(_UNPADDED_NUMBER) is not None:
        return False
    numbers = whole_parts.texts.cast(pa.int64()).to_numpy()
    if numbers.max() > SECONDS_PER_DAY:
        return False

    distinct = np.unique(numbers)
    seconds = distinct % 100
    minutes = distinct // 100 % 100
    is_no_time = (seconds >= 60) | (minutes >= 60)
    if is_no_time.mean() > _MOST_SPOILT_SHARE:
        return True
    minute_count = len(np.unique(distinct // 100))
    if not is_no_time.any() and minute_count >= _FEWEST_MINUTES_TO_PROVE_COMPACT:
        return False

    largest = int(numbers.argmax())
    cure = "Name the column seconds or hhmmss, or write times like 09:30:00."
    # A second of 60 may be a leap second, or 59.5 rounded up.
    is_unreadable = (seconds > 60) | (minutes >= 60)
    if is_unreadable.any() or _HINT_OF_SECONDS.search(split_words(name)):
        raise whole_parts.error(
            largest,
            "could be seconds since midnight or hhmmss, and the other rows do not settle it.\n"
            f"{cure}",
        )
    digits = whole_parts[largest]
    sheet.warnings.append(
        f"Read column {sheet.title_of(column)} as hhmmss, so {quoted(digits)} is "
        f"0{digits[0]}:{digits[1:3]}:{digits[3:]}. If it counts seconds since midnight, the times "
        f"are wrong. {cure}"
    )
    return False


def _expand_seconds(cells: TextColumn, whole_parts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns "09:30:00.25" for 34200.25 seconds since midnight."""
    index = cells.first_mismatch(_PLAIN_SECONDS)
    fault = f"is not a number of seconds within a day.\n{CORRECT_OR_DELETE}"
    if index is not None:
        raise cells.error(index, fault)
    seconds = whole_parts.cast(pa.int32())
    cells.refuse_where(seconds.to_numpy() >= SECONDS_PER_DAY, fault)
    decimals = pc.replace_substring_regex(cells.texts, _ALL_BUT_DECIMALS, "")
    times = pc.binary_join_element_wise(
        seconds.cast(pa.time32("s")).cast(pa.string()), decimals, "."
    )
    return pc.utf8_rtrim(times, ".")


def _expand_compact_times(
    texts: pa.ChunkedArray, whole_parts: pa.ChunkedArray, most_digits: int
) -> pa.ChunkedArray:
    """Returns "14:30" for 1430, "09:30:00" for 93000 and "14:30:05.250" for 143005250.

    Numbers lose their leading zeros, so the longest of the `whole_parts`, which has `most_digits`
    digits, decides the form of all. Eight digits could end in hundredths or in thousandths of a
    second, so they are left as they are, to be refused.
    """
    if most_digits <= len("hhmm"):
        width = len("hhmm")
    elif most_digits == len("hhmmssfff"):
        width = len("hhmmssfff")
    else:
        width = len("hhmmss")
    digits = pc.ascii_lpad(whole_parts, width, "0")
    times = pc.replace_substring_regex(digits, _COMPACT_FIELDS, r"\1:\2:\3.\4")
    decimals = pc.replace_substring_regex(texts, _ALL_BUT_DECIMALS, "")
    times = pc.binary_join_element_wise(times, decimals, "")
    return pc.utf8_rtrim(times, ":.")  # The separators of any absent fields are left over.


def _join_time_of_day(
    hour: TextColumn,
    minute: TextColumn | None = None,
    second: TextColumn | None = None,
    millisecond: TextColumn | None = None,
) -> pa.ChunkedArray:
    """Returns times of day such as "14:30:05.250". Absent minutes and seconds are zero."""
    minutes = "00"
    if minute is not None:
        minutes = _as_digits(minute, width=2)
    seconds = "00"
    if second is not None:
        seconds = pc.replace_substring_regex(_as_digits(second), _ONE_DIGIT_SECOND, r"0\0")
    if millisecond is not None:
        seconds = pc.binary_join_element_wise(seconds, _as_digits(millisecond, width=3), ".")
    return pc.binary_join_element_wise(_as_digits(hour), minutes, seconds, ":")


def _as_digits(cells: TextColumn, width: int = 1) -> pa.ChunkedArray:
    """Returns 7, 7.0 and 7.0e+00 alike as "7", with zeros in front to make up a width.

    The names of months are left as they are.
    """
    texts = cells.texts
    if cells.first_mismatch(_DIGITS_OR_WORD) is not None:
        with_points = replace(cells, texts=pc.replace_substring(texts, ",", "."))
        numbers = read_numbers(with_points, ".").values
        texts = pa.chunked_array([numbers]).cast(pa.string())
    return pc.ascii_lpad(texts, width, "0")
