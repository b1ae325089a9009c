"""The settings of a forecast that its user need not give: its draws, steps and `max_events`."""

import math

import numpy as np

from hawkesctl import limits
from hawkesctl.draws.rows import RowModels, row_models
from hawkesctl.draws.sizes import LARGE_FAMILY
from hawkesctl.draws.table import as_draws
from hawkesctl.engine.paths import draw_all_blocks
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import Threads
from hawkesctl.inference.forecasting.draws import Posterior
from hawkesctl.inference.results.fit import Fit
from hawkesctl.model.history import History
from hawkesctl.model.model import Model

MOST_DRAWS = 2_000
# Each draw takes milliseconds to set up if its curves are tabulated, or if its paths have so many
# events that a grid is used. A forecast then takes fewer. A few draws are enough to tell.
MOST_SLOW_DRAWS = 400
_BUSY_PATH = 10_000
_DRAWS_TO_TELL = 40

# A step is the first of a bin, a unit of time and these lengths that makes a natural number of
# them.
_ROUND_STEPS_BY_UNIT = {
    "second": (60, 300, 3600),
    "minute": (5, 60),
    "hour": (1 / 12, 24),
    "day": (1 / 24, 7),
    "week": (1 / 7,),
    "year": (1 / 12,),
}
_NATURAL_STEPS = range(5, 401)
_OTHER_STEPS = 50

# The default `max_events` is this many times a typical path's count, and at least the last. It is
# less generous where families are large, since many paths may then run up to it.
_STOP_OVER_TYPICAL = 20
_STOP_OVER_TYPICAL_IF_EXPLOSIVE = 10
_LEAST_MAX_EVENTS = 10_000
# The typical count is then the median of so many trial paths, if they stay below that least number.
# It is taken to be at most this many times the count that the record's mean rate would give.
_TRIAL_PATHS = 41
_MOST_GROWTH = 3


def default_steps(found: Fit, ahead: float) -> int:
    """Returns a number of steps whose length is round, if there is one."""
    clock = found.model.clock
    unit = None if clock is None else clock.unit
    for width in (found.bin, 1.0, *_ROUND_STEPS_BY_UNIT.get(unit or "", ())):
        if width is not None:
            steps = round(ahead / width)
            if steps in _NATURAL_STEPS and math.isclose(steps * width, ahead):
                return steps
    return _OTHER_STEPS


def are_slow_to_set_up(model: Model, posterior: Posterior) -> bool:
    """Returns whether each of the draws will take milliseconds before its paths are simulated."""
    draws = as_draws(posterior.first(_DRAWS_TO_TELL).draws)
    # A history has no bearing on which curves are tabulated, and may take long to prepare.
    rows = RowModels(model.unchecked_copy(history=History()), draws, limits.EVENTS_UNTIL_STOP)
    if rows.has_many_tables:
        return True
    families = rows.sizes.families
    means = rows.sizes.means * np.minimum(LARGE_FAMILY / families, 1.0)
    return model.marks is None and bool(np.median(means) > _BUSY_PATH)


def default_max_events(found: Fit, model: Model, settings: Settings) -> int:
    """Returns a round number that is far above the count of a typical path."""
    sizes = row_models(model, settings.draws, limits.EVENTS_UNTIL_STOP).sizes
    most = _STOP_OVER_TYPICAL * float(np.median(sizes.means))
    # The rough mean of a model with large families is far too high.
    if most > _LEAST_MAX_EVENTS and np.median(sizes.families) > LARGE_FAMILY:
        typical = _trial_median(model, settings, _LEAST_MAX_EVENTS)
        if typical == _LEAST_MAX_EVENTS:
            typical = float(np.median(sizes.means))
        at_mean_rate = found.events * model.T / found.model.T
        most = _STOP_OVER_TYPICAL_IF_EXPLOSIVE * min(typical, _MOST_GROWTH * at_mean_rate)
    most = max(most, _LEAST_MAX_EVENTS)
    digit = 10 ** math.floor(math.log10(most))
    return min(int(math.ceil(most / digit) * digit), limits.EVENTS_UNTIL_STOP)


def _trial_median(model: Model, settings: Settings, max_events: int) -> float:
    trial = Settings(
        method="population",
        paths=_TRIAL_PATHS,
        save=("N_T",),
        seed=settings.seed,
        max_events=max_events,
        draws=settings.draws,
    )
    arrays, _ = draw_all_blocks(make_plan(model, trial), Threads(1))
    return float(np.median(arrays["N_T"].reshape(_TRIAL_PATHS, -1).sum(axis=1)))
