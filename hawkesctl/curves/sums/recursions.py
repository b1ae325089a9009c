"""Sums of exponentials over past events, in linear time.

The sum S(t) = Σ weight × e^(−rate × (t − τ)) over the events τ before t need not be computed afresh
at each t. Over a gap with no event it is multiplied by e^(−rate × gap), and at an event it gains
that event's weight. There are three versions of this recursion:

- `add_exponential` sums one exponential and its integral.
- `moment_states` and `moment_sums` sum one exponential times a quadratic in the lag t − τ.
- `mixture_sums` sums many exponentials at once.

Throughout, `events` has the times τ, and `at` has the times t at which the sum is needed. Both have
the same number of records. Only strictly earlier events of the same record count, so an event does
not act on one that ties with it.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.sums.decay import decay
from hawkesctl.curves.sums.records import RecordTimes, as_loop_array, is_before
from hawkesctl.jit import compiled, inlined

# A lone exponential counts as 0 past this exponent, which is near the end of the range of doubles.
_UNDERFLOW_EXPONENT = 600.0
# A term of a mixture counts as 0 much sooner, since e^−60 of it is below the rounding of the rest.
_NEGLIGIBLE_EXPONENT = 60.0

# Times are taken in batches, so that intermediate results stay in the processor's cache.
_MOMENT_BATCH_TIMES = 504
_MIXTURE_BATCH_VALUES = 2**15  # times × rates

# A mixture's rates are taken in groups of this size. These fill whole vector registers, and so
# leave a loop no remainder to finish one rate at a time.
_RATES_PER_GROUP = 16

# For an exponent smaller than this, 1 − exp(−x) would lose digits, and `expm1` is used.
_SMALL_EXPONENT = 0.1


# One exponential and its integral


@compiled
def add_exponential(
    events: RecordTimes, weights: Floats, at: RecordTimes, c: float, b: float, sums: Floats
) -> None:
    """Adds Σ weight × c e^(−b × lag) to sums[0], and the sum of the integrals to sums[1].

    `weights` has an entry for each event, and `sums` has the shape (2, len(at.times)).
    """
    for record in range(len(at.offsets) - 1):
        value = 0.0
        integral = 0.0
        event = events.offsets[record]
        for i in range(at.offsets[record], at.offsets[record + 1]):
            if value != 0:
                factor, area = _decay_and_integral(b, at.times[i] - at.times[i - 1])
                integral += value * area
                value *= factor
            while is_before(events, record, event, at.times[i]):
                factor, area = _decay_and_integral(b, at.times[i] - events.times[event])
                value += weights[event] * factor
                integral += weights[event] * area
                event += 1
            sums[0, i] += c * value
            sums[1, i] += c * integral


@inlined
def _decay_and_integral(b: float, gap: float) -> tuple[float, float]:
    """Returns e^(−b × gap), and the integral of e^(−bt) from 0 to `gap`."""
    if abs(b * gap) > _SMALL_EXPONENT:
        factor = math.exp(-b * gap)
        return factor, (1.0 - factor) / b
    change = math.expm1(-b * gap)
    integral = gap if change == 0 else -change / b
    return 1.0 + change, integral


# One exponential times a quadratic in the lag


@compiled
def moment_states(events: RecordTimes, weights: Floats, rate: float, states: Floats) -> None:
    """Fills states[k, i] with Σ weight × e^(−rate × lag) × lag^k just after event i.

    These are the moments of order k = 0, 1 and 2, so `states` has the shape (3, events).
    """
    times = events.times
    # The decay over each gap has a loop of its own, which can be vectorised. It borrows the first
    # row, whose entries the recursion below reads before it overwrites them.
    factors = states[0]
    for i in range(1, len(times)):
        factors[i] = decay(rate * max(times[i] - times[i - 1], 0.0), _UNDERFLOW_EXPONENT)
    for record in range(len(events.offsets) - 1):
        zeroth = first = second = 0.0
        for i in range(events.offsets[record], events.offsets[record + 1]):
            if i > events.offsets[record]:
                gap = times[i] - times[i - 1]
                zeroth, first, second = _advance_moments(zeroth, first, second, gap, factors[i])
            zeroth += weights[i]
            states[0, i] = zeroth
            states[1, i] = first
            states[2, i] = second


def moment_sums(
    events: RecordTimes,
    states: Floats,
    at: RecordTimes,
    latest: Integers,
    rate: float,
    rows: Floats,
    sums: Floats,
) -> None:
    """Fills sums[r] with Σ weight × e^(−rate × lag) × (rows[r] · (1, lag, lag²)) at each time.

    An exponential's first and second derivatives by any parameter have this form.

    Args:
        states: What `moment_states` gave for these events and this rate.
        latest: What `latest_before` gave for these events and times.
        rows: The coefficients of the quadratics, with shape (quadratics, 3).
        sums: The output, with shape (quadratics, len(at.times)).
    """
    workspace = np.empty((4, _MOMENT_BATCH_TIMES))
    _fill_moment_sums(events.times, states, at.times, latest, rate, rows, sums, workspace)


@compiled
def _fill_moment_sums(
    event_times: Floats,
    states: Floats,
    times: Floats,
    latest: Integers,
    rate: float,
    rows: Floats,
    sums: Floats,
    workspace: Floats,
) -> None:
    """Does the work of `moment_sums` in three loops, so that the last two can be vectorised."""
    gaps = workspace[0]
    zeroth = workspace[1]
    first = workspace[2]
    second = workspace[3]
    for start in range(0, len(times), _MOMENT_BATCH_TIMES):
        stop = start + _MOMENT_BATCH_TIMES
        batch_latest = latest[start:stop]
        batch_times = times[start:stop]
        count = len(batch_latest)

        # Gather the moments at the latest event. A time with none gets zeros, without a branch.
        for i in range(count):
            event = max(batch_latest[i], 0)
            mask = 1.0 if batch_latest[i] >= 0 else 0.0
            gaps[i] = mask * (batch_times[i] - event_times[event])
            zeroth[i] = mask * states[0, event]
            first[i] = mask * states[1, event]
            second[i] = mask * states[2, event]

        # Advance them from that event to the time.
        for i in range(count):
            factor = decay(rate * gaps[i], _UNDERFLOW_EXPONENT)
            zeroth[i], first[i], second[i] = _advance_moments(
                zeroth[i], first[i], second[i], gaps[i], factor
            )

        # Combine them into each quadratic.
        for row in range(len(rows)):
            batch_sums = sums[row, start:stop]
            constant = rows[row, 0]
            linear = rows[row, 1]
            quadratic = rows[row, 2]
            for i in range(count):
                batch_sums[i] = constant * zeroth[i] + linear * first[i] + quadratic * second[i]


@inlined
def _advance_moments(
    zeroth: float, first: float, second: float, gap: float, factor: float
) -> tuple[float, float, float]:
    """Returns the three moments after every lag has grown by `gap`, and decayed by `factor`."""
    return (
        factor * zeroth,
        factor * (first + gap * zeroth),
        factor * (second + gap * (2.0 * first + gap * zeroth)),
    )


# Many exponentials at once


class _MixtureProgress(NamedTuple):
    """How far a mixture's recursion has come, which is kept from one batch of times to the next.

    The first three are arrays of one entry, so that the compiled loop can update them.

    Attributes:
        record: The current record, or −1 before the first.
        next_event: The first event that has not been added yet.
        time: The time at which `sums` holds.
        sums: Σ weight × e^(−rate × lag), with shape (weightings, rates).
    """

    record: Integers
    next_event: Integers
    time: Floats
    sums: Floats


def mixture_sums(
    events: RecordTimes, weights: Floats, at: RecordTimes, rates: Floats, rows: list[Floats]
) -> Floats:
    """Returns Σ weight × mixture(lag) at each time, for several mixtures of the same exponentials.

    The events may be weighted in several ways, and each weighting has its own mixtures.

    Args:
        weights: The events' weights, with shape (weightings, events).
        rates: The exponentials' rates, which are nonnegative and increasing.
        rows: For each weighting, the coefficients of its mixtures, with shape (mixtures, rates).

    Returns:
        An array of shape (all mixtures, len(at.times)), in the order of `rows`.
    """
    # The last group of rates is filled up with terms whose coefficients are 0.
    padding = -len(rates) % _RATES_PER_GROUP
    rates = np.append(rates, np.full(padding, rates[-1]))
    coefficients = [np.pad(mixtures, ((0, 0), (0, padding))).T.copy() for mixtures in rows]

    mixture_counts = [len(mixtures) for mixtures in rows]
    sums = np.empty((sum(mixture_counts), len(at.times)))
    sums_by_weighting = np.split(sums, np.cumsum(mixture_counts)[:-1])

    batch_size = _MIXTURE_BATCH_VALUES // len(rates)
    states = np.empty((len(rows), batch_size, len(rates)))
    factors = np.empty(len(rates))
    progress = _MixtureProgress(
        record=np.array([-1]),
        next_event=np.array([0]),
        time=np.zeros(1),
        sums=np.zeros((len(rows), len(rates))),
    )
    for start in range(0, len(at.times), batch_size):
        stop = min(start + batch_size, len(at.times))
        _fill_mixture_states(events, weights, at, rates, start, stop, progress, factors, states)
        for weighting, output in enumerate(sums_by_weighting):
            batch_states = states[weighting, : stop - start]
            output[:, start:stop] = (batch_states @ coefficients[weighting]).T
    return sums


@compiled
def _fill_mixture_states(
    events: RecordTimes,
    weights: Floats,
    at: RecordTimes,
    rates: Floats,
    start: int,
    stop: int,
    progress: _MixtureProgress,
    factors: Floats,
    states: Floats,
) -> None:
    """Runs the recursion through at.times[start:stop], and stores its sums at each of them.

    `states` gets them in the shape (weightings, times, rates). `factors` is a workspace.
    """
    record = progress.record[0]
    event = progress.next_event[0]
    now = progress.time[0]
    sums = progress.sums
    for i in range(start, stop):
        while i >= at.offsets[record + 1]:
            record += 1
            event = events.offsets[record]
            now = math.inf  # A record starts from 0, so its first move has nothing to decay.
            sums[:] = 0.0

        # Move to each event before the time and add it, and finally move to the time itself.
        while True:
            is_event = is_before(events, record, event, at.times[i])
            t = events.times[event] if is_event else at.times[i]
            if t > now:
                _decay_mixture(sums, rates, t - now, factors)
            now = t
            if not is_event:
                break
            for weighting in range(len(sums)):
                weight = weights[weighting, event]
                for k in range(len(rates)):
                    sums[weighting, k] += weight
            event += 1

        for weighting in range(len(sums)):
            for k in range(len(rates)):
                states[weighting, i - start, k] = sums[weighting, k]
    progress.record[0] = record
    progress.next_event[0] = event
    progress.time[0] = now


@inlined
def _decay_mixture(sums: Floats, rates: Floats, gap: float, factors: Floats) -> None:
    """Multiplies each column of `sums` by e^(−rate × gap). `factors` is a workspace."""
    # The fastest groups of rates may die out within the gap, and then need no exponential.
    surviving = len(rates)
    while surviving > _RATES_PER_GROUP:
        slowest_of_group = rates[surviving - _RATES_PER_GROUP]
        if slowest_of_group * gap <= _NEGLIGIBLE_EXPONENT:
            break
        surviving -= _RATES_PER_GROUP
    for k in range(surviving):
        factors[k] = decay(rates[k] * gap, _NEGLIGIBLE_EXPONENT)
    factors[surviving:] = 0.0
    for weighting in range(len(sums)):
        for k in range(len(rates)):
            sums[weighting, k] *= factors[k]


def sums_at_last_event(events: Floats, weights: Floats, rates: Floats) -> Floats:
    """Returns, for each rate, Σ weight × e^(−rate × lag) just after the last of the events."""
    sums = np.zeros(len(rates))
    _add_decayed_weights(events[-1] - events, as_loop_array(weights), rates, sums)
    return sums


@compiled
def _add_decayed_weights(lags: Floats, weights: Floats, rates: Floats, sums: Floats) -> None:
    for i in range(len(lags)):
        for k in range(len(rates)):
            sums[k] += weights[i] * decay(rates[k] * lags[i], _NEGLIGIBLE_EXPONENT)
