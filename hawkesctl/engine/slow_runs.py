"""Says, before the wait, that a run will take far longer than its config suggests, and the cure.

A config shows the paths and the steps. It does not show the burn-in of a stationary start, or the
substeps that the tolerance needs, and together those can make thousands of cells of a few steps.
A scheme that the user names also runs when an exact method would be far quicker.
"""

import warnings

from hawkesctl.engine.choice import Choice, choose, coarsest_possible_grid, fastest_exact_method
from hawkesctl.engine.costs import (
    exact_law_seconds,
    exact_run_seconds,
    grid_run_seconds,
    trial_seconds,
)
from hawkesctl.engine.grids import Grid
from hawkesctl.engine.plan import simulated_model
from hawkesctl.engine.settings import Settings, tolerance_of
from hawkesctl.errors import InputError, SlowRunNote
from hawkesctl.memo import memoised
from hawkesctl.methods import METHODS
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of

# A run gets a note only if it should take this long on one core.
_SLOW_SECONDS = 20.0
# A burn-in, or automatic substeps, are named as the cause if they multiply the work by this much.
_LARGE_FACTOR = 10
# An exact method is advised if it should be this many times as quick, which is beyond the error of
# the estimates.
_CLEAR_SPEED_UP = 3
# A run of `matched` takes at most about this many times its lower bound. So a small run is known to
# be quick without the work of a closer estimate.
_MOST_OVER_LOWER_BOUND = 100
# From here on a duration is given in minutes, and then in hours.
_FEWEST_MINUTES = 2
_FEWEST_HOURS = 2


def warn_if_slow(model: Model, settings: Settings, *, stacklevel: int = 1) -> None:
    """Issues a `SlowRunNote` if the run deserves one. Call it before `make_plan`.

    `stacklevel` counts from the caller, as that of `warnings.warn` does.
    """
    if settings.has_rows:  # Its estimates are for one model, whose paths run to T.
        return
    if model.start != "stationary" and not _names_a_scheme(settings):
        return
    if settings.seed is not None:
        settings = settings.unchecked_copy(seed=None)
    try:
        message = slow_run_message(model, settings)
    except InputError:
        return  # `make_plan` refuses the run, with the error that suits it best.
    if message is not None:
        warnings.warn(message, SlowRunNote, stacklevel=stacklevel + 1)


def _names_a_scheme(settings: Settings) -> bool:
    return settings.method != "auto" and METHODS[settings.method].on_grid


@memoised(32)
def slow_run_message(model: Model, settings: Settings) -> str | None:
    """Returns the cost, its causes and the cures, or None if the run is quick or has no cure."""
    simulated, _ = simulated_model(model, settings.factors)
    if _names_a_scheme(settings):  # The rest of its search may itself be long.
        choice = Choice.from_grid(coarsest_possible_grid(simulated, settings), verified=None)
    else:
        choice = choose(simulated, settings)

    exact_method = fastest_exact_method(simulated, settings)
    process = process_of(simulated, choice.burn_in)
    exact_seconds = exact_run_seconds(exact_method, process, settings, choice.steps)
    seconds = exact_seconds
    if METHODS[choice.method].on_grid:
        grid = choice.grid(simulated)
        seconds = _scheme_seconds(grid, settings) + _search_seconds(grid, settings)
    if seconds < _SLOW_SECONDS:
        return None

    causes, cures = _causes_and_cures(simulated, settings, choice)
    if seconds > _CLEAR_SPEED_UP * exact_seconds:
        duration = _format_duration(exact_seconds)
        cures.insert(0, f"use method: {exact_method}, which is exact and takes about {duration}")
    if not cures:
        return None
    cost = f"This run of {choice.method} may take {_format_duration(seconds)} or more on one core"
    if causes:
        cost += f", as each path has {' and '.join(causes)}"
    return f"{cost}. To shorten it, {'; or '.join(cures)}."


def _scheme_seconds(grid: Grid, settings: Settings) -> float:
    """Estimates the time of a run by `matched`, and returns a lower bound for another scheme."""
    grid.require_within_limit()
    lower_bound = grid_run_seconds(grid, settings)
    if grid.method != "matched" or lower_bound * _MOST_OVER_LOWER_BOUND < _SLOW_SECONDS:
        return lower_bound
    return grid_run_seconds(grid, settings, grid.scheme)


def _search_seconds(grid: Grid, settings: Settings) -> float:
    """Estimates the least time of the search for a named scheme's grid: one trial of that grid.

    The search of `method: auto` is over by the time of the note, and so is not counted.
    """
    is_searched = "auto" in (settings.steps, settings.substeps)
    if not (_names_a_scheme(settings) and is_searched):
        return 0.0
    return exact_law_seconds(grid.process, settings) + trial_seconds(grid, settings)


def _causes_and_cures(
    model: Model, settings: Settings, choice: Choice
) -> tuple[list[str], list[str]]:
    """Returns phrases for the work that the config does not show, and for how to lessen it."""
    has_long_burn_in = choice.burn_in >= _LARGE_FACTOR * model.T
    has_many_substeps = choice.substeps >= _LARGE_FACTOR and choice.substeps != settings.substeps
    causes = []
    if has_long_burn_in:
        causes.append(f"a burn-in of {choice.burn_in / model.T:,.0f} times T")
    if has_many_substeps:
        causes.append(f"at least {choice.substeps:,} substeps in each step")

    cures = []
    if has_many_substeps and "intensity" in settings.save:
        cures.append("leave intensity out of save, since it needs the finest grid")
    if causes:
        cures.append(f"set a tolerance looser than {tolerance_of(settings):.2g}")
    return causes, cures


def _format_duration(seconds: float) -> str:
    minutes = seconds / 60
    hours = minutes / 60
    if hours >= _FEWEST_HOURS:
        return f"{hours:,.0f} hours"
    if minutes >= _FEWEST_MINUTES:
        return f"{minutes:.0f} minutes"
    return f"{max(seconds, 1):.0f} s"
