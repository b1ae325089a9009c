"""Gives the rows of a sheet their times, and records what those say of how they were observed."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from hawkesctl.errors import InputError
from hawkesctl.readers.cells import Column, TextColumn
from hawkesctl.readers.clock import SECONDS_PER_DAY, Clock
from hawkesctl.readers.column_names import is_time_difference_name
from hawkesctl.readers.file_scale import FileScale
from hawkesctl.readers.observation import EVERY_RECORD
from hawkesctl.readers.opening_hours import split_into_days
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheet_rows import SheetRows
from hawkesctl.readers.times.joining import INCOMPLETE_TIME, join_time_parts
from hawkesctl.readers.times.scale import ModelTimes, scale_ticks
from hawkesctl.readers.times.ticks import TickCounts, read_ticks
from hawkesctl.readers.wording import counted, quoted

_YEAR_AND_MONTH = r"\d{4}-\d\d"  # 2020-04


def set_times(rows: SheetRows, options: ReaderOptions) -> None:
    """Reads the rows' times in the model's unit, with their scale and their clock."""
    counts = _read_ticks(rows, options)
    if options.hours is None:
        times = scale_ticks(counts, rows.time_cells, rows.sheet, options)
        _note_first_and_last(rows, times.earliest, times.latest, options)
        _set_model_times(rows, counts, times, options)
    else:
        ticks = counts.approximate
        _note_first_and_last(rows, int(ticks.argmin()), int(ticks.argmax()), options)
        split_into_days(rows, counts, options)
    observation = rows.events.observation
    rows.events.observation = replace(observation, clock=clock_of(observation.scale, options))


def clock_of(scale: FileScale, options: ReaderOptions) -> Clock | None:
    """Returns the unit and the date of time 0, as far as they are known."""
    unit = options.unit
    if unit is None and scale.kind != "number":
        unit = options.default_unit
    if unit is None:
        return None
    return Clock(unit=unit, origin=None if scale.has_record_origins else scale.date_at(0.0))


def _read_ticks(rows: SheetRows, options: ReaderOptions) -> TickCounts:
    records = rows.events.record_labels
    record_codes = None if records is None else records.codes
    parts = rows.time_part_cells
    try:
        rows.time_cells = join_time_parts(rows.sheet, rows.columns.time_parts, parts)
        if options.count_column is not None:
            rows.time_cells = _with_first_days(rows.time_cells)
        counts = read_ticks(rows.time_cells, rows.sheet, options, record_codes)
    except InputError:
        # Once it is joined to other parts, an NA only looks like a spoilt time.
        if len(parts) > 1:
            for part_cells in parts:
                part_cells.refuse_where(part_cells.is_missing(), INCOMPLETE_TIME)
        raise
    parts.clear()
    return counts


def _with_first_days(cells: Column) -> Column:
    """Returns months such as 2020-04 as their first days, and any other column as it is."""
    if not isinstance(cells, TextColumn) or cells.first_mismatch(_YEAR_AND_MONTH) is not None:
        return cells
    return replace(cells, texts=pc.binary_join_element_wise(cells.texts, "01", "-"))


def _set_model_times(
    rows: SheetRows, counts: TickCounts, times: ModelTimes, options: ReaderOptions
) -> None:
    events = rows.events
    events.times = times.values
    rows.origin_note = times.origin_note
    observation = replace(
        events.observation,
        scale=times.scale,
        has_default_origin=times.scale.has_dates and options.origin is None,
    )
    if counts.are_dates_alone:
        assert counts.tick_seconds is not None
        ticks_per_day = int(SECONDS_PER_DAY / counts.tick_seconds)
        rows.days = counts.approximate.astype(np.int64) // ticks_per_day
        day_length = float(ticks_per_day * counts.tick_length)
        end = float(times.values.max()) + day_length
        observation = replace(
            observation, day_length=day_length, default_end=end if end > 0 else None
        )

    if times.record_origins is not None and options.count_column is None:
        if observation.day_length is None:
            events.seeds = np.isin(np.arange(len(events)), times.record_origins)
        else:
            # The first day is known to have an event, so like a first event it is no evidence.
            observation = replace(
                observation,
                skipped=np.array([[0.0, observation.day_length]]),
                skipped_records=np.array([EVERY_RECORD]),
            )
    events.observation = observation


def _note_first_and_last(
    rows: SheetRows, earliest: int, latest: int, options: ReaderOptions
) -> None:
    """Adds the first note, from which a user can see whether the right column was read."""
    sheet = rows.sheet
    time_parts = rows.columns.time_parts
    if len(time_parts) > 1:
        source = f"the columns {', '.join(map(sheet.title_of, time_parts))}, joined"
    else:
        source = f"column {sheet.title_of(time_parts[0])}"
        if is_time_difference_name(sheet.name_of(time_parts[0])):
            source += ", as times and not as gaps between them"
    cells = rows.time_cells
    sheet.notes.insert(
        0,
        f"Read {counted(len(cells), options.row_noun)} from {source}: "
        f"first {quoted(cells[earliest])}, last {quoted(cells[latest])}.",
    )
