"""The population method as Python loops, for a model with several types, marks and a history.

The package supplies the model's curves and its laws of marks. Times are drawn by inverting the
curves' integrals, which are interpolated linearly on a fine grid.
"""

from typing import NamedTuple

import numpy as np

import hawkesctl as hk
from hawkesctl.model.process import process_of

# What stands in for the parent of an immigrant, and of a child of the history.
IMMIGRANT = -1
INHERITED = -2

# The integrals are tabulated at lags in geometric progression, which resolves a singularity at 0.
_SHORTEST_LAG = 1e-12
_LAG_COUNT = 30_000


class MarkedPath(NamedTuple):
    """One path's events in order of time. A parent is an index into them, or a negative code."""

    times: np.ndarray
    types: np.ndarray
    marks: np.ndarray
    parents: np.ndarray


class _DrawnEvent(NamedTuple):
    """An event whose parent is an index in the order of drawing, or a negative code."""

    time: float
    type: int
    parent: int


class MarkedPopulation:
    """Draws the paths of a model that has marks and no stationary start."""

    def __init__(self, model: hk.Model, rng: np.random.Generator) -> None:
        self._model = model
        self._process = process_of(model)
        self._rng = rng
        longest_lag = model.T - min(model.history.times, default=0.0)
        self._lags = np.append(0.0, np.geomspace(_SHORTEST_LAG, longest_lag, _LAG_COUNT))
        self._baseline_integrals = [g0.integral(self._lags) for g0 in self._process.immigration]
        self._kernel_integrals = {}
        for target, source in np.ndindex(self._process.size, self._process.size):
            kernel = self._process.kernels.curve(target, source)
            self._kernel_integrals[target, source] = kernel.integral(self._lags)

    def draw_path(self) -> MarkedPath:
        """Draws the immigrants and the history's offspring, and then each event's offspring."""
        events = []
        for type, integral in enumerate(self._baseline_integrals):
            for time in self._draw_times(integral, origin=0.0, impact=1.0):
                events.append(_DrawnEvent(time, type, IMMIGRANT))

        history = self._model.history
        past = zip(history.times, self._process.history_types, history.marks or (), strict=True)
        for time, type, mark in past:
            events += self._draw_offspring(time, type, mark, INHERITED)

        marks = []
        for index, event in enumerate(events):  # the list grows as it is walked
            mark = self._process.marks[event.type].draw(self._rng, 1)[0]
            marks.append(mark)
            events += self._draw_offspring(event.time, event.type, mark, index)
        return _sorted_path(events, marks)

    def _draw_offspring(
        self, time: float, source: int, mark: float, parent: int
    ) -> list[_DrawnEvent]:
        impact = self._process.marks[source].impacts(np.array([mark]))[0]
        offspring = []
        for target in range(self._process.size):
            for birth in self._draw_times(self._kernel_integrals[target, source], time, impact):
                offspring.append(_DrawnEvent(birth, target, parent))
        return offspring

    def _draw_times(self, integral: np.ndarray, origin: float, impact: float) -> np.ndarray:
        """Draws a Poisson process on [0, T] whose intensity is impact × curve(t − origin)."""
        low, high = np.interp([-origin, self._model.T - origin], self._lags, integral)
        high = max(high, low)
        count = self._rng.poisson(impact * (high - low))
        masses = self._rng.uniform(low, high, count)
        return origin + np.interp(masses, integral, self._lags)


def _sorted_path(events: list[_DrawnEvent], marks: list[float]) -> MarkedPath:
    times = np.array([event.time for event in events])
    types = np.array([event.type for event in events], int)
    parents = np.array([event.parent for event in events], int)
    order = np.argsort(times, kind="stable")
    sorted_index = np.argsort(order)
    has_parent = parents >= 0
    parents[has_parent] = sorted_index[parents[has_parent]]
    return MarkedPath(times[order], types[order], np.array(marks)[order], parents[order])
