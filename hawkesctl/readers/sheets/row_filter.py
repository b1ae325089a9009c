"""Tells a text file's rows of data from what lies among and below them.

Blank rows, comments and repeats of the header are skipped. A *footer* is a row of totals or of
words. It is left out if it is below all the data, and refused if it is among them. A row of the
wrong width is read only if the cells in use cannot have moved. Whatever may have lost an event is
reported in a note or a warning.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date, is_number, is_value
from hawkesctl.readers.options import NO_DELIMITER, SPACES
from hawkesctl.readers.sheets.layout import TextLayout
from hawkesctl.readers.sheets.rows import TextRow
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.wording import counted, quoted

# The label of a row of totals, in lower case: "total", "grand total", "sub-totals" or "mean".
TOTALS_LABEL = r"(?:grand |sub-?)?(?:total|sum|summe|gesamt|mean|average)s?"
_TOTALS_ROW = re.compile(
    rf"""
    [\s,;|"]*                       # any empty cells
    (?-x:{TOTALS_LABEL}) \s* :? "?  # (?-x:) keeps the label's space from being ignored
    (?:
        \s* (?: [,;\t|] | $ )       # the end of the cell: Total,12
      | \s+ [-\d]                   # or a number: Total: 12
    )
    """,
    re.VERBOSE | re.IGNORECASE,
)
_CLOSING_REMARK = re.compile(
    r"""
    "? (?:
        [^\W\d]+ (?: [ ] [^\W\d]+ )*        # one or more words,
        (?: :[ ] | [ ] [^\W\d] )            # and a colon or another word: Source: the exchange
      | [(\[]? \d+ [ ] rows                 # (3 rows)
      | [-=_+*]{3}                          # a ruled line
      | (?: STOP | END | EOF ) $
    )
    """,
    re.VERBOSE,
)

# A label such as "Total" may be a category, as in a catalogue of eclipses. It is taken for one if
# at least this many rows and this share of all rows have it, and they are not all at the end. Lower
# limits would read more subtotals as events, and higher ones refuse more such catalogues.
_FEWEST_CATEGORY_ROWS = 3
_LEAST_CATEGORY_SHARE = 0.375

# Some catalogues add cells at the end of many rows, such as a magnitude for each agency. A sheet is
# taken for one if at least two rows of its sample are too long, and at least one row in ten. Rarer
# long rows are more likely to be faults.
_FEWEST_LONG_ROWS = 2
_MOST_ROWS_PER_LONG_ROW = 10


class _RowKind(NamedTuple):
    """A kind of unusual row, and what the user is told of it.

    Attributes:
        noun: What one such row is called.
        message: The note or warning. `rows` is their count with the noun, and `line` the first.
        is_warning: Whether an event may have been lost or made up.
    """

    noun: str
    message: str
    is_warning: bool = False


_COMMENT = _RowKind("comment", "Skipped {rows} among the data, from row {line}.")
_REPEATED_HEADER = _RowKind("repeat", "Skipped {rows} of the header, from row {line}.")
_SHORT_ROW = _RowKind("short row", "Took the last cells of {rows} as empty, from row {line}.")
_LONG_ROW = _RowKind("long row", "Left out the last cells of {rows}, from row {line}.")
_BLANK_ROW = _RowKind(
    "blank row",
    "Skipped {rows} among the data, from row {line}. "
    "In a single column a blank row may be an emptied cell: if so, an event is missing.",
    is_warning=True,
)
_HASHTAG_ROW = _RowKind(
    "row",
    "Read {rows} with a hashtag as data, from row {line}. If they are comments, delete them.",
    is_warning=True,
)
_COMMENT_LIKE_DATA = _RowKind(
    "comment",
    "Skipped {rows} that could be data, from row {line}. "
    "If they are events, remove the # or % that starts them.",
    is_warning=True,
)


def is_footer(row: TextRow, layout: TextLayout) -> bool:
    """Returns whether a row is one of totals, or a remark such as ends a report.

    `Total,1236.75` and `Source: the exchange` are footers. `Total,2024-04-08` is an event, since
    dates are not added up.
    """
    if _TOTALS_ROW.match(row.text):
        return not any(is_date(cell) and not is_number(cell) for cell in row.cells)
    if layout.delimiter == NO_DELIMITER:
        return False  # In a single column, words may be a spoilt event, and must be refused.
    if not _CLOSING_REMARK.match(row.text) or is_value(row.cells[0]):
        return False
    if layout.delimiter == SPACES:
        data_start_with_value = is_value(layout.data_rows[0].cells[0])
        return data_start_with_value and len(row.cells) != layout.width
    return not row.has_value and row.filled_count < layout.width


class RowFilter:
    """Judges the rows in one pass over a text file.

    Call `select_cells` for each row that is split in Python, in order, and then `finish`.

    Args:
        sheet: The sheet that is being read, which receives the notes and warnings.
        layout: Its layout.
        columns: The columns that this pass reads.
    """

    def __init__(self, sheet: Sheet, layout: TextLayout, columns: Sequence[int]) -> None:
        self._sheet = sheet
        self._layout = layout
        self._columns = columns
        self._lines_by_kind: dict[_RowKind, list[int]] = defaultdict(list)
        self._footers: list[TextRow] = []
        self._are_long_rows_usual = _are_long_rows_usual(sheet)

    def select_cells(self, row: TextRow) -> list[str] | None:
        """Returns the row's cells in the columns that are read, or None if it is skipped.

        A footer's cells are returned too, since only `finish` can tell whether it ends the file.
        """
        layout = self._layout
        cells = row.cells
        is_single_column = self._sheet.width == 1
        if row.has_open_quote:
            raise self._error(
                row, "has a quote that is not closed, or a cell too long to read.\nCorrect the row."
            )
        if row.is_comment:
            self._count_comment(row)
            return None
        # In a single column, "" is how a program writes a missing value. It is kept, to be refused.
        if not any(cells) and not (is_single_column and '"' in row.text):
            if is_single_column:
                self._lines_by_kind[_BLANK_ROW].append(row.line)
            return None
        if layout.header_row is not None and cells == layout.header_row.cells:
            self._lines_by_kind[_REPEATED_HEADER].append(row.line)
            return None

        if layout.allows_hashtags and row.text[:1] == "#" and row.text[1:2].isalpha():
            self._lines_by_kind[_HASHTAG_ROW].append(row.line)
        if is_footer(row, layout):
            self._footers.append(row)
        elif len(cells) != self._sheet.width:
            self._check_row_of_other_width(row)
        return [cells[column] if column < len(cells) else "" for column in self._columns]

    def finish(self, lines: Integers) -> Integers:
        """Returns the lines of all rows that were kept, less the footers, and adds the notes.

        Raises:
            InputError: A footer lies among the data.
        """
        lines = self._drop_footers(lines)
        self._report_unusual_rows(last_data_line=int(lines.max(initial=0)))
        return lines

    def _count_comment(self, row: TextRow) -> None:
        if row.line > self._layout.data_rows[0].line:
            self._lines_by_kind[_COMMENT].append(row.line)
        # Where the first column holds words, `% off,1` may be an event.
        is_full_row = self._layout.allows_hashtags and len(row.cells) == self._sheet.width
        if is_full_row and any(map(is_value, row.cells[1:])):
            self._lines_by_kind[_COMMENT_LIKE_DATA].append(row.line)

    def _check_row_of_other_width(self, row: TextRow) -> None:
        """Refuses a row with too many or too few cells, if those in use could have moved."""
        width = self._sheet.width
        if self._layout.delimiter == SPACES:
            if not self._differs_only_in_final_words(row.cells):
                raise self._width_error(row)
        elif len(row.cells) < width:
            # Without a header, there is no telling which cell is missing.
            if not self._sheet.header:
                raise self._width_error(row)
            self._lines_by_kind[_SHORT_ROW].append(row.line)
        elif any(row.cells[width:]):  # Extra cells that are all empty do no harm.
            if not (self._are_long_rows_usual and self._is_long_row_aligned(row.cells)):
                raise self._width_error(row)
            self._lines_by_kind[_LONG_ROW].append(row.line)

    def _differs_only_in_final_words(self, cells: list[str]) -> bool:
        """Returns whether a row has the usual values and then words, as `0.5 3 Tokyo Bay` has.

        The columns in use must be among those values, since spaces may have moved any later cell.
        """
        value_count = self._layout.leading_value_count
        if max(self._columns) >= value_count:
            return False
        if value_count >= min(len(cells), self._sheet.width):
            return False
        return all(map(is_value, cells[:value_count])) and not is_value(cells[value_count])

    def _is_long_row_aligned(self, cells: list[str]) -> bool:
        """Returns whether the extra cells of a long row all come after the columns in use.

        Up to those, the row must have values just where a normal row has them. No cell may make a
        value with the next, as 1 and 5 do, since a decimal comma may have split them. The row must
        also hold a date, as the rows of a catalogue do.
        """
        normal_cells = next(row for row in self._sheet.sample if len(row) == self._sheet.width)
        for column, normal_cell in enumerate(normal_cells[: max(self._columns) + 1]):
            cell = cells[column]
            if cell and normal_cell and is_value(cell) != is_value(normal_cell):
                return False
            if is_value(f"{cell},{cells[column + 1]}"):
                return False
        has_date = any(map(is_date, cells))
        return has_date and all(is_value(cells[column]) for column in self._columns)

    def _drop_footers(self, lines: Integers) -> Integers:
        """Returns the lines without the footers, which must be the last of them."""
        footers = self._footers
        totals = [row for row in footers if _TOTALS_ROW.match(row.text)]
        are_many = len(totals) >= max(_FEWEST_CATEGORY_ROWS, _LEAST_CATEGORY_SHARE * len(lines))
        if are_many and not _are_last(totals, lines):
            footers = [row for row in footers if not _TOTALS_ROW.match(row.text)]
        footers = self._without_empty_records(footers, lines)
        if not footers:
            return lines

        first = footers[0]
        if not _are_last(footers, lines):
            content = "totals" if first in totals else "words, not of data"
            raise self._error(first, f"looks like a row of {content}.\nDelete it.")
        note = f"Left out row {first.line}, {quoted(first.text)}"
        if len(footers) > 1:
            note += f", and the {counted(len(footers) - 1, 'row')} below it"
        self._sheet.notes.append(f"{note}.")
        return lines[: -len(footers)]

    def _without_empty_records(self, footers: list[TextRow], lines: Integers) -> list[TextRow]:
        """Returns the footers, less the rows such as `New York,,` that only name a record.

        Below the data, such a row is a remark unless other records have names of several words.
        """
        column = self._sheet.record_column
        if column is None or not footers:
            return footers
        has_long_names = any(
            " " in cells[column] and any(map(is_value, cells))
            for cells in self._sheet.sample
            if column < len(cells)
        )
        last_data_line = np.setdiff1d(lines, [row.line for row in footers]).max(initial=0)

        def is_empty_record(row: TextRow) -> bool:
            if len(row.cells) != self._sheet.width or row.filled_count > 1:
                return False
            name = row.cells[column]
            if not name or ": " in name or _TOTALS_ROW.match(row.text):
                return False
            return has_long_names or row.line < last_data_line

        return [row for row in footers if not is_empty_record(row)]

    def _report_unusual_rows(self, last_data_line: int) -> None:
        """Adds one note or warning for each kind of unusual row that was met."""
        for kind, lines in self._lines_by_kind.items():
            # Blank rows and comments below the data are normal. But a comment that directly
            # follows the data may be a last event that was commented out.
            if kind is _BLANK_ROW:
                lines = [line for line in lines if line <= last_data_line]
            elif kind is _COMMENT:
                lines = [line for line in lines if line <= last_data_line + 1]
            if not lines:
                continue
            message = kind.message.format(rows=counted(len(lines), kind.noun), line=lines[0])
            if kind.is_warning:
                self._sheet.warnings.append(message)
            else:
                self._sheet.notes.append(message)

    def _width_error(self, row: TextRow) -> InputError:
        width = self._sheet.width
        delimiter = self._layout.delimiter
        cure = "Give every row the same columns"
        if any(row.cells[width:]) and delimiter in (",", SPACES):
            character = "a comma" if delimiter == "," else "a space"
            cure += f", and put quotes around a cell that holds {character}"
        others_have = "the header has" if self._sheet.header else "others have"
        return self._error(
            row, f"has {counted(len(row.cells), 'cell')}, but {others_have} {width}.\n{cure}."
        )

    def _error(self, row: TextRow, message: str) -> InputError:
        return InputError(f"{self._sheet.name}, row {row.line}: {quoted(row.text)} {message}")


def _are_long_rows_usual(sheet: Sheet) -> bool:
    """Returns whether the sample has many rows that are too long, and one of the right width."""
    widths = [len(cells) for cells in sheet.sample]
    long_count = sum(1 for width in widths if width > sheet.width)
    fewest = max(_FEWEST_LONG_ROWS, len(widths) / _MOST_ROWS_PER_LONG_ROW)
    return sheet.width in widths and long_count >= fewest


def _are_last(rows: list[TextRow], lines: Integers) -> bool:
    """Returns whether some rows, whose lines are among `lines`, are the last of them."""
    return bool(rows[0].line == lines[-len(rows)])
