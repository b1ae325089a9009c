"""Reads a text file of rows and columns: CSV, or one of its relatives."""

import contextlib
import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import counts_up_from
from hawkesctl.readers.cells import TextColumn
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import NO_DELIMITER, SPACES, ReaderOptions, ReportShare
from hawkesctl.readers.sheets.delimiter import choose_layout
from hawkesctl.readers.sheets.files import DataFile
from hawkesctl.readers.sheets.layout import TextLayout
from hawkesctl.readers.sheets.plain_rows import split_plain_rows
from hawkesctl.readers.sheets.row_filter import RowFilter, is_footer
from hawkesctl.readers.sheets.rows import TextRow, split_lines, split_rows
from hawkesctl.readers.sheets.sheet import Sheet, no_data_error
from hawkesctl.readers.text import decode_chunks
from hawkesctl.readers.wording import counted

# The first line with which a file tells Excel its delimiter: sep=;
_DELIMITER_DECLARATION = re.compile(
    r"""
    "? sep= (?P<delimiter> [^"\w\n] ) "?
    [,;\t ]*                # the empty cells that a spreadsheet adds when it saves the line again
    (?=\n)
    """,
    re.VERBOSE | re.IGNORECASE,
)
# The start of HTML or XML: <html>, <?xml ...> or <!DOCTYPE ...>.
_OPENING_TAG = re.compile(r"\s*<[?!a-zA-Z]+[\s>]")
# A line that is a JSON object: {"time": 0.5}
_JSON_OBJECT = re.compile(r'\s*\{\s*"[^"]*"\s*:.*\},?\s*')
# A line as Python's logging writes its time, with a comma before the milliseconds: 10:00:00,123.
_TIME_WITH_COMMA_MILLISECONDS = re.compile(r"[^,]*:\d\d:\d\d,\d{3}")

# A cell with a character beyond ASCII, other than the signs and spaces that go with numbers.
_HAS_GUESSED_LETTER = r"(?s:.*[^[:ascii:]€£¥’\xa0].*)"

# Japanese and Chinese keyboards type digits and signs in their full-width forms.
_FULL_WIDTH_DIGIT = re.compile("[０-９]")
_FULL_WIDTH_TO_ASCII = str.maketrans("０１２３４５６７８９．－＋／：", "0123456789.-+/:")


class _RowBatch(NamedTuple):
    """The rows that were kept from one chunk of text.

    Attributes:
        lines: The number of each row's first line.
        cells: The rows' cells, in an array for each column that is read.
    """

    lines: Integers
    cells: list[pa.Array]


class DelimitedSheet(Sheet):
    """A text file of rows and columns.

    Opening it reads only the top, which decides the layout. `read_columns` then goes through the
    whole file a chunk at a time, and keeps only the text of the columns that it is asked for.
    """

    def __init__(
        self, file: DataFile, is_expected_name: IsExpectedName, options: ReaderOptions
    ) -> None:
        self._file = file
        self._has_code_page = False
        with contextlib.closing(self._read_chunks()) as chunks:
            top = next(chunks, "")
            top += next(chunks, "")  # Wide rows or a long preamble may fill the first chunk.

        declaration = _DELIMITER_DECLARATION.match(top)
        if declaration is not None:
            top = top[declaration.end() :]  # Its line feed stays, so rows keep their numbers.
            if not options.delimiter:
                options = replace(options, delimiter=declaration["delimiter"])
        _refuse_markup(top, file.name)

        layout = choose_layout(top.split("\n"), file.name, is_expected_name, options)
        _refuse_json_rows(layout, file.name)
        self._layout = layout
        super().__init__(file.name, layout.header, _sample_of(layout), layout.delimiter)
        if self.delimiter == SPACES:
            # The longest row is no guide here, since a last column of words makes some longer.
            self.width = layout.width

        self._note_layout(options)
        if not options.is_table:
            self._warn_of_possible_pandas_header()
            self._warn_of_possible_milliseconds(options)

    def read_columns(
        self, columns: Sequence[int], report_share: ReportShare | None = None
    ) -> list[TextColumn]:
        """Reads some columns in one pass over the file, and notes the rows that it skips."""
        row_filter = RowFilter(self, self._layout, columns)
        batches = []
        row_count = 0
        text_bytes = 0
        for batch in self._read_batches(columns, row_filter):
            batches.append(batch)
            row_count += len(batch.lines)
            text_bytes += sum(cells.nbytes for cells in batch.cells)
            # Extrapolating to the whole file refuses one that is too large after its first chunk.
            share = self._file.share_read()
            self._file.require_memory(text_bytes / share, rows=row_count / share)
            if report_share is not None:
                report_share(share)

        lines = row_filter.finish(np.concatenate([batch.lines for batch in batches]))
        if len(lines) == 0:
            raise no_data_error(self.name)
        text_columns = []
        for position in range(len(columns)):
            texts = pa.chunked_array([batch.cells[position] for batch in batches])
            without_footers = texts[: len(lines)]
            text_columns.append(TextColumn(self.name, lines, without_footers))
        if self._has_code_page:
            self._report_guessed_letters(text_columns)
        return text_columns

    def _read_chunks(self) -> Generator[str, None, None]:
        """Yields the file's text in chunks that each end with a line feed."""
        with self._file.open() as stream:
            chunks = decode_chunks(stream, self._file.name, report_code_page=self._record_code_page)
            for chunk in chunks:
                if not chunk.isascii() and _FULL_WIDTH_DIGIT.search(chunk):
                    chunk = chunk.translate(_FULL_WIDTH_TO_ASCII)
                yield chunk if chunk.endswith("\n") else chunk + "\n"

    def _record_code_page(self) -> None:
        self._has_code_page = True

    def _report_guessed_letters(self, text_columns: list[TextColumn]) -> None:
        """Tells of a name that depends on the code page, which a file does not declare.

        Western names are mostly ASCII. One that is not is probably in another code page, in which
        case two names may even have been taken for one that differs only in case.
        """
        for cells in text_columns:
            index = cells.first_match(_HAS_GUESSED_LETTER)
            if index is None:
                continue
            message = (
                f"The file is not UTF-8, and was read as Windows-1252, which gives "
                f"{cells.describe(index)}. If that is garbled, save the file as UTF-8."
            )
            ascii_count = sum(map(str.isascii, cells[index]))
            if ascii_count > len(cells[index]) / 2:
                self.notes.append(message)
            else:
                self.warnings.append(message)
            return

    def _read_batches(self, columns: Sequence[int], row_filter: RowFilter) -> Iterator[_RowBatch]:
        """Yields the rows of each chunk, split by Arrow if they are plain and else in Python."""
        layout = self._layout
        line = 1  # the number of the chunk's first line
        chunks = self._read_chunks()
        for chunk in chunks:
            if line < layout.first_line_to_read:
                *skipped_lines, chunk = chunk.split("\n", layout.first_line_to_read - line)
                line += len(skipped_lines)
            if not chunk:
                continue

            cells = split_plain_rows(chunk, layout, self.width, columns)
            if cells is not None:
                line_count = len(cells[0])
                yield _RowBatch(np.arange(line, line + line_count, dtype=np.uint32), cells)
                line += line_count
            else:
                lines = split_lines(chunk)
                rows = split_rows(
                    lines,
                    line,
                    layout.delimiter,
                    allow_hashtags=layout.allows_hashtags,
                    later_chunks=chunks,
                )
                yield _filter_rows(rows, row_filter, len(columns))
                # If a quoted cell ran on into later chunks, `lines` has grown by theirs.
                line += len(lines)

    def _note_layout(self, options: ReaderOptions) -> None:
        """Notes the decisions about the layout that could have lost an event or changed a time."""
        layout = self._layout
        if layout.preamble:
            self.notes.append(
                f"Skipped {counted(len(layout.preamble), 'line')} above the data, which starts in "
                f"row {layout.data_rows[0].line}."
            )
        # A lone name with a digit in it, such as `x1.5`, may be a mistyped event.
        name_has_digit = any(character.isdecimal() for character in self.name_of(0))
        may_be_event = self.width == 1 and name_has_digit and options.purpose != "draws"
        if may_be_event and layout.header_row is not None:
            self.notes.append(
                f"Took row {layout.header_row.line}, {self.title_of(0)}, for a header."
            )
        if self.delimiter == NO_DELIMITER and self.decimal_mark == ",":
            self.notes.append("Read the commas as decimal marks, in a single column.")

    def _warn_of_possible_pandas_header(self) -> None:
        """Warns if a first row `0` or `0,1` above decimals such as 0.25 was read as an event."""
        data_rows = self._layout.data_rows
        if self.header or len(data_rows) == 1:
            return
        first_row = data_rows[0]
        if len(first_row.cells) != self.width or not counts_up_from(0, first_row.cells):
            return
        if self.is_mostly(0, lambda cell: "." in cell or cell == "0"):
            self.warnings.append(
                f"Took row {first_row.line} for an event at 0. If it is the header that pandas "
                "gives columns without names, delete it."
            )

    def _warn_of_possible_milliseconds(self, options: ReaderOptions) -> None:
        """Warns if every line is like `2020-01-01 10:00:00,123`, and was split at its comma."""
        if self.delimiter != "," or self.header or options.delimiter:
            return
        data_rows = self._layout.data_rows
        if all(_TIME_WITH_COMMA_MILLISECONDS.fullmatch(row.text) for row in data_rows):
            self.warnings.append(
                f"Took what follows the comma in {data_rows[0].text!r} for another column. If it "
                f"is milliseconds, set {options.display_name('delimiter')} to none."
            )


def _sample_of(layout: TextLayout) -> list[list[str]]:
    """Returns the cells of the first rows of data, without footers unless there is nothing else."""
    rows = [row for row in layout.data_rows if not is_footer(row, layout)]
    if not rows:
        rows = layout.data_rows
    return [row.cells for row in rows]


def _filter_rows(rows: Iterator[TextRow], row_filter: RowFilter, column_count: int) -> _RowBatch:
    """Gathers the rows that the filter keeps into columns."""
    lines = []
    kept_rows = []
    for row in rows:
        cells = row_filter.select_cells(row)
        if cells is not None:
            lines.append(row.line)
            kept_rows.append(cells)
    columns = []
    for position in range(column_count):
        columns.append(pa.array([cells[position] for cells in kept_rows], pa.string()))
    return _RowBatch(np.array(lines, np.uint32), columns)


def _refuse_markup(top: str, file_name: str) -> None:
    """Refuses HTML and XML, whose numbers could otherwise pass for a table's.

    A web page with a <pre> is let through, since some catalogues are served as a table inside one.
    """
    is_markup = "</" in top and "<pre>" not in top.lower() and _OPENING_TAG.match(top)
    if is_markup:
        raise InputError(f"{file_name} is HTML or XML, not a table.\nSave it as CSV.")


def _refuse_json_rows(layout: TextLayout, file_name: str) -> None:
    """Refuses JSON Lines below other text, whose numbers could otherwise pass for a table's."""
    rows = [*layout.preamble, *layout.data_rows]
    if layout.header_row is not None:
        rows.append(layout.header_row)
    json_lines = [row.line for row in rows if _JSON_OBJECT.fullmatch(row.text)]
    if len(json_lines) > len(rows) / 2:
        raise InputError(
            f"{file_name} holds JSON from line {min(json_lines)}, but does not start as JSON.\n"
            "Save the JSON alone as a text file, with nothing above it."
        )
