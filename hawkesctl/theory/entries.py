"""Which entries of a saved array are compared with the model's exact law."""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Integers
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.memo import memoised
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.probe import Kind, Probe, Transform
from hawkesctl.theory.quantities import Quantities, single_direction, total_and_type_directions

# Each point adds to the cost of a check. A grid of more steps than this is checked
# only at its first points, at an even spread, and around the sharpest changes of its baselines.
_MOST_STEPS_CHECKED_IN_FULL = 256
_FIRST_POINTS = 16
_EVENLY_SPREAD_POINTS = 64
_SHARPEST_CHANGES = 32
_POINTS_PER_CHANGE = 3

# Under a stationary start, each time needs a solution of its own, so only so many are checked.
_STATIONARY_POINTS = 4


class SampledLaw(NamedTuple):
    """The law that a run samples.

    Attributes:
        law: Its transforms, which are a grid scheme's or those of an approximating model.
        process: The process that it simulates, whose burn-in sets the law's clock.
    """

    law: Transform
    process: Process


class Entries(NamedTuple):
    """Some entries of an array, described so that they can be taken under any law.

    Attributes:
        probe: What the entries measure.
        times: When they measure it, on the model's clock.
        total_only: Whether to take only the total over the types, and not each type as well.
    """

    probe: Probe
    times: tuple[float, ...]
    total_only: bool = False

    def under(self, law: Transform, process: Process) -> Quantities:
        """Returns the entries as random variables under a law of this process."""
        if self.total_only:
            directions = single_direction(process.size)
        else:
            directions = total_and_type_directions(process.size)
        return Quantities(law, self.probe, directions, process.burn_in + np.array(self.times))


def final_entries(model: Model, kind: Kind) -> Entries:
    """Returns the entries of N_T or Λ_T, which cover the whole of [0, T]."""
    window = model.T if model.start == "stationary" else math.inf
    return Entries(Probe(kind, window), (model.T,))


@memoised(32)
def grid_entries(model: Model, steps: int, array: str) -> tuple[Entries, ...]:
    """Returns the entries that are checked of the array `N`, `Lambda` or `intensity`.

    For N they include the count of each step and of each pair of steps. The pairs reveal an error
    in the correlation between neighbouring steps.
    """
    grid = np.linspace(0.0, model.T, steps + 1)
    times = tuple(grid[_checked_points(model, steps)].tolist())
    step_width = model.T / steps
    is_stationary = model.start == "stationary"

    if array == "intensity":
        if is_stationary:  # The intensity is then random even at time 0.
            times = (0.0, *times)
        return (Entries(Probe("excitation"), times),)

    kind: Kind = "count" if array == "N" else "compensator"
    if is_stationary:
        ends = np.unique(np.rint(np.geomspace(1, steps, _STATIONARY_POINTS))) * step_width
        if array == "N":  # The first is a step's count and the last is N_T, both checked anyway.
            ends = ends[1:-1]
        entries = [Entries(Probe(kind, end), (end,)) for end in ends.tolist()]
    else:
        entries = [Entries(Probe(kind), times)]

    if array == "N":
        entries.append(Entries(Probe(kind, step_width), times))
        if steps >= 2:
            entries.append(Entries(Probe(kind, 2 * step_width), times[1:]))
    return tuple(entries)


def _checked_points(model: Model, steps: int) -> Integers:
    """Returns the numbers of the grid points that are checked, from 1 to `steps`."""
    if steps <= _MOST_STEPS_CHECKED_IN_FULL:
        return np.arange(1, steps + 1)
    first = np.arange(1, _FIRST_POINTS + 1)
    evenly_spread = np.linspace(1, steps, _EVENLY_SPREAD_POINTS).astype(int)
    after_changes = _sharpest_changes(model, steps)[:, None] + np.arange(1, _POINTS_PER_CHANGE + 1)
    points = np.concatenate([first, evenly_spread, after_changes.ravel()])
    return np.unique(points.clip(1, steps))


def _sharpest_changes(model: Model, steps: int) -> Integers:
    """Returns the steps, counted from 0, whose expected immigrants differ most from the last's.

    A difference is measured in its Poisson standard deviations.
    """
    grid = np.linspace(0.0, model.T, steps + 1)
    changes = np.zeros(steps)
    for baseline in process_of(model).baseline_tables:
        immigrants = np.diff(evaluate(baseline.integral, grid))
        previous = np.append(0.0, immigrants[:-1])
        deviations = np.sqrt(immigrants + previous + 1e-300)
        changes = np.maximum(changes, np.abs(immigrants - previous) / deviations)
    return np.argsort(changes)[-_SHARPEST_CHANGES:]
