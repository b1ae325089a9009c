"""Estimates how long the `matched` scheme takes for one path, for `method: auto` to weigh.

The estimate depends on the scheme alone and not on the machine, so every machine chooses alike. It
has a part that is the same in every cell, and a part for drawing the counts, which grows with the
number of generations in a cell.
"""

from collections.abc import Collection

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.sampling.generalised_poisson import rejection_quicker_from
from hawkesctl.sampling.lanes import WIDTH
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.weights import Weights

# Nanoseconds for one path, cell and type, between what AVX2 and AVX-512 take.
_CELL_NS = 2.0  # the loop itself
_INTENSITY_NS = 15.0  # computing the intensity, if it is saved
_MODE_NS = 0.3  # each mode of the recursion over the past
_PUSH_NS = 0.7  # each source type, in each size of push
_FFT_NS = 12.0  # each size of FFT
_GENERATION_NS = 2.5  # one Poisson draw with a small mean
_LARGE_MEAN_NS = 3.5  # what a large mean adds to that
_REJECTION_NS = 14.0  # one draw by rejection

_LARGE_MEAN = 10  # The cost of a Poisson draw is taken to grow with its mean up to this.
# Rejection is taken to be used where the mean of α is this many times the sampler's threshold.
_REJECTION_FACTOR = 2
# The sum over the past is counted in doublings of the grid. Pushes are counted from 2³ cells on,
# and even the shortest grid pays for the sum within a tile.
_DOUBLINGS_WITHOUT_PUSHES = 3
_MIN_PUSH_DOUBLINGS = 0.5
# A kernel with corners pays for so many sizes of FFT at so many cells, and one more each doubling.
_FFT_REFERENCE_SIZES = 2
_FFT_REFERENCE_CELLS = 1024
# `DescendantTables.max_founders` at some branching ratios, to be interpolated without the tables.
_TABLE_BRANCHING_RATIOS = (0.37, 0.5, 0.6, 0.7, 0.75)
_TABLE_MAX_FOUNDERS = (1023, 543, 287, 95, 0)
_TINY = 1e-300  # It avoids a division by 0 in a cell with no founders.


def nanoseconds_per_path(scheme: Scheme, arrays: Collection[str]) -> float:
    """Returns the nanoseconds for one path, to within a factor of about 2.

    `arrays` are the names of the saved arrays. The time to write them out is not included.
    """
    types, cells = scheme.baseline.shape
    cell_cost = _CELL_NS + _excitation_cost(scheme)
    if "intensity" in arrays:
        cell_cost += _INTENSITY_NS
    with np.errstate(all="ignore"):
        drawing_cost = _drawing_cost(scheme.mean_founders, scheme.weights.values[..., 0])
    return types * cells * cell_cost + drawing_cost


def _excitation_cost(scheme: Scheme) -> float:
    """Returns the nanoseconds that the sum over the past takes for one cell and type."""
    modes = scheme.weights.modes
    if modes is not None:
        return _MODE_NS * len(modes.gain)

    types, cells = scheme.baseline.shape
    push_sizes = max(np.log2(cells) - _DOUBLINGS_WITHOUT_PUSHES, _MIN_PUSH_DOUBLINGS)
    nanoseconds = _PUSH_NS * types * push_sizes
    # A kernel with corners has pushes of a high rank, so its far past goes by FFT.
    if _kernel_has_corners(scheme):
        fft_sizes = max(np.log2(cells / _FFT_REFERENCE_CELLS) + _FFT_REFERENCE_SIZES, 0.0)
        nanoseconds += _FFT_NS * fft_sizes
    return float(nanoseconds)


def _kernel_has_corners(scheme: Scheme) -> bool:
    span = scheme.cells.span
    shapes = scheme.cells.process.kernels.shapes
    return any((shape.breakpoints(span) < span).any() for shape in shapes)


def _drawing_cost(mean_alphas: Floats, k0: Floats) -> float:
    """Returns the nanoseconds to draw the counts of all cells and types.

    Args:
        mean_alphas: The mean of α, of shape (types, cells).
        k0: The weights within a cell, of shape (target, source).
    """
    self_ratios = k0.diagonal()
    nanoseconds = 0.0
    for alphas, branching_ratio in zip(mean_alphas, self_ratios, strict=True):
        nanoseconds += _one_type_drawing_costs(alphas, branching_ratio).sum()

    # The types go on taking turns while offspring pass between them. A round of turns is like a
    # generation, in which each founder brings its whole family within its own type.
    cross_weights = (k0 - np.diag(self_ratios)) / (1 - self_ratios)
    cross_ratio = Weights(cross_weights[..., None]).same_cell_branching_ratio
    extra_rounds = _extra_generations(mean_alphas.sum(axis=0), cross_ratio).sum()
    return float(nanoseconds + _GENERATION_NS * len(k0) * extra_rounds)


def _one_type_drawing_costs(alphas: Floats, branching_ratio: float) -> Floats:
    """Returns the nanoseconds of one generalised Poisson draw at each of these α."""
    max_founders = float(np.interp(branching_ratio, _TABLE_BRANCHING_RATIOS, _TABLE_MAX_FOUNDERS))
    # Without tables a family is drawn to its end. With them, only until its generation, which
    # shrinks by the branching ratio each time, is small enough for them.
    generations = 1 + _extra_generations(alphas, branching_ratio) / (1 + max_founders)
    if max_founders > 0:
        shrinkage = np.maximum(alphas / max_founders, 1.0)
        generations += np.log(shrinkage) / -np.log(branching_ratio)
    generation_cost = _GENERATION_NS + _LARGE_MEAN_NS * np.minimum(alphas / _LARGE_MEAN, 1.0)

    rejection_from = _REJECTION_FACTOR * rejection_quicker_from(branching_ratio, max_founders)
    return np.where(alphas > rejection_from, _REJECTION_NS, generations * generation_cost)


def _extra_generations(alphas: Floats, branching_ratio: float) -> Floats:
    """Estimates the generations after the founders in the longest family of a group of paths.

    A group goes on until its last family has ended. The number of families that survive shrinks by
    about the branching ratio in each generation, so the generations grow with its logarithm.
    """
    survivors = 2 * WIDTH * alphas * branching_ratio * (1 - branching_ratio) + _TINY
    return np.log1p(survivors) * (1 + np.log1p(1 / survivors)) / -np.log(branching_ratio)
