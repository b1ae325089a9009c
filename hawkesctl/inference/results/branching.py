"""The model's branching ratio, with its interval and its bias.

With one type it is a smooth function of the parameters, and the delta method gives its interval.
With several it is the spectral radius of a matrix, whose limits `radius.py` finds for known shapes.
What the shapes and the marks add to the delta method's interval is then added to those limits.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Mask
from hawkesctl.inference.results.covariance import (
    Covariance,
    are_firmly_zero,
    coefficient_covariance,
)
from hawkesctl.inference.results.intervals import (
    FIXED,
    ON_BOUND,
    Z_95,
    Estimate,
    delta_method,
    inputs_of,
)
from hawkesctl.inference.results.radius import NoisyMatrix, linear_error, lower_limit, upper_limit
from hawkesctl.model.model import spectral_radius

# With this share of the radius's error as the width of a tie, only the leading block counts.
_NO_TIES = 1e-3

# The bias is found for the least favourable matrix that the data allow, which overstates it by
# about this factor. So it gets a warning once it exceeds so many standard errors.
_NOTABLE_BIAS = 1.5


class BranchingRatio(NamedTuple):
    """The estimate of the branching ratio, and how far noise may have raised it."""

    estimate: Estimate
    bias: float = 0.0


def estimate_branching_ratio(covariance: Covariance) -> BranchingRatio:
    """Returns the spectral radius of the branching matrix.

    It includes the mean impact of the marks, and its error includes that of their law.
    """
    smooth = _by_delta_method(covariance)
    if covariance.space.template.type_count == 1 or smooth.low is None or smooth.high is None:
        return BranchingRatio(smooth)

    radius = smooth.estimate
    error = smooth.standard_error or (radius - smooth.low) / Z_95
    is_positive = covariance.vector[covariance.space.coefficient_slice] > 0
    has_known_shape = _has_known_shape(covariance)

    # Both methods count the noise of the coefficients that are above 0, and it must count once.
    positive_part = _noisy_branching_matrix(covariance, is_positive)
    counted_twice = Z_95 * linear_error(positive_part, _NO_TIES * error)

    def widened(distance: float, smooth_distance: float) -> float:
        return math.sqrt(distance**2 + max(smooth_distance**2 - counted_twice**2, 0.0))

    # A term whose shape was chosen to suit noise is no evidence of a high ratio, and a
    # coefficient that is firmly 0 has no noise that could have raised it.
    is_evidence = has_known_shape & ~_firm_zeros(covariance)
    certain_part = _noisy_branching_matrix(covariance, is_evidence)
    limit, unbiased = lower_limit(certain_part, error)
    centre = min(unbiased, radius)
    low = max(centre - widened(centre - limit, radius - smooth.low), 0.0)

    highest = upper_limit(_noisy_branching_matrix(covariance, has_known_shape | is_positive), error)
    high = radius + widened(highest - radius, smooth.high - radius)
    return BranchingRatio(replace(smooth, low=low, high=high), bias=radius - centre)


def bias_warnings(branching: Estimate, bias: float) -> Iterator[str]:
    """Yields a warning if the branching ratio is biased upward by more than its error."""
    if branching.standard_error is None or bias <= _NOTABLE_BIAS * branching.standard_error:
        return
    yield (
        f"The branching ratio of {branching.estimate:.3g} is probably too high, by up to "
        f"{bias:.2g}: noise in the entries of a matrix raises its spectral radius. Its interval "
        "allows for that, but the fitted model and its forecasts do not. Write 0 in the kernel's "
        "matrix for types that do not excite each other, merge types, or fit more events."
    )


def _by_delta_method(covariance: Covariance) -> Estimate:
    space = covariance.space

    def branching_ratio(vector: Floats) -> Floats:
        return np.array([spectral_radius(space.branching_matrix(vector))])

    kernel_inputs = inputs_of(space, np.flatnonzero(space.design.is_kernel).tolist())
    if branching_ratio(covariance.vector)[0] == 0:
        return Estimate(0.0, status=ON_BOUND if kernel_inputs else FIXED)
    coordinates = space.coordinate_slice
    # A coefficient of 0 is held there, so it needs no derivative.
    inputs = [i for i in kernel_inputs if i >= coordinates.start or covariance.vector[i] != 0]
    inputs += range(coordinates.stop, len(covariance.vector))
    return delta_method(covariance, branching_ratio, inputs).estimates[0]


def _has_known_shape(covariance: Covariance) -> Mask:
    """Returns which columns act within the window, and belong to no insignificant term."""
    has_known_shape = ~covariance.unidentified[covariance.space.coefficient_slice]
    for parameter in covariance.insignificant_shape_parameters:
        has_known_shape[parameter.columns] = False
    return has_known_shape


def _firm_zeros(covariance: Covariance) -> Mask:
    design = covariance.space.design
    is_firm = np.zeros(len(design.columns), bool)
    for target in np.unique(design.targets):
        columns = np.flatnonzero(design.is_free & (design.targets == target))
        is_firm[columns] = are_firmly_zero(covariance.derivatives, columns)
    return is_firm & (covariance.vector[covariance.space.coefficient_slice] == 0)


def _noisy_branching_matrix(covariance: Covariance, is_included: Mask) -> NoisyMatrix:
    """Returns the branching matrix of some columns, with its noise if the shapes were known."""
    space = covariance.space
    design = space.design
    vector = covariance.vector.copy()
    vector[np.flatnonzero(~is_included)] = 0.0
    estimate = space.branching_matrix(vector)

    vector[space.coefficient_slice] = 1.0
    children_per_unit = space.children_by_column(vector)
    # Only a coefficient of 0 can have a curve of infinite mass here, and it is held.
    is_estimated = is_included & design.is_free & np.isfinite(children_per_unit)

    size = len(estimate)
    unconstrained = estimate.copy()
    row_covariances = np.zeros((size, size, size))
    for target in range(size):
        columns = np.flatnonzero(is_estimated & (design.targets == target))
        of_columns = coefficient_covariance(covariance.derivatives, columns)
        row_by_columns = np.zeros((size, len(columns)))
        row_by_columns[design.sources[columns], range(len(columns))] = children_per_unit[columns]
        newton_step = of_columns @ covariance.derivatives.gradient[columns]
        unconstrained[target] += row_by_columns @ newton_step
        row_covariances[target] = row_by_columns @ of_columns @ row_by_columns.T
    return NoisyMatrix(estimate, unconstrained, row_covariances)
