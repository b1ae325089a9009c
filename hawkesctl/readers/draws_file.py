"""Reads a file of draws, which has a column for each dotted key and a row for each model."""

import re
import warnings
from typing import NamedTuple

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.cell_kinds import is_number, may_be_row_number
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.sheets.sources import open_sheet

_PARAMETER_KEY = re.compile(r"(kernel|g0|marks)([.\[].*)?", re.IGNORECASE)
# What pandas and R call an index without a name, in Parquet or once they have read it back.
_INDEX_NAME = re.compile(r"|Unnamed: \d+|__index_level_\d+__|X|\.\.\.1")
_HEADER_CURE = "Put a dotted key above each column, such as g0 or kernel.b."


class FileRows(NamedTuple):
    """The name of a file, and the row of it that holds each draw, as an editor numbers them."""

    name: str
    rows: Integers


def read_draws(file: str, delimiter: str | None) -> tuple[list[tuple[str, Floats]], FileRows]:
    """Returns each column with its name, and where the rows lie. Notes are issued as `ReaderNote`.

    Raises:
        InputError: If the file cannot be read, a column has no name, or a cell is not a number.
    """
    sheet = open_sheet(file, _is_parameter_key, ReaderOptions(delimiter=delimiter, purpose="draws"))
    columns = _parameter_columns(sheet)
    cells_by_column = sheet.read_columns(columns)
    named_columns = []
    for column, cells in zip(columns, cells_by_column, strict=True):
        name = _as_key(sheet.name_of(column))
        try:
            named_columns.append((name, read_numbers(cells, sheet.decimal_mark).values))
        except InputError as error:
            raise InputError(f"{name:.60}: {error}") from None

    for note in (*sheet.notes, *sheet.warnings):
        warnings.warn(f"{sheet.name}: {note}", ReaderNote, stacklevel=2)
    return named_columns, FileRows(sheet.name, cells_by_column[0].rows)


def _is_parameter_key(name: str) -> bool:
    return _PARAMETER_KEY.fullmatch(name) is not None


def _as_key(name: str) -> str:
    """Returns a name in the case of a config's keys, of which only H is a capital."""
    return ".".join("H" if part == "h" else part for part in name.lower().split("."))


def _parameter_columns(sheet: Sheet) -> list[int]:
    """Returns all columns but an index, and those that have neither a name nor cells."""
    names = [sheet.name_of(column) for column in range(sheet.width)]
    if not any(map(_is_parameter_key, names)):
        found = f"the columns {', '.join(names):.200}" if any(names) else "no header"
        raise InputError(f"{sheet.name} has {found}, and names no parameter.\n{_HEADER_CURE}")

    columns = []
    for column, name in enumerate(names):
        cells = sheet.examples(column)
        are_labels = all(may_be_row_number(cell) or not is_number(cell) for cell in cells)
        # Text has the index first, and Parquet has it last.
        is_in_place = bool(name) or column == 0 or not sheet.delimiter
        is_index = _INDEX_NAME.fullmatch(name) and is_in_place and are_labels
        if is_index or not (name or cells):
            continue
        if not name:
            raise InputError(f"column {column + 1} of {sheet.name} has no name.\n{_HEADER_CURE}")
        if not _is_parameter_key(name):
            raise InputError(
                f"{sheet.name} has the column {sheet.title_of(column)}, which is not a key under "
                "kernel, g0 or marks.\nRemove it, or name it by its dotted key, such as kernel.b."
            )
        columns.append(column)
    return columns
