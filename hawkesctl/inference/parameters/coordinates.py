"""The coordinates of the parameters that a curve is not linear in, such as a decay rate.

The optimiser moves a *coordinate* in place of each such *shape parameter*. A coordinate has no
unit, and a change of about 1 in it changes the curve noticeably: for a rate b it is log(b T). So a
fit does not depend on the unit of time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hawkesctl.curves.free_parameters import FreeParameter, SearchAxis
from hawkesctl.inference.differences import STEP

# However sparse the events are, the search covers time scales over at least this ratio.
LEAST_RANGE_OF_TIME_SCALES = 100

# A time or a rate is searched this far below and above those that the data can resolve. The
# likelihood is flat long before that, so a parameter that gets there has run off.
_FACTOR_BELOW_RESOLVED = 1e-4
_FACTOR_ABOVE_RESOLVED = 1e3
_RANGE_WITH_UNKNOWN_UNIT = (1e-18, 1e18)

# The most that a curve may grow over the record, in powers of e. For a kernel, that is as much as
# the sums over events follow accurately.
_FASTEST_KERNEL_GROWTH = 6.0
_FASTEST_BASELINE_GROWTH = 50.0
# A baseline that may grow is started with each of these growths.
_GROWTH_STARTS = (1.0, 4.0, 12.0, 36.0)

_FEWEST_CYCLES = 0.05  # in the record; with fewer, a wave is no different from a straight line

# The bounds lie this far inside a parameter's range, so that central differences stay within it.
_BOUND_MARGIN = 1.01 * STEP

# A coordinate whose standard error is larger than this is not identified by the data: a phase is
# then anywhere on the circle, a period is out by a cycle, and a rate by a factor of 50 either way.
_LARGEST_ERROR_BY_SCALE = {"angle": 1.5, "cycles": 1.0}
_LARGEST_ERROR = 2.0


class TimeScales(NamedTuple):
    """The times that the data can resolve, which are all that the parameters know of the data.

    Attributes:
        shortest: The shortest time that the data resolve, such as the least gap between events.
        span: The length of a record.
    """

    shortest: float
    span: float


@dataclass(frozen=True, eq=False)
class ShapeParameter:
    """A free parameter that the intensity is not linear in, with the map from its coordinate.

    Attributes:
        unknown: Where the config has it.
        axis: The scale on which it is searched, and its range.
        time_scales: Sets the coordinate's unit and bounds.
        in_kernel: Whether it belongs to a kernel or an impact, and not to a baseline.
    """

    unknown: FreeParameter
    axis: SearchAxis
    time_scales: TimeScales
    in_kernel: bool

    @property
    def is_period(self) -> bool:
        """Whether it is a period. Its coordinate is then the number of cycles in a record."""
        return self.axis.scale == "cycles"

    @property
    def is_angle(self) -> bool:
        return self.axis.scale == "angle"

    @property
    def depends_on_time_scale(self) -> bool:
        """Whether it has, or may have, a unit of time."""
        return self.axis.time_dimension != 0

    @property
    def unit_depends_on_other_keys(self) -> bool:
        return callable(self.axis.time_dimension)

    @property
    def largest_useful_error(self) -> float:
        """The standard error of the coordinate beyond which the data hardly constrain it."""
        return _LARGEST_ERROR_BY_SCALE.get(self.axis.scale, _LARGEST_ERROR)

    def value(self, coordinate: float, curve_keys: Mapping[str, Any] | None = None) -> float:
        """Returns the parameter's value at a coordinate, given the other keys of its curve."""
        if self.is_period:
            return self.time_scales.span / coordinate
        if self.axis.scale == "log":
            in_units = math.exp(coordinate)
        elif self.axis.scale == "asinh":
            in_units = math.sinh(coordinate)
        else:
            in_units = float(coordinate)
        return self.axis.origin + self._unit(self._time_power(curve_keys)) * in_units

    def coordinate_of(self, value: float) -> float:
        """Returns the coordinate within the bounds that comes nearest to giving a value."""
        low, high = self.bounds
        coordinate = self._coordinate(value - self.axis.origin, self._time_power(None))
        return min(max(coordinate, low), high)

    def starts(self, time_scale: float, curve_keys: Mapping[str, Any] | None = None) -> list[float]:
        """Returns starting coordinates for a curve that acts over about `time_scale`."""
        if self.is_period:
            return [self.time_scales.span / time_scale]
        power = self._time_power(curve_keys)
        offsets = [start * time_scale**power for start in self.axis.starts]
        if self.axis.time_dimension is None:
            # The unit is not known, so it may be a time, a rate, or the logarithm of one.
            if self.axis.scale == "log":
                offsets += [time_scale, 1 / time_scale]
            else:
                offsets += [math.log(time_scale), -math.log(time_scale)]
        low, high = self.bounds
        return [min(max(self._coordinate(offset, power), low), high) for offset in offsets]

    def growing_starts(self) -> list[float]:
        """Returns starting coordinates at which the curve grows, if this is its rate of decay."""
        if not self._is_signed_decay_rate:
            return []
        return [self.coordinate_of(-growth / self.time_scales.span) for growth in _GROWTH_STARTS]

    @property
    def _is_signed_decay_rate(self) -> bool:
        """Whether it is a rate of decay that may be negative, up to the usual limit on growth."""
        return self.axis.scale == "asinh" and self._time_power(None) < 0 and self.axis.low is None

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The lowest and the highest coordinate that the optimiser may try."""
        axis = self.axis
        shortest, span = self.time_scales
        if self.is_angle:
            return -math.inf, math.inf
        if self.is_period:
            return _FEWEST_CYCLES, span / shortest

        power = self._time_power(None)
        if axis.time_dimension is None:
            low, high = _RANGE_WITH_UNKNOWN_UNIT
        else:
            low = min(shortest**power, span**power) * _FACTOR_BELOW_RESOLVED
            high = max(shortest**power, span**power) * _FACTOR_ABOVE_RESOLVED
        if axis.scale == "asinh":
            if self._is_signed_decay_rate:
                growth = _FASTEST_KERNEL_GROWTH if self.in_kernel else _FASTEST_BASELINE_GROWTH
                low = -growth / span
            else:
                low = -high
        if axis.low is not None and math.isfinite(axis.low):
            low = axis.low * span**power
        if axis.high is not None:
            high = axis.high * span**power
        lowest = self._coordinate(low, power) + _BOUND_MARGIN
        highest = self._coordinate(high, power) - _BOUND_MARGIN
        return lowest, highest

    def is_natural_bound(self, coordinate: float) -> bool:
        """Returns whether a bound here ends the parameter's own range, and not just the search."""
        if not self.axis.is_closed:
            return False
        return self.axis.scale == "linear" or coordinate > self.bounds[0]

    def _time_power(self, curve_keys: Mapping[str, Any] | None) -> float:
        """Returns k such that the parameter has units of time**k, or 0 if that is not known.

        If k depends on the curve's other keys and none are given, returns −1.
        """
        power = self.axis.time_dimension
        if power is None:
            return 0.0
        if not callable(power):
            return power
        return -1.0 if curve_keys is None else power(curve_keys)

    def _unit(self, time_power: float) -> float:
        """Returns the size in which the parameter is measured before its logarithm is taken."""
        if self.axis.scale == "linear":
            return self.axis.high or 1.0
        is_signed_time = self.axis.scale == "asinh" and time_power > 0
        time = self.time_scales.shortest if is_signed_time else self.time_scales.span
        return float(time**time_power)

    def _coordinate(self, offset: float, time_power: float) -> float:
        """Returns the coordinate at which the parameter is `offset` above its axis's origin."""
        in_units = offset / self._unit(time_power)
        if self.axis.scale == "log":
            return math.log(in_units)
        if self.axis.scale == "asinh":
            return math.asinh(in_units)
        return in_units
