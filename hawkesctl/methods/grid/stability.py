"""Refuses a grid so coarse that a scheme's counts would explode under a supercritical kernel."""

from hawkesctl import limits
from hawkesctl.methods.base import TooFewSteps
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.weights import Weights

EXPLOSION_REASON = "its counts explode on so coarse a grid"

# With a k_0 up to this, a scheme grows at nearly the model's own rate, so the grid is not to blame.
_NEGLIGIBLE_K0 = 0.01
# The model's own mean is held to the limit elsewhere. The factor leaves room for a scheme's bias.
_MAX_SCHEME_MEAN = 10 * limits.EVENTS_PER_PATH


def refuse_explosion(method: str, scheme: Scheme) -> None:
    """Raises `TooFewSteps` if the scheme's expected count is too large because of its grid.

    It is for a scheme whose means solve m = g + k∗m. As k_0 nears 1 they can grow far faster than
    the model's.
    """
    weights = scheme.weights
    all_lags_in_one_cell = Weights(weights.values.sum(axis=-1, keepdims=True))
    is_supercritical = all_lags_in_one_cell.same_cell_branching_ratio >= 1
    if is_supercritical and weights.same_cell_branching_ratio > _NEGLIGIBLE_K0:
        is_countable = scheme.means.sum() < _MAX_SCHEME_MEAN  # This is false for a NaN too.
        if not is_countable:
            raise TooFewSteps(scheme.cells.count, method, EXPLOSION_REASON)
