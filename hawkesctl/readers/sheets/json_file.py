"""Opens JSON as a table, with a row for each object and a column for each key.

The objects may follow one another, as in JSON Lines, or be in a list. The list may be inside one
outer object, as the features of GeoJSON are. `json_columns` turns the objects into columns.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hawkesctl.errors import InputError
from hawkesctl.readers.column_names import IsExpectedName
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.files import DataFile
from hawkesctl.readers.sheets.json_columns import (
    JsonObject,
    gather_columns,
    number_as_bytes,
    read_plain_lines,
)
from hawkesctl.readers.sheets.sheet import Sheet, no_data_error
from hawkesctl.readers.sheets.typed import open_table_in_memory
from hawkesctl.readers.text import decode_whole
from hawkesctl.readers.wording import quoted

# The start of JSON, or of what Python prints. A log's [13/Apr/2020:07:30:00] does not match, and
# nor does an identifier in braces.
JSON_START = re.compile(
    r"""
    [\s\x1e]* (?:
        \[ \s* (?:
            [-\d.]+ \s* [,\]\s]     # a list of numbers: [1, 2] or [1 2]
          | [\[{"]                  # a list of lists, objects or strings
          | \] \s* \Z               # an empty list
        )
      | \{ \s* ["'}]                # an object
    )
    """,
    re.VERBOSE,
)
# What may lie between values. JSON text sequences start each with the record separator.
_SPACE = re.compile(r"[\s\x1e]*")

# Allowances for the memory that a byte of JSON takes. Objects that follow one another are turned
# into columns in batches, whereas a single list is first held whole as Python's objects.
_MEMORY_PER_BYTE_OF_LINES = 4
_MEMORY_PER_BYTE_OF_LIST = 10
# An error shows this many characters on each side of the fault.
_CHARACTERS_AROUND_FAULT = 20

_COORDINATE_NAMES = ("longitude", "latitude", "depth")
# As Unix milliseconds, these are in 1973 and 5138. Seconds and microseconds fall outside them.
_LEAST_UNIX_MILLISECONDS = 10**11
_MOST_UNIX_MILLISECONDS = 10**14

_SAVE_AS_OBJECTS = (
    'Give an object for each row, as in {"time": 0.5, "size": 2}, in a list or one to a line. '
    'pandas writes that with orient="records".'
)


class _RepeatedKeyError(ValueError):
    """An object has a key twice, so it has two readings. The argument is the key."""


def open_json(file: DataFile, is_expected_name: IsExpectedName, options: ReaderOptions) -> Sheet:
    """Loads the whole of a JSON file. Its rows are counted from 1."""
    content = file.read()
    file.require_memory(_MEMORY_PER_BYTE_OF_LINES * len(content))
    text = decode_whole(content, file.name)
    del content

    objects = _find_objects(text, file, is_expected_name)
    first_object = next(objects, None)
    if first_object is None:
        raise no_data_error(file.name)
    objects = chain([first_object], objects)

    notes = []
    if _is_feature(first_object):
        table = gather_columns(map(_feature_as_row, objects))
        if options.input_unit is None and _has_unix_milliseconds(table):
            dates = table["time"].cast(pa.timestamp("ms", "UTC"))
            table = table.set_column(table.column_names.index("time"), "time", dates)
            notes.append("Took the features' 'time' for Unix milliseconds, as the USGS gives it.")
    else:
        table = read_plain_lines(text)
        if table is None:
            table = gather_columns(objects)

    file.require_memory(table.nbytes, rows=len(table))
    sheet = open_table_in_memory(table, file.name)
    sheet.notes += notes
    return sheet


def _find_objects(
    text: str, file: DataFile, is_expected_name: IsExpectedName
) -> Iterator[JsonObject]:
    """Yields the objects that are the table's rows."""
    if text.count("\n{") == 0:  # It is not JSON Lines, so it may well be one long value.
        file.require_memory(_MEMORY_PER_BYTE_OF_LIST * len(text))
    values = _parse_values(text, file.name)
    first_values = list(islice(values, 2))
    is_lone_value = len(first_values) == 1

    for position, value in chain(first_values, values):
        rows = value if isinstance(value, list) else [value]
        if isinstance(value, dict):
            if value.get("type") == "FeatureCollection" and isinstance(value.get("features"), list):
                rows = value["features"]
            elif is_lone_value and not _is_feature(value):
                rows = _unwrap_rows(value, file, is_expected_name)
        for number, row in enumerate(rows, start=1):
            if not isinstance(row, dict):
                subject = "this value" if row is value else f"item {number:,} of the list"
                raise InputError(
                    f"{file.name}, line {_line_at(text, position)}: {subject} is not a JSON "
                    f"object.\n{_SAVE_AS_OBJECTS}"
                )
            yield row


def _parse_values(text: str, file_name: str) -> Iterator[tuple[int, Any]]:
    """Yields each outermost value, after the position at which it starts."""
    decoder = json.JSONDecoder(
        object_pairs_hook=_make_object,
        parse_float=number_as_bytes,
        parse_int=number_as_bytes,
        parse_constant=number_as_bytes,
    )
    position = _skip_space(text, 0)
    while position < len(text):
        try:
            value, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise _syntax_error(text, position, error, file_name) from None
        except _RepeatedKeyError as error:
            raise InputError(
                f"{file_name}: an object in or below line {_line_at(text, position)} has the key "
                f"{quoted(error.args[0])} twice.\nGive each key once."
            ) from None
        except RecursionError:
            raise InputError(
                f"{file_name}, line {_line_at(text, position)}: the JSON is nested too deeply.\n"
                f"{_SAVE_AS_OBJECTS}"
            ) from None
        yield position, value
        position = _skip_space(text, end)


def _make_object(pairs: list[tuple[str, Any]]) -> JsonObject:
    members = dict(pairs)
    if len(members) < len(pairs):
        commonest_key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise _RepeatedKeyError(commonest_key)
    return members


def _skip_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    assert space is not None  # The pattern matches the empty string.
    return space.end()


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _syntax_error(text: str, start: int, error: json.JSONDecodeError, file_name: str) -> InputError:
    """Returns the error for a fault in the value that begins at `start`."""
    position = error.pos
    # A line that was cut short shows its fault only where the next line starts.
    text_before = text[start:position].rstrip()
    if text_before and "\n" not in text_before and "\n" in text[start:position]:
        position = start + len(text_before)
    line_start = text.rfind("\n", 0, position) + 1
    excerpt_start = max(line_start, position - _CHARACTERS_AROUND_FAULT)
    excerpt, _, _ = text[excerpt_start : position + _CHARACTERS_AROUND_FAULT].partition("\n")
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    return InputError(
        f"{file_name}, line {_line_at(text, position)}, column {position - line_start + 1}: the "
        f"JSON is broken near {quoted(excerpt)}: {cause[0].lower()}{cause[1:]}.\n"
        "Correct it. If the file was cut short, fetch or save it again."
    )


def _unwrap_rows(outer: JsonObject, file: DataFile, is_expected_name: IsExpectedName) -> list[Any]:
    """Returns the rows of a file that is one object: a list of objects in it, or else itself."""
    lists = dict(_find_lists_of_objects(outer))
    if lists:
        likely_names = [name for name, rows in lists.items() if any(map(is_expected_name, rows[0]))]
        name = file.choose_part(list(lists), likely_names, "list")
        file.notes = [f"Read the objects in the list {quoted(name)}."]
        return lists[name]
    if any(isinstance(value, list | dict) for value in outer.values()):
        raise InputError(
            f"{file.name}, line 1: the JSON is one object, with no list of objects in it.\n"
            f"{_SAVE_AS_OBJECTS}"
        )
    return [outer]


def _find_lists_of_objects(outer: JsonObject, prefix: str = "") -> Iterable[tuple[str, list[Any]]]:
    """Yields each such list after its name, which is like `result.trades` if it is nested."""
    for key, value in outer.items():
        if isinstance(value, dict):
            yield from _find_lists_of_objects(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield prefix + key, value


def _is_feature(row: JsonObject) -> bool:
    return row.get("type") == "Feature" and "properties" in row


def _feature_as_row(feature: JsonObject) -> JsonObject:
    """Returns a GeoJSON feature's properties, with its id and the coordinates of its point."""
    properties = feature.get("properties")
    row = dict(properties) if isinstance(properties, dict) else {}
    if "id" in feature:
        row.setdefault("id", feature["id"])
    geometry = feature.get("geometry")
    if isinstance(geometry, dict) and isinstance(geometry.get("coordinates"), list):
        for name, coordinate in zip(_COORDINATE_NAMES, geometry["coordinates"], strict=False):
            row.setdefault(name, coordinate)
    return row


def _has_unix_milliseconds(table: pa.Table) -> bool:
    """Returns whether the column `time` holds whole numbers of the size of Unix milliseconds."""
    if "time" not in table.column_names or not pa.types.is_integer(table["time"].type):
        return False
    furthest = pc.max(pc.abs(table["time"])).as_py()
    return furthest is not None and _LEAST_UNIX_MILLISECONDS <= furthest < _MOST_UNIX_MILLISECONDS
