"""Turns JSON objects into the columns of an Arrow table, without losing a digit.

A column of numbers becomes integers or doubles, unless those could lose digits that matter. It then
stays text, as strings always do, even if they spell dates. The keys of an inner object become
columns with names such as `order.size`.

`gather_columns` serves any objects. `read_plain_lines` gives the same values several times faster,
but only for JSON Lines in which each key keeps one type.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

JsonObject = dict[str, Any]

# The parser hands over each number as the bytes of its digits, which tells it from a string.
number_as_bytes = str.encode

# Objects are turned into columns this many at a time, so that few are held at once.
_BATCH_OBJECTS = 2**14
# Below this, a double is within a nanosecond of any number of seconds. Unix times are far above it.
_LEAST_NUMBER_KEPT_AS_TEXT = 1e7
# Arrow reads such numbers exactly as this type, which has 20 digits before the point and 18 after.
_EXACT_DECIMAL = pa.decimal128(38, 18)
# Arrow spells that type with all of its decimals. The groups are the number without final zeros.
_FINAL_ZEROS = r"^(-?\d+)(?:(\.\d*[1-9])|\.)0*$"


def gather_columns(objects: Iterable[JsonObject]) -> pa.Table:
    """Returns the table of some objects, whose numbers were parsed by `number_as_bytes`."""
    objects = iter(objects)
    tables = []
    kinds_by_name: dict[str, set[type]] = defaultdict(set)
    while batch := list(islice(objects, _BATCH_OBJECTS)):
        texts = {}
        for name, cells in _split_into_columns(batch).items():
            kinds = set(map(type, cells)) - {type(None)}
            kinds_by_name[name] |= kinds
            if not kinds <= {bytes}:
                cells = [_cell_as_bytes(cell) for cell in cells]
            texts[name] = pa.array(cells, pa.string())
        tables.append(pa.table(texts))

    table = pa.concat_tables(tables, promote_options="default")
    columns = {}
    for name in table.column_names:
        is_numeric = kinds_by_name[name] == {bytes}
        columns[name] = _convert_numbers(table[name]) if is_numeric else table[name]
    return pa.table(columns)


def _split_into_columns(objects: list[JsonObject], prefix: str = "") -> dict[str, list[Any]]:
    """Returns the cells under each key, with None where an object lacks it."""
    columns = {}
    for key in dict.fromkeys(chain.from_iterable(objects)):
        cells = [members.get(key) for members in objects]
        name = prefix + key.encode(errors="replace").decode()
        if dict not in map(type, cells):
            columns[name] = cells
            continue
        inner_objects = [cell if isinstance(cell, dict) else {} for cell in cells]
        columns.update(_split_into_columns(inner_objects, f"{name}."))
        other_cells = [None if isinstance(cell, dict) else cell for cell in cells]
        if any(cell is not None for cell in other_cells):
            columns[name] = other_cells
    return columns


def _cell_as_bytes(cell: object) -> bytes | None:
    """Returns a cell's text in UTF-8, or None for null and for a list, which has no one value."""
    if isinstance(cell, bytes):
        return cell
    if isinstance(cell, str):
        # JSON can spell half of an emoji, as in a message that was cut short. UTF-8 cannot.
        return cell.encode(errors="replace")
    if isinstance(cell, bool):
        return b"true" if cell else b"false"
    return None


def _convert_numbers(digits: pa.ChunkedArray) -> pa.ChunkedArray:
    """Returns the numbers as integers, or else as doubles, or else as the text that they are."""
    try:
        return digits.cast(pa.int64())
    except pa.ArrowInvalid:
        doubles = digits.cast(pa.float64())
    return digits if _may_have_lost_digits(doubles) else doubles


def _may_have_lost_digits(doubles: pa.ChunkedArray) -> bool:
    largest = pc.max(pc.abs(doubles)).as_py()
    return largest is not None and largest >= _LEAST_NUMBER_KEPT_AS_TEXT


def read_plain_lines(text: str) -> pa.Table | None:
    """Returns the table of JSON Lines as Arrow reads it, or None if Arrow cannot be relied on."""
    lines = text.strip()
    line_count = lines.count("\n") + 1
    each_line_starts_object = lines.startswith("{") and lines.count("\n{") == line_count - 1
    if line_count == 1 or not each_line_starts_object:
        return None

    content = lines.encode()
    try:
        table = _read_lines(content, schema=None)
        # Arrow takes some strings for dates and all decimals for doubles, unless it is told not to.
        exact_schema = pa.schema([(name, _exact_type(table[name])) for name in table.column_names])
        if exact_schema != table.schema:
            table = _read_lines(content, exact_schema)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
    if len(table) != line_count:
        return None

    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    columns = []
    for column in table.columns:
        if pa.types.is_decimal(column.type):
            column = pc.replace_substring_regex(column.cast(pa.string()), _FINAL_ZEROS, r"\1\2")
        elif pa.types.is_list(column.type):
            # A list has no one value, and Arrow builds an invalid array from lists of nulls.
            column = pa.nulls(len(column), pa.string())
        columns.append(column)
    return pa.table(columns, table.column_names)


def _read_lines(content: bytes, schema: pa.Schema | None) -> pa.Table:
    return pyarrow.json.read_json(
        pa.BufferReader(content),
        pyarrow.json.ReadOptions(use_threads=False),
        pyarrow.json.ParseOptions(explicit_schema=schema),
    )


def _exact_type(column: pa.ChunkedArray) -> pa.DataType:
    """Returns the type in which a column, as Arrow inferred it, would keep all that was written."""
    if pa.types.is_struct(column.type):
        inner_columns = zip(column.type, column.flatten(), strict=True)
        return pa.struct([(field.name, _exact_type(inner)) for field, inner in inner_columns])
    if pa.types.is_timestamp(column.type):
        return pa.string()
    if pa.types.is_floating(column.type) and _may_have_lost_digits(column):
        return _EXACT_DECIMAL
    return column.type
