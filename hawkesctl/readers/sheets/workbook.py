"""Opens a worksheet of an Excel or OpenDocument workbook.

A worksheet has titles, rows of units and totals, just as a text file does. So `worksheet_text`
writes it out as text, with a line for each row, and it is read as a `DelimitedSheet`.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow.compute as pc

from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_value
from hawkesctl.readers.cells import PADDING, TextColumn
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import ReaderOptions, ReportShare
from hawkesctl.readers.sheets.binary_excel import remove_formats
from hawkesctl.readers.sheets.delimited import DelimitedSheet
from hawkesctl.readers.sheets.files import DAMAGE_ERRORS, DataFile
from hawkesctl.readers.sheets.ods import is_ods, prepare_ods
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet
from hawkesctl.readers.sheets.worksheet_text import (
    NEGATIVE_DATE,
    UNCALCULATED,
    cell_as_text,
    columns_as_text,
    decimal_marks_in_text,
)
from hawkesctl.readers.sheets.xlsx import is_xlsx, prepare_xlsx
from hawkesctl.readers.wording import counted

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

# An allowance for the memory that a loaded workbook takes, for each byte of its unpacked contents.
_MEMORY_PER_WORKBOOK_BYTE = 8

_FAULT_BY_MARKER = {
    UNCALCULATED: (
        "is a formula with no stored result.\n"
        "Open the workbook in a spreadsheet program, recalculate it and save it."
    ),
    NEGATIVE_DATE: (
        "is a date before 1900 or a negative time, which Excel does not define.\n"
        "Write such dates as text, as in 1611-12-02, or save the data as CSV."
    ),
}

_Rows = list[list[object]]


class _Worksheet(DelimitedSheet):
    """A worksheet as text, which says why a cell has no usable value."""

    @property
    def first_line_to_read(self) -> int:
        """The number of the row just below the header and the titles."""
        return self._layout.first_line_to_read

    def read_columns(
        self, columns: Sequence[int], report_share: ReportShare | None = None
    ) -> list[TextColumn]:
        """Reads some columns, and refuses the first of their cells that is a marker."""
        text_columns = super().read_columns(columns, report_share)
        for column, cells in zip(columns, text_columns, strict=True):
            for marker, fault in _FAULT_BY_MARKER.items():
                index = pc.index(cells.texts, marker).as_py()
                if index >= 0:
                    raise InputError(
                        f"{self.name}, row {cells.rows[index]}: the cell in column "
                        f"{self.title_of(column)} {fault}"
                    )
        return text_columns


def open_workbook(
    file: DataFile, is_expected_name: IsExpectedName, options: ReaderOptions
) -> Sheet:
    """Opens the worksheet that was named after a #, or else the only one likely to hold data."""
    content = file.read()
    unpacked_bytes = file.workbook_bytes if file.workbook_bytes > 0 else len(content)
    file.require_memory(_MEMORY_PER_WORKBOOK_BYTE * unpacked_bytes)
    worksheets = _load_worksheets(file, content)
    likely_names = _find_likely_worksheets(worksheets, is_expected_name)
    name = file.choose_part(list(worksheets), likely_names, "sheet")
    rows = _rows_of(worksheets[name])

    if any(time in map(type, row) for row in rows) and not is_ods(content):
        plain_worksheet = _load_worksheets(file, content, keep_formats=False)[name]
        _mark_negative_dates(rows, _rows_of(plain_worksheet))

    sheet = _open_rows(rows, file.name, is_expected_name, options)
    if not is_xlsx(content):
        _warn_of_empty_rows(sheet, rows)
    return sheet


def _open_rows(
    rows: _Rows, file_name: str, is_expected_name: IsExpectedName, options: ReaderOptions
) -> _Worksheet:
    columns = list(zip(*rows, strict=True))
    marks_in_text = decimal_marks_in_text(columns)
    texts = columns_as_text(columns, has_decimal_commas="," in marks_in_text)
    if len(columns) == 1 and all(isinstance(cell, str) for cell in columns[0]):
        # This may be CSV that was pasted into one column, so its delimiter is left to be inferred.
        lines = texts[0]
    else:
        text_rows = zip(*texts, strict=True)
        lines = ["\t".join(text.strip(PADDING) for text in row) for row in text_rows]
        options = replace(options, delimiter="tab")
    text_file = DataFile(Path(file_name), content="\n".join(lines).encode())
    sheet = _Worksheet(text_file, is_expected_name, options)
    # The points in typed numbers say nothing of the numbers that were entered as text.
    if "," in marks_in_text and len(columns) > 1:
        sheet.decimal_mark = None if "." in marks_in_text else ","
    return sheet


def _load_worksheets(
    file: DataFile, content: bytes, *, keep_formats: bool = True
) -> dict[str, "CalamineSheet"]:
    """Returns the worksheets by name, without charts. A hidden one counts only if it was named."""
    import python_calamine as calamine

    worksheets = {}
    try:
        if is_xlsx(content):
            content = prepare_xlsx(content, keep_formats=keep_formats)
        elif is_ods(content):
            content = prepare_ods(content)
        elif not keep_formats:
            content = remove_formats(content)
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for metadata in workbook.sheets_metadata:
            is_worksheet = metadata.typ == calamine.SheetTypeEnum.WorkSheet
            is_visible = metadata.visible == calamine.SheetVisibleEnum.Visible
            if is_worksheet and (is_visible or metadata.name == file.part):
                worksheets[metadata.name] = workbook.get_sheet_by_name(metadata.name)
    # `zipfile` raises a RuntimeError for a password, or for a compression that Python lacks.
    except (calamine.CalamineError, RuntimeError, *DAMAGE_ERRORS) as error:
        raise file.damage_error(error) from None
    return worksheets


def _find_likely_worksheets(
    worksheets: dict[str, "CalamineSheet"], is_expected_name: IsExpectedName
) -> list[str]:
    """Returns the worksheets with values and an expected header, or else all those with values.

    So one headed `Date, Time, size` is preferred to a cover that says `Exported, 2021-01-01`.
    """
    with_values = []
    with_expected_header = []
    for name, worksheet in worksheets.items():
        has_values = False
        has_expected_header = False
        for row in worksheet.to_python(nrows=SAMPLE_ROWS):
            cells = [cell_as_text(cell) for cell in row]
            if any(map(is_value, cells)):
                has_values = True
            elif any(map(is_expected_name, cells)):
                has_expected_header = True
        if has_values:
            with_values.append(name)
        if has_values and has_expected_header:
            with_expected_header.append(name)
    return with_expected_header if with_expected_header else with_values


def _rows_of(worksheet: "CalamineSheet") -> _Rows:
    """Returns the cells. Empty rows at the top are kept, so that rows have the user's numbers."""
    first_column = worksheet.start[1] if worksheet.start else 0
    return [row[first_column:] for row in worksheet.to_python(skip_empty_area=False)]


def _mark_negative_dates(rows: _Rows, rows_without_formats: _Rows) -> None:
    """Marks the dates that are stored as negative numbers, of which Calamine drops the day.

    They cannot be read from those numbers, since programs differ by a day in how they count them.
    OpenDocument has no such cells, because it stores a date as its year, month and day.
    """
    for row, numbers in zip(rows, rows_without_formats, strict=True):
        for column, number in enumerate(numbers):
            if isinstance(row[column], time) and isinstance(number, int | float) and number < 0:
                row[column] = NEGATIVE_DATE


def _warn_of_empty_rows(sheet: _Worksheet, rows: _Rows) -> None:
    """Warns of rows below the header that seem empty, since Calamine shows errors as empty."""
    first_line = sheet.first_line_to_read
    lines = [
        line
        for line, row in enumerate(rows[first_line - 1 :], first_line)
        if all(cell == "" for cell in row)
    ]
    if lines:
        sheet.warnings.append(
            f"Skipped {counted(len(lines), 'row')} with no values, from row {lines[0]}. If they "
            "hold errors such as #N/A, events are missing. Save the workbook as .xlsx to have "
            "that checked."
        )
