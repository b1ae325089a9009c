"""The dates at which the steps of a grid start, for the column `date` of by-step.csv."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Integers
from hawkesctl.model.model import Model
from hawkesctl.readers.clock import seconds_in

_Precision = Literal["D", "s", "ms", "us"]
# NumPy's names for the precisions of a date, from the coarsest, which is the date alone.
_PRECISIONS: tuple[_Precision, ...] = ("D", "s", "ms", "us")
_MICROSECONDS_PER_SECOND = 10**6


class StepDates(NamedTuple):
    """The date of each step's start. Get them from `step_dates`.

    Attributes:
        starts: The dates, as the origin's own zone reads them.
        precision: The coarsest precision that spells all of them exactly.
        zone: What follows each date, such as "+09:00", or "".
    """

    starts: NDArray[np.datetime64]
    precision: _Precision
    zone: str

    def cells(self, steps: Integers) -> NDArray[Any]:
        """Returns the dates of some steps, counted from 0, as a column of ISO 8601 text."""
        texts = np.datetime_as_string(self.starts[steps], unit=self.precision)
        return texts.astype(object) + self.zone


def step_dates(model: Model, steps: int) -> StepDates | None:
    """Returns the dates of so many equal steps, or None if the model's clock cannot tell them."""
    clock = model.clock
    if clock is None or clock.origin is None or clock.date_at(model.T) is None:
        return None
    step_length = model.T * float(seconds_in(clock.unit) * _MICROSECONDS_PER_SECOND) / steps
    if abs(step_length - round(step_length)) * steps < 1:  # So little is the rounding of T.
        offsets = round(step_length) * np.arange(steps)
    else:
        offsets = np.round(step_length * np.arange(steps)).astype(np.int64)
    local_origin = clock.origin.replace(tzinfo=None)
    starts = np.datetime64(local_origin, "us") + offsets.astype("timedelta64[us]")

    for precision in _PRECISIONS:
        if (starts.astype(f"datetime64[{precision}]") == starts).all():
            break
    zone = clock.origin.isoformat().removeprefix(local_origin.isoformat())
    return StepDates(starts, precision, "" if precision == "D" else zone)
