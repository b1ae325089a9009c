"""The Riccati–Volterra equation of a Hawkes process, and its solution on one panel of a mesh.

F_j(s) is what a family adds to the log-transform if its founder, of type j, came s earlier:

    F_j = w_j + E exp(u_j + v_j m + f(m) ψ_j) − 1,    ψ_j = Σ_i K_ij ∗ F_i.

Here m is the founder's mark and f(m) is its impact. u, w and v are the arguments of the count, the
compensator and the sum of marks. The one that is probed equals z while s is within the probe's
window, and they are 0 otherwise. For the excitation all three are 0, and ψ_j gains the direct term
Σ_i z_i K_ij(s).

At the nodes of one panel, this is the finite system

    ψ = known_psi + F(ψ) @ coupling,

where `known_psi` comes from the earlier panels and the direct term. Each row of z is a separate
problem, which `mesh` calls a column. Within a panel, ψ and F have the shape
(columns, types × ORDER).
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.model.process import Process
from hawkesctl.theory.collocation import ORDER, convolution_matrix, last_panel_nodes
from hawkesctl.theory.mark_expectation import (
    UNMARKED,
    ImpactQuadrature,
    expectation_by_moments,
    expectation_by_quadrature,
    impact_quadrature,
    mark_moments,
)
from hawkesctl.theory.mesh import error_scales, kernel_time_scale, kinks
from hawkesctl.theory.probe import TINY, Probe

_LARGEST_TINY_ARGUMENT = 1e3 * TINY  # This leaves room for the direction that multiplies TINY.
_MOST_GROWTH = 1e22  # F over its argument. More than this is an explosion in any units.

# A kernel may be infinite at lag 0, so it is first evaluated at this share of its time scale.
_FIRST_LAG = 1e-12
# Lags are moved by this share, to evaluate a kernel on the intended side of a jump.
_LAG_NUDGE = 1e-13

_NEWTON_STEPS = 12  # If these do not converge, the mesh tries a narrower panel.
_JACOBIAN_ENTRIES_PER_BATCH = 2**22  # This bounds the memory of the Newton steps.

# A Newton step costs the cube of the number of types. With more types than this, a number of
# fixed-point steps are tried first.
_MOST_TYPES_FOR_NEWTON_ALONE = 3
_FIXED_POINT_STEPS_PER_TYPE = 10

# Newton's method leaves an error near the square of its last step. So it stops at a relative step
# of √tolerance over a margin, within limits that keep it clear of rounding and of early stops.
_NEWTON_MARGIN = 30
_LEAST_NEWTON_TOLERANCE = 1e-11
_LARGEST_LAST_STEP = 1e-4
# Fixed-point steps converge only linearly, so they stop at this multiple of that step's square.
_FIXED_POINT_FACTOR = 10


def is_tiny(z: Complexes) -> bool:
    """Returns whether all arguments are so small that only means and variances matter."""
    return bool(np.abs(z).max() < _LARGEST_TINY_ARGUMENT)


class _KernelRow(NamedTuple):
    """The entries of the kernel matrix that have one shape and one target type.

    Attributes:
        shape: The number of the shape.
        target: The number of the target type.
        scales: The shape's factor for each source type, which is 0 where there is no such entry.
    """

    shape: int
    target: int
    scales: Floats


def _kernel_rows(process: Process) -> list[_KernelRow]:
    """Groups the entries of the sparse kernel matrix, so that each group is convolved once."""
    kernels = process.kernels
    rows = []
    for shape, target in sorted(set(zip(kernels.shape_of, kernels.targets, strict=True))):
        in_row = (kernels.shape_of == shape) & (kernels.targets == target)
        scales = np.bincount(kernels.sources[in_row], kernels.scales[in_row], process.size)
        rows.append(_KernelRow(shape, target, np.asarray(scales, dtype=float)))
    return rows


def _breakpoints(process: Process, probe: Probe) -> Floats:
    """Returns the lags at which F has a kink, and twice those at which it may jump."""
    kernel_kinks = kinks(process)
    if probe.kind == "excitation":  # F contains the kernel itself, and so its jumps.
        return np.repeat(kernel_kinks, 2)
    # F jumps at the end of the window, and each kink of a kernel recurs after that jump.
    all_kinks = np.union1d(kernel_kinks, probe.window + kernel_kinks)
    return np.append(all_kinks, [probe.window, probe.window])


class RiccatiEquation:
    """The equation for F at each row of z. It implements `mesh.Equation`."""

    def __init__(
        self, process: Process, probe: Probe, z: Complexes, mark_spacing: float, tolerance: float
    ) -> None:
        self._process = process
        self._probe = probe
        self._z = z
        self._is_tiny = is_tiny(z)
        self._kernel_rows = _kernel_rows(process)

        # Unless some z has a positive real part, the true ψ has none, so a low cap does no harm.
        self._exponent_cap = np.inf if (z.real > 0).any() else 1.0
        last_step = max(tolerance, _LEAST_NEWTON_TOLERANCE) ** 0.5 / _NEWTON_MARGIN
        self._last_newton_step = min(last_step, _LARGEST_LAST_STEP)

        self._mark_moments = [UNMARKED] * process.size
        self._quadratures: list[ImpactQuadrature | None] = [None] * process.size
        for j, law in enumerate(process.marks):
            self._mark_moments[j] = mark_moments(law)
            if law.impact and not self._is_tiny:
                self._quadratures[j] = impact_quadrature(law, mark_spacing)

        time_scales = [kernel_time_scale(table) for table in process.shape_tables]
        self._masses_by_time_scale = np.diag(self._shape_integrals(np.array(time_scales)))
        self.time_scale = min(time_scales)
        self.breakpoints = _breakpoints(process, probe)
        if probe.kind == "excitation":  # A singular kernel makes F unbounded.
            self.explosion_size = np.full(len(z), np.inf)
        else:
            self.explosion_size = _MOST_GROWTH * np.abs(z).max(axis=1)

    def initial_value(self) -> Complexes:
        """Returns F at lag 0, of shape (types, columns)."""
        psi = self._direct_term(np.full(1, _FIRST_LAG * self.time_scale))
        f, _ = self._right_side(self._z, psi, in_window=True)
        return f.T

    def error_weight(self, start: float, stop: float) -> float:
        """Returns the panel's width as a share of the kernels' time scale, up to 1."""
        share = (stop - start) / self.time_scale
        if self._probe.kind == "excitation" and share < 1:
            # F is as singular as the kernel, so a narrow panel counts by the mass that it holds.
            masses = np.diff(self._shape_integrals(np.array([start, stop])))[:, 0]
            mass_shares = masses / (self._masses_by_time_scale + 1e-300)
            share = max(share, float(mass_shares.max()))
        return min(share, 1.0)

    def solve_last_panel(self, mesh: Floats, known: Complexes) -> Complexes | None:
        """Returns F on the last panel, of shape (types, ORDER, columns), or None on failure."""
        process = self._process
        start, stop = mesh[-2:]
        lags = last_panel_nodes(mesh)
        matrices = np.array([convolution_matrix(one, mesh, lags) for one in process.shape_tables])

        # An ordinary panel ends just before a jump in the kernel. One of no width crosses it.
        side = 1 - _LAG_NUDGE if start < stop else 1 + _LAG_NUDGE
        known_psi = self._direct_term(lags * side)
        known_psi += self._convolve_known(matrices[:, :, :-ORDER], known)

        # coupling[(i, b), (j, a)] is what F_i at node b adds to ψ_j at node a.
        coupling = process.kernels.matrix(matrices[:, :, -ORDER:]).transpose(0, 3, 1, 2)
        coupling = coupling.reshape(process.size * ORDER, -1)

        in_window = start < self._probe.window
        if self._is_tiny:
            f = self._solve_for_moments(known_psi, coupling, in_window=in_window)
        else:
            guess = np.repeat(known[:, -1].T, ORDER, axis=1)  # F at the panel's left edge
            f = self._solve_by_iteration(known_psi, coupling, guess, in_window=in_window)
        if f is None or not np.isfinite(f).all():
            return None
        return f.T.reshape(process.size, ORDER, -1)

    def _shape_integrals(self, t: Floats) -> Floats:
        """Returns the integral of each kernel shape from 0 to each t, of shape (shapes, times)."""
        return np.array([evaluate(table.integral, t) for table in self._process.shape_tables])

    def _direct_term(self, lags: Floats) -> Complexes:
        """Returns the part of ψ that is the founder's own effect on the probed intensity."""
        process = self._process
        if self._probe.kind != "excitation":
            return np.zeros((len(self._z), process.size * len(lags)), dtype=complex)
        shape_values = [evaluate(table.value, lags) for table in process.shape_tables]
        kernel_values = process.kernels.matrix(shape_values)
        return self._z @ kernel_values.reshape(process.size, -1)

    def _convolve_known(self, matrices: Floats, known: Complexes) -> Complexes:
        """Returns the part of ψ on the last panel that comes from F at all earlier nodes.

        Args:
            matrices: Each shape's convolution matrix, of shape (shapes, ORDER, earlier nodes).
            known: F, of shape (types, earlier nodes, columns).
        """
        columns = len(self._z)
        psi = np.zeros((self._process.size, ORDER, 2 * columns))  # real and imaginary parts in turn
        for row in self._kernel_rows:
            convolution = matrices[row.shape] @ known[row.target].view(float)
            psi += row.scales[:, None, None] * convolution
        return psi.view(complex).reshape(-1, columns).T

    def _right_side(
        self, z: Complexes, psi: Complexes, *, in_window: bool
    ) -> tuple[Complexes, Complexes]:
        """Returns F(ψ) and its derivative in ψ, both in the shape of ψ.

        Args:
            z: The arguments of the columns that ψ has, of shape (columns, types).
            psi: ψ at some lags, of shape (columns, types × lags).
            in_window: Whether those lags are within the probe's window.
        """
        z = z[:, :, None]
        zero = np.zeros_like(z)
        argument = z if in_window else zero
        u = argument if self._probe.kind == "count" else zero
        w = argument if self._probe.kind == "compensator" else zero
        v = argument if self._probe.kind == "marks" else zero

        psi_by_type = psi.reshape(len(z), self._process.size, -1)
        expectation = np.empty_like(psi_by_type)
        derivative = np.empty_like(psi_by_type)
        for j, moments in enumerate(self._mark_moments):
            if self._is_tiny:
                expectation[:, j] = expectation_by_moments(
                    moments, u[:, j], v[:, j], psi_by_type[:, j]
                )
                derivative[:, j] = moments.impact_mean
            else:  # `solve_riccati` has made sure that v is 0.
                expectation[:, j], derivative[:, j] = expectation_by_quadrature(
                    self._quadratures[j], u[:, j], psi_by_type[:, j], self._exponent_cap
                )
        f = expectation + w
        return f.reshape(psi.shape), derivative.reshape(psi.shape)

    def _solve_for_moments(
        self, known_psi: Complexes, coupling: Floats, *, in_window: bool
    ) -> Complexes | None:
        """Returns F on a panel at tiny arguments, or None if its system is singular.

        The Jacobian is then constant, and two Newton steps are exact. The first gives the
        imaginary part, which holds the mean. The second gives the real part, with the variance.
        """
        derivative = np.repeat(self._process.mean_impacts, ORDER)
        jacobian = np.eye(len(coupling)) - derivative[:, None] * coupling
        try:
            inverse = np.linalg.inv(jacobian)
        except np.linalg.LinAlgError:
            return None
        psi = np.zeros_like(known_psi)
        f, _ = self._right_side(self._z, psi, in_window=in_window)
        for _step in range(2):
            residual = known_psi + f @ coupling - psi
            psi += residual @ inverse
            f, _ = self._right_side(self._z, psi, in_window=in_window)
        return f

    def _solve_by_iteration(
        self, known_psi: Complexes, coupling: Floats, f: Complexes, *, in_window: bool
    ) -> Complexes | None:
        """Improves the guess `f` in place and returns it, or None if it does not converge.

        Each column drops out of the iteration as soon as it has converged.
        """
        fixed_point_steps = 0
        if self._process.size > _MOST_TYPES_FOR_NEWTON_ALONE:
            fixed_point_steps = _FIXED_POINT_STEPS_PER_TYPE * self._process.size

        psi = known_psi + f @ coupling
        active = np.arange(len(known_psi))
        for iteration in range(fixed_point_steps + _NEWTON_STEPS):
            value, derivative = self._right_side(self._z[active], psi[active], in_window=in_window)
            residual = known_psi[active] + value @ coupling - psi[active]
            if iteration < fixed_point_steps:
                change = residual
                threshold = _FIXED_POINT_FACTOR * self._last_newton_step**2
            elif np.isfinite(residual).all():
                change = _newton_steps(coupling, derivative, residual)
                threshold = self._last_newton_step
            else:
                return None
            psi[active] += change
            f[active] = value + derivative * change

            scales = error_scales(psi[active], axis=1) + error_scales(value, axis=1)
            real_limit, imaginary_limit = threshold * scales
            has_converged = np.abs(change.real).max(axis=1) <= real_limit
            has_converged &= np.abs(change.imag).max(axis=1) <= imaginary_limit
            active = active[~has_converged]
            if len(active) == 0:
                return f
        return None


def _newton_steps(coupling: Floats, derivative: Complexes, residual: Complexes) -> Complexes:
    """Returns each column's Newton step in ψ. A batch with a singular Jacobian gets NaN."""
    steps = np.empty_like(residual)
    columns_per_batch = max(_JACOBIAN_ENTRIES_PER_BATCH // coupling.size, 1)
    for first in range(0, len(steps), columns_per_batch):
        batch = slice(first, first + columns_per_batch)
        jacobians = np.eye(len(coupling)) - coupling.T * derivative[batch, None, :]
        try:
            steps[batch] = np.linalg.solve(jacobians, residual[batch, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            steps[batch] = np.nan
    return steps
