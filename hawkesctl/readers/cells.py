"""Columns of cells that know their file and rows, so that errors can point to a cell."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.spellings import MISSING
from hawkesctl.readers.wording import quoted

# The usual cure in a message about a cell.
CORRECT_OR_DELETE = "Correct it, or delete the row."
# What is trimmed from both ends of every cell: quotes, and spaces of several kinds.
PADDING = "\"'‘’“” \t\xa0\u202f\u3000\u200b"
# Long columns are converted this many rows at a time, so that intermediate arrays stay small.
BATCH_ROWS = 2**16


@dataclass(frozen=True)
class Column(ABC):
    """The cells of one column: a `TextColumn`, or a `typed_cells.TypedColumn`.

    An *index* counts these cells from 0. A *row* is the number that the user sees in an editor.

    Attributes:
        file_name: What messages call the file or table.
        rows: The row of each cell, in increasing order.
        cure_if_missing: If it is given, the cure in any error about a missing cell.
    """

    file_name: str
    rows: Integers
    cure_if_missing: str = field(default="", kw_only=True)

    @abstractmethod
    def select(self, chosen: slice | NDArray[np.bool_]) -> Self:
        """Returns the cells that a slice or a mask chooses."""

    @abstractmethod
    def as_text(self) -> "TextColumn":
        """Returns the cells as text that keeps every digit."""

    @abstractmethod
    def is_missing(self) -> NDArray[np.bool_]:
        """Returns whether each cell is empty, or is a placeholder such as NaN or #N/A."""

    @abstractmethod
    def encode(self) -> tuple[Integers, "Column"]:
        """Returns a code for each cell, and the distinct cells in order of first appearance.

        The codes are indices into the distinct cells, which belong to no rows of the file.
        """

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> str:
        return self._cell(index).head(1)[0]

    def head(self, count: int) -> list[str]:
        """Returns the text of the first `count` cells."""
        return self.select(slice(count)).as_text().texts.to_pylist()

    def without(self, indices: Integers) -> Self:
        """Returns the column less the cells at some indices."""
        if len(indices) == 0:
            return self
        is_kept = np.ones(len(self), bool)
        is_kept[indices] = False
        return self.select(is_kept)

    def batches(self) -> Iterator[tuple[slice, Self]]:
        """Yields the column in batches, each after the slice of indices that it covers."""
        for start in range(0, len(self), BATCH_ROWS):
            indices = slice(start, start + BATCH_ROWS)
            yield indices, self.select(indices)

    def error(self, index: int, message: str) -> InputError:
        """Returns an error about a cell.

        `message` continues a sentence that starts with the cell, and has the cure on a second line.
        """
        subject = quoted(self[index]) if self[index] else "an empty cell"
        if self.cure_if_missing and self._cell(index).is_missing()[0]:
            cause, _, _ = message.partition("\n")
            message = f"{cause}\n{self.cure_if_missing}"
        return InputError(f"{self.file_name}, row {self.rows[index]}: {subject} {message}")

    def refuse_where(self, is_wrong: NDArray[np.bool_], message: str) -> None:
        """Raises `error` for the first cell at which `is_wrong` is true, if there is one."""
        if is_wrong.any():
            raise self.error(int(is_wrong.argmax()), message)

    def describe(self, index: int) -> str:
        """Returns a phrase for a cell, such as "'0.5' in row 3"."""
        return f"{quoted(self[index])} in row {self.rows[index]}"

    def _cell(self, index: int) -> Self:
        return self.select(slice(int(index), int(index) + 1))


@dataclass(frozen=True)
class TextColumn(Column):
    """A column of text.

    Attributes:
        texts: The cells, without padding. An empty cell is the empty string, and never null.
    """

    texts: pa.ChunkedArray

    @classmethod
    def from_strings(cls, texts: Sequence[str]) -> "TextColumn":
        """Returns a column that belongs to no file, for a caller that will not show its errors."""
        return cls("", np.arange(len(texts)), pa.chunked_array([texts], pa.string()))

    def select(self, chosen: slice | NDArray[np.bool_]) -> Self:
        texts = self.texts[chosen] if isinstance(chosen, slice) else self.texts.filter(chosen)
        return replace(self, rows=self.rows[chosen], texts=texts)

    def as_text(self) -> "TextColumn":
        return self

    def is_missing(self) -> NDArray[np.bool_]:
        return pc.match_substring_regex(self.texts, f"^(?:{MISSING})?$").to_numpy()

    def encode(self) -> tuple[Integers, "TextColumn"]:
        encoded = pc.dictionary_encode(self.texts).combine_chunks()
        return encoded.indices.to_numpy(), TextColumn.from_strings(encoded.dictionary)

    def first_match(self, pattern: str) -> int | None:
        """Returns the index of the first cell that matches an RE2 pattern in full, or None."""
        return self._find(pattern, is_match=True)

    def first_mismatch(self, pattern: str) -> int | None:
        """Returns the index of the first cell that fails to match the pattern in full, or None."""
        return self._find(pattern, is_match=False)

    def _find(self, pattern: str, *, is_match: bool) -> int | None:
        matches = pc.match_substring_regex(self.texts, f"^(?:{pattern})$")
        index = pc.index(matches, is_match).as_py()
        return index if index >= 0 else None
