"""Reads events or counts from a file or a table: to test or fit a model on, or as its history.

These are the entry points. `event_sheet` and `count_sheet` do the work, and are imported only when
they are needed.
"""

import difflib
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, overload

from hawkesctl.errors import InputError, refusal
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events
from hawkesctl.readers.options import ColumnChoice, Hours, Origin, Progress, ReaderOptions, Skip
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


@overload
def read_events(source: object, *, count_column: None = None, **keywords: Any) -> Events: ...
@overload
def read_events(source: object, *, count_column: ColumnChoice, **keywords: Any) -> Counts: ...
def read_events(  # type: ignore[misc]  # The overloads spare a second list of the keywords.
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
    hours: Hours | None = None,
    record_end: ColumnChoice | None = None,
    skip: Skip | None = None,
    count_column: ColumnChoice | None = None,
    bin: float | str | None = None,
    progress: Progress | None = None,
) -> Events | Counts:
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
        record_column: The column that names independent records. A row with a record and no
            time is an empty record.
        delimiter: A punctuation mark, or "comma", "semicolon", "tab", "pipe", "space" or "none".
            By default it is inferred from the file.
        drop_missing: Whether to leave out rows whose time, type or mark is empty, or is a
            placeholder such as NaN or #N/A. By default such a row is refused.
        hours: Opening hours such as "09:30-16:00", as the file writes its times. Each date with
            events is then a record, from the opening to the close.
        record_end: The column of each record's own end, written as the times are. "last" ends
            each record at its last event.
        skip: A stretch "A..B" that was not watched, or a list of such texts or of pairs (A, B).
            A and B are written as `origin` is, and one of them may be left out.
        count_column: If it is given, the rows are bins and the result is that of `read_counts`.
        bin: The width of those bins.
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
        hours=hours,
        record_end=record_end,
        skip=skip,
        count_column=count_column,
        bin=bin,
        progress=progress,
    )
    return read_source(source, options)


def read_counts(
    source: object,
    *,
    count_column: ColumnChoice,
    bin: float | str | None = None,
    column: ColumnChoice | Sequence[ColumnChoice] | None = None,
    unit: str | None = None,
    input_unit: str | None = None,
    origin: Origin | None = None,
    type_column: ColumnChoice | None = None,
    mark_column: ColumnChoice | None = None,
    record_column: ColumnChoice | None = None,
    delimiter: str | None = None,
    drop_missing: bool = False,
    hours: Hours | None = None,
    record_end: ColumnChoice | None = None,
    skip: Skip | None = None,
    progress: Progress | None = None,
) -> Counts:
    """Reads the counts of a file or a table, in which each row is a bin that starts at its time.

    `count_column` is the column of the counts. `bin` is the width of a bin in the model's unit,
    and by default the rows' spacing. Missing rows are zeros, and with no column of times the rows
    are consecutive bins of width 1. With `type_column`, a row is one type's bin.

    The other arguments are those of `read_events`, except that time 0 is by default the first row,
    `drop_missing` skips a bin whose count is empty, and there can be no marks.

    Raises:
        InputError: The source cannot be read, a count is negative or fractional, or bins overlap.
    """
    if count_column is None:
        raise InputError("count_column: is missing. Give the name or the number of the column.")
    return read_events(
        source,
        count_column=count_column,
        bin=bin,
        column=column,
        unit=unit,
        input_unit=input_unit,
        origin=origin,
        type_column=type_column,
        mark_column=mark_column,
        record_column=record_column,
        delimiter=delimiter,
        drop_missing=drop_missing,
        hours=hours,
        record_end=record_end,
        skip=skip,
        progress=progress,
    )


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

    events = read_source(file, ReaderOptions(**other_keys, origin=until, purpose="history"))
    assert isinstance(events, Events)
    history = events.take(events.times <= 0)
    later_count = len(events) - len(history)
    if later_count > 0:
        outcome = f"{len(history):,} remain" if len(history) > 0 else "the history is empty"
        history.notes.append(f"Left out {counted(later_count, 'event')} after {until}; {outcome}.")
    for message in history.notes + history.warnings:
        warnings.warn(f"{Path(file).name}: {message}", ReaderNote, stacklevel=2)
    return history


def read_source(source: object, options: ReaderOptions) -> Events | Counts:
    """Reads the events or counts, and then gives the memory that Arrow used back to the system."""
    # PyArrow takes a while to load, and most commands never need it.
    import pyarrow

    from hawkesctl.readers.count_sheet import read_count_sheet
    from hawkesctl.readers.event_sheet import read_event_sheet

    try:
        if options.count_column is not None:
            return read_count_sheet(source, options)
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
