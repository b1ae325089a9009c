"""A process cut into equal cells, with its kernels and baselines integrated over each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Exponentials, Tabulated, tabulate
from hawkesctl.curves.derived import Shifted
from hawkesctl.curves.pieces.piecewise import cell_moments
from hawkesctl.model.process import Process


@dataclass(frozen=True)
class Cells:
    """The cells on which a grid scheme runs: those of any burn-in, and then those of [0, T].

    The first cells are *idle* if no event can happen in them, and the rest are *live*. Arrays
    cover only the live cells. Otherwise a supercritical resolvent could overflow across the idle
    ones, although a baseline that starts late leaves few events.

    A baseline's array has the axes (type, cell), and a kernel's has (target, source, lag). Where a
    method takes `parts`, it first cuts each cell into that many.

    Attributes:
        process: The process, whose burn-in is a whole number of cells.
        count: The number of cells in [0, T].
    """

    process: Process
    count: int

    @property
    def width(self) -> float:
        """The width of one cell."""
        return self.process.model.T / self.count

    @cached_property
    def burn_in_cells(self) -> int:
        """The number of cells in the burn-in."""
        return round(self.process.burn_in / self.width)

    @property
    def total(self) -> int:
        """The number of cells, with those of the burn-in."""
        return self.burn_in_cells + self.count

    @cached_property
    def idle(self) -> int:
        """The number of cells before an event can first happen. The last cell is never idle."""
        return min(int(self.process.earliest_event_time / self.width), self.total - 1)

    @property
    def live(self) -> int:
        """The number of cells after the idle ones."""
        return self.total - self.idle

    @property
    def span(self) -> float:
        """The length of time that the live cells cover."""
        return self.process.end - self.idle * self.width

    @cached_property
    def exponentials(self) -> Exponentials | None:
        """The kernel as a sum of exponentials, or None if it is not one or has several types."""
        if self.process.size > 1:
            return None
        return self.process.kernels.curve(0, 0).exponentials()

    def baseline_integrals(self, parts: int = 1) -> Floats:
        """Returns each baseline's integral over each cell."""
        masses, _ = self._cell_moments(self._baseline_tables, parts)
        return masses

    def kernel_integrals(self, parts: int = 1) -> Floats:
        """Returns the kernel's mass in each cell, for a parent at the start of cell 0."""
        masses, _ = self._cell_moments(self._shape_tables, parts)
        return self.process.kernels.matrix(masses)

    def kernel_averages(self, parts: int = 1) -> Floats:
        """Returns the kernel's mass in each cell, for a parent spread evenly over cell 0.

        Of the mass at a lag that is the share x of the way through a cell, the share x then falls
        in the next cell.
        """
        masses, moved = self._cell_moments(self._shape_tables, parts)
        masses -= moved
        masses[:, 1:] += moved[:, :-1]
        return self.process.kernels.matrix(masses)

    def kernel_from_start(self) -> Floats:
        """Returns the kernel at the end of each cell, for a parent at the start of cell 0."""
        kernels = self.process.kernels
        lags = self.width * np.arange(1, self.live + 1)
        return kernels.matrix([shape(lags) for shape in kernels.shapes])

    def kernel_from_within(self) -> Floats:
        """Returns the kernel at the end of each cell, for a parent spread evenly over cell 0."""
        return self.kernel_integrals() / self.width

    @cached_property
    def _shape_tables(self) -> tuple[Tabulated, ...]:
        """The kernel's shapes, tabulated over the span of the live cells."""
        if self.idle == 0:
            return self.process.shape_tables
        return tuple(tabulate(shape, self.span) for shape in self.process.kernels.shapes)

    @cached_property
    def _baseline_tables(self) -> tuple[Tabulated, ...]:
        """The baselines, tabulated on a clock that starts with the first live cell."""
        if self.idle == 0:
            return self.process.baseline_tables
        idle_time = self.idle * self.width
        shifted = (Shifted(curve=baseline, by=idle_time) for baseline in self.process.baselines)
        return tuple(tabulate(baseline, self.span) for baseline in shifted)

    def _cell_moments(self, tables: tuple[Tabulated, ...], parts: int) -> Floats:
        """Returns the two `cell_moments` of each table, of shape (2, tables, cells)."""
        return np.stack([cell_moments(table.value, self.live * parts) for table in tables], axis=1)
