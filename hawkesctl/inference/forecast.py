"""`hk.forecast`, which simulates a record's future with parameters from their posterior."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hawkesctl import limits
from hawkesctl.config.explain import validated
from hawkesctl.draws.rows import RowModels, row_models
from hawkesctl.draws.sizes import LARGE_FAMILY
from hawkesctl.draws.table import as_draws
from hawkesctl.engine.paths import Paths, simulate_in_memory
from hawkesctl.engine.plan import make_plan, new_seed
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import open_workers
from hawkesctl.errors import AccuracyWarning, InputError, refusal
from hawkesctl.fields import real_number
from hawkesctl.inference.forecasting.draws import Posterior
from hawkesctl.inference.progress import Progress
from hawkesctl.inference.results.fit import Fit
from hawkesctl.model.history import History
from hawkesctl.model.model import Model

_MOST_DRAWS = 2_000
# Each draw takes milliseconds to set up if its curves are tabulated, or if its paths have so many
# events that a grid is used. A forecast then takes fewer. A few draws are enough to tell.
_MOST_SLOW_DRAWS = 400
_BUSY_PATH = 10_000
_DRAWS_TO_TELL = 40

# By default a step is one unit of time, or one bin, if that makes a number of steps in this range.
_NATURAL_STEPS = range(5, 401)
_OTHER_STEPS = 50

# The default `max_events` is this many times a typical path's count, and at least the second.
_STOP_OVER_TYPICAL = 20
_LEAST_MAX_EVENTS = 10_000
# Where most draws have large families, their rough means are far too high. A typical path then has
# at most this many times the events that the record's mean rate would give.
_MOST_GROWTH = 3

# A horizon that is more than this many times the record's length gets a warning.
_FAR_HORIZON = 3


class PreparedForecast(NamedTuple):
    """A forecast that is ready to be simulated.

    Attributes:
        model: The fitted model from the record's end up to the horizon.
        settings: Its settings, with the draws, the seed, the steps and `max_events`.
        posterior: The draws, and how good they are.
        notes: What was done to continue the record.
        warnings: Why the forecast may be wrong.
    """

    model: Model
    settings: Settings
    posterior: Posterior
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def forecast(
    found: Fit,
    ahead: float,
    *,
    paths: int = 10_000,
    steps: int | None = None,
    seed: int | None = None,
    save: Sequence[str] = ("N",),
    max_events: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Paths:
    """Simulates what follows a fitted record, allowing for the uncertainty of the parameters.

    Each path takes its parameters from the posterior, as `Fit.sample` draws them.

    Args:
        found: The result of `fit`.
        ahead: The length of the forecast, in the model's unit of time.
        paths: The number of paths.
        steps: The number of steps on which `N` is saved. By default a step is one unit of time, or
            one bin, if that makes from 5 to 400 of them.
        seed: The random seed. By default one is drawn, which the result's `config` gives.
        save: What to keep, as for `simulate`.
        max_events: The count at which a path stops, since some draws may explode. The default is
            about 20 times a typical path's, and at least 10,000.
        threads: As for `simulate`.
        scheduler: As for `simulate`.
        progress: Called as `progress(doing, done, total)` while the work goes on.

    Returns:
        The paths, whose time 0 is the end of the record.

    Warns:
        AccuracyWarning: If the model was rejected, the horizon is far longer than the record, the
            posterior has not converged, or the marks' `max` is only the largest that was seen.
    """
    keys = {"paths": paths, "steps": steps, "seed": seed, "save": save, "max_events": max_events}
    prepared = prepare_forecast(found, ahead, keys, progress)
    plan = make_plan(prepared.model, prepared.settings)
    with open_workers(threads, scheduler) as pool:
        result = simulate_in_memory(plan, pool)
    result = replace(result, warnings=(*prepared.warnings, *result.warnings))
    for message in result.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return result


def prepare_forecast(
    found: Fit,
    ahead: float,
    keys: Mapping[str, Any],
    progress: Progress | None = None,
    *,
    checks_fit: bool = True,
) -> PreparedForecast:
    """Draws from the posterior, and fills in the settings that `keys` leaves out or has as None.

    With `checks_fit`, the model is tested against its data, for the sake of a warning.
    """
    if not isinstance(found, Fit):
        raise InputError(
            f"a forecast needs a Fit, not a {type(found).__name__}.\n"
            "Get one from hawkesctl.fit(events)."
        )
    ahead = validate_ahead(ahead)
    keys = {key: value for key, value in keys.items() if value is not None}
    if "draws" in keys:
        raise refusal("draws", "a forecast draws its own parameters.\nRemove it, or use simulate.")
    defaults = {"save": ("N",), "steps": _default_steps(found, ahead), "seed": new_seed()}
    settings = validated(Settings, **(defaults | keys))
    continuation = found.continuation
    if continuation.now is None and ahead > found.model.T:
        raise refusal(
            "ahead",
            f"{ahead:g} is past the close, which is {found.model.T:g} after the opening.\n"
            "A forecast is of the next day's hours.",
        )

    model = continuation.model.unchecked_copy(T=ahead)
    posterior = found.posterior(min(settings.paths, _MOST_DRAWS), settings.seed, progress)
    if posterior.draws and _are_slow_to_set_up(model, posterior):
        posterior = posterior.first(_MOST_SLOW_DRAWS)
    if posterior.draws:
        settings = settings.unchecked_copy(draws=as_draws(posterior.draws))
    if settings.max_events is None:
        settings = settings.unchecked_copy(max_events=_default_max_events(found, model, settings))

    messages = [*posterior.warnings, *_horizon_warnings(found, ahead), *found.capped_mark_warnings]
    if checks_fit and found.check.rejected:
        messages.insert(0, f"{found.check.verdict} So the forecast may be far too sure of itself.")
    return PreparedForecast(model, settings, posterior, tuple(continuation.notes), tuple(messages))


def validate_ahead(ahead: float) -> float:
    """Returns the length of a forecast as a float, or refuses it."""
    try:
        length = real_number(ahead)
    except ValueError as error:
        raise refusal("ahead", f"{error}.") from None
    if length <= 0:
        raise refusal("ahead", f"must be above 0, not {length:g}.\nIt is the forecast's length.")
    return length


def _default_steps(found: Fit, ahead: float) -> int:
    for width in (found.bin, 1.0):
        if width is not None:
            steps = round(ahead / width)
            if steps in _NATURAL_STEPS and math.isclose(steps * width, ahead):
                return steps
    return _OTHER_STEPS


def _are_slow_to_set_up(model: Model, posterior: Posterior) -> bool:
    # A history has no bearing on which curves are tabulated, and may take long to prepare.
    draws = as_draws(posterior.first(_DRAWS_TO_TELL).draws)
    rows = RowModels(model.unchecked_copy(history=History()), draws, limits.EVENTS_UNTIL_STOP)
    immigrants = np.median(
        rows.sizes.means / np.fmin(rows.sizes.families, limits.EVENTS_UNTIL_STOP)
    )
    is_busy = immigrants * min(np.median(rows.sizes.families), LARGE_FAMILY) > _BUSY_PATH
    return rows.has_many_tables or bool(is_busy and model.marks is None)


def _default_max_events(found: Fit, model: Model, settings: Settings) -> int:
    """Returns a round number that is far above the count of a typical path."""
    sizes = row_models(model, settings.draws, limits.EVENTS_UNTIL_STOP).sizes
    typical = float(np.median(sizes.means))
    if np.median(sizes.families) > LARGE_FAMILY:
        typical = min(typical, _MOST_GROWTH * found.events * model.T / found.model.T)
    most = max(_STOP_OVER_TYPICAL * typical, _LEAST_MAX_EVENTS)
    digit = 10 ** math.floor(math.log10(most))
    return int(math.ceil(most / digit) * digit)


def _horizon_warnings(found: Fit, ahead: float) -> list[str]:
    if ahead <= _FAR_HORIZON * found.model.T:
        return []
    return [
        f"The forecast is {ahead / found.model.T:,.3g} times as long as the record. That far "
        "ahead it rests on the model's form, of which the record says little."
    ]
