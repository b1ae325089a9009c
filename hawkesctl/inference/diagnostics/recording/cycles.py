"""Finds a weekly or a daily cycle in dated data, for which the model's baseline does not allow.

Events are counted in slots, such as the days of a week. The square roots of the counts, less their
moving average over a cycle, have a steady variance and no trend. Whole cycles are then nearly
independent however the events cluster, so Hotelling's T² tests whether the slots differ.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from hawkesctl.arrays import Floats
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.rounding import bin_numbers
from hawkesctl.inference.diagnostics.recording.gaps import Gaps
from hawkesctl.inference.diagnostics.recording.hours import minutes_since_midnight
from hawkesctl.inference.diagnostics.recording.rounded import rounding_step
from hawkesctl.model.model import Model, baselines_of

_LEVEL = 1e-5
# A cycle matters if the slots' rates have a standard deviation of this share of their mean, and a
# baseline has a cycle from this share on.
_LEAST_VARIATION = 0.15
_LEAST_MODELLED_VARIATION = 0.03
_PERIOD_TOLERANCE = 0.02
_FEWEST_CYCLES = 4
_MOST_SLOTS = 1_000_000  # only the latest are tested

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# The first of these numbers of slots in a day is used that does not cut through bins.
_SLOTS_PER_DAY = (12, 8, 6, 4)
_SLOTS_PER_DAY_OF_WEEK = (6, 8, 4)
# Bins that are this many times shorter than a slot may be cut.
_BINS_PER_UNALIGNED_SLOT = 50


class Cycles(NamedTuple):
    """The longest period that the baseline lacks, and the warning."""

    period: float
    warning: str


class _Slots(NamedTuple):
    """A cycle of `size` slots of one width. Slot 0 starts at `start`, which is at most 0."""

    start: float
    width: float
    size: int

    @property
    def period(self) -> float:
        return self.width * self.size


class _Pattern(NamedTuple):
    """The rate in each slot of a cycle over their mean, and whether the baseline has the cycle."""

    rates: Floats
    is_modelled: bool


def find_cycles(model: Model, gaps: Gaps, records: EventRecords | CountRecords) -> Cycles | None:
    """Returns the warning of a weekly or daily cycle that the model lacks, if there is one."""
    clock = records.observation.clock
    if clock is None or clock.origin is None or clock.day_length is None:
        return None
    if records.observation.are_opening_hours:
        return None
    day = clock.day_length
    midnight = -minutes_since_midnight(clock.origin) / (24 * 60) * day
    resolution = gaps.width or records.observation.day_length or rounding_step(gaps.points) or 0.0

    def slots_of(days: int, choices: tuple[int, ...]) -> _Slots | None:
        for per_day in choices:
            width = day / per_day
            if resolution * _BINS_PER_UNALIGNED_SLOT <= width:
                return _Slots(midnight, width, days * per_day)
            if math.isclose(width / resolution, round(width / resolution), rel_tol=1e-6):
                # Slots start with a bin, and the first is that which holds midnight.
                start = resolution * float(bin_numbers(midnight, resolution))
                return _Slots(start, width, days * per_day)
        return None

    of_week = slots_of(len(_WEEKDAYS), (1,))
    of_day = slots_of(1, _SLOTS_PER_DAY)
    weekly = None if of_week is None else _pattern(model, gaps, records, of_week)
    daily = None if of_day is None else _pattern(model, gaps, records, of_day)

    findings = []
    period = day
    if weekly is not None and not weekly.is_modelled:
        weekdays = np.roll(_WEEKDAYS, -clock.origin.weekday())
        findings.append(_finding("weekly", weekly.rates, [f"on {name}s" for name in weekdays]))
        period = day * len(_WEEKDAYS)
    if daily is not None and not daily.is_modelled:
        hours = 24 // len(daily.rates)
        names = [f"from {hour:02}:00 to {hour + hours:02}:00" for hour in range(0, 24, hours)]
        findings.append(_finding("daily", daily.rates, names))
    if not findings:
        return None

    cure = of_day if weekly is None else of_week
    if weekly is not None and daily is not None:
        cure = slots_of(len(_WEEKDAYS), _SLOTS_PER_DAY_OF_WEEK) or cure
    assert cure is not None
    return Cycles(
        period,
        f"The events have {', and '.join(findings)}. The baseline has no such period, so the fit "
        f"takes the pattern for clustering. Fit a baseline that repeats, with {_override(cure)}",
    )


def _pattern(
    model: Model, gaps: Gaps, records: EventRecords | CountRecords, slots: _Slots
) -> _Pattern | None:
    """Returns the data's pattern over these slots, if it is both large and beyond chance."""
    cycle_count = math.ceil((model.T - slots.start) / slots.period)
    if cycle_count < _FEWEST_CYCLES:
        return None
    first = slots.size * max(cycle_count - _MOST_SLOTS // slots.size, 0)
    edges = slots.start + slots.width * np.arange(first, cycle_count * slots.size + 1)
    if isinstance(records, EventRecords):  # Here ties count in full.
        times = records.series.take(records.counted).times
        weights = None
    else:
        times = gaps.points.times - gaps.width / 2
        weights = gaps.point_counts
    numbers = bin_numbers(times - slots.start, slots.width) - first
    # The first and the last of these counts are of the events outside the slots.
    counts = np.bincount(numbers.clip(-1, len(edges) - 1) + 1, weights, len(edges) + 1)[1:-1]

    exposure = np.diff(gaps.window.watched_up_to(edges, gaps.record_count)) / slots.width
    is_watched = exposure > 1 - _PERIOD_TOLERANCE
    rates = counts / np.where(is_watched, exposure, np.nan)
    by_cycle = rates.reshape(-1, slots.size)
    by_cycle = by_cycle[~np.isnan(by_cycle).any(axis=1)]
    if len(by_cycle) < _FEWEST_CYCLES or not by_cycle.any():
        return None
    relative_rates = by_cycle.mean(axis=0) / by_cycle.mean()
    if relative_rates.std() < _LEAST_VARIATION:
        return None
    if _pvalue(_detrended(np.sqrt(rates), slots.size)) > _LEVEL:
        return None
    return _Pattern(relative_rates, _has_cycle(model, slots, edges))


def _detrended(values: Floats, slot_count: int) -> Floats:
    """Returns the values less their centred average over a cycle, as a row for each whole cycle."""
    weights = np.ones(slot_count) / slot_count
    if slot_count % 2 == 0:
        weights = np.convolve(weights, [0.5, 0.5])
    padded = np.pad(values, len(weights) // 2, constant_values=np.nan)
    by_cycle = (values - np.convolve(padded, weights, "valid")).reshape(-1, slot_count)
    return by_cycle[~np.isnan(by_cycle).any(axis=1)]


def _pvalue(by_cycle: Floats) -> float:
    """Tests whether the columns have one mean, by all contrasts and by the first harmonic alone.

    The harmonic needs fewer cycles, and the lesser p-value is doubled.
    """
    slot_count = by_cycle.shape[1]
    angles = 2 * np.pi * np.arange(slot_count) / slot_count
    harmonic = by_cycle @ np.column_stack([np.cos(angles), np.sin(angles)])
    return 2 * min(_hotelling_pvalue(np.diff(by_cycle, axis=1)), _hotelling_pvalue(harmonic))


def _hotelling_pvalue(samples: Floats) -> float:
    """Tests whether the rows have mean 0."""
    count, dimension = samples.shape
    if count <= dimension + 1:
        return 1.0
    mean = samples.mean(axis=0)
    # The ridge gives a p-value of 0 to a pattern that repeats exactly.
    ridge = 1e-12 * np.mean(samples**2) + np.finfo(float).tiny
    covariance = np.cov(samples, rowvar=False) + ridge * np.eye(dimension)
    t_squared = count * mean @ np.linalg.solve(covariance, mean)
    statistic = t_squared * (count - dimension) / (dimension * (count - 1))
    return float(fdtrc(dimension, count - dimension, statistic))


def _has_cycle(model: Model, slots: _Slots, edges: Floats) -> bool:
    """Returns whether a baseline has this period, or varies with it in some other way."""
    baselines = baselines_of(model)
    periods = [getattr(part, "period", None) or 0.0 for g0 in baselines for part in g0.parts()]
    if any(math.isclose(period, slots.period, rel_tol=_PERIOD_TOLERANCE) for period in periods):
        return True
    masses = np.sum([np.diff(g0.integral(edges.clip(0, model.T))) for g0 in baselines], axis=0)
    masses[(edges[:-1] < 0) | (edges[1:] > model.T)] = np.nan
    by_cycle = _detrended(masses, slots.size)
    if not len(by_cycle):
        return False
    variation = np.median(by_cycle, axis=0).std()
    return bool(variation > _LEAST_MODELLED_VARIATION * np.nanmean(masses))


def _finding(kind: str, rates: Floats, names: list[str]) -> str:
    return (
        f"a {kind} pattern, from {rates.min():.0%} of the mean rate {names[rates.argmin()]} to "
        f"{rates.max():.0%} {names[rates.argmax()]}"
    )


def _override(slots: _Slots) -> str:
    """Returns the argument that fits a step for each slot, quoted for a shell."""
    first = slots.start % slots.width
    starts = slots.width * np.arange(slots.size)
    if _PERIOD_TOLERANCE < first / slots.width < 1 - _PERIOD_TOLERANCE:
        starts = np.append(0.0, first + starts)  # A table starts at time 0, inside a slot.
    times = ",".join(f"{start:.10g}" for start in starts)
    return (
        f"'g0={{type: table, t: [{times}], value: fit, interpolation: step, "
        f"period: {slots.period:.12g}}}'"
    )
