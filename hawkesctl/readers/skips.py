"""Reads the stretches that a user says were not watched, as times of the model.

Each side of a stretch is written as `origin` is, on the file's own scale. Where records have their
own origins, a date lies at a different time in each. A side may then also stand for the same time
in all of them: a time of day with opening hours, or a small number for the time since the origin.
"""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, time
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.readers.cell_kinds import is_date, is_duration, is_time_of_day
from hawkesctl.readers.cells import TextColumn
from hawkesctl.readers.clock import SECONDS_PER_DAY
from hawkesctl.readers.file_scale import FileScale
from hawkesctl.readers.observation import EVERY_RECORD, Observation
from hawkesctl.readers.options import ReaderOptions
from hawkesctl.readers.sheets.sheet import Sheet
from hawkesctl.readers.times.dates import read_dates
from hawkesctl.readers.times.further_times import read_date_ticks, read_undated_ticks
from hawkesctl.readers.times.hours import parse_hours, seconds_since_midnight
from hawkesctl.readers.times.ticks import LEAST_UNIX_SECONDS

_EXAMPLES = {
    "number": "12.5..20",
    "time of day": "12:00..13:00",
    "duration": "0..90, in seconds",
}
_DATED_EXAMPLE = "2020-04-03..2020-04-06T14:30"


def with_skips(
    observation: Observation, span: tuple[float, float], sheet: Sheet, options: ReaderOptions
) -> Observation:
    """Returns the observation with the stretches of `options.skip` too.

    `span` is the earliest and the latest time of the data. A stretch outside it is warned of.
    """
    scale = observation.scale
    stretches = [observation.skipped]
    owners = [observation.skipped_records]
    for sides in _split_stretches(options):
        title = "..".join(sides)
        starts = _read_side(sides[0], scale, sheet, options, is_stop=False)
        stops = _read_side(sides[1], scale, sheet, options, is_stop=True)
        starts, stops = np.broadcast_arrays(starts, stops)
        if not (starts < stops).any():
            raise options.error(
                "skip",
                f"{title!r:.80} is empty.\nGive its start first. It includes A and not B, so a "
                "single day is written as 2020-04-03..2020-04-04.",
            )

        ends = span[1] if observation.ends is None or len(starts) == 1 else observation.ends
        matters = (starts < stops) & (stops > span[0])
        meets_data = matters & (starts <= ends)
        if not meets_data.any():
            sheet.warnings.append(
                f"--skip {title} lies wholly outside the data. Check that it is written as the "
                "file writes its times."
            )
        if len(starts) == 1:
            stretches.append(np.column_stack([starts, stops]))
            owners.append(np.array([EVERY_RECORD]))
            continue
        # A record with no end of its own runs to T, which may lie beyond the data.
        has_ends = observation.are_opening_hours or observation.ends is not None
        records = np.flatnonzero(meets_data if has_ends else matters)
        stretches.append(np.column_stack([starts[records], stops[records]]))
        owners.append(records)
    return replace(
        observation, skipped=np.concatenate(stretches), skipped_records=np.concatenate(owners)
    )


def _split_stretches(options: ReaderOptions) -> list[list[str]]:
    """Returns the two sides of each stretch as text, which is empty for an open side."""
    skip: Any = options.skip
    if skip is None:
        return []
    stretches = list(skip) if _is_list(skip) else [skip]
    are_sides = not any(_is_list(entry) or ".." in str(entry) for entry in stretches)
    if len(stretches) == 2 and are_sides:
        stretches = [stretches]

    all_sides = []
    for stretch in stretches:
        sides = list(stretch) if _is_list(stretch) else str(stretch).split("..")
        texts = [_as_text(side) for side in sides]
        # 1...5 could be from 1. to 5, or from 1 to .5.
        if len(texts) != 2 or not any(texts) or "..." in str(stretch):
            raise options.error(
                "skip",
                f"{stretch!r:.80} is not a stretch of time.\n"
                f"Write it as A..B, like {_EXAMPLES['number']} or {_DATED_EXAMPLE}.",
            )
        all_sides.append(texts)
    return all_sides


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _as_text(side: object) -> str:
    if side is None or (isinstance(side, float) and math.isinf(side)):
        return ""
    return side.isoformat() if isinstance(side, date | time) else str(side).strip()


def _read_side(
    text: str, scale: FileScale, sheet: Sheet, options: ReaderOptions, *, is_stop: bool
) -> Floats:
    """Returns one side of a stretch as a model's time: one for all records, or one for each."""
    if not text:
        return np.array([np.inf if is_stop else -np.inf])
    number = _as_number(text)
    is_compact_date = scale.kind in ("date", "month") and is_date(text)
    times = None
    if number is not None and not is_compact_date:
        times = _read_number(number, scale)
    elif is_time_of_day(text) and scale.opening_seconds is not None:
        times = _read_time_in_hours(text, scale, options, is_stop=is_stop)
    else:
        with contextlib.suppress(InputError, UnicodeError):
            times = _read_calendar_time(text, scale, sheet)
    if times is not None:
        return times

    cure = f"Write the stretch like {_EXAMPLES.get(scale.kind, _DATED_EXAMPLE)}."
    if is_time_of_day(text) and scale.has_dates:
        cure += " To skip the same times of every day, give --hours too."
    raise options.error("skip", f"{text!r:.60} is not a time like those of {sheet.name}.\n{cure}")


def _as_number(text: str) -> Decimal | None:
    with contextlib.suppress(InvalidOperation, ValueError):
        number = Decimal(text)
        if math.isfinite(number):
            return number
    return None


def _read_number(number: Decimal, scale: FileScale) -> Floats | None:
    is_number_of_file = scale.kind in ("number", "Unix time")
    if scale.has_dates and scale.has_record_origins:
        is_unix_time = is_number_of_file and number * _tick_seconds(scale) > LEAST_UNIX_SECONDS
        if not is_unix_time:
            return np.array([float(number)])
    if is_number_of_file:
        return scale.model_times([number])
    if scale.kind == "duration":
        return scale.model_times([number / _tick_seconds(scale)])
    return None


def _tick_seconds(scale: FileScale) -> Decimal:
    assert scale.tick_seconds is not None
    return Decimal(scale.tick_seconds.numerator) / scale.tick_seconds.denominator


def _read_time_in_hours(
    text: str, scale: FileScale, options: ReaderOptions, *, is_stop: bool
) -> Floats | None:
    """Returns a time of day as the time since the opening, which is negative just before that."""
    seconds = seconds_since_midnight(text)
    if seconds is None:
        return None
    hours = parse_hours(options)
    since_opening = (seconds - hours.opening) % SECONDS_PER_DAY
    middle_of_night = (hours.length + SECONDS_PER_DAY) / 2
    if since_opening > middle_of_night:
        since_opening -= SECONDS_PER_DAY
    elif is_stop and since_opening == 0 and hours.length == SECONDS_PER_DAY:
        since_opening = SECONDS_PER_DAY
    ticks = Decimal(f"{since_opening:.9f}") / _tick_seconds(scale)
    return scale.in_model_unit(np.array([float(ticks)]))


def _read_calendar_time(text: str, scale: FileScale, sheet: Sheet) -> Floats | None:
    """Reads a date, a time of day or a duration, if that is what the file's times are."""
    cells = TextColumn.from_strings([text])
    if is_time_of_day(text) or is_duration(text):
        if scale.has_dates or scale.tick_seconds is None:
            return None
        return scale.model_times(read_undated_ticks(cells, scale))

    may_be_unix_times = scale.kind == "number" and scale.tick_seconds is not None
    if not (scale.has_dates or may_be_unix_times):
        return None
    times = scale.model_times(read_date_ticks(cells, scale))
    is_file_off_utc = bool(scale.zone_offset) and not scale.wall_offsets
    if is_file_off_utc and not read_dates(cells).has_zone:
        sheet.notes.append("Took --skip, given without a time zone, to be in UTC.")
    return times
