"""The time that `method: auto` may spend on `matched`, before an exact method would be quicker.

The budget limits two things. The run on the chosen grid may take all of it. The trials by which
engine/steps.py finds that grid may together take a share of it. All times are estimates from
engine/costs.py, and are not read from a clock.
"""

import math
from dataclasses import dataclass, field

from hawkesctl.engine.costs import grid_run_seconds, trial_seconds
from hawkesctl.engine.grids import Grid
from hawkesctl.engine.settings import Settings
from hawkesctl.theory.scheme import Scheme

# The share of the budget that trials may take. This much is lost if an exact method runs after all.
_SHARE_FOR_TRIALS = 0.6
# Part of a trial's cost is fixed, and does not grow with the grid. So the cost of refining a grid
# is judged from a trial on one that is this many times as fine.
_LOOK_AHEAD = 4
# Without its scheme we have only a lower bound on a run's time. That is multiplied by this factor
# to judge whether a coarser grid would repay a trial.
_SAVING_OVER_LOWER_BOUND = 4


@dataclass(frozen=True)
class SearchBudget:
    """The seconds that a run on a grid may take, and what its search has spent so far.

    Attributes:
        settings: The run's settings, on which every cost depends.
        seconds: The budget. It is infinite for a search that is to find a grid at any cost.
    """

    settings: Settings
    seconds: float = math.inf
    _seconds_by_tried_grid: dict[Grid, float] = field(default_factory=dict)

    @property
    def is_limited(self) -> bool:
        """Whether the budget is finite."""
        return math.isfinite(self.seconds)

    def covers_run(self, grid: Grid, scheme: Scheme | None = None) -> bool:
        """Returns whether a run on the grid fits. Without the scheme, True means only "it may"."""
        return grid_run_seconds(grid, self.settings, scheme) <= self.seconds

    def headroom(self, grid: Grid, scheme: Scheme | None = None) -> float:
        """Returns how many times as fine a grid could still be tried and run.

        It is below 1 if even this grid cannot, and infinite if the budget is.
        """
        run_headroom = self.seconds / grid_run_seconds(grid, self.settings, scheme)

        finer_grid = grid._replace(substeps=_LOOK_AHEAD * grid.substeps)
        seconds_per_trial = trial_seconds(finer_grid, self.settings) / _LOOK_AHEAD
        spent_seconds = sum(self._seconds_by_tried_grid.values())
        trial_headroom = (_SHARE_FOR_TRIALS * self.seconds - spent_seconds) / seconds_per_trial
        return min(run_headroom, trial_headroom)

    def pay_for_trial(self, grid: Grid) -> bool:
        """Charges for a trial of the grid if the budget allows it, and returns whether it does.

        A grid is paid for once, for all arrays. So one that has served an array is never lost for
        want of budget to check the next.
        """
        if grid in self._seconds_by_tried_grid:
            return True
        if self.headroom(grid) < 1:
            return False
        self._seconds_by_tried_grid[grid] = trial_seconds(grid, self.settings)
        return True

    def is_worth_a_trial(self, grid: Grid, saved_share: float) -> bool:
        """Returns whether saving this share of a run on the grid would repay one more trial."""
        if not self.is_limited:
            return True
        run_seconds = grid_run_seconds(grid, self.settings) * _SAVING_OVER_LOWER_BOUND
        return run_seconds * saved_share >= trial_seconds(grid, self.settings)
