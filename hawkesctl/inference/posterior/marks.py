"""Draws the parameters of the laws of marks, under priors that are flat in their coordinates.

That is flat in a location and in the logarithm of a scale or a shape, which no unit changes.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.marks import MarkFit
from hawkesctl.inference.parameters.probing import field_bounds
from hawkesctl.inference.posterior.importance import Effort, Student, adaptive_sample
from hawkesctl.inference.posterior.priors import FlatTop

# With this many marks, the normal law at the maximum is as good as the posterior.
_MANY_MARKS = 500
# A coordinate stays within this distance of its estimate. That bounds a law that few marks leave
# open, such as a lognormal's whose `max` cuts off nearly all of it.
_WIDEST_RANGE = 5.0
_MOST_POINTS = 1500
_FEWEST_EFFECTIVE_POINTS = 200
# The weights of an empirical law are drawn if it has at most this many values.
_MOST_DRAWN_WEIGHTS = 100


class LawDraws(NamedTuple):
    """Draws of one law.

    Attributes:
        coordinates: Those of its free parameters, with shape (draws, coordinates).
        weights: For an empirical law whose weights were fitted, those, with a row for each draw.
        effective_size: The number of independent draws that they are worth.
    """

    coordinates: Floats
    weights: Floats | None
    effective_size: float


def draw_law(fit: MarkFit, count: int, generator: np.random.Generator) -> LawDraws:
    """Returns so many draws of a fitted law. A `min` or `max` that the marks gave is held."""
    weights = None
    if 1 < len(fit.closed_form.get("weights", ())) <= _MOST_DRAWN_WEIGHTS:
        counts = fit.closed_form["weights"]
        weights = generator.standard_gamma(counts, (count, len(counts)))  # a Bayesian bootstrap

    estimate = fit.law.estimate
    if fit.sample is None:
        return LawDraws(np.tile(estimate, (count, 1)), weights, np.inf)
    has_covariance = fit.converged and np.isfinite(fit.covariance).all()
    covariance = fit.covariance if has_covariance else np.eye(len(estimate))
    if has_covariance and fit.sample.counts.sum() >= _MANY_MARKS:
        return LawDraws(generator.multivariate_normal(estimate, covariance, count), weights, np.inf)

    bounds = estimate + np.outer([-_WIDEST_RANGE, _WIDEST_RANGE], np.ones(len(estimate)))
    wide = FlatTop(estimate, estimate, np.sqrt(covariance.diagonal()), bounds)
    lower_bounds = [field_bounds(fit.law.kind, name)[0] for name in fit.law.free_names]
    is_location = np.array([bound is None for bound in lower_bounds])

    def log_density(points: Floats) -> Floats:
        is_allowed = wide.allows(points)
        logs = np.full(len(points), -np.inf)
        logs[is_allowed] = [fit.log_likelihood(point) for point in points[is_allowed]]
        # A location's coordinate is its asinh.
        logs[is_allowed] += np.log(np.cosh(points[is_allowed][:, is_location])).sum(axis=1)
        return logs

    wanted = max(count, _FEWEST_EFFECTIVE_POINTS)
    effort = Effort(wanted, _MOST_POINTS, _FEWEST_EFFECTIVE_POINTS, 2 * _MOST_POINTS)
    start = Student.of(estimate, covariance)
    sample = adaptive_sample(log_density, wide, start, effort, generator, lambda share: None)
    return LawDraws(
        sample.points[sample.resample(generator, count)], weights, sample.effective_size
    )
