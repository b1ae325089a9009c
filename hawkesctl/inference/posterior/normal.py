"""The normal law at the maximum, tested against the posterior at a few of its own draws."""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Mask
from hawkesctl.inference.likelihoods.linear_form import FormAt
from hawkesctl.inference.posterior.marginal import form_or_none
from hawkesctl.inference.posterior.priors import Priors

# The law is not tried unless each parameter is this many standard errors from its bounds.
_CLEAR_OF_BOUNDS = 4.5
# The test ends early if two pairs' log weights differ by this much, as they could not if it passed.
_HOPELESS_RANGE = 3.0


class Normal(NamedTuple):
    """A normal law of the coefficients and the coordinates, one after the other.

    Attributes:
        mean: Its mean.
        factor: The matrix that turns independent standard normals into its deviations.
        bounds: The parameters' bounds, to which a rare draw is clipped.
    """

    mean: Floats
    factor: Floats
    bounds: Floats

    def at(self, normals: Floats) -> Floats:
        """Returns the draws that belong to some standard normals."""
        return np.clip(self.mean + normals @ self.factor.T, self.bounds[0], self.bounds[1])


class TestedNormal(NamedTuple):
    """A law, and the share of its draws that would be effective as draws of the posterior."""

    law: Normal
    efficiency: float


def normal_at_maximum(
    estimate: Floats, covariance: Floats, bounds: Floats, is_free: Mask
) -> Normal | None:
    """Returns the law, or None if a free parameter has no standard error or is near a bound."""
    errors = np.sqrt(covariance.diagonal())
    margins = np.minimum(estimate - bounds[0], bounds[1] - estimate)
    if not ((errors > 0) & (margins > _CLEAR_OF_BOUNDS * errors))[is_free].all():
        return None
    scales = errors[is_free]
    correlations = covariance[np.ix_(is_free, is_free)] / np.outer(scales, scales)
    factor = np.zeros((len(estimate), len(scales)))
    try:
        factor[is_free] = scales[:, None] * np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        return None
    return Normal(estimate, factor, bounds)


def compare_with_posterior(
    law: Normal,
    form_at: FormAt,
    priors: Priors,
    is_free: Mask,
    pairs: int,
    generator: np.random.Generator,
) -> TestedNormal:
    """Computes importance weights at so many pairs of opposite draws.

    The part of their logarithms that is linear in the draws only shifts a normal law, so the mean
    is corrected by it. What is left has a variance v, and leaves a share e^(−v) of the draws
    effective.

    Args:
        is_free: Whether each coefficient is free.
    """
    half = generator.standard_normal((pairs, law.factor.shape[1]))
    log_weights = np.empty((pairs, 2))
    for pair, normals in enumerate(half):
        for side, vector in enumerate(law.at(np.array([normals, -normals]))):
            log_weights[pair, side] = _log_posterior(vector, form_at, priors, is_free)
        log_weights[pair] += normals @ normals / 2
        even_parts = log_weights[: pair + 1].mean(axis=1)
        if not (np.isfinite(even_parts[-1]) and np.ptp(even_parts) < _HOPELESS_RANGE):
            return TestedNormal(law, 0.0)

    odd_parts = (log_weights[:, 0] - log_weights[:, 1]) / 2
    shift = np.linalg.lstsq(half, odd_parts, rcond=None)[0]
    residuals = odd_parts - half @ shift
    variance = residuals @ residuals / (pairs - len(shift)) + even_parts.var(ddof=1)
    return TestedNormal(law._replace(mean=law.mean + law.factor @ shift), math.exp(-variance))


def _log_posterior(vector: Floats, form_at: FormAt, priors: Priors, is_free: Mask) -> float:
    coefficients = vector[: len(is_free)]
    coordinates = vector[len(is_free) :]
    form = form_or_none(form_at, coordinates)
    if form is None:
        return -math.inf
    free = coefficients[is_free]
    cut_offs = priors.cut_offs[is_free]
    with np.errstate(divide="ignore", invalid="ignore"):
        expected_events = free * (form.integrals[is_free] + cut_offs)
        log_prior = priors.powers[is_free] @ np.log(expected_events) - np.log(free).sum()
    log_prior -= cut_offs @ free
    log_prior += priors.points.log_density(priors.points_of(coordinates))
    log_prior += np.log(priors.point_slopes(coordinates)).sum()
    return float(log_prior + form.value(coefficients))
