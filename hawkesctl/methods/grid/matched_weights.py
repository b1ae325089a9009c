"""Chooses the weights and the baseline of the `matched` scheme, so that its means are exact.

Write f̃ for a curve's mass in each cell, averaged over where in its own cell the parent lies. Let K
be the kernel, R its resolvent, and m the model's expected count in each cell. As power series, a
scheme's expected counts are g / (1 − k). So any weights k give exact means with the baseline

    g = (1 − k) m.

The *matched* weights k = 1 − 1 / (1 + R̃) also give a parent the right expected number of
descendants in each later cell. The *averaged* weights K̃ do so only approximately.

Either k or g can have negative entries, which cannot be simulated. The scheme takes the first of
these that has none:

1. The matched weights, with exact means.
2. The averaged weights, with exact means.
3. The first of those two whose weights are usable, with its baseline repaired. Or the averaged
   weights with the integrals of g0, if that leaves the means no further from the model's.
"""

from dataclasses import replace

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.theory.fine_grid import FINE_CELLS, FineGrid
from hawkesctl.theory.mesh import Explosion
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.series import convolve

# Drawing a cell takes about 1 / (1 − k_0) generations, so k_0 must stay clear of 1.
MAX_K0 = 1 - 1e-6

# With more weights than this (cells × types²), matching them costs more than it gains.
_MAX_MATCHED_WEIGHTS = 2**16
# The grid that gives m and R̃ must be finer than the scheme's own, however long that is.
_MIN_FINE_CELLS_PER_CELL = 4
# A negative entry within this share of the largest entry so far is put down to rounding.
_RELATIVE_ROUNDING = 1e-12


def match_means(averaged_scheme: Scheme) -> Scheme:
    """Returns the most accurate scheme whose weights and baseline are all nonnegative.

    Args:
        averaged_scheme: The scheme with the averaged weights and the integrals of g0. It is
            returned as it is if its grid is very long, or if nothing better can be computed.
    """
    if averaged_scheme.weights.values.size > _MAX_MATCHED_WEIGHTS:
        return averaged_scheme
    try:
        return _most_accurate_scheme(averaged_scheme)
    except (Explosion, np.linalg.LinAlgError):
        return averaged_scheme


def _most_accurate_scheme(averaged_scheme: Scheme) -> Scheme:
    """Tries the choices that the module's docstring lists, in order."""
    types, live_cells = averaged_scheme.baseline.shape
    fine_cells = max(FINE_CELLS // types, _MIN_FINE_CELLS_PER_CELL * live_cells)
    fine_grid = FineGrid(averaged_scheme.cells, fine_cells)
    exact_means = fine_grid.expected_counts()

    repaired_scheme = None
    for raw_weights in (fine_grid.matched_weights(), averaged_scheme.weights):
        values = _round_to_nonnegative(raw_weights.values, scale=1.0)
        if values is None or raw_weights.same_cell_branching_ratio > MAX_K0:
            continue
        weights = raw_weights._replace(values=values)
        raw_baseline = exact_means - convolve(values, exact_means[None])[0]
        baseline = _round_to_nonnegative(raw_baseline, scale=exact_means)
        if baseline is not None:
            return replace(averaged_scheme, weights=weights, baseline=baseline)
        if repaired_scheme is None:
            baseline = _repair_baseline(raw_baseline)
            repaired_scheme = replace(averaged_scheme, weights=weights, baseline=baseline)

    if repaired_scheme is None:
        return averaged_scheme
    if _mean_error(repaired_scheme, exact_means) < _mean_error(averaged_scheme, exact_means):
        return repaired_scheme
    return averaged_scheme


def _round_to_nonnegative(entries: Floats, scale: Floats | float) -> Floats | None:
    """Returns the entries with those that only rounding made negative set to 0.

    It returns None if an entry is truly negative, or not finite. Rounding is judged against the
    largest entry or `scale` so far along the last axis, as a convolution's errors grow with those.
    """
    largest_so_far = np.maximum.accumulate(np.maximum(scale, entries), axis=-1)
    rounding_error = _RELATIVE_ROUNDING * largest_so_far
    is_usable = np.isfinite(entries) & (entries >= -rounding_error)
    if not is_usable.all():
        return None
    return np.maximum(entries, 0.0)


def _repair_baseline(baseline: Floats) -> Floats:
    """Makes a baseline of shape (types, cells) nonnegative, and keeps each type's total if it can.

    Each negative entry is taken out of the entries that follow it. What they cannot cover is taken
    out of the last positive ones.
    """
    cumulative = np.cumsum(baseline, axis=1)
    totals = cumulative[:, -1:]
    nondecreasing = np.minimum(np.maximum.accumulate(cumulative, axis=1), totals)
    return np.diff(np.maximum(nondecreasing, 0.0), prepend=0.0)


def _mean_error(scheme: Scheme, exact_means: Floats) -> float:
    """Returns the scheme's largest error in E N, over the types and the ends of the cells."""
    return float(np.abs(np.cumsum(scheme.means - exact_means, axis=1)).max())
