"""`steps: auto` and `substeps: auto`: a grid that meets the tolerance, verified exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from hawkesctl.engine.costs import checking_seconds, grid_seconds
from hawkesctl.engine.grids import Grid, cells_are_short, grid_distance
from hawkesctl.engine.run_up import choose_lead
from hawkesctl.engine.settings import Settings, judged_arrays, tolerance_of
from hawkesctl.errors import InputError, refusal
from hawkesctl.methods import METHODS
from hawkesctl.methods.base import GRID_ARRAYS, TooFewSteps
from hawkesctl.model.model import Model
from hawkesctl.theory.distance import moment_distances, whole
from hawkesctl.theory.scheme import Scheme

REPORTING_STEPS = 100
_FEWEST_STEPS = 4
_MOST_CELLS = {1: 5_000, 2: 2**16}  # by the scheme's order
_CELLS_FOR_EVENTS = (100, 200, 400, 800, 1600, 3200)
_SEARCH_SHARE = 0.6  # of the budget: this much is lost if an exact method runs after all
_RUN_UP_SHARE = 0.25  # of the tolerance


def lead_for(model: Model, settings: Settings, steps: int) -> float:
    if model.start != "stationary":
        return 0.0
    arrays = judged_arrays(settings)
    if "events" in settings.save or "S" in settings.save:
        arrays += ("Lambda",) * ("Lambda" not in arrays)  # it feels the past more than they do
    on_grid = bool(set(arrays) & set(GRID_ARRAYS))
    return choose_lead(
        model, steps if on_grid else 1, arrays, _RUN_UP_SHARE * tolerance_of(settings)
    )


@dataclass(frozen=True)
class Search:
    """Looks for a grid on which a method meets the tolerance within `budget` seconds."""

    model: Model
    method: str
    settings: Settings
    budget: float = math.inf
    tried: dict[Grid, float] = field(default_factory=dict)  # and the seconds that each cost

    def grid(self, steps: int, substeps: int) -> Grid:
        return Grid(
            self.model, self.method, steps, substeps, lead_for(self.model, self.settings, steps)
        )

    def steps(self, substeps: int) -> Grid | None:
        """By the law of N_T and the variance of Λ_T. None if that takes too many."""

        def distance(grid: Grid) -> float:
            found = grid_distance(grid, self.model, "N_T", precise=True)
            if "Lambda_T" in self.settings.save and math.isfinite(found):
                target = whole(self.model, "compensator")
                found = max(found, moment_distances(grid.sampled, self.model, target, True)[1])
            return found

        least = REPORTING_STEPS if set(GRID_ARRAYS) & set(self.settings.save) else _FEWEST_STEPS
        if "events" in self.settings.save:
            least = max(REPORTING_STEPS, -(-self._cells_for_events() // substeps))
        return self._least(
            lambda steps: self.grid(steps, substeps), least, distance, math.isinf(self.budget)
        )

    def substeps(self, steps: int) -> tuple[Grid, bool]:
        """Also returns whether every array is within the tolerance.

        With a budget it gives up at the first that cannot be. Without, it does what it can.
        """
        least = -(-self._cells_for_events() // steps) if "events" in self.settings.save else 1
        grid, waiting = self.grid(steps, least), list(judged_arrays(self.settings))
        met: list[str] = []
        is_whole = True
        while waiting:  # the last arrays ask for the most, so most others are then checked once
            array = waiting.pop()
            found = self._least(
                lambda substeps: self.grid(steps, substeps),
                grid.substeps,
                partial(grid_distance, model=self.model, array=array, precise=True),
                is_patient=array == "N_T" and math.isinf(self.budget),
            )
            if found is None and math.isfinite(self.budget):
                return grid, False
            if found is not None and found != grid:  # on coarse grids the error can rise again
                grid, waiting, met = found, met + waiting, []
            met += [array] * (found is not None)
            is_whole &= found is not None
        return grid, is_whole

    def meets_tolerance(self, grid: Grid) -> bool:
        try:
            arrays = reversed(judged_arrays(self.settings))
            return all(
                grid_distance(grid, self.model, array, precise=True) <= tolerance_of(self.settings)
                for array in arrays
            )
        except TooFewSteps:
            return False

    def _cells_for_events(self) -> int:
        """Where even the most would be too wide, the run warns and points to an exact method."""
        return next((n for n in _CELLS_FOR_EVENTS if cells_are_short(self.model, n)), 1)

    def _least(
        self,
        grid_of: Callable[[int], Grid],
        count: int,
        distance: Callable[[Grid], float],
        is_patient: bool,
    ) -> Grid | None:
        """The first grid from `count` on that is near enough.

        The error does not fall steadily on coarse grids. So the order of convergence only proposes
        the next try, and each try is checked. An impatient search trusts it to tell a lost cause.
        """
        order, too_few = METHODS[self.method].order, count - 1
        most = max(_MOST_CELLS[order] * count // grid_of(count).all_cells, count)
        while True:
            excess, headroom = self._excess(grid_of(count), distance)
            needed = excess ** (1 / order)
            if excess <= 1:
                break
            is_lost = needed > 2 * min(headroom, most / count) and math.isfinite(needed)
            if count >= most or headroom < 1.1 or (is_lost and not is_patient):
                return None
            growth = min(max(1.03 * needed, 1.1), 4.0, 0.99 * headroom)
            too_few, count = count, min(math.ceil(count * growth), most)
        fewer = max(math.ceil(1.03 * count * needed), too_few + 1)
        grid = grid_of(count)
        saving = grid_seconds(grid, self.settings) * 4 * (1 - fewer / count)
        if math.isfinite(self.budget) and saving < checking_seconds(grid, self.settings):
            return grid
        for _ in range(2):  # a jump from a very coarse grid tends to overshoot
            if fewer < 0.9 * count and self._excess(grid_of(fewer), distance)[0] <= 1:
                return grid_of(fewer)
            fewer = math.ceil(1.1 * fewer)
        return grid

    def _excess(self, grid: Grid, distance: Callable[[Grid], float]) -> tuple[float, float]:
        """The error over what is allowed, and how many times this grid the budget has room for."""
        if grid not in self.tried:  # one that served an array must not be lost for want of budget
            if self._headroom(grid) < 1:
                return math.inf, 0.0
            self.tried[grid] = checking_seconds(grid, self.settings)
        try:
            if math.isinf(self.budget):
                return distance(grid) / tolerance_of(self.settings), math.inf
            if grid_seconds(grid, self.settings, grid.scheme) > self.budget:
                return math.inf, 0.0
            return distance(grid) / tolerance_of(self.settings), self._headroom(grid, grid.scheme)
        except TooFewSteps:
            return 2.0 ** METHODS[self.method].order, self._headroom(grid)

    def _headroom(self, grid: Grid, scheme: Scheme | None = None) -> float:
        # Part of a try's cost is fixed, so it is judged from a grid four times as fine.
        finer = checking_seconds(grid._replace(substeps=4 * grid.substeps), self.settings) / 4
        for_tries = (_SEARCH_SHARE * self.budget - sum(self.tried.values())) / finer
        return min(self.budget / grid_seconds(grid, self.settings, scheme), for_tries)

    def too_many_steps(self) -> InputError:
        most, tolerance = _MOST_CELLS[METHODS[self.method].order], tolerance_of(self.settings)
        goal = f"{self.method} would need more than {most:,} steps"
        cure = "Use an exact method such as population"
        if self.method != "matched" and (
            few := Search(self.model, "matched", self.settings).steps(1)
        ):
            cure = f"Use method: matched, which needs {few.steps:,}"
        return refusal(
            "steps",
            f"{goal} to reach the tolerance {tolerance:.2g}.\n"
            f"{cure}; or set steps, or a looser tolerance.",
        )
