"""How an event file is to be read, and how to name each option to the one who gave it."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from hawkesctl.errors import InputError

Origin = float | str | date

_SECONDS = {
    "nanosecond": Fraction(1, 10**9),
    "microsecond": Fraction(1, 10**6),
    "millisecond": Fraction(1, 10**3),
    "second": Fraction(1),
    "minute": Fraction(60),
    "hour": Fraction(3600),
    "day": Fraction(86_400),
    "week": Fraction(604_800),
    "year": Fraction(31_557_600),  # 365.25 days
}
_SHORT_NAMES = {
    "ns": "nanosecond",
    "us": "microsecond",
    "µs": "microsecond",
    "μs": "microsecond",
    "ms": "millisecond",
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "hr": "hour",
    "d": "day",
    "w": "week",
    "y": "year",
    "yr": "year",
}


@dataclass(frozen=True)
class Options:
    column: str | int | None = None
    unit: str | None = None
    input_unit: str | None = None
    origin: Origin | None = None
    for_history: bool = False  # then the origin is called until, and defaults to the last event

    def spell(self, option: str) -> str:
        if self.for_history:
            return "history." + option.replace("origin", "until")
        return "--" + option.replace("_", "-")

    def error(self, option: str, message: str) -> InputError:
        name = self.spell(option)
        return InputError(f"{name}: {message}", name if self.for_history else None)

    def seconds_in(self, option: str) -> Fraction | None:
        """The length of `unit` or of `input_unit`, if it was given."""
        given = getattr(self, option)
        if given is None:
            return None
        spelled = str(given).strip().lower()
        for name in (spelled, spelled.removesuffix("s")):
            if seconds := _SECONDS.get(_SHORT_NAMES.get(name, name)):
                return seconds
        cause = "has no fixed length" if spelled.startswith("month") else "is not a unit of time"
        raise self.error(option, f"{given!r:.60} {cause}.\nUse one of {', '.join(_SECONDS)}.")
