"""`hk.forecast`, which simulates a record's future with parameters from their posterior."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hawkesctl.config.explain import validated
from hawkesctl.draws.table import as_draws
from hawkesctl.engine.paths import Paths, simulate_in_memory
from hawkesctl.engine.plan import make_plan, new_seed
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import open_workers
from hawkesctl.errors import AccuracyWarning, InputError, refusal
from hawkesctl.fields import real_number
from hawkesctl.inference.forecast_defaults import (
    MOST_DRAWS,
    MOST_SLOW_DRAWS,
    are_slow_to_set_up,
    default_max_events,
    default_steps,
)
from hawkesctl.inference.forecasting.draws import Posterior
from hawkesctl.inference.progress import Progress
from hawkesctl.inference.results.fit import Fit, capped_mark_warnings, continuation_of, posterior_of
from hawkesctl.model.model import Model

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
        steps: The number of steps on which `N` is saved. By default a step is one bin, one unit
            of time or another round length, if that makes from 5 to 400 of them.
        seed: The random seed. By default one is drawn, which the result's `config` gives.
        save: What to keep, as for `simulate`.
        max_events: The count at which a path stops, since some draws may explode. The default is
            10 to 20 times a typical path's, and at least 10,000.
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
    defaults = {"save": ("N",), "steps": default_steps(found, ahead), "seed": new_seed()}
    settings = validated(Settings, **(defaults | keys))
    continuation = continuation_of(found)
    if continuation.now is None and ahead > found.model.T:
        raise refusal(
            "ahead",
            f"{ahead:g} is past the close, which is {found.model.T:g} after the opening.\n"
            "A forecast is of the next day's hours.",
        )

    model = continuation.model.unchecked_copy(T=ahead)
    posterior = posterior_of(found, min(settings.paths, MOST_DRAWS), settings.seed, progress)
    if posterior.draws and are_slow_to_set_up(model, posterior):
        posterior = posterior.first(MOST_SLOW_DRAWS)
    if posterior.draws:
        settings = settings.unchecked_copy(draws=as_draws(posterior.draws))
    if settings.max_events is None:
        settings = settings.unchecked_copy(max_events=default_max_events(found, model, settings))

    messages = [*posterior.warnings, *_horizon_warnings(found, ahead), *capped_mark_warnings(found)]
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


def _horizon_warnings(found: Fit, ahead: float) -> list[str]:
    if ahead <= _FAR_HORIZON * found.model.T:
        return []
    return [
        f"The forecast is {ahead / found.model.T:,.3g} times as long as the record. That far "
        "ahead it rests on the model's form, of which the record says little."
    ]
