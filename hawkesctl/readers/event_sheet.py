"""Turns the rows of a sheet into events: reads them, completes their records, sorts and checks.

The package's docstring follows one file through these stages.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from hawkesctl.arrays import Integers
from hawkesctl.errors import InputError
from hawkesctl.readers import count_signs, event_checks
from hawkesctl.readers.cells import Column
from hawkesctl.readers.events import Events
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.record_ends import complete_records
from hawkesctl.readers.row_times import set_times
from hawkesctl.readers.sheet_rows import SheetRows, read_sheet_rows
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.skips import with_skips
from hawkesctl.readers.times.joining import join_time_parts

# The text of this many times is looked at, to tell whether they are dates without times of day.
_FIRST_TIMES_TESTED = 20


def read_event_sheet(source: object, options: ReaderOptions) -> Events:
    """Returns the events of a file or a table, sorted, with their notes and warnings."""
    rows = read_sheet_rows(source, options)
    sheet = rows.sheet
    dropped = rows.dropped
    time_parts = rows.columns.time_parts
    set_times(rows, options)
    complete_records(rows, options)
    _warn_of_other_readings(rows, options)
    events = rows.events
    del rows  # The text of the times is freed before the sort.

    events = _sort_events(events, sheet)
    observation = events.observation
    latest = max(float(events.times.max()), observation.default_end or 0.0)
    if observation.ends is not None:
        latest = max(latest, float(observation.ends.max()))
    span = (min(float(events.times.min()), 0.0), latest)
    events.observation = with_skips(observation, span, sheet, options)

    # Each pass over a file adds the same notes again, so repeats are dropped.
    events.notes = list(dict.fromkeys(sheet.notes))
    events.warnings = list(dict.fromkeys(sheet.warnings))
    events.given_in = _make_time_text_lookup(sheet, time_parts, dropped)
    return events


def _warn_of_other_readings(rows: SheetRows, options: ReaderOptions) -> None:
    """Warns of any sign that the rows, in the file's order, are not the events they are read as."""
    sheet = rows.sheet
    events = rows.events
    first_times = rows.time_cells.head(_FIRST_TIMES_TESTED)
    event_checks.warn_of_unused_times_of_day(sheet, first_times, rows.unused_columns, options)
    if options.record_column is None and options.hours is None:
        event_checks.warn_of_restarts(
            sheet, events.times, rows.unused_columns, rows.dropped, options
        )

    warning = count_signs.warning_of_counts(rows)
    if warning is None:
        warning = count_signs.warning_of_count_name(rows)
    else:
        warnings = (warning, *events.observation.warnings)
        events.observation = replace(events.observation, warnings=warnings)
    if warning is not None and options.is_history:
        cause, _, _ = warning.partition(". ")
        warning = f"{cause}. A past of counts is given as history: {{counts: [...], width: 1}}."
    if warning is not None:
        sheet.warnings.append(warning)


def _sort_events(events: Events, sheet: Sheet) -> Events:
    """Returns the events sorted by time within each record, and notes it if they were not.

    Records come in the order in which the file first names them, and opening hours in the order
    of their names. Ties keep the file's order.
    """
    # Each record is identified by the index of its first event, which sorts it into its place.
    record_keys: Integers = np.zeros(len(events), np.int32)
    if events.record_labels is not None:
        codes = events.record_labels.codes
        record_keys = codes
        if not events.observation.are_opening_hours:
            first_event_of_record = np.zeros(events.record_count, int)
            used_codes, first_events = np.unique(codes, return_index=True)
            first_event_of_record[used_codes] = first_events
            record_keys = first_event_of_record[codes]
        events = events.take(np.argsort(record_keys, kind="stable"))
        record_keys = np.sort(record_keys)

    is_same_record = record_keys[1:] == record_keys[:-1]
    falls = (events.times[1:] < events.times[:-1]) & is_same_record
    if not falls.any():
        return events

    rises = (events.times[1:] > events.times[:-1]) & is_same_record
    if rises.any():
        assert events.rows is not None
        row = events.rows[falls.argmax() + 1]
        sheet.notes.append(f"The rows were out of order, first at row {row}, and were sorted.")
    else:
        sheet.notes.append("The rows were newest first, and were sorted.")
    return events.take(np.lexsort((events.times, record_keys)))


def _make_time_text_lookup(
    sheet: Sheet, time_parts: list[int], dropped: Integers
) -> Callable[[Integers], list[str]]:
    """Returns a function that gives the times of some rows as the file spells them.

    That text takes more memory than the events and is seldom needed, so it is not kept. The
    function reads the file again when it is first called.
    """

    @cache
    def read_times() -> Column:
        part_cells = sheet.read_columns(time_parts)
        if dropped.max(initial=0) >= len(part_cells[0]):
            raise _changed_file_error(sheet)
        return join_time_parts(sheet, time_parts, [cells.without(dropped) for cells in part_cells])

    def look_up(rows: Integers) -> list[str]:
        cells = read_times()
        indices = np.minimum(np.searchsorted(cells.rows, rows), len(cells) - 1)
        if not np.array_equal(cells.rows[indices], rows):
            raise _changed_file_error(sheet)
        if len(indices) == 0:
            return []
        # Only the cells that were asked for are spelled out.
        distinct, places = np.unique(indices, return_inverse=True)
        span = cells.select(slice(distinct[0], distinct[-1] + 1))
        is_wanted = np.zeros(len(span), bool)
        is_wanted[distinct - distinct[0]] = True
        texts = span.select(is_wanted).head(len(distinct))
        return [texts[place] for place in places.tolist()]

    return look_up


def _changed_file_error(sheet: Sheet) -> InputError:
    return InputError(f"{sheet.name} changed while it was in use.\nRun this again.")
