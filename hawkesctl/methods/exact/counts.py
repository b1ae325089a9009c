"""Accumulates the counts of events along the grid, N, and the sums of their marks, S and S_T."""

import numpy as np

from hawkesctl.arrays import Arrays, Floats, Integers
from hawkesctl.jit import compiled
from hawkesctl.methods.base import ARRAYS, Request
from hawkesctl.methods.exact.chunks import Chunk, row_indices
from hawkesctl.methods.exact.grid_points import next_grid_point


class CountAccumulator:
    """The running totals from which one block gets its N, S and S_T.

    Each array has a row for each type of each path, and a column for each grid point. Until
    `finish` is called, a column holds only the increment over the step that ends there.
    """

    def __init__(self, request: Request, paths: int) -> None:
        self._request = request
        self._type_count = request.process.size
        self._increments: Arrays = {}
        rows = paths * self._type_count
        if request.saves("N"):
            self._increments["N"] = np.zeros((rows, request.steps + 1), ARRAYS["N"].dtype)
        if request.saves("S_T"):
            # S_T alone is S on a grid of one step.
            steps = request.steps if request.saves("S") else 1
            self._increments["S"] = np.zeros((rows, steps + 1), ARRAYS["S"].dtype)

    def add(self, chunk: Chunk) -> None:
        """Adds events whose owners are their paths."""
        rows = row_indices(chunk, self._type_count)
        for name, increments in self._increments.items():
            grid = np.linspace(0.0, self._request.model.T, increments.shape[1])
            marks = chunk.marks if name == "S" else None
            _add_by_step(chunk.times, rows, marks, grid, increments)

    def finish(self) -> Arrays:
        """Returns those of N, S and S_T that are saved."""
        arrays = dict(self._increments)
        for increments in arrays.values():
            _cumulate_rows(increments)
        if "S" in arrays:
            arrays["S_T"] = arrays["S"][:, -1]
        return {name: array for name, array in arrays.items() if self._request.saves(name)}


@compiled
def _add_by_step(
    times: Floats, rows: Integers, marks: Floats | None, grid: Floats, increments: np.ndarray
) -> None:
    """Adds each event's mark, or 1 if `marks` is None, to its row at the end of its step."""
    for event in range(len(times)):
        point = next_grid_point(grid, times[event])
        increments[rows[event], point] += 1 if marks is None else marks[event]


@compiled
def _cumulate_rows(increments: np.ndarray) -> None:
    """Replaces each row by its cumulative sum, without the burn-in's events in its first column."""
    for row in increments:
        row[0] = 0
        total = 0
        for point in range(1, len(row)):
            total += row[point]
            row[point] = total
