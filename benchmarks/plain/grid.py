"""The grid schemes in NumPy, vectorised across paths. Each returns N_T and Λ_T."""

from collections.abc import Callable
from math import exp

import numpy as np

from benchmarks.plain.models import PlainModel

Totals = tuple[np.ndarray, np.ndarray]
Sampler = Callable[[np.random.Generator, int], Totals]
Cell = Callable[[np.random.Generator, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


def _march(weights: np.ndarray, baseline: np.ndarray, decay: float | None, cell: Cell) -> Sampler:
    """With a `decay`, the Markov recursion; without, the full sum as a matrix-vector product."""
    steps, backwards = len(baseline), weights[::-1].copy()

    def sample(rng: np.random.Generator, paths: int) -> Totals:
        count, compensator, excited = np.zeros((3, paths))
        past = np.empty((steps if decay is None else 0, paths))
        for i in range(steps):
            if decay is None:
                excited = backwards[steps - 1 - i : steps - 1] @ past[:i]
            events, feed, mass = cell(rng, baseline[i] + excited)
            count += events
            compensator += mass
            if decay is None:
                past[i] = feed
            else:
                excited = decay * excited + weights[1] * feed
        return count, compensator

    return sample


def _on_kernel(model: PlainModel, steps: int, draw: Callable[..., np.ndarray]) -> Sampler:
    k = model.kernel_weights(steps)

    def cell(rng: np.random.Generator, alpha: np.ndarray) -> tuple[np.ndarray, ...]:
        events = draw(rng, alpha, k[0])
        return events, events, alpha + k[0] * events

    decay = model.markov and exp(-model.markov[1] * model.T / steps)
    return _march(k, np.full(steps, model.g0 * model.T / steps), decay, cell)


def explicit(model: PlainModel, steps: int) -> Sampler:
    return _on_kernel(model, steps, lambda rng, alpha, k0: rng.poisson(alpha))


def ivi(model: PlainModel, steps: int) -> Sampler:
    def draw(rng: np.random.Generator, alpha: np.ndarray, k0: float) -> np.ndarray:
        return rng.poisson(rng.wald(alpha / (1 - k0), (alpha / k0) ** 2))

    return _on_kernel(model, steps, draw)


def resolvent(model: PlainModel, steps: int) -> Sampler:
    r, means = model.resolvent_weights(steps)

    def cell(rng: np.random.Generator, alpha: np.ndarray) -> tuple[np.ndarray, ...]:
        alpha = np.maximum(alpha, 1e-12)  # the cap at zero; `wald` refuses a mean of 0
        xi = rng.wald(alpha, (alpha / r[0]) ** 2)
        events = rng.poisson(np.maximum(xi, 0.0))
        return events, events - xi, (alpha + r[0] * events) / (1 + r[0])

    decay = model.markov and exp((model.markov[0] - model.markov[1]) * model.T / steps)
    return _march(r, means, decay, cell)
