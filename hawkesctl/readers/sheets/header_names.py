"""Lines up the cells of a possible header with the columns of the data, or finds it a title."""

import itertools

from hawkesctl.readers.cell_kinds import (
    are_row_numbers,
    is_date_only,
    is_time_of_day,
    is_value,
    may_be_row_number,
)
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import SPACES
from hawkesctl.readers.sheets.rows import TextRow, count_leading_values, typical_row


def read_header_names(
    row: TextRow, data_rows: list[TextRow], delimiter: str, is_expected_name: IsExpectedName
) -> list[str] | None:
    """Returns the columns' names from a row, or None if it does not fit the data as a header.

    An empty name is put in for each column that the row is known to skip. Here R has given no name
    to its row numbers, and a space has cut the time in two, so the names are "", "time", "", "mag":

        "time" "mag"
        "1" 2020-04-13 14:30:00 3
    """
    names = list(row.cells)
    typical_cells = typical_row(data_rows).cells
    missing_count = len(typical_cells) - len(names)
    cut_columns = []
    if delimiter == SPACES:
        cut_columns = _find_cut_times_of_day(names, typical_cells, is_expected_name)

    # The header may or may not have names for the cut columns. If they alone explain what is
    # missing, there is no call for row names.
    lacks_one_more = missing_count in (1, 1 + len(cut_columns))
    is_explained_by_cuts = missing_count == len(cut_columns)
    if lacks_one_more and not is_explained_by_cuts and _has_row_names(row, data_rows, delimiter):
        names.insert(0, "")
    if missing_count >= len(cut_columns):
        for column in cut_columns:
            names.insert(column, "")

    width = len(typical_cells)
    has_expected_name = any(map(is_expected_name, names))
    if delimiter == SPACES and len(names) != width:
        # The last column may be words with spaces between them, as in `time mag place` above
        # `0.5 3 Tokyo Bay`. The names then hold for the values that come before the words.
        leading_count = count_leading_values(data_rows)
        ends_in_words = leading_count < min(len(names), width)
        fits = ends_in_words and any(map(is_expected_name, names[:leading_count]))
    elif row.is_comment:
        # Most comments are prose, so one must match the data's width exactly.
        fits = len(names) == width and (has_expected_name or len(names) > 1)
    elif len(names) == 1 and width > 1:
        # `time` may name the first of several columns, but `Events by time` is a title.
        fits = has_expected_name and " " not in names[0]
    else:
        fits = has_expected_name or not _is_prose(row, data_rows, delimiter)
    return names if fits else None


def _find_cut_times_of_day(
    names: list[str], typical_cells: list[str], is_expected_name: IsExpectedName
) -> list[int]:
    """Returns the columns that hold a time of day which a space has cut off from its date.

    Where both have an expected name, as under `Date Time`, they are two columns and were not cut.
    """
    columns = []
    for column, (previous_cell, cell) in enumerate(itertools.pairwise(typical_cells), start=1):
        if not (is_date_only(previous_cell) and is_time_of_day(cell)):
            continue
        expected_names = [name for name in names[column - 1 : column + 1] if is_expected_name(name)]
        if len(expected_names) < 2:
            columns.append(column)
    return columns


def _has_row_names(header_row: TextRow, data_rows: list[TextRow], delimiter: str) -> bool:
    """Returns whether a header is one name short because the rows start with names of their own.

    R's `write.table` writes such files. By default it quotes both kinds of name, as in `"x"` above
    `"1",0.5`. Without the quotes, only row names that count up can be recognised.
    """
    if not any(row.cells[-1] for row in data_rows):
        return False  # The extra cell is the last: each row ends with a delimiter.

    first_column = [row.cells[0] for row in data_rows]
    if all(row.text.startswith(f'"{row.cells[0]}"') for row in (header_row, *data_rows)):
        return all(may_be_row_number(cell) or not is_value(cell) for cell in first_column)

    # `time` above `1,5` and `2,7` is more likely to be one column with decimal commas.
    may_be_decimals = delimiter == "," and not any("." in row.text for row in data_rows)
    return are_row_numbers(first_column) and not may_be_decimals


def _is_prose(row: TextRow, data_rows: list[TextRow], delimiter: str) -> bool:
    """Returns whether a row, like `Felt, or not`, has a space after a comma and the data do not."""
    if delimiter != "," or ", " not in row.text:
        return False
    return not all(", " in data_row.text for data_row in data_rows)
