"""Opens a Parquet file, of which only the sample and the chosen columns are ever read."""

import importlib.util
import io
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from hawkesctl.readers.sheets.files import BYTES_PER_TYPED_CELL, DataFile
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet
from hawkesctl.readers.sheets.typed import TypedSheet

_NANOSECONDS_PER_MICROSECOND = 1000
# A 64-bit count of nanoseconds wraps around after this many microseconds and nanoseconds, which
# make 584 years.
_WRAP_MICROSECONDS, _WRAP_LAST_DIGITS = divmod(2**64, _NANOSECONDS_PER_MICROSECOND)

_Column: TypeAlias = pa.Array | pa.ChunkedArray


def open_parquet(file: DataFile) -> Sheet:
    """Reads the file's sample, and returns a sheet that fetches whole columns on demand."""
    with file.open() as stream:
        try:
            parquet = ParquetFile(stream)
        except pa.ArrowNotImplementedError:
            if importlib.util.find_spec("polars") is None:
                raise
            return _open_with_polars(file)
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


def _open_with_polars(file: DataFile) -> Sheet:
    """Opens a file that has a type which Arrow lacks, such as Polars' Int128.

    Arrow cannot open such a file even for its other columns. It could if the file's Arrow schema
    were ignored, but durations would then be read as plain numbers.
    """
    import polars as pl

    content = file.read()

    def collect(query: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.DataFrame:
        try:
            return query(pl.scan_parquet(io.BytesIO(content))).collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise file.damage_error(error) from None

    def fetch_column(column: int) -> pl.Series:
        return collect(lambda table: table.select(pl.nth(column))).to_series()

    row_count = collect(lambda table: table.select(pl.len())).item()
    file.require_memory(row_count * BYTES_PER_TYPED_CELL, rows=row_count)
    sample = collect(lambda table: table.head(SAMPLE_ROWS))
    return TypedSheet(file.name, sample.columns, sample.get_columns(), fetch_column)


def _read_with_true_dates(
    file: DataFile, read: Callable[[ParquetFile], list[_Column]]
) -> list[_Column]:
    """Returns the columns that `read` gives, with INT96 times in a unit that holds them.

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
        if pa.types.is_timestamp(coarse_column.type) and coarse_column.type != columns[index].type:
            columns[index] = _reconcile_int96(columns[index], coarse_column)
    return columns


def _reconcile_int96(in_nanoseconds: _Column, in_microseconds: _Column) -> _Column:
    """Returns the true times of an INT96 column, from Arrow's two readings of it.

    The microseconds can be wrong too. Old versions of Arrow, such as 18, write a negative time of
    day for a date before 1970, and it is read as unsigned. That puts the date 2**64 nanoseconds too
    late, which shows in its last three digits if the times were whole microseconds.
    """
    nanoseconds = in_nanoseconds.cast(pa.int64()).fill_null(0).to_numpy()
    microseconds = in_microseconds.cast(pa.int64()).fill_null(0).to_numpy()
    # The product wraps around just as the nanoseconds did, so the difference is exact.
    last_digits = nanoseconds - microseconds * _NANOSECONDS_PER_MICROSECOND
    is_late = last_digits == _WRAP_LAST_DIGITS
    if (is_late | (last_digits == 0)).all():
        microseconds = np.where(is_late, microseconds - _WRAP_MICROSECONDS, microseconds)
    else:
        # Times with nanoseconds that seem to fall from 2262 to 2554 are those of 1677 to 1970.
        is_too_early = microseconds <= -_WRAP_MICROSECONDS // 2
        if not (is_too_early | (microseconds > _WRAP_MICROSECONDS)).any():
            return in_nanoseconds
    is_null = in_microseconds.is_null().to_numpy(zero_copy_only=False)
    return pa.array(microseconds, in_microseconds.type, mask=is_null)
