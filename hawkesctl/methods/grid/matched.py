"""The second-order `matched` scheme, which is this project's own. docs/mathematics.md derives it.

A cell has Poisson(α) *founders*, which are its immigrants and the offspring of earlier cells. Each
event has Poisson(k_0) offspring within the cell, so the cell's count is generalised Poisson.

`matched_weights` chooses the weights and the baseline. This module draws and transforms a cell of
one type, and `matched_multitype` and `matched_multitype_transform` do so for several.
"""

import numpy as np

from hawkesctl.jit import compiled, inlined
from hawkesctl.memo import memoised
from hawkesctl.methods.base import Request, TooFewSteps
from hawkesctl.methods.grid import matched_multitype, matched_multitype_transform
from hawkesctl.methods.grid.complex_math import divide, expm1, sqrt, squared_modulus
from hawkesctl.methods.grid.excitation import ConvolutionState, ModeState
from hawkesctl.methods.grid.loop import CellDraw, GridState, March, march_one_type
from hawkesctl.methods.grid.matched_weights import MAX_K0, match_means
from hawkesctl.methods.grid.sampler import GridSampler
from hawkesctl.methods.grid.stability import refuse_explosion
from hawkesctl.model.process import Process
from hawkesctl.sampling.generalised_poisson import (
    GeneralisedPoissonTables,
    draw_by_generations,
    generalised_poisson,
    generalised_poisson_tables,
)
from hawkesctl.sampling.lanes import Lanes
from hawkesctl.sampling.poisson import small_poisson
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.cells import Cells
from hawkesctl.theory.scheme import Recursion, Scheme, run_recursion
from hawkesctl.theory.weights import averaged_weights

# Where the mean and the standard deviation of α are within these in every cell, the samplers of
# large counts would seldom be used.
_MAX_SMALL_ALPHA_MEAN = 12.0
_MAX_SMALL_ALPHA_DEVIATION = 17.0

# The search for a cell's transform starts from the last cell's root. If that has not converged
# after a few iterations it starts again from 0, and in the end it gives up.
_WARM_ITERATIONS = 3
_MAX_ITERATIONS = 40
# The search has converged when the square of its estimated relative error is below this.
_SQUARED_TOLERANCE = 1e-27


@memoised(2)
def scheme(process: Process, cell_count: int) -> Scheme:
    """Builds the scheme with `cell_count` cells on [0, T].

    Raises:
        TooFewSteps: If k_0 is too near 1 or above it, or the counts explode.
    """
    cells = Cells(process, cell_count)
    recur = _recur if process.size == 1 else matched_multitype_transform.recur
    with np.errstate(all="ignore"):  # Weights and means that overflow are rejected, or refused.
        averaged_scheme = Scheme(
            cells,
            averaged_weights(cells),
            cells.baseline_integrals(),
            recur,
            Cells.kernel_from_within,
        )
        matched_scheme = match_means(averaged_scheme)

    k0 = matched_scheme.weights.same_cell_branching_ratio
    if k0 > MAX_K0:
        reason = (
            f"an event has on average {k0:.3g} offspring in its own step, which must be below 1"
        )
        raise TooFewSteps(cell_count, "matched", reason)
    refuse_explosion("matched", matched_scheme)
    return matched_scheme


def prepare(request: Request) -> GridSampler:
    """Returns the sampler for a request."""
    matched_scheme = scheme(request.process, request.cells)
    k0 = matched_scheme.weights.values[..., 0]
    tables = generalised_poisson_tables(k0.diagonal())
    return GridSampler(request, matched_scheme, _choose_march(matched_scheme, request), tables)


def _choose_march(matched_scheme: Scheme, request: Request) -> March:
    """Returns the compiled loop that suits a request.

    Both loops for one type draw the same law. The samplers of large counts take half of the time
    to compile, so one loop leaves them out.
    """
    if request.process.size > 1:
        return matched_multitype.march
    alpha_mean = float(matched_scheme.mean_founders.max())
    if alpha_mean <= _MAX_SMALL_ALPHA_MEAN:
        # The variance of α is taken to be at most its mean times Var N_T / E N_T.
        sizes = request.sizes
        if alpha_mean * sizes.variance <= _MAX_SMALL_ALPHA_DEVIATION**2 * sizes.mean:
            return _march_small_counts
    return _march


@inlined
def _draw_cell(
    stream: Stream, alpha: Lanes, k0: float, tables: GeneralisedPoissonTables
) -> CellDraw:
    """Draws a generalised Poisson count N. The cell's part of Λ is α + k_0 N."""
    count = generalised_poisson(stream, alpha, k0, tables, ratio_index=0)
    return CellDraw(count=count, feedback=count, compensator=alpha + k0 * count)


@inlined
def _draw_small_cell(
    stream: Stream, alpha: Lanes, k0: float, tables: GeneralisedPoissonTables
) -> CellDraw:
    """Draws the same law as `_draw_cell` with less code, for a cost that grows with α."""
    count = draw_by_generations(small_poisson, stream, alpha, k0, tables.descendants, ratio_index=0)
    return CellDraw(count=count, feedback=count, compensator=alpha + k0 * count)


@inlined
def _exponent(u: complex, w: complex, s: complex, k0: float, previous: complex) -> complex:
    """Returns the f for which E exp(u N + w Λ + s N) = exp(f α), over one cell.

    With θ = u + w k_0 + s, it is w + h, where h is the root of

        h = exp(θ + k_0 h) − 1

    that is 0 at θ = 0. Each iteration solves the equation's Taylor expansion to second order, so it
    leaves an error of third order. Past the branch point the transform is infinite, and the result
    is NaN.
    """
    theta = u + w * k0 + s
    h = previous - w
    for iteration in range(_MAX_ITERATIONS):
        if iteration == _WARM_ITERATIONS:
            h = 0j
        right_side = expm1(theta + k0 * h)
        derivative = (1.0 + right_side) * k0  # of the right side, with respect to h
        residual = right_side - h
        # The update d is the smaller root of residual − slope × d + ½ k_0 × derivative × d² = 0.
        slope = 1.0 - derivative
        discriminant = slope * slope - 2.0 * k0 * derivative * residual
        update = divide(2.0 * residual, slope + sqrt(discriminant))
        h += update

        # The error that is left in h is of the order of (k_0 d)³ / slope.
        squared_change = squared_modulus(k0 * update)
        squared_remainder = squared_change * squared_change * squared_change
        has_converged = squared_remainder <= _SQUARED_TOLERANCE * squared_modulus(slope * h)
        # The equation's other roots have |k_0 (1 + h)| > 1.
        if has_converged and squared_modulus(k0 * (1.0 + h)) < 1.0:
            return w + h
    return complex(np.nan, np.nan)


@compiled
def _march(
    state: GridState,
    modes: ModeState | None,
    convolution: ConvolutionState | None,
    start: int,
    stop: int,
) -> None:
    """Simulates a stretch of cells of one type, with counts of any size."""
    march_one_type(_draw_cell, state, modes, convolution, start, stop)


@compiled
def _march_small_counts(
    state: GridState,
    modes: ModeState | None,
    convolution: ConvolutionState | None,
    start: int,
    stop: int,
) -> None:
    """Simulates a stretch of cells of one type, whose counts are seldom large."""
    march_one_type(_draw_small_cell, state, modes, convolution, start, stop)


@compiled
def _recur(recursion: Recursion, start: int, stop: int) -> None:
    """Runs the recursion for the scheme's transform over a stretch of cells."""
    run_recursion(_exponent, recursion, start, stop)
