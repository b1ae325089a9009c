"""Turns the rows of a sheet into events: chooses columns, converts them, sorts and checks.

The package's docstring follows one file through these stages.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np
import pyarrow.compute as pc

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.readers import event_checks
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.column_names import is_time_difference_name, is_time_name, name_key
from hawkesctl.readers.events import Events, Labels
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.sheets.sources import open_sheet
from hawkesctl.readers.times.choice import choose_time_columns, find_column, split_column_list
from hawkesctl.readers.times.joining import INCOMPLETE_TIME, join_time_parts
from hawkesctl.readers.times.scale import ModelTimes, to_model_times
from hawkesctl.readers.wording import counted, quoted

# In the order in which their columns are read, after those of the time.
_OTHER_COLUMN_OPTIONS = ("type_column", "mark_column", "record_column")
# The text of this many times is kept, to tell whether they are dates without times of day.
_FIRST_TIMES_KEPT = 20

_CURRENCY_SIGN = re.compile("[$€£¥]")
_OPTIONAL_SPACE = r"\pZ?"  # RE2's class for spaces of any width


class _EventColumns(NamedTuple):
    """The columns of a sheet that are read, counted from 0.

    Attributes:
        time_parts: The column of the times, or the columns of their parts from the largest.
        others: The column for each of `_OTHER_COLUMN_OPTIONS` that was given, in that order.
    """

    time_parts: list[int]
    others: dict[str, int]

    @property
    def used(self) -> list[int]:
        """All of the columns, with those of the time first."""
        return [*self.time_parts, *self.others.values()]

    @property
    def droppable(self) -> list[int]:
        """The columns in which an empty cell makes `drop_missing` leave the row out."""
        others = [column for option, column in self.others.items() if option != "record_column"]
        return [*self.time_parts, *others]


def read_event_sheet(source: object, options: ReaderOptions) -> Events:
    """Returns the events of a file or a table, sorted, with their notes and warnings."""
    sheet = _open_event_sheet(source, options)
    columns = _choose_columns(sheet, options)
    unused_columns = [column for column in range(sheet.width) if column not in columns.used]
    is_one_record = options.record_column is None

    if is_one_record:
        event_checks.refuse_several_paths(sheet, unused_columns)

    cells, dropped = _read_cells(sheet, columns, options)
    event_checks.refuse_several_zones(sheet, columns.time_parts, dropped)
    events, first_times = _convert_columns(sheet, columns, cells, options)
    event_checks.warn_of_unused_times_of_day(sheet, first_times, unused_columns, options)
    if is_one_record:
        event_checks.warn_of_restarts(sheet, events.times, unused_columns, dropped, options)

    events = _sort_events(events, sheet)
    event_checks.warn_of_counts(sheet, events.times, unused_columns)

    # Each pass over a file adds the same notes again, so repeats are dropped.
    events.notes = list(dict.fromkeys(sheet.notes))
    events.warnings = list(dict.fromkeys(sheet.warnings))
    events.given_in = _make_time_text_lookup(sheet, columns.time_parts, dropped)
    return events


def _open_event_sheet(source: object, options: ReaderOptions) -> Sheet:
    """Opens the source, expecting a header with the names in the options or the name of a time."""
    choices = [options.type_column, options.mark_column, options.record_column]
    if options.column:
        # "date,time" may be one name or a list of two.
        choices += [str(options.column), *split_column_list(options.column)]
    spellings = [str(choice) for choice in choices if choice is not None]
    chosen_keys = {name_key(spelling) for spelling in spellings if not spelling.isdecimal()}

    def is_expected_name(name: str) -> bool:
        return name_key(name) in chosen_keys or is_time_name(name)

    return open_sheet(source, is_expected_name, options)


def _choose_columns(sheet: Sheet, options: ReaderOptions) -> _EventColumns:
    """Finds the columns that the options name, and then the time among the rest."""
    others = {}
    for option in _OTHER_COLUMN_OPTIONS:
        choice = getattr(options, option)
        if choice is not None:
            others[option] = find_column(sheet, options, option, choice)
    time_parts = choose_time_columns(sheet, options, taken=others.values())
    return _EventColumns(time_parts, others)


def _read_cells(
    sheet: Sheet, columns: _EventColumns, options: ReaderOptions
) -> tuple[list[Column], Integers]:
    """Returns the cells of the columns in use, and the indices of the rows that were left out."""
    report_share = partial(options.report_progress, f"Reading {sheet.name}")
    cells_read = sheet.read_columns(columns.used, report_share)
    drop_option = options.display_name("drop_missing")
    if options.is_history:
        drop_option += ": true"

    all_cells = []
    for column, cells in zip(columns.used, cells_read, strict=True):
        other_cure = "delete the row"
        if column in columns.droppable:
            other_cure = f"give {drop_option} to leave out such rows"
        cure = f"Fill in column {sheet.title_of(column)}, or {other_cure}."
        all_cells.append(replace(cells, cure_if_missing=cure))

    dropped: Integers = np.empty(0, int)
    if options.drop_missing:
        dropped = _find_incomplete_rows(sheet, columns.droppable, all_cells)
    return [cells.without(dropped) for cells in all_cells], dropped


def _find_incomplete_rows(sheet: Sheet, columns: list[int], all_cells: list[Column]) -> Integers:
    """Returns the indices of the rows that lack a cell in any of the columns, and notes them.

    `all_cells` starts with the cells of those columns.
    """
    is_incomplete = np.zeros(len(all_cells[0]), bool)
    titles = []
    for column, cells in zip(columns, all_cells, strict=False):
        is_missing = cells.is_missing()
        if is_missing.any():
            titles.append(sheet.title_of(column))
            is_incomplete |= is_missing

    lack = f"no value in column {' or '.join(titles)}"
    if is_incomplete.all():
        raise InputError(
            f"Every row of {sheet.name} has {lack}.\nCheck that the right columns are chosen."
        )
    indices = np.flatnonzero(is_incomplete)
    if len(indices) > 0:
        first_row = all_cells[0].rows[indices[0]]
        sheet.notes.append(
            f"Left out {counted(len(indices), 'row')} with {lack}, first at row {first_row}."
        )
    return indices


def _convert_columns(
    sheet: Sheet, columns: _EventColumns, cells: list[Column], options: ReaderOptions
) -> tuple[Events, list[str]]:
    """Returns the events in the file's order, and the text of their first few times.

    `cells` holds the columns in use, and is emptied so that their memory is freed.
    """
    # Each column is popped off the end, so that its text is freed as soon as it is converted.
    records = None
    if "record_column" in columns.others:
        records = _read_labels(cells.pop(), "record")
    marks = None
    if "mark_column" in columns.others:
        marks = _read_marks(cells.pop(), sheet)
    types = None
    if "type_column" in columns.others:
        types = _read_labels(cells.pop(), "type")

    record_codes = None if records is None else records.codes
    try:
        time_cells = join_time_parts(sheet, columns.time_parts, cells)
        times = to_model_times(time_cells, sheet, options, record_codes)
    except InputError:
        # Once it is joined to other parts, an NA only looks like a spoilt time.
        if len(cells) > 1:
            for part_cells in cells:
                part_cells.refuse_where(part_cells.is_missing(), INCOMPLETE_TIME)
        raise
    sheet.notes.insert(0, _summarise_times(sheet, columns.time_parts, time_cells, times))

    cells.clear()

    events = Events(times.values, marks=marks)
    events.type_labels = types
    events.record_labels = records
    events.rows = time_cells.rows
    if times.record_origins is not None:
        events.seeds = np.isin(np.arange(len(events)), times.record_origins)
    return events, time_cells.head(_FIRST_TIMES_KEPT)


def _read_labels(cells: Column, noun: Literal["type", "record"]) -> Labels:
    """Reads the events' types or records. Case tells records apart, but not types."""
    codes, distinct = cells.encode()
    spellings = distinct.head(len(distinct))
    is_missing = distinct.is_missing()
    if is_missing.any():
        cells.refuse_where(
            is_missing[codes],
            f"does not name a {noun}.\nFill in the event's {noun}, or delete the row.",
        )
    return Labels.merged(codes, spellings, any_case=noun == "type")


def _read_marks(cells: Column, sheet: Sheet) -> Floats:
    """Reads the marks, which may be sums of money such as "$1,234.50".

    Only the first cell's sign of currency is removed, so a column of mixed currencies is refused.
    """
    currency = _CURRENCY_SIGN.search(cells[0])
    if currency is not None and isinstance(cells, TextColumn):
        sign_with_spaces = f"{_OPTIONAL_SPACE}[{currency.group()}]{_OPTIONAL_SPACE}"
        cells = replace(cells, texts=pc.replace_substring_regex(cells.texts, sign_with_spaces, ""))
    return read_numbers(cells, sheet.decimal_mark).values


def _sort_events(events: Events, sheet: Sheet) -> Events:
    """Returns the events sorted by time within each record, and notes it if they were not.

    Records come in the order in which the file first names them. Ties keep the file's order.
    """
    # Each record is identified by the index of its first event, which sorts it into its place.
    record_keys: Integers = np.zeros(len(events), np.int32)
    if events.record_labels is not None:
        codes = events.record_labels.codes
        _, first_event_of_record = np.unique(codes, return_index=True)
        record_keys = first_event_of_record[codes]
        events = events.take(np.argsort(record_keys, kind="stable"))
        record_keys = np.sort(record_keys)

    is_same_record = record_keys[1:] == record_keys[:-1]
    falls = (events.times[1:] < events.times[:-1]) & is_same_record
    if not falls.any():
        return events

    rises = (events.times[1:] > events.times[:-1]) & is_same_record
    if rises.any():
        assert events.rows is not None
        row = events.rows[falls.argmax() + 1]
        sheet.notes.append(f"The rows were out of order, first at row {row}, and were sorted.")
    else:
        sheet.notes.append("The rows were newest first, and were sorted.")
    return events.take(np.lexsort((events.times, record_keys)))


def _summarise_times(
    sheet: Sheet, time_parts: list[int], time_cells: Column, times: ModelTimes
) -> str:
    """Returns the first note, from which a user can see whether the right column was read."""
    if len(time_parts) > 1:
        source = f"the columns {', '.join(map(sheet.title_of, time_parts))}, joined"
    else:
        source = f"column {sheet.title_of(time_parts[0])}"
        if is_time_difference_name(sheet.name_of(time_parts[0])):
            source += ", as times and not as gaps between them"
    first = quoted(time_cells[times.earliest])
    last = quoted(time_cells[times.latest])
    return f"Read {counted(len(time_cells), 'event')} from {source}: first {first}, last {last}."


def _make_time_text_lookup(
    sheet: Sheet, time_parts: list[int], dropped: Integers
) -> Callable[[Integers], list[str]]:
    """Returns a function that gives the times of some rows as the file spells them.

    That text takes more memory than the events and is seldom needed, so it is not kept. The
    function reads the file again when it is first called.
    """

    @cache
    def read_times() -> Column:
        part_cells = sheet.read_columns(time_parts)
        if dropped.max(initial=0) >= len(part_cells[0]):
            raise _changed_file_error(sheet)
        return join_time_parts(sheet, time_parts, [cells.without(dropped) for cells in part_cells])

    def look_up(rows: Integers) -> list[str]:
        cells = read_times()
        indices = np.minimum(np.searchsorted(cells.rows, rows), len(cells) - 1)
        if not np.array_equal(cells.rows[indices], rows):
            raise _changed_file_error(sheet)
        if len(indices) == 0:
            return []
        # Only the cells that were asked for are spelled out.
        distinct, places = np.unique(indices, return_inverse=True)
        span = cells.select(slice(distinct[0], distinct[-1] + 1))
        is_wanted = np.zeros(len(span), bool)
        is_wanted[distinct - distinct[0]] = True
        texts = span.select(is_wanted).head(len(distinct))
        return [texts[place] for place in places.tolist()]

    return look_up


def _changed_file_error(sheet: Sheet) -> InputError:
    return InputError(f"{sheet.name} changed while it was in use.\nRun this again.")
