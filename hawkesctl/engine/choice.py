"""Resolves every `auto`: the method by its cost, and a scheme's grid by the tolerance.

If the user names an exact method there is nothing to search for. If they name a grid scheme,
engine/steps.py finds whichever of `steps` and `substeps` is `auto`.

`method: auto` takes either the fastest exact method or the scheme `matched`:

1. If events are saved, or `matched` cannot take the model, it is the exact method.
2. Otherwise the time of the exact run is estimated (engine/costs.py). That time, less the time to
   solve for the exact law, is the budget of a search for a grid. If the search finds a grid on
   which `matched` meets the tolerance within the budget, it is `matched`.
3. Otherwise it is the exact method, unless that refuses the model or would take too long.
4. In that case a search without a budget finds a grid that meets the tolerance for as many arrays
   as it can. `matched` runs on that, and the run warns of each other array. If no number of steps
   will do for the totals at T, the exact method runs after all, or its refusal is raised.

No clock is read and the seed plays no part, so a config gets the same choice on every machine.
"""

from typing import NamedTuple

from hawkesctl.engine.burn_in import burn_in_for
from hawkesctl.engine.costs import exact_law_seconds, exact_run_seconds, grid_run_seconds
from hawkesctl.engine.grids import Grid
from hawkesctl.engine.search_budget import SearchBudget
from hawkesctl.engine.settings import CountOrAuto, Settings, saves_grid_arrays
from hawkesctl.engine.steps import DEFAULT_STEPS, StepSearch
from hawkesctl.errors import InputError, refusal
from hawkesctl.memo import memoised
from hawkesctl.methods import METHODS, implementation, unsupported_feature
from hawkesctl.methods.base import Request, Sampler, TooFewSteps
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.sizes import estimate_sizes

# An exact run of at most this long is not worth tabulating the kernel to look for a quicker grid.
_QUICK_EXACT_SECONDS = 0.02
# An exact run gives way to a grid that misses the tolerance only if it would take both this long,
# and this many times as long as that grid.
_SLOW_EXACT_SECONDS = 1800.0
_SLOW_EXACT_RATIO = 100.0


class Choice(NamedTuple):
    """A method and its grid, with every `auto` resolved.

    Attributes:
        method: The name of the method.
        steps: The number of steps on which arrays are saved.
        substeps: The number of cells in each step, which is 1 for an exact method.
        burn_in: The least time to simulate before 0. It is 0 unless the start is stationary.
        verified: True if every saved array was found to meet the tolerance on this grid, and False
            if one was found not to. None if that was not checked, as for an exact method, or a
            named scheme whose substeps are fixed.
        checked_rows: With draws or `max_events`, the most demanding rows. The grid and the burn-in
            were chosen for these, and the run's bias is the worst of theirs.
    """

    method: str
    steps: int
    substeps: int
    burn_in: float
    verified: bool | None = None
    checked_rows: tuple[int, ...] = ()

    @classmethod
    def from_grid(cls, grid: Grid, *, verified: bool | None) -> "Choice":
        """Returns the choice of a grid's scheme on that grid."""
        return cls(grid.method, grid.steps, grid.substeps, grid.burn_in, verified)

    def grid(self, model: Model) -> Grid:
        """Returns the chosen scheme's grid for the model that is simulated."""
        return Grid(model, self.method, self.steps, self.substeps, self.burn_in)

    def request(self, model: Model, settings: Settings) -> Request:
        """Returns what the chosen method is to be asked for."""
        if METHODS[self.method].on_grid:
            grid = self.grid(model)
            grid.require_within_limit()
            process = grid.process
        else:
            process = process_of(model, self.burn_in)
        return Request(
            process=process,
            sizes=estimate_sizes(process),
            steps=self.steps,
            paths=settings.paths,
            save=settings.save,
            epsilon=settings.epsilon,
            substeps=self.substeps,
        )


@memoised(1024)
def choose(model: Model, settings: Settings) -> Choice:
    """Returns the method and grid for a run.

    Args:
        model: The model that is simulated, with any factors in place of its kernel.
        settings: The settings, best without their seed, so that the result is remembered.

    Raises:
        InputError: If the settings cannot simulate this model.
    """
    _require_possible_run(model, settings)
    if settings.method == "auto":
        return _choose_method(model, settings)
    if METHODS[settings.method].on_grid:
        return _choose_for_named_scheme(model, settings)
    return _choose_for_exact_method(model, settings, settings.method)


def _require_possible_run(model: Model, settings: Settings) -> None:
    require_marks_to_sum(model, settings)
    estimate_sizes(process_of(model))  # refuses a model that no method can simulate
    if settings.method != "auto":
        require_capable_method(model, settings)


def require_marks_to_sum(model: Model, settings: Settings) -> None:
    """Raises an InputError if a sum of marks is to be saved, and the model has no marks."""
    mark_sums = {"S_T", "S"} & set(settings.save)
    if mark_sums and model.marks is None:
        raise refusal(
            "save",
            f"{min(mark_sums)} sums marks, and the model has none.\nAdd marks, or leave it out.",
        )


def require_capable_method(model: Model, settings: Settings) -> None:
    """Raises an InputError unless the named method supports all that the run needs."""
    missing = unsupported_feature(settings.method, model, settings.save)
    if missing:
        capable = [name for name in METHODS if not unsupported_feature(name, model, settings.save)]
        raise refusal(
            "method",
            f"{settings.method} does not take {missing}.\nUse {' or '.join(capable)}, or auto.",
        )


def _choose_method(model: Model, settings: Settings) -> Choice:
    """Resolves `method: auto`, by the numbered rules at the top of this file."""
    # Rule 1: only an exact method will do.
    exact = _choose_for_exact_method(model, settings, fastest_exact_method(model, settings))
    if "events" in settings.save or unsupported_feature("matched", model, settings.save):
        return exact

    # Rule 2: a grid that is verified, and quicker.
    process = process_of(model, exact.burn_in)
    exact_seconds = exact_run_seconds(exact.method, process, settings, exact.steps)
    if exact_seconds > _QUICK_EXACT_SECONDS:
        budget_seconds = exact_seconds - exact_law_seconds(process, settings)
        if budget_seconds > 0:
            matched = try_matched(model, settings, SearchBudget(settings, budget_seconds))
            if matched is not None and matched.verified:
                return matched

    # Rule 3: the exact method, if it is practical.
    exact_error = _preparation_error(exact, model, settings)
    if exact_error is None and exact_seconds < _SLOW_EXACT_SECONDS:
        return exact

    # Rule 4: a grid at any cost, if there is one and it is far quicker.
    matched = try_matched(model, settings, SearchBudget(settings))
    if matched is None:
        if exact_error is not None:
            raise exact_error
        return exact
    grid = matched.grid(model)
    matched_seconds = grid_run_seconds(grid, settings, grid.scheme)
    if exact_error is None and exact_seconds < _SLOW_EXACT_RATIO * matched_seconds:
        return exact
    return matched


def fastest_exact_method(model: Model, settings: Settings) -> str:
    """Returns "dassios-zhao" where that applies and is the quicker, and else "population"."""
    if unsupported_feature("dassios-zhao", model, settings.save):
        return "population"
    is_quicker = implementation("dassios-zhao").beats_population(process_of(model))
    return "dassios-zhao" if is_quicker else "population"


def _choose_for_exact_method(model: Model, settings: Settings, method: str) -> Choice:
    steps = DEFAULT_STEPS if settings.steps == "auto" else settings.steps
    return Choice(method, steps, substeps=1, burn_in=burn_in_for(model, settings, steps))


def _choose_for_named_scheme(model: Model, settings: Settings) -> Choice:
    """Returns the grid for a scheme that the user named, however long that takes to run."""
    search = StepSearch(model, settings.method, settings, SearchBudget(settings))
    steps = _steps_of_named_scheme(model, settings)
    return _resolve_substeps(search, steps, _substeps_of_named_scheme(settings))


def coarsest_possible_grid(model: Model, settings: Settings) -> Grid:
    """Returns a grid that is no finer than the one that `choose` gives the named scheme.

    It takes only the first part of the search for that grid, and is often the same grid.

    Raises:
        InputError: If the settings cannot simulate this model.
    """
    _require_possible_run(model, settings)
    search = StepSearch(model, settings.method, settings, SearchBudget(settings))
    steps = _steps_of_named_scheme(model, settings)
    substeps = _substeps_of_named_scheme(settings)
    if substeps == "auto":
        return search.find_first_substeps(steps)
    return search.grid(steps, substeps)


def _substeps_of_named_scheme(settings: Settings) -> CountOrAuto:
    if settings.substeps is not None:
        return settings.substeps
    if settings.steps == "auto":
        return "auto"
    return 1  # a scheme and its steps are the paper's algorithm as it stands


@memoised(8)
def _steps_of_named_scheme(model: Model, settings: Settings) -> int:
    """Returns the steps that the user gave, or searches for them."""
    if settings.steps != "auto":
        return settings.steps
    substeps = _substeps_of_named_scheme(settings)
    search = StepSearch(model, settings.method, settings, SearchBudget(settings))
    grid = search.find_steps(substeps=1 if substeps == "auto" else substeps)
    if grid is None:
        raise search.too_many_steps_error()
    return grid.steps


def try_matched(model: Model, settings: Settings, budget: SearchBudget) -> Choice | None:
    """Returns a grid for `matched`. Its `verified` says whether every array meets the tolerance.

    The result is None if no steps will do, the scheme cannot be built, or it is over the budget.
    """
    steps = settings.steps
    if steps == "auto" and saves_grid_arrays(settings):
        steps = DEFAULT_STEPS  # as an exact method would save them, whichever is chosen
    substeps = "auto" if settings.substeps is None else settings.substeps
    search = StepSearch(model, "matched", settings, budget)
    try:
        choice = _resolve_grid(search, steps, substeps)
        if choice is None:
            return None
        grid = choice.grid(model)
        if not budget.covers_run(grid):  # a lower bound, which spares building the scheme
            return None
        if choice.verified is None:
            choice = choice._replace(verified=search.meets_tolerance(grid))
        if not budget.covers_run(grid, grid.scheme):
            return None
    except InputError:
        return None
    return choice


def _resolve_grid(search: StepSearch, steps: CountOrAuto, substeps: CountOrAuto) -> Choice | None:
    """Searches for the steps and then the substeps, where each is `auto`.

    The result is None if the steps are `auto` and no number of them will do.
    """
    if steps == "auto":
        grid = search.find_steps(substeps=1 if substeps == "auto" else substeps)
        if grid is None:
            return None
        steps = grid.steps
    return _resolve_substeps(search, steps, substeps)


def _resolve_substeps(search: StepSearch, steps: int, substeps: CountOrAuto) -> Choice:
    """Searches for the substeps, if they are `auto`."""
    if substeps == "auto":
        grid, meets_tolerance = search.find_substeps(steps)
        return Choice.from_grid(grid, verified=meets_tolerance)
    return Choice.from_grid(search.grid(steps, substeps), verified=None)


def _preparation_error(choice: Choice, model: Model, settings: Settings) -> InputError | None:
    """Returns the error with which the chosen method refuses this run, or None if it accepts."""
    try:
        sampler_for(choice.method, choice.request(model, settings))
    except InputError as error:
        return error
    return None


@memoised(2)
def sampler_for(method: str, request: Request) -> Sampler:
    """Returns the method, prepared for the request."""
    try:
        return implementation(method).prepare(request)
    except TooFewSteps as error:
        if request.substeps == 1:
            raise
        # The scheme's own message counts cells, which are not the steps that the user gave.
        raise refusal(
            "substeps",
            f"{request.steps:,} steps of {request.substeps:,} substeps are too few for {method}: "
            f"{error.reason}.\nUse more of either, or substeps: auto.",
        ) from None
