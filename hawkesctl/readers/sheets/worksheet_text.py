"""Writes the typed cells of a worksheet as text that can be read in only one way."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import chain

from hawkesctl.readers.cell_kinds import infer_decimal_mark, is_date_only, is_number
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS

# These stand for cells that have no usable value. They are spelled like a spreadsheet's own errors,
# so they are never taken for a header, a comment, a type or a record.
UNCALCULATED = "#UNCALCULATED!"
NEGATIVE_DATE = "#NEGATIVEDATE!"

# A duration as OpenDocument stores it: PT30H00M00S. Calamine converts only those below a day.
_ISO_DURATION = re.compile(
    r"(?P<sign>-?)PT(?P<hours>\d{1,7})H(?P<minutes>\d\d)M(?P<seconds>\d\d(?:\.\d+)?)S"
)
# Excel stores a date as a number of days, with 1 for 1 January 1900. It counts a 29 February in
# that year, so later dates count from one day earlier.
_DAY_ZERO = datetime(1899, 12, 31)
_FIRST_DAY_AFTER_FALSE_LEAP_DAY = datetime(1900, 3, 1)
# So a duration of less than a year falls in this one, if its cell is formatted as a date or a time.
_YEAR_OF_DURATIONS = 1900
_ONE_DAY = timedelta(days=1)
# A number whose point could also separate thousands: 1.125.
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

Cells = Sequence[object]


def columns_as_text(columns: Sequence[Cells], *, has_decimal_commas: bool) -> list[list[str]]:
    """Returns the cells of each column as text.

    Args:
        columns: The cells.
        has_decimal_commas: Whether any cell is text such as 1,5. Beside it 1.125 could be 1125, so
            such a number is written as 1.1250, which could not.
    """
    has_dates = any(_has_dates_alone(column) for column in columns)
    texts = [list(map(cell_as_text, _unify_durations(column, has_dates))) for column in columns]
    if has_decimal_commas:
        for column, column_texts in zip(columns, texts, strict=True):
            for row, cell in enumerate(column):
                if isinstance(cell, float) and _THREE_DECIMALS.fullmatch(column_texts[row]):
                    column_texts[row] += "0"
    return texts


def decimal_marks_in_text(columns: Sequence[Cells]) -> set[str]:
    """Returns the decimal marks that are proved by numbers which were entered as text."""
    texts = {cell.strip() for cell in chain.from_iterable(columns) if isinstance(cell, str)}
    marks = {infer_decimal_mark([text]) for text in texts if is_number(text)}
    return {mark for mark in marks if mark is not None}


def cell_as_text(cell: object) -> str:
    """Returns a cell as text with every digit, and on one line so that rows keep their numbers."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        return f"{cell.days} days {_as_time_of_day(cell)}"
    return " ".join(str(cell).split())


def _has_dates_alone(column: Cells) -> bool:
    """Returns whether most of a column's first cells are dates without a time of day."""
    first_cells = [cell for cell in column[:SAMPLE_ROWS] if cell != ""]
    dates = [cell for cell in first_cells if is_date_only(cell_as_text(cell))]
    return len(dates) > len(first_cells) / 2


def _unify_durations(column: Cells, is_beside_dates: bool) -> Cells:
    """Returns a column in which times of day and durations are all of one of those kinds.

    A spreadsheet stores both as a number of days, and the cell's format decides what Calamine makes
    of it. Under h:mm, 12 hours is a time of day and 30 hours is 06:00 on 1 January 1900. Under
    [h]:mm both are durations, but people give that format to the times beside their dates too.
    """
    kinds = set(map(type, column))
    if time not in kinds and timedelta not in kinds and not any(map(_is_iso_duration, column)):
        return column
    if any(isinstance(cell, date) and cell.year != _YEAR_OF_DURATIONS for cell in column):
        return column

    durations = [_as_duration(cell) for cell in column]
    are_within_a_day = all(cell.days == 0 for cell in durations if isinstance(cell, timedelta))
    if are_within_a_day and (is_beside_dates or timedelta not in kinds):
        return [
            _as_time_of_day(cell) if isinstance(cell, timedelta) else cell for cell in durations
        ]
    return durations


def _is_iso_duration(cell: object) -> bool:
    return isinstance(cell, str) and _ISO_DURATION.fullmatch(cell) is not None


def _as_duration(cell: object) -> object:
    """Returns the length of time that a cell stores, or the cell itself if it stores none."""
    if isinstance(cell, time):
        return datetime.combine(_DAY_ZERO, cell) - _DAY_ZERO
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment >= _FIRST_DAY_AFTER_FALSE_LEAP_DAY:
            return moment - _DAY_ZERO + _ONE_DAY
        return moment - _DAY_ZERO
    fields = _ISO_DURATION.fullmatch(cell) if isinstance(cell, str) else None
    if fields is None:
        return cell
    duration = timedelta(
        hours=int(fields["hours"]), minutes=int(fields["minutes"]), seconds=float(fields["seconds"])
    )
    return -duration if fields["sign"] else duration


def _as_time_of_day(duration: timedelta) -> time:
    """Returns what is left of a duration after its whole days."""
    return (_DAY_ZERO + duration % _ONE_DAY).time()
