"""Reads the columns of a CSV file or of its relatives, and accounts for every row."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hawkesctl import limits
from hawkesctl.errors import InputError
from hawkesctl.readers import layout
from hawkesctl.readers.cells import Cells
from hawkesctl.readers.layout import SPACES, UNDELIMITED, Row, cleaned
from hawkesctl.readers.numbers import decimal_mark
from hawkesctl.readers.text import counted, quoted, read_text

_SAMPLE_LINES = 200
_DECLARED_DELIMITER = re.compile(r'(?i)"?sep=(.)"?[,;\t ]*')
# A spreadsheet's #N/A or ####, or an id such as #12, is a cell and not a comment.
_COMMENT = re.compile(
    r'\s*"?(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*(?:$|[,;\t])|\d+[,;\t])|%|//|```)[#%]*'
)
_FROM_FULL_WIDTH = {ord(wide): ord(wide) - 0xFEE0 for wide in "０１２３４５６７８９．－＋／："}
_TOTALS_WORDS = ("total", "sum", "summe", "gesamt", "mean", "average")
_TOTALS = re.compile(
    rf"(?i)[\s,;|\"]*(?:grand |sub-?)?(?:{'|'.join(_TOTALS_WORDS)})s?"
    r'\s*:?"?(?:\s*(?:[,;\t|]|$)|\s+[-\d])'
)


class Sheet:
    """A delimited file. `is_wanted` knows the names of the columns that the caller looks for."""

    def __init__(
        self, path: Path, is_wanted: Callable[[str], bool], least_columns: int = 1
    ) -> None:
        self.name = path.name
        self.notes: list[str] = []
        text = read_text(path, limits.DATA_FILE_BYTES)
        if not text.isascii() and re.search("[０-９]", text):
            text = text.translate(_FROM_FULL_WIDTH)
        self._lines = text.split("\n")
        declared = self._take_declared_delimiter()
        comments = self._take_comments() if any(mark in text for mark in "#%/`") else {}
        filled = ((n, line) for n, line in enumerate(self._lines, 1) if line.strip())
        top = dict(itertools.islice(filled, _SAMPLE_LINES))
        self._refuse_other_formats(top)
        self.delimiter = declared or layout.find_delimiter(top, least_columns)
        rows = layout.split_rows(top, self.delimiter)
        header, start = layout.find_header(rows, is_wanted) if rows else (None, 0)
        if start >= len(rows):
            raise InputError(f"{self.name} has no rows of data.\nCheck that it is the right file.")
        self.sample = rows[start:]
        self._first_line = self.sample[0].line
        self.header = header.cells if header else self._header_in(comments)
        self.width = len(self.header or max((row.cells for row in self.sample), key=len))
        self.decimal_mark = decimal_mark(cell for row in self.sample for cell in row.cells)
        self._note_skipped([row for row in rows[:start] if row is not header], comments)
        if self.width == 1 and header and re.search(r"\d", header.cells[0]):
            self.notes.append(f"Took row {header.line}, {self.title(0)}, for a header.")
        # Looking for the words first spares most long files a test of every line.
        if any(map(text.lower().__contains__, _TOTALS_WORDS)):
            self._drop_totals()

    def title(self, column: int) -> str:
        """The column's name, or else its number."""
        name = self.header[column] if self.header else ""
        return quoted(name) if name else str(column + 1)

    def examples(self, column: int) -> list[str]:
        """The column's first cells, less the empty ones."""
        cells = (row.cells[column] for row in self.sample if column < len(row.cells))
        return list(filter(None, cells))

    def columns(self, wanted: Sequence[int]) -> list[Cells]:
        if self.delimiter == UNDELIMITED and (whole := self._whole_lines()):
            return [whole for _ in wanted]
        lines: list[int] = []
        picked: list[list[str]] = [[] for _ in wanted]
        targets = list(zip(wanted, picked, strict=True))
        for line, cells in self._rows():
            lines.append(line)
            for column, texts in targets:
                texts.append(cells[column])
        if not lines:
            raise InputError(f"{self.name} has no rows of data.\nCheck that it is the right file.")
        return [Cells(self.name, lines, _all_cleaned(texts)) for texts in picked]

    def _whole_lines(self) -> Cells | None:
        """A fast path for a single column with no quotes and no repeat of its header."""
        texts = list(map(str.strip, self._lines[self._first_line - 1 :]))
        if '"' in "".join(texts) or (self.header and self.header[0] in texts) or not any(texts):
            return None
        lines = list(itertools.compress(itertools.count(self._first_line), texts))
        return Cells(self.name, lines, _all_cleaned(list(filter(None, texts))))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data with its line, at the sheet's full width."""
        lines = self._lines[self._first_line - 1 :]
        # The strict reader, which catches a quote left open, allows no space after a closed one.
        padding = re.compile(rf'" +(?={re.escape(self.delimiter)}|$)')
        if self.delimiter != SPACES:
            lines = [padding.sub('"', line) if '" ' in line else line for line in lines]
        reader = layout.splitter(lines, self.delimiter, strict=True)
        header_start = self.header[0] if self.header else None
        line, short, repeats = self._first_line, 0, 0
        try:
            for cells in reader:
                if cells and cells[0] == header_start and [*map(cleaned, cells)] == self.header:
                    repeats += 1
                elif cells and (cells[0].strip() or "".join(cells).strip()):
                    if len(cells) != self.width:
                        short += len(cells) < self.width
                        cells = self._fitted(line, cells)
                    yield line, cells
                line = self._first_line + reader.line_num
        except csv.Error:
            raise self._row_error(
                line,
                "has a quote that is not closed, or a cell too long to read.\nCorrect the row.",
            ) from None
        if repeats:
            self.notes.append(f"Skipped {counted(repeats, 'repeat')} of the header.")
        if short:
            self.notes.append(f"Took the last cells of {counted(short, 'short row')} as empty.")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        is_long = bool("".join(cells[self.width :]).strip())
        # Without names or empty cells to go by, there is no telling which cell is missing.
        is_short = len(cells) < self.width and (self.header is None or self.delimiter == SPACES)
        if is_long or is_short:
            cure = "Give every row the same columns"
            if is_long and self.delimiter in (",", SPACES):
                mark = "a comma" if self.delimiter == "," else "a space"
                cure += f", and put quotes around a cell that holds {mark}"
            expected = (
                f"the header has {self.width}" if self.header else f"others have {self.width}"
            )
            raise self._row_error(
                line, f"has {counted(len(cells), 'cell')}, but {expected}.\n{cure}."
            )
        return cells + [""] * (self.width - len(cells))

    def _row_error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, row {line}: {quoted(self._lines[line - 1])} {message}")

    def _take_declared_delimiter(self) -> str | None:
        declared = _DECLARED_DELIMITER.fullmatch(self._lines[0])
        if not declared or declared[1] == '"':
            return None
        self._lines[0] = ""
        return declared[1]

    def _take_comments(self) -> dict[int, str]:
        """Blanks each comment, and returns their texts by line."""
        comments = {}
        for index, found in enumerate(map(_COMMENT.match, self._lines)):
            if found:
                comments[index + 1], self._lines[index] = self._lines[index][found.end() :], ""
        return comments

    def _refuse_other_formats(self, top: dict[int, str]) -> None:
        start = "".join(itertools.islice(top.values(), 2)).lstrip()
        if re.match(r'\[\s*[-\d\[{"]|\{\s*"|<[?!a-zA-Z]+[ >]', start):
            kind = "HTML or XML" if start[0] == "<" else "JSON or a bracketed list"
            raise InputError(f"{self.name} is {kind}, not a table.\nSave it as CSV.")

    def _header_in(self, comments: dict[int, str]) -> list[str] | None:
        """The names in the last comment above the data, where numpy.savetxt puts them."""
        above = {line: text for line, text in comments.items() if line < self._first_line}
        for row in layout.split_rows(dict(list(above.items())[-1:]), self.delimiter):
            fits = len(row.cells) == len(self.sample[0].cells) > 1
            if fits and not any(map(layout.looks_like_data, row.cells)):
                return row.cells
        return None

    def _note_skipped(self, rows: list[Row], comments: dict[int, str]) -> None:
        if rows:
            self.notes.append(
                f"Skipped {counted(len(rows), 'line')} above the data, which starts in row "
                f"{self._first_line}."
            )
        if among := [line for line in comments if line > self._first_line]:
            self.notes.append(
                f"Skipped {counted(len(among), 'comment')} among the data, from row {among[0]}."
            )
        if self.delimiter == UNDELIMITED and self.decimal_mark == ",":
            self.notes.append("Read the commas as decimal marks, in a single column.")

    def _drop_totals(self) -> None:
        """Leaves out the rows of totals that end a sheet, and refuses any among the data."""
        data = range(self._first_line - 1, len(self._lines))
        found = map(_TOTALS.match, self._lines[data.start :])
        totals = list(itertools.compress(data, found))
        if not totals:
            return
        others = sorted({i for i in data if self._lines[i].strip(" ,;\t|")}.difference(totals))
        if others and totals[0] > others[-1]:
            for index in totals:
                self.notes.append(f"Left out row {index + 1}, {quoted(self._lines[index])}.")
                self._lines[index] = ""
            self.sample = [row for row in self.sample if row.line <= totals[0]]
        # Where many rows start with such a word, it is a category: a total eclipse.
        elif len(totals) < 3 or len(totals) < 0.6 * len(others):
            raise self._row_error(totals[0] + 1, "looks like a row of totals.\nDelete it.")


def _all_cleaned(texts: list[str]) -> list[str]:
    joined = "".join(texts)
    has_marks = any(mark in joined for mark in "\"'‘’“”")
    return list(map(cleaned if has_marks else str.strip, texts))
