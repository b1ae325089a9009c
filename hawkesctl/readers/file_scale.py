"""How the model's times correspond to the times that a file writes."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import Literal

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.readers.clock import SECONDS_PER_DAY

# A time as a count of ticks, with every digit that the file gives it.
Ticks = int | Decimal | float
# "Unix time" is a number that the options declare to be a date. "month" is a date among rows that
# are whole calendar months apart, where a tick is a month.
TimeKind = Literal["number", "Unix time", "date", "month", "time of day", "duration"]

START_OF_1970 = datetime(1970, 1, 1)
MONTHS_PER_YEAR = 12
# The digits of a double that survive a change of unit.
_RELIABLE_DIGITS = 15


@dataclass(frozen=True)
class FileScale:
    """The scale of a file's times, on which a model's time is (ticks − origin) × `tick_length`.

    Attributes:
        kind: What the file's times are.
        tick_length: The length of a tick in the model's unit.
        tick_seconds: The length of a tick in seconds, or None if that is unknown or varies.
        origins: The ticks at time 0: one for all records, or one for each.
        has_record_origins: Whether each record has its own origin.
        zone_offset: The seconds east of Greenwich of the file's zone, or None if it has none.
        wall_offsets: If ticks count the time as it is written and not UTC, the offsets of the
            file's zones, with that of the first row first. Otherwise it is empty.
        opening_seconds: With opening hours, the seconds from midnight to the opening.
    """

    kind: TimeKind = "number"
    tick_length: Fraction = Fraction(1)
    tick_seconds: Fraction | None = None
    origins: Sequence[Ticks] = (0,)
    has_record_origins: bool = False
    zone_offset: int | None = None
    wall_offsets: tuple[int, ...] = ()
    opening_seconds: int | None = None

    @property
    def has_dates(self) -> bool:
        """Whether the times have a place in the calendar."""
        return self.kind in ("Unix time", "date", "month")

    def in_model_unit(self, ticks: Floats) -> Floats:
        """Returns lengths of time in the model's unit, rounded just as the events' times are."""
        return ticks * float(self.tick_length.numerator) / float(self.tick_length.denominator)

    def model_times(self, ticks: Sequence[Ticks]) -> Floats:
        """Returns the time since each origin of one count of ticks, or of one count for each."""
        count = max(len(ticks), len(self.origins))
        all_ticks = list(ticks) * (count // len(ticks))
        origins = list(self.origins) * (count // len(self.origins))
        return self.in_model_unit(np.array(list(map(_difference, all_ticks, origins))))

    def date_at(self, time: float, record: int = 0) -> datetime | None:
        """Returns the date of a model's time in the file's zone, or None if it has no date."""
        if not self.has_dates:
            return None
        ticks = self._ticks_at(time, record)
        try:
            if self.tick_seconds is None:
                date = _date_of_month(float(ticks))
            else:
                microseconds = round(ticks * self.tick_seconds * 10**6)
                date = START_OF_1970 + timedelta(microseconds=microseconds)
            if self.zone_offset is None:
                return date
            offset = timedelta(seconds=self.zone_offset)
            if not self.wall_offsets:
                date += offset
            return date.replace(tzinfo=timezone(offset))
        except (OverflowError, ValueError):
            return None

    def spell(self, time: float, record: int | None = None) -> str:
        """Returns a model's time as `--skip` and `--origin` take it. See `Observation.spell`."""
        if math.isinf(time):
            return ""
        is_in_every_record = record is None and self.has_record_origins
        if self.opening_seconds is not None and (is_in_every_record or not self.has_dates):
            seconds = self.opening_seconds + self._seconds_in(Fraction(time) / self.tick_length)
            return _spell_time_of_day(seconds % SECONDS_PER_DAY)
        if is_in_every_record:
            return _spell_number(Decimal(repr(time)))

        date = self.date_at(time, record or 0)
        if date is not None:
            if self.wall_offsets:
                date = date.replace(tzinfo=None)
            return date.isoformat().removesuffix("T00:00:00")
        ticks = self._ticks_at(time, record or 0)
        if self.kind == "time of day":
            return _spell_time_of_day(self._seconds_in(ticks))
        if self.kind == "duration":
            return _spell_number(Decimal(f"{self._seconds_in(ticks):.{_RELIABLE_DIGITS}g}"))
        elapsed = repr(time)
        if self.tick_length != 1:
            elapsed = f"{time / self.tick_length:.{_RELIABLE_DIGITS}g}"
        return _spell_number(Decimal(str(self._origin_of(record or 0))) + Decimal(elapsed))

    def _origin_of(self, record: int) -> Ticks:
        return self.origins[record if self.has_record_origins else 0]

    def _ticks_at(self, time: float, record: int) -> Fraction:
        return Fraction(self._origin_of(record)) + Fraction(time) / self.tick_length

    def _seconds_in(self, ticks: Fraction) -> float:
        assert self.tick_seconds is not None
        return float(ticks * self.tick_seconds)


def months_since_1970(date: datetime) -> float:
    """Returns a date as a count of calendar months, with the share of its own that has passed."""
    elapsed = date - datetime(date.year, date.month, 1)
    _, days = calendar.monthrange(date.year, date.month)
    whole_months = MONTHS_PER_YEAR * (date.year - START_OF_1970.year) + date.month - 1
    return whole_months + elapsed / timedelta(days=days)


def _date_of_month(months: float) -> datetime:
    """Returns the date, to the second, of which `months_since_1970` gives this count."""
    whole_months, share = divmod(round(months, 9), 1)
    years, month = divmod(int(whole_months), MONTHS_PER_YEAR)
    start = datetime(START_OF_1970.year + years, month + 1, 1)
    _, days = calendar.monthrange(start.year, start.month)
    return start + timedelta(seconds=round(share * days * SECONDS_PER_DAY))


def _difference(ticks: Ticks, origin: Ticks) -> float:
    """Returns a difference that is exact before it is rounded, unless either is a double."""
    if isinstance(ticks, float) or isinstance(origin, float):
        return float(ticks) - float(origin)
    return float(ticks - origin)


def _spell_number(number: Decimal) -> str:
    return f"{number.normalize():f}"


def _spell_time_of_day(seconds: float) -> str:
    if seconds >= SECONDS_PER_DAY:
        return "24:00:00"
    return (START_OF_1970 + timedelta(seconds=max(seconds, 0))).time().isoformat()
