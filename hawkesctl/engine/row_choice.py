"""Resolves every `auto` for a run with `draws` or `max_events`, as `choice` does for one model.

All rows share one method, one grid and one burn-in. Searching for those row by row would cost far
more than the run, so they are found for the few most demanding rows (see `draws.sizes`), and the
finest is then verified on each of those.

`method: auto` takes an exact method, unless `matched` is quicker even though it has to be set up
anew for each row.
"""

import math

import numpy as np

from hawkesctl.draws.rows import RowModels, row_models
from hawkesctl.engine.burn_in import burn_in_for
from hawkesctl.engine.choice import (
    Choice,
    choose,
    require_capable_method,
    require_marks_to_sum,
    try_matched,
)
from hawkesctl.engine.costs import exact_law_seconds, exact_rows_seconds, row_set_up_seconds
from hawkesctl.engine.row_samplers import can_clip_counts, has_markov_rows
from hawkesctl.engine.search_budget import SearchBudget
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.steps import DEFAULT_STEPS, StepSearch
from hawkesctl.errors import InputError, refusal
from hawkesctl.methods import METHODS, unsupported_feature
from hawkesctl.methods.base import Request
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of

# A grid scheme ignores `max_events` if Chebyshev's bound on the chance of a stop is below this.
_NEGLIGIBLE_STOP = 1e-5
# A finer grid can be worse for some row. The common grid is then refined by this factor, so often.
_REFINEMENT = 1.5
_MOST_REFINEMENTS = 3


def choose_for_rows(model: Model, settings: Settings) -> Choice:
    """Returns the method and grid for all rows.

    Raises:
        InputError: If a row is not valid, or the settings cannot simulate it.
    """
    require_marks_to_sum(model, settings)
    if settings.factors is not None:
        raise refusal("factors", "cannot be combined with draws or max_events.\nRemove it.")
    rows = row_models(model, settings.draws, settings.max_events)
    if settings.method == "population":
        return _exact_choice(rows, settings, "population")
    if settings.method == "auto":
        is_markov = has_markov_rows(rows) and "parents" not in settings.save
        exact = _exact_choice(rows, settings, "dassios-zhao" if is_markov else "population")
        matched = _matched_if_quicker(rows, settings, exact)
        return exact if matched is None else matched

    require_capable_method(model, settings)
    if not _can_honour_max_events(rows, settings, settings.method):
        cause = f"{settings.method} cannot stop these paths at max_events"
        raise refusal("method", f"{cause}.\nUse population, or auto.")
    if not METHODS[settings.method].on_grid:
        return _exact_choice(rows, settings, settings.method)
    choices = []
    for row in _checked_rows(rows):
        with rows.naming(row):
            choices.append(choose(rows.model_of(row), settings.for_one_row()))
    return _common_grid(rows, settings, choices)


def request_for_rows(model: Model, settings: Settings, choice: Choice) -> Request:
    """Returns the request of the whole run."""
    rows = row_models(model, settings.draws, settings.max_events)
    process = process_of(model, choice.burn_in)
    if METHODS[choice.method].on_grid:
        grid = choice.grid(model)
        grid.require_within_limit()
        process = grid.process
    return Request(
        process=process,
        sizes=rows.average_sizes(settings.paths, process.burn_in),
        steps=choice.steps,
        paths=settings.paths,
        save=settings.save,
        epsilon=settings.epsilon,
        substeps=choice.substeps,
        rows=rows,
    )


def _checked_rows(rows: RowModels) -> tuple[int, ...]:
    return tuple(sorted({*rows.most_demanding_of_a_grid, *rows.most_demanding_of_a_burn_in}))


def _exact_choice(rows: RowModels, settings: Settings, method: str) -> Choice:
    steps = DEFAULT_STEPS if settings.steps == "auto" else settings.steps
    checked_rows = rows.most_demanding_of_a_burn_in
    burn_in = _longest_burn_in(rows, settings, steps, checked_rows)
    return Choice(method, steps, substeps=1, burn_in=burn_in, checked_rows=checked_rows)


def _longest_burn_in(
    rows: RowModels, settings: Settings, steps: int, checked_rows: tuple[int, ...]
) -> float:
    burn_in = 0.0
    for row in checked_rows:
        with rows.naming(row):
            burn_in = max(burn_in, burn_in_for(rows.model_of(row), settings.for_one_row(), steps))
    return burn_in


def _can_honour_max_events(rows: RowModels, settings: Settings, method: str) -> bool:
    """Returns whether a method other than `population` can run, though it cannot stop a path."""
    if settings.max_events is None:
        return True
    if not METHODS[method].on_grid:
        return False
    margins = settings.max_events - rows.sizes.means
    if can_clip_counts(rows.model, settings):
        return True
    variances = rows.sizes.means * rows.sizes.families**2
    return bool(np.all((margins > 0) & (variances <= _NEGLIGIBLE_STOP * margins**2)))


def _matched_if_quicker(rows: RowModels, settings: Settings, exact: Choice) -> Choice | None:
    """Returns a grid on which `matched` is verified and quicker than `exact`, or None."""
    model = rows.model
    if "events" in settings.save or unsupported_feature("matched", model, settings.save):
        return None
    if not _can_honour_max_events(rows, settings, "matched"):
        return None
    budget_seconds = exact_rows_seconds(exact.method, rows, settings, exact.steps, exact.burn_in)
    budget_seconds -= row_set_up_seconds(rows, settings.paths)
    if budget_seconds <= 0:
        return None

    checked_rows = _checked_rows(rows)
    models = [rows.model_of(row) for row in checked_rows]
    one_row = settings.for_one_row()
    try:
        for one in models:
            budget_seconds -= exact_law_seconds(process_of(one, exact.burn_in), one_row)
        choices = []
        for one in models:
            if budget_seconds <= 0:
                return None
            choice = try_matched(one, one_row, SearchBudget(one_row, budget_seconds))
            if choice is None or not choice.verified:
                return None
            choices.append(choice)
        common = _common_grid(rows, settings, choices)
    except InputError:  # A row may be too explosive for anything but `max_events`.
        return None
    return common if common.verified else None


def _common_grid(rows: RowModels, settings: Settings, choices: list[Choice]) -> Choice:
    """Returns one grid that is as fine as each checked row's own, and verifies it if those were."""
    checked_rows = _checked_rows(rows)
    steps = max(choice.steps for choice in choices)
    substeps = max(math.ceil(choice.steps * choice.substeps / steps) for choice in choices)
    if isinstance(settings.substeps, int):
        substeps = settings.substeps
    # It must be what a worker finds again from the resolved settings.
    burn_in = _longest_burn_in(rows, settings, steps, checked_rows)
    common = Choice(choices[0].method, steps, substeps, burn_in, None, checked_rows)
    if any(choice.verified is None for choice in choices):
        return common
    if not all(choice.verified for choice in choices):
        return common._replace(verified=False)

    refinements = 0 if isinstance(settings.substeps, int) else _MOST_REFINEMENTS
    for _ in range(refinements):
        if _meets_tolerance(rows, settings, common):
            break
        common = common._replace(substeps=math.ceil(_REFINEMENT * common.substeps))
    return common._replace(verified=_meets_tolerance(rows, settings, common))


def _meets_tolerance(rows: RowModels, settings: Settings, choice: Choice) -> bool:
    one_row = settings.for_one_row()
    for row in choice.checked_rows:
        model = rows.model_of(row)
        search = StepSearch(model, choice.method, one_row, SearchBudget(one_row))
        if not search.meets_tolerance(choice.grid(model)):
            return False
    return True
