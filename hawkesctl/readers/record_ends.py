"""Completes the records of a sheet: adds those that are empty, and reads each one's own end."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hawkesctl.arrays import Floats, Integers
from hawkesctl.errors import InputError
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.events import Labels
from hawkesctl.readers.file_scale import FileScale, Ticks
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.record_numbers import missing_record_warnings
from hawkesctl.readers.sheet_rows import SheetRows
from hawkesctl.readers.times.dates import SECONDS_PER_DAY
from hawkesctl.readers.times.further_times import (
    read_date_ticks,
    read_number_ticks,
    read_undated_ticks,
)
from hawkesctl.readers.wording import counted

_EMPTY_RECORDS_CURE = "Add a row for each, with its number and an empty time."


def complete_records(rows: SheetRows, options: ReaderOptions) -> None:
    """Adds the empty records to the rows' events, and gives them the ends in `record_end`."""
    events = rows.events
    empty_codes = _add_empty_records(rows, options)
    if events.record_labels is not None and not events.observation.scale.has_record_origins:
        warnings = missing_record_warnings(*events.record_labels, _EMPTY_RECORDS_CURE)
        if options.count_column is None:
            warnings = (*events.observation.warnings, *warnings)
            events.observation = replace(events.observation, warnings=warnings)
    if options.record_end is None:
        return

    if options.ends_at_last_row:
        events.end_records("last")
        assert events.observation.ends is not None
        ends = events.observation.ends
        if events.observation.day_length is not None:
            has_events = True if events.record_labels is None else events.record_labels.is_used()
            ends = ends + np.where(has_events, events.observation.day_length, 0.0)
    else:
        ends = _read_ends(rows, empty_codes)

    close = events.observation.default_end if events.observation.are_opening_hours else None
    if close is not None:
        ends = np.minimum(ends, close)
    events.observation = replace(events.observation, ends=ends, default_end=close)


def _add_empty_records(rows: SheetRows, options: ReaderOptions) -> Integers:
    """Gives the events the names of all records, and returns the record of each of `rows.empty`."""
    events = rows.events
    empty = rows.empty
    if events.record_labels is None or rows.record_names is None:
        return np.empty(0, int)
    if events.observation.scale.has_record_origins:
        if empty is not None and not options.drop_missing:
            cure = "Give --origin, so that all records share their time 0, or delete the row."
            if options.hours is not None:
                cure = "Give the times of day alone, with their dates as --record-column."
            raise empty.names.error(0, f"is an empty record, and has no date to start at.\n{cure}")
        if empty is not None:
            rows.sheet.notes.append(
                f"Left out {counted(len(empty.codes), 'row')} with a record but no date to start "
                f"it at, first at row {empty.names.rows[0]}."
            )
        return np.empty(0, int)

    # The names of the records with events may have been narrowed, but are still sorted.
    places = np.searchsorted(rows.record_names, events.record_labels.names).astype(np.int32)
    events.record_labels = Labels(places[events.record_labels.codes], rows.record_names)
    if empty is None:
        return np.empty(0, int)
    rows.sheet.notes.append(
        f"Read {counted(len(np.unique(empty.codes)), 'empty record')} from rows with no time, "
        f"first {empty.names.describe(0)}."
    )
    return empty.codes


def _read_ends(rows: SheetRows, empty_codes: Integers) -> Floats:
    """Returns each record's end, and refuses one that varies or comes before the record's start."""
    events = rows.events
    assert rows.end_cells is not None
    codes = np.zeros(len(events), int)
    if events.record_labels is not None:
        codes = events.record_labels.codes
    parts = [(rows.end_cells, codes)]
    if len(empty_codes) > 0:
        assert rows.empty is not None
        assert rows.empty.ends is not None
        parts.append((rows.empty.ends, empty_codes))

    scale = events.observation.scale
    ticks_by_record = list(scale.origins) * (events.record_count // len(scale.origins))
    for cells, records in parts:
        cells.refuse_where(cells.is_missing(), "is not the end of a record.\nFill it in.")
        ticks = np.array(_read_end_ticks(cells, rows), dtype=object)
        distinct_records, first_rows, places = np.unique(
            records, return_index=True, return_inverse=True
        )
        differs = ticks != ticks[first_rows[places]]
        if differs.any():
            index = int(differs.argmax())
            raise cells.error(
                index,
                f"differs from {cells.describe(first_rows[places[index]])}, the end of the same "
                "record.\nGive all rows of a record one end, and name records with "
                "--record-column.",
            )
        for record, end in zip(distinct_records, ticks[first_rows], strict=True):
            ticks_by_record[record] = end

    ends = scale.model_times(ticks_by_record)
    if scale.opening_seconds is not None and scale.kind == "time of day":
        assert scale.tick_seconds is not None
        ends %= float(SECONDS_PER_DAY * scale.tick_length / scale.tick_seconds)
    for cells, records in parts:
        cells.refuse_where(
            ends[records] < 0,
            "ends its record before time 0.\nWrite each end as the times are written, and check "
            "--origin.",
        )
    return ends


def _read_end_ticks(cells: Column, rows: SheetRows) -> list[Ticks]:
    """Reads the ends as the times were read. An end that is a date alone includes that day."""
    scale = rows.events.observation.scale
    if scale.kind in ("number", "Unix time"):
        return read_number_ticks(cells, rows.sheet.decimal_mark)
    if not scale.has_dates:
        return read_undated_ticks(cells, scale)

    ticks = _read_end_dates(cells, rows.time_cells, scale)
    if scale.tick_seconds is None:  # A month is counted if the end is past its middle.
        return [round(count) for count in ticks]
    ticks_per_day = int(SECONDS_PER_DAY / scale.tick_seconds)
    is_midnight = all(count % ticks_per_day == 0 for count in ticks)
    times_are_dates = rows.events.observation.day_length is not None
    if not (is_midnight and (times_are_dates or ":" not in cells[0])):
        return ticks
    rows.sheet.notes.append("Each record's end is a date alone, and includes that whole day.")
    return [count + ticks_per_day for count in ticks]


def _read_end_dates(cells: Column, time_cells: Column, scale: FileScale) -> list[Ticks]:
    try:
        return read_date_ticks(cells, scale)
    except InputError as error:
        # The times may settle whether an end such as 03/04/2020 has its day first.
        chunks = [*cells.as_text().texts.chunks, *time_cells.as_text().texts.chunks]
        row_numbers = np.concatenate([cells.rows, time_cells.rows])
        both = TextColumn(cells.file_name, row_numbers, pa.chunked_array(chunks))
        try:
            return read_date_ticks(both, scale)[: len(cells)]
        except InputError:
            raise error from None
