"""The clock of a model or a record: its unit of time, and the date of its time 0."""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from typing import Annotated, Any

from pydantic import PlainValidator

from hawkesctl.fields import Frozen

SECONDS_PER_DAY = 86_400

# The seconds in each unit, under its name and its short names. A year has 365.25 days.
_UNIT_SECONDS: dict[tuple[str, ...], Fraction] = {
    ("nanosecond", "ns"): Fraction(1, 10**9),
    ("microsecond", "us", "µs", "μs"): Fraction(1, 10**6),  # the micro sign, and the Greek mu
    ("millisecond", "ms"): Fraction(1, 10**3),
    ("second", "s", "sec"): Fraction(1),
    ("minute", "min"): Fraction(60),
    ("hour", "h", "hr"): Fraction(3600),
    ("day", "d"): Fraction(SECONDS_PER_DAY),
    ("week", "w"): Fraction(7 * SECONDS_PER_DAY),
    ("year", "y", "yr"): Fraction(31_557_600),
}
_SECONDS_BY_NAME = {names[0]: seconds for names, seconds in _UNIT_SECONDS.items()}


def unit_name(unit: object) -> str:
    """Returns the standard name of a unit of time, or raises a ValueError that lists the units."""
    spelling = str(unit).strip().lower()
    for names in _UNIT_SECONDS:
        if spelling in names or spelling.removesuffix("s") in names:
            return names[0]
    cause = "has no fixed length" if spelling.startswith("month") else "is not a unit of time"
    raise ValueError(f"{unit!r:.60} {cause}.\nUse one of {', '.join(_SECONDS_BY_NAME)}.")


def seconds_in(unit: object) -> Fraction:
    """Returns the length of a unit of time in seconds."""
    return _SECONDS_BY_NAME[unit_name(unit)]


def _as_unit(unit: Any) -> str | None:
    return None if unit is None else unit_name(unit)


def _as_origin(origin: Any) -> datetime | None:
    if origin is None:
        return None
    # A data frame's missing date is a datetime too, but is not equal to itself.
    if isinstance(origin, datetime) and origin == origin:
        # A named zone becomes its offset, in which adding a duration is right across summer time.
        offset = origin.utcoffset()
        zone = None if offset is None else timezone(offset)
        return datetime.combine(origin.date(), origin.time(), zone)
    if type(origin) is date:
        return datetime(origin.year, origin.month, origin.day)
    if not isinstance(origin, numbers.Number):  # whose digits might happen to spell a date
        with suppress(ValueError):
            return datetime.fromisoformat(str(origin).strip())
    raise ValueError(
        f"{origin!r:.60} is not a date.\nWrite it like 2024-01-05 or 2024-01-05T14:30:00+09:00."
    )


def date_text(moment: datetime) -> str:
    """Returns a date for a reader, with no more of its time of day than is needed."""
    if moment.second != 0 or moment.microsecond != 0:
        return moment.isoformat(" ")
    if moment.hour != 0 or moment.minute != 0 or moment.tzinfo is not None:
        return moment.isoformat(" ", "minutes")
    return moment.date().isoformat()


class Clock(Frozen):
    """What a model's times mean on the calendar. It changes no law.

    Attributes:
        unit: The unit of time, such as "day", or None if that is not known.
        origin: The date of time 0, to the microsecond, or None if that is not known. It is in the
            time zone in which the file wrote its times, and has no zone if they had none.
    """

    unit: Annotated[str | None, PlainValidator(_as_unit)] = None
    origin: Annotated[datetime | None, PlainValidator(_as_origin)] = None

    def _field_values(self) -> tuple[Any, ...]:
        """Tells one moment in two zones apart, since their dates are written differently."""
        return tuple(self.as_config().items())

    @property
    def day_length(self) -> float | None:
        """The length of a day in the unit, or None if the unit is not known."""
        return None if self.unit is None else float(SECONDS_PER_DAY / seconds_in(self.unit))

    def date_at(self, time: float) -> datetime | None:
        """Returns the date of a time, or None if the clock cannot tell or no date is that far."""
        if self.unit is None or self.origin is None:
            return None
        try:
            return self.origin + timedelta(seconds=float(Fraction(time) * seconds_in(self.unit)))
        except OverflowError:
            return None

    def moved_to(self, time: float) -> "Clock":
        """Returns the same clock with its time 0 at `time`."""
        return Clock(unit=self.unit, origin=self.date_at(time))

    def as_config(self) -> dict[str, str]:
        """Returns the clock as a config spells it."""
        config = {}
        if self.unit is not None:
            config["unit"] = self.unit
        if self.origin is not None:
            config["origin"] = self.origin.isoformat()
        return config


def as_clock(spelling: Any) -> Clock | None:
    """Returns the clock that a user gave, or None if it has neither a unit nor an origin."""
    if spelling is None:
        return None
    if not isinstance(spelling, Clock | Mapping):
        raise ValueError(
            f"must be a mapping, not {spelling!r:.60}.\n"
            "Write it like clock: {unit: day, origin: 2024-01-05}."
        )
    clock = spelling if isinstance(spelling, Clock) else Clock.model_validate(dict(spelling))
    return clock if clock.as_config() else None
