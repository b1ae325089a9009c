"""Solves a Volterra equation panel by panel, on a mesh that adapts to the solution.

This works like an adaptive ODE solver. It tries a panel, estimates the error from the last two
Legendre coefficients of the solution there, accepts or rejects the panel, and chooses the next
width from that error. `collocation` describes the panels and their nodes.

Each panel depends on all earlier ones, so the cost grows with the square of their number. If the
end cannot be reached within a limit on panels, the solver starts again with a looser tolerance,
and reports the tolerance that it reached.
"""

from typing import NamedTuple, Protocol

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.curves.curve import Tabulated
from hawkesctl.curves.pieces.piecewise import evaluate, features
from hawkesctl.model.process import Process
from hawkesctl.theory.collocation import ORDER, TO_LEGENDRE
from hawkesctl.theory.time_limit import require_time_left

_MOST_PANELS = 600  # This bounds the time that a kernel with many sharp features can take.
_MOST_BREAKPOINTS = 100  # An edge at each of more than these would use up the panels.
_INITIAL_CAPACITY = 32  # Panels for which memory is allocated at first. It doubles as needed.

# A retry multiplies the tolerance by a factor in this range. A larger one wastes accuracy, and a
# smaller one risks another retry.
_LEAST_LOOSENING = 30
_MOST_LOOSENING = 1e3

# The control of the width, as in an ODE solver.
_SAFETY_FACTOR = 0.8  # Aiming below the tolerance makes rejections rare.
_MOST_WIDTH_FACTOR = 4.0
_LEAST_WIDTH_FACTOR = 0.25
_LEAST_WIDTH_FACTOR_AFTER_JUMP = 0.02
_STRETCH = 1.1  # A panel may be this much wider than planned, if it then ends on a breakpoint.

# A panel is too narrow to divide if it is within this share of its start, where its nodes are
# barely distinct floats, or within this absolute width.
_NARROWEST_RELATIVE = 1e-12
_NARROWEST_ABSOLUTE = 1e-250
_LEAST_PLANNED_RELATIVE = 0.9e-12  # Just below the narrowest, so that shrinking comes to an end.

# A solution that has died away needs no more digits of its own. So the scale of an error includes
# these shares of the largest type, and of the solution's integral so far over the panel's width.
_SHARE_OF_LARGEST_TYPE = 1e-3
_SHARE_OF_INTEGRAL = 1e-4


class Explosion(ArithmeticError):
    """The solution becomes infinite, or astronomically large, before the end."""


class Equation(Protocol):
    """A Volterra equation whose unknown has the shape (types, nodes, columns).

    Each column is a separate problem, and all of them share one mesh.

    Attributes:
        breakpoints: Times at which the solution may have a kink, and a panel must end. A time
            that is listed twice is a jump.
        time_scale: The width to try for the first panel.
        explosion_size: For each column, the size of the solution that counts as an explosion.
    """

    breakpoints: Floats
    time_scale: float
    explosion_size: Floats

    def initial_value(self) -> Complexes:
        """Returns the solution at time 0, of shape (types, columns)."""

    def solve_last_panel(self, mesh: Floats, known: Complexes) -> Complexes | None:
        """Returns the solution at the ORDER nodes of the mesh's last panel.

        `known` is the solution at all earlier nodes. None means that the panel is too wide for
        the solution to be found.
        """

    def error_weight(self, start: float, stop: float) -> float:
        """Returns a factor from 0 to 1 for the error on the panel from `start` to `stop`.

        An error matters less on a panel that holds little of the kernel's mass.
        """


class MeshSolution(NamedTuple):
    """The solution of an `Equation`.

    Attributes:
        mesh: The edges of the panels.
        values: The solution, of shape (types, nodes, columns).
        reached_tolerance: The tolerance that was met, which may be looser than the one requested.
    """

    mesh: Floats
    values: Complexes
    reached_tolerance: float


def solve_adaptively(equation: Equation, end: float, tolerance: float) -> MeshSolution:
    """Solves the equation on [0, end], loosening the tolerance if it needs too many panels.

    Raises:
        Explosion: If the solution explodes, or no tolerance lets the mesh reach the end.
        OutOfTime: If the caller has set a `time_limit`, and it is reached.
    """
    solution = _solve_until_limit(equation, end, tolerance)
    while solution.mesh[-1] < end:
        if tolerance > 1:
            raise Explosion
        # The further the mesh fell short, the more the tolerance is loosened.
        shortfall = min(end / solution.mesh[-1], 10.0)  # The cap keeps the power finite.
        tolerance *= min(max(shortfall**4, _LEAST_LOOSENING), _MOST_LOOSENING)
        solution = _solve_until_limit(equation, end, tolerance)
    return solution


def _solve_until_limit(equation: Equation, end: float, tolerance: float) -> MeshSolution:
    """Adds panels until the mesh reaches `end` or the limit on panels, whichever comes first."""
    is_inside = (equation.breakpoints > 0) & (equation.breakpoints < end)
    breakpoints = [end, *np.sort(equation.breakpoints[is_inside])[::-1]]  # The next one is last.

    initial_value = equation.initial_value()
    types, columns = initial_value.shape
    values = np.empty((types, _INITIAL_CAPACITY * ORDER + 1, columns), dtype=complex)
    values[:, 0] = initial_value
    integral = np.zeros((2, 1, columns))  # of the largest type's `error_scales`, so far

    mesh = [0.0]
    nodes = 1
    planned_width = equation.time_scale
    is_after_jump = True  # The start counts as one.
    while breakpoints and len(mesh) <= _MOST_PANELS:
        require_time_left()
        if nodes == values.shape[1]:  # Double the capacity. The copied values are overwritten.
            values = np.concatenate([values, values[:, 1:]], axis=1)

        start = mesh[-1]
        stop = start + planned_width
        if start + _STRETCH * planned_width > breakpoints[-1]:
            stop = breakpoints[-1]
        width = stop - start
        is_narrowest = width <= max(_NARROWEST_RELATIVE * start, _NARROWEST_ABSOLUTE)

        new_values = equation.solve_last_panel(np.array([*mesh, stop]), values[:, :nodes])
        if new_values is None:
            if is_narrowest:
                raise Explosion
            planned_width = _next_width(start, width, np.inf, tolerance, after_jump=is_after_jump)
            continue

        values[:, nodes : nodes + ORDER] = new_values
        panel = values[:, nodes - 1 : nodes + ORDER]  # with its left edge
        scales = error_scales(panel, axis=1)
        error = _relative_error(panel, scales, integral, width) * equation.error_weight(start, stop)

        if error <= tolerance or is_narrowest:
            _, sizes = scales
            if (sizes > equation.explosion_size).any():
                raise Explosion
            mesh.append(stop)
            nodes += ORDER
            integral += width * scales.max(axis=1, keepdims=True)
            is_after_jump = stop == start
            if stop == breakpoints[-1]:
                breakpoints.pop()
                if is_narrowest or width < planned_width / 2:
                    continue  # A panel that was cut short says nothing about the next width.
        planned_width = _next_width(start, width, error, tolerance, after_jump=is_after_jump)

    return MeshSolution(np.array(mesh), values[:, :nodes], tolerance)


def _next_width(
    start: float, width: float, error: float, tolerance: float, *, after_jump: bool
) -> float:
    """Returns the width to try after a panel of this width had this error."""
    if after_jump:  # The solution may be singular here, so its error falls slowly with the width.
        order = 2
        least_factor = _LEAST_WIDTH_FACTOR_AFTER_JUMP
    else:
        order = ORDER
        least_factor = _LEAST_WIDTH_FACTOR
    factor = _SAFETY_FACTOR * (tolerance / (error + 1e-300)) ** (1 / order)
    factor = min(max(factor, least_factor), _MOST_WIDTH_FACTOR)
    return max(width * factor, _LEAST_PLANNED_RELATIVE * start)


def error_scales(values: Complexes, axis: int) -> Floats:
    """Returns the sizes against which errors in the real and the imaginary part are judged.

    The maximum is taken over `axis`, and the two scales are stacked along a new first axis. At a
    small argument the real part is of the order of the imaginary part squared. It holds the
    variance, so it is judged on that smaller scale.
    """
    real = np.abs(values.real).max(axis=axis)
    imaginary = np.abs(values.imag).max(axis=axis)
    real_scale = np.maximum(real, imaginary * np.minimum(imaginary, 1.0))
    imaginary_scale = real + imaginary
    return np.array([real_scale, imaginary_scale])


def _relative_error(panel: Complexes, scales: Floats, integral: Floats, width: float) -> float:
    """Estimates the worst relative error on a panel, from its last two Legendre coefficients.

    Args:
        panel: The solution on the panel, of shape (types, ORDER + 1, columns).
        scales: Its `error_scales`, of shape (2, types, columns).
        integral: The integral of the largest scale over earlier panels, of shape (2, 1, columns).
        width: The panel's width, which is 0 for a jump.
    """
    # Viewed as floats, the real and imaginary parts of the columns alternate.
    last_two = np.abs(TO_LEGENDRE[-2:] @ panel.view(float))
    interleaved = last_two[:, 0] / 4 + last_two[:, 1]
    errors = np.array([interleaved[:, ::2], interleaved[:, 1::2]])

    divisor = width if width != 0 else 1.0
    largest = scales.max(axis=1, keepdims=True)
    floor = _SHARE_OF_LARGEST_TYPE * largest + _SHARE_OF_INTEGRAL * integral / divisor
    relative_errors = errors / (scales + floor + 1e-300)
    return float(relative_errors.sum(axis=0).max())


def kernel_time_scale(kernel: Tabulated) -> float:
    """Returns roughly the lag by which an event has had half of its offspring, or half of one."""
    edges = kernel.value.edges[1:]
    if not kernel.mass:
        return float(edges[-1])
    is_past_half = evaluate(kernel.integral, edges) >= min(kernel.mass, 1.0) / 2
    return float(edges[np.argmax(is_past_half)])


def kinks(process: Process) -> Floats:
    """Returns the lags at which a kernel has a jump or a kink, or none if there are too many."""
    lags = []
    for shape, table in zip(process.kernels.shapes, process.shape_tables, strict=True):
        if shape.is_opaque():  # It cannot list its own, so its polynomial pieces must show them.
            lags.append(features(table.value))
        else:
            lags.append(shape.breakpoints(process.end))
    return affordable_breakpoints(np.concatenate(lags), process.end)


def affordable_breakpoints(times: Floats, end: float) -> Floats:
    """Returns the distinct times before `end`, or none if there are too many to stop at each."""
    distinct = np.unique(times[times < end])
    if len(distinct) > _MOST_BREAKPOINTS:
        return np.empty(0)
    return distinct
