"""Chooses the column that holds the events' times, or the columns that hold them together.

Unless the user names the column, it is inferred from the sheet's sample. A wrong column would be
read without any error, so where several could be the time and disagree, the user has to choose.

A *candidate* is one possible time: a list of the columns of its parts, most often just one.
"""

import contextlib
import difflib
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import (
    are_row_numbers,
    is_date,
    is_date_only,
    is_number,
    is_time_of_day,
    is_value,
    looks_like_data,
    may_be_row_number,
)
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.column_names import is_time_name, may_be_time_name, name_key, split_words
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.options import ColumnChoice, ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.times.dates import SECONDS_PER_DAY, read_dates
from hawkesctl.readers.times.joining import join_time_parts
from hawkesctl.readers.times.parts import find_time_parts
from hawkesctl.readers.wording import MOST_NAMES_LISTED, quoted

# Year, month, day, hour, minute, second and millisecond.
_MOST_TIME_PARTS = 7
# No sheet has more columns than this many digits can number, and `int` refuses very long text.
_MOST_COLUMN_NUMBER_DIGITS = 9

# The names, by `name_key`, that pandas and R give to the column which numbers the rows.
_INDEX_NAMES = ("", "index", "unnamed0", "rownames", "row")
# Without a header, a column that counts up for fewer rows than this may do so by chance.
_FEWEST_INDEX_ROWS = 3

# These three are for names as `split_words` gives them.
_DATE_PART_NAMES = ("year", "month", "day", "hour", "minute", "second")
# When a row was last changed: "updated", "modificationtime", "revised" or the load date "lddate".
_REVISION_NAME = re.compile(r"update|modifi|revis|lddate")
# An identifier, which may be made from the date as 202004130001 is: "id", "event id" or "evid".
_ID_NAME = re.compile(r"\b(event|ev|public)?id$")

_DIGIT = re.compile(r"\d")
# A word between other words, such as the "north" of "5 km north of Bam".
_WORD_IN_PHRASE = re.compile(r"\D\D [^\W\d]+ ")

_MICROSECONDS_PER_SECOND = 10**6
# One column may repeat another's times in full, to the second, or to the day.
_RESOLUTIONS_IN_MICROSECONDS = (
    1,
    _MICROSECONDS_PER_SECOND,
    SECONDS_PER_DAY * _MICROSECONDS_PER_SECOND,
)
# Numbers may be Unix times if, in one of these units, they fall between 1980 and 2100. That range
# spans less than a factor of 1000, so at most one unit fits.
_UNIX_UNITS_IN_SECONDS = (1, 1e-3, 1e-6, 1e-9)
_UNIX_SECONDS_IN_1980 = 3.2e8
_UNIX_SECONDS_IN_2100 = 4.1e9


class _DatedCandidate(NamedTuple):
    """A candidate whose sample can be read as dates or as Unix times.

    Attributes:
        parts: Its columns.
        microseconds: The times in its sample, since 1970.
        conflicts_with_options: It holds numbers though no input unit is given, or the reverse.
        lacks_time_of_day: It holds dates alone.
    """

    parts: list[int]
    microseconds: Integers
    conflicts_with_options: bool
    lacks_time_of_day: bool


def choose_time_columns(sheet: Sheet, options: ReaderOptions, taken: Collection[int]) -> list[int]:
    """Returns the column of the times, or the columns of their parts from the largest.

    Args:
        sheet: The sheet.
        options: Its `column` is used if it is given.
        taken: The columns of types, marks and records, which are not inferred to be the time.
    """
    if options.column is None:
        return _infer_time_columns(sheet, options, taken)

    choices: list[ColumnChoice]
    if isinstance(options.column, str) and sheet.columns_named(options.column):
        choices = [options.column]  # It is one name, even if it holds a comma.
    else:
        choices = split_column_list(options.column)
    parts = [find_column(sheet, options, "column", choice) for choice in choices]
    has_repeats = len(set(parts)) < len(parts)
    if has_repeats or not 1 <= len(parts) <= _MOST_TIME_PARTS:
        raise options.error(
            "column",
            "must be one column, or the parts of a time, each once.\n"
            "List them from the largest, as in year,month,day,hour,minute,second or date,time.",
        )
    if len(parts) > 1:
        return parts
    # A date would need a unit. Without one, `--column year` means plain numbers of years.
    if options.unit is None and name_key(sheet.name_of(parts[0])) == "year":
        return parts
    return find_time_parts(sheet, parts[0])


def has_time_column(sheet: Sheet, options: ReaderOptions, taken: Collection[int]) -> bool:
    """Returns whether a sheet of counts has a column of times, which it need not.

    Numbers that are not named like a time may be other counts. They are times if they are in order
    or evenly spaced, or if a column of types or records may explain their order.
    """
    if options.column is not None:
        return True
    is_grouped = options.type_column is not None or options.record_column is not None
    for column in _find_possible_time_columns(sheet, taken):
        name = sheet.name_of(column)
        if column in taken or _is_index(sheet, column):
            continue
        if is_time_name(name):
            return True
        if not sheet.is_mostly(column, _may_be_value):
            continue
        if is_grouped or may_be_time_name(name) or not sheet.is_mostly(column, is_number):
            return True
        cells = TextColumn.from_strings(list(filter(is_number, sheet.examples(column))))
        numbers = read_numbers(cells, sheet.decimal_mark or ".").values
        steps = np.diff(numbers)
        sorted_steps = np.diff(np.sort(numbers))
        if (steps > 0).all() or (steps < 0).all() or sheet.is_mostly(column, is_date):
            return True
        is_rising = (steps >= 0).all() and (steps > 0).mean() > 0.5
        if is_rising or (sorted_steps[0] > 0 and np.allclose(sorted_steps, sorted_steps[0])):
            return True
    return False


def split_column_list(choices: object) -> list[ColumnChoice]:
    """Returns the columns that an option lists, whether as a list or as text like "date,time"."""
    if isinstance(choices, list | tuple):
        return list(choices)
    return list(str(choices).split(","))


def find_column(sheet: Sheet, options: ReaderOptions, option: str, choice: ColumnChoice) -> int:
    """Returns the column, counted from 0, that the user means by a name or a number from 1.

    An exact name comes first, then a name in another case or punctuation, and then a number.
    `option` is the option that gave the choice, for messages.
    """
    spelling = str(choice).strip()
    names = sheet.header if sheet.header else []
    matches = [column for column, name in enumerate(names) if name == spelling]
    if not matches:
        matches = sheet.columns_named(spelling)
    if len(matches) == 1:
        return matches[0]
    if len(matches) > 1:
        numbers = " or ".join(str(column + 1) for column in matches)
        raise options.error(
            option,
            f"{sheet.name} has {len(matches)} columns named {quoted(spelling)}.\n"
            f"Give a number instead: {numbers}.",
        )

    is_column_number = spelling.isdecimal() and len(spelling) <= _MOST_COLUMN_NUMBER_DIGITS
    if is_column_number and 1 <= int(spelling) <= sheet.width:
        return int(spelling) - 1

    similar_names = difflib.get_close_matches(spelling, names, n=1)
    hint = f"Did you mean {quoted(similar_names[0])}? " if similar_names else ""
    listing = _list_with_examples(sheet, [[column] for column in range(sheet.width)])
    raise options.error(
        option,
        f"{sheet.name} has no column {quoted(spelling)}.\n"
        f"{hint}Give a name, or a number counted from 1. The columns are {listing}.",
    )


def _infer_time_columns(sheet: Sheet, options: ReaderOptions, taken: Collection[int]) -> list[int]:
    """Returns the only candidate, or the best of several that agree, or else refuses the sheet."""
    # A date and its time of day each lead to the same candidate.
    columns = _find_possible_time_columns(sheet, taken)
    distinct_candidates = {tuple(find_time_parts(sheet, column)) for column in columns}
    candidates = sorted(list(parts) for parts in distinct_candidates)
    if len(candidates) == 1:
        return candidates[0]

    with contextlib.suppress(InputError):  # A candidate that cannot be read agrees with none.
        finest = _choose_among_agreeing(sheet, candidates, options)
        if finest is not None:
            return finest

    cure = f"Choose one with {options.display_name('column')}."
    if len(sheet.sample) == 1 and not sheet.header:
        cure = "If these are all events, put each on a line of its own."
    elif sheet.delimiter == "," and sheet.width == 2 and not sheet.header:
        cure += " If the commas are decimal marks, add a first line that says time."
    else:
        cure += " The parts of one time may be listed, as in date,time or 1,2,3,4,5,6."
    raise options.error(
        "column",
        f"{sheet.name} has several columns that could be the time: "
        f"{_list_with_examples(sheet, candidates)}.\n{cure}",
    )


def _find_possible_time_columns(sheet: Sheet, taken: Collection[int]) -> list[int]:
    """Returns the columns that could be the time, or a part of it.

    A column is *likely* if it is named like a time, holds dates, or is part of a date. If none is,
    every column of values is possible. Otherwise the likely columns are, and so are their *rivals*,
    which only hint at a time. Thus `time,mag` gives one column, and `time,created_at` gives two.
    """
    # An index is the first column of a file, and the last of a frame in memory.
    index_columns = [column for column in (0, sheet.width - 1) if _is_index(sheet, column)]
    names = {
        column: split_words(sheet.name_of(column))
        for column in range(sheet.width)
        if column not in taken and column not in index_columns
    }
    named_as_time = {column for column, name in names.items() if is_time_name(name)}
    filled = [column for column in names if sheet.examples(column)]
    with_values = [column for column in filled if sheet.is_mostly(column, _may_be_value)]
    with_dates = {
        column
        for column in with_values
        if sheet.is_mostly(column, is_date) and not _ID_NAME.search(names[column])
    }

    # Even a spoilt time has digits, whereas an order's `time_in_force` holds words such as GTC.
    likely = {column for column in named_as_time if sheet.is_mostly(column, _DIGIT.search)}
    likely |= with_dates
    likely |= {column for column in with_values if len(find_time_parts(sheet, column)) > 1}
    if not likely:
        likely = named_as_time
    if not likely:
        if with_values:
            return with_values
        # Reading a column that holds no values gives an error with the row and text of a cell.
        return filled if filled else [0]

    rivals = set()
    for column in with_values:
        if with_dates and names[column] in _DATE_PART_NAMES:
            continue  # A `Year` beside full dates only repeats a part of them.
        if sheet.is_mostly(column, is_time_of_day) or may_be_time_name(names[column]):
            rivals.add(column)

    possible = likely | rivals
    # In `time,mag,updated`, the last is not the time. It could be if nothing else were likely.
    revisions = {column for column, name in names.items() if _REVISION_NAME.search(name)}
    if not likely.issubset(revisions):
        possible -= revisions
    return sorted(possible)


def _may_be_value(cell: str) -> bool:
    """Returns whether a cell is a value or a spoilt one: "1.5s", but not "5 km north of Bam"."""
    if is_value(cell):
        return True
    return looks_like_data(cell) and not _WORD_IN_PHRASE.search(cell)


def _is_index(sheet: Sheet, column: int) -> bool:
    """Returns whether the first or the last column only numbers the rows, as pandas and R do.

    It must hold small whole numbers, and have no name or one such as "index". Under a header,
    numbers that count up are proof enough. Others, as from a frame that was filtered or sorted,
    could be times. They are an index only if the first other column is in order, as times are:

        ,x          ,mag
        7,0.5       30,3.1
        3,2.0       45,2.0
        an index    perhaps times
    """
    cells = sheet.examples(column)
    if sheet.width == 1 or name_key(sheet.name_of(column)) not in _INDEX_NAMES:
        return False
    if not all(map(may_be_row_number, cells)):
        return False

    if sheet.header:
        if are_row_numbers(cells):
            return len(cells) > 0
    else:
        counts_up = len(cells) >= _FEWEST_INDEX_ROWS and are_row_numbers(cells)
        # Unless a point is the decimal mark, the lines 1,5 and 2,7 and 3,9 may be single numbers.
        if not (column == 0 and counts_up and sheet.decimal_mark == "."):
            return False

    first_other_column = 1 if column == 0 else 0
    other_cells = sheet.sample_column(first_other_column)
    other_cells = other_cells.select(~other_cells.is_missing())
    try:
        other_values = read_numbers(other_cells, sheet.decimal_mark).values
    except InputError:
        return False
    are_distinct = len(set(cells)) == len(cells)
    return are_distinct and bool((np.diff(other_values) >= 0).all())


def _choose_among_agreeing(
    sheet: Sheet, candidates: list[list[int]], options: ReaderOptions
) -> list[int] | None:
    """Returns the finest candidate if all tell the same times, and otherwise None.

    The others may tell them only to the second or the day. Under `date,timestamp`, the row
    `2020-04-13,2020-04-13 14:30` has one time, and the second column is chosen.
    """
    # A date as the origin makes numbers Unix times, which rules out most columns of numbers.
    origin = str(options.origin)
    origin_is_date = is_date(origin) and not is_number(origin)

    # Rows that lack a candidate's time say nothing about whether the candidates agree.
    samples = {column: sheet.sample_column(column) for parts in candidates for column in parts}
    is_complete = np.ones(len(sheet.sample), bool)
    if options.drop_missing:
        is_complete = ~np.logical_or.reduce([cells.is_missing() for cells in samples.values()])
    if not is_complete.any():
        return None

    dated_candidates = []
    for parts in candidates:
        part_cells = [samples[column].select(is_complete) for column in parts]
        cells = join_time_parts(sheet, parts, part_cells)
        microseconds = _microseconds_since_1970(cells, sheet, options)
        if microseconds is None:
            name = sheet.name_of(parts[0])
            if origin_is_date and not (is_time_name(name) or may_be_time_name(name)):
                continue
            return None
        expects_numbers = options.input_unit is not None
        dated_candidates.append(
            _DatedCandidate(
                parts,
                microseconds,
                conflicts_with_options=is_number(cells[0]) != expects_numbers,
                lacks_time_of_day=is_date_only(cells[0]),
            )
        )

    # False sorts first, so the candidates without these drawbacks are tried first.
    dated_candidates.sort(key=lambda one: (one.conflicts_with_options, one.lacks_time_of_day))
    for candidate in dated_candidates:
        if all(_repeats(other, candidate) for other in dated_candidates):
            return candidate.parts
    return None


def _repeats(coarse: _DatedCandidate, fine: _DatedCandidate) -> bool:
    """Returns whether one candidate's times are another's, perhaps cut to the second or the day."""
    for resolution in _RESOLUTIONS_IN_MICROSECONDS:
        rounded_down = fine.microseconds - fine.microseconds % resolution
        if np.array_equal(coarse.microseconds, rounded_down):
            return True
    return False


def _microseconds_since_1970(
    cells: Column, sheet: Sheet, options: ReaderOptions
) -> Integers | None:
    """Reads dates or Unix times. Returns None for numbers that are unlikely to be Unix times."""
    if is_date(cells[0]) or not is_number(cells[0]):
        instants = read_dates(cells.as_text())
        ticks_per_microsecond = instants.tick_seconds.denominator // _MICROSECONDS_PER_SECOND
        return instants.ticks // ticks_per_microsecond

    numbers = read_numbers(cells, sheet.decimal_mark).values
    input_unit = options.seconds_in("input_unit")
    units = _UNIX_UNITS_IN_SECONDS if input_unit is None else (float(input_unit),)
    for unit_seconds in units:
        if _UNIX_SECONDS_IN_1980 < np.abs(numbers).max() * unit_seconds < _UNIX_SECONDS_IN_2100:
            unit_microseconds = unit_seconds * _MICROSECONDS_PER_SECOND
            return np.round(numbers * unit_microseconds).astype(np.int64)
    return None


def _list_with_examples(sheet: Sheet, candidates: list[list[int]]) -> str:
    """Returns a list for a message, such as "'Date'+'Time' ('2020-04-13 14:30'), 3 (empty)"."""
    entries = []
    for parts in candidates[:MOST_NAMES_LISTED]:
        title = "+".join(map(sheet.title_of, parts))
        first_cells = [sheet.examples(column)[0] for column in parts if sheet.examples(column)]
        example = quoted(" ".join(first_cells)) if first_cells else "empty"
        entries.append(f"{title} ({example})")
    listing = ", ".join(entries)
    if len(candidates) > MOST_NAMES_LISTED:
        listing += f" and {len(candidates) - MOST_NAMES_LISTED:,} more"
    return listing
