"""Looks for all the high local maxima of one objective, by trying its starting points."""

import itertools
import math

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Evaluation
from hawkesctl.inference.optimize.local import LocalOptimizer, Maximum
from hawkesctl.inference.optimize.starts import StartGroup, initial_coordinates, start_groups

# Log-likelihoods that differ by less than this for each event count as equal.
EQUAL_PER_EVENT = 1e-6

_MOST_ROUNDS = 3  # through all the groups
_MOST_STARTS_FOLLOWED = 3  # of one group in one round

# A start is followed if it gains this share of what the best start gains over a typical one, or if
# it is within this much of the best start's log-likelihood.
_LEAST_SHARE_OF_BEST_GAIN = 0.25
_NEAR_BEST_START = 5

# A start that is this close to a known maximum in every coordinate, and lower, would lead to it.
_BASIN_RADIUS = 1.2


def explore(optimizer: LocalOptimizer, known: list[Maximum]) -> list[Maximum]:
    """Returns the known maxima and those that the starting points lead to.

    Each group's starts are tried with the other coordinates at the best maximum so far, which at
    first is `known[0]`. That goes on until no group gains anything.
    """
    objective = optimizer.objective
    groups = start_groups(objective)
    maxima = list(known)
    if maxima:
        best_coordinates = maxima[0].coordinates
        best_value = max(maximum.value for maximum in maxima)
    else:
        best_coordinates = initial_coordinates(objective.space.design, groups)
        best_value = -math.inf
    least_gain = EQUAL_PER_EVENT * objective.event_count + 2 * optimizer.tolerance

    groups_left = len(groups)  # until every group has been tried at the best maximum
    for group in itertools.islice(itertools.cycle(groups), _MOST_ROUNDS * len(groups)):
        for start in _promising_starts(optimizer, group, best_coordinates, best_value):
            maximum = optimizer.maximize_from(start.coordinates, start.coefficients)
            if maximum is None:
                continue
            maxima.append(maximum)
            if maximum.value > best_value + least_gain:
                best_coordinates = maximum.coordinates
                best_value = maximum.value
                groups_left = len(groups)
        groups_left -= 1
        if not groups_left:
            break

    if not maxima:  # there may be no shape parameters, and so no groups
        maximum = optimizer.maximize_from(best_coordinates)
        if maximum is not None:
            maxima.append(maximum)
    return maxima


def _promising_starts(
    optimizer: LocalOptimizer, group: StartGroup, best_coordinates: Floats, best_value: float
) -> list[Evaluation]:
    """Returns the few starts of a group that are worth following uphill, best first.

    Args:
        optimizer: Evaluates the starts.
        group: The coordinates to vary.
        best_coordinates: Where all the others are held.
        best_value: The log-likelihood there if that is a maximum, and otherwise −∞.
    """
    values = np.full(group.starts.shape[:2], -np.inf)
    evaluations = {}
    guess = None
    for position in np.ndindex(values.shape):
        coordinates = group.placed_in(best_coordinates, group.starts[position])
        evaluation = optimizer.rough_profile(coordinates, guess)
        if evaluation is not None:
            evaluations[position] = evaluation
            values[position] = evaluation.value
            guess = evaluation.coefficients
    if not evaluations:
        return []

    equal = EQUAL_PER_EVENT * optimizer.objective.event_count
    starts = []
    for time_scale in _best_time_scales(values, group, equal):
        start = evaluations[time_scale, int(values[time_scale].argmax())]
        distance = np.abs(start.coordinates - best_coordinates).max()
        if start.value > best_value or distance > _BASIN_RADIUS:
            starts.append(start)
    return starts


def _best_time_scales(values: Floats, group: StartGroup, equal: float) -> list[int]:
    """Returns the indices of the few time scales that beat their neighbours, best first.

    Args:
        values: The log-likelihood at each start, of shape (time scales, starts at each).
        group: Says whether neighbouring time scales are alike.
        equal: The difference below which log-likelihoods count as equal.
    """
    gains = values.max(axis=1) - np.median(values[np.isfinite(values)])
    least_gain = min(_LEAST_SHARE_OF_BEST_GAIN * gains.max(), gains.max() - _NEAR_BEST_START)
    is_chosen = np.isfinite(gains) & (gains >= least_gain)
    if group.has_ordered_scales:
        padded = np.pad(gains, 1, constant_values=-np.inf)
        is_chosen &= (gains > padded[:-2] + equal) & (gains + equal >= padded[2:])
    chosen = sorted(np.flatnonzero(is_chosen).tolist(), key=lambda index: -gains[index])
    return chosen[:_MOST_STARTS_FOLLOWED]
