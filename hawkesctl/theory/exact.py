"""A model's exact moments and law, computed once, and a scheme's distance from them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.errors import InputError
from hawkesctl.model.model import Model
from hawkesctl.theory.inversion import CountLaw, Moments, Transform, count_law, moments
from hawkesctl.theory.riccati import Explosion, Riccati

_POINTS = 2**14  # enough for a distance; `exact_law` uses more


@lru_cache(maxsize=32)
def exact_moments(model: Model) -> Moments:
    """Refuses a model with more events than can be counted."""
    try:
        found = moments(Riccati(model, 1e-8))
        size = f"about {found.mean:.2g}"
    except Explosion:
        found, size = None, "astronomical"
    if found is None or not found.mean <= limits.EVENTS_PER_PATH:
        mass = model.kernel.mass
        why = f", as the branching ratio is {mass:.3g}" if mass and mass > 1 else ""
        raise InputError(
            f"T: the expected number of events on one path is {size}{why}. The limit is "
            f"{limits.EVENTS_PER_PATH:.0e}.\nUse a shorter T, a weaker kernel or a lower g0.",
            "T",
        )
    return found


@lru_cache(maxsize=32)
def exact_counts(model: Model) -> CountLaw:
    """The law of N_T, to about 1e-7."""
    sizes = exact_moments(model)
    # The more events, the less of a relative error in the mean it takes to shift the law.
    tolerance = 1e-6 if sizes.mean**2 <= 1e4 * sizes.variance else 1e-8
    return count_law(Riccati(model, tolerance), sizes, 1e-7, _POINTS)


class Bias(NamedTuple):
    """How far the law that a scheme samples is from the exact one."""

    kolmogorov: float  # for N_T; 1 where the scheme's transform is not a law's
    mean: float  # the scheme's mean of N_T less the exact one
    variance_Lambda: float  # the relative error in the variance of Λ_T


def bias(sampled: Transform, model: Model) -> Bias:
    exact, found = exact_moments(model), moments(sampled)
    if not (found.mean <= 100 * limits.EVENTS_PER_PATH and np.isfinite(found.variance)):
        return Bias(1.0, np.inf, np.inf)
    try:
        distance = count_law(sampled, found, 1e-7, _POINTS).distance(exact_counts(model))
    except FloatingPointError:
        distance = 1.0
    # Λ_T has no variance at all when no event can have a child before T.
    scale = exact.variance_Lambda + 1e-20 * exact.variance + 1e-300
    return Bias(
        distance,
        found.mean - exact.mean,
        abs(found.variance_Lambda - exact.variance_Lambda) / scale,
    )
