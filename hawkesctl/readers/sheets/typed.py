"""Opens tables whose columns have types: Parquet, Arrow, NumPy, pandas and Polars.

Values keep their types, and only text is parsed. The sample alone is spelled out, so that columns
are chosen as in any other sheet.

pandas and Polars are not dependencies, so their objects are known by their attributes. That is why
tables and columns are annotated as `Any` here.
"""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hawkesctl.errors import InputError
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.options import ReportShare
from hawkesctl.readers.sheets.arrow_columns import UnreadableColumn, to_values_or_text
from hawkesctl.readers.sheets.periods import PeriodColumn
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS, Sheet
from hawkesctl.readers.typed_cells import TypedColumn
from hawkesctl.readers.wording import counted

# The names of a table's columns, if it has any, and the columns themselves.
_NamesAndColumns = tuple[list[str] | None, list[Any]]

# The name under which pandas stores an index that has none, as in __index_level_0__.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


class TypedSheet(Sheet):
    """A table whose columns have types. Its rows are counted from 1.

    Args:
        name: What messages call the table.
        column_names: The names of its columns, or None.
        sample_columns: The first rows of each column.
        fetch_column: A function that returns the whole column at an index.
        schema: The schema of an Arrow or Parquet table, which may tell of extension types.
    """

    def __init__(
        self,
        name: str,
        column_names: list[str] | None,
        sample_columns: list[Any],
        fetch_column: Callable[[int], Any],
        schema: pa.Schema | None = None,
    ) -> None:
        header = None
        if column_names is not None:
            header = [_UNNAMED_INDEX.sub("", column_name).strip() for column_name in column_names]
        self._schema = schema
        self._fetch_column = fetch_column
        self._samples: list[Column] = []
        for column, cells in enumerate(sample_columns):
            try:
                self._samples.append(self._convert(name, column, cells))
            except UnreadableColumn:
                # A column of lists, for example, is an error only if it is chosen.
                self._samples.append(TextColumn.from_strings([""] * len(cells)))
        sample_texts = [cells.head(len(cells)) for cells in self._samples]
        super().__init__(name, header, [list(row) for row in zip(*sample_texts, strict=True)])

    def read_columns(
        self, columns: Sequence[int], report_share: ReportShare | None = None
    ) -> list[Column]:
        """Reads the columns, each in one go, so there is no progress to report."""
        return [self.read_column(column) for column in columns]

    def read_column(self, column: int) -> Column:
        try:
            return self._convert(self.name, column, self._fetch_column(column))
        except UnreadableColumn as content:
            raise InputError(
                f"{self.name}: column {self.title_of(column)} holds {content}.\n"
                "Convert it to numbers, dates or text."
            ) from None

    def sample_column(self, column: int) -> Column:
        return self._samples[column]

    def _convert(self, name: str, column: int, cells: Any) -> Column:
        field = None if self._schema is None else self._schema.field(column)
        array = to_values_or_text(cells, field)
        rows = np.arange(1, len(array) + 1, dtype=np.uint32)
        if array.type == pa.string():
            return TextColumn(name, rows, array)
        if str(getattr(cells, "dtype", "")).startswith("period"):
            return PeriodColumn(name, rows, array, getattr(cells, "array", cells))
        return TypedColumn(name, rows, array)


def open_table_in_memory(table: Any, name: str) -> Sheet:
    """Opens a table, a column, a mapping of columns or an array, without its masked rows."""
    table = _load(table, name)
    column_names, columns = _split_into_columns(table, name)
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"The columns of {name} differ in length.\nGive each a cell for each row.")

    masks = [np.ma.getmaskarray(column) for column in columns if np.ma.isMaskedArray(column)]
    is_masked = np.logical_or.reduce(masks)
    if is_masked.any():
        columns = [np.asarray(column)[~is_masked] for column in columns]
    sample_columns = [column[:SAMPLE_ROWS] for column in columns]
    schema = table.schema if isinstance(table, pa.Table | pa.RecordBatch) else None
    sheet = TypedSheet(name, column_names, sample_columns, lambda index: columns[index], schema)
    if is_masked.any():
        sheet.notes.append(f"Left out {counted(int(is_masked.sum()), 'masked row')}.")
    return sheet


def _offers(table: Any, attribute: str) -> bool:
    """Returns whether a table's class has an attribute. A frame itself has one for each column."""
    return hasattr(type(table), attribute)


def _load(table: Any, name: str) -> Any:
    """Computes a lazy table of Dask or Polars, and returns any other as it is."""
    try:
        if _offers(table, "__dask_graph__"):
            # The rows are needed in this process, whichever scheduler is the program's default.
            return table.compute(scheduler="threads")
        if _offers(table, "collect"):  # a lazy Polars table
            return table.collect()
    except MemoryError:
        raise
    except Exception as error:  # The user's own query runs here, and may raise anything.
        raise InputError(
            f"Could not compute {name}: {error!r:.200}.\n"
            "Call its compute() or collect() yourself, and pass the result."
        ) from error
    return table


def _split_into_columns(table: Any, name: str) -> _NamesAndColumns:
    """Returns the names and the columns of any kind of table. `name` is for the error."""
    if _offers(table, "to_series") and not _offers(table, "columns"):  # a pandas index
        if table.nlevels == 1:
            index_name = str(table.name) if table.name else ""
            return [index_name], [table.array]
        table = table.to_frame(index=False)
    if _offers(table, "to_frame"):  # a pandas or Polars series
        table = table.to_frame()
    if _offers(table, "iloc"):
        return _split_pandas_frame(table)
    if _offers(table, "get_columns"):  # a Polars table, some of whose types Arrow lacks
        return table.columns, table.get_columns()
    if isinstance(table, pa.Array | pa.ChunkedArray):
        return None, [table]
    if _offers(table, "__arrow_c_stream__"):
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
