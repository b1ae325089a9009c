"""Adaptive importance sampling, for a density in a few dimensions that is costly to evaluate.

Points are drawn in rounds. Each round's proposal is a mixture that was fitted to all the weighted
points so far, so it follows curved ridges and several modes. A share of every round comes from the
prior, which finds what the mixture has missed. Every point is weighted against the mixture of all
the rounds' proposals, so none is wasted.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.posterior.priors import FlatTop

_DEGREES_OF_FREEDOM = 7  # of each component, a Student's law
# The shares of the prior, of a law twice as wide as the points, and of the rest of the proposal.
_FIRST_SHARES = (0.35, 0.2, 0.45)
_LATER_SHARES = (0.05, 0.07, 0.88)
_WIDENING = 2.0

# The first round has this many points, and no later one has more than all before it together.
_FIRST_ROUND = 120
# The mixture has a component for each so many effective points and dimensions, up to a limit.
_POINTS_PER_COMPONENT = 12
_MOST_COMPONENTS = 8
_EM_ITERATIONS = 12
# The weights are flattened for that fit until they are worth so many points for each dimension.
_LEAST_POINTS_FOR_FIT = 6
_FLATTENING = 0.7
# A component is shrunk towards this share of the whole covariance, with the weight of a few points.
_SHRINKAGE_TARGET = 0.3
_SHRINKAGE_POINTS = 2.0
_RIDGE = 1e-9  # the share of each variance that is added, so that a covariance is never singular


class Student(NamedTuple):
    """A multivariate Student's law, with the Cholesky factor of its scale matrix."""

    mean: Floats
    factor: Floats

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> "Student":
        """Returns the law whose scale matrix is this covariance."""
        ridge = np.diag(_RIDGE * covariance.diagonal() + np.finfo(float).tiny)
        return cls(mean, np.linalg.cholesky(covariance + ridge).astype(float))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        normals = generator.standard_normal((count, len(self.mean)))
        mean_squares = generator.chisquare(_DEGREES_OF_FREEDOM, count) / _DEGREES_OF_FREEDOM
        return self.mean + normals @ self.factor.T / np.sqrt(mean_squares)[:, None]

    def squared_distances(self, points: Floats) -> Floats:
        """Returns each point's squared distance from the mean, in units of the scale."""
        return (((points - self.mean) @ np.linalg.inv(self.factor).T) ** 2).sum(axis=1)

    def log_density(self, points: Floats) -> Floats:
        freedom = _DEGREES_OF_FREEDOM
        exponent = (freedom + len(self.mean)) / 2
        constant = math.lgamma(exponent) - math.lgamma(freedom / 2)
        constant -= len(self.mean) / 2 * math.log(freedom * math.pi)
        constant -= np.log(self.factor.diagonal()).sum()
        return constant - exponent * np.log1p(self.squared_distances(points) / freedom)


class WeightedPoints(NamedTuple):
    """Points of shape (points, dimensions), and weights that add up to 1."""

    points: Floats
    weights: Floats

    @property
    def effective_size(self) -> float:
        """The number of independent draws that they are worth."""
        return effective_size(self.weights)

    def resample(self, generator: np.random.Generator, count: int) -> Integers:
        """Returns the indices of so many draws in a random order, by systematic resampling."""
        levels = (generator.random() + np.arange(count)) / count
        cumulative = np.cumsum(self.weights)
        return generator.permutation(np.searchsorted(cumulative, levels * cumulative[-1]))


class Effort(NamedTuple):
    """When to stop.

    Attributes:
        wanted: The effective size at which to stop.
        budget: The number of points after which to stop anyway, if they are worth `needed`.
        needed: The effective size below which the result is not to be trusted.
        limit: The number of points after which to stop in any case.
    """

    wanted: float
    budget: int
    needed: float
    limit: int


def effective_size(weights: Floats) -> float:
    """Returns Kish's effective size of some weights, which is 0 if they are all 0."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def normalised(log_weights: Floats) -> Floats:
    """Returns weights that add up to 1, or are all 0."""
    if not np.isfinite(log_weights).any():
        return np.zeros(len(log_weights))
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def adaptive_sample(
    log_density: Callable[[Floats], Floats],
    prior: FlatTop,
    start: Student,
    effort: Effort,
    generator: np.random.Generator,
    report: Callable[[float], None],
) -> WeightedPoints:
    """Returns weighted points from a density that need not be normalised.

    Args:
        log_density: Returns its logarithm at some points, or that of an unbiased estimate. It is
            called once for each point of the result, in their order.
        prior: A law that covers all of it.
        start: A guess at where it lies.
        effort: When to stop.
        generator: The random numbers.
        report: Called with the share of the work that is done.
    """
    laws: list[FlatTop | Student] = [prior, _widened(start), start]
    shares = np.array(_FIRST_SHARES)
    all_laws: list[FlatTop | Student] = []
    all_counts: list[int] = []
    points = np.empty((0, len(start.mean)))
    log_densities = np.empty(0)
    log_proposals = np.empty(0)
    size = _FIRST_ROUND
    while True:
        counts = np.ceil(size * shares).astype(int).tolist()
        drawn = [law.draw(generator, count) for law, count in zip(laws, counts, strict=True)]
        new_points = np.concatenate(drawn)
        all_laws += laws
        all_counts += counts
        log_proposals = np.append(
            np.logaddexp(log_proposals, _log_mixture(laws, counts, points)),
            _log_mixture(all_laws, all_counts, new_points),
        )
        points = np.concatenate([points, new_points])
        log_densities = np.append(log_densities, log_density(new_points))

        log_weights = log_densities - log_proposals
        sample = WeightedPoints(points, normalised(log_weights))
        size = _next_round(sample, effort)
        if size == 0:
            return sample
        report(min(max(sample.effective_size / effort.wanted, len(points) / effort.budget), 1.0))
        if sample.effective_size > 0 and len(start.mean):
            laws, shares = _fit_proposal(points, log_weights, prior, generator)


def _next_round(sample: WeightedPoints, effort: Effort) -> int:
    """Returns the number of points in the next round, or 0 if it is time to stop."""
    drawn = len(sample.points)
    reached = sample.effective_size
    most_points = effort.budget if reached >= effort.needed else effort.limit
    if reached >= effort.wanted or drawn >= most_points:
        return 0
    goal = effort.wanted if drawn < effort.budget else effort.needed
    predicted = (goal - reached) * drawn / max(reached, 1.0)
    return int(max(min(predicted, drawn * _FLATTENING, most_points - drawn), _FIRST_ROUND / 2))


def _log_mixture(
    laws: Sequence[FlatTop | Student], counts: Sequence[int], points: Floats
) -> Floats:
    """Returns the logarithm of the expected number of draws in a unit of volume at each point."""
    pairs = zip(laws, counts, strict=True)
    terms = [math.log(count) + law.log_density(points) for law, count in pairs if count]
    return np.logaddexp.reduce(terms, axis=0)


def _widened(law: Student) -> Student:
    return law._replace(factor=_WIDENING * law.factor)


def _fit_proposal(
    points: Floats, log_weights: Floats, prior: FlatTop, generator: np.random.Generator
) -> tuple[list[FlatTop | Student], Floats]:
    """Returns the laws of the next round, and their shares."""
    is_possible = np.isfinite(log_weights)
    points = points[is_possible]
    log_weights = log_weights[is_possible]
    dimensions = points.shape[1]
    least_size = min(_LEAST_POINTS_FOR_FIT * (dimensions + 1), len(points) / 2)
    while effective_size(normalised(log_weights)) < least_size:
        log_weights = _FLATTENING * log_weights
    sample = WeightedPoints(points, normalised(log_weights))

    mean, covariance = _moments(points, sample.weights)
    if len(points) <= 2 * dimensions:  # These are too few to have a covariance.
        covariance = np.diag(prior.deviations**2)
    components, component_shares = _fit_mixture(sample, covariance, generator)
    prior_share, wide_share, mixture_share = _LATER_SHARES
    laws: list[FlatTop | Student] = [prior, _widened(Student.of(mean, covariance)), *components]
    return laws, np.array([prior_share, wide_share, *(mixture_share * component_shares)])


def _moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    shares = weights / weights.sum()
    mean = shares @ points
    deviations = points - mean
    return mean, (deviations.T * shares) @ deviations


def _fit_mixture(
    sample: WeightedPoints, covariance: Floats, generator: np.random.Generator
) -> tuple[list[Student], Floats]:
    """Fits a mixture by weighted EM, from components at some of the points."""
    points = sample.points
    size = sample.effective_size
    count = int(np.clip(size / (_POINTS_PER_COMPONENT * points.shape[1]), 1, _MOST_COMPONENTS))
    target = _SHRINKAGE_TARGET * covariance
    components = [Student.of(points[index], target) for index in sample.resample(generator, count)]
    shares = np.full(count, 1 / count)
    for _ in range(_EM_ITERATIONS if count > 1 else 1):
        logs = np.array([component.log_density(points) for component in components])
        memberships = shares[:, None] * np.exp(logs - logs.max(axis=0))
        memberships *= sample.weights / memberships.sum(axis=0)
        memberships = memberships[memberships.sum(axis=1) * size > 1 / count]
        shares = memberships.sum(axis=1) / memberships.sum()
        components = []
        for weights, share in zip(memberships, shares, strict=True):
            mean, own_covariance = _moments(points, weights)
            shrinkage = _SHRINKAGE_POINTS / (_SHRINKAGE_POINTS + share * size)
            components.append(
                Student.of(mean, own_covariance + shrinkage * (target - own_covariance))
            )
    return components, shares
