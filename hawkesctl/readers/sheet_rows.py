"""Reads the columns of a sheet that are in use, whether its rows are events or bins."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.errors import InputError
from hawkesctl.readers import event_checks
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.column_names import is_time_name, name_key
from hawkesctl.readers.events import Events, Labels
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.options import ColumnChoice, ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.sheets.sources import open_sheet
from hawkesctl.readers.times.choice import (
    choose_time_columns,
    find_column,
    has_time_column,
    split_column_list,
)
from hawkesctl.readers.wording import counted

# In the order in which their columns are read, after those of the time.
_OTHER_COLUMN_OPTIONS = (
    "type_column",
    "mark_column",
    "count_column",
    "record_column",
    "record_end",
)
# Besides the time, an empty cell in these makes `drop_missing` leave the row out.
_DROPPABLE_OPTIONS = ("type_column", "mark_column")

_CURRENCY_SIGN = re.compile("[$€£¥]")
_OPTIONAL_SPACE = r"\pZ?"  # RE2's class for spaces of any width


class UsedColumns(NamedTuple):
    """The columns of a sheet that are read, counted from 0.

    Attributes:
        time_parts: The column of the times, or the columns of their parts from the largest. It is
            empty for counts that have no times.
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
        others = [self.others[option] for option in _DROPPABLE_OPTIONS if option in self.others]
        return [*self.time_parts, *others]


class EmptyRecordRows(NamedTuple):
    """The rows that name a record which has no events.

    Attributes:
        codes: The index of each one's record in `SheetRows.record_names`.
        names: Their cells in the column of the records.
        ends: Their cells in the column of the records' ends, or None.
    """

    codes: Integers
    names: Column
    ends: Column | None


@dataclass
class SheetRows:
    """The rows of a sheet that are events or bins, in its order. Each stage adds to them.

    Attributes:
        sheet: The sheet, which collects the notes and warnings.
        columns: The columns in use.
        dropped: The indices of the sheet's rows that are not among these, for an empty cell.
        events: An entry for each row. Its times are 0 until `row_times` sets them.
        time_part_cells: The cells of the parts of the times, until those are joined.
        time_cells: The cells of the times, or else of the counts, for messages about a row.
        count_cells: The cells of the counts, or None.
        end_cells: The cells of the records' ends, or None.
        record_names: The names of all records, with the empty ones, or None.
        empty: The rows of the empty records, if there are any.
        days: If the times are dates alone, each row's day since 1970.
        origin_note: The note that says which row became time 0, if one did.
        given_width: The width of a bin, if it need not be inferred from the times.
    """

    sheet: Sheet
    columns: UsedColumns
    dropped: Integers
    events: Events
    time_part_cells: list[Column]
    time_cells: Column
    count_cells: Column | None
    end_cells: Column | None
    record_names: NDArray[Any] | None
    empty: EmptyRecordRows | None
    days: Integers | None = None
    origin_note: str | None = None
    given_width: float | None = None

    @property
    def unused_columns(self) -> list[int]:
        """The columns that no option names, and that are not the time."""
        return [column for column in range(self.sheet.width) if column not in self.columns.used]

    @property
    def is_grouped(self) -> bool:
        """Whether a column tells the rows' types or records apart."""
        return "type_column" in self.columns.others or "record_column" in self.columns.others

    @property
    def record_codes(self) -> Integers:
        """The code of each row's record, which is 0 if there is just one."""
        return self._codes(self.events.record_labels)

    @property
    def type_codes(self) -> Integers:
        """The code of each row's type, which is 0 if there are no types."""
        return self._codes(self.events.type_labels)

    def keep(self, is_kept: Mask) -> None:
        """Leaves out all rows but some."""
        self.events = self.events.take(is_kept)
        self.time_cells = self.time_cells.select(is_kept)
        if self.count_cells is not None:
            self.count_cells = self.count_cells.select(is_kept)
        if self.end_cells is not None:
            self.end_cells = self.end_cells.select(is_kept)

    def _codes(self, labels: Labels | None) -> Integers:
        return np.zeros(len(self.events), np.int32) if labels is None else labels.codes


def read_sheet_rows(source: object, options: ReaderOptions) -> SheetRows:
    """Opens a file or a table, and reads all that is in use but the times and the counts."""
    sheet = _open_sheet(source, options)
    columns = _choose_columns(sheet, options)
    sheet.record_column = columns.others.get("record_column")
    if options.record_column is None:
        unused_columns = [column for column in range(sheet.width) if column not in columns.used]
        event_checks.refuse_several_paths(sheet, unused_columns)

    all_cells = _read_cells(sheet, columns, options)
    is_empty_record = _find_empty_records(columns, all_cells)
    is_dropped = is_empty_record
    if options.drop_missing:
        is_dropped = is_dropped | _find_incomplete_rows(sheet, columns, all_cells, is_empty_record)
    dropped = np.flatnonzero(is_dropped)
    if columns.time_parts:
        event_checks.refuse_several_zones(sheet, columns.time_parts, dropped)

    part_count = len(columns.time_parts)
    parts = [cells.without(dropped) for cells in all_cells[:part_count]]
    others = dict(zip(columns.others, all_cells[part_count:], strict=True))
    all_cells.clear()

    def pop_cells(option: str) -> Column | None:
        """Hands over a column, so that its text is freed as soon as it is converted."""
        return others.pop(option).without(dropped) if option in others else None

    count_cells = pop_cells("count_column")
    first_cells = parts[0] if parts else count_cells
    assert first_cells is not None
    events = Events(np.zeros(len(first_cells)))
    events.rows = first_cells.rows
    record_names = None
    empty = None
    if "record_column" in others:
        names = others.pop("record_column")
        is_read = is_empty_record | ~is_dropped
        records = _read_labels(names.without(np.flatnonzero(~is_read)), "record")
        record_names = records.names
        events.record_labels = records.take(~is_empty_record[is_read])
        if is_empty_record.any():
            ends = others["record_end"].select(is_empty_record) if "record_end" in others else None
            codes = records.codes[is_empty_record[is_read]]
            empty = EmptyRecordRows(codes, names.select(is_empty_record), ends)
    mark_cells = pop_cells("mark_column")
    if mark_cells is not None:
        events.marks = _read_marks(mark_cells, sheet)
    type_cells = pop_cells("type_column")
    if type_cells is not None:
        events.type_labels = _read_labels(type_cells, "type")
    return SheetRows(
        sheet=sheet,
        columns=columns,
        dropped=dropped,
        events=events,
        time_part_cells=parts,
        time_cells=first_cells,
        count_cells=count_cells,
        end_cells=pop_cells("record_end"),
        record_names=record_names,
        empty=empty,
    )


def _other_choices(options: ReaderOptions) -> dict[str, ColumnChoice]:
    """Returns the columns that the options name besides the time, by option."""
    choices = {option: getattr(options, option) for option in _OTHER_COLUMN_OPTIONS}
    if options.ends_at_last_row:
        del choices["record_end"]
    return {option: choice for option, choice in choices.items() if choice is not None}


def _open_sheet(source: object, options: ReaderOptions) -> Sheet:
    """Opens the source, expecting a header with the names in the options or the name of a time."""
    choices = list(_other_choices(options).values())
    if options.column:
        # "date,time" may be one name or a list of two.
        choices += [str(options.column), *split_column_list(options.column)]
    spellings = [str(choice) for choice in choices]
    chosen_keys = {name_key(spelling) for spelling in spellings if not spelling.isdecimal()}

    def is_expected_name(name: str) -> bool:
        return name_key(name) in chosen_keys or is_time_name(name)

    return open_sheet(source, is_expected_name, options)


def _choose_columns(sheet: Sheet, options: ReaderOptions) -> UsedColumns:
    """Finds the columns that the options name, and then the time among the rest."""
    others = {
        option: find_column(sheet, options, option, choice)
        for option, choice in _other_choices(options).items()
    }
    if options.count_column is not None and not has_time_column(sheet, options, others.values()):
        return UsedColumns([], others)
    return UsedColumns(choose_time_columns(sheet, options, taken=others.values()), others)


def _read_cells(sheet: Sheet, columns: UsedColumns, options: ReaderOptions) -> list[Column]:
    """Returns the cells of the columns in use, each of which knows the cure for an empty one."""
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
        elif column == columns.others.get("count_column"):
            other_cure = f"give {drop_option} to skip such bins"
        cure = f"Fill in column {sheet.title_of(column)}, or {other_cure}."
        all_cells.append(replace(cells, cure_if_missing=cure))
    return all_cells


def _find_empty_records(columns: UsedColumns, all_cells: list[Column]) -> Mask:
    """Returns which rows hold nothing but a record and its end, where no other row has it."""
    is_bare = np.zeros(len(all_cells[0]), bool)
    if "record_column" not in columns.others or not columns.time_parts:
        return is_bare
    is_bare = all_cells[0].is_missing()
    if not is_bare.any() or is_bare.all():
        return np.zeros_like(is_bare)

    cells_by_column = dict(zip(columns.used, all_cells, strict=True))
    for column in columns.droppable:
        is_bare = is_bare & cells_by_column[column].is_missing()
    if "count_column" in columns.others:
        is_bare = is_bare & cells_by_column[columns.others["count_column"]].is_missing()
    codes, names = cells_by_column[columns.others["record_column"]].encode()
    has_other_rows = np.bincount(codes[~is_bare], minlength=len(names)) > 0
    return is_bare & ~has_other_rows[codes] & ~names.is_missing()[codes]


def _find_incomplete_rows(
    sheet: Sheet, columns: UsedColumns, all_cells: list[Column], is_empty_record: Mask
) -> Mask:
    """Returns which rows lack a cell that `drop_missing` looks at, and notes them."""
    is_incomplete = np.zeros(len(all_cells[0]), bool)
    titles = []
    for column, cells in zip(columns.droppable, all_cells, strict=False):
        is_missing = cells.is_missing() & ~is_empty_record
        if is_missing.any():
            titles.append(sheet.title_of(column))
            is_incomplete |= is_missing

    lack = f"no value in column {' or '.join(titles)}"
    if (is_incomplete | is_empty_record).all():
        raise InputError(
            f"Every row of {sheet.name} has {lack}.\nCheck that the right columns are chosen."
        )
    if is_incomplete.any():
        rows = counted(int(is_incomplete.sum()), "row")
        first_row = all_cells[0].rows[is_incomplete.argmax()]
        sheet.notes.append(f"Left out {rows} with {lack}, first at row {first_row}.")
    return is_incomplete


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
