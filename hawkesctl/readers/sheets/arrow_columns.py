"""Brings a column of any library to one of two Arrow forms: typed values, or text.

Numbers, dates, times of day and durations keep their types. Whatever else has a spelling, such as
a category, an interval or a UUID, becomes text.

pandas and Polars are not dependencies, so their columns are known by their attributes.
"""

import json
import uuid
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.readers.cells import PADDING
from hawkesctl.readers.numbers import MOST_EXACT_POWER_OF_TEN
from hawkesctl.readers.sheets.periods import period_starts
from hawkesctl.readers.typed_cells import kind_of

# The classes of objects that have an Arrow type. A datetime is a date too, so it comes first.
_VALUE_CLASSES = (
    np.datetime64,
    np.timedelta64,
    timedelta,
    datetime,
    date,
    time,
    Decimal,
    np.float32,
    int | float | np.integer,
)
# The dtypes of pandas that are read as pandas spells them: intervals, years, which are thus numbers
# like those of a column `year`, and business days.
_SPELLED_DTYPES = ("interval", "period[y", "period[a", "period[b")
# The names of the classes of None, pandas.NA and pandas.NaT.
_NULL_CLASS_NAMES = ("NoneType", "NAType", "NaTType")
# An Arrow string array holds at most 2 GiB, so text is cut into arrays of this many rows.
_TEXT_CHUNK_ROWS = 2**20
_UUID_BYTES = 16


class UnreadableColumn(Exception):
    """A column holds neither values nor text. The exception's text says what it does hold."""


def to_values_or_text(column: Any, field: pa.Field | None = None) -> pa.ChunkedArray:
    """Returns a column with a type that has a `kind_of`, or else as trimmed text without nulls.

    Args:
        column: A list, or a column of NumPy, pandas, Polars or Arrow.
        field: The column's entry in an Arrow schema, if it has one. If an extension type is not
            registered, as pandas' are not in most programs, only the field tells of it.

    Raises:
        UnreadableColumn: The column has neither form, as one of lists has not.
    """
    array = _as_arrow(column)
    if isinstance(array, pa.Array):
        array = pa.chunked_array([array])
    try:
        if pa.types.is_dictionary(array.type):
            return _decode_categories(array)
        array = _decode_extension(array, field)
        if kind_of(array.type) is None:
            return _as_text(array)
        if pa.types.is_floating(array.type) and array.type != pa.float64():
            return pa.chunked_array(map(_widen_floats, array.chunks), pa.float64())
        if pa.types.is_decimal(array.type) and array.type.bit_width < 128:
            # Arrow has few functions for its narrow decimals.
            return array.cast(pa.decimal128(array.type.precision, array.type.scale))
        return array
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise UnreadableColumn(str(array.type)) from None


def _as_arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    """Returns any kind of column as an Arrow column, of strings if Arrow has no type for it."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column
    dtype_name = str(getattr(column, "dtype", "object")).lower()
    if dtype_name == "object":
        return _objects_as_arrow(list(column))
    if dtype_name.startswith(_SPELLED_DTYPES):
        return _spell_objects(column)
    if dtype_name == "category":
        categorical = getattr(column, "array", column)
        categories = categorical.categories.array
        if str(categories.dtype).startswith("period"):
            categories = _spell_objects(categories)
        categories = to_values_or_text(categories).combine_chunks()
        codes = pa.array(categorical.codes, mask=categorical.codes < 0)
        return pa.DictionaryArray.from_arrays(codes, categories)
    if hasattr(type(column), "to_arrow"):  # a Polars series
        if dtype_name.endswith("int128"):  # Arrow has no integers of this size.
            return _objects_as_arrow(column.to_list())
        try:
            return column.to_arrow()
        except pa.ArrowException:
            raise UnreadableColumn(str(column.dtype)) from None

    if isinstance(column, np.ndarray):
        column = _make_arrow_compatible(column)
    try:
        return pa.array(column)
    except (pa.ArrowException, TypeError):
        return _spell_objects(column)


def _make_arrow_compatible(array: np.ndarray) -> np.ndarray:
    """Returns the array in the machine's byte order, and with a unit of time that Arrow has."""
    array = np.asarray(array)
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    if array.dtype.kind not in "mM":  # timedelta64 and datetime64
        return array
    unit, _ = np.datetime_data(array.dtype)
    if unit in ("ps", "fs", "as"):
        unit = "ns"
    elif unit not in ("ms", "us", "ns"):
        unit = "s"
    return array.astype(f"{array.dtype.kind}8[{unit}]", copy=False)


def _objects_as_arrow(cells: list[Any]) -> pa.Array | pa.ChunkedArray:
    """Returns Python objects with their type if they all have the same, and otherwise as text.

    Left to Arrow, objects such as times with and without zones would silently be made alike.
    """
    present = [cell for cell in cells if not _is_null(cell)]
    value_classes = {_value_class(cell_class) for cell_class in set(map(type, present))}
    if len(value_classes) != 1 or None in value_classes:
        return _spell_objects(cells)
    value_class = value_classes.pop()
    has_zones = {getattr(cell, "tzinfo", None) is not None for cell in present}
    if len(has_zones) > 1 or (value_class is time and True in has_zones):
        return _spell_objects(cells)

    values = [None if _is_null(cell) else cell for cell in cells]
    if value_class in (np.datetime64, np.timedelta64):
        return _as_arrow(np.array(values, value_class))
    arrow_type = None
    if value_class in (datetime, timedelta):
        unit = _coarsest_unit(present)
        zone = "UTC" if True in has_zones else None
        arrow_type = pa.timestamp(unit, zone) if value_class is datetime else pa.duration(unit)
    try:
        return pa.array(values, arrow_type)
    except (pa.ArrowException, OverflowError, TypeError):  # An integer may be too large.
        return _spell_objects(cells)


def _is_null(cell: object) -> bool:
    """Returns whether an object stands for an empty cell, as None, NaN and NaT do."""
    if isinstance(cell, float):
        return cell != cell
    return type(cell).__name__ in _NULL_CLASS_NAMES


def _value_class(cell_class: type) -> Any:
    """Returns the entry of `_VALUE_CLASSES` that a class belongs to, or None."""
    if cell_class is bool:
        return None
    for value_class in _VALUE_CLASSES:
        if issubclass(cell_class, value_class):
            return value_class
    return None


def _coarsest_unit(cells: list[Any]) -> str:
    """Returns the unit that holds some datetimes or timedeltas. Those of pandas may need "ns"."""
    suffix = "s" if isinstance(cells[0], timedelta) else ""
    for attribute, unit in (("nanosecond", "ns"), ("microsecond", "us")):
        if any(getattr(cell, attribute + suffix, 0) for cell in cells):
            return unit
    return "s"


def _spell_objects(cells: Iterable[object]) -> pa.Array | pa.ChunkedArray:
    texts = []
    for cell in cells:
        text = "" if cell is None else str(cell)
        if isinstance(cell, timedelta) and "day" not in text:
            text = f"0 days {text}"  # Python spells it just as a time of day.
        texts.append(text)
    return pa.array(texts, pa.string())


def _decode_categories(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns a dictionary's cells in full. Only its distinct cells need to be converted."""
    chunks = []
    for chunk in column.chunks:
        categories = to_values_or_text(chunk.dictionary)
        for start in range(0, len(chunk), _TEXT_CHUNK_ROWS):
            chunks += categories.take(chunk.indices[start : start + _TEXT_CHUNK_ROWS]).chunks
    if not chunks:
        return pa.chunked_array([], pa.string())
    cells = pa.chunked_array(chunks)
    return cells.fill_null("") if cells.type == pa.string() else cells


def _decode_extension(column: pa.ChunkedArray, field: pa.Field | None) -> pa.ChunkedArray:
    """Returns what a column of an extension type means, and any other column as it is.

    Its storage would mislead: that of pandas' periods, for one, is plain integers.
    """
    metadata = field.metadata if field is not None and field.metadata else {}
    name = metadata.get(b"ARROW:extension:name", b"").decode()
    parameters = metadata.get(b"ARROW:extension:metadata", b"")
    if isinstance(column.type, pa.BaseExtensionType):
        name = column.type.extension_name
        if isinstance(column.type, pa.ExtensionType):
            parameters = column.type.__arrow_ext_serialize__()
        storage = [chunk.storage for chunk in column.chunks]
        column = pa.chunked_array(storage, column.type.storage_type)

    if not name or name == "arrow.json":
        return column
    if name == "arrow.uuid":
        return _spell_bytes(column)
    if name == "pandas.interval":
        return _spell_intervals(column, json.loads(parameters)["closed"])
    if name == "pandas.period":
        frequency = json.loads(parameters)["freq"]
        starts = period_starts(column.fill_null(0).to_numpy(), frequency)
        if starts is None:
            raise UnreadableColumn(f"periods of the frequency {frequency}")
        starts[column.is_null().to_numpy()] = "NaT"
        if starts.dtype != "datetime64[D]":
            starts = _make_arrow_compatible(starts)
        return pa.chunked_array([pa.array(starts)])
    raise UnreadableColumn(f"the type {name}")


def _spell_intervals(column: pa.ChunkedArray, closed: str) -> pa.ChunkedArray:
    """Returns intervals as pandas writes them: "(0.0, 2.5]"."""
    opening = "[" if closed in ("left", "both") else "("
    closing = "]" if closed in ("right", "both") else ")"
    texts = [
        "" if ends is None else f"{opening}{ends['left']}, {ends['right']}{closing}"
        for ends in column.to_pylist()
    ]
    return pa.chunked_array([texts], pa.string())


def _spell_bytes(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns bytes in hexadecimal, and in the form of a UUID if they have its length."""
    encoded = pc.dictionary_encode(column).combine_chunks()
    texts = [
        str(uuid.UUID(bytes=cell)) if len(cell) == _UUID_BYTES else cell.hex()
        for cell in encoded.dictionary.to_pylist()
    ]
    spelled = pa.DictionaryArray.from_arrays(encoded.indices, pa.array(texts, pa.string()))
    return _decode_categories(pa.chunked_array([spelled]))


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns strings, bytes or booleans as text, with the empty string for a null."""
    try:
        texts = column.cast(pa.large_string())
    except pa.ArrowInvalid:  # These are bytes that are not UTF-8.
        return _spell_bytes(column.cast(pa.large_binary()))
    chunks = []
    for start in range(0, len(texts), _TEXT_CHUNK_ROWS):
        trimmed = pc.utf8_trim(texts[start : start + _TEXT_CHUNK_ROWS], PADDING)
        chunks += trimmed.cast(pa.string()).fill_null("").chunks
    return pa.chunked_array(chunks, pa.string())


def _widen_floats(floats: pa.Array) -> pa.Array:
    """Returns narrow floats as doubles, each with the fewest decimals that give the same float.

    A magnitude of 4.1 in single precision would otherwise be 4.0999999, below a threshold of 4.1.
    """
    narrow = floats.to_numpy(zero_copy_only=False)
    wide = narrow.astype(float)
    unsettled = np.flatnonzero(np.isfinite(narrow))
    for decimals in range(MOST_EXACT_POWER_OF_TEN + 1):
        rounded = wide[unsettled].round(decimals)
        is_same = rounded.astype(narrow.dtype) == narrow[unsettled]
        wide[unsettled[is_same]] = rounded[is_same]
        unsettled = unsettled[~is_same]
    return pa.array(wide, mask=floats.is_null().to_numpy(zero_copy_only=False))
