"""Finds hours of the day in which dated events never happen, or hardly ever.

The emptiest hours are read from a histogram of the time of day. They are beyond chance if either of
two tests says so. One takes days as independent, and needs many days. The other is that of
`reference.py`, and needs many events in a day. Times here are in minutes.
"""

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from hawkesctl.arrays import Floats, Integers
from hawkesctl.inference.data.window import for_each_time
from hawkesctl.inference.diagnostics.recording.gaps import Gaps
from hawkesctl.inference.diagnostics.recording.reference import are_too_empty
from hawkesctl.model.model import Model, baselines_of
from hawkesctl.readers.observation import Observation

_DAY = 1440
_ROUNDING = 1e-4  # a time this far below a whole minute is that minute

# Hours are empty if their rate is below this share of that in the others. The search for them
# maximises a likelihood ratio, in which each event inside costs about log(1 / share).
_EMPTY_RATE_SHARE = 0.03
_COST_OF_EVENT = 4.0
_SHORTEST_CLOSURE = 20
_FEWEST_MISSING_EVENTS = 12
_EDGE_MINUTES = 30  # regular events this near an opening or a close belong to the open hours
# On times that lie on a grid, a closure has to be this many of its steps long.
_LEAST_GRID_STEPS = 1.5
# A single night is told from an outage only by its length.
_SHORTEST_SINGLE_NIGHT = 8 * 60
_FEWEST_DAYS_OTHERWISE = 3
_LOG_LEVEL = math.log(1e-7)  # of the test by days, which allows for the choice of the hours
# A baseline allows for the hours if its rate in them is below this share of its mean.
_MODELLED_RATE_SHARE = 0.1

# An opening or a close moves to the roundest time that is within so many expected events.
_ROUND_STEPS = (60, 30, 15, 5)
_EVENTS_WITHIN_ROUNDING = 7.0


class _Closure(NamedTuple):
    """The same stretch of every day, from the minute `start` on. It may cross midnight."""

    start: float
    length: float

    def time_until(self, minutes: Floats) -> Floats:
        """Returns the closed time up to each of these times, from an arbitrary zero."""
        days, since_start = np.divmod(minutes - self.start, _DAY)
        return days * self.length + np.minimum(since_start, self.length)


class _Calendar(NamedTuple):
    """Turns a model's times into minutes since a midnight.

    Attributes:
        origins: The minutes at time 0, of shape (1 or records,).
        per_unit: The minutes in the model's unit.
    """

    origins: Floats
    per_unit: float

    def of_edges(self, gaps: Gaps) -> Floats:
        """Returns the window's edges, of shape (1 or records, edges)."""
        return self.origins[:, None] + self.per_unit * gaps.window.edges


def empty_hours_warning(model: Model, gaps: Gaps, observation: Observation) -> str | None:
    """Returns a warning that names the empty hours and their cure, if there are any."""
    calendar = _calendar_of(observation, gaps.record_count)
    if calendar is None or gaps.width * calendar.per_unit > _DAY / 4:
        return None
    width = gaps.width * calendar.per_unit
    origins = for_each_time(calendar.origins, gaps.points)
    minutes = gaps.points.times * calendar.per_unit + (origins - width + _ROUNDING)
    of_day = minutes.astype(np.int64) % _DAY
    counts = np.bincount(of_day, gaps.point_counts, _DAY).astype(float)
    exposure = _exposure_by_minute(calendar.of_edges(gaps))
    if not exposure.any():
        return None

    closed = _without_busy_edges(_emptiest_minutes(counts, exposure), minutes, of_day)
    closed_share = exposure[closed].sum() / exposure.sum()
    occupied = np.flatnonzero(counts)
    grid_step = max(np.gcd.reduce(np.append(occupied - occupied[0], _DAY)), width)
    is_open = ~np.isin(of_day, closed)
    if not (0 < closed_share < 1 and is_open.any()) or len(closed) < _LEAST_GRID_STEPS * grid_step:
        return None
    open_rate = gaps.point_counts[is_open].sum() / (1 - closed_share)
    missing = open_rate * closed_share
    if missing < _FEWEST_MISSING_EVENTS or counts[closed].sum() > _EMPTY_RATE_SHARE * missing:
        return None

    since_closure = (minutes[is_open] - closed[0]) % _DAY - _ROUNDING
    start = closed[0] + since_closure.max() + width - _DAY
    closure = _Closure(start, closed[0] + since_closure.min() - start)
    if np.count_nonzero(exposure[closed]) < _SHORTEST_CLOSURE + width:
        return None
    days = np.floor((minutes - closure.start - closure.length / 2) / _DAY)
    is_beyond_chance = _are_days_beyond_chance(days, ~is_open, closed_share)
    if not (is_beyond_chance or _are_gaps_too_empty(model, gaps, calendar, closure, days[is_open])):
        return None
    if _is_modelled(model, calendar, closed):
        return None
    events_per_minute = counts.sum() / max(np.count_nonzero(exposure) * (1 - closed_share), 1)
    slack = _EVENTS_WITHIN_ROUNDING / events_per_minute
    return _describe(closure, slack, exposure, int(counts[closed].sum()), observation)


def minutes_since_midnight(date: datetime) -> float:
    """Returns the time of day of a date, as it is written."""
    return 60 * date.hour + date.minute + (date.second + date.microsecond / 1e6) / 60


def _calendar_of(observation: Observation, record_count: int) -> _Calendar | None:
    """Returns the calendar of times that have a date and a time of day."""
    if observation.day_length is not None:
        return None
    scale = observation.scale
    if scale.has_record_origins and scale.has_dates and scale.tick_seconds is not None:
        first = scale.date_at(0.0)
        if first is None or len(scale.origins) != record_count:
            return None
        ticks = np.array(scale.origins, float)
        origins = (ticks - ticks[0]) * float(scale.tick_seconds / 60)
        origins += minutes_since_midnight(first) - _DAY * math.floor(origins.min() / _DAY)
        return _Calendar(origins, float(scale.tick_seconds / scale.tick_length / 60))
    clock = observation.clock
    if clock is None or clock.origin is None or clock.day_length is None:
        return None
    return _Calendar(np.array([minutes_since_midnight(clock.origin)]), _DAY / clock.day_length)


def _exposure_by_minute(edges: Floats) -> Integers:
    """Returns how often each minute of the day was watched, up to a common factor."""
    days, of_day = np.divmod(edges.round().astype(np.int64), _DAY)
    starts = np.bincount(of_day[:, 0::2].ravel(), minlength=_DAY)
    stops = np.bincount(of_day[:, 1::2].ravel(), minlength=_DAY)
    return np.sum(days[:, 1::2] - days[:, 0::2]) + np.cumsum(starts - stops)


def _emptiest_minutes(counts: Floats, exposure: Integers) -> Integers:
    """Returns the run of minutes of the day that is likeliest to be closed, in order."""
    gains = counts.sum() * exposure / exposure.sum() - _COST_OF_EVENT * counts
    totals = np.append(0.0, np.cumsum(np.tile(gains, 2)))
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    start = int(np.argmin(totals[: stop + 1]))
    return np.arange(start, stop) % _DAY


def _without_busy_edges(closed: Integers, minutes: Floats, of_day: Integers) -> Integers:
    """Shortens a closure whose edges have events on most days, as a closing auction has."""
    if len(closed) <= 2 * _EDGE_MINUTES:
        return closed
    days = (minutes - closed[len(closed) // 2]) // _DAY
    fewest_days = max(len(np.unique(days)) / 2, 2)

    def busy_length(edge: Integers) -> int:
        is_in_edge = np.isin(of_day, edge)
        if len(np.unique(days[is_in_edge])) < fewest_days:
            return 0
        return int(np.flatnonzero(np.isin(edge, of_day[is_in_edge]))[-1]) + 1

    start = busy_length(closed[:_EDGE_MINUTES])
    stop = len(closed) - busy_length(closed[::-1][:_EDGE_MINUTES])
    return closed[start:stop]


def _are_days_beyond_chance(days: Floats, is_closed: np.ndarray, closed_share: float) -> bool:
    """Tests the share of each day's events that are in the closure, by Hoeffding's bound.

    However the events cluster within a day, that share has the mean `closed_share`.
    """
    _, codes = np.unique(days, return_inverse=True)
    shares = np.bincount(codes, is_closed) / np.bincount(codes)
    share = min(float(shares.mean()), closed_share)
    divergence = rel_entr(share, closed_share) + rel_entr(1 - share, 1 - closed_share)
    return bool(-len(shares) * divergence < _LOG_LEVEL)


def _are_gaps_too_empty(
    model: Model, gaps: Gaps, calendar: _Calendar, closure: _Closure, open_days: Floats
) -> bool:
    """Tests the gaps that hold a good part of a closure, between the first and the last event."""
    day_count = len(np.unique(open_days))
    is_night = day_count > 1 and closure.length >= _SHORTEST_SINGLE_NIGHT
    if day_count < _FEWEST_DAYS_OTHERWISE and not is_night:
        return False
    candidates = np.flatnonzero(gaps.lengths > 0)
    if gaps.record_count == 1:
        candidates = np.setdiff1d(candidates, np.append(gaps.leading(), gaps.trailing()))
    origins = np.broadcast_to(calendar.origins, gaps.record_count)[gaps.records_of(candidates)]
    starts = origins + calendar.per_unit * gaps.knots[candidates]
    lengths = calendar.per_unit * gaps.lengths[candidates]
    closed_time = closure.time_until(starts + lengths) - closure.time_until(starts)
    tested = candidates[closed_time >= np.minimum(lengths, closure.length) / 2]
    # An outage that happens to hold one short closure says nothing of the other days.
    if len(tested) < (1 if is_night else 2):
        return False
    return are_too_empty(model, gaps, tested, np.empty(0, int))


def _is_modelled(model: Model, calendar: _Calendar, closed: Integers) -> bool:
    """Returns whether the baseline of a single calendar is itself about 0 in these minutes."""
    if len(calendar.origins) > 1:
        return False
    day_count = math.floor(model.T * calendar.per_unit / _DAY)
    days = np.unique(np.linspace(0, max(day_count - 1, 0), _DAY // 60).round())
    middles = (np.arange(_DAY) + 0.5 - calendar.origins[0]) % _DAY
    times = np.minimum((middles + _DAY * days[:, None]) / calendar.per_unit, model.T)
    rates = np.sum([g0(times) for g0 in baselines_of(model)], axis=(0, 1))
    repeats = any(
        getattr(part, "period", None) for g0 in baselines_of(model) for part in g0.parts()
    )
    return repeats and bool(rates[closed].mean() < _MODELLED_RATE_SHARE * rates.mean())


def _describe(
    closure: _Closure, slack: float, exposure: Integers, stray_count: int, observation: Observation
) -> str:
    close = _round_up(closure.start, slack)
    opening = -_round_up(-closure.start - closure.length, slack)
    if opening <= close:
        close = _round_up(closure.start, 0.0)
        opening = -_round_up(-closure.start - closure.length, 0.0)

    cure = f"--hours {_spell(opening)}-{_spell(close, is_close=True)}"
    if observation.are_opening_hours:
        given_opening = (observation.scale.opening_seconds or 0) // 60
        watched = np.flatnonzero(np.roll(exposure, -given_opening))
        since_opening = (close - given_opening) % _DAY
        if since_opening > 0 and since_opening + opening - close <= watched[-1]:
            cure = f"--skip {_spell(close)}..{_spell(opening)} beside --hours"
        elif since_opening + opening - close < _DAY:  # Only the last hours are empty.
            cure = f"--hours {_spell(given_opening)}-{_spell(close, is_close=True)}"
    elif not observation.has_default_origin:
        cure += " in place of any --origin"
    events = "almost no events" if stray_count else "no events"
    return (
        f"There are {events} from {_spell(close)} to {_spell(opening)} on any day, and the fit "
        f"takes those empty hours for clustering. If events cannot happen then, give {cure} "
        "(a keyword of hk.read_events too)."
    )


def _round_up(minutes: float, slack: float) -> int:
    """Returns the roundest time within `slack`: a later one if possible, or else an earlier one."""
    minutes = round(minutes, 3)
    for step in _ROUND_STEPS:
        later = step * math.ceil(minutes / step)
        if later - minutes <= slack:
            return later
        if minutes - (later - step) <= min(slack / 2, step / 4):
            return later - step
    return math.ceil(minutes)


def _spell(minutes: int, *, is_close: bool = False) -> str:
    hour, minute = divmod(minutes % _DAY, 60)
    if is_close and hour == minute == 0:
        return "24:00"
    return f"{hour:02}:{minute:02}"
