"""The covariance of the estimates: the inverse of the observed information at the maximum.

The observed information is minus the Hessian of the log-likelihood. Its inverse is a valid
covariance only for parameters that are inside their range and that the data determine. So the
others are *held*: they are treated as known, and get no standard error. `intervals.py` turns this
covariance into the standard errors and intervals of the config's parameters.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.protocol import Likelihood
from hawkesctl.inference.optimize.local import Maximum
from hawkesctl.inference.optimize.periods import most_cycles
from hawkesctl.inference.parameters.basis import BasisFunction
from hawkesctl.inference.parameters.space import ParameterSpace

# The information is singular if it has an eigenvalue below this, once its diagonal is scaled to 1.
_SINGULAR_EIGENVALUE = 1e-9
# With less information than this, a parameter's variance would overflow a double.
_LEAST_INFORMATION = 1e-280

# In a direction without information, a shape parameter is held in preference to a coefficient,
# unless it takes this many times less part in that direction.
_SHAPE_PREFERENCE = 10

# A term is significant if the Wald statistic of its k coefficients passes the mean of χ²_k by so
# many standard deviations, and by a margin for the shape having been chosen to suit the data.
_SIGNIFICANT_DEVIATIONS = 3
_MARGIN_FOR_SHAPE = 3

# A coefficient is firmly 0 if its score is more than this many standard errors below 0. That is
# how a column looks when hardly any event follows it: the likelihood falls, but has no curvature.
_FIRM_SCORE = 3
# Its standard error is then worth this many events, so that its limit obeys the rule of three.
_UNSEEN_EVENTS = 1.5

# The share of records without a season, or a delayed peak, in which one is found significant.
_FALSE_DISCOVERY_RATE = 0.05

# A kernel is a narrow peak if its median lag is at least so many times its interquartile range.
_NARROW_PEAK = 2
_QUARTILES = np.array([0.25, 0.5, 0.75])
_LAGS_FOR_QUANTILES = np.geomspace(1e-9, 1.0, 2_000)  # as shares of the record


class InsignificantShapeParameter(NamedTuple):
    """A shape parameter of a term that is not significant.

    It was chosen to suit noise, so it has no true value, however sharp its maximum is.

    Attributes:
        columns: The columns that depend on it, whose coefficients could all be 0.
        index_in_vector: Its index in the parameter vector.
    """

    columns: list[int]
    index_in_vector: int


class Covariance:
    """The estimate of the whole parameter vector (see `ParameterSpace`), with its covariance.

    Attributes:
        space: The parameters.
        converged: Whether the optimiser converged. If not, the covariance means nothing.
        vector: The estimate.
        derivatives: Those of the log-likelihood there, by the coefficients and the coordinates.
        matrix: Its covariance. The rows and columns of fixed and held parameters are 0.
        bounds: The lowest and the highest value of each parameter, of shape (2, parameters).
        on_bound: Which parameters are held because they are on a bound.
        unidentified: Which parameters are held because the data hardly constrain them.
        insignificant_shape_parameters: Those of no significant term. They are unidentified.
        ridges: For each parameter that is held at an arbitrary value, the direction in which the
            whole estimate would move with it.
    """

    def __init__(self, likelihood: Likelihood, maximum: Maximum) -> None:
        space = likelihood.space
        derivatives = maximum.evaluation.derivatives
        assert derivatives is not None
        self.space = space
        self.converged = maximum.converged
        self.vector = space.join(maximum.coefficients, _with_angles_wrapped(space, maximum))
        self.bounds = _bounds(space, len(self.vector))
        self.derivatives = derivatives
        self._information = -derivatives.hessian  # of the coefficients and the coordinates

        is_free = np.ones(len(self.vector), bool)
        is_free[space.coefficient_slice] = space.design.is_free
        is_at_bound = (self.vector <= self.bounds[0]) | (self.vector >= self.bounds[1])
        self.on_bound = is_free & is_at_bound

        # A column that never acts within the window has no bearing on the likelihood.
        self.unidentified = np.zeros(len(self.vector), bool)
        has_no_gradient = derivatives.gradient[space.coefficient_slice] == 0
        never_acts = space.design.is_free & (maximum.coefficients == 0) & has_no_gradient
        self.unidentified[space.coefficient_slice] = never_acts

        positive_columns = np.flatnonzero((is_free & ~self.on_bound)[space.coefficient_slice])
        self.insignificant_shape_parameters = self._find_insignificant_shape_parameters(
            positive_columns, likelihood.effective_events
        )
        for parameter in self.insignificant_shape_parameters:
            self.unidentified[parameter.index_in_vector] = True

        self.matrix = np.zeros((len(self.vector), len(self.vector)))
        self._invert_information(is_free)
        for mark_fit, where in zip(likelihood.mark_fits, space.mark_slices, strict=True):
            self.matrix[where, where] = np.nan_to_num(mark_fit.covariance)
            has_covariance = mark_fit.converged and np.isfinite(mark_fit.covariance).all()
            self.unidentified[where] = not has_covariance

        self.ridges = self._find_ridges()
        self.on_bound &= ~self.unidentified

    def belong_to_insignificant_terms(self, indices: Sequence[int]) -> bool:
        """Returns whether all these parameters belong to terms that are not significant."""
        members = set()
        for parameter in self.insignificant_shape_parameters:
            members.update(parameter.columns)
            members.add(parameter.index_in_vector)
        return members.issuperset(indices)

    def _find_insignificant_shape_parameters(
        self, positive_columns: Integers, event_count: int
    ) -> list[InsignificantShapeParameter]:
        """Makes a Wald test, for each shape parameter, of the coefficients of all its columns."""
        design = self.space.design
        columns_by_coordinate: list[list[int]] = [[] for _ in design.shape_parameters]
        for index, column in enumerate(design.columns):
            for coordinate in design.coordinates_of(column):
                columns_by_coordinate[coordinate].append(index)
        covariance = inverse_of_information(
            self._information[np.ix_(positive_columns, positive_columns)]
        )

        insignificant = []
        for coordinate, columns in enumerate(columns_by_coordinate):
            if not design.is_free[columns].all():  # the user has said that the term is there
                continue
            tested = np.flatnonzero(np.isin(positive_columns, columns))
            coefficients = self.vector[positive_columns[tested]]
            wald = (
                coefficients
                @ inverse_of_information(covariance[np.ix_(tested, tested)])
                @ coefficients
            )
            deviation = math.sqrt(2 * len(columns))
            threshold = len(columns) + _SIGNIFICANT_DEVIATIONS * deviation + _MARGIN_FOR_SHAPE
            parameter = design.shape_parameters[coordinate]
            if parameter.is_period:
                # Each column beyond the first adds 1 to the statistic's mean.
                cycles = most_cycles(parameter, event_count)
                threshold = _threshold_for_best_of(cycles) + len(columns) - 1
            elif columns and parameter.in_kernel:
                basis = design.columns[columns[0]].basis
                sharpness = _peak_sharpness(basis, self.vector[self.space.coordinate_slice])
                if sharpness >= _NARROW_PEAK:
                    # So many such peaks fit side by side, among the lags that the data resolve.
                    delays = sharpness * math.log(basis.span / design.time_scales.shortest)
                    threshold = max(threshold, _threshold_for_best_of(delays) + len(columns) - 1)
            if wald < threshold:
                index = self.space.coordinate_slice.start + coordinate
                insignificant.append(InsignificantShapeParameter(columns, index))
        return insignificant

    def _invert_information(self, is_free: Mask) -> None:
        """Fills in the covariance, after marking as unidentified whatever stands in the way.

        Each round holds the worst parameter, which may leave the others well determined.
        """
        coordinates = self.space.coordinate_slice
        largest_errors = np.full(coordinates.stop, math.inf)
        largest_errors[coordinates] = [
            parameter.largest_useful_error for parameter in self.space.design.shape_parameters
        ]
        while True:
            is_estimated = is_free & ~self.on_bound & ~self.unidentified
            estimated = np.flatnonzero(is_estimated[: coordinates.stop])
            if not len(estimated):
                return
            information = self._information[np.ix_(estimated, estimated)]
            has_no_information = information.diagonal() < _LEAST_INFORMATION
            if has_no_information.any():
                self.unidentified[estimated[has_no_information]] = True
                continue

            scale = information.diagonal() ** -0.5
            eigenvalues, eigenvectors = np.linalg.eigh(information * np.outer(scale, scale))
            if eigenvalues[0] < _SINGULAR_EIGENVALUE:
                preference = np.where(estimated >= coordinates.start, _SHAPE_PREFERENCE, 1)
                worst = np.argmax(np.abs(eigenvectors[:, 0]) * preference)
                self.unidentified[estimated[worst]] = True
                continue

            covariance = (eigenvectors / eigenvalues) @ eigenvectors.T * np.outer(scale, scale)
            relative_errors = np.sqrt(covariance.diagonal()) / largest_errors[estimated]
            if relative_errors.max() <= 1:
                self.matrix[np.ix_(estimated, estimated)] = covariance
                return
            self.unidentified[estimated[relative_errors.argmax()]] = True

    def _find_ridges(self) -> dict[int, Floats]:
        """Returns how the estimate follows each parameter that is held at an arbitrary value.

        Those are the unidentified ones, and shape parameters on a bound that is only the search's.
        Each direction is for a change of 1 in a coordinate, or for the doubling of a coefficient.
        """
        coordinates = self.space.coordinate_slice
        is_arbitrary = self.unidentified.copy()
        for index, parameter in enumerate(self.space.design.shape_parameters, coordinates.start):
            if self.on_bound[index] and not parameter.is_natural_bound(self.vector[index]):
                is_arbitrary[index] = True

        in_hessian = slice(coordinates.stop)  # the laws of marks are independent of the rest
        ridges = {}
        for held in np.flatnonzero(is_arbitrary).tolist():
            ridge = np.zeros(len(self.vector))
            if held < coordinates.stop:
                ridge[in_hessian] = (
                    -self.matrix[in_hessian, in_hessian] @ self._information[:, held]
                )
            ridge[held] = 1.0
            if held < coordinates.start:
                ridge *= self.vector[held]
            ridges[held] = ridge
        return ridges


def are_firmly_zero(derivatives: Derivatives, columns: Integers) -> Mask:
    """Returns which of some coefficients are 0 with a likelihood that is far from normal."""
    information = -derivatives.hessian[np.ix_(columns, columns)]
    errors = np.sqrt(inverse_of_information(information).diagonal())
    return derivatives.gradient[columns] * errors < -_FIRM_SCORE


def coefficient_covariance(derivatives: Derivatives, columns: Integers) -> Floats:
    """Returns the covariance of some coefficients, if all other parameters were known.

    Unlike `Covariance.matrix`, it does not hold those that are 0.
    """
    information = -derivatives.hessian[np.ix_(columns, columns)]
    slopes = np.where(are_firmly_zero(derivatives, columns), derivatives.gradient[columns], 0.0)
    return inverse_of_information(information + np.diag(slopes / _UNSEEN_EVENTS) ** 2)


def _threshold_for_best_of(tries: float) -> float:
    """Returns the Wald statistic that chance seldom passes, at any of so many periods or delays.

    By Rice's formula for upcrossings, the largest statistic passes 2z with a probability of about
    tries × √z × e^(−z). That is solved for z by one step of iteration.
    """
    first_guess = math.log(tries / _FALSE_DISCOVERY_RATE)
    return 2 * first_guess + math.log(first_guess)


def _peak_sharpness(basis: BasisFunction, coordinates: Floats) -> float:
    """Returns a kernel's median lag over its interquartile range, or 0 if it can have no peak."""
    if not basis.parameters or not basis.term.kind.peak_parameters(basis.term.keys, 1.0, 1.0):
        return 0.0
    lags = basis.span * _LAGS_FOR_QUANTILES
    masses = basis.at(coordinates).curve.integral(lags)
    lower, median, upper = np.interp(masses[-1] * _QUARTILES, masses, lags)
    return float(median / (upper - lower)) if upper > lower else 0.0


def _with_angles_wrapped(space: ParameterSpace, maximum: Maximum) -> Floats:
    """Returns the maximum's coordinates, with each phase between −π and π."""
    is_angle = [parameter.is_angle for parameter in space.design.shape_parameters]
    wrapped = (maximum.coordinates + math.pi) % (2 * math.pi) - math.pi
    return np.where(is_angle, wrapped, maximum.coordinates)


def _bounds(space: ParameterSpace, size: int) -> Floats:
    bounds = np.outer([-np.inf, np.inf], np.ones(size))
    bounds[0, space.coefficient_slice] = 0.0
    bounds[:, space.coordinate_slice] = space.design.bounds
    return bounds


def inverse_of_information(matrix: Floats) -> Floats:
    """Returns the inverse of a positive semidefinite matrix, which is huge where it is singular."""
    scale = np.maximum(matrix.diagonal(), 1e-300) ** -0.5
    scaled = matrix * np.outer(scale, scale)
    np.fill_diagonal(scaled, 1 + _SINGULAR_EIGENVALUE)
    return np.linalg.inv(scaled) * np.outer(scale, scale)
