"""Makes a record of each day's opening hours, and leaves out the rows that lie outside them."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.readers.clock import SECONDS_PER_DAY
from hawkesctl.readers.events import Labels
from hawkesctl.readers.file_scale import FileScale
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheet_rows import SheetRows
from hawkesctl.readers.times.further_times import as_ticks
from hawkesctl.readers.times.hours import parse_hours
from hawkesctl.readers.times.scale import subtract_origins
from hawkesctl.readers.times.ticks import LEAST_UNIX_SECONDS, TickCounts
from hawkesctl.readers.times.zones import zone_offset_at
from hawkesctl.readers.wording import counted

_DAYS_PER_WEEK = 7
_WEEKDAY_OF_1970 = 3  # Its first day was a Thursday, and Monday is 0.
# An open day may well have had no events if this share of the others had only a few.
_FEW_EVENTS = 3
_SPARSE_SHARE = 0.05


def split_into_days(rows: SheetRows, counts: TickCounts, options: ReaderOptions) -> None:
    """Gives the rows their times since the opening, and a record for each date.

    Args:
        rows: The rows, whose times are not yet set.
        counts: Their times as the file writes them.
        options: The hours.
    """
    hours = parse_hours(options)
    _refuse_unsuitable_times(rows, counts, options)
    tick_seconds = counts.tick_seconds
    assert tick_seconds is not None

    # A row belongs to the day of the last opening before it.
    seconds = counts.approximate * tick_seconds.numerator // tick_seconds.denominator
    days = ((seconds - hours.opening) // SECONDS_PER_DAY).astype(np.int64)
    distinct_days, day_codes = np.unique(days, return_inverse=True)
    opening_seconds = (distinct_days * SECONDS_PER_DAY + hours.opening).tolist()
    openings = pa.array([f"{_ticks_in(count, tick_seconds):f}" for count in opening_seconds])
    # A time that rounding puts at the opening may be a trifle before it.
    ticks = np.maximum(subtract_origins(counts.exact, openings, day_codes), 0.0)
    zone_offset = None
    if counts.wall_offsets:
        zone_offset = zone_offset_at(rows.time_cells, int(seconds.argmax()))

    are_unix_times = counts.kind == "number" and seconds.min() > LEAST_UNIX_SECONDS
    scale = FileScale(
        kind="Unix time" if are_unix_times else counts.kind,
        tick_length=counts.tick_length,
        tick_seconds=counts.tick_seconds,
        zone_offset=zone_offset,
        wall_offsets=counts.wall_offsets,
        opening_seconds=hours.opening,
    )
    if are_unix_times:
        rows.sheet.notes.append("Unix times are in UTC, so the hours were taken to be in UTC too.")
    length = np.array([float(_ticks_in(hours.length, tick_seconds))])
    rows.events.times = scale.in_model_unit(ticks)
    # An event at the close is inside, but a bin that starts there is not.
    is_inside = ticks <= length if options.count_column is None else ticks < length
    _leave_out_rows_outside(rows, is_inside, options)
    day_codes = day_codes[is_inside]

    observation = replace(
        rows.events.observation,
        default_end=float(scale.in_model_unit(length)[0]),
        are_opening_hours=True,
    )
    is_one_day = counts.kind == "time of day" or day_codes.min() == day_codes.max()
    if is_one_day and not scale.has_dates:
        scale = replace(scale, origins=as_ticks(openings.take(day_codes[-1:])))
        rows.events.observation = replace(observation, scale=scale)
        return

    names = rows.events.record_labels
    records, first_rows = _name_records(names, distinct_days, day_codes, scale)
    origins = as_ticks(openings.take(day_codes[first_rows]))
    scale = replace(scale, origins=origins, has_record_origins=True)
    rows.events.record_labels = records
    rows.sheet.notes.append(
        f"The hours {options.hours} of each date with events are a record, with time 0 at the "
        f"opening: {counted(len(records.names), 'record')}."
    )
    observation = replace(observation, scale=scale)
    if scale.has_dates:
        record_days = distinct_days[day_codes[first_rows]]
        owners = np.zeros(len(first_rows), int) if names is None else names.codes[first_rows]
        warnings = []
        if options.count_column is None:
            warnings = _sparse_day_warnings(record_days, owners, np.bincount(records.codes))
        observation = replace(
            observation,
            forecast_origin=_next_opening(record_days, scale),
            warnings=(*observation.warnings, *warnings),
        )
    rows.events.observation = observation


def _ticks_in(seconds: int, tick_seconds: Fraction) -> Decimal:
    return Decimal(seconds * tick_seconds.denominator) / tick_seconds.numerator


def _refuse_unsuitable_times(rows: SheetRows, counts: TickCounts, options: ReaderOptions) -> None:
    name = rows.sheet.name
    if counts.are_dates_alone:
        raise options.error(
            "hours",
            f"needs times of day, but {name} holds dates alone.\n"
            "Leave it out, or list the column of the times of day last in --column.",
        )
    if counts.tick_seconds is None:
        raise options.error(
            "hours",
            f"needs the unit of the plain numbers in {name}.\nFor Unix seconds, or seconds since "
            "midnight, give --input-unit second, and the model's unit as --unit. Save a "
            "spreadsheet's numbers of days as dates.",
        )


def _leave_out_rows_outside(
    rows: SheetRows, is_inside: NDArray[np.bool_], options: ReaderOptions
) -> None:
    if is_inside.all():
        return
    first_outside = rows.time_cells.describe(int(is_inside.argmin()))
    if not is_inside.any():
        raise options.error(
            "hours",
            f"no row of {rows.sheet.name} is within {options.hours}. The first is "
            f"{first_outside}.\nGive the hours as the file writes its times, the opening first.",
        )
    left_out = counted(int((~is_inside).sum()), options.row_noun)
    rows.sheet.notes.append(
        f"Left out {left_out} outside the hours {options.hours}, first {first_outside}."
    )
    rows.keep(is_inside)


def _name_records(
    names: Labels | None, distinct_days: Integers, day_codes: Integers, scale: FileScale
) -> tuple[Labels, Integers]:
    """Returns a record for each pair of a name and a day, and the index of a row of each."""
    keys = day_codes
    if names is not None:
        keys = names.codes.astype(np.int64) * len(distinct_days) + day_codes
    _, first_rows, codes = np.unique(keys, return_index=True, return_inverse=True)
    titles = distinct_days[day_codes[first_rows]]
    if scale.has_dates:
        titles = np.array(np.datetime_as_string(titles.astype("datetime64[D]")).tolist())
    if names is not None:
        owners = names.names[names.codes[first_rows]]
        titles = np.array([f"{owner} {day}" for owner, day in zip(owners, titles, strict=True)])
    order = np.argsort(titles, kind="stable")
    return Labels(np.argsort(order).astype(np.int32)[codes], titles[order]), first_rows[order]


def _open_weekdays(days: Integers) -> NDArray[np.bool_]:
    """Returns whether each weekday from Monday may be open. Less than a week rules none out."""
    if np.ptp(days) + 1 < _DAYS_PER_WEEK:
        return np.ones(_DAYS_PER_WEEK, bool)
    return np.bincount((days + _WEEKDAY_OF_1970) % _DAYS_PER_WEEK, minlength=_DAYS_PER_WEEK) > 0


def _next_opening(record_days: Integers, scale: FileScale) -> datetime | None:
    last_record = int(record_days.argmax())
    last_day = record_days.astype("datetime64[D]")[last_record]
    next_day = np.busday_offset(last_day, 1, weekmask=_open_weekdays(record_days))
    assert scale.tick_seconds is not None
    day_length = SECONDS_PER_DAY * scale.tick_length / scale.tick_seconds
    return scale.date_at(float(int((next_day - last_day).astype(int)) * day_length), last_record)


def _sparse_day_warnings(
    record_days: Integers, owners: Integers, event_counts: Integers
) -> list[str]:
    """Returns a warning if some dates that were taken as closed may only have had no events.

    Each argument has an entry for each record. `owners` are the codes of the user's own names.
    """
    if np.mean(event_counts <= _FEW_EVENTS) < _SPARSE_SHARE:
        return []
    _, owners = np.unique(owners, return_inverse=True)
    first_days = np.full(owners.max() + 1, record_days.max())
    last_days = np.full(owners.max() + 1, record_days.min())
    np.minimum.at(first_days, owners, record_days)
    np.maximum.at(last_days, owners, record_days)
    possible_days = np.busday_count(
        first_days.astype("datetime64[D]"),
        (last_days + 1).astype("datetime64[D]"),
        weekmask=_open_weekdays(record_days),
    )
    empty_count = int(possible_days.sum()) - len(record_days)
    if empty_count == 0:
        return []
    return [
        f"--hours takes a date with no events as closed, and there are {empty_count:,} such dates "
        f"beside {len(record_days):,} with events. Events are so sparse that some may have been "
        "open, which makes the baseline too high. If so, give the times of day alone with their "
        "dates as --record-column, and add a row with only its date for each such day."
    ]
