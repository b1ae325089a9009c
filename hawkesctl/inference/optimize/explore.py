"""Looks for all the high local maxima of one objective, by trying its starting points.

There are two kinds of move from the best maximum so far:

- One group of coordinates is scanned, while all the others stay where they are.
- One term is *reassigned*. It is put where it explains nothing, the other terms take over
  what they can, and it is then scanned. Without that, a term could not leave a role that another
  would fill better, as when a delayed kernel has settled on the prompt response.
"""

import math

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.inference.likelihoods.protocol import Evaluation
from hawkesctl.inference.optimize.local import LocalOptimizer, Maximum
from hawkesctl.inference.optimize.scans import EQUAL_PER_EVENT, scan
from hawkesctl.inference.optimize.starts import StartGroup, initial_coordinates, start_groups

_MOST_ROUNDS = 3  # through all the groups, for each kind of move

# A start that is this close to the best maximum in every coordinate, and lower, would lead to it.
_BASIN_RADIUS = 1.2

# A term is tried in another's place only if that gains this much log-likelihood at its best start.
_LEAST_GAIN_OF_TAKING_OVER = 1.0


def explore(optimizer: LocalOptimizer, known: list[Maximum]) -> list[Maximum]:
    """Returns the known maxima and those that the starts lead to. `known[0]` is the best."""
    exploration = _Exploration(optimizer, known)
    exploration.scan_all_groups()
    exploration.reassign_all_terms()
    if exploration.maxima:
        return exploration.maxima
    # There may be no shape parameters, and so no groups.
    maximum = optimizer.maximize_from(exploration.best_coordinates)
    return [] if maximum is None else [maximum]


class _Exploration:
    """The maxima that have been found so far, and the moves from the best of them.

    Attributes:
        maxima: All of them, with repeats.
        best_coordinates: Those of the best, or the initial ones while there is none.
    """

    def __init__(self, optimizer: LocalOptimizer, known: list[Maximum]) -> None:
        objective = optimizer.objective
        self._optimizer = optimizer
        self._groups = start_groups(objective)
        self._least_gain = EQUAL_PER_EVENT * objective.effective_events + 2 * optimizer.tolerance
        self._best_value = max((maximum.value for maximum in known), default=-math.inf)
        self.maxima = list(known)
        if known:
            self.best_coordinates = known[0].coordinates
        else:
            self.best_coordinates = initial_coordinates(objective.space.design, self._groups)

    def scan_all_groups(self) -> None:
        """Scans the groups in turn, until each has been tried at the best maximum."""
        groups_left = len(self._groups)
        for group in self._groups * _MOST_ROUNDS:
            if self._follow(scan(self._optimizer, group, self.best_coordinates).promising):
                groups_left = len(self._groups)
            groups_left -= 1
            if not groups_left:
                break

    def reassign_all_terms(self) -> None:
        """Reassigns the terms in turn, until each has been tried at the best maximum."""
        terms = [group for group in self._groups if self._other_terms(group)]
        terms_left = len(terms)
        for term in terms * _MOST_ROUNDS:
            coordinates = self._without_term(term)
            if self._follow(scan(self._optimizer, term, coordinates).promising):
                self.scan_all_groups()
                terms_left = len(terms)
            terms_left -= 1
            if not terms_left:
                break

    def _follow(self, starts: list[Evaluation]) -> bool:
        """Follows some starts uphill, and returns whether that led to a new best maximum."""
        has_improved = False
        for start in [start for start in starts if not self._leads_to_best(start)]:
            maximum = self._optimizer.maximize_from(start.coordinates, start.coefficients)
            if maximum is None:
                continue
            self.maxima.append(maximum)
            if maximum.value > self._best_value + self._least_gain:
                self.best_coordinates = maximum.coordinates
                self._best_value = maximum.value
                has_improved = True
        return has_improved

    def _leads_to_best(self, start: Evaluation) -> bool:
        distance = np.abs(start.coordinates - self.best_coordinates).max()
        return start.value <= self._best_value and distance <= _BASIN_RADIUS

    def _without_term(self, term: StartGroup) -> Floats:
        """Returns the best coordinates that are found while one term explains next to nothing."""
        optimizer = self._optimizer
        idle = scan(optimizer, term, self.best_coordinates).idle
        if idle is None:
            return self.best_coordinates
        takeovers = []
        for other in self._other_terms(term):
            takeovers += scan(optimizer, other, idle.coordinates).promising
        start = max(takeovers, key=lambda takeover: takeover.value, default=idle)
        if start.value < idle.value + _LEAST_GAIN_OF_TAKING_OVER:
            start = idle
        maximum = optimizer.maximize_from(start.coordinates, start.coefficients, held=term.indices)
        return start.coordinates if maximum is None else maximum.coordinates

    def _other_terms(self, term: StartGroup) -> list[StartGroup]:
        """Returns the groups of the other terms that could take over a term's role.

        Those are the rest of its sum. A kernel and a baseline can also both explain a trend.
        """
        if term.basis is None:
            return []
        own = term.basis.term
        others = []
        for other in self._groups:
            if other.basis is None or other is term:
                continue
            place = other.basis.term.location
            is_in_same_sum = (
                place.target == own.location.target and place.source == own.location.source
            )
            if is_in_same_sum or other.basis.term.is_kernel != own.is_kernel:
                others.append(other)
        return others
