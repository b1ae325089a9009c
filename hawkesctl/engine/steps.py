"""Resolves `steps: auto` and `substeps: auto`: finds a coarse grid that meets the tolerance.

Arrays are saved on `steps` steps, and a scheme simulates `substeps` cells in each. The law that a
scheme samples on a grid can be computed, and so can its distance from the model's exact law. A
*trial* computes that distance on one grid. Nothing is simulated.

The steps are found first, from the totals at T (`find_steps`). They are then fixed, and the
substeps are raised until every judged array is within the tolerance (`find_substeps`). Under
`method: auto`, if an array on the grid is saved, `steps: auto` means `DEFAULT_STEPS`, and only the
substeps are searched for.

Either is a search for one count, of steps or of substeps, and goes the same way:

1. Try the least count that is allowed.
2. While the distance is above the tolerance, predict the count that would just meet it, and try
   that. The distance of a scheme of order p falls as count^(−p), so the count must grow by the
   factor (distance / tolerance)^(1/p).
3. Once a count passes, the same prediction may say that far fewer would do. If so, try fewer.

On coarse grids the distance does not fall steadily. So a prediction only proposes the next trial,
and no grid is accepted without a trial of its own.

For example, let p = 2, and let 4 steps give 9 times the tolerance. That predicts 4 × 3 steps, and
with a margin 13 are tried. If those give a quarter of it, 7 are tried, and 8 if that fails.

A search gives up at a limit on the cells. Under `method: auto` it also has a budget of time
(engine/search_budget.py), and gives up once an exact method would be quicker.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from hawkesctl.engine.burn_in import burn_in_for
from hawkesctl.engine.grids import Grid, cells_are_short, grid_distance
from hawkesctl.engine.search_budget import SearchBudget
from hawkesctl.engine.settings import Settings, judged_arrays, saves_grid_arrays, tolerance_of
from hawkesctl.errors import InputError, refusal
from hawkesctl.methods import METHODS
from hawkesctl.methods.base import TooFewSteps
from hawkesctl.model.model import Model
from hawkesctl.theory.entries import final_entries
from hawkesctl.theory.moment_distance import moment_distances

# Arrays on the grid are saved on at least this many steps, unless the user says how many.
DEFAULT_STEPS = 100
# A search for the steps starts here if only the totals at T are saved.
_FEWEST_STEPS = 4
# The limit on the cells of a search, burn-in included, by the scheme's order. It bounds the time
# of a trial, which grows with the cells.
_MOST_CELLS_BY_ORDER = {1: 5_000, 2: 2**16}
# Event times have no distance. They get the first of these numbers of cells that makes cells short.
_CELL_COUNTS_FOR_EVENTS = (100, 200, 400, 800, 1600, 3200)

# A predicted count is raised by this factor, since one that narrowly fails costs another trial.
_PREDICTION_MARGIN = 1.03
# From one trial to the next the count grows by at least this factor, so that the search gets on.
_LEAST_GROWTH = 1.1
# It grows by at most this factor, since a coarse grid predicts poorly.
_MOST_GROWTH = 4.0
# It grows by at most this share of what the budget allows, which leaves some room for rounding up.
_USABLE_SHARE_OF_HEADROOM = 0.99
# A search looks hopeless if it is predicted to need this many times the count that it may use.
_HOPELESS_FACTOR = 2
# A grid that passed is traded only for one below this share of its count.
_WORTHWHILE_SHARE = 0.9
# So many coarser grids are tried for that.
_COARSENING_ATTEMPTS = 2


class _Candidates(NamedTuple):
    """The grids that one search chooses among, and the distance by which it judges them.

    Attributes:
        grid: Returns the grid that has so many steps, or so many substeps.
        distance: Returns a grid's distance from the exact law. It may raise TooFewSteps.
    """

    grid: Callable[[int], Grid]
    distance: Callable[[Grid], float]


class _Trial(NamedTuple):
    """The result of trying one grid.

    Attributes:
        error_ratio: The distance over the tolerance. It is infinite if the grid is too coarse for
            the distance to be computed, or if the budget does not cover the grid.
        headroom: How many times as fine a grid the budget would still cover.
    """

    error_ratio: float
    headroom: float

    @property
    def passed(self) -> bool:
        """Whether the grid meets the tolerance."""
        return self.error_ratio <= 1


_OVER_BUDGET = _Trial(error_ratio=math.inf, headroom=0.0)


@dataclass(frozen=True)
class StepSearch:
    """Looks for a grid on which a scheme meets the tolerance.

    Attributes:
        model: The model that is simulated.
        method: The name of the scheme.
        settings: The run's settings, which give the tolerance and the arrays that are saved.
        budget: The time that the run and the trials may take. Each trial is charged to it.
    """

    model: Model
    method: str
    settings: Settings
    budget: SearchBudget

    @property
    def order(self) -> int:
        """The scheme's order of convergence."""
        return METHODS[self.method].order

    def grid(self, steps: int, substeps: int) -> Grid:
        """Returns the scheme's grid of this size, with the burn-in that the model needs."""
        burn_in = burn_in_for(self.model, self.settings, steps)
        return Grid(self.model, self.method, steps, substeps, burn_in)

    def find_steps(self, substeps: int) -> Grid | None:
        """Returns a grid with enough steps for the totals at T, or None if that takes too many."""
        if "events" in self.settings.save:
            least_steps = max(DEFAULT_STEPS, math.ceil(self._cells_for_events() / substeps))
        elif saves_grid_arrays(self.settings):
            least_steps = DEFAULT_STEPS
        else:
            least_steps = _FEWEST_STEPS
        candidates = _Candidates(
            grid=partial(self.grid, substeps=substeps), distance=self._distance_of_totals
        )
        return self._find_grid(candidates, least_steps, gives_up_early=self.budget.is_limited)

    def find_substeps(self, steps: int) -> tuple[Grid, bool]:
        """Returns a grid with enough substeps, and whether every judged array is in tolerance.

        With a limited budget it stops at the first array that cannot be brought within it. Without,
        it goes on, and returns a grid that serves the other arrays.
        """
        grid = self._grid_with_least_substeps(steps)

        # `judged_arrays` lists the most demanding last. After those, most others pass at one trial.
        unchecked = list(judged_arrays(self.settings))
        passed: list[str] = []
        all_passed = True
        while unchecked:
            array = unchecked.pop()
            array_grid = self._refine_for_array(grid, array)
            if array_grid is None:
                if self.budget.is_limited:
                    return grid, False
                all_passed = False
                continue
            if array_grid != grid:
                # A finer grid can have a larger distance, so the earlier arrays are checked again.
                grid = array_grid
                unchecked = passed + unchecked
                passed = []
            passed.append(array)
        return grid, all_passed

    def find_first_substeps(self, steps: int) -> Grid:
        """Returns the grid that `find_substeps` has after its first array, and can only refine.

        The distances are remembered, so that search does not compute them again.
        """
        grid = self._grid_with_least_substeps(steps)
        array_grid = self._refine_for_array(grid, judged_arrays(self.settings)[-1])
        return grid if array_grid is None else array_grid

    def meets_tolerance(self, grid: Grid) -> bool:
        """Returns whether every judged array is within the tolerance on this very grid."""
        tolerance = tolerance_of(self.settings)
        arrays = reversed(judged_arrays(self.settings))  # the likeliest to fail come first
        try:
            return all(self._distance_of_array(array, grid) <= tolerance for array in arrays)
        except TooFewSteps:
            return False

    def too_many_steps_error(self) -> InputError:
        """Returns the error for when `find_steps` fails, which says what would work."""
        cure = "Use an exact method such as population"
        if self.method != "matched":
            search = StepSearch(self.model, "matched", self.settings, SearchBudget(self.settings))
            matched_grid = search.find_steps(substeps=1)
            if matched_grid is not None:
                cure = f"Use method: matched, which needs {matched_grid.steps:,}"
        return refusal(
            "steps",
            f"{self.method} would need more than {_MOST_CELLS_BY_ORDER[self.order]:,} steps to "
            f"reach the tolerance {tolerance_of(self.settings):.2g}.\n"
            f"{cure}; or set steps, or a looser tolerance.",
        )

    def _grid_with_least_substeps(self, steps: int) -> Grid:
        if "events" in self.settings.save:
            return self.grid(steps, math.ceil(self._cells_for_events() / steps))
        return self.grid(steps, 1)

    def _cells_for_events(self) -> int:
        """Returns the cells that event times need.

        If even the most are too wide it asks for just 1, and the run points to an exact method.
        """
        for cells in _CELL_COUNTS_FOR_EVENTS:
            if cells_are_short(self.model, cells):
                return cells
        return 1

    def _distance_of_array(self, array: str, grid: Grid) -> float:
        return grid_distance(grid, self.model, array, precise=True)

    def _distance_of_totals(self, grid: Grid) -> float:
        """Returns the distance of N_T's law, or of Λ_T's variance if that is saved and greater."""
        distance = self._distance_of_array("N_T", grid)
        if "Lambda_T" not in self.settings.save or not math.isfinite(distance):
            return distance
        compensator = final_entries(self.model, "compensator")
        distances = moment_distances(grid.sampled, self.model, compensator, precise=True)
        return max(distance, distances.variance)

    def _refine_for_array(self, grid: Grid, array: str) -> Grid | None:
        """Returns this grid, or one with more substeps, on which the array is within tolerance."""
        candidates = _Candidates(
            grid=partial(self.grid, grid.steps), distance=partial(self._distance_of_array, array)
        )
        # Only N_T matters enough to be pursued against the prediction, and only without a budget.
        gives_up_early = self.budget.is_limited or array != "N_T"
        return self._find_grid(candidates, grid.substeps, gives_up_early=gives_up_early)

    def _find_grid(
        self, candidates: _Candidates, least_count: int, *, gives_up_early: bool
    ) -> Grid | None:
        """Returns one of the candidates that meets the tolerance, or None if it finds none.

        This is the search that the top of this file describes.

        Args:
            candidates: The grids to choose among.
            least_count: The count of the coarsest grid that may be returned.
            gives_up_early: Whether to stop as soon as a prediction is far beyond the limit on the
                cells or the budget. Otherwise the search goes on until it reaches one of those.
        """
        cells_at_least_count = candidates.grid(least_count).cells_with_burn_in
        most_count = _MOST_CELLS_BY_ORDER[self.order] * least_count // cells_at_least_count
        most_count = max(most_count, least_count)

        count = least_count
        failed_count = least_count - 1
        trial = self._try(candidates, count)
        while not trial.passed:
            if count >= most_count or trial.headroom < _LEAST_GROWTH:
                return None
            needed_growth = self._needed_growth(trial)
            allowed_growth = min(trial.headroom, most_count / count)
            # An infinite distance predicts nothing: the grid may only be too coarse to judge.
            is_hopeless = _HOPELESS_FACTOR * allowed_growth < needed_growth < math.inf
            if is_hopeless and gives_up_early:
                return None

            growth = max(_PREDICTION_MARGIN * needed_growth, _LEAST_GROWTH)
            growth = min(growth, _MOST_GROWTH, _USABLE_SHARE_OF_HEADROOM * trial.headroom)
            failed_count = count
            count = min(math.ceil(count * growth), most_count)
            trial = self._try(candidates, count)

        predicted_count = math.ceil(_PREDICTION_MARGIN * count * self._needed_growth(trial))
        return self._coarsen(candidates, count, max(predicted_count, failed_count + 1))

    def _coarsen(self, candidates: _Candidates, passed_count: int, proposed_count: int) -> Grid:
        """Returns a grid near the proposed count if one passes, and else the one that has passed.

        It is worth a look because a jump from a very coarse grid tends to overshoot.
        """
        passed_grid = candidates.grid(passed_count)
        saved_share = 1 - proposed_count / passed_count
        if not self.budget.is_worth_a_trial(passed_grid, saved_share):
            return passed_grid
        count = proposed_count
        for _ in range(_COARSENING_ATTEMPTS):
            if count < _WORTHWHILE_SHARE * passed_count and self._try(candidates, count).passed:
                return candidates.grid(count)
            count = math.ceil(_LEAST_GROWTH * count)
        return passed_grid

    def _needed_growth(self, trial: _Trial) -> float:
        """Predicts the factor on the count that would bring the distance just to the tolerance."""
        return trial.error_ratio ** (1 / self.order)

    def _try(self, candidates: _Candidates, count: int) -> _Trial:
        """Computes the distance on one grid, unless the budget forbids that trial or that run."""
        grid = candidates.grid(count)
        if not self.budget.pay_for_trial(grid):
            return _OVER_BUDGET
        try:
            scheme = None
            if self.budget.is_limited:
                scheme = grid.scheme
                if not self.budget.covers_run(grid, scheme):
                    return _OVER_BUDGET
            error_ratio = candidates.distance(grid) / tolerance_of(self.settings)
        except TooFewSteps:
            # The scheme is not defined on so coarse a grid. This ratio predicts twice the count.
            return _Trial(error_ratio=2.0**self.order, headroom=self.budget.headroom(grid))
        return _Trial(error_ratio, self.budget.headroom(grid, scheme))
