"""A grid scheme on one grid, and its distance from the exact law."""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Tabulated
from hawkesctl.curves.pieces.piecewise import cell_moments
from hawkesctl.errors import refusal
from hawkesctl.memo import memoised
from hawkesctl.methods import implementation
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process, process_of
from hawkesctl.theory.distance import array_distance
from hawkesctl.theory.entries import SampledLaw
from hawkesctl.theory.scheme import Scheme

# Cells are short if evening out a curve over each moves at most this share of its mass, and an
# event has at most this many offspring in its own cell.
_SHORT_CELL_SHARE = 0.02
# To see how uneven a curve is, each cell is cut into parts. A long grid gets fewer, for speed.
_PARTS_PER_CELL = 7
_PARTS_PER_CELL_OF_LONG_GRID = 2
_LONG_GRID_CELLS = 100_000
# Added to a mass that may be 0, before dividing by it.
_TINY_MASS = 1e-300


class Grid(NamedTuple):
    """A scheme and the grid that it runs on.

    Attributes:
        model: The model that is simulated, with any factors in place of its kernel.
        method: The name of the scheme.
        steps: The number of steps on [0, T], on which arrays are saved.
        substeps: The number of cells in each step.
        burn_in: The least time to simulate before 0. It is 0 unless the start is stationary.
    """

    model: Model
    method: str
    steps: int
    substeps: int
    burn_in: float = 0.0

    @property
    def cells(self) -> int:
        """The number of cells on [0, T]."""
        return self.steps * self.substeps

    @property
    def process(self) -> Process:
        """The model's process, with the burn-in rounded up to whole steps."""
        step_width = self.model.T / self.steps
        burn_in_steps = math.ceil(self.burn_in / step_width)
        return process_of(self.model, burn_in_steps * step_width)

    @property
    def cells_with_burn_in(self) -> int:
        """The number of all cells that are simulated."""
        return round(self.cells * self.process.end / self.model.T)

    def require_within_limit(self) -> None:
        """Raises an InputError if the grid has more cells than any run may have."""
        cells = self.cells_with_burn_in
        if cells <= limits.STEPS:
            return
        excess = (
            f"come to {cells:,} cells, past the limit of {limits.STEPS:,}.\n"
            "Use fewer steps or substeps, or an exact method such as population."
        )
        if self.burn_in:
            raise refusal("start", f"the burn-in and the steps {excess}")
        raise refusal("substeps", f"the steps {excess}")

    @property
    def scheme(self) -> Scheme:
        """The scheme's weights on this grid. It raises TooFewSteps where they are not defined."""
        self.require_within_limit()
        return implementation(self.method).scheme(self.process, self.cells)

    @property
    def sampled(self) -> SampledLaw:
        """The law that a run on this grid samples."""
        return SampledLaw(self.scheme, self.process)


@memoised(512)
def grid_distance(grid: Grid, model: Model, array: str, *, precise: bool) -> float:
    """Returns the distance of an array on this grid from its exact law under `model`.

    That model differs from the grid's own if factors replace its kernel. Without `precise`, the
    result is a quick estimate.

    Raises:
        TooFewSteps: If the scheme is not defined on so coarse a grid.
    """
    return array_distance(grid.sampled, model, grid.steps, array, precise=precise)


def cells_are_short(model: Model, cells: int) -> bool:
    """Returns whether events spread evenly over their cells are close to where they belong.

    That takes kernels and baselines that are nearly flat across a cell, and few offspring in their
    parent's own cell.
    """
    process = process_of(model)
    kernel_masses = process.kernels.matrix(_cell_masses(process.shape_tables, cells))
    # Summed over the target types, each of these has an entry for every source type.
    offspring, misplaced_offspring, offspring_in_own_cell = kernel_masses.sum(axis=0).T
    immigrants, misplaced_immigrants, _ = _cell_masses(process.baseline_tables, cells).T
    shares = (
        misplaced_offspring / np.maximum(offspring, 1.0),
        offspring_in_own_cell,
        misplaced_immigrants / (immigrants + _TINY_MASS),
    )
    return bool(np.max(shares) <= _SHORT_CELL_SHARE)


def _cell_masses(curves: tuple[Tabulated, ...], cells: int) -> Floats:
    """Returns three masses of each curve, in the shape (curves, 3).

    They are its whole mass, the mass that evening it out over each cell would misplace, and the
    mass of its first cell.
    """
    parts = _PARTS_PER_CELL if cells <= _LONG_GRID_CELLS else _PARTS_PER_CELL_OF_LONG_GRID
    masses = []
    for curve in curves:
        part_masses = cell_moments(curve.value, cells * parts)[0].reshape(cells, parts)
        evened_out = part_masses.mean(axis=1, keepdims=True)
        misplaced = np.abs(part_masses - evened_out).sum()
        masses.append((part_masses.sum(), misplaced, part_masses[0].sum()))
    return np.array(masses)
