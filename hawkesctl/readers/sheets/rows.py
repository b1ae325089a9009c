"""Splits lines of text into rows of cells, one at a time and however ragged they are."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hawkesctl.readers.cell_kinds import is_value
from hawkesctl.readers.cells import PADDING
from hawkesctl.readers.options import NO_DELIMITER, SPACES
from hawkesctl.readers.spellings import MISSING

# `typical_row` compares only this many rows. It takes the last, which are furthest from any titles.
_TYPICAL_ROW_CANDIDATES = 20

# What starts a comment. `plain_rows` must know the first character of each of these.
_COMMENT_MARKER = re.compile(
    r"""
    \s* "?                          # a spreadsheet may have put the line in quotes
    (?:
        [#%]+ | //
      | ```                         # the fence around a table that was pasted from Markdown
      | (?i: </? (?:pre|html|head|body|title|meta|h[1-6r]|br|p|!doctype) \b )   # a saved web page
    )
    """,
    re.VERBOSE,
)
# A spreadsheet's #N/A or ####, if it fills the line's first cell.
_MISSING_FIRST_CELL = rf'{MISSING}"?\s*(?:$|[,;\t|])'
# An id such as #12, if another cell follows it.
_NUMBERED_FIRST_CELL = r'#\d+"?[,;\t]'
# The start of a line whose # belongs to its first cell, and does not make it a comment.
_HASH_IN_FIRST_CELL = re.compile(rf'\s*"?(?:{_MISSING_FIRST_CELL}|#N/A|{_NUMBERED_FIRST_CELL})')
# The start of a line such as #quake,0.5 or "#1 fan",0.5.
_HASHTAG = re.compile(r'#[^\W\d]|"#')


class TextRow(NamedTuple):
    """A row of a text file.

    Attributes:
        line: The number of its first line, counted from 1. Messages call this its row.
        text: That line, as it is in the file.
        cells: Its cells, without padding or a comment's marker. A blank line has none.
        next_line: The number of the line after it. A quoted cell may take several lines.
        is_comment: Whether it is a comment.
        has_open_quote: Whether it has a quote that is never closed, or a cell too long to read.
    """

    line: int
    text: str
    cells: list[str]
    next_line: int
    is_comment: bool = False
    has_open_quote: bool = False

    @property
    def filled_count(self) -> int:
        """The number of cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    @property
    def value_count(self) -> int:
        """The number of cells that are values."""
        return sum(1 for cell in self.cells if is_value(cell))

    @property
    def has_value(self) -> bool:
        """Whether any cell is a value."""
        return any(map(is_value, self.cells))


def split_rows(
    lines: list[str],
    first_line: int,
    delimiter: str,
    *,
    allow_hashtags: bool,
    later_chunks: Iterable[str] = (),
) -> Iterator[TextRow]:
    """Yields the rows of some lines, with the comments and the blank ones.

    Args:
        lines: The lines, without their ends. If a quoted cell runs past the last of them, this
            list is extended in place from `later_chunks`, and the added lines are split too.
        first_line: The number of the first line in the file.
        delimiter: What separates the cells.
        allow_hashtags: Whether a line such as `#quake,0.5` is data and not a comment.
        later_chunks: The rest of the file, in chunks of whole lines.
    """

    def lines_after(index: int) -> Iterator[str]:
        for later_index in range(index + 1, len(lines)):
            yield lines[later_index]
        for chunk in later_chunks:
            added_lines = split_lines(chunk)
            lines.extend(added_lines)
            yield from added_lines

    index = 0
    while index < len(lines):
        text = lines[index]
        comment = _comment_text(text, delimiter, allow_hashtags=allow_hashtags)
        is_comment = comment is not None
        content = text if comment is None else comment
        if delimiter == SPACES:
            content = " ".join(content.split())

        cells = content.split(delimiter) if content.strip() else []
        line_count = 1
        has_open_quote = False
        if '"' in content and not is_comment:
            try:
                cells, line_count = _split_quoted(content, lines_after(index), delimiter)
            except csv.Error:
                has_open_quote = True

        line = first_line + index
        cells = list(map(_trim_cell, cells))
        yield TextRow(line, text, cells, line + line_count, is_comment, has_open_quote)
        index += line_count


def split_lines(chunk: str) -> list[str]:
    """Returns the lines of a chunk that ends with a line feed."""
    # `str.splitlines` would also split at form feeds and the like, and so miscount the rows.
    return chunk.split("\n")[:-1]


def typical_row(rows: list[TextRow]) -> TextRow:
    """Returns a row of the commonest width, with as many values as any of the last such rows."""
    # Counting from the end gives a tie between widths to the later rows.
    width = _commonest(len(row.cells) for row in reversed(rows))
    candidates = [row for row in rows if len(row.cells) == width][-_TYPICAL_ROW_CANDIDATES:]
    return max(candidates, key=lambda row: row.value_count)


def count_leading_values(rows: list[TextRow]) -> int:
    """Returns how many values usually come before a row's first text: 2 in `0.5 3 Tokyo Bay`."""
    return _commonest(len(list(itertools.takewhile(is_value, row.cells))) for row in rows)


def _commonest(numbers: Iterable[int]) -> int:
    number, _ = Counter(numbers).most_common(1)[0]
    return number


def _trim_cell(cell: str) -> str:
    """Removes padding, and the ="..." that makes a spreadsheet keep a value as text."""
    return cell.strip().removeprefix('="').strip(PADDING)


def _comment_text(line: str, delimiter: str, *, allow_hashtags: bool) -> str | None:
    """Returns what follows a comment's marker, or None if the line is not a comment.

    A line that starts with # may be an event, which must not be dropped. `#N/A,3` and `#12,0.5`
    are rows. So is `#quake,0.5` if hashtags are allowed, because it holds a value.
    """
    marker = _COMMENT_MARKER.match(line)
    if marker is None:
        return None
    # In a single column, #### is a number too wide for its cell. Elsewhere it is a ruled line.
    is_ruled_line = delimiter != NO_DELIMITER and not line.strip("# ")
    if _HASH_IN_FIRST_CELL.match(line) and not is_ruled_line:
        return None
    if allow_hashtags and delimiter != SPACES and _HASHTAG.match(line):
        later_cells = line.split(delimiter)[1:]
        if any(is_value(_trim_cell(cell)) for cell in later_cells):
            return None
    return line[marker.end() :]


def _split_quoted(line: str, later_lines: Iterator[str], delimiter: str) -> tuple[list[str], int]:
    """Returns the cells of a row that has quotes, and the number of lines that it takes.

    A stray quote, as in `2,5" disk`, does no harm within a line, so the line is first read alone
    and leniently. A quote that it leaves open could swallow the rows below, so such a row is read
    again by the strict rules of CSV.

    Raises:
        csv.Error: The row breaks those rules, or has a cell beyond the csv module's limit.
    """
    # The reader goes on to the empty line only if a quote is still open.
    lenient_reader = csv.reader([line, ""], delimiter=delimiter, skipinitialspace=True)
    cells = next(lenient_reader)
    if cells and lenient_reader.line_num == 1:
        return cells, 1

    # The strict reader refuses spaces after a closing quote, as in `"0.5" ,a`.
    padded_closing_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    all_lines = itertools.chain([line], later_lines)
    unpadded_lines = (padded_closing_quote.sub('"', text) + "\n" for text in all_lines)
    reader = csv.reader(unpadded_lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    cells = next(reader)
    return cells, reader.line_num
