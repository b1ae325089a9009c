"""Draws the whole parameter vector from its posterior, and judges how well that went.

1. If no parameter is near a bound or unidentified, the normal law at the maximum is tested by its
   importance weights. For a long record it passes, at the cost of a few dozen evaluations.
2. Otherwise the coordinates are drawn by adaptive importance sampling, and the coefficients are
   integrated out at each point.

The work is limited by an estimate of its time. No clock is read, so a seed gives the same draws on
every machine.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.errors import RunError
from hawkesctl.inference.likelihoods.protocol import Evaluation, Likelihood
from hawkesctl.inference.posterior.importance import Effort, Student, adaptive_sample
from hawkesctl.inference.posterior.marginal import Marginal
from hawkesctl.inference.posterior.marks import LawDraws, draw_law
from hawkesctl.inference.posterior.normal import compare_with_posterior, normal_at_maximum
from hawkesctl.inference.posterior.priors import Priors

# Draws count as converged if they are worth this many independent ones.
FEWEST_EFFECTIVE_DRAWS = 200

# The time that is spent on each draw that was asked for, unless they have not converged by then.
_SECONDS_PER_DRAW = 1.25e-3
# In that case the work goes on for this long, but for this many points at least and at most.
_LONGEST_SECONDS = 30.0
_LEAST_LIMIT = 400
_GREATEST_LIMIT = 20_000

# The time for one point. Beside that of the columns, each curve with a free shape has a fixed cost,
# and one for each event that it is summed over. Both are least for an exponential, and the first is
# most if the curve has to be tabulated. Each logarithm of each candidate for the coefficients adds
# to that.
_SECONDS_PER_COLUMN = 5e-5
_SECONDS_PER_COLUMN_OF_COUNTS = 2e-4
_SECONDS_PER_EXPONENTIAL = 3e-4
_SECONDS_PER_OTHER_CURVE = 1.3e-3
_SECONDS_PER_TABLE = 2.5e-3
_SECONDS_PER_EXPONENTIAL_EVENT = 2e-8
_SECONDS_PER_OTHER_EVENT = 4e-7
_SECONDS_PER_LOGARITHM = 1.5e-8

# The normal law is tested on as many pairs of draws as take this long, within these limits, and on
# one more pair for each of its dimensions.
_TEST_SECONDS = 0.3
_FEWEST_PAIRS = 4
_MOST_PAIRS = 60
# It is taken if it is this efficient, or nearly so where the other route would get far fewer draws.
_GOOD_EFFICIENCY = 0.95
_FAIR_EFFICIENCY = 0.85


class Estimates(NamedTuple):
    """The maximum of a fit, in the terms of `results.covariance.Covariance`."""

    vector: Floats
    covariance: Floats
    bounds: Floats
    ridges: dict[int, Floats]


class VectorDraws(NamedTuple):
    """Draws from a posterior.

    Attributes:
        vectors: The draws of the parameter vector, with shape (draws, parameters).
        laws: The draws of each law of marks, whose coordinates are in the vectors too.
        effective_size: The number of independent draws that the sampler's points are worth. It may
            be more than were asked for, and is 0 if the draws could not be tested.
    """

    vectors: Floats
    laws: list[LawDraws]
    effective_size: float


def draw_vectors(
    likelihood: Likelihood,
    estimates: Estimates,
    count: int,
    generator: np.random.Generator,
    report: Callable[[float], None],
) -> VectorDraws:
    """Returns so many draws. `report` is called with the share of the work that is done."""
    laws = [draw_law(fit, count, generator) for fit in likelihood.mark_fits]
    try:
        vectors, effective_size = _draw_design(likelihood, estimates, count, generator, report)
    finally:
        likelihood.release_memory()
    vectors = np.hstack([vectors, *(law.coordinates for law in laws)])
    return VectorDraws(vectors, laws, min([effective_size, *(law.effective_size for law in laws)]))


def _draw_design(
    likelihood: Likelihood,
    estimates: Estimates,
    count: int,
    generator: np.random.Generator,
    report: Callable[[float], None],
) -> tuple[Floats, float]:
    """Returns draws of the coefficients and the coordinates, and their effective size."""
    design = likelihood.space.design
    size = likelihood.space.coordinate_slice.stop
    vector = estimates.vector[:size]
    covariance = estimates.covariance[:size, :size]
    bounds = estimates.bounds[:, :size]
    if design.free_count == 0:
        return np.tile(vector, (count, 1)), math.inf
    coefficients, coordinates = likelihood.space.split(vector)
    form_at = likelihood.linear_forms(Evaluation(coefficients, coordinates, math.nan, None))
    if form_at is None:
        vectors = generator.multivariate_normal(vector, covariance, count)
        return np.clip(vectors, bounds[0], bounds[1]), 0.0

    priors = Priors(likelihood, coordinates)
    marginal = Marginal(form_at, design, priors, (coefficients, coordinates), generator)
    form_seconds = _form_seconds(likelihood, coordinates)
    point_seconds = form_seconds + _SECONDS_PER_LOGARITHM * marginal.numbers_per_point
    effort = _effort(count, point_seconds)

    is_free = np.append(design.is_free, np.ones(len(coordinates), bool))
    normal = normal_at_maximum(vector, covariance, bounds, is_free)
    if normal is not None:
        pairs = int(np.clip(_TEST_SECONDS / (2 * form_seconds), _FEWEST_PAIRS, _MOST_PAIRS))
        pairs += design.free_count
        tested = compare_with_posterior(normal, form_at, priors, design.is_free, pairs, generator)
        is_other_route_short = effort.budget < effort.wanted
        if tested.efficiency >= (_FAIR_EFFICIENCY if is_other_route_short else _GOOD_EFFICIENCY):
            normals = generator.standard_normal((count, design.free_count))
            return tested.law.at(normals), tested.efficiency * max(count, 2 * effort.needed)

    start = _first_proposal(priors, estimates, likelihood.space.coordinate_slice)
    sample = adaptive_sample(marginal, priors.points, start, effort, generator, report)
    if sample.effective_size == 0:
        raise RunError("no parameters with a positive posterior density were found.")
    chosen = sample.resample(generator, count)
    drawn_coordinates = priors.coordinates_of(sample.points[chosen])
    return np.hstack([marginal.coefficients[chosen], drawn_coordinates]), sample.effective_size


def _form_seconds(likelihood: Likelihood, coordinates: Floats) -> float:
    """Estimates the time to compute the likelihood's form at one point."""
    design = likelihood.space.design
    is_stationary = likelihood.space.base_model.start == "stationary"
    is_counted = likelihood.bin_width is not None
    per_column = _SECONDS_PER_COLUMN_OF_COUNTS if is_counted else _SECONDS_PER_COLUMN
    seconds = per_column * len(design.columns)
    for basis in design.basis_functions:
        is_kernel = basis.term.is_kernel
        if not (basis.indices or (is_kernel and design.free_impacts)):
            continue
        is_exponential = basis.at(coordinates).curve.exponentials() is not None
        if is_exponential or not is_kernel:
            seconds += _SECONDS_PER_EXPONENTIAL
            seconds += _SECONDS_PER_EXPONENTIAL_EVENT * likelihood.effective_events
        else:
            seconds += _SECONDS_PER_OTHER_CURVE
            seconds += _SECONDS_PER_OTHER_EVENT * likelihood.effective_events
        if is_kernel and (is_stationary or (is_counted and not is_exponential)):
            seconds += _SECONDS_PER_TABLE
    return seconds


def _effort(count: int, point_seconds: float) -> Effort:
    limit = int(np.clip(_LONGEST_SECONDS / point_seconds, _LEAST_LIMIT, _GREATEST_LIMIT))
    budget = max(int(count * _SECONDS_PER_DRAW / point_seconds), FEWEST_EFFECTIVE_DRAWS)
    wanted = max(count, FEWEST_EFFECTIVE_DRAWS)
    return Effort(wanted, budget, FEWEST_EFFECTIVE_DRAWS, max(limit, budget))


def _first_proposal(priors: Priors, estimates: Estimates, where: slice) -> Student:
    """Returns the estimates' own law, stretched along the ridge of each coordinate that was held.

    Along a ridge the posterior lies between the estimate and the prior, so the law covers both.
    """
    coordinates = estimates.vector[where]
    slopes = priors.point_slopes(coordinates)
    covariance = estimates.covariance[where, where] * np.outer(slopes, slopes)
    prior = priors.points
    estimate = priors.points_of(coordinates)
    distances = np.clip(estimate, prior.low, prior.high) - estimate
    mean = estimate.copy()
    for held in np.flatnonzero(covariance.diagonal() == 0).tolist():
        ridge = np.eye(len(coordinates))[held]
        if where.start + held in estimates.ridges:
            ridge = estimates.ridges[where.start + held][where] * slopes / slopes[held]
        mean += ridge * distances[held] / 2
        variance = prior.deviations[held] ** 2 + (distances[held] / 2) ** 2
        covariance += variance * np.outer(ridge, ridge)
    return Student.of(mean, covariance)
