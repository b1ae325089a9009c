"""Rough numbers of events for all the models of a batch, and which of them are the most demanding.

Like those of `theory.sizes`, the estimates size blocks and compare costs, and err on the high side.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.draws.batch import Batch, OwnShapes
from hawkesctl.draws.past import PastShapes

# A model's families are first taken to be complete by T. That is too high if they are this large.
LARGE_FAMILY = 20.0
# The mean is then bounded by discounting each child by e^(−θ delay), for these values of θ T.
_DISCOUNT_RATES = (1.0, 2.0, 3.0, 4.5, 7.0, 10.0, 15.0, 22.0, 32.0)
# The delays are put in cells with these edges, as shares of T.
_DELAY_EDGES = np.append(0.0, 2.0 ** np.arange(-20, 0.25, 0.5))
# A grid's error peaks where the delays are about as long as its cells. These are the lags, as
# shares of T, between which a kernel's mass is weighed.
_CELL_SCALES = np.append(0.0, 4.0 ** np.arange(-5, 1))


class BatchSizes(NamedTuple):
    """Estimates for each model. They are infinite for one that may explode.

    Attributes:
        means: The mean of N_T over all types.
        families: The mean number of events that descend from one event, including itself.
        burn_in_rates: The rate of events during a burn-in, which is 0 if there is none.
        past_candidates: The mean number of candidates that are drawn for the history's children.
    """

    means: Floats
    families: Floats
    burn_in_rates: Floats
    past_candidates: Floats


def estimate_batch_sizes(batch: Batch, *, has_large_families: bool = False) -> BatchSizes:
    """Returns the sizes of a batch without a burn-in. Curves with no formula are tabulated.

    With `has_large_families` it takes longer, and allows for families that T cuts short.
    """
    end = np.array([batch.end])
    founders = np.zeros((len(batch), batch.size))
    for term in batch.baselines:
        founders += batch.by_target(term, term.shapes.integrals(batch.models, end))
    children_by_end = batch.branching_matrices(lambda shapes: shapes.integrals(batch.models, end))
    none = np.zeros(len(batch))

    if batch.shared.model.start == "stationary":
        families = _family_sizes(batch.branching_matrices(lambda shapes: shapes.masses()))
        founders = np.maximum(founders, batch.end * batch.initial_baselines)
        means = (families * founders).sum(axis=1)
        return BatchSizes(means, families.max(axis=1), batch.steady_rates.sum(axis=1), none)

    past_candidates = np.zeros(len(batch))
    for inherited in batch.inherited:
        if isinstance(inherited.shapes, PastShapes):
            children = inherited.shapes.mean_children(as_bound=False)
            bounds = inherited.shapes.mean_children(as_bound=True)
            past_candidates += batch.by_target(inherited, bounds).sum(axis=1)
        else:
            children = inherited.shapes.integrals(batch.models, end)
        founders += batch.by_target(inherited, children)

    families = _family_sizes(children_by_end)
    if has_large_families:
        families = np.minimum(families, _discounted_families(batch))
    with np.errstate(invalid="ignore"):
        means = np.where(founders > 0, families * founders, 0.0).sum(axis=1)
    return BatchSizes(means, families.max(axis=1), none, past_candidates)


def _family_sizes(matrices: Floats) -> Floats:
    """Returns the mean family of each type of each model, or ∞ where it is not subcritical."""
    size = matrices.shape[1]
    with np.errstate(all="ignore"):
        if size == 1:
            families = 1 / (1 - matrices[:, 0])
        else:
            systems = np.eye(size) - matrices.swapaxes(1, 2)
            is_solvable = np.asarray(np.isfinite(systems).all(axis=(1, 2)))
            is_solvable[is_solvable] = np.linalg.slogdet(systems[is_solvable])[0] > 0
            families = np.zeros(matrices.shape[:2])
            ones = np.ones((int(is_solvable.sum()), size, 1))
            families[is_solvable] = np.linalg.solve(systems[is_solvable], ones)[..., 0]
    is_subcritical = (families > 0).all(axis=1, keepdims=True)
    return np.where(is_subcritical, families, np.inf)


def _masses_between(batch: Batch, shares_of_end: Floats) -> dict[OwnShapes, Floats]:
    """Returns each term's mass between consecutive lags, in the shape (models, cells)."""
    lags = batch.end * shares_of_end
    return {
        term.shapes: np.diff(term.shapes.integrals(batch.models[:, None], lags))
        for term in batch.kernels
    }


def _weighted_sum(masses: dict[OwnShapes, Floats], weights: Floats, shapes: OwnShapes) -> Floats:
    return masses[shapes] @ weights


def _discounted_families(batch: Batch) -> Floats:
    """Bounds the mean family up to T, by e^(θT) times the whole family of a discounted kernel."""
    masses = _masses_between(batch, _DELAY_EDGES)
    delays = (_DELAY_EDGES[:-1] + _DELAY_EDGES[1:]) / 2
    families = np.full((len(batch), batch.size), np.inf)
    for rate in _DISCOUNT_RATES:
        discounted = partial(_weighted_sum, masses, np.exp(-rate * delays))
        bounds = np.exp(rate) * _family_sizes(batch.branching_matrices(discounted))
        families = np.minimum(families, bounds)
    return families


def grid_demands(batch: Batch, sizes: BatchSizes) -> Floats:
    """Returns scores of how fine a grid each model needs, in the shape (models, scores).

    They are its events, its families, and its families times its kernel's mass on each time scale.
    """
    masses = _masses_between(batch, _CELL_SCALES)
    scores = [sizes.means, sizes.families]
    for weights in np.eye(len(_CELL_SCALES) - 1):
        children = batch.branching_matrices(partial(_weighted_sum, masses, weights))
        with np.errstate(invalid="ignore"):
            scores.append(np.nan_to_num(children.sum(axis=1).max(axis=1) * sizes.families))
    return np.stack(scores, axis=1)


def burn_in_demands(batch: Batch, sizes: BatchSizes) -> Floats:
    """Returns scores of how long a burn-in each model needs, in the shape (models, scores).

    They are its families times its children's delay up to T, and times those that come after T.
    """
    masses = _masses_between(batch, _DELAY_EDGES)
    delays = batch.branching_matrices(partial(_weighted_sum, masses, _DELAY_EDGES[1:]))
    late = batch.branching_matrices(lambda shapes: shapes.masses() - masses[shapes].sum(axis=1))
    delay_scores = (delays + late).sum(axis=1).max(axis=1) * sizes.families**2
    late_scores = late.sum(axis=1).max(axis=1) * sizes.families**2
    return np.stack([delay_scores, late_scores, sizes.families], axis=1)
