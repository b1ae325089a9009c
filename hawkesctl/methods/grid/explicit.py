"""The explicit scheme of the paper's section 4.2, in which a cell's count is Poisson(α).

The weights k and the baseline g are the integrals of the kernel and of g0 over the cells. An event
has no offspring in its own cell.
"""

from hawkesctl.jit import compiled, inlined
from hawkesctl.memo import memoised
from hawkesctl.methods.base import Request
from hawkesctl.methods.grid.complex_math import expm1
from hawkesctl.methods.grid.excitation import ConvolutionState, ModeState
from hawkesctl.methods.grid.loop import CellDraw, GridState, march_one_type
from hawkesctl.methods.grid.sampler import GridSampler
from hawkesctl.model.process import Process
from hawkesctl.sampling.lanes import Lanes
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.scheme import Recursion, Scheme, run_recursion
from hawkesctl.theory.weights import kernel_weights


@memoised(2)
def scheme(process: Process, cell_count: int) -> Scheme:
    """Builds the scheme with `cell_count` cells on [0, T]."""
    cells = Cells(process, cell_count)
    return Scheme(cells, kernel_weights(cells), cells.baseline_integrals(), _recur)


def prepare(request: Request) -> GridSampler:
    """Returns the sampler for a request."""
    return GridSampler(request, scheme(request.process, request.cells), _march)


@inlined
def _draw_cell(stream: Stream, alpha: Lanes, k0: float, tables: None) -> CellDraw:
    """Draws N from Poisson(α). The cell's part of Λ is α + k_0 N."""
    count = poisson(stream, alpha)
    return CellDraw(count=count, feedback=count, compensator=alpha + k0 * count)


@inlined
def _exponent(u: complex, w: complex, s: complex, k0: float, previous: complex) -> complex:
    """Returns the f for which E exp(u N + w Λ + s × feedback) = exp(f α), over one cell.

    Here f = w + e^θ − 1, where θ = u + w k_0 + s.

    Args:
        u: The transform's coefficient of the cell's count.
        w: Its coefficient of the cell's part of Λ.
        s: Its coefficient of the cell's feedback, which acts through the α of later cells.
        k0: The weight within a cell.
        previous: The f that the recursion computed last. A scheme that must solve for f can start
            from it.
    """
    theta = u + w * k0 + s
    return w + expm1(theta)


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
