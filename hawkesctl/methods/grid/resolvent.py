"""Resolvent iVi, the paper's Algorithm 4, which is iVi driven by the resolvent and a martingale.

The weights r are the integrals of the kernel's resolvent over the cells, and the baseline m is each
cell's exact expected count. Cell i has

    α_i = max(m_i + Σ_{j<i} r_{i−j} (N_j − ξ_j), 0),

and draws ξ from IG(α, (α / r_0)²) and N from Poisson(ξ). The feedback N − ξ can be negative, which
is why α is capped at 0. The cap raises the mean, so the sampler measures what it adds.
"""

import numpy as np

from hawkesctl.errors import InputError
from hawkesctl.jit import compiled, inlined
from hawkesctl.memo import memoised
from hawkesctl.methods.base import Request, TooFewSteps
from hawkesctl.methods.grid.complex_math import divide, expm1, sqrt
from hawkesctl.methods.grid.excitation import ConvolutionState, ModeState
from hawkesctl.methods.grid.loop import CellDraw, GridState, march_one_type
from hawkesctl.methods.grid.sampler import GridSampler
from hawkesctl.methods.grid.stability import EXPLOSION_REASON
from hawkesctl.model.process import Process
from hawkesctl.sampling.inverse_gaussian import inverse_gaussian
from hawkesctl.sampling.lanes import Lanes
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.fine_grid import FineGrid
from hawkesctl.theory.mesh import Explosion
from hawkesctl.theory.scheme import Recursion, Scheme, run_recursion

# The weights need a finer grid than the means do, because they are not extrapolated.
_FINE_CELLS_FOR_WEIGHTS = 16384
# Weights and means that add up to this have exploded. It is far above any count that is allowed,
# and far enough below the largest double for the loop to multiply and square them.
_EXPLOSION_SIZE = 1e30


@memoised(2)
def scheme(process: Process, cell_count: int) -> Scheme:
    """Builds the scheme with `cell_count` cells on [0, T].

    Raises:
        TooFewSteps: If the resolvent or the expected counts explode.
    """
    cells = Cells(process, cell_count)
    try:
        with np.errstate(all="ignore"):
            weights = FineGrid(cells, _FINE_CELLS_FOR_WEIGHTS).resolvent_weights()
            means = FineGrid(cells).expected_counts()
    except (Explosion, InputError):  # Tabulating a resolvent that overflows raises InputError.
        raise TooFewSteps(cell_count, "resolvent", EXPLOSION_REASON) from None
    is_bounded = weights.values.sum() + means.sum() < _EXPLOSION_SIZE  # This is false for a NaN.
    if not is_bounded:
        raise TooFewSteps(cell_count, "resolvent", EXPLOSION_REASON)
    return Scheme(cells, weights, means, _recur)


def prepare(request: Request) -> GridSampler:
    """Returns the sampler for a request."""
    return GridSampler(request, scheme(request.process, request.cells), _march, tally_cap=True)


@inlined
def _draw_cell(stream: Stream, alpha: Lanes, r0: float, tables: None) -> CellDraw:
    """Draws ξ, and then N from Poisson(ξ). The cell's part of Λ is (α + r_0 N) / (1 + r_0)."""
    xi = inverse_gaussian(stream, alpha, r0 * r0)
    count = poisson(stream, xi)
    feedback = count - xi
    compensator = (alpha + r0 * count) * (1.0 / (1.0 + r0))
    return CellDraw(count, feedback, compensator)


@inlined
def _exponent(u: complex, w: complex, s: complex, r0: float, previous: complex) -> complex:
    """Returns the f for which E exp(u N + w Λ + s (N − ξ)) = exp(f α), over one cell.

    With z = exp(u + w r_0 / (1 + r_0) + s) − 1 − s,

        f = w / (1 + r_0) + 2z / (1 + √(1 − 2 r_0² z)).

    The transform that is built from it ignores the cap of α at 0, which is not affine.
    """
    alpha_share = 1.0 / (1.0 + r0)  # the coefficient of α in Λ
    z = expm1(u + w * (r0 * alpha_share) + s) - s
    return w * alpha_share + divide(2.0 * z, 1.0 + sqrt(1.0 - 2.0 * r0 * r0 * z))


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
