"""Looks for signs that a sheet's rows, though readable, are not the events of one record.

Where a sign leaves no room for another explanation, the sheet is refused. Otherwise a warning is
added to it. Most signs lie in the `unused_columns`: those not read as time, type, mark or record.
`dropped` holds the indices of the rows that were left out for an empty cell.
"""

import re

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date_only, is_number, is_value
from hawkesctl.readers.column_names import split_words
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet

_ZONE_COLUMN_NAMES = ("tz", "timezone", "utcoffset")
# The end of a time that has its own zone: 14:30Z, 14:30:00 UTC or 14:30:00.5+09:00.
_ENDS_WITH_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[-+][\d:]+)$")
# A word in the name of a column of times of day: "trade time", "hour" or "hhmmss".
_TIME_OF_DAY_NAME = re.compile(r"\b(time|timestamp|hour|hhmm(ss)?)\b")

# A number with a fraction, such as the magnitude 4.1, which is a measurement and names no record.
_MEASUREMENT = re.compile(r"-?\d*[.,]\d*[1-9]\d*$")
# Each column that may name the records costs another pass over the file.
_MOST_COLUMNS_REREAD = 8
# A column names records only if about one row in this many repeats the cell above it. Otherwise
# any column of ids would pass, since a record of a single event is always in order.
_MOST_ROWS_PER_REPEAT = 3


def refuse_several_paths(sheet: Sheet, unused_columns: list[int]) -> None:
    """Refuses a sheet with several numbers in a column named path, as a run's events.csv has."""
    for column in sheet.columns_named("path"):
        if column not in unused_columns or not sheet.is_mostly(column, str.isdecimal):
            continue
        _, paths = sheet.read_column(column).encode()
        path_count = len(paths)
        if path_count > 1:
            raise InputError(
                f"{sheet.name} holds {path_count:,} paths, which cannot be read as one sequence "
                "of events.\nKeep the rows of one path, or give check or fit --record-column path."
            )


def refuse_several_zones(sheet: Sheet, time_parts: list[int], dropped: Integers) -> None:
    """Refuses local times whose zone, in a column of its own, changes from row to row.

    Such a column is never applied, so these two simultaneous events would be an hour apart:

        time,tz
        2020-01-13 11:00,CET
        2020-01-13 10:00,UTC

    Plain numbers, and times that carry their own zones, do not depend on the column.
    """
    if len(time_parts) == 1 and sheet.is_mostly(time_parts[0], is_number):
        return
    if sheet.is_mostly(time_parts[-1], _ENDS_WITH_ZONE.search):
        return
    for name in _ZONE_COLUMN_NAMES:
        for column in sheet.columns_named(name):
            zones = sheet.read_column(column).without(dropped)
            codes, _ = zones.encode()
            zones.refuse_where(
                codes != codes[0],
                f"is a different time zone from {zones.describe(0)}.\n"
                "Put each offset in its time, as in 14:30:00+09:00, or convert them all to UTC.",
            )


def warn_of_unused_times_of_day(
    sheet: Sheet, first_times: list[str], unused_columns: list[int], options: ReaderOptions
) -> None:
    """Warns if only dates were read, and another column may hold their times of day.

    Under the header `date,time`, the row `20200103,93000` may mean 09:30:00. That is too uncertain
    to join the columns unasked, but without it every event of the day falls at midnight.

    `first_times` is the text of the first few times that were read.
    """
    if not all(map(is_date_only, first_times)):
        return
    for column in unused_columns:
        has_time_name = _TIME_OF_DAY_NAME.search(split_words(sheet.name_of(column)))
        if has_time_name and sheet.is_mostly(column, is_value):
            sheet.warnings.append(
                f"Only dates were read. If the column {sheet.title_of(column)} holds their times "
                f"of day, list it last in {options.display_name('column')}."
            )
            return


def warn_of_restarts(
    sheet: Sheet,
    times: Floats,
    unused_columns: list[int],
    dropped: Integers,
    options: ReaderOptions,
) -> None:
    """Warns if the times, in the file's order, start again whenever another column changes.

    Such a file holds several records or types one after another, and sorting would mix them:

        cascade,time
        a,0
        a,1.5
        b,0.1
    """
    grouping = _find_grouping_column(sheet, times, unused_columns, dropped)
    if grouping is None:
        return
    column, group_count = grouping
    name = sheet.name_of(column)
    choice = name if name else column + 1
    cure = f"If they are types, give {options.display_name('type_column')} {choice}."
    if options.purpose == "events":
        cure = f"If they are separate records, give --record-column {choice}. {cure}"
    sheet.warnings.append(
        f"The times restart with the {group_count:,} values of the column "
        f"{sheet.title_of(column)}, but were pooled into one record. {cure}"
    )


def _find_grouping_column(
    sheet: Sheet, times: Floats, unused_columns: list[int], dropped: Integers
) -> tuple[int, int] | None:
    """Returns a column that explains why the times are out of order, and its number of groups.

    A group is a run of rows with the same cell in that column. The times must be in order within
    the groups, and no cell may come back in a later group.
    """
    falls = times[1:] < times[:-1]
    rises = times[1:] > times[:-1]
    if not (falls.any() and rises.any()):
        return None

    # Only the columns that pass in the sample are read in full.
    candidates = []
    for column in unused_columns:
        if sheet.is_mostly(column, _MEASUREMENT.match):
            continue
        labels = np.delete(sheet.sample_cells(column), dropped[dropped < len(sheet.sample)])
        if _is_ordered_within_groups(labels, falls, rises):
            candidates.append(column)

    for column in candidates[:_MOST_COLUMNS_REREAD]:
        # Codes are given in order of first appearance, so they fall only where a cell comes back.
        codes, _ = sheet.read_column(column).without(dropped).encode()
        if _is_ordered_within_groups(codes, falls, rises) and (np.diff(codes) >= 0).all():
            return column, codes[-1] + 1
    return None


def _is_ordered_within_groups(
    labels: NDArray[np.str_] | Integers, falls: NDArray[np.bool_], rises: NDArray[np.bool_]
) -> bool:
    """Returns whether labels form runs, within which the times never fall or else never rise.

    Args:
        labels: A label for each of the first rows. A sample may have more rows than were kept.
        falls: For each event but the last, whether the next is earlier.
        rises: For each event but the last, whether the next is later.
    """
    event_labels = labels[: len(falls) + 1]
    repeats = np.flatnonzero(event_labels[1:] == event_labels[:-1])
    if len(labels) - 1 > _MOST_ROWS_PER_REPEAT * len(repeats):
        return False
    return not (falls[repeats].any() and rises[repeats].any())
