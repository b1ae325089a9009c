"""Finds the header and the first row of data, among the titles, metadata and units around them.

    Catalogue of 2020       a title
    Exported,2020-04-03     metadata
    id,time,mag             the header
    ,(s),Mw                 units
    1,0.5,4.1               the first row of data

All but the last are optional. A typical row of data shows which columns hold values, and the data
starts at the first row that resembles it. The header is the nearest row above that has an expected
name, or else the nearest that is more than a title. `header_names` then checks it against the data.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from hawkesctl.readers.cell_kinds import counts_up_from, is_date, is_value, looks_like_data
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.sheets.rows import TextRow, typical_row

# A header below rows that pass for data is looked for only this far down. Further down, the rows
# above it are more likely to be events than metadata.
_MOST_METADATA_ROWS = 50

# A line that is drawn under a header: ---, ----+----- or |:--|:--|.
_RULED_LINE = re.compile(r"[-=_+:|*~ ]{3,}")
_TITLE_ENDING_IN_YEAR = re.compile(
    r"""
    [A-Z][a-z]+                 # Catalogue
    ( ,? [ ] [^\W\d]+ )*        # of earthquakes
    ,? [ ] (19|20)\d\d          # 2020
    """,
    re.VERBOSE,
)
_UNIT = re.compile(
    r"""
      [(\[] .* [)\]]                            # anything in brackets: (s) or [km]
    | [mµun]?s | sec(ond)?s? | min(ute)?s? | h | hours? | d | days? | years? | utc
    | [$€£¥%°\#]
    | k?m | deg(rees?)? | usd | eur
    | 1/[a-z]+                                  # a rate: 1/day
    | (y+|d+|m+) [-/.] (m+|d+) [-/.] .*         # the format of a date: yyyy-mm-dd
    | hh:mm .*                                  # the format of a time: hh:mm:ss
    """,
    re.VERBOSE | re.IGNORECASE,
)

# The start of a Unix time from 2001 to 2033, in seconds or a finer unit: 1586736001.
_UNIX_TIME = re.compile(r"1\d{9}")
# A float as Python prints it: 0.25, 2.0 or 1.5e-07.
_PYTHON_FLOAT = re.compile(r"-?\d+\.\d+(e-\d+)?")
# Without its leading zeros, a float longer than this was printed in full. Spreadsheets stop at 15
# digits, which make 16 characters with the point.
_LONGEST_ROUNDED_FLOAT = 16


def find_header(
    rows: list[TextRow], delimiter: str, is_expected_name: IsExpectedName
) -> tuple[int | None, int]:
    """Returns the index in `rows` of the header, or None, and the index of the first row of data.

    `rows` are the first rows of the file, without blank ones and comments.
    """
    shape = _infer_data_shape(rows)
    if shape is None:
        # Nothing looks like data. The rows below the first will be refused, with their text.
        return 0, 1

    data_index = _find_first_data_row(rows, shape)
    later_rows = rows[data_index + 1 :]
    if later_rows and _is_pandas_default_header(rows[data_index].cells, later_rows, delimiter):
        return data_index, data_index + 1

    candidates = _find_rows_with_expected_names(rows, data_index, shape, is_expected_name)
    if not candidates:
        for index, row in enumerate(rows[:data_index]):
            if shape.is_more_than_title(row, is_expected_name) and not is_ruled_line(row):
                candidates.append(index)
    if not candidates:
        return None, data_index

    # A row such as `seconds` is the header only if there is no other.
    not_units = [index for index in candidates if not _is_units_or_ruled_line(rows[index])]
    header_index = not_units[-1] if not_units else candidates[-1]

    # Whatever else follows the header is data, so that a spoilt first event is not skipped.
    data_index = header_index + 1
    while data_index < len(rows) and _is_units_or_ruled_line(rows[data_index]):
        if shape.is_name_alone(rows[data_index]):
            break
        data_index += 1
    return header_index, data_index


def is_ruled_line(row: TextRow) -> bool:
    """Returns whether the row is only a line that is drawn with dashes or the like."""
    return _RULED_LINE.fullmatch("".join(row.cells)) is not None


@dataclass(frozen=True)
class _DataShape:
    """What the rows of data in a file look like.

    Attributes:
        typical: A typical row of data.
        value_columns: The columns in which that row has values. There is at least one.
    """

    typical: TextRow
    value_columns: list[int]

    @property
    def width(self) -> int:
        """The number of cells in the typical row."""
        return len(self.typical.cells)

    def is_data(self, row: TextRow) -> bool:
        """Returns whether a row resembles the typical one, even if some of its cells are spoilt."""
        # Split at spaces, `Catalogue of 2020` has just the shape of `a b 0.5`.
        is_title = _TITLE_ENDING_IN_YEAR.fullmatch(row.text)
        if is_title and not _TITLE_ENDING_IN_YEAR.fullmatch(self.typical.text):
            return False
        if _is_units_or_ruled_line(row):
            return False
        if self._share_of_value_columns(row, looks_like_data) > 0.5:
            return True
        if not row.has_value:
            return False
        # The row has a value, but not where the typical row does. Any other likeness is enough.
        usual_count = len(self.value_columns)
        has_as_many_values = usual_count > 1 and row.value_count >= usual_count
        return len(row.cells) == self.width or is_value(row.cells[0]) or has_as_many_values

    def is_name_alone(self, row: TextRow) -> bool:
        """Returns whether a row has one word, in a column of names, as an empty record does.

        So `d,` under `site,time` is no row of units, though d is one.
        """
        if len(row.cells) != self.width or row.filled_count != 1:
            return False
        has_no_values = not any(row.cells[column] for column in self.value_columns)
        return has_no_values and "".join(row.cells).isalpha()

    def is_more_than_title(self, row: TextRow, is_expected_name: IsExpectedName) -> bool:
        """Returns whether a row has enough cells to be the header.

        A title fills one cell, so two are needed where several columns hold values. But pandas may
        fill just one too: it leaves the index unnamed, as in `,0`, or names it in a row of its
        own, as in `Datetime,,`.
        """
        first_cell = row.cells[0]
        is_index_name = is_expected_name(first_cell) and " " not in first_cell
        if len(row.cells) == self.width and (not first_cell or is_index_name):
            return True
        return row.filled_count >= min(len(self.value_columns), 2)

    def is_expected_header(self, row: TextRow, is_expected_name: IsExpectedName) -> bool:
        """Returns whether a row could be the header, and has a name such as "time"."""
        return (
            self.is_more_than_title(row, is_expected_name)
            and self._share_of_value_columns(row, is_value) < 0.5
            and any(map(is_expected_name, row.cells))
        )

    def _share_of_value_columns(self, row: TextRow, test: Callable[[str], bool]) -> float:
        """Returns the share of `value_columns` in which the row has a cell that passes a test."""
        cells = [row.cells[column] for column in self.value_columns if column < len(row.cells)]
        passing = [cell for cell in cells if test(cell)]
        return len(passing) / len(self.value_columns)


def _infer_data_shape(rows: list[TextRow]) -> _DataShape | None:
    """Returns the shape of the data, or None if no cell looks like data."""
    # Where every value is spoilt, as in a column of 1.5s, the spoilt ones show the shape.
    is_data_cell = is_value if any(row.has_value for row in rows) else looks_like_data
    rows_with_data = [row for row in rows if any(map(is_data_cell, row.cells))]
    if not rows_with_data:
        return None
    # Metadata may fill the top of a file, so the later half says what the data is like.
    typical = typical_row(rows_with_data[len(rows_with_data) // 2 :])
    value_columns = [column for column, cell in enumerate(typical.cells) if is_data_cell(cell)]
    return _DataShape(typical, value_columns)


def _find_first_data_row(rows: list[TextRow], shape: _DataShape) -> int:
    for index, row in enumerate(rows):
        if shape.is_data(row):
            return index
    return rows.index(shape.typical)


def _find_rows_with_expected_names(
    rows: list[TextRow], data_index: int, shape: _DataShape, is_expected_name: IsExpectedName
) -> list[int]:
    """Returns the indices of the rows that could be the header and have a name such as "time".

    They are usually above `data_index`, the first row that passes for data. But metadata such as
    `Exported,2020-04-03` passes for data, and so does the title `2020 events`. So unless a header
    of full width is above, the search goes on down to the first row that is surely data: one that
    starts with a value and fills every column.
    """
    indices = [
        index
        for index in range(data_index)
        if shape.is_expected_header(rows[index], is_expected_name)
    ]
    for index in indices:
        if len(rows[index].cells) >= shape.width and rows[index].filled_count > 1:
            return indices

    # The last row cannot be the header, since no data would follow it.
    for index in range(data_index, min(len(rows) - 1, _MOST_METADATA_ROWS)):
        row = rows[index]
        if is_value(row.cells[0]) and row.filled_count == shape.width:
            break
        if shape.is_expected_header(row, is_expected_name) and len(row.cells) >= shape.width:
            return [*indices, index]
    return indices


def _is_pandas_default_header(cells: list[str], later_rows: list[TextRow], delimiter: str) -> bool:
    """Returns whether a row is the 0, 1, 2, ... with which pandas heads columns without names.

    `0,1,2` and `,0` are surely headers. But `0` or `0,1` may be an event at time 0, so it is taken
    for a header only if the rows below show that it cannot be one of them.
    """
    has_unnamed_index = not cells[0]
    names = cells[1:] if has_unnamed_index else cells
    if not counts_up_from(0, names):
        return False
    if has_unnamed_index or len(names) > 2:
        return True

    if any(map(is_date, typical_row(later_rows).cells)):
        return True
    first_column = [row.cells[0] for row in later_rows]
    if _are_unix_times(first_column):
        return True
    # Python would have printed an event at 0 as 0.0. That says nothing of a workbook, whose rows
    # come here separated by tabs and with the .0 removed.
    return delimiter != "\t" and _are_full_python_floats(first_column)


def _are_unix_times(cells: list[str]) -> bool:
    """Returns whether there are several numbers, all far from 0 and close to each other."""
    whole_parts = [cell.partition(".")[0] for cell in cells]
    lengths_and_starts = {(len(whole_part), whole_part[:2]) for whole_part in whole_parts}
    are_close = len(cells) > 1 and len(lengths_and_starts) == 1
    return are_close and _UNIX_TIME.match(cells[0]) is not None


def _are_full_python_floats(cells: list[str]) -> bool:
    """Returns whether Python's `repr` wrote the cells, as 0.30000000000000004 and 2.0 show."""
    for cell in cells:
        if not _PYTHON_FLOAT.fullmatch(cell) or repr(float(cell)) != cell:
            return False
    return any(len(cell.lstrip("0.")) > _LONGEST_ROUNDED_FLOAT for cell in cells)


def _is_units_or_ruled_line(row: TextRow) -> bool:
    """Returns whether a row is of a kind that lies between the header and the data.

    In a row of units, such as `(s),Mw`, one known unit is enough if no other cell looks like data.
    """
    if is_ruled_line(row):
        return True
    # A dash stands under a column that has no unit.
    cells = [cell for cell in row.cells if cell not in ("", "-")]
    if not cells:
        return len(row.cells) > 1
    other_cells = [cell for cell in cells if not _UNIT.fullmatch(cell)]
    has_unit = len(other_cells) < len(cells)
    return has_unit and not any(map(looks_like_data, other_cells))
