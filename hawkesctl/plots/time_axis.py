"""Labels an axis of model time with the clock's unit, and with dates where it has an origin.

The data and the limits of the axis stay in model time. Only its ticks and its label change.
"""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator
from numpy.typing import ArrayLike

from hawkesctl.arrays import Floats
from hawkesctl.readers.clock import SECONDS_PER_DAY, Clock, date_text

# Matplotlib holds a date as a double, which is too coarse for the ticks of a shorter axis.
_FEWEST_SECONDS = 3.0
# Ticks may lie past the ends of an axis, and must be dates too. So these stop short of 1 and 9999.
_EARLIEST_DAY = float(dates.date2num(datetime(1000, 1, 1)))
_LATEST_DAY = float(dates.date2num(datetime(8000, 1, 1)))
# Matplotlib has no spacing for some spans if these are any closer.
_FEWEST_TICKS = 3
_MOST_TICKS = 8
# A tick on the 29th or the 31st is dropped if the 1st follows within this share of the usual gap.
_SMALLEST_GAP = 0.8


def label_time_axis(axes: Axes, clock: Clock | None) -> None:
    """Labels the horizontal axis, whose data are in model time. Call it once they are drawn."""
    if clock is None:
        axes.set_xlabel("$t$")
        return
    label = "$t$"
    if clock.unit is not None:
        label += f" in {clock.unit}s"
    if clock.origin is not None:
        label += f" from {date_text(clock.origin)}"
    if clock.origin is not None and clock.day_length is not None:
        calendar = _Calendar(clock.origin, clock.day_length)
        if calendar.can_show(axes.get_xlim()):
            axes.xaxis.set_major_locator(_DateLocator(calendar))
            axes.xaxis.set_major_formatter(_DateFormatter(calendar))
            label = f"date ({label})"
    axes.set_xlabel(label)


class _Calendar:
    """Converts between model time and Matplotlib's days, as the origin's own zone reads them."""

    def __init__(self, origin: datetime, day_length: float) -> None:
        self._origin_day = float(dates.date2num(origin.replace(tzinfo=UTC)))
        self._day_length = day_length

    def days(self, times: ArrayLike) -> Floats:
        return self._origin_day + np.asarray(times, dtype=float) / self._day_length

    def times(self, days: Floats) -> Floats:
        return (days - self._origin_day) * self._day_length

    def can_show(self, limits: ArrayLike) -> bool:
        """Returns whether an axis with these limits can have dates as its ticks."""
        first, last = self.days(limits)
        is_long_enough = (last - first) * SECONDS_PER_DAY >= _FEWEST_SECONDS
        return bool(is_long_enough and first >= _EARLIEST_DAY and last <= _LATEST_DAY)


class _DateLocator(Locator):
    """Puts ticks at round dates, far enough apart for their labels."""

    def __init__(self, calendar: _Calendar) -> None:
        self._calendar = calendar

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        if not self._calendar.can_show((vmin, vmax)):
            return []
        first, last = self._calendar.days((vmin, vmax))
        locator = dates.AutoDateLocator(UTC, minticks=_FEWEST_TICKS, maxticks=_MOST_TICKS)
        days = np.asarray(locator.tick_values(*dates.num2date([first, last], UTC)))
        if len(days) > 1:
            gaps = np.diff(days)
            days = days[np.append(gaps >= _SMALLEST_GAP * np.median(gaps), True)]
        return self._calendar.times(days[(days >= first) & (days <= last)]).tolist()


class _DateFormatter(Formatter):
    """Labels each tick with the part of its date that changes. The axis's label has the rest."""

    def __init__(self, calendar: _Calendar) -> None:
        self._calendar = calendar

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(self._calendar.days(x), UTC):%Y-%m-%d %H:%M:%S}"

    def format_ticks(self, values: list[float]) -> list[str]:
        if len(values) == 0:
            return []
        # Ticks are at whole seconds, from which the conversions may have moved them slightly.
        seconds = np.round(self._calendar.days(values) * SECONDS_PER_DAY)
        formatter = dates.ConciseDateFormatter(dates.AutoDateLocator(UTC), UTC)
        return formatter.format_ticks((seconds / SECONDS_PER_DAY).tolist())
