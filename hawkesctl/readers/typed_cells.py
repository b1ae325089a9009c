"""A column whose cells have a type, and so need no parsing, and their spelling in messages."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.readers.cells import Column, TextColumn

ValueKind = Literal["number", "date", "time of day", "duration"]


def kind_of(arrow_type: pa.DataType) -> ValueKind | None:
    """Returns the kind of value that an Arrow type holds, or None for text and any other type."""
    types = pa.types
    if types.is_integer(arrow_type) or types.is_floating(arrow_type):
        return "number"
    if types.is_decimal(arrow_type):
        return "number"
    if types.is_timestamp(arrow_type) or types.is_date(arrow_type):
        return "date"
    if types.is_time(arrow_type):
        return "time of day"
    if types.is_duration(arrow_type):
        return "duration"
    return None


@dataclass(frozen=True)
class TypedColumn(Column):
    """A column of numbers, dates, times of day or durations.

    Attributes:
        values: The cells, of a type that has a `kind_of`. An empty cell is null.
    """

    values: pa.ChunkedArray

    @property
    def kind(self) -> ValueKind | None:
        """The kind of value in the column."""
        return kind_of(self.values.type)

    @property
    def has_zone(self) -> bool:
        """Whether the column holds timestamps with a time zone, which Arrow stores in UTC."""
        return pa.types.is_timestamp(self.values.type) and bool(self.values.type.tz)

    def select(self, chosen: slice | NDArray[np.bool_]) -> Self:
        values = self.values[chosen] if isinstance(chosen, slice) else self.values.filter(chosen)
        return replace(self, rows=self.rows[chosen], values=values)

    def as_text(self) -> TextColumn:
        # An Arrow array holds at most 2 GiB of text, so each batch makes its own.
        chunks = []
        for _, batch in self.batches():
            chunks += batch._spell().fill_null("").chunks
        texts = pa.chunked_array(chunks, pa.string())
        return TextColumn(self.file_name, self.rows, texts, cure_if_missing=self.cure_if_missing)

    def is_missing(self) -> NDArray[np.bool_]:
        return pc.is_null(self.values, nan_is_null=True).to_numpy()

    def encode(self) -> tuple[Integers, "TypedColumn"]:
        encoded = pc.dictionary_encode(self.values, null_encoding="encode").combine_chunks()
        distinct = pa.chunked_array([encoded.dictionary])
        return encoded.indices.to_numpy(), TypedColumn("", np.arange(len(distinct)), distinct)

    def refuse_empty_cells(self) -> None:
        """Raises an error about the first missing cell, if any cell is null."""
        if self.values.null_count > 0:
            self.refuse_where(
                self.is_missing(), f"is not a {self.kind}.\nFill it in, or delete the row."
            )

    def _spell(self) -> pa.ChunkedArray:
        if self.kind == "duration":
            return _spell_durations(self.values)
        if self.has_zone:
            in_utc = self.values.cast(pa.timestamp(self.values.type.unit)).cast(pa.string())
            return pc.binary_join_element_wise(in_utc, "Z", "")
        return self.values.cast(pa.string())


def _spell_durations(durations: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns durations as pandas writes them: "1 days 02:30:00"."""
    unit = durations.type.unit
    is_null = durations.is_null().to_numpy()
    ticks = durations.cast(pa.int64()).fill_null(0).to_numpy()
    days, rest = np.divmod(ticks, np.timedelta64(1, "D") // np.timedelta64(1, unit))
    day_texts = pa.array(days, mask=is_null).cast(pa.string())
    times_of_day = pa.array(rest, pa.timestamp(unit)).cast(pa.time64("ns")).cast(pa.string())
    return pa.chunked_array([pc.binary_join_element_wise(day_texts, times_of_day, " days ")])
