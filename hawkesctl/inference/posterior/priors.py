"""The priors of a fit's parameters. They depend on the record's own scales, and on no unit."""

import math
from dataclasses import dataclass

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Likelihood
from hawkesctl.inference.optimize.periods import most_cycles
from hawkesctl.inference.parameters.coordinates import ShapeParameter, TimeScales
from hawkesctl.inference.parameters.design import Design

# The number x of events that a column is expected to explain has the density x^(power − 1). That of
# a baseline leaves real weight near 0, which a sequence of aftershocks needs.
_BASELINE_POWER = 0.1
_KERNEL_POWER = 0.5
# A type's kernels share this much power at most, so that many entries do not add up to a bias.
_MOST_KERNEL_POWER = 1.0
# The density is cut off exponentially, on the scale of this branching ratio for a kernel, and of so
# many times the mean rate for a baseline. That matters only to a column that the data never see.
_CUT_OFF = 10.0

# A coordinate is flat between two values, and falls off beyond them as a logistic law of this
# scale. So a lone value gives a standard deviation of 0.6.
_SHOULDER = 1 / 3
# The shortest time scale is this share of the shortest at which the search starts a curve.
_SHORTEST_SHARE = 1 / 3
# An impact's alpha, times the standard deviation of the marks, has this mean and logistic scale.
_IMPACT_MEAN = 0.7
_IMPACT_SCALE = 0.4
# Two ends count as this far apart at least, in units of the shoulder, so that one formula serves.
_LEAST_WIDTH = 1e-3


@dataclass(frozen=True)
class FlatTop:
    """Independent laws, each a uniform one from `low` to `high` plus a logistic one.

    Attributes:
        low: Where each flat part starts.
        high: Where it ends.
        scales: The scale of each logistic law.
        bounds: The lowest and the highest value allowed, with shape (2, dimensions). The density is
            not normalised again for what lies outside.
    """

    low: Floats
    high: Floats
    scales: Floats
    bounds: Floats

    @property
    def deviations(self) -> Floats:
        """The standard deviations."""
        return np.sqrt((self.high - self.low) ** 2 / 12 + (math.pi * self.scales) ** 2 / 3)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Returns points of shape (count, dimensions), which may be out of bounds."""
        shape = (count, len(self.low))
        flat = self.low + (self.high - self.low) * generator.random(shape)
        return flat + self.scales * generator.logistic(size=shape)

    def log_density(self, points: Floats) -> Floats:
        """Returns the logarithm of the density at each point."""
        widths = np.maximum((self.high - self.low) / self.scales, _LEAST_WIDTH)
        above_low = (points - self.low) / self.scales
        # This is the difference of the two logistic cdfs, as a product that does not cancel.
        logs = -np.logaddexp(0.0, -above_low) - np.logaddexp(0.0, above_low - widths)
        return (logs + np.log(-np.expm1(-widths) / (widths * self.scales))).sum(axis=-1)

    def allows(self, points: Floats) -> np.ndarray:
        """Returns whether each point is within the bounds."""
        return np.asarray(((points >= self.bounds[0]) & (points <= self.bounds[1])).all(axis=-1))


class Priors:
    """The priors of a design's coefficients and coordinates.

    The posterior moves a *point* in place of the coordinates. The two differ only for a period,
    whose point is the logarithm of its coordinate.

    Args:
        likelihood: The data and the model.
        estimate: The coordinates at the maximum, which centre the range of each angle.

    Attributes:
        powers: Each coefficient's power.
        cut_offs: The rate of the exponential factor on each coefficient's density.
        points: The prior of the points.
    """

    def __init__(self, likelihood: Likelihood, estimate: Floats) -> None:
        design = likelihood.space.design
        self.powers = _powers(design)
        self.cut_offs = _cut_offs(likelihood, estimate)
        parameters = design.shape_parameters
        self._is_period = np.array([parameter.is_period for parameter in parameters], bool)

        shortest, span = likelihood.start_range()
        time_scales = TimeScales(_SHORTEST_SHARE * min(shortest, span), span)
        ranges = np.empty((3, len(parameters)))
        bounds = design.bounds.astype(float)
        for index, parameter in enumerate(parameters):
            deviation = _deviation_of_marks(design, index)
            if parameter.is_angle:
                bounds[:, index] = estimate[index] - math.pi, estimate[index] + math.pi
            if parameter.is_period:
                bounds[:, index] = np.log(bounds[:, index])
                cycles = most_cycles(parameter, likelihood.effective_events)
                ranges[:, index] = 0.0, math.log(max(cycles, 1.0)), _SHOULDER
            elif deviation is not None:
                unit = 1 / (deviation * parameter.value(1.0))
                ranges[:, index] = unit * _IMPACT_MEAN, unit * _IMPACT_MEAN, unit * _IMPACT_SCALE
            elif parameter.is_angle or parameter.axis.scale == "linear":
                low, high = bounds[:, index]
                ranges[:, index] = low, high, _LEAST_WIDTH * (high - low)
            else:
                ranges[:, index] = *_range_of_starts(parameter, time_scales), _SHOULDER
        self.points = FlatTop(ranges[0], ranges[1], ranges[2], bounds)

    def coordinates_of(self, points: Floats) -> Floats:
        """Returns the coordinates that some points stand for."""
        coordinates = points.copy()
        coordinates[..., self._is_period] = np.exp(points[..., self._is_period])
        return coordinates

    def points_of(self, coordinates: Floats) -> Floats:
        """Returns the points of some coordinates."""
        points = coordinates.copy()
        points[..., self._is_period] = np.log(coordinates[..., self._is_period])
        return points

    def point_slopes(self, coordinates: Floats) -> Floats:
        """Returns the derivative of each point by its coordinate."""
        return np.divide(1.0, coordinates, out=np.ones_like(coordinates), where=self._is_period)


def _powers(design: Design) -> Floats:
    is_shared = design.is_kernel & design.is_free
    kernels_of_target = np.bincount(design.targets, is_shared)[design.targets]
    shared_powers = _MOST_KERNEL_POWER / np.maximum(kernels_of_target, 1)
    kernel_powers = np.clip(shared_powers, _BASELINE_POWER, _KERNEL_POWER)
    return np.where(design.is_kernel, kernel_powers, _BASELINE_POWER)


def _cut_offs(likelihood: Likelihood, coordinates: Floats) -> Floats:
    design = likelihood.space.design
    span = design.time_scales.span
    masses = design.measure_columns(coordinates, lambda curve: curve.integral(span))
    typical_masses = np.where(design.is_kernel, 1.0, likelihood.event_count)
    return np.where(masses > 0, masses, 1.0) / (_CUT_OFF * typical_masses)


def _deviation_of_marks(design: Design, index: int) -> float | None:
    """Returns the spread of an impact's exponents, if the coordinate is its alpha."""
    for impact in design.free_impacts.values():
        if impact.alpha_index == index:
            return impact.deviation
    return None


def _range_of_starts(parameter: ShapeParameter, time_scales: TimeScales) -> tuple[float, float]:
    """Returns the range of the coordinates from which the search would start, on any time scale.

    For a time or a rate that is from the shortest scale to the record's length. For a pure number
    it is the values that its curve calls typical.
    """
    starts = [*parameter.starts(time_scales.shortest), *parameter.starts(time_scales.span)]
    if not parameter.in_kernel:
        starts += parameter.growing_starts()[:2]
    return min(starts), max(starts)
