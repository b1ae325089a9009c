"""The iVi scheme, the paper's Algorithm 1: a Poisson count with an inverse Gaussian mean.

The weights k and the baseline g are the integrals of the kernel and of g0 over the cells. A cell
draws ξ from IG(α / (1 − k_0), (α / k_0)²) and its count N from Poisson(ξ), so k_0 must be below 1.
"""

import bisect

from hawkesctl.curves.pieces.piecewise import evaluate
from hawkesctl.jit import compiled, inlined
from hawkesctl.memo import memoised
from hawkesctl.methods.base import Request, TooFewSteps
from hawkesctl.methods.grid.complex_math import divide, expm1, sqrt
from hawkesctl.methods.grid.excitation import ConvolutionState, ModeState
from hawkesctl.methods.grid.loop import CellDraw, GridState, march_one_type
from hawkesctl.methods.grid.sampler import GridSampler
from hawkesctl.methods.grid.stability import refuse_explosion
from hawkesctl.model.process import Process
from hawkesctl.sampling.inverse_gaussian import inverse_gaussian
from hawkesctl.sampling.lanes import Lanes
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.scheme import Recursion, Scheme, run_recursion
from hawkesctl.theory.weights import kernel_weights

# A grid that an error suggests has a k_0 below this, so that rounding cannot get it refused too.
_MAX_SUGGESTED_K0 = 1 - 1e-12
_MAX_SUGGESTED_STEPS = 2**62  # The bisection needs a range whose length fits in 64 bits.


@memoised(2)
def scheme(process: Process, cell_count: int) -> Scheme:
    """Builds the scheme with `cell_count` cells on [0, T].

    Raises:
        TooFewSteps: If k_0 is 1 or more, or the counts explode.
    """
    cells = Cells(process, cell_count)
    weights = kernel_weights(cells)
    if weights.same_cell_branching_ratio >= 1:
        mass = weights.same_cell_branching_ratio
        reason = f"the kernel's mass in one step is {mass:.3g} and must be below 1"
        cure = f"Use steps: {_fewest_steps(process, cell_count)} or more, or method: population."
        raise TooFewSteps(cell_count, "ivi", reason, cure)
    ivi_scheme = Scheme(cells, weights, cells.baseline_integrals(), _recur)
    refuse_explosion("ivi", ivi_scheme)
    return ivi_scheme


def _fewest_steps(process: Process, refused_steps: int) -> int:
    """Returns the least number of steps, above one that was refused, for which k_0 is below 1."""
    kernel_integral = process.shape_tables[0].integral

    def is_enough(steps: int) -> bool:
        k0 = evaluate(kernel_integral, process.model.T / steps)
        return bool(k0 < _MAX_SUGGESTED_K0)

    candidates = range(_MAX_SUGGESTED_STEPS)
    return bisect.bisect_left(candidates, True, lo=refused_steps + 1, key=is_enough)


def prepare(request: Request) -> GridSampler:
    """Returns the sampler for a request."""
    return GridSampler(request, scheme(request.process, request.cells), _march)


@inlined
def _draw_cell(stream: Stream, alpha: Lanes, k0: float, tables: None) -> CellDraw:
    """Draws ξ, and then N from Poisson(ξ). The cell's part of Λ is α + k_0 N."""
    amplification = 1.0 / (1.0 - k0)
    dispersion = (k0 * amplification) ** 2
    xi = inverse_gaussian(stream, alpha * amplification, dispersion)
    count = poisson(stream, xi)
    return CellDraw(count=count, feedback=count, compensator=alpha + k0 * count)


@inlined
def _exponent(u: complex, w: complex, s: complex, k0: float, previous: complex) -> complex:
    """Returns the f for which E exp(u N + w Λ + s N) = exp(f α), over one cell.

    With z = exp(u + w k_0 + s) − 1,

        f = w + 2z / ((1 − k_0) (1 + √(1 − 2z k_0² / (1 − k_0)²))).
    """
    z = expm1(u + w * k0 + s)
    amplification = 1.0 / (1.0 - k0)
    dispersion = (k0 * amplification) ** 2
    return w + divide(2.0 * amplification * z, 1.0 + sqrt(1.0 - 2.0 * dispersion * z))


@compiled
def _march(
    state: GridState,
    modes: ModeState | None,
    convolution: ConvolutionState | None,
    start: int,
    stop: int,
) -> None:
    """Simulates a stretch of cells with this scheme."""
    march_one_type(_draw_cell, state, modes, convolution, start, stop)


@compiled
def _recur(recursion: Recursion, start: int, stop: int) -> None:
    """Runs the recursion for the scheme's transform over a stretch of cells."""
    run_recursion(_exponent, recursion, start, stop)
