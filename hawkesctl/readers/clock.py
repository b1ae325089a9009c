"""The clock of a model or a record: its unit of time, and the date of its time 0."""

from datetime import date, datetime, timedelta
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
    if origin is None or isinstance(origin, datetime):
        return origin
    if isinstance(origin, date):
        return datetime(origin.year, origin.month, origin.day)
    try:
        return datetime.fromisoformat(str(origin).strip())
    except ValueError:
        raise ValueError(
            f"{origin!r:.60} is not a date.\nWrite it like 2024-01-05 or 2024-01-05T14:30:00+09:00."
        ) from None


class Clock(Frozen):
    """What a model's times mean on the calendar. It changes no law.

    Attributes:
        unit: The unit of time, such as "day", or None if that is not known.
        origin: The date of time 0, to the microsecond, or None if that is not known. It is in the
            time zone in which the file wrote its times, and has no zone if they had none.
    """

    unit: Annotated[str | None, PlainValidator(_as_unit)] = None
    origin: Annotated[datetime | None, PlainValidator(_as_origin)] = None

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
