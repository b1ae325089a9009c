"""Turns counts into numbers that are independent and uniform on (0, 1) if the model is right.

Each is a randomised probability integral transform: P(N < n) + V × P(N = n) for the count n of a
bin, given the bins before it, with V uniform. The law of N is the generalised Poisson,

    P(N = n) = θ (θ + λ n)^(n − 1) e^(−θ − λ n) / n!.

With one type, θ is what the bin inherits and λ is the weight of the same bin. With several, no
type's count has a closed form, and the law is the one with the right mean and variance.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.jit import compiled, inlined
from hawkesctl.model.model import spectral_radius

# A bin has a finite mean only if the branching ratio within it is below 1.
_LARGEST_RATIO_IN_A_BIN = 0.999

# Up to this count, all the probabilities below it are summed.
_MOST_TERMS_SUMMED = 100.0
# Beyond it, one term stands for a block of this share of √n terms, over which the probabilities
# change little. That leaves an error of about 1e-5, at a cost that does not grow with n.
_BLOCK_PER_ROOT = 0.1
_NEGLIGIBLE_TERM = 1e-10  # as a share of the sum so far

_LEAST_TAIL = 1e-12  # A transform is kept this far from 0 and 1, so that its logarithm is finite.


class CountLaw(NamedTuple):
    """A generalised Poisson law for each bin, by its θ and λ."""

    theta: Floats
    lam: Floats

    @property
    def mean(self) -> Floats:
        return self.theta / (1 - np.minimum(self.lam, _LARGEST_RATIO_IN_A_BIN))

    @property
    def variance(self) -> Floats:
        return self.mean / (1 - np.minimum(self.lam, _LARGEST_RATIO_IN_A_BIN)) ** 2


class Transforms(NamedTuple):
    """Each bin's uniform number, and the logarithm of the probability of its count."""

    uniforms: Floats
    log_probabilities: Floats


def count_laws(inherited: Floats, same_bin: Floats) -> Iterator[CountLaw]:
    """Yields the law of the total count in each bin, and then that of each of several types.

    Args:
        inherited: What each bin inherits, of shape (types, bins).
        same_bin: The mean number of children within a bin, by [target, source] type.
    """
    if len(same_bin) == 1:
        yield CountLaw(inherited[0], np.full(inherited.shape[1], same_bin[0, 0]))
        return
    radius = spectral_radius(same_bin)
    if radius > _LARGEST_RATIO_IN_A_BIN:
        same_bin = same_bin * (_LARGEST_RATIO_IN_A_BIN / radius)
    # Entry [a, b] is the mean number of type a among a type b event and its descendants in the bin.
    descendants = np.linalg.inv(np.eye(len(same_bin)) - same_bin)
    means = np.maximum(descendants @ inherited, 0.0)
    for of_series in (descendants.sum(axis=0), *descendants):
        mean = np.maximum(of_series @ inherited, 0.0)
        variance = of_series**2 @ means
        ratio = np.divide(mean, variance, out=np.ones(len(mean)), where=variance > 0)
        one_less_lam = np.sqrt(np.minimum(ratio, 1.0))
        yield CountLaw(mean * one_less_lam, 1 - one_less_lam)


def transform_counts(counts: Floats, law: CountLaw, random: np.random.Generator) -> Transforms:
    """Returns the randomised transform of each bin's count."""
    below = np.empty(len(counts))
    log_probabilities = np.empty(len(counts))
    _fill_probabilities(
        np.array(counts), np.array(law.theta), np.array(law.lam), below, log_probabilities
    )
    uniforms = below + random.random(len(counts)) * np.exp(log_probabilities)
    return Transforms(np.clip(uniforms, _LEAST_TAIL, 1 - _LEAST_TAIL), log_probabilities)


@compiled
def _fill_probabilities(
    counts: Floats, thetas: Floats, lams: Floats, below: Floats, log_probabilities: Floats
) -> None:
    """Fills in P(N < n) and log P(N = n) for each bin's count n, by summing the nearer tail."""
    for i in range(len(counts)):
        n = counts[i]
        theta = thetas[i]
        lam = lams[i]
        log_probabilities[i] = _log_probability(n, theta, lam)
        if theta == 0:
            below[i] = 1.0 if n > 0 else 0.0
        elif n <= _MOST_TERMS_SUMMED or n * (1 - lam) <= theta:
            below[i] = _tail(n - 1, -1.0, theta, lam)
        else:
            below[i] = 1 - math.exp(log_probabilities[i]) - _tail(n + 1, 1.0, theta, lam)


@inlined
def _tail(first: float, direction: float, theta: float, lam: float) -> float:
    """Returns the sum of the probabilities from the count `first` on, upwards or downwards."""
    total = 0.0
    n = first
    while n >= 0:
        block = max(math.floor(_BLOCK_PER_ROOT * math.sqrt(n)), 1.0)
        term = block * math.exp(_log_probability(n + direction * (block - 1) / 2, theta, lam))
        total += term
        if n > _MOST_TERMS_SUMMED and not term > _NEGLIGIBLE_TERM * total:
            break
        n += direction * block
    return total


@inlined
def _log_probability(n: float, theta: float, lam: float) -> float:
    """Returns log P(N = n), which is also defined between whole numbers."""
    if n == 0:
        return -theta
    if theta == 0:
        return -math.inf
    compensator = theta + lam * n
    return math.log(theta) + (n - 1) * math.log(compensator) - compensator - math.lgamma(n + 1)
