"""The exact mean and quantiles of each step's count, and of N at the end of each step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.probe import Probe
from hawkesctl.theory.quantities import Quantities, single_direction
from hawkesctl.theory.reference import MOST_TYPES_FOR_LAWS
from hawkesctl.theory.totals import laws_of, solver_for_laws

_ENDS_PER_BATCH = 2048  # This bounds the memory of the characteristic functions.


class ByStep(NamedTuple):
    """Exact values for each step of a grid.

    Attributes:
        t: The time at which each step ends.
        count_mean: The mean count within each step.
        count_quantiles: Its quantiles, of shape (levels, steps).
        mean: The mean of N at the end of each step.
        quantiles: Its quantiles, of shape (levels, steps).
    """

    t: Floats
    count_mean: Floats
    count_quantiles: Integers
    mean: Floats
    quantiles: Integers


class _CountWindows(NamedTuple):
    """Windows of one length in which events are counted. `ends` are on the model's clock."""

    length: float
    ends: Floats


def exact_by_step(
    model: Model, steps: int, levels: Sequence[float], type_number: int | None = None
) -> ByStep | None:
    """Returns the values for one type or for the total, or None if there are too many types."""
    step_counts = exact_step_counts(model, steps, levels, type_number)
    if step_counts is None:
        return None
    count_mean, count_quantiles = step_counts

    t = _step_ends(model, steps)
    if model.start == "stationary":  # N leaves out the burn-in, so each time needs its own window.
        windows = [_CountWindows(end, np.array([end])) for end in t]
    else:
        windows = [_CountWindows(np.inf, t)]
    mean, quantiles = _means_and_quantiles(model, windows, levels, type_number)
    return ByStep(t, count_mean, count_quantiles, mean, quantiles)


def exact_step_counts(
    model: Model, steps: int, levels: Sequence[float], type_number: int | None = None
) -> tuple[Floats, Integers] | None:
    """Returns only the `count_mean` and `count_quantiles` of `exact_by_step`, or None likewise."""
    if process_of(model).size > MOST_TYPES_FOR_LAWS:
        return None
    windows = [_CountWindows(model.T / steps, _step_ends(model, steps))]
    return _means_and_quantiles(model, windows, levels, type_number)


def _step_ends(model: Model, steps: int) -> Floats:
    return np.linspace(0.0, model.T, steps + 1)[1:]


def _means_and_quantiles(
    model: Model, windows: list[_CountWindows], levels: Sequence[float], type_number: int | None
) -> tuple[Floats, Integers]:
    """Returns the mean count in each window, and its quantiles with the shape (levels, windows)."""
    solver = solver_for_laws(model)
    direction = single_direction(solver.process.size, type_number)
    means = []
    quantiles = []
    for length, ends in windows:
        batches = len(ends) // _ENDS_PER_BATCH + 1
        for batch in np.array_split(solver.process.burn_in + ends, batches):
            laws = laws_of(Quantities(solver, Probe("count", length), direction, batch))
            means.append(np.maximum(laws.moments.mean, 0.0))
            for index in range(len(batch)):
                law = laws.invert(index)
                quantiles.append([law.quantile(level) for level in levels])
    return np.concatenate(means), np.array(quantiles).T
