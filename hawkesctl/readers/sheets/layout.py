"""Works out the structure that one delimiter gives the top of a text file."""

from dataclasses import dataclass
from functools import cached_property

from hawkesctl.readers.cell_kinds import is_value, looks_like_data
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.sheets.header import find_header, is_ruled_line
from hawkesctl.readers.sheets.header_names import read_header_names
from hawkesctl.readers.sheets.rows import TextRow, count_leading_values, split_rows, typical_row
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS

# The last rows of the sample show whether the first column holds values. Two are looked at, since
# the very last may be a row of totals.
_LAST_ROWS_TESTED = 2


@dataclass(frozen=True)
class TextLayout:
    """The top of a text file, as it is under one delimiter.

    Attributes:
        delimiter: What separates the cells.
        header: The names of the columns, or None. A column that the header skips has an empty name.
        header_row: The row that the names came from, or None.
        preamble: The other rows above the data, such as titles and units, but not comments.
        data_rows: The first rows of data. It is empty if the file has none.
        allows_hashtags: Whether the first column holds words, so that a line such as `#quake,0.5`
            is data and not a comment.
    """

    delimiter: str
    header: list[str] | None
    header_row: TextRow | None
    preamble: list[TextRow]
    data_rows: list[TextRow]
    allows_hashtags: bool = False

    @cached_property
    def width(self) -> int:
        """The number of cells that a row should have."""
        if self.header:
            return len(self.header)
        return len(typical_row(self.data_rows).cells)

    @cached_property
    def first_line_to_read(self) -> int:
        """The line at which the reading of the whole file starts.

        That is just below the header and the preamble, and not at the first row of data, because
        a blank line or a comment between them may be a spoilt event that needs a warning.
        """
        if self.header_row is None:
            return self.data_rows[0].line
        return max(row.next_line for row in (self.header_row, *self.preamble))

    @cached_property
    def leading_value_count(self) -> int:
        """The number of columns of values that come before the first column of text."""
        return count_leading_values(self.data_rows)


def build_layout(lines: list[str], delimiter: str, is_expected_name: IsExpectedName) -> TextLayout:
    """Splits the first lines of a file at a delimiter, and finds their header and their data."""
    allow_hashtags = True
    rows, comments = _split_sample(lines, delimiter, allow_hashtags=True)
    if any(is_value(row.cells[0]) for row in rows[-_LAST_ROWS_TESTED:]):
        # A column of values holds no hashtags, so a line such as `#version,2` is a comment.
        allow_hashtags = False
        rows, comments = _split_sample(lines, delimiter, allow_hashtags=False)

    header_index, data_index = find_header(rows, delimiter, is_expected_name)
    data_rows = rows[data_index:]
    if not data_rows:
        return TextLayout(delimiter, header=None, header_row=None, preamble=rows, data_rows=[])

    candidates = [] if header_index is None else [rows[header_index]]
    candidates += _comments_that_may_be_headers(comments, data_rows[0].line)
    header, header_row = _choose_header(candidates, data_rows, delimiter, is_expected_name)
    preamble = [row for row in rows[:data_index] if row is not header_row]
    return TextLayout(delimiter, header, header_row, preamble, data_rows, allow_hashtags)


def _split_sample(
    lines: list[str], delimiter: str, *, allow_hashtags: bool
) -> tuple[list[TextRow], list[TextRow]]:
    """Returns the first rows that are neither blank nor comments, and the comments among them."""
    rows = []
    comments = []
    for row in split_rows(lines, 1, delimiter, allow_hashtags=allow_hashtags):
        if any(row.cells):
            if row.is_comment:
                comments.append(row)
            else:
                rows.append(row)
        # An open quote is refused later, when the whole file is read with the chosen delimiter.
        if len(rows) == SAMPLE_ROWS or row.has_open_quote:
            break
    return rows, comments


def _comments_that_may_be_headers(comments: list[TextRow], first_data_line: int) -> list[TextRow]:
    """Returns the comments above the data that hold only words, the nearest first.

    `numpy.savetxt` and many catalogues put the names in a comment, as in `# time mag`.
    """
    candidates = []
    for comment in reversed(comments):
        if comment.line >= first_data_line or is_ruled_line(comment):
            continue
        if not any(map(looks_like_data, comment.cells)):
            candidates.append(comment)
    return candidates


def _choose_header(
    candidates: list[TextRow],
    data_rows: list[TextRow],
    delimiter: str,
    is_expected_name: IsExpectedName,
) -> tuple[list[str] | None, TextRow | None]:
    """Returns the names and the row of the header, or None for both.

    Of the candidates that fit the data, it is the first with an expected name, or else the first.
    """
    fitting = []
    for row in candidates:
        names = read_header_names(row, data_rows, delimiter, is_expected_name)
        if names is None:
            continue
        if any(map(is_expected_name, names)):
            return names, row
        fitting.append((names, row))
    if fitting:
        return fitting[0]
    return None, None
