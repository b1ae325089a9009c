"""Confidence limits for the spectral radius of a nonnegative matrix that was estimated with noise.

The radius is not a smooth function where the matrix is reducible. It is then the largest of its
blocks' radii, and noise in an entry that is truly 0 can only raise it. So its estimate is biased
upward, by an amount that depends on the unknown matrix, and the delta method does not apply.

The lower limit inverts a test. The estimate is lowered along the path on which its radius falls
fastest for the likelihood that is lost, which ties the largest blocks and cuts weak cycles. At
points of that path the estimate's noise is simulated. The limit is the radius at which the
observed one becomes too large to be chance.

The upper limit is the largest radius within the confidence ellipsoid.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.results.intervals import Z_95
from hawkesctl.model.model import spectral_radius

# The noise is simulated by this many draws and their negatives. The seed is fixed, so that a fit
# does not depend on chance.
_DRAW_PAIRS = 128
_SEED = 0

# The path has steps of this length, in standard errors of the entries.
_STEP_LENGTH = 0.2
_MOST_STEPS = 5_000

# The noise is simulated after so many steps, or after this factor more of them if that is later.
_LEAST_STEPS_BETWEEN_TESTS = 12
_GROWTH_BETWEEN_TESTS = 1.4

# The bias is simulated at a matrix that is itself noisy, and whose blocks are less closely tied
# than the true ones may be. This factor makes up for that. It is set so that the limit holds for
# triangular matrices with equal diagonal entries, whose bias is the largest.
_BIAS_ALLOWANCE = 1.25

# Blocks share the gradient if their radii are within about this share of the radius's error.
_TIE_WIDTH = 0.5

_UPPER_LIMIT_ITERATIONS = 8


class NoisyMatrix(NamedTuple):
    """An estimate of a nonnegative matrix, whose rows have independent normal errors.

    Attributes:
        estimate: The estimate, which is nonnegative.
        unconstrained: What it would be if entries could be negative. This one is unbiased.
        row_covariances: The covariance of each row of `unconstrained`, as (rows, size, size).
    """

    estimate: Floats
    unconstrained: Floats
    row_covariances: Floats

    @property
    def errors(self) -> Floats:
        """The standard error of each entry."""
        return np.sqrt(np.maximum(self.row_covariances.diagonal(axis1=1, axis2=2), 0.0))


class LowerLimit(NamedTuple):
    """The lower end of a 95% interval, and the radius that would be estimated without bias."""

    limit: float
    unbiased: float


class _Test(NamedTuple):
    """The test of one matrix of the path.

    Attributes:
        radius: Its radius.
        critical_value: The largest radius that its unconstrained estimate plausibly has.
        spread: The standard deviation of that estimate's radius.
    """

    radius: float
    critical_value: float
    spread: float


def lower_limit(matrix: NoisyMatrix, error: float) -> LowerLimit:
    """Returns the lower limit of the radius, given roughly the radius's standard error."""
    observed = float(_rightmost_eigenvalues(matrix.unconstrained))
    noise = _simulate_noise(matrix.row_covariances)
    accepted = None
    for candidate in _descending_path(matrix, error):
        test = _test_at(candidate, noise)
        if test.critical_value >= observed:
            accepted = test
            continue
        if accepted is None:
            accepted = test
            break
        # The limit lies between the last matrix that was accepted and this one.
        critical_values = [test.critical_value, accepted.critical_value]
        limit = float(np.interp(observed, critical_values, [test.radius, accepted.radius]))
        spread = float(np.interp(observed, critical_values, [test.spread, accepted.spread]))
        return LowerLimit(limit, limit + Z_95 * spread)
    assert accepted is not None
    return LowerLimit(accepted.radius, accepted.radius + Z_95 * accepted.spread)


def upper_limit(matrix: NoisyMatrix, error: float) -> float:
    """Returns the upper limit of the radius, given roughly the radius's standard error."""
    highest = spectral_radius(matrix.estimate)
    # Starting with every entry raised lets the search find cycles that the estimate lacks.
    candidate = matrix.estimate + matrix.errors
    for _ in range(_UPPER_LIMIT_ITERATIONS):
        gradient = _radius_gradient(candidate, error)
        direction = np.einsum("ijk,ik->ij", matrix.row_covariances, gradient)
        variance = float(np.sum(gradient * direction))
        if not variance > 0:
            break
        candidate = np.maximum(matrix.estimate + Z_95 * direction / math.sqrt(variance), 0.0)
        highest = max(highest, spectral_radius(candidate))
    return highest


def linear_error(matrix: NoisyMatrix, error: float) -> float:
    """Returns the standard error of the radius if it were linear in the entries."""
    gradient = _radius_gradient(matrix.estimate, error)
    variance = np.einsum("ij,ijk,ik", gradient, matrix.row_covariances, gradient)
    return math.sqrt(max(variance, 0.0))


def _descending_path(matrix: NoisyMatrix, error: float) -> Iterator[Floats]:
    """Yields the estimate, and then matrices ever further down the path of steepest descent."""
    errors = matrix.errors
    # A rare type's large error must not blur the ties between the others.
    diagonal_errors = errors.diagonal()
    error = float(diagonal_errors.min(where=diagonal_errors > 0, initial=error))
    current = matrix.estimate
    next_test = 0.0
    for step in range(_MOST_STEPS):
        if step >= next_test:
            yield current
            next_test = max(step + _LEAST_STEPS_BETWEEN_TESTS, step * _GROWTH_BETWEEN_TESTS)
        slopes = np.where(current > 0, errors * _radius_gradient(current, error), 0.0)
        steepness = np.linalg.norm(slopes)
        if not steepness > 0:  # only fixed entries are left in any cycle
            break
        current = np.maximum(current - _STEP_LENGTH * errors * slopes / steepness, 0.0)
    yield current


def _test_at(candidate: Floats, noise: Floats) -> _Test:
    radius = spectral_radius(candidate)
    simulated = _rightmost_eigenvalues(candidate + noise)
    bias = float(simulated.mean()) - radius
    spread = float(simulated.std())
    allowance = _BIAS_ALLOWANCE if bias > 0 else 1.0
    return _Test(radius, radius + allowance * bias + Z_95 * spread, spread)


def _rightmost_eigenvalues(matrices: Floats) -> Floats:
    """Returns each matrix's largest real part of an eigenvalue: its radius, if nonnegative."""
    return np.linalg.eigvals(matrices).real.max(axis=-1)


def _radius_gradient(matrix: Floats, error: float) -> Floats:
    """Returns the gradient of the radius by the entries, smoothed where blocks are nearly tied.

    The gradient is the transposed projection onto the leading eigenvector. A power of the
    resolvent just above the radius approximates that projection, and exists for any matrix.
    """
    shift = _TIE_WIDTH * error
    shifted = (spectral_radius(matrix) + shift) * np.eye(len(matrix)) - matrix
    projection = np.linalg.matrix_power(shift * np.linalg.inv(shifted), 3)
    # Rounding must not give a slope to an entry that is in no cycle.
    is_reachable = np.linalg.matrix_power(np.eye(len(matrix)) + (matrix > 0), len(matrix)) > 0
    return np.where(is_reachable, projection, 0.0).T / projection.trace()


def _simulate_noise(row_covariances: Floats) -> Floats:
    """Returns draws of the estimate's error, of shape (draws, rows, columns)."""
    variances, axes = np.linalg.eigh(row_covariances)
    # The symmetric square root does not depend on the signs that the eigenvectors were given.
    roots = (axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :]) @ axes.transpose(0, 2, 1)
    return (_standard_draws(len(row_covariances)) @ roots).transpose(1, 0, 2)


@lru_cache(maxsize=1)
def _standard_draws(size: int) -> Floats:
    """Returns nearly normal draws of shape (rows, draws, columns), with a mean of exactly 0.

    They are made orthogonal. Their covariance is then exactly the identity, unless there are more
    entries than pairs of draws.
    """
    normal = np.random.default_rng(_SEED).standard_normal((_DRAW_PAIRS, size**2))
    left, _, right = np.linalg.svd(normal, full_matrices=False)
    draws = math.sqrt(max(normal.shape)) * left @ right
    return np.vstack([draws, -draws]).reshape(-1, size, size).transpose(1, 0, 2)
