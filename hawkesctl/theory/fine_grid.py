"""Mean counts and resolvents by cell, from a grid so fine that its own error is negligible.

Both solve the renewal equation y = source + K∗y, whose solution is source + R∗source. Each cell
of the scheme is cut into fine cells, the equation is solved on those with the averaged weights K̃,
and the result is summed back to the scheme's cells.
"""

import math

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import tabulate
from hawkesctl.curves.pieces.piecewise import cell_moments
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.mesh import Explosion
from hawkesctl.theory.probe import TINY, Probe
from hawkesctl.theory.riccati import solve_riccati
from hawkesctl.theory.series import convolve, solve_renewal
from hawkesctl.theory.weights import (
    Weights,
    averaged_exponential_resolvent,
    exponential_matched_weights,
    exponential_resolvent_weights,
)

FINE_CELLS = 4096  # The usual least number. The error falls with its square.

# A grid of so many cells is not refined. That tripled the set-up of a single long path.
_ALREADY_FINE = 2**16

# A cell is unresolved if two fine grids differ there by more than this share. The exact solver
# corrects the worst of those cells, up to a number that bounds its cost.
_UNRESOLVED = 1e-4
_MOST_CORRECTED_CELLS = 32
_SOLVER_TOLERANCE = 1e-8
_LOOSEST_USEFUL_TOLERANCE = _UNRESOLVED / 10


class FineGrid:
    """A refinement of a scheme's cells into at least `least_fine_cells` fine cells.

    Its methods raise `Explosion` if the branching ratio within one fine cell is 1 or more.

    Attributes:
        cells: The scheme's cells.
        parts: The number of fine cells in each. It is even, unless the grid is not refined.
    """

    def __init__(self, cells: Cells, least_fine_cells: int = FINE_CELLS) -> None:
        self.cells = cells
        if cells.live >= max(least_fine_cells, _ALREADY_FINE):
            self.parts = 1
        else:
            self.parts = 2 * math.ceil(least_fine_cells / (2 * cells.live))

    def expected_counts(self) -> Floats:
        """Returns the expected counts, of shape (types, live cells).

        With billions of events even the fine grid's error would show. So it is removed by
        Richardson extrapolation, from a second grid that is half as fine.
        """
        sources = self.cells.baseline_integrals(self.parts)[None]
        fine = self._solve_and_sum(sources)[0]
        if self.parts == 1:  # There is no second grid, so only the total is corrected.
            return self._scale_to_exact_means(fine, np.empty(0, np.int64))

        coarse = self._solve_and_sum(sources[..., ::2] + sources[..., 1::2])[0]
        extrapolated = fine + (fine - coarse) / 3
        counts = np.maximum(extrapolated, fine / 2)  # It stays positive where the grids disagree.
        unresolved = _unresolved_cells(fine, coarse)
        if len(unresolved) == 0:
            return counts
        return self._scale_to_exact_means(counts, unresolved)

    def resolvent_weights(self) -> Weights:
        """Returns r_j, the integral over cell j of the resolvent of a process with one type."""
        cells = self.cells
        if cells.exponentials is not None:
            return exponential_resolvent_weights(cells.exponentials, cells.width, cells.live)
        closed_form = cells.process.kernels.curve(0, 0).resolvent()
        if closed_form is not None:
            integrals, _ = cell_moments(tabulate(closed_form, cells.span).value, cells.live)
            return Weights(integrals[None, None])
        return Weights(self._solve_and_sum(cells.kernel_integrals(self.parts)))  # R = K + K∗R

    def matched_weights(self) -> Weights:
        """Returns the weights of the `matched` scheme, which are the power series 1 − 1/(1 + R̃).

        Their own resolvent is R̃: the true one, averaged over the parent's place in its cell.
        """
        cells = self.cells
        if cells.exponentials is not None:
            return exponential_matched_weights(cells.exponentials, cells.width, cells.live)

        # The power series 1 has the identity matrix at lag 0. Its row j is one parent of type j.
        one = np.eye(cells.process.size)[..., None] * np.eye(1, cells.live)
        spread_parents = np.repeat(one, self.parts, axis=-1) / self.parts
        # A solution has the axes (source, target, lag), and weights have the first two swapped.
        resolvent = self._solve_and_sum(spread_parents).transpose(1, 0, 2) - one
        reciprocal = solve_renewal(-resolvent, one).transpose(1, 0, 2)  # 1/(1 + R̃)
        return Weights(np.ascontiguousarray(one - reciprocal))

    def _solve_and_sum(self, sources: Floats) -> Floats:
        """Solves the renewal equation for each row, and sums the solution over each cell.

        `sources` has the shape (rows, types, fine cells), for any whole number of fine cells in a
        cell. The result has the shape (rows, types, live cells).
        """
        cells = self.cells
        rows, types, fine_cells = sources.shape
        if cells.exponentials is not None:
            # With the closed form, the solution grows at exactly the rate that the weights do.
            fine_width = cells.span / fine_cells
            resolvent = averaged_exponential_resolvent(cells.exponentials, fine_width, fine_cells)
            solution = sources + convolve(resolvent.values, sources)
        else:
            weights = Weights(cells.kernel_averages(fine_cells // cells.live))
            if weights.same_cell_branching_ratio >= 1:
                raise Explosion
            solution = solve_renewal(weights.values, sources)
        sums = solution.reshape(rows, types, cells.live, -1).sum(axis=-1)
        return np.maximum(sums, 0.0)

    def _scale_to_exact_means(self, counts: Floats, unresolved: Integers) -> Floats:
        """Scales each unresolved cell, and each stretch between them, to its exact mean.

        Such a cell holds a burst or a kernel that is narrower than a fine cell, so that it matters
        on which side of an edge a family starts. The exact solver follows that, but costs more.
        """
        cells = self.cells
        edges = np.unique([0, *unresolved, *(unresolved + 1), cells.live])
        ends = np.minimum((cells.idle + edges) * cells.width, cells.process.end)
        z = 1j * TINY * np.eye(len(counts))
        solution = solve_riccati(cells.process, Probe("count"), z, ends, _SOLVER_TOLERANCE)
        if solution.reached_tolerance > _LOOSEST_USEFUL_TOLERANCE:  # The kernel is too rough.
            return counts

        exact_sums = np.maximum(np.diff(solution.log_transforms.imag / TINY), 0.0)
        grid_sums = np.add.reduceat(counts, edges[:-1], axis=1)
        factors = np.divide(exact_sums, grid_sums, out=np.ones_like(grid_sums), where=grid_sums > 0)
        return counts * np.repeat(factors, np.diff(edges), axis=1)


def _unresolved_cells(fine: Floats, coarse: Floats) -> Integers:
    """Returns the numbers of the cells where the counts of two grids disagree, worst first."""
    scales = fine + fine.mean(axis=1, keepdims=True) + 1e-300
    disagreements = (np.abs(fine - coarse) / scales).max(axis=0)
    worst = np.argsort(-disagreements, kind="stable")[:_MOST_CORRECTED_CELLS]
    return worst[disagreements[worst] > _UNRESOLVED]
