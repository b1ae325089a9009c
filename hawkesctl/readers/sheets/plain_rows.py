"""Splits a chunk of text with Arrow's CSV reader, provided that every line is a plain row of data.

This is the fast way to read a file. It must give just what `rows` and `row_filter` would, so it
declines any chunk that may need their judgement.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from hawkesctl.readers.cells import PADDING
from hawkesctl.readers.options import SPACES
from hawkesctl.readers.sheets.layout import TextLayout
from hawkesctl.readers.sheets.row_filter import TOTALS_LABEL

# A first cell that is empty, starts like a comment (#, %, //, ``` or <pre>), or is like "Total".
_UNUSUAL_FIRST_CELL = rf"(?i)^(?:$|[#%/`<]|{TOTALS_LABEL}\b)"

_SPACE = ord(" ")
_LINE_FEED = ord("\n")
# Each character of `PADDING` is either at most this byte or beyond ASCII.
_LAST_ASCII_PADDING = ord("'")
_LAST_ASCII = 127


def split_plain_rows(
    chunk: str, layout: TextLayout, width: int, columns: Sequence[int]
) -> list[pa.Array] | None:
    """Returns some columns of a chunk, with a cell for each line, or None if it is not plain.

    Args:
        chunk: One or more whole lines, which end with a line feed.
        layout: The layout of the file.
        width: The number of cells that each line must have.
        columns: The columns to return.
    """
    if _may_end_inside_quotes(chunk):
        return None
    # Arrow would not unwrap a spreadsheet's ="0.5". The search for one character is the quicker.
    if "=" in chunk and '="' in chunk:
        return None

    content = _encode_single_spaced(chunk) if layout.delimiter == SPACES else chunk.encode()
    # The first column is always read, because it shows which rows are not data.
    columns_read = {0, *columns}
    try:
        table = _read_csv(content, layout.delimiter, width, columns_read)
    except pa.ArrowInvalid:  # A row has another width.
        return None
    line_count = np.count_nonzero(np.frombuffer(content, np.uint8) == _LINE_FEED)
    if len(table) != line_count:  # A quoted cell takes several lines.
        return None

    cells = {column: _trim(table[str(column)].chunk(0)) for column in columns_read}
    if _may_have_unusual_rows(cells[0], layout):
        return None
    return [cells[column] for column in columns]


def _may_end_inside_quotes(chunk: str) -> bool:
    """Returns whether the last line has an odd number of quotes, so that a cell may run on."""
    last_line_start = chunk.rfind("\n", 0, -1) + 1
    return chunk.count('"', last_line_start) % 2 == 1


def _encode_single_spaced(chunk: str) -> bytes:
    """Returns the chunk in UTF-8, with one space between cells and none at either end of a line."""
    codes = np.frombuffer(chunk.replace("\t", " ").encode(), np.uint8)
    follows_space_or_line_end = np.append(True, codes[:-1] <= _SPACE)
    is_extra_space = follows_space_or_line_end & (codes == _SPACE)
    return codes[~is_extra_space].tobytes().replace(b" \n", b"\n")


def _read_csv(content: bytes, delimiter: str, width: int, columns: set[int]) -> pa.Table:
    """Returns some columns as text in a single Arrow chunk, under the names "0", "1" and so on."""
    names = [str(column) for column in range(width)]
    return pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=names),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            include_columns=[names[column] for column in columns],
        ),
    )


def _may_have_unusual_rows(first_cells: pa.Array, layout: TextLayout) -> bool:
    """Returns whether a row's first cell suggests a blank row, a comment, totals or the header."""
    first_name = "" if layout.header_row is None else layout.header_row.cells[0]
    # In most files every row starts with a digit, which is far quicker to test than a pattern.
    first_bytes, _ = _first_and_last_bytes(first_cells)
    if first_bytes.tobytes().isdigit() and not first_name[:1].isdecimal():
        return False
    may_repeat_header = pc.equal(first_cells, first_name)
    is_unusual = pc.match_substring_regex(first_cells, _UNUSUAL_FIRST_CELL)
    return pc.any(pc.or_(may_repeat_header, is_unusual)).as_py()


def _trim(cells: pa.Array) -> pa.Array:
    """Removes the cells' padding. That is slow, so it is done only if their ends may show some."""
    end_bytes = _first_and_last_bytes(cells)
    if end_bytes.min() <= _LAST_ASCII_PADDING or end_bytes.max() > _LAST_ASCII:
        return pc.utf8_trim(cells, PADDING)
    return cells


def _first_and_last_bytes(cells: pa.Array) -> NDArray[np.uint8]:
    """Returns the cells' first bytes and their last bytes, as an array of shape (2, cells).

    If any cell is empty, returns one pair of spaces, which sends each caller to its full test.
    """
    # Arrow keeps all the text in one buffer, where cell i runs from offsets[i] to offsets[i + 1].
    _, offset_buffer, text_buffer = cells.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, len(cells) + 1)
    lengths = np.diff(offsets)
    if not lengths.all():
        return np.full((2, 1), _SPACE, np.uint8)
    return np.frombuffer(text_buffer, np.uint8).take([offsets[:-1], offsets[1:] - 1])
