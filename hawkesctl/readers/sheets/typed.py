"""Opens tables whose columns have types: Parquet, Arrow, NumPy, pandas and Polars.

Their cells become text that keeps every digit, and are then read like those of any other sheet.

pandas and Polars are not dependencies, so their objects are known by their attributes. That is why
tables and columns are annotated as `Any` here.
"""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.errors import InputError
from hawkesctl.readers.cells import PADDING, TextColumn
from hawkesctl.readers.options import ReportShare
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet
from hawkesctl.readers.wording import counted

# The names of a table's columns, if it has any, and the columns themselves.
_NamesAndColumns = tuple[list[str] | None, list[Any]]

# The name under which pandas stores an index that has none, as in __index_level_0__.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
# Arrow has these units of time, and seconds. NumPy's others, such as hours, become seconds.
_SUBSECOND_UNITS = ("ms", "us", "ns")


class TypedSheet(Sheet):
    """A table whose columns have types. Its rows are counted from 1.

    Args:
        name: What messages call the table.
        column_names: The names of its columns, or None.
        sample_columns: The first rows of each column.
        fetch_column: A function that returns the whole column at an index.
    """

    def __init__(
        self,
        name: str,
        column_names: list[str] | None,
        sample_columns: list[Any],
        fetch_column: Callable[[int], Any],
    ) -> None:
        header = None
        if column_names is not None:
            header = [_UNNAMED_INDEX.sub("", column_name).strip() for column_name in column_names]
        sample_texts = [_sample_as_text(column) for column in sample_columns]
        sample = [list(row) for row in zip(*sample_texts, strict=True)]
        super().__init__(name, header, sample)
        self._fetch_column = fetch_column

    def read_columns(
        self, columns: Sequence[int], report_share: ReportShare | None = None
    ) -> list[TextColumn]:
        """Converts the columns to text, each in one go, so there is no progress to report."""
        return [self._read_as_text(column) for column in columns]

    def _read_as_text(self, column: int) -> TextColumn:
        array = _as_arrow(self._fetch_column(column))
        try:
            texts = _as_text(array)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise InputError(
                f"{self.name}: column {self.title_of(column)} holds {array.type}.\n"
                "Convert it to numbers, dates or text."
            ) from None
        rows = np.arange(1, len(array) + 1, dtype=np.uint32)
        return TextColumn(self.name, rows, texts)


def open_table_in_memory(table: Any, name: str) -> Sheet:
    """Opens a table, a column, a mapping of columns or an array, without its masked rows."""
    column_names, columns = _split_into_columns(table, name)
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"The columns of {name} differ in length.\nGive each a cell for each row.")

    masks = [np.ma.getmaskarray(column) for column in columns if np.ma.isMaskedArray(column)]
    is_masked = np.logical_or.reduce(masks)
    if is_masked.any():
        columns = [np.asarray(column)[~is_masked] for column in columns]
    sample_columns = [column[:SAMPLE_ROWS] for column in columns]
    sheet = TypedSheet(name, column_names, sample_columns, lambda index: columns[index])
    if is_masked.any():
        sheet.notes.append(f"Left out {counted(int(is_masked.sum()), 'masked row')}.")
    return sheet


def _split_into_columns(table: Any, name: str) -> _NamesAndColumns:
    """Returns the names and the columns of any kind of table. `name` is for the error."""
    if hasattr(table, "collect"):  # a lazy Polars table
        table = table.collect()
    if hasattr(table, "to_series") and not hasattr(table, "columns"):  # a pandas index
        index_name = str(table.name) if table.name else ""
        return [index_name], [table.array]
    if hasattr(table, "to_frame"):  # a pandas or Polars series
        table = table.to_frame()
    if hasattr(table, "iloc"):
        return _split_pandas_frame(table)
    if isinstance(table, pa.Array | pa.ChunkedArray):
        return None, [table]
    if hasattr(table, "__arrow_c_stream__"):  # a Polars or Arrow table
        table = pa.table(table)
        return table.column_names, table.columns
    if isinstance(table, Mapping) and all(np.ndim(column) == 1 for column in table.values()):
        return [str(key) for key in table], list(table.values())

    with contextlib.suppress(ValueError):  # NumPy raises it for rows of different lengths.
        array = np.asanyarray(table)
        if array.ndim in (1, 2):
            return _split_numpy_array(array)
    raise InputError(
        f"Cannot read {name}, of type {type(table).__name__}, as rows and columns.\nGive a file's "
        "path, a pandas, Polars or Arrow table, or an array of one or two dimensions."
    )


def _split_pandas_frame(frame: Any) -> _NamesAndColumns:
    """Returns a frame's columns and then its index, so that the columns keep their numbers."""
    columns = [column for _, column in frame.items()]
    columns += [frame.index.get_level_values(depth) for depth in range(frame.index.nlevels)]
    names = ["" if column.name is None else str(column.name) for column in columns]
    return names, [column.array for column in columns]


def _split_numpy_array(array: np.ndarray) -> _NamesAndColumns:
    """Returns an array's fields or columns. An array of shape (1, n) is one column of n events."""
    if array.ndim == 1 and array.dtype.names:
        return list(array.dtype.names), [array[field] for field in array.dtype.names]
    if array.ndim == 1 or len(array) == 1:
        return None, [array.ravel()]
    return None, list(array.T)


def _as_arrow(column: Any) -> pa.ChunkedArray:
    """Returns any kind of column as an Arrow column, of strings if Arrow has no type for it."""
    if isinstance(column, np.ndarray):
        column = _make_arrow_compatible(column)
    # Left to Arrow, objects such as times with and without zones would silently be made alike.
    dtype_name = str(getattr(column, "dtype", ""))
    if isinstance(column, list | tuple) or dtype_name.startswith(("object", "period")):
        column = ["" if cell is None else str(cell) for cell in column]

    if not isinstance(column, pa.Array | pa.ChunkedArray):
        try:
            column = pa.array(column)
        except (pa.ArrowException, TypeError):
            column = pa.array([str(cell) for cell in column])
    if isinstance(column.type, pa.BaseExtensionType):
        # Arrow holds pandas' periods as ordinals, which would be misread as plain numbers.
        column = pa.nulls(len(column))
    if isinstance(column, pa.ChunkedArray):
        return column
    return pa.chunked_array([column])


def _make_arrow_compatible(array: np.ndarray) -> np.ndarray:
    """Returns the array in the machine's byte order, and with a unit of time that Arrow has."""
    array = np.asarray(array, array.dtype.newbyteorder("="))
    if array.dtype.kind in "mM":  # timedelta64 and datetime64
        unit, _ = np.datetime_data(array.dtype)
        if unit not in _SUBSECOND_UNITS:
            return array.astype(f"{array.dtype.kind}8[s]")
    return array


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns a column as text that keeps every digit, with the empty string for a missing cell."""
    if pa.types.is_dictionary(column.type):
        texts = _categories_as_text(column)
    elif pa.types.is_duration(column.type):
        texts = _durations_as_text(column)
    elif pa.types.is_timestamp(column.type) and column.type.tz:
        # Arrow stores such times in UTC, so dropping the zone leaves them in UTC.
        in_utc = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
        texts = pc.binary_join_element_wise(in_utc, "Z", "")
    else:
        texts = pc.utf8_trim(column.cast(pa.string()), PADDING)
    return texts.fill_null("")


def _categories_as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    text_chunks = []
    for chunk in column.chunks:
        categories = _as_text(_as_arrow(chunk.dictionary))
        text_chunks += categories.take(chunk.indices).chunks
    return pa.chunked_array(text_chunks, pa.string())


def _durations_as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns durations as pandas writes them: "1 days 02:30:00"."""
    # Taken as a time since 1970, a duration's date counts its days, and its time of day the rest.
    since_1970 = column.cast(pa.int64()).cast(pa.timestamp(column.type.unit))
    days = since_1970.cast(pa.date32()).cast(pa.int32()).cast(pa.string())
    times_of_day = since_1970.cast(pa.time64("ns")).cast(pa.string())
    return pc.binary_join_element_wise(days, times_of_day, " days ")


def _sample_as_text(column: Any) -> list[str]:
    """Returns the first rows of a column as text, or as empty cells if they have no such form.

    A column of lists, for example, is thus an error only if it is chosen.
    """
    try:
        return _as_text(_as_arrow(column)).to_pylist()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return [""] * len(column)
