"""Refuses a grid on which the growth of a supercritical kernel would overflow a scheme."""

from hawkesctl import limits
from hawkesctl.methods.base import TooFewSteps
from hawkesctl.theory.scheme import Scheme
from hawkesctl.theory.weights import Weights

EXPLODES = "its counts explode on so coarse a grid"


def refuse_explosion(method: str, scheme: Scheme) -> None:
    """For a scheme whose mean solves m = g + k∗m, which near k_0 = 1 can outgrow the model's."""
    weights = scheme.weights
    whole = Weights(weights.values.sum(axis=-1, keepdims=True))
    can_explode = whole.fertility >= 1 and weights.fertility > 0.01
    if can_explode and not scheme.means.sum() < 10 * limits.EVENTS_PER_PATH:
        raise TooFewSteps(scheme.cells.count, method, EXPLODES)
