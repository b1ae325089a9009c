"""Turns the rows of a sheet into counts: puts each row in its bin, with zeros in the rest."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.readers.cells import CORRECT_OR_DELETE
from hawkesctl.readers.count_grid import (
    Grid,
    find_grid,
    undo_daylight_saving,
    use_calendar_months,
)
from hawkesctl.readers.counts import (
    LARGEST_COUNT,
    Counts,
    empty_grid,
    places_in_groups,
    running_total_warnings,
)
from hawkesctl.readers.numbers import read_numbers
from hawkesctl.readers.observation import EVERY_RECORD, Observation
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.record_ends import complete_records
from hawkesctl.readers.row_times import clock_of, set_times
from hawkesctl.readers.sheet_rows import SheetRows, read_sheet_rows
from hawkesctl.readers.skips import with_skips
from hawkesctl.readers.times.further_times import read_number_ticks
from hawkesctl.readers.wording import counted

# An end within this share of a bin of the bin's own end includes it.
_END_TOLERANCE = 1e-6


def read_count_sheet(source: object, options: ReaderOptions) -> Counts:
    """Returns the counts of a file or a table, with their notes and warnings."""
    rows = read_sheet_rows(source, options)
    sheet = rows.sheet
    rows.given_width = options.bin_width
    if rows.columns.time_parts:
        set_times(rows, options)
        _start_numbers_at_first_row(rows, options)
        use_calendar_months(rows, options)
        undo_daylight_saving(rows)
        grid = find_grid(rows, options)
    else:
        grid = _number_the_rows(rows, options)
    values, is_unknown = _read_counts(rows, options)
    _refuse_repeated_bins(rows, grid)
    complete_records(rows, options)

    history_bins = max(0, -int(grid.bins.min()))
    lengths = _record_lengths(rows, grid, options)
    is_kept = _leave_out_late_bins(rows, grid, lengths)
    counts = Counts([0], grid.width)
    counts.history_bins = history_bins
    events = rows.events
    if events.type_labels is not None:
        counts.type_names = events.type_labels.names
    if events.record_labels is not None:
        counts.record_names = events.record_labels.names
    type_count = 1 if counts.type_names is None else len(counts.type_names)
    counts.by_record = empty_grid(
        (len(lengths), history_bins + int(lengths.max()), type_count),
        f"Check the first and last times, --origin, and the bins' width of {grid.width:g}.",
    )
    places = (rows.record_codes, grid.bins + history_bins, rows.type_codes)
    counts.by_record[tuple(place[is_kept] for place in places)] = values[is_kept]
    _note_the_grid(rows, grid, counts, lengths, is_kept)

    observation = _observe(rows, grid, lengths, is_unknown & is_kept, options)
    warnings = (*observation.warnings, *running_total_warnings(counts.by_record))
    span = (-history_bins * grid.width, (int(lengths.max()) - _END_TOLERANCE) * grid.width)
    counts.observation = with_skips(replace(observation, warnings=warnings), span, sheet, options)
    counts.notes = list(dict.fromkeys(sheet.notes))
    counts.warnings = list(dict.fromkeys(sheet.warnings))
    return counts


def _start_numbers_at_first_row(rows: SheetRows, options: ReaderOptions) -> None:
    """Moves time 0 up to the first row of plain numbers, such as years, unless it was given."""
    events = rows.events
    scale = events.observation.scale
    first = int(events.times.argmin())
    is_default_origin = options.origin is None and options.hours is None
    if not is_default_origin or scale.has_record_origins or events.times[first] <= 0:
        return
    if scale.kind == "number":
        first_cell = rows.time_cells.select(slice(first, first + 1))
        origin = read_number_ticks(first_cell, rows.sheet.decimal_mark or ".")[0]
    else:
        origin = Decimal(round(events.times[first] / scale.tick_length))
    events.times = events.times - events.times[first]
    events.observation = replace(events.observation, scale=replace(scale, origins=[origin]))
    rows.sheet.notes.append(f"Time 0 is the first row, {rows.time_cells.describe(first)}.")


def _number_the_rows(rows: SheetRows, options: ReaderOptions) -> Grid:
    """Returns consecutive bins for the rows of each record and type, in a sheet without times."""
    for option in ("origin", "input_unit", "hours"):
        if getattr(options, option) is not None:
            raise options.error(
                option,
                f"needs a column of times, and none was found in {rows.sheet.name}.\n"
                "Name it with --column, or leave this out.",
            )
    options.seconds_in("unit")
    width = 1.0 if options.bin_width is None else options.bin_width
    series = rows.record_codes.astype(np.int64) * (rows.type_codes.max() + 1) + rows.type_codes
    bins = places_in_groups(series)
    rows.events.times = bins.astype(float) * width
    rows.sheet.notes.append("There is no column of times, so the rows are consecutive bins.")
    return Grid(width, bins)


def _read_counts(rows: SheetRows, options: ReaderOptions) -> tuple[Integers, Mask]:
    """Returns each row's count, and whether that is unknown. An unknown count is given as 0."""
    cells = rows.count_cells
    assert cells is not None
    is_unknown = cells.is_missing() if options.drop_missing else np.zeros(len(cells), bool)
    if is_unknown.all():
        raise cells.error(0, "is not a count, and no row has one.\nCheck --count-column.")
    known = cells.without(np.flatnonzero(is_unknown))
    numbers = read_numbers(known, _decimal_mark_of_counts(rows)).values
    known.refuse_where(
        numbers < 0,
        "is a negative count.\nIf it corrects earlier rows, take it off those. If it stands for "
        "an unknown count, empty the cell and give --drop-missing.",
    )
    known.refuse_where(
        numbers % 1 != 0,
        "is not a whole number.\nGive counts of events, not rates or means, and without points "
        "between thousands.",
    )
    known.refuse_where(numbers > LARGEST_COUNT, f"is too large a count.\n{CORRECT_OR_DELETE}")
    values = np.zeros(len(cells), np.int64)
    values[~is_unknown] = numbers
    return values, is_unknown


def _decimal_mark_of_counts(rows: SheetRows) -> str | None:
    """Returns the file's decimal mark. Failing that, a count of 1,234 can only be a whole one."""
    assert rows.count_cells is not None
    if rows.sheet.decimal_mark is not None:
        return rows.sheet.decimal_mark
    has_thousands = rows.count_cells.as_text().first_match(r"\d+(,\d{3})*,0*[1-9]\d*") is not None
    return "." if has_thousands and rows.sheet.delimiter == "," else None


def _refuse_repeated_bins(rows: SheetRows, grid: Grid) -> None:
    keys = np.array([grid.bins, rows.type_codes, rows.record_codes])
    order = np.lexsort(keys)
    repeats = np.flatnonzero((np.diff(keys[:, order]) == 0).all(axis=0))
    if len(repeats) == 0:
        return
    first_repeat = repeats[order[repeats + 1].argmin()]
    raise rows.time_cells.error(
        order[first_repeat + 1],
        f"starts the same bin as {rows.time_cells.describe(order[first_repeat])}, so the two "
        "overlap.\nAdd up their counts or delete one. If they are of different types or records, "
        "give --type-column or --record-column.",
    )


def _record_lengths(rows: SheetRows, grid: Grid, options: ReaderOptions) -> Integers:
    """Returns the number of bins from time 0 to each record's end."""
    observation = rows.events.observation
    record_count = rows.events.record_count
    ends: Floats | None = None
    if options.record_end is not None and not options.ends_at_last_row:
        ends = observation.ends
    elif options.record_end is None and observation.are_opening_hours:
        ends = np.full(record_count, observation.default_end, float)

    if ends is None:
        lengths = np.zeros(record_count, np.int64)
        np.maximum.at(lengths, rows.record_codes, grid.bins + 1)
        is_empty = np.bincount(rows.record_codes, minlength=record_count) == 0
        lengths[is_empty] = lengths.max()
    else:
        bin_counts = np.minimum(ends / grid.width + _END_TOLERANCE, LARGEST_COUNT)
        lengths = np.floor(bin_counts).astype(np.int64)
    if lengths.max() <= 0:
        raise options.error(
            "origin" if ends is None else "record_end",
            f"leaves no whole bin of {rows.sheet.name} after time 0.\n"
            "Check it against the file's first and last rows.",
        )
    return lengths


def _leave_out_late_bins(rows: SheetRows, grid: Grid, lengths: Integers) -> Mask:
    """Returns which rows end by the end of their record, and notes any others."""
    is_kept = grid.bins < lengths[rows.record_codes]
    if not is_kept.all():
        rows.sheet.notes.append(
            f"Left out {counted(int((~is_kept).sum()), 'bin')} reaching past the end of the "
            f"record, first at row {rows.time_cells.rows[is_kept.argmin()]}."
        )
    return is_kept


def _note_the_grid(
    rows: SheetRows, grid: Grid, counts: Counts, lengths: Integers, is_kept: Mask
) -> None:
    """Notes what was read, and which bins were made up as zeros or set apart as history."""
    notes = rows.sheet.notes
    title = rows.sheet.title_of(rows.columns.others["count_column"])
    events = counted(int(counts.by_record.sum(dtype=float)), "event")
    notes.insert(0, f"Read {events} from the counts in column {title}, in bins of {grid.width:g}.")

    record_count, _, type_count = counts.by_record.shape
    leading_bins = max(0, int(grid.bins.min()))
    if leading_bins > 0:
        notes.append(
            f"Took the {counted(leading_bins, 'bin')} between time 0 and the first row as zeros."
        )
    bin_count = (
        int(np.maximum(lengths - leading_bins, 0).sum()) + counts.history_bins * record_count
    )
    absent = bin_count * type_count - np.count_nonzero(is_kept)
    if absent > 0:
        notes.append(
            f"Took {counted(absent, 'missing row')} as zeros. If those bins were not watched, "
            "give --skip."
        )
    if counts.history_bins > 0:
        notes.append(f"Took the {counted(counts.history_bins, 'bin')} before time 0 as history.")


def _observe(
    rows: SheetRows, grid: Grid, lengths: Integers, is_unknown: Mask, options: ReaderOptions
) -> Observation:
    """Returns the observation of the bins, in which those with an unknown count are skipped."""
    observation = rows.events.observation
    scale = observation.scale
    end = int(lengths.max()) * grid.width
    if scale.kind == "month" and not scale.has_record_origins:
        observation = replace(observation, forecast_origin=scale.date_at(end))
    observation = replace(
        observation,
        ends=None if lengths.min() == lengths.max() else lengths.astype(float) * grid.width,
        ends_at_last_event=False,
        default_end=end,
        day_length=None,
        clock=clock_of(scale, options),
    )
    if not is_unknown.any():
        return observation

    rows.sheet.notes.append(
        f"Skipped the bins of {counted(int(is_unknown.sum()), 'row')} with no count, "
        f"first at row {rows.time_cells.rows[is_unknown.argmax()]}."
    )
    records, bins = np.unique([rows.record_codes[is_unknown], grid.bins[is_unknown]], axis=1)
    # Consecutive bins of a record make one stretch.
    follows = (np.diff(bins) == 1) & (np.diff(records) == 0)
    is_first = np.append(True, ~follows)
    is_last = np.append(~follows, True)
    owners = records[is_first]
    return replace(
        observation,
        skipped=np.column_stack([bins[is_first], bins[is_last] + 1]) * grid.width,
        skipped_records=owners if len(lengths) > 1 else np.full(len(owners), EVERY_RECORD),
    )
