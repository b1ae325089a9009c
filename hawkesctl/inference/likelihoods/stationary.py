"""The likelihood under a stationary start, whose unseen past acts through its mean.

Events before time 0 came at the steady rates. Through a kernel K they add, at time t, their rate
times the mass of K beyond t. That is one more column, called a *tail*, for each basis function of
the kernel and each type that it acts on. The tails' coefficients are not free: they follow from
all the other parameters, through the steady rates.
"""

from functools import cached_property
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.derived import TailIntegral
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.diagnostics.unseen_past import LARGEST_BIAS_FOR_INTERVALS, UnseenPast
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.column_cache import ColumnCache
from hawkesctl.inference.likelihoods.linear_form import FormAt, LinearForm
from hawkesctl.inference.likelihoods.protocol import Evaluation, JointObjective
from hawkesctl.inference.parameters.basis import BasisFunction, StencilCurves
from hawkesctl.inference.parameters.space import ParameterSpace
from hawkesctl.model.model import Model, spectral_radius

# The tails' coefficients are differenced with this step, in units of each parameter's scale.
_DIFFERENCE_STEP = 1e-6

# The steady rates diverge at a branching ratio of 1. This keeps the differences short of it.
_LARGEST_BRANCHING_RATIO = 1 - 1e-5

# A coefficient's scale is at least what would explain this share of its type's events.
_LEAST_SHARE_OF_EVENTS = 0.1
_NEGLIGIBLE_INTEGRAL = 1e-100


def stationary_objective(
    space: ParameterSpace, cache: ColumnCache[Any], near: Evaluation
) -> JointObjective | None:
    """Returns the likelihood with the unseen past of a stationary start, if there is one."""
    if space.base_model.start == "stationary" and space.design.is_kernel.any():
        return _StationaryObjective(space, cache, near)
    return None


def linear_forms(space: ParameterSpace, cache: ColumnCache[Any], near: Evaluation) -> FormAt:
    """Returns the likelihood's forms, with the unseen past of a stationary start if it has one."""
    objective = stationary_objective(space, cache, near)
    if isinstance(objective, _StationaryObjective):
        return objective.linear_form_at
    return cache.linear_form_at


def unseen_past_warnings(model: Model, records: EventRecords | CountRecords) -> list[str]:
    """Returns a warning if the unseen past biases the fit too much for intervals to cover."""
    unseen_past = UnseenPast(model, records)
    if unseen_past.bias > LARGEST_BIAS_FOR_INTERVALS:
        return [unseen_past.warning("the estimates have no intervals")]
    return []


class _StationaryObjective(JointObjective):
    """The log-likelihood with the tails.

    Args:
        space: The parameters.
        cache: The design's columns for the data.
        near: The maximum for an empty start, which sets the scales of the coefficients.
    """

    def __init__(self, space: ParameterSpace, cache: ColumnCache[Any], near: Evaluation) -> None:
        design = space.design
        self._space = space
        self._cache = cache
        self._near = near
        tail_of_each = [
            column._replace(source=None, fixed_coefficient=None)
            for column in design.columns
            if column.source is not None
        ]
        self._tails = list(dict.fromkeys(tail_of_each))
        index_of_tail = {tail: index for index, tail in enumerate(self._tails)}
        self._tail_of_kernel_column = [index_of_tail[tail] for tail in tail_of_each]

        values = cache.at(near.coordinates, derivatives=False)
        integrals = np.maximum([column.integral[0] for column in values], _NEGLIGIBLE_INTEGRAL)
        least_scales = _LEAST_SHARE_OF_EVENTS * cache.counts_by_type[design.targets] / integrals
        self.coefficient_scales = np.maximum(near.coefficients, least_scales)

    def evaluate(self, coefficients: Floats, coordinates: Floats) -> Evaluation | None:
        with np.errstate(all="ignore"):
            try:
                derivatives = self._derivatives(coefficients, coordinates)
            except (ValueError, ArithmeticError):
                return None
        if not (np.isfinite(derivatives.value) and np.isfinite(derivatives.hessian).all()):
            return None
        return Evaluation(coefficients, coordinates, derivatives.value, derivatives)

    def linear_form_at(self, coordinates: Floats) -> LinearForm:
        """Returns a form whose tails have the steady rates at the maximum.

        Its remainder is the change that the coefficients' own steady rates make.
        """
        design = self._space.design
        values = self._cache.at(coordinates, derivatives=False)
        tails = self._tail_values(coordinates, derivatives=False)

        def form_with(rates: Floats) -> LinearForm:
            with_tails = list(values)
            kernel_columns = np.flatnonzero(design.is_kernel).tolist()
            for column, tail in zip(kernel_columns, self._tail_of_kernel_column, strict=True):
                pairs = zip(values[column], tails[tail], strict=True)
                sums = (own[:1] + rates[column] * of_tail[:1] for own, of_tail in pairs)
                with_tails[column] = type(values[column])._make(sums)
            return self._cache.linear_form(with_tails)

        form = form_with(self._rates_at_maximum)

        def remainder(coefficients: Floats) -> float:
            try:
                rates = self._source_rates(self._space.join(coefficients, coordinates))
            except (ValueError, ArithmeticError):
                return -np.inf
            return form_with(rates).value(coefficients) - form.without_remainder(coefficients)

        return form._replace(remainder=remainder)

    @cached_property
    def _rates_at_maximum(self) -> Floats:
        return self._source_rates(self._space.join(self._near.coefficients, self._near.coordinates))

    def _source_rates(self, vector: Floats) -> Floats:
        """Returns the factor on each column's coefficient that gives its share of a tail's."""
        space = self._space
        unit_vector = vector.copy()
        unit_vector[space.coefficient_slice] = 1.0
        return (
            space.mean_coefficients(unit_vector) * self._steady_rates(vector)[space.design.sources]
        )

    def _derivatives(self, coefficients: Floats, coordinates: Floats) -> Derivatives:
        """Treats the tails' coefficients as free, and then applies the chain rule.

        The Hessian leaves out the second derivatives of those coefficients. They would be
        multiplied by the tails' scores, whose mean is 0.
        """
        design = self._space.design
        vector = self._space.join(coefficients, coordinates)
        all_coefficients = np.append(coefficients, self._tail_coefficients(vector))
        values = [*self._cache.at(coordinates, derivatives=True), *self._tail_values(coordinates)]
        columns = design.columns + self._tails
        extended = self._cache.log_likelihood(columns, values, all_coefficients)

        identity = np.eye(len(coefficients) + len(coordinates))
        by_coefficients, by_coordinates = np.split(identity, [len(coefficients)])
        jacobian = np.vstack([by_coefficients, self._tail_jacobian(vector), by_coordinates])
        gradient = extended.gradient @ jacobian
        hessian = jacobian.T @ extended.hessian @ jacobian
        return Derivatives(extended.value, gradient, hessian)

    def _tail_coefficients(self, vector: Floats) -> Floats:
        """Returns each tail's coefficient. Raises ValueError if there is no steady state."""
        design = self._space.design
        rates = self._steady_rates(vector)[design.sources]
        by_column = (self._space.mean_coefficients(vector) * rates)[design.is_kernel]
        by_tail = np.bincount(self._tail_of_kernel_column, by_column, minlength=len(self._tails))
        return by_tail.astype(float)

    def _steady_rates(self, vector: Floats) -> Floats:
        """Returns each type's rate in the steady state. Raises ValueError if there is none."""
        space = self._space
        design = space.design
        matrix = space.branching_matrix(vector)
        if not spectral_radius(matrix) < _LARGEST_BRANCHING_RATIO:
            raise ValueError("has no steady state")
        coefficients = space.mean_coefficients(vector)
        at_zero = design.measure_columns(vector[space.coordinate_slice], lambda curve: curve(0.0))
        immigration = np.where(design.is_kernel, 0.0, at_zero * coefficients)
        baselines = np.bincount(design.targets, immigration, minlength=len(matrix))
        return np.linalg.solve(np.eye(len(matrix)) - matrix, baselines).astype(float)

    def _tail_jacobian(self, vector: Floats) -> Floats:
        """Returns the derivatives of the tails' coefficients, of shape (tails, parameters)."""
        design = self._space.design
        coordinate_count = len(design.shape_parameters)
        scales = np.append(self.coefficient_scales, np.ones(coordinate_count))
        is_free = np.append(design.is_free, np.ones(coordinate_count, bool))
        jacobian = np.zeros((len(self._tails), len(scales)))
        for index in np.flatnonzero(is_free):
            shift = np.zeros(len(vector))
            shift[index] = _DIFFERENCE_STEP * scales[index]
            above = self._tail_coefficients(vector + shift)
            below = self._tail_coefficients(vector - shift)
            jacobian[:, index] = (above - below) / (2 * shift[index])
        return jacobian

    def _tail_values(self, coordinates: Floats, *, derivatives: bool = True) -> list[Any]:
        end = self._space.base_model.T
        tail_curves: dict[BasisFunction, StencilCurves] = {}
        for basis in dict.fromkeys(tail.basis for tail in self._tails):
            kernels = basis.around(coordinates, derivatives=derivatives)
            remainders: list[Curve] = [
                TailIntegral(kernel=curve, rate=1.0, end=end) for curve in kernels.curves
            ]
            tail_curves[basis] = kernels._replace(curves=remainders)
        return [
            self._cache.baseline_values(tail_curves[tail.basis], tail.target)
            for tail in self._tails
        ]
