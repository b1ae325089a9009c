"""Reads events from a file or a table: to test or fit a model on, or as its history.

These are the entry points. `event_sheet` does the work, and is imported only when it is needed.
"""

import difflib
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hawkesctl.errors import InputError, refusal
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.events import Events
from hawkesctl.readers.options import ColumnChoice, Origin, Progress, ReaderOptions
from hawkesctl.readers.wording import counted

HISTORY_KEYS = (
    "file",
    "column",
    "type_column",
    "mark_column",
    "unit",
    "input_unit",
    "until",
    "delimiter",
    "drop_missing",
)
# The key to suggest for a wrong one that is close to it in meaning but not in spelling.
_HISTORY_KEY_BY_SYNONYM = {"origin": "until", "end": "until", "path": "file", "csv": "file"}


def read_events(
    source: object,
    *,
    column: ColumnChoice | Sequence[ColumnChoice] | None = None,
    unit: str | None = None,
    input_unit: str | None = None,
    origin: Origin | None = None,
    type_column: ColumnChoice | None = None,
    mark_column: ColumnChoice | None = None,
    record_column: ColumnChoice | None = None,
    delimiter: str | None = None,
    drop_missing: bool = False,
    progress: Progress | None = None,
) -> Events:
    """Reads the events of a file or a table, one from each row.

    A column is given by its name, in any case, or by its number counted from 1.

    Args:
        source: The path of a text file, a workbook, or a JSON, Parquet, Arrow or NumPy file, which
            may be compressed. Or a pandas, Polars, Dask or Arrow table or column, a mapping of
            columns, or an array.
        column: The column of the times, or the columns of their parts from the largest, as in
            `["date", "time"]`. By default it is the only column that could be the time.
        unit: The model's unit of time, such as "second" or "day". Dates need it.
        input_unit: The unit of the file's plain numbers, if they are to be converted to `unit`.
        origin: What becomes time 0: a date, or a number in the file's own unit. By default it is 0
            for numbers and the first event for dates. A date makes plain numbers Unix times.
        type_column: The column of the events' types.
        mark_column: The column of their marks.
        record_column: The column that names independent records on the same [0, T].
        delimiter: A punctuation mark, or "comma", "semicolon", "tab", "pipe", "space" or "none".
            By default it is inferred from the file.
        drop_missing: Whether to leave out rows whose time, type or mark is empty, or is a
            placeholder such as NaN or #N/A. By default such a row is refused.
        progress: A function that is called as `progress(task, done, total)` during the reading.

    Returns:
        The events, sorted by time within each record. Their `notes` say what was assumed, and
        their `warnings` what may have been misread.

    Raises:
        InputError: The source cannot be read, or could be read in more than one way.
    """
    options = ReaderOptions(
        column=column,
        unit=unit,
        input_unit=input_unit,
        origin=origin,
        type_column=type_column,
        mark_column=mark_column,
        record_column=record_column,
        delimiter=delimiter,
        drop_missing=drop_missing,
        progress=progress,
    )
    return _read_source(source, options)


def read_history(keys: Mapping[str, Any]) -> Events:
    """Reads the events that a config names in `history: {file: ...}`.

    The key `until`, or else the last event, becomes time 0, and later events are left out. Notes
    and warnings are issued as `ReaderNote`.
    """
    for key in keys:
        if key not in HISTORY_KEYS:
            raise _unknown_key_error(str(key))
    other_keys = dict(keys)
    file = other_keys.pop("file", None)
    until = other_keys.pop("until", None)
    if not isinstance(file, str | os.PathLike):
        cause = "is missing" if file is None else f"must be a path, not {file!r:.60}"
        raise refusal(
            "history.file", f"{cause}.\nName an event file, or list the times: history: [-3, -0.4]."
        )

    events = _read_source(file, ReaderOptions(**other_keys, origin=until, purpose="history"))
    history = events.take(events.times <= 0)
    later_count = len(events) - len(history)
    if later_count > 0:
        outcome = f"{len(history):,} remain" if len(history) > 0 else "the history is empty"
        history.notes.append(f"Left out {counted(later_count, 'event')} after {until}; {outcome}.")
    for message in history.notes + history.warnings:
        warnings.warn(f"{Path(file).name}: {message}", ReaderNote, stacklevel=2)
    return history


def _read_source(source: object, options: ReaderOptions) -> Events:
    """Reads the events, and then gives the memory that Arrow used back to the system."""
    # PyArrow takes a while to load, and most commands never need it.
    import pyarrow

    from hawkesctl.readers.event_sheet import read_event_sheet

    try:
        return read_event_sheet(source, options)
    except MemoryError:
        raise InputError(
            "The memory ran out while the events were being read.\n"
            "Keep only the rows that are needed, or use a machine with more memory."
        ) from None
    finally:
        pyarrow.default_memory_pool().release_unused()


def _unknown_key_error(key: str) -> InputError:
    intended_key = _HISTORY_KEY_BY_SYNONYM.get(key, key.lower())
    similar_keys = difflib.get_close_matches(intended_key, HISTORY_KEYS, n=1)
    hint = f"Did you mean {similar_keys[0]}? " if similar_keys else ""
    return InputError(
        f"history.{key:.60}: is not a known key.\n"
        f"{hint}The keys here are {', '.join(HISTORY_KEYS)}.",
        f"history.{key}",
    )
