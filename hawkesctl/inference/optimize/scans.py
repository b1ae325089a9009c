"""Evaluates all the starts of one group, and picks those that are worth following uphill."""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Evaluation
from hawkesctl.inference.optimize.local import LocalOptimizer
from hawkesctl.inference.optimize.starts import StartGroup, takes_suggestions, with_suggested_starts

# Log-likelihoods that differ by less than this for each event count as equal.
EQUAL_PER_EVENT = 1e-6

_MOST_STARTS_FOLLOWED = 3  # of one scan

# A start is followed if it gains this share of what the best start gains over a typical one, or if
# it is within this much of the best start's log-likelihood.
_LEAST_SHARE_OF_BEST_GAIN = 0.25
_NEAR_BEST_START = 5


class Scan(NamedTuple):
    """The outcome of trying a group's starts.

    Attributes:
        promising: The few starts that are worth following, best first.
        idle: The start at which the group's curve explains least, or None if none is valid.
    """

    promising: list[Evaluation]
    idle: Evaluation | None


def scan(optimizer: LocalOptimizer, group: StartGroup, coordinates: Floats) -> Scan:
    """Tries each start of a group, with all the other coordinates as they are given."""
    if takes_suggestions(group):
        point = optimizer.rough_profile(coordinates)
        if point is not None:
            group = with_suggested_starts(optimizer.objective, group, point)

    values = np.full(group.starts.shape[:2], -np.inf)
    evaluations = {}
    guess = None
    for position in np.ndindex(values.shape):
        start = group.placed_in(coordinates, group.starts[position])
        evaluation = optimizer.rough_profile(start, guess)
        if evaluation is not None:
            evaluations[position] = evaluation
            values[position] = evaluation.value
            guess = evaluation.coefficients
    if not evaluations:
        return Scan([], None)

    equal = EQUAL_PER_EVENT * optimizer.objective.effective_events
    promising = []
    for time_scale in _best_time_scales(values, group.ordered_count, equal):
        promising.append(evaluations[time_scale, int(values[time_scale].argmax())])
    return Scan(promising, min(evaluations.values(), key=lambda evaluation: evaluation.value))


def _best_time_scales(values: Floats, ordered_count: int, equal: float) -> list[int]:
    """Returns the indices of the few time scales that gain most, best first.

    Args:
        values: The log-likelihood at each start, of shape (time scales, starts at each).
        ordered_count: So many leading time scales must also beat their neighbours.
        equal: The difference below which log-likelihoods count as equal.
    """
    gains = values.max(axis=1) - np.median(values[np.isfinite(values)])
    least_gain = min(_LEAST_SHARE_OF_BEST_GAIN * gains.max(), gains.max() - _NEAR_BEST_START)
    is_chosen = np.isfinite(gains) & (gains >= least_gain)
    ordered = gains[:ordered_count]
    padded = np.pad(ordered, 1, constant_values=-np.inf)
    is_chosen[:ordered_count] &= (ordered > padded[:-2] + equal) & (ordered + equal >= padded[2:])
    chosen = sorted(np.flatnonzero(is_chosen).tolist(), key=lambda index: -gains[index])
    return chosen[:_MOST_STARTS_FOLLOWED]
