"""Finds the local maximum of a likelihood that lies uphill of a starting point.

The coefficients are profiled out: for each value of the coordinates, the objective maximises over
them. Newton's method then moves only the coordinates, of which there are few.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.protocol import Evaluation, Objective
from hawkesctl.inference.optimize.newton import Iterate, maximize

# When the coefficients are extrapolated to new coordinates, each keeps this share of itself.
_LEAST_SHARE_KEPT = 0.5

# The scaled information gets this much more on its diagonal, since columns may repeat each other.
_RIDGE = 1e-11

# The tolerance on the log-likelihood grows with the square of the number of events, as its rounding
# does, within these limits. Such a gain moves an estimate in about its sixth digit.
_SMALLEST_TOLERANCE = 1e-10
_TOLERANCE_PER_SQUARED_EVENT = 1e-17
_LARGEST_TOLERANCE = 1e-5


class Maximum(NamedTuple):
    """A local maximum of the log-likelihood.

    Attributes:
        evaluation: The point, with the derivatives by all coefficients and coordinates.
        profile_hessian: The Hessian by the coordinates alone, as the coefficients follow them.
        converged: Whether Newton's method converged.
    """

    evaluation: Evaluation
    profile_hessian: Floats
    converged: bool

    @property
    def value(self) -> float:
        return self.evaluation.value

    @property
    def coordinates(self) -> Floats:
        return self.evaluation.coordinates

    @property
    def coefficients(self) -> Floats:
        return self.evaluation.coefficients


class _ProfileState(NamedTuple):
    """An evaluation, and the derivatives of its best coefficients, as (columns, coordinates)."""

    evaluation: Evaluation
    sensitivities: Floats


def final_tolerance(event_count: int) -> float:
    """Returns the gain in log-likelihood that a finished fit may leave."""
    tolerance = _SMALLEST_TOLERANCE + _TOLERANCE_PER_SQUARED_EVENT * event_count**2
    return min(tolerance, _LARGEST_TOLERANCE)


class LocalOptimizer:
    """Evaluates and maximises one objective.

    Args:
        objective: The log-likelihood.
        tolerance: The gain that may be left at a maximum.
        on_evaluation: Called before each evaluation, to report progress.
    """

    def __init__(
        self, objective: Objective, tolerance: float, on_evaluation: Callable[[], None]
    ) -> None:
        self.objective = objective
        self.tolerance = tolerance
        self.on_evaluation = on_evaluation

    def rough_profile(self, coordinates: Floats, guess: Floats | None = None) -> Evaluation | None:
        """Returns the profile likelihood, well enough to rank starting points."""
        self.on_evaluation()
        return self.objective.profile(coordinates, guess, derivatives=False)

    def maximize_from(
        self, coordinates: Floats, guess: Floats | None = None, held: Sequence[int] = ()
    ) -> Maximum | None:
        """Returns the maximum uphill of the coordinates, or None if they are not valid.

        The coordinates whose indices are in `held` do not move.
        """
        bounds = self.objective.space.design.bounds
        bounds[:, list(held)] = coordinates[list(held)]
        start = self._iterate_at(np.clip(coordinates, bounds[0], bounds[1]), guess)
        if start is None:
            return None
        optimum, converged = maximize(self._next_iterate, start, bounds, self.tolerance)
        return Maximum(optimum.state.evaluation, optimum.derivatives.hessian, converged)

    def _next_iterate(
        self, coordinates: Floats, current: Iterate[_ProfileState]
    ) -> Iterate[_ProfileState] | None:
        evaluation, sensitivities = current.state
        extrapolated = evaluation.coefficients + sensitivities @ (coordinates - current.x)
        guess = np.maximum(extrapolated, _LEAST_SHARE_KEPT * evaluation.coefficients)
        return self._iterate_at(coordinates, guess)

    def _iterate_at(
        self, coordinates: Floats, guess: Floats | None
    ) -> Iterate[_ProfileState] | None:
        self.on_evaluation()
        evaluation = self.objective.profile(coordinates, guess, derivatives=True)
        if evaluation is None:
            return None
        derivatives, sensitivities = _profile_derivatives(self.objective, evaluation)
        return Iterate(coordinates, derivatives, _ProfileState(evaluation, sensitivities))


def _profile_derivatives(objective: Objective, point: Evaluation) -> tuple[Derivatives, Floats]:
    """Returns the derivatives of the profile likelihood, and those of the best coefficients.

    With β for the free coefficients that are above 0 and θ for the coordinates, the best β moves
    by S = −H_ββ⁻¹ H_βθ, and the profile's Hessian is the Schur complement H_θθ + H_θβ S.
    """
    assert point.derivatives is not None
    value, gradient, hessian = point.derivatives
    coordinates = objective.space.coordinate_slice
    profile_gradient = gradient[coordinates].copy()
    profile_hessian = hessian[coordinates, coordinates].copy()
    sensitivities = np.zeros((len(point.coefficients), len(point.coordinates)))
    # A column that is 0 at every event has no curvature, and its coefficient stays where it is.
    has_curvature = hessian.diagonal()[objective.space.coefficient_slice] < 0
    is_moving = objective.space.design.is_free & (point.coefficients > 0) & has_curvature
    for block in objective.independent_blocks():
        moving = np.array([column for column in block if is_moving[column]])
        if not len(moving):
            continue
        scale = 1 / np.sqrt(-hessian[moving, moving])[:, None]
        information = -hessian[moving[:, None], moving] * scale * scale.T
        np.fill_diagonal(information, 1 + _RIDGE)
        cross_derivatives = scale * hessian[moving, coordinates]
        sensitivities[moving] = scale * np.linalg.solve(information, cross_derivatives)
        profile_gradient += gradient[moving] @ sensitivities[moving]
        profile_hessian += hessian[coordinates, moving] @ sensitivities[moving]
    return Derivatives(value, profile_gradient, profile_hessian), sensitivities
