"""Opens any source of rows as a sheet. A file is known by its first bytes, not by its name."""

import io
import os
from pathlib import Path

import numpy as np
import pyarrow as pa

from hawkesctl.errors import InputError
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.delimited import DelimitedSheet
from hawkesctl.readers.sheets.files import DataFile
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet
from hawkesctl.readers.sheets.typed import TypedSheet, open_table_in_memory
from hawkesctl.readers.sheets.workbook import open_workbook
from hawkesctl.readers.text import NUMPY_SIGNATURE, OLD_OFFICE_SIGNATURE, PARQUET_SIGNATURE

_ARROW_SIGNATURE = b"ARROW1\0"
_SIGNATURE_BYTES = 8  # enough for the longest signature
# An allowance for the memory that a typed cell takes, both as it was saved and as text.
_BYTES_PER_TYPED_CELL = 40


def open_sheet(source: object, is_expected_name: IsExpectedName, options: ReaderOptions) -> Sheet:
    """Opens the path of a file, or a table or an array in memory, and reads its sample."""
    if not isinstance(source, str | os.PathLike):
        return open_table_in_memory(source, "the table")

    file = DataFile(Path(source))
    with file.open() as stream:
        start = stream.read(_SIGNATURE_BYTES)
    if file.workbook_bytes > 0 or start.startswith(OLD_OFFICE_SIGNATURE):
        sheet = open_workbook(file, is_expected_name, options)
    elif start.startswith(PARQUET_SIGNATURE):
        sheet = _open_parquet(file)
    elif start.startswith((_ARROW_SIGNATURE, NUMPY_SIGNATURE)):
        sheet = _open_arrow_or_numpy(file)
    else:
        sheet = DelimitedSheet(file, is_expected_name, options)
    sheet.notes = file.notes + sheet.notes
    return sheet


def _open_parquet(file: DataFile) -> Sheet:
    """Opens a Parquet file, of which only the sample and the chosen columns are ever read."""
    from pyarrow.parquet import ParquetFile

    with file.open() as stream:
        parquet = ParquetFile(stream)
        names = parquet.schema_arrow.names
        row_count = parquet.metadata.num_rows
        file.require_memory(row_count * _BYTES_PER_TYPED_CELL, rows=row_count)
        first_batch = next(parquet.iter_batches(SAMPLE_ROWS), None)

    def fetch_column(column: int) -> pa.ChunkedArray:
        name = names[column]
        with file.open() as stream:
            # Parquet selects by name, so this holds every column that has the same one.
            namesakes = ParquetFile(stream).read([name], use_threads=False)
            return namesakes[names[:column].count(name)]

    sample_columns = first_batch.columns if first_batch else []
    return TypedSheet(file.name, names, sample_columns, fetch_column)


def _open_arrow_or_numpy(file: DataFile) -> Sheet:
    """Loads the whole of an Arrow (Feather) file or a .npy file."""
    content = file.read()
    try:
        if content.startswith(_ARROW_SIGNATURE):
            table = pa.ipc.open_file(content).read_all()
        else:
            table = np.load(io.BytesIO(content))
    except (ValueError, OSError) as error:
        # NumPy raises a plain ValueError for pickled objects, so only its text tells them apart.
        if "allow_pickle" in str(error):
            raise InputError(
                f"{file.name} holds pickled objects, which are not safe to load.\n"
                "Save an array of numbers or of datetime64."
            ) from None
        raise file.damage_error(error) from None
    row_count = max(table.shape, default=0)
    file.require_memory(row_count * _BYTES_PER_TYPED_CELL, rows=row_count)
    return open_table_in_memory(table, file.name)
