"""Fits, forecasts and compares at one cut."""

import struct
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from hawkesctl.engine.paths import simulate_in_memory
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import DEFAULT_LEVELS
from hawkesctl.engine.workers import Workers
from hawkesctl.inference.backtest.held_out import HeldOut, evaluate_window
from hawkesctl.inference.backtest.models import Models
from hawkesctl.inference.backtest.result import INTERVAL_LEVELS, Cut
from hawkesctl.inference.backtest.scores import CountForecast, poisson_crps
from hawkesctl.inference.backtest.splits import Observed, Split
from hawkesctl.inference.data.rounding import Rounding, choose_rounding
from hawkesctl.inference.forecast import prepare_forecast
from hawkesctl.inference.progress import Progress
from hawkesctl.inference.results.fit import Fit
from hawkesctl.inference.selection import Ranking
from hawkesctl.model.model import mark_laws
from hawkesctl.readers.counts import Counts


class Outcome(NamedTuple):
    """What one cut gives: its figures, and what happened in its window."""

    cut: Cut
    held_out: HeldOut


class Place(NamedTuple):
    """The time of a cut, its date if it has one, and the length of its window."""

    time: float
    date: datetime | None
    ahead: float


def compare_at_cut(
    ranking: Ranking,
    split: Split,
    place: Place,
    models: Models,
    workers: Workers,
    progress: Progress,
) -> Outcome:
    """Forecasts a window that was watched from the best fit to its past, and compares."""
    assert split.held_out is not None
    found = ranking.best.fit
    random = _generator_of_cut(models.seed, place.time)
    forecast_seed, jitter_seed = random.integers(2**63, size=2).tolist()

    keys = models.settings | {"seed": forecast_seed, "save": ["N_T"], "steps": 1}
    prepared = prepare_forecast(found, place.ahead, keys, progress, checks_fit=False)
    counts = simulate_in_memory(make_plan(prepared.model, prepared.settings), workers).N_T
    max_events = prepared.settings.max_events
    forecast = CountForecast(counts.reshape(len(counts), -1).sum(axis=1), max_events)

    rounding = rounding_of(found, split.past, models)
    held_out = evaluate_window(
        found, split.past, split.held_out, place.ahead, rounding, jitter_seed
    )
    actual = held_out.events
    levels: Sequence[float] = models.levels or DEFAULT_LEVELS
    cut = Cut(
        cut=place.time,
        date=place.date,
        model=ranking.best.name or None,
        actual=actual,
        quantiles={str(level): forecast.quantile(level) for level in levels},
        lower_bounds=tuple(str(level) for level in levels if forecast.is_bound(level)),
        median=forecast.quantile(0.5),
        intervals={
            share: (forecast.quantile(low), forecast.quantile(high))
            for share, (low, high) in INTERVAL_LEVELS.items()
        },
        covered={share: forecast.covers(actual, *ends) for share, ends in INTERVAL_LEVELS.items()},
        rank=forecast.rank(actual, random.random()),
        score=forecast.crps(actual),
        poisson_score=poisson_crps(held_out.poisson_mean, actual),
        log_likelihood=held_out.log_likelihood,
        poisson_log_likelihood=held_out.poisson_log_likelihood,
        max_events=max_events,
        stopped=forecast.share_stopped,
        converged=bool(prepared.posterior.converged),
    )
    return Outcome(cut, held_out)


def rounding_of(found: Fit, data: Observed, models: Models) -> Rounding:
    """Returns how a fit of this model treats the times of these data."""
    if isinstance(data, Counts):
        return Rounding(bin_width=found.bin)
    has_impact = any(law.impact for law in mark_laws(found.model))
    return choose_rounding(data, models.jitter, models.bin_choice, has_impact=has_impact)


def _generator_of_cut(seed: int, time: float) -> np.random.Generator:
    """Returns random numbers that depend on the cut's own time, and not on the other cuts."""
    bits = int.from_bytes(struct.pack("<d", time), "little")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(bits,)))
