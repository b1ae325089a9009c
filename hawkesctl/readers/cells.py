"""A column of cells, held as text that knows its file and rows, so that errors can point to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.wording import quoted

# The usual cure in a message about a cell.
CORRECT_OR_DELETE = "Correct it, or delete the row."
# What is trimmed from both ends of every cell: quotes, and spaces of several kinds.
PADDING = "\"'‘’“” \t\xa0\u202f\u3000\u200b"
# Long columns are converted this many rows at a time, so that intermediate arrays stay small.
BATCH_ROWS = 2**16


@dataclass(frozen=True)
class TextColumn:
    """The cells of one column, as text.

    An *index* counts these cells from 0. A *row* is the number that the user sees in an editor.

    Attributes:
        file_name: What messages call the file or table.
        rows: The row of each cell, in increasing order.
        texts: The cells, without padding. A missing cell is the empty string.
    """

    file_name: str
    rows: Integers
    texts: pa.ChunkedArray

    @classmethod
    def from_strings(cls, texts: Sequence[str]) -> "TextColumn":
        """Returns a column that belongs to no file, for a caller that will not show its errors."""
        return cls("", np.arange(len(texts)), pa.chunked_array([texts], pa.string()))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> str:
        return self.texts[int(index)].as_py()

    def head(self, count: int) -> list[str]:
        """Returns the first `count` cells."""
        return self.texts[:count].to_pylist()

    def batches(self) -> Iterator[tuple[slice, "TextColumn"]]:
        """Yields the column in batches, each after the slice of indices that it covers."""
        for start in range(0, len(self), BATCH_ROWS):
            indices = slice(start, start + BATCH_ROWS)
            yield indices, replace(self, rows=self.rows[indices], texts=self.texts[indices])

    def first_match(self, pattern: str) -> int | None:
        """Returns the index of the first cell that matches an RE2 pattern in full, or None."""
        return self._find(pattern, is_match=True)

    def first_mismatch(self, pattern: str) -> int | None:
        """Returns the index of the first cell that fails to match the pattern in full, or None."""
        return self._find(pattern, is_match=False)

    def error(self, index: int, message: str) -> InputError:
        """Returns an error about a cell. `message` continues a sentence that starts with it."""
        subject = quoted(self[index]) if self[index] else "an empty cell"
        return InputError(f"{self.file_name}, row {self.rows[index]}: {subject} {message}")

    def refuse_where(self, is_wrong: NDArray[np.bool_], message: str) -> None:
        """Raises `error` for the first cell at which `is_wrong` is true, if there is one."""
        if is_wrong.any():
            raise self.error(int(is_wrong.argmax()), message)

    def describe(self, index: int) -> str:
        """Returns a phrase for a cell, such as "'0.5' in row 3"."""
        return f"{quoted(self[index])} in row {self.rows[index]}"

    def _find(self, pattern: str, *, is_match: bool) -> int | None:
        matches = pc.match_substring_regex(self.texts, f"^(?:{pattern})$")
        index = pc.index(matches, is_match).as_py()
        return index if index >= 0 else None
