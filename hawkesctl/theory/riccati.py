"""The exact transforms of a Hawkes process.

`riccati_equation` defines F_j(s), which is what a family adds to the log-transform at time t if
its founder, of type j, came at t − s. Immigrants arrive as Poisson processes, so

    log E exp(z · X(t)) = Σ_j ∫ g0_j(t − s) F_j(s) ds.

F depends neither on the baseline nor on t, so one solution serves every t.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.model.process import Process
from hawkesctl.theory.collocation import convolution_matrix
from hawkesctl.theory.mesh import solve_adaptively
from hawkesctl.theory.probe import Probe
from hawkesctl.theory.riccati_equation import RiccatiEquation, is_tiny

_MARK_SPACING = 0.05  # This gives the quadrature over marks a few hundred nodes.
_ENDS_PER_BATCH = 4096  # This bounds the memory of one convolution matrix.


class RiccatiSolution(NamedTuple):
    """The result of `solve_riccati`.

    Attributes:
        log_transforms: log E exp(z · X(t)), of shape (arguments, ends).
        reached_tolerance: The tolerance that was met. It is looser than the one requested if that
            needed too many panels.
    """

    log_transforms: Complexes
    reached_tolerance: float


def solve_riccati(
    process: Process,
    probe: Probe,
    z: Complexes,
    ends: Floats,
    tolerance: float,
    mark_spacing: float = _MARK_SPACING,
) -> RiccatiSolution:
    """Computes log E exp(z · X(t)) for each row of z and each time t in `ends`.

    `Transform.log_transforms` describes `probe`, `z` and `ends`. `tolerance` is the relative error
    requested on each panel, and `mark_spacing` is the spacing of the `impact_quadrature`.

    Raises:
        ValueError: If the sum of marks is probed at an argument that is not tiny.
        Explosion: If a transform is infinite or astronomically large.
    """
    if probe.kind == "marks" and not is_tiny(z):
        raise ValueError(
            "The transform of the sum of marks is only computed at tiny arguments, which give its "
            "mean and variance. Use Quantities.moments."
        )
    logs = np.zeros((len(z), len(ends)), dtype=complex)
    greatest_age = float(ends.max()) - process.earliest_event_time  # No family is older.
    if greatest_age <= 0:
        return RiccatiSolution(logs, tolerance)

    with np.errstate(all="ignore"):  # A trial panel may overflow, and is then rejected.
        equation = RiccatiEquation(process, probe, z, mark_spacing, tolerance)
        solution = solve_adaptively(equation, greatest_age, tolerance)

    for first in range(0, len(ends), _ENDS_PER_BATCH):
        batch = slice(first, first + _ENDS_PER_BATCH)
        for baseline, f in zip(process.baseline_tables, solution.values, strict=True):
            if baseline.mass:
                matrix = convolution_matrix(baseline, solution.mesh, ends[batch])
                # The matrix is real, so F is viewed as floats to halve the work of the product.
                logs[:, batch] += (matrix @ f.view(float)).view(complex).T
    return RiccatiSolution(logs, solution.reached_tolerance)


class Riccati:
    """A process's exact law as a `Transform`, for a series of related calls of `solve_riccati`.

    Inverting a law takes many solutions, and finding that a tolerance is out of reach is the
    slowest case of each. So this object holds one piece of state, `reached_tolerance`, and starts
    each solution from it. A result can therefore depend on the calls before it. Create a solver
    for each computation, and do not cache one.

    Attributes:
        process: The process whose law this is.
    """

    def __init__(
        self, process: Process, tolerance: float, mark_spacing: float = _MARK_SPACING
    ) -> None:
        self.process = process
        self._mark_spacing = mark_spacing
        self._reached_tolerance = tolerance

    @property
    def reached_tolerance(self) -> float:
        """The tolerance that every solution so far has met: the one requested, or a looser one."""
        return self._reached_tolerance

    def log_transforms(self, probe: Probe, z: Complexes, ends: Floats) -> Complexes:
        """Returns what `Transform` describes, and updates `reached_tolerance`."""
        solution = solve_riccati(
            self.process, probe, z, ends, self._reached_tolerance, self._mark_spacing
        )
        self._reached_tolerance = solution.reached_tolerance
        return solution.log_transforms
