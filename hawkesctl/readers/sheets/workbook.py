"""Opens a worksheet of an Excel or OpenDocument workbook.

A worksheet has titles, rows of units and totals, just as a text file does. So it is written out as
text, with a line for each row, and read as a `DelimitedSheet`.
"""

import io
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hawkesctl.readers.cell_kinds import is_value
from hawkesctl.readers.cells import PADDING
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.delimited import DelimitedSheet
from hawkesctl.readers.sheets.files import DataFile
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

# An allowance for the memory that a loaded workbook takes, for each byte of its unpacked contents.
_MEMORY_PER_WORKBOOK_BYTE = 6


def open_workbook(
    file: DataFile, is_expected_name: IsExpectedName, options: ReaderOptions
) -> Sheet:
    """Opens the worksheet that was named after a #, or else the only one likely to hold data."""
    unpacked_bytes = file.workbook_bytes if file.workbook_bytes > 0 else file.size
    file.require_memory(_MEMORY_PER_WORKBOOK_BYTE * unpacked_bytes)
    worksheets = _load_worksheets(file)
    likely_names = _find_likely_worksheets(worksheets, is_expected_name)
    worksheet = worksheets[file.choose_part(list(worksheets), likely_names, "sheet")]

    # Empty rows at the top are kept, so that messages give the row numbers that the user sees.
    first_column = worksheet.start[1] if worksheet.start else 0
    rows = [row[first_column:] for row in worksheet.to_python(skip_empty_area=False)]
    if worksheet.width == 1 and all(isinstance(row[0], str) for row in rows):
        # This may be CSV that was pasted into one column, so its delimiter is left to be inferred.
        lines = [_cell_as_text(row[0]) for row in rows]
    else:
        lines = ["\t".join(_cell_as_text(cell).strip(PADDING) for cell in row) for row in rows]
        options = replace(options, delimiter="tab")
    text_file = DataFile(Path(file.name), content="\n".join(lines).encode())
    return DelimitedSheet(text_file, is_expected_name, options)


def _load_worksheets(file: DataFile) -> dict[str, "CalamineSheet"]:
    """Returns the worksheets by name, without charts. A hidden one counts only if it was named."""
    import python_calamine as calamine

    worksheets = {}
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
        for metadata in workbook.sheets_metadata:
            is_worksheet = metadata.typ == calamine.SheetTypeEnum.WorkSheet
            is_visible = metadata.visible == calamine.SheetVisibleEnum.Visible
            if is_worksheet and (is_visible or metadata.name == file.part):
                worksheets[metadata.name] = workbook.get_sheet_by_name(metadata.name)
    except calamine.CalamineError as error:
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
            cells = [_cell_as_text(cell) for cell in row]
            if any(map(is_value, cells)):
                has_values = True
            elif any(map(is_expected_name, cells)):
                has_expected_header = True
        if has_values:
            with_values.append(name)
        if has_values and has_expected_header:
            with_expected_header.append(name)
    return with_expected_header if with_expected_header else with_values


def _cell_as_text(cell: object) -> str:
    """Returns a cell as text with every digit, and on one line so that rows keep their numbers."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell).split())
