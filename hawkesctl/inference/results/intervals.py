"""Standard errors and 95% intervals of functions of the parameter vector, by the delta method.

A config's parameter, such as `kernel.c`, is a function f of the vector that the optimiser moves.
With g for its gradient and C for the vector's covariance, its standard error is √(gᵀ C g).

Its interval is not the estimate ± 1.96 standard errors. Its ends are the values of f at the two
points where the vector's own confidence ellipsoid reaches furthest along g. So the interval keeps
to the parameter's range, and is skewed where f is.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.inference.results.covariance import Covariance

# The values of `Estimate.status`. docs/fitting.md explains them to users.
OK = "ok"
ON_BOUND = "on a bound"
NOT_IDENTIFIED = "not identified"
NOT_CONVERGED = "not converged"
EXTREME_MARK = "extreme mark"
NO_UPPER_LIMIT = "no upper limit"
TOO_SKEWED = "too skewed"
FIXED = "fixed"
UNUSED = "unused"
BIASED = "biased"

Z_95 = 1.959963984540054  # the normal law's 97.5% quantile

# No standard error can describe an interval whose ends are further apart than this ratio, if that
# error also exceeds the estimate.
_WIDEST_INTERVAL_RATIO = 1e6

# A gradient is found with steps of this share of each standard error. A coefficient that has none
# is moved by this share of itself.
_STEP_PER_STANDARD_ERROR = 1e-3
# The step for a coefficient that is 0.
_STEP_FROM_ZERO = 1e-9
# The limit on the step for a coordinate, in which a function may be far from linear.
_LARGEST_COORDINATE_STEP = 1e-4

# A function depends on a parameter if their elasticity is above this, which is more than rounding.
_LEAST_ELASTICITY = 1e-7
# In that elasticity, a parameter near 0 counts as having this size.
_LEAST_PARAMETER_SIZE = 1e-6

# A value is not identified if it would move by this many standard errors along a ridge.
_LARGEST_DRIFT_ON_RIDGE = 0.5

VectorFunction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Estimate:
    """An estimate, with its standard error and the ends of its 95% interval.

    Unless `status` is "ok", there is no standard error. There is then no interval either, except
    for the statuses "no upper limit" and "too skewed".
    """

    estimate: float
    standard_error: float | None = None
    low: float | None = None
    high: float | None = None
    status: str = OK


class DeltaResult(NamedTuple):
    """The estimate of each value of a function, and their gradients as (values, inputs)."""

    estimates: list[Estimate]
    jacobian: Floats


def delta_method(
    covariance: Covariance, function: VectorFunction, inputs: Sequence[int]
) -> DeltaResult:
    """Returns the estimates of a function's values, with their errors.

    Args:
        covariance: The parameter vector and its covariance.
        function: Maps the whole vector to an array. It may raise ValueError where it is not valid.
        inputs: The indices in the vector of the parameters that it depends on.
    """
    with np.errstate(all="ignore"):
        local = _LocalFunction(covariance, function, np.array(inputs, int))
        jacobian = local.jacobian()
        cross_covariances = jacobian @ covariance.matrix[np.ix_(local.inputs, local.inputs)]
        errors = np.sqrt(np.vecdot(cross_covariances, jacobian)).tolist()
        estimates = []
        for index, (value, error) in enumerate(zip(local.values.tolist(), errors, strict=True)):
            status = _status(covariance, local.inputs, value, jacobian[index], error)
            if status != OK:
                estimates.append(Estimate(value, status=status))
                continue
            low = local.interval_end(index, cross_covariances[index], error, -Z_95)
            high = local.interval_end(index, cross_covariances[index], error, Z_95)
            estimates.append(_estimate_with_interval(value, error, low, high))
    return DeltaResult(estimates, jacobian)


def inputs_of(space: ParameterSpace, columns: Sequence[int]) -> list[int]:
    """Returns the indices in the vector of the free parameters that some columns depend on."""
    design = space.design
    coordinates = set()
    for column in columns:
        coordinates.update(design.coordinates_of(design.columns[column]))
    free_columns = [column for column in columns if design.is_free[column]]
    return free_columns + [space.coordinate_slice.start + index for index in sorted(coordinates)]


class _LocalFunction:
    """A function of the parameter vector, near the estimate.

    Attributes:
        inputs: The indices of the parameters that it depends on.
        values: Its values at the estimate.
    """

    def __init__(self, covariance: Covariance, function: VectorFunction, inputs: Integers) -> None:
        self._covariance = covariance
        self._function = function
        self.inputs = inputs
        self.values = function(covariance.vector)

    def jacobian(self) -> Floats:
        """Returns the gradient of each value by the inputs, by differences within the bounds."""
        covariance = self._covariance
        jacobian = np.zeros((len(self.values), len(self.inputs)))
        for position, index in enumerate(self.inputs.tolist()):
            step = self._difference_step(index)
            low = max(covariance.vector[index] - step, covariance.bounds[0, index])
            high = min(covariance.vector[index] + step, covariance.bounds[1, index])
            change = self._values_with(index, high) - self._values_with(index, low)
            jacobian[:, position] = change / (high - low)
        return jacobian

    def interval_end(self, index: int, cross_covariance: Floats, error: float, z: float) -> float:
        """Returns one end of the interval of the value at `index`.

        That is the function at vector + z C g / error, clipped to the bounds. `cross_covariance`
        is C g, the covariance of the value with each input.
        """
        value = float(self.values[index])
        moved = self._covariance.vector[self.inputs] + z * cross_covariance / error
        moved = np.clip(moved, *self._covariance.bounds[:, self.inputs])
        end = float(self._values_with(self.inputs, moved)[index])
        if z * (end - value) > 0:
            return end
        # The function is not valid there, or it has turned back. The linear estimate must do.
        linear_end = value + z * error
        return max(linear_end, 0.0) if value >= 0 else linear_end

    def _difference_step(self, index: int) -> float:
        covariance = self._covariance
        step = _STEP_PER_STANDARD_ERROR * math.sqrt(covariance.matrix[index, index])
        is_coefficient = index < covariance.space.coefficient_slice.stop
        if not is_coefficient:
            return step if 0 < step < _LARGEST_COORDINATE_STEP else _LARGEST_COORDINATE_STEP
        if step == 0:
            step = _STEP_PER_STANDARD_ERROR * covariance.vector[index]
        return step if step > 0 else _STEP_FROM_ZERO

    def _values_with(self, indices: int | Integers, parameters: float | Floats) -> Floats:
        """Returns the values with some parameters changed, or NaN where that is not valid."""
        vector = self._covariance.vector.copy()
        vector[indices] = parameters
        try:
            return self._function(vector)
        except (ValueError, ArithmeticError):
            return np.full(len(self.values), np.nan)


def _status(
    covariance: Covariance, inputs: Integers, value: float, gradient: Floats, error: float
) -> str:
    """Returns `OK` if the value's standard error is meaningful, and otherwise why it is not."""
    if not covariance.converged:
        return NOT_CONVERGED
    if math.isinf(value):
        return NO_UPPER_LIMIT
    if not (math.isfinite(value) and math.isfinite(error)):
        return NOT_IDENTIFIED

    sizes = np.maximum(np.abs(covariance.vector[inputs]), _LEAST_PARAMETER_SIZE)
    influences = np.abs(gradient) * sizes
    least_influence = _LEAST_ELASTICITY * max(influences.max(initial=0.0), abs(value))
    influential = inputs[influences > least_influence]
    if not len(influential):
        return FIXED
    interior = influential[~covariance.on_bound[influential]]
    if not len(interior):
        return ON_BOUND
    if error == 0 or covariance.belong_to_insignificant_terms(interior.tolist()):
        return NOT_IDENTIFIED

    for held, ridge in covariance.ridges.items():
        # A parameter that ran to the search's bound matters only to values that it enters directly.
        is_relevant = covariance.unidentified[held] or held in inputs
        if is_relevant and abs(gradient @ ridge[inputs]) > _LARGEST_DRIFT_ON_RIDGE * error:
            return NOT_IDENTIFIED
    return OK


def _estimate_with_interval(value: float, error: float, low: float, high: float) -> Estimate:
    if math.isinf(high):
        return Estimate(value, None, low, high, NO_UPPER_LIMIT)
    if 0 < value < error and low > 0 and high > _WIDEST_INTERVAL_RATIO * low:
        return Estimate(value, None, low, high, TOO_SKEWED)
    return Estimate(value, error, low, high)
