"""The paper's grid schemes in NumPy, vectorised across paths.

In each cell, a scheme first finds α: the baseline's part, plus a weighted sum of what the earlier
cells fed back. It then draws the cell's count from α. Each function here takes a model and a number
of steps, with one cell to a step, and returns a sampler of N_T and Λ_T.
"""

from collections.abc import Callable
from math import exp
from typing import NamedTuple

import numpy as np

from benchmarks.plain.models import PlainModel

# The resolvent scheme's cap on α is just above zero, because `wald` refuses a mean of 0.
_SMALLEST_ALPHA = 1e-12


class _PlainCell(NamedTuple):
    """One cell of each path: its count, what it feeds back to later cells, and its part of Λ."""

    events: np.ndarray
    feedback: np.ndarray
    compensator: np.ndarray


# Given a generator and a number of paths, returns N_T and Λ_T.
TotalsSampler = Callable[[np.random.Generator, int], tuple[np.ndarray, np.ndarray]]


def explicit(model: PlainModel, steps: int) -> TotalsSampler:
    """Returns the explicit scheme, in which a cell's count is Poisson(α)."""

    def draw_count(rng: np.random.Generator, alpha: np.ndarray, k0: float) -> np.ndarray:
        return rng.poisson(alpha)

    return _kernel_scheme(model, steps, draw_count)


def ivi(model: PlainModel, steps: int) -> TotalsSampler:
    """Returns the iVi scheme, in which a cell's count is Poisson with an inverse Gaussian mean."""

    def draw_count(rng: np.random.Generator, alpha: np.ndarray, k0: float) -> np.ndarray:
        return rng.poisson(rng.wald(alpha / (1 - k0), (alpha / k0) ** 2))

    return _kernel_scheme(model, steps, draw_count)


def resolvent(model: PlainModel, steps: int) -> TotalsSampler:
    """Returns the resolvent scheme, which feeds back each count less its Poisson mean ξ."""
    r, mean_counts = model.resolvent_weights(steps)

    def draw_cell(rng: np.random.Generator, alpha: np.ndarray) -> _PlainCell:
        alpha = np.maximum(alpha, _SMALLEST_ALPHA)
        xi = rng.wald(alpha, (alpha / r[0]) ** 2)
        events = rng.poisson(np.maximum(xi, 0.0))
        return _PlainCell(events, events - xi, (alpha + r[0] * events) / (1 + r[0]))

    decay = None
    if model.exponential is not None:
        c, b = model.exponential
        decay = exp((c - b) * model.T / steps)
    return _totals_sampler(r, mean_counts, decay, draw_cell)


def _kernel_scheme(
    model: PlainModel,
    steps: int,
    draw_count: Callable[[np.random.Generator, np.ndarray, float], np.ndarray],
) -> TotalsSampler:
    """Returns a scheme that feeds its counts back through the kernel's integrals over cells, k."""
    k = model.kernel_weights(steps)

    def draw_cell(rng: np.random.Generator, alpha: np.ndarray) -> _PlainCell:
        events = draw_count(rng, alpha, k[0])
        return _PlainCell(events, events, alpha + k[0] * events)

    decay = None
    if model.exponential is not None:
        _, b = model.exponential
        decay = exp(-b * model.T / steps)
    baseline = np.full(steps, model.g0 * model.T / steps)
    return _totals_sampler(k, baseline, decay, draw_cell)


def _totals_sampler(
    weights: np.ndarray,
    baseline: np.ndarray,
    decay: float | None,
    draw_cell: Callable[[np.random.Generator, np.ndarray], _PlainCell],
) -> TotalsSampler:
    """Returns the loop over cells that all the schemes share.

    Args:
        weights: The weight of a cell's feedback in the α of the cell so many later.
        baseline: The part of each cell's α that does not depend on the past.
        decay: The ratio of consecutive weights if it is constant, so that the sum over the past is
            a recursion. If None, the sum is a matrix-vector product.
        draw_cell: Draws one cell of each path, given its α.
    """
    steps = len(baseline)
    reversed_weights = weights[::-1].copy()

    def sample(rng: np.random.Generator, paths: int) -> tuple[np.ndarray, np.ndarray]:
        count = np.zeros(paths)
        compensator = np.zeros(paths)
        excitation = np.zeros(paths)
        past_feedback = np.empty((steps if decay is None else 0, paths))
        for i in range(steps):
            if decay is None:
                excitation = reversed_weights[steps - 1 - i : steps - 1] @ past_feedback[:i]
            cell = draw_cell(rng, baseline[i] + excitation)
            count += cell.events
            compensator += cell.compensator
            if decay is None:
                past_feedback[i] = cell.feedback
            else:
                excitation = decay * excitation + weights[1] * cell.feedback
        return count, compensator

    return sample
