"""Reads the points of a `table` curve from a file."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.cell_kinds import are_row_numbers
from hawkesctl.readers.cells import Column
from hawkesctl.readers.column_names import strip_unit
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.sheets.sources import open_sheet
from hawkesctl.readers.times.joining import join_time_parts
from hawkesctl.readers.times.parts import find_time_parts
from hawkesctl.readers.times.scale import to_model_times
from hawkesctl.readers.wording import MOST_NAMES_LISTED

TABLE_FILE_KEYS = ("file", "unit", "input_unit", "origin", "delimiter")
_ROLE_BY_NAME = {"t": "t", "time": "t", "times": "t", "value": "value", "values": "value"}


def read_table(keys: Mapping[str, Any]) -> tuple[list[float], list[float]]:
    """Returns the times and the values of a curve's points, and issues notes as `ReaderNote`.

    Args:
        keys: The curve's `file`, and any others of `TABLE_FILE_KEYS`.

    Raises:
        InputError: The file cannot be read, a number is negative, or the times do not increase.
    """
    other_keys = dict(keys)
    file = other_keys.pop("file")
    options = ReaderOptions(**other_keys, purpose="table")
    sheet = open_sheet(file, lambda name: _role_of(name) is not None, options)

    time_parts, value_column = _choose_columns(sheet)
    *part_cells, value_cells = sheet.read_columns([*time_parts, value_column])
    time_cells = join_time_parts(sheet, time_parts, part_cells)
    times = to_model_times(time_cells, sheet, options).values
    values = read_numbers(value_cells, sheet.decimal_mark).values

    cure = "Every t and value must be at least 0."
    fault = "is negative" if options.origin is None else "is before origin"
    time_cells.refuse_where(times < 0, f"{fault}.\n{cure}")
    value_cells.refuse_where(values < 0, f"is negative.\n{cure}")
    _require_increasing(times, time_cells)

    for note in sheet.notes:
        warnings.warn(f"{sheet.name}: {note}", ReaderNote, stacklevel=2)
    return times.tolist(), values.tolist()


def _role_of(name: str) -> str | None:
    """Returns "t" or "value" for a name such as "Time (h)" or "Values", and otherwise None."""
    return _ROLE_BY_NAME.get(strip_unit(name).lower())


def _choose_columns(sheet: Sheet) -> tuple[list[int], int]:
    """Returns the columns that hold t, and the column of the values.

    Columns that are named t and value are taken from among any others, as in `note,Value,id,T`.
    Otherwise the file must hold nothing else. Then t comes first, unless one name says that it does
    not, as in `rate,Time (h)`.
    """
    roles = [_role_of(sheet.name_of(column)) for column in range(sheet.width)]
    if roles.count("t") == 1 and roles.count("value") == 1:
        return find_time_parts(sheet, roles.index("t")), roles.index("value")

    columns = [column for column in range(sheet.width) if roles[column] or sheet.examples(column)]
    if len(columns) > 2 and sheet.header:
        columns = [column for column in columns if not _is_unnamed_index(sheet, column)]

    is_value_first = roles[columns[0]] == "value"
    is_time_second = len(columns) == 2 and roles[columns[1]] == "t"
    time_column = columns[-1] if is_value_first or is_time_second else columns[0]
    time_parts = find_time_parts(sheet, time_column)
    other_columns = [column for column in columns if column not in time_parts]
    if len(other_columns) != 1:
        titles = ", ".join(map(sheet.title_of, columns[:MOST_NAMES_LISTED]))
        raise InputError(
            f"{sheet.name} has the columns {titles}.\n"
            "Give two columns, or name one t and one value in a header."
        )
    return time_parts, other_columns[0]


def _is_unnamed_index(sheet: Sheet, column: int) -> bool:
    """Returns whether the column is the one without a name in which pandas and R number rows."""
    return not sheet.name_of(column) and are_row_numbers(sheet.examples(column))


def _require_increasing(times: Floats, cells: Column) -> None:
    fails_to_increase = np.diff(times) <= 0
    if fails_to_increase.any():
        index = int(fails_to_increase.argmax())
        raise cells.error(
            index + 1,
            f"follows {cells.describe(index)}, but t must increase.\n"
            "Sort the points and give each t once.",
        )
