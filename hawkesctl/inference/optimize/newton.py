"""Newton's method in a trust region, with bounds.

SciPy's second-order methods either take no bounds or stay strictly inside them, and a fit must
know which bounds it is on.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hawkesctl.arrays import Floats
from hawkesctl.inference.differences import Derivatives

State = TypeVar("State")

_MOST_ITERATIONS = 150

# The trust region's radius, for variables in which a change of 1 is large.
_FIRST_RADIUS = 1.5
_LARGEST_RADIUS = 4.0
_SMALLEST_RADIUS = 1e-7
_RADIUS_SLACK = 1.05  # a step may be this much longer, which saves solving for the damping exactly

# If a step gains less than the first share of what the quadratic model predicted, the radius
# shrinks below its length. If it gains more than the second, the radius grows.
_POOR_AGREEMENT = 0.25
_GOOD_AGREEMENT = 0.6
_SHRINK_FACTOR = 3
_GROWTH_FACTOR = 2

# A log-likelihood this close to its maximum has converged for any statistical purpose, even if the
# tolerance was not met. A tenth of it may be hidden by rounding, so a failed step is then final.
_NEGLIGIBLE_GAIN = 1e-4
_GAIN_HIDDEN_BY_ROUNDING = 1e-5

# Each curvature is raised by these shares of the largest curvature and the largest slope, so that
# a flat direction gives a long step and not an infinite one.
_CURVATURE_FLOOR = 1e-14
_CURVATURE_FLOOR_PER_SLOPE = 1e-9


class Iterate(NamedTuple, Generic[State]):
    """A point, the function's derivatives there, and whatever the caller wants to keep with it."""

    x: Floats
    derivatives: Derivatives
    state: State


def maximize(
    evaluate: Callable[[Floats, Iterate[State]], Iterate[State] | None],
    start: Iterate[State],
    bounds: Floats,
    tolerance: float,
) -> tuple[Iterate[State], bool]:
    """Finds a local maximum within bounds.

    Args:
        evaluate: Given a point and the current iterate, returns the iterate at that point, or None
            if the function is not defined there.
        start: The first iterate, which must be within the bounds.
        bounds: The lowest and the highest value of each variable, of shape (2, variables).
        tolerance: It stops once the quadratic model promises a smaller gain within a distance of 1.

    Returns:
        The best iterate, and whether the method converged.
    """
    current = start
    radius = _FIRST_RADIUS
    for _ in range(_MOST_ITERATIONS):
        derivatives = current.derivatives
        # A bound that is merely close does not count here, or the method would stop short of it.
        reached_bounds = np.where(bounds == current.x, bounds, [[-np.inf], [np.inf]])
        unit_step = _next_point(current, reached_bounds, radius=1.0) - current.x
        remaining_gain = _predicted_gain(derivatives, unit_step)
        if remaining_gain < tolerance:
            return current, True

        x = _next_point(current, bounds, radius)
        step = x - current.x
        predicted_gain = _predicted_gain(derivatives, step)
        trial = evaluate(x, current)
        gain = -np.inf if trial is None else trial.derivatives.value - derivatives.value
        if trial is not None and gain > 0:
            current = trial
        elif remaining_gain < _GAIN_HIDDEN_BY_ROUNDING or radius < _SMALLEST_RADIUS:
            break

        length = float(np.linalg.norm(step))
        if not gain > _POOR_AGREEMENT * max(predicted_gain, 0.0):
            radius = length / _SHRINK_FACTOR
        elif gain > _GOOD_AGREEMENT * predicted_gain:
            radius = min(max(radius, _GROWTH_FACTOR * length), _LARGEST_RADIUS)
    return current, remaining_gain < _NEGLIGIBLE_GAIN


def _leaves_bounds(x: Floats, direction: Floats, bounds: Floats) -> NDArray[np.bool_]:
    """Returns which variables are on a bound that the direction points out of."""
    return ((x <= bounds[0]) & (direction < 0)) | ((x >= bounds[1]) & (direction > 0))


def _predicted_gain(derivatives: Derivatives, step: Floats) -> float:
    return float((derivatives.gradient + derivatives.hessian @ step / 2) @ step)


def _next_point(current: Iterate[State], bounds: Floats, radius: float) -> Floats:
    """Returns where Newton's step leads, within the bounds and about the radius.

    The first variable that the step takes to a bound is held there, and the step is found again
    for the others. Merely clipping the step would take it off any narrow ridge that it follows.
    """
    _, gradient, hessian = current.derivatives
    point = current.x.copy()
    is_free = ~_leaves_bounds(point, gradient, bounds)
    while is_free.any():
        free = np.flatnonzero(is_free)
        gradient_at_point = gradient + hessian @ (point - current.x)
        step = _damped_step(gradient_at_point[free], hessian[np.ix_(free, free)], radius)

        bounds_ahead = np.where(step > 0, bounds[1, free], bounds[0, free])
        shares_to_bound = np.full(len(free), np.inf)
        np.divide(bounds_ahead - point[free], step, out=shares_to_bound, where=step != 0)
        if not shares_to_bound.min() < 1:
            point[free] += step
            break
        stops_first = shares_to_bound == shares_to_bound.min()
        point[free[stops_first]] = bounds_ahead[stops_first]
        is_free[free[stops_first]] = False
    return np.clip(point, bounds[0], bounds[1])


def _damped_step(gradient: Floats, hessian: Floats, radius: float) -> Floats:
    """Returns Newton's step, damped to about the radius.

    Curvatures count by their absolute values, so the step goes uphill even near a saddle.
    """
    if not gradient.any():
        return np.zeros(len(gradient))
    eigenvalues, eigenvectors = np.linalg.eigh(-hessian)
    slopes = gradient @ eigenvectors
    curvatures = np.abs(eigenvalues)
    curvatures += _CURVATURE_FLOOR * curvatures.max()
    curvatures += _CURVATURE_FLOOR_PER_SLOPE * np.abs(slopes).max()

    # Newton's iteration on 1 / length finds the damping at which the step is as long as the radius.
    damping = 0.0
    while True:
        components = slopes / (curvatures + damping)
        length = np.linalg.norm(components)
        if not length > _RADIUS_SLACK * radius:
            break
        damping += (
            (length / radius - 1) * length**2 / np.sum(components**2 / (curvatures + damping))
        )
    return eigenvectors @ components
