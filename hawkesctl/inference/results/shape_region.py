"""The shapes that the data do not rule out, found by evaluating the profile likelihood.

Where a shape is vague, its confidence region is no ellipsoid. It may be a long curved ridge, reach
a bound, or have several parts. So it is sampled: first at the optimiser's starting points, and
then by random steps from the plausible points that are known, above all the outermost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.differences import Derivatives
from hawkesctl.inference.likelihoods.protocol import Evaluation, Likelihood
from hawkesctl.inference.optimize.newton import Iterate, maximize
from hawkesctl.inference.optimize.starts import start_groups
from hawkesctl.inference.results.covariance import Covariance, coefficient_covariance

_SEED = 0  # fixed, so that a band does not depend on chance

# The likelihood is evaluated this often for each coordinate. A long record gets fewer evaluations,
# so that they sum over about so many events in all, but never fewer than the last number.
_EVALUATIONS_PER_COORDINATE = 100
_EVENTS_EVALUATED = 10_000_000
_FEWEST_EVALUATIONS = 30
_MOST_EVALUATIONS_IF_ROUGH = 40

_SHARE_FOR_STARTS = 0.3  # of the evaluations, at most
_SHARE_FROM_OUTERMOST = 0.5  # of the steps; the others fill the region in

# A step is this share of the difference between two plausible points, plus a normal draw of this
# share of each coordinate's standard error. A larger error than the last number counts as that.
_DIFFERENCE_SHARE = 0.5
_ERROR_SHARE = 0.7
_LARGEST_ERROR = 1.0

_JOINT_TOLERANCE = 0.02  # the gain in log-likelihood that the coefficients may leave


class ShapePoint(NamedTuple):
    """Some shapes, with the coefficients that suit them best.

    Attributes:
        coordinates: Those of all the shape parameters.
        coefficients: Those of all the columns.
        deviance: Twice the log-likelihood by which it is below the estimate.
        covariances: For each target type, its estimated columns and their coefficients' covariance.
    """

    coordinates: Floats
    coefficients: Floats
    deviance: float
    covariances: Sequence[tuple[Integers, Floats]]


def point_at_estimate(covariance: Covariance) -> ShapePoint:
    """Returns the estimate as a point of the region. It needs no evaluation."""
    return _shape_point(covariance, _evaluation_at_estimate(covariance))


def sample_region(
    likelihood: Likelihood,
    covariance: Covariance,
    indices: Sequence[int],
    most_deviance: float,
    *,
    is_rough: bool,
) -> list[ShapePoint]:
    """Returns points whose deviance is below `most_deviance`, the estimate first.

    Only the coordinates at `indices` move. The others stay at their estimates. A rough sample has
    few points, and is for a caller that fills in the gaps between them.
    """
    budget = min(
        _EVALUATIONS_PER_COORDINATE * len(indices), _EVENTS_EVALUATED // likelihood.effective_events
    )
    if is_rough:
        budget = min(budget, _MOST_EVALUATIONS_IF_ROUGH)
    budget = max(budget, _FEWEST_EVALUATIONS)
    try:
        sampler = _RegionSampler(likelihood, covariance, list(indices), most_deviance)
        starts = sampler.starts()
        stride = 1 + int(len(starts) / (_SHARE_FOR_STARTS * budget))
        starts = starts[::stride]
        for start in starts:
            sampler.try_point(start, near=sampler.points[0])
        for _ in range(budget - len(starts)):
            sampler.step()
    finally:
        likelihood.release_memory()
    return sampler.points


class _RegionSampler:
    """Collects plausible points in `points`."""

    def __init__(
        self,
        likelihood: Likelihood,
        covariance: Covariance,
        indices: list[int],
        most_deviance: float,
    ) -> None:
        self.points = [point_at_estimate(covariance)]
        self._likelihood = likelihood
        self._covariance = covariance
        self._indices = indices
        self._most_deviance = most_deviance
        self._bounds = likelihood.space.design.bounds
        self._joint = likelihood.joint_objective(_evaluation_at_estimate(covariance))
        self._random = np.random.default_rng(_SEED)
        errors = np.sqrt(covariance.matrix.diagonal()[covariance.space.coordinate_slice][indices])
        self._errors = np.where(errors > 0, np.minimum(errors, _LARGEST_ERROR), _LARGEST_ERROR)

    def starts(self) -> list[Floats]:
        """Returns the estimate with each group of its moving coordinates at each of its starts."""
        starts = []
        for group in start_groups(self._likelihood):
            if set(group.indices) <= set(self._indices):
                for start in group.starts.reshape(-1, len(group.indices)):
                    starts.append(group.placed_in(self.points[0].coordinates, start))
        return starts

    def step(self) -> None:
        """Tries a point near a plausible one."""
        random = self._random
        known = np.array([point.coordinates[self._indices] for point in self.points])
        origin, first, second = random.integers(len(known), size=3)
        if random.random() < _SHARE_FROM_OUTERMOST:
            direction = random.standard_normal(len(self._indices)) / self._errors
            origin = np.argmax(known @ direction)
        step = _DIFFERENCE_SHARE * (known[first] - known[second])
        step += _ERROR_SHARE * self._errors * random.standard_normal(len(self._indices))
        coordinates = self.points[origin].coordinates.copy()
        coordinates[self._indices] += random.random() * step
        self.try_point(np.clip(coordinates, *self._bounds), near=self.points[origin])

    def try_point(self, coordinates: Floats, near: ShapePoint) -> None:
        """Keeps the point at these coordinates if it is plausible."""
        evaluation = self._profile(coordinates, near.coefficients)
        if evaluation is not None and _deviance(self._covariance, evaluation) < self._most_deviance:
            self.points.append(_shape_point(self._covariance, evaluation))

    def _profile(self, coordinates: Floats, guess: Floats) -> Evaluation | None:
        """Maximises the true log-likelihood over the coefficients. See `joint_objective`."""
        joint = self._joint
        if joint is None:
            return self._likelihood.profile(coordinates, guess, derivatives=True)
        free = np.flatnonzero(self._likelihood.space.design.is_free)
        scales = joint.coefficient_scales[free]

        def iterate_at(scaled: Floats, _: object = None) -> Iterate[Evaluation] | None:
            coefficients = guess.copy()
            coefficients[free] = scaled * scales
            evaluation = joint.evaluate(coefficients, coordinates)
            if evaluation is None or evaluation.derivatives is None:
                return None
            value, gradient, hessian = evaluation.derivatives
            hessian = hessian[np.ix_(free, free)] * np.outer(scales, scales)
            return Iterate(scaled, Derivatives(value, gradient[free] * scales, hessian), evaluation)

        start = iterate_at(guess[free] / scales)
        if start is None:
            return None
        bounds = np.outer([0.0, np.inf], np.ones(len(free)))
        return maximize(iterate_at, start, bounds, _JOINT_TOLERANCE)[0].state


def _evaluation_at_estimate(covariance: Covariance) -> Evaluation:
    coefficients, coordinates = covariance.space.split(covariance.vector)
    derivatives = covariance.derivatives
    return Evaluation(coefficients, coordinates, derivatives.value, derivatives)


def _deviance(covariance: Covariance, evaluation: Evaluation) -> float:
    return max(2 * (covariance.derivatives.value - evaluation.value), 0.0)


def _shape_point(covariance: Covariance, evaluation: Evaluation) -> ShapePoint:
    derivatives = evaluation.derivatives
    assert derivatives is not None
    space = covariance.space
    has_gradient = derivatives.gradient[space.coefficient_slice] != 0
    acts_in_window = has_gradient | (evaluation.coefficients > 0)
    is_estimated = space.design.is_free & acts_in_window
    covariances = []
    for target in range(space.template.type_count):
        columns = np.flatnonzero(is_estimated & (space.design.targets == target))
        covariances.append((columns, coefficient_covariance(derivatives, columns)))
    deviance = _deviance(covariance, evaluation)
    return ShapePoint(evaluation.coordinates, evaluation.coefficients, deviance, covariances)
