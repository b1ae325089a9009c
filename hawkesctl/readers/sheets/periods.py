"""Reads pandas' periods as their starts. Parquet and Arrow store them as ordinals."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.readers.cells import TextColumn
from hawkesctl.readers.spellings import MONTH_NUMBERS
from hawkesctl.readers.typed_cells import TypedColumn

# A frequency such as "D", "15min" or "Q-DEC". Ordinals count its unit, whatever the multiple.
_FREQUENCY = re.compile(r"\d*(?P<unit>[A-Za-z]+)(?:-(?P<end>[A-Z]{3}))?")
# NumPy's units, under the names that pandas has for them, and had before its version 2.2.
_NUMPY_UNITS = {
    "D": "D",
    **dict.fromkeys(("h", "H"), "h"),
    **dict.fromkeys(("min", "T"), "m"),
    **dict.fromkeys(("s", "S"), "s"),
    **dict.fromkeys(("ms", "L"), "ms"),
    **dict.fromkeys(("us", "U"), "us"),
    **dict.fromkeys(("ns", "N"), "ns"),
}
_MONTHS_IN_UNIT = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
# Week 0 starts on this day if weeks end on Sundays, and a day later for each later weekday.
_START_OF_WEEK_0 = np.datetime64("1969-12-22")


@dataclass(frozen=True)
class PeriodColumn(TypedColumn):
    """The starts of periods in memory, which keep names such as "2020Q1" as types or records.

    Attributes:
        periods: pandas' array of the periods.
    """

    periods: Any

    def select(self, chosen: slice | NDArray[np.bool_]) -> Self:
        return replace(super().select(chosen), periods=self.periods[chosen])

    def as_text(self) -> TextColumn:
        names = TextColumn.from_strings([str(period) for period in self.periods])
        return TextColumn(self.file_name, self.rows, names.texts)

    def encode(self) -> tuple[Integers, "PeriodColumn"]:
        codes, starts = super().encode()
        return codes, PeriodColumn("", starts.rows, starts.values, self.periods.unique())


def period_starts(ordinals: Integers, frequency: str) -> NDArray[np.datetime64] | None:
    """Returns the start of each period, or None if the frequency is not one of the calendar's."""
    match = _FREQUENCY.fullmatch(frequency)
    if match is None:
        return None
    unit, end = match.group("unit", "end")
    if unit in _NUMPY_UNITS:
        return ordinals.astype(f"datetime64[{_NUMPY_UNITS[unit]}]")
    if unit in _MONTHS_IN_UNIT:
        # Period 0 starts the year that ends in 1970, in the month that the frequency names.
        last_month = MONTH_NUMBERS[end.lower()] if end else 12
        months = ordinals * _MONTHS_IN_UNIT[unit] + last_month - 12
        return months.astype("datetime64[M]").astype("datetime64[D]")
    if unit == "W" and end in _WEEKDAYS:
        days = 7 * ordinals + _WEEKDAYS.index(end)
        return _START_OF_WEEK_0 + days.astype("timedelta64[D]")
    return None
