"""Finishes a fit whose profile likelihood is only an approximation, as for a stationary start.

The approximation's maximum is close to the true one. From there, Newton's method moves the free
coefficients and the coordinates together.
"""

from collections.abc import Iterator

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.protocol import Evaluation, JointObjective
from hawkesctl.inference.optimize.local import LocalOptimizer, Maximum
from hawkesctl.inference.optimize.newton import Iterate, maximize
from hawkesctl.inference.optimize.starts import start_groups

# The approximation's kernel may be too strong for the true likelihood, which may need a branching
# ratio below 1. It is multiplied by each of these in turn, for as long as that helps.
_KERNEL_FACTORS = (1.0, 0.9, 0.6, 0.2, 0.01)

_SMALLEST_START = 1e-3  # of a coefficient, in units of its scale


def maximize_jointly(
    optimizer: LocalOptimizer, exact: JointObjective, approximate: Maximum
) -> Maximum | None:
    """Returns the maximum of `exact`, or None if no starting point is valid for it.

    `approximate` is the maximum of the optimiser's own objective.
    """
    problem = _JointProblem(optimizer, exact)
    start = problem.start_at(approximate.coordinates)
    if start is None:  # for instance, the best approximate kernel has an infinite mass
        starts = map(problem.start_at, _other_starts(optimizer, approximate.coordinates))
        valid_starts = (start for start in starts if start is not None)
        start = max(valid_starts, key=lambda start: start.derivatives.value, default=None)
    if start is None:
        return None
    optimum, converged = maximize(problem.evaluate, start, problem.bounds, optimizer.tolerance)
    return approximate._replace(evaluation=optimum.state, converged=converged)


def _other_starts(optimizer: LocalOptimizer, coordinates: Floats) -> Iterator[Floats]:
    """Yields the coordinates with each group of them at each of its usual starting points."""
    for group in start_groups(optimizer.objective):
        for start in group.starts.reshape(-1, len(group.indices)):
            yield group.placed_in(coordinates, start)


class _JointProblem:
    """The exact objective as a function of the free coefficients and the coordinates.

    Each coefficient is in units of its scale, so that all variables are of order 1.
    """

    def __init__(self, optimizer: LocalOptimizer, exact: JointObjective) -> None:
        design = optimizer.objective.space.design
        coordinate_count = len(design.shape_parameters)
        self._optimizer = optimizer
        self._exact = exact
        self._design = design
        self._is_variable = np.append(design.is_free, np.ones(coordinate_count, bool))
        self._coefficient_scales = exact.coefficient_scales[design.is_free]
        self._scales = np.append(self._coefficient_scales, np.ones(coordinate_count))
        nonnegative = np.tile([[0.0], [np.inf]], len(self._coefficient_scales))
        self.bounds = np.hstack([nonnegative, design.bounds])

    def evaluate(self, x: Floats, _: object = None) -> Iterate[Evaluation] | None:
        self._optimizer.on_evaluation()
        free_coefficients, coordinates = np.split(x * self._scales, [len(self._coefficient_scales)])
        coefficients = self._design.fixed_coefficients.copy()
        coefficients[self._design.is_free] = free_coefficients
        evaluation = self._exact.evaluate(coefficients, coordinates)
        if evaluation is None:
            return None
        assert evaluation.derivatives is not None
        value, gradient, hessian = evaluation.derivatives
        gradient = gradient[self._is_variable] * self._scales
        hessian = hessian[np.ix_(self._is_variable, self._is_variable)]
        hessian = hessian * np.outer(self._scales, self._scales)
        return Iterate(x, Derivatives(value, gradient, hessian), evaluation)

    def start_at(self, coordinates: Floats) -> Iterate[Evaluation] | None:
        """Returns the approximation's best coefficients, with the kernel scaled down if needed."""
        approximate = self._optimizer.rough_profile(coordinates)
        if approximate is None:
            return None
        design = self._design
        best = None
        for factor in _KERNEL_FACTORS:
            coefficients = approximate.coefficients * np.where(design.is_kernel, factor, 1.0)
            scaled = coefficients[design.is_free] / self._coefficient_scales
            trial = self.evaluate(np.append(np.maximum(scaled, _SMALLEST_START), coordinates))
            if trial is None:
                continue
            if best is not None and trial.derivatives.value < best.derivatives.value:
                break
            best = trial
        return best
