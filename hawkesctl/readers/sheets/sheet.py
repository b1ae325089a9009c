"""The form that every source of rows takes once it is open."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import chain

from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import infer_decimal_mark
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.column_names import name_key
from hawkesctl.readers.options import ReportShare
from hawkesctl.readers.wording import quoted

# The rows of a sample. More would see past a longer preamble, but each is split and tested in
# Python under every delimiter that is tried.
SAMPLE_ROWS = 200
# `is_mostly` looks at this many cells, because it is asked about every column many times.
_CELLS_FOR_MAJORITY = 40


class Sheet(ABC):
    """Columns of cells, whatever they were saved as. Columns are counted from 0.

    Only a sample of the rows is held, from which to choose columns. `read_columns` reads the
    chosen ones in full.

    Attributes:
        name: What messages call the file or table.
        header: The names of the columns, or None if they have none.
        sample: The text of the first rows of data, which may differ in length.
        delimiter: What separates the cells, or the empty string if the source is not text.
        width: The number of columns.
        decimal_mark: The point or the comma, if the numbers in the sample prove which is in use.
        record_column: The column that names the records, once it is chosen. A row with nothing
            else is an empty record.
        notes: What has been assumed or skipped so far. Every stage of the reading adds to it.
        warnings: Signs, so far, that the sheet may have been misread.
    """

    def __init__(
        self, name: str, header: list[str] | None, sample: list[list[str]], delimiter: str = ""
    ) -> None:
        if not sample:
            raise no_data_error(name)
        self.name = name
        self.header = header
        self.sample = sample
        self.delimiter = delimiter
        self.width = len(header) if header else max(map(len, sample))
        self.decimal_mark = infer_decimal_mark(chain.from_iterable(sample))
        self.record_column: int | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @abstractmethod
    def read_columns(
        self, columns: Sequence[int], report_share: ReportShare | None = None
    ) -> Sequence[Column]:
        """Reads some columns in full, in the order given. Each call reads the source again."""

    def read_column(self, column: int) -> Column:
        """Reads one column in full."""
        return self.read_columns([column])[0]

    def name_of(self, column: int) -> str:
        """Returns the column's name, or the empty string if it has none."""
        if self.header and column < self.width:
            return self.header[column]
        return ""

    def title_of(self, column: int) -> str:
        """Returns what messages call the column: its quoted name, or else its number from 1."""
        name = self.name_of(column)
        return quoted(name) if name else str(column + 1)

    def columns_named(self, name: str) -> list[int]:
        """Returns the columns that have the name, whatever its case, spaces and punctuation."""
        if self.header is None:
            return []
        key = name_key(name)
        return [column for column, other in enumerate(self.header) if name_key(other) == key]

    def sample_cells(self, column: int) -> list[str]:
        """Returns the column's cell in each row of the sample, or "" where the row is too short."""
        return [row[column] if column < len(row) else "" for row in self.sample]

    def sample_column(self, column: int) -> Column:
        """Returns the column's cells in the sample, with their type if they have one."""
        return TextColumn.from_strings(self.sample_cells(column))

    def examples(self, column: int) -> list[str]:
        """Returns the column's cells in the sample that are not empty."""
        return [cell for cell in self.sample_cells(column) if cell]

    def is_mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Returns whether more than half of the column's first examples pass a test.

        A majority is enough, so that a column with a few spoilt cells is still known for what it
        is, and those cells are then refused with their rows.
        """
        examples = self.examples(column)[:_CELLS_FOR_MAJORITY]
        passing = [cell for cell in examples if test(cell)]
        return len(passing) > len(examples) / 2


def no_data_error(name: str) -> InputError:
    """Returns the error for a source that is empty, or holds only a header."""
    return InputError(f"{name} has no rows of data.\nCheck that it is the right file.")
