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
from hawkesctl.readers.sheets.files import BYTES_PER_TYPED_CELL, DataFile
from hawkesctl.readers.sheets.json_file import JSON_START, open_json
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.sheets.typed import open_table_in_memory
from hawkesctl.readers.sheets.workbook import open_workbook
from hawkesctl.readers.text import (
    NUMPY_SIGNATURE,
    OLD_OFFICE_SIGNATURE,
    PARQUET_SIGNATURE,
    decode_start,
)

_ARROW_SIGNATURE = b"ARROW1\0"
_ARROW_STREAM_SIGNATURE = b"\xff\xff\xff\xff"  # what starts each message of a stream
_START_BYTES = 4096  # enough for any signature, and for the blank lines before JSON


def open_sheet(source: object, is_expected_name: IsExpectedName, options: ReaderOptions) -> Sheet:
    """Opens the path of a file, or a table or an array in memory, and reads its sample."""
    if not isinstance(source, str | os.PathLike):
        return open_table_in_memory(source, "the table")

    file = DataFile(Path(source))
    with file.open() as stream:
        start = stream.read(_START_BYTES)
    if file.workbook_bytes > 0 or start.startswith(OLD_OFFICE_SIGNATURE):
        sheet = open_workbook(file, is_expected_name, options)
    elif start.startswith(PARQUET_SIGNATURE):
        from hawkesctl.readers.sheets.parquet import open_parquet  # It is slow to import.

        sheet = open_parquet(file)
    elif start.startswith((_ARROW_SIGNATURE, _ARROW_STREAM_SIGNATURE, NUMPY_SIGNATURE)):
        sheet = _open_arrow_or_numpy(file)
    elif JSON_START.match(decode_start(start)):
        sheet = open_json(file, is_expected_name, options)
    else:
        sheet = DelimitedSheet(file, is_expected_name, options)
    sheet.notes = file.notes + sheet.notes
    return sheet


def _open_arrow_or_numpy(file: DataFile) -> Sheet:
    """Loads the whole of an Arrow (Feather) file, an Arrow stream or a .npy file."""
    content = file.read()
    try:
        if content.startswith(_ARROW_SIGNATURE):
            table = pa.ipc.open_file(content).read_all()
        elif content.startswith(_ARROW_STREAM_SIGNATURE):
            table = _read_arrow_stream(content)
        else:
            table = np.load(io.BytesIO(content))
    except (ValueError, OSError, pa.ArrowNotImplementedError) as error:
        # NumPy raises a plain ValueError for pickled objects, so only its text tells them apart.
        if "allow_pickle" in str(error):
            raise InputError(
                f"{file.name} holds pickled objects, which are not safe to load.\n"
                "Save an array of numbers or of datetime64."
            ) from None
        raise file.damage_error(error) from None
    row_count = max(table.shape, default=0)
    file.require_memory(row_count * BYTES_PER_TYPED_CELL, rows=row_count)
    return open_table_in_memory(table, file.name)


def _read_arrow_stream(content: bytes) -> pa.Table:
    """Returns the rows of a stream, or of several that were joined end to end."""
    source = pa.BufferReader(content)
    tables = []
    while source.tell() < len(content):
        tables.append(pa.ipc.open_stream(source).read_all())
    return pa.concat_tables(tables)
