"""Each type's expected count, for models with too many types for the Riccati equation.

The expected count M_i(t) of type i solves the linear Volterra equation

    M_i = ∫ g0_i + Σ_j E f_j K_ij ∗ M_j,

where E f_j is the mean impact of type j. One sparse solve on each panel serves all the types.
"""

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.model.process import Process
from hawkesctl.theory.collocation import ORDER, convolution_matrix, last_panel_nodes
from hawkesctl.theory.mesh import (
    affordable_breakpoints,
    kernel_time_scale,
    kinks,
    solve_adaptively,
)

_EXPLOSIVE_COUNT = 1e30  # This is far past the limit on events, and far from overflow.

# GMRES solves well beyond any tolerance of the mesh. If it needs more iterations than these, the
# mesh tries a narrower panel, whose system is better conditioned.
_GMRES_TOLERANCE = 1e-12
_GMRES_ITERATIONS_PER_RESTART = 60
_GMRES_RESTARTS = 10


def expected_counts(process: Process, tolerance: float) -> tuple[Floats, float]:
    """Returns each type's expected count on [0, end], and the tolerance that was reached."""
    solution = solve_adaptively(_MeanCountEquation(process), process.end, tolerance)
    return solution.values[:, -1, 0].real, solution.reached_tolerance


class _MeanCountEquation:
    """The equation for M, as a `mesh.Equation` with one column whose values are real."""

    def __init__(self, process: Process) -> None:
        from scipy.sparse import csr_array

        self._process = process
        kernels = process.kernels

        # Entry [target, (shape, source)] is the factor on that shape, with the mean impact.
        factors = kernels.scales * process.mean_impacts[kernels.sources]
        columns = kernels.shape_of * process.size + kernels.sources
        self._kernel_factors = csr_array(
            (factors, (kernels.targets, columns)),
            shape=(process.size, len(kernels.shapes) * process.size),
        )

        by_type = [curve.breakpoints(process.end) for curve in process.immigration]
        baseline_kinks = affordable_breakpoints(np.concatenate(by_type), process.end)
        self.breakpoints = np.union1d(kinks(process), baseline_kinks)
        self.time_scale = min(kernel_time_scale(table) for table in process.shape_tables)
        self.explosion_size = np.full(1, _EXPLOSIVE_COUNT)

    def initial_value(self) -> Complexes:
        """Returns M at time 0, when nothing has happened."""
        return np.zeros((self._process.size, 1), dtype=complex)

    def error_weight(self, start: float, stop: float) -> float:
        """Returns the panel's width as a share of the kernels' time scale, up to 1."""
        return min((stop - start) / self.time_scale, 1.0)

    def solve_last_panel(self, mesh: Floats, known: Complexes) -> Complexes | None:
        """Returns M on the last panel, of shape (types, ORDER, 1), or None on failure."""
        from scipy.sparse.linalg import LinearOperator, gmres

        process = self._process
        times = last_panel_nodes(mesh)
        matrices = np.array([convolution_matrix(one, mesh, times) for one in process.shape_tables])

        immigrants = np.array([evaluate(one.integral, times) for one in process.baseline_tables])
        earlier_counts = np.ascontiguousarray(known[:, :, 0].real)
        right_side = immigrants + self._offspring(matrices[:, :, :-ORDER], earlier_counts)

        def left_side(counts: Floats) -> Floats:
            offspring = self._offspring(matrices[:, :, -ORDER:], counts.reshape(-1, ORDER))
            return counts - offspring.ravel()

        system = LinearOperator((right_side.size, right_side.size), left_side, dtype=float)
        counts, status = gmres(
            system,
            right_side.ravel(),
            rtol=_GMRES_TOLERANCE,
            restart=_GMRES_ITERATIONS_PER_RESTART,
            maxiter=_GMRES_RESTARTS,
        )
        if status != 0:
            return None
        return counts.reshape(-1, ORDER, 1).astype(complex)

    def _offspring(self, matrices: Floats, counts: Floats) -> Floats:
        """Returns what some nodes add to Σ_j E f_j K_ij ∗ M_j, of shape (types, ORDER).

        Args:
            matrices: Each shape's convolution matrix, of shape (shapes, ORDER, nodes).
            counts: M at those nodes, of shape (types, nodes).
        """
        by_shape_and_source = counts @ matrices.transpose(0, 2, 1)
        return np.asarray(self._kernel_factors @ by_shape_and_source.reshape(-1, ORDER))
