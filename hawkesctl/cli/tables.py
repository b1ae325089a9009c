"""Lays out tables for a terminal of any width, without ever splitting a number or a word.

Widths come from Rich's `cell_len`, for which a character such as 東 is two columns wide.
"""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len

_GAP = "  "  # between columns
# Text beside a label gets at least this width. Overflowing a very narrow terminal reads better
# than a word on each line.
_MIN_TEXT_WIDTH = 20


class TableLine(NamedTuple):
    """One line of a table.

    Attributes:
        bold: Its start, which a terminal sets in bold. That is usually the first column.
        plain: The rest of it.
    """

    bold: str
    plain: str

    @property
    def text(self) -> str:
        """The whole line."""
        return self.bold + self.plain


def wrap_text(text: str, width: int) -> list[str]:
    """Returns the text's lines, broken at spaces only. A word that is too wide overflows."""
    lines = []
    for paragraph in text.split("\n"):
        wrapped = textwrap.wrap(paragraph, width, break_long_words=False, break_on_hyphens=False)
        if wrapped:
            lines.extend(wrapped)
        else:
            lines.append("")
    return lines


def layout_labelled(rows: Sequence[Sequence[str]], width: int) -> Iterator[TableLine]:
    """Yields the lines for pairs of a label and a text, with each text wrapped beside its label."""
    label_width = max((cell_len(label) for label, _ in rows), default=0)
    text_width = max(width - label_width - len(_GAP), _MIN_TEXT_WIDTH)
    for label, text in rows:
        for index, line in enumerate(wrap_text(text, text_width)):
            shown_label = label if index == 0 else ""
            yield TableLine(shown_label, _padding(shown_label, label_width) + _GAP + line)


def layout_columns(rows: Sequence[Sequence[str]], width: int) -> Iterator[list[TableLine]]:
    """Yields the lines of one or more tables that together show all the columns.

    The first column labels the rows. It is aligned left, and the others right. Columns that do not
    fit in `width` go into a further table, which repeats the first column.
    """
    column_widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for columns in _group_columns(column_widths, width):
        lines = []
        for row in rows:
            rest = _padding(row[0], column_widths[0])
            for column in columns:
                rest += _GAP + _padding(row[column], column_widths[column]) + row[column]
            lines.append(TableLine(row[0], rest))
        yield lines


def _group_columns(column_widths: Sequence[int], width: int) -> list[list[int]]:
    """Returns the indices of the columns that follow the first in each table.

    A column that is too wide for any table gets one to itself.
    """
    groups: list[list[int]] = [[]]
    used_width = column_widths[0]
    for column in range(1, len(column_widths)):
        needed_width = len(_GAP) + column_widths[column]
        if groups[-1] and used_width + needed_width > width:
            groups.append([])
            used_width = column_widths[0]
        groups[-1].append(column)
        used_width += needed_width
    return groups


def _padding(text: str, width: int) -> str:
    return " " * (width - cell_len(text))
