"""Opens a Parquet file, of which only the sample and the chosen columns are ever read."""

from collections.abc import Callable
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from hawkesctl.readers.sheets.files import BYTES_PER_TYPED_CELL, DataFile
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet
from hawkesctl.readers.sheets.typed import TypedSheet

# A 64-bit count of nanoseconds reaches this many microseconds from 1970, which is 292 years.
_MOST_MICROSECONDS_AS_NANOSECONDS = 2**63 // 1000 - 1

_Column: TypeAlias = pa.Array | pa.ChunkedArray


def open_parquet(file: DataFile) -> Sheet:
    """Reads the file's sample, and returns a sheet that fetches whole columns on demand."""
    with file.open() as stream:
        parquet = ParquetFile(stream)
        schema = parquet.schema_arrow
        names = schema.names
        row_count = parquet.metadata.num_rows
    file.require_memory(row_count * BYTES_PER_TYPED_CELL, rows=row_count)

    def read_sample(parquet: ParquetFile) -> list[_Column]:
        first_batch = next(parquet.iter_batches(SAMPLE_ROWS), None)
        return first_batch.columns if first_batch else []

    def fetch_column(column: int) -> _Column:
        name = names[column]

        def read_namesakes(parquet: ParquetFile) -> list[_Column]:
            # Parquet selects by name, so this gives every column that has the same one.
            return parquet.read([name], use_threads=False).columns

        return _read_with_true_dates(file, read_namesakes)[names[:column].count(name)]

    sample_columns = _read_with_true_dates(file, read_sample)
    return TypedSheet(file.name, names, sample_columns, fetch_column, schema)


def _read_with_true_dates(
    file: DataFile, read: Callable[[ParquetFile], list[_Column]]
) -> list[_Column]:
    """Returns the columns that `read` gives, with INT96 times in the finest unit that holds them.

    Spark, Hive and Impala write INT96, which holds any date to the nanosecond. Arrow converts it
    to 64 bits, in which nanoseconds silently wrap around before 1677 and after 2262.
    """
    with file.open() as stream:
        parquet = ParquetFile(stream)
        columns = read(parquet)
        has_int96 = any(column.physical_type == "INT96" for column in parquet.schema)
        if not has_int96 or not any(pa.types.is_timestamp(column.type) for column in columns):
            return columns
        in_microseconds = read(ParquetFile(stream, coerce_int96_timestamp_unit="us"))

    for index, coarse_column in enumerate(in_microseconds):
        if _overflows_nanoseconds(coarse_column):
            columns[index] = coarse_column
    return columns


def _overflows_nanoseconds(column: _Column) -> bool:
    """Returns whether a column holds microseconds, of which some are too far from 1970."""
    if not pa.types.is_timestamp(column.type) or column.type.unit != "us":
        return False
    furthest = pc.max(pc.abs(column.cast(pa.int64()))).as_py()
    return furthest is not None and furthest > _MOST_MICROSECONDS_AS_NANOSECONDS
