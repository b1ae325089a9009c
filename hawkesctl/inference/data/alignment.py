"""Puts data that were read from dates on a model's clock.

Without an origin, the reader makes the first date time 0. A model that has a clock knows better, so
such data are moved to where they would be had its origin been given.
"""

import copy
import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import InputError
from hawkesctl.readers.clock import Clock, date_text, seconds_in
from hawkesctl.readers.counts import Counts, empty_grid
from hawkesctl.readers.events import Events
from hawkesctl.readers.file_scale import FileScale, months_since_1970
from hawkesctl.readers.observation import EVERY_RECORD, Observation
from hawkesctl.readers.wording import counted

Data = TypeVar("Data", bound=Events | Counts)

_MICROSECOND = Fraction(1, 10**6)
# The error that a few operations leave in a time, relative to the largest time among them.
_ROUNDING = 4 * math.ulp(1.0)
# The reader tells of the origin that it chose in a note's last sentence, which starts like this.
_SENTENCE_ON_DEFAULT_ORIGIN = "Time 0 is "


def on_clock(data: Data, clock: Clock | None, end: float | None) -> Data:
    """Returns the data with the model's time 0, or the same object if there is nothing to do.

    Data that have nothing in the model's window keep their own time 0, and get a note. The user's
    object is never changed.

    Args:
        data: The user's events or counts.
        clock: The model's clock.
        end: The model's T, or None if that is to come from the data.

    Raises:
        InputError: If the data are in another unit, or time 0 would fall inside a bin.
    """
    observation = data.observation
    own_clock = observation.clock
    if clock is None or own_clock is None or own_clock.unit is None:
        return data
    if own_clock.origin is None and observation.scale.kind == "number":
        return data
    _require_same_unit(own_clock.unit, clock)
    has_one_origin = not (observation.are_opening_hours or observation.scale.has_record_origins)
    can_move = observation.has_default_origin and has_one_origin
    if not can_move or clock.origin is None or own_clock.origin is None:
        return data

    notes: list[str] = []
    origin = _in_zone_of(own_clock.origin, clock.origin, observation.scale, notes)
    if origin == own_clock.origin:
        return data
    shift = _time_between(own_clock.origin, origin, own_clock.unit, observation.scale)
    new_clock = Clock(unit=own_clock.unit, origin=origin)
    window_end = math.inf if end is None else end

    aligned = _copy_of(data)
    if not _reaches_window(data, float(shift), window_end, origin_precision(new_clock)):
        note = (
            f"Nothing in the data lies in the model's window, which starts at {date_text(origin)}. "
            f"So time 0 is the data's own start, {date_text(own_clock.origin)}."
        )
        if note not in aligned.notes:
            aligned.notes.append(note)
        return aligned

    aligned.observation = _moved_observation(observation, shift, new_clock)
    shortened_notes = (note.partition(_SENTENCE_ON_DEFAULT_ORIGIN)[0] for note in data.notes)
    aligned.notes = [note.rstrip() for note in shortened_notes if note]
    aligned.notes += [f"Time 0 is that of the model's clock, {date_text(origin)}.", *notes]
    if isinstance(aligned, Counts):
        _move_bins(aligned, _bins_in(float(shift), aligned.width, new_clock))
    elif isinstance(aligned, Events):
        aligned.times = _moved_times(aligned.times, float(shift), window_end)
    return aligned


def origin_precision(clock: Clock | None) -> float:
    """Returns how far the clock's origin may be from the true time 0, in the clock's unit."""
    if clock is None or clock.unit is None or clock.origin is None:
        return 0.0
    return float(_MICROSECOND / seconds_in(clock.unit))


def _require_same_unit(unit: str, clock: Clock) -> None:
    if clock.unit not in (None, unit):
        raise InputError(
            f"unit: the data were read in {unit}s, but the model's clock is in {clock.unit}s.\n"
            f'Read them with --unit {clock.unit}, or unit="{clock.unit}" in Python.'
        )


def _in_zone_of(own: datetime, origin: datetime, scale: FileScale, notes: list[str]) -> datetime:
    """Returns the model's origin as the data would write it, whose own origin is `own`."""
    offset = origin.utcoffset()
    if scale.wall_offsets and (offset is None or offset.total_seconds() in scale.wall_offsets):
        return origin.replace(tzinfo=own.tzinfo)  # The file's times count as they are written.
    if (origin.tzinfo is None) != (own.tzinfo is None):
        zoneless = "the model's origin" if origin.tzinfo is None else "the file's times"
        notes.append(f"Took {zoneless}, given without a time zone, to be in UTC.")
    if origin.tzinfo is None:
        origin = origin.replace(tzinfo=UTC)
    return origin.astimezone(own.tzinfo or UTC).replace(tzinfo=own.tzinfo)


def _time_between(first: datetime, second: datetime, unit: str, scale: FileScale) -> Fraction:
    """Returns the model's time from one date to another, both in the file's zone."""
    if scale.kind == "month":
        start, stop = (months_since_1970(date.replace(tzinfo=None)) for date in (first, second))
        return Fraction(stop - start) * scale.tick_length
    return (second - first) // timedelta(microseconds=1) * _MICROSECOND / seconds_in(unit)


def _copy_of(data: Data) -> Data:
    """Returns a copy that shares the arrays, and has its own list of notes."""
    duplicate = copy.copy(data)
    vars(duplicate).update(vars(data))  # Copying drops the events' link to their file.
    duplicate.notes = list(data.notes)
    return duplicate


def _reaches_window(data: Events | Counts, shift: float, end: float, precision: float) -> bool:
    """Returns whether a bin or an event would lie between time 0 and `end` after the move."""
    if isinstance(data, Counts):
        first_edge = -data.history_bins * data.width - shift
        last_edge = first_edge + data.by_record.shape[1] * data.width
        margin = precision + _ROUNDING * abs(shift)
        return last_edge > margin and first_edge < end - margin
    times = _moved_times(data.times, shift, end)
    if data.observation.day_length is not None:  # Each time stands for the day that follows it.
        return bool(((times >= 0) & (times < end)).any())
    # An event at time 0 itself is the last of those that a forecast carries on from.
    return bool(((times > precision + _ROUNDING * abs(shift)) & (times <= end)).any())


def _moved_times(times: Floats, shift: float, end: float) -> Floats:
    """Returns the times less `shift`. Rounding moves none of them out of [0, end]."""
    moved = times - shift
    moved[np.abs(moved) <= _ROUNDING * abs(shift)] = 0.0
    if math.isfinite(end):
        moved[np.abs(moved - end) <= _ROUNDING * (abs(shift) + end)] = end
    return moved


def _moved_observation(observation: Observation, shift: Fraction, clock: Clock) -> Observation:
    by = float(shift)
    ends = observation.ends
    default_end = observation.default_end
    return replace(
        observation,
        ends=None if ends is None else np.maximum(ends - by, 0.0),
        skipped=observation.skipped - by,
        default_end=None if default_end is None else default_end - by,
        clock=clock,
        has_default_origin=False,
        scale=_moved_scale(observation.scale, shift),
    )


def _moved_scale(scale: FileScale, shift: Fraction) -> FileScale:
    ticks = Fraction(scale.origins[0]) + shift / scale.tick_length
    if ticks.denominator == 1:
        return replace(scale, origins=(ticks.numerator,))
    return replace(scale, origins=(Decimal(ticks.numerator) / ticks.denominator,))


def _bins_in(shift: float, width: float, clock: Clock) -> int:
    """Returns the number of bins from the data's time 0 to the model's, which must be whole."""
    bins = round(shift / width)
    if abs(shift - bins * width) > origin_precision(clock) + _ROUNDING * abs(shift):
        assert clock.origin is not None
        raise InputError(
            f"the model's time 0, {date_text(clock.origin)}, is not at the edge of a bin of the "
            "counts.\nSet clock.origin to the start of a bin, or give that date as --origin."
        )
    return bins


def _move_bins(counts: Counts, bins: int) -> None:
    """Puts time 0 so many bins later. Any bins from there to the first one are not watched."""
    counts.history_bins += bins
    if counts.history_bins >= 0:
        return
    missing = -counts.history_bins
    records, known, types = counts.by_record.shape
    grid = empty_grid((records, missing + known, types), "Give a later --origin.")
    grid[:, missing:] = counts.by_record
    counts.by_record = grid
    counts.history_bins = 0
    observation = counts.observation
    counts.observation = replace(
        observation,
        skipped=np.vstack([observation.skipped, [0.0, missing * counts.width]]),
        skipped_records=np.append(observation.skipped_records, EVERY_RECORD),
    )
    counts.notes.append(
        f"Skipped {counted(missing, 'bin')} from time 0 to the first of the counts."
    )
