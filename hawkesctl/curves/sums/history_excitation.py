"""The intensity that a model's history adds after time 0, as a curve.

`tabulate` evaluates that curve many times, and a history may have a million events. So each part of
the kernel is summed in a way that avoids a term for every pair of an event and a time:

- For a table without a period, the sum is itself piecewise linear.
- For exponentials, the older events act together like one event. So they do for a kernel that a
  mixture of exponentials can match.
- Any other kernel is left to `excitation`.
"""

import math
from typing import NamedTuple

import numpy as np
from pydantic import PrivateAttr, SkipValidation

from hawkesctl import limits
from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, Exponentials, IdentityCurve, tabulate
from hawkesctl.curves.pieces.piecewise import features
from hawkesctl.curves.sums.excitation import excitation, has_unlisted_features
from hawkesctl.curves.sums.mixture import as_exponentials
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.curves.sums.recursions import mixture_sums, sums_at_last_event
from hawkesctl.curves.table import Table
from hawkesctl.errors import InputError

# The latest events are summed from the kernel itself, since they may be at or near its singularity.
# More of them would cost more at each time, but leave a mixture a narrower range of lags to match.
_RECENT_EVENTS = 16
# A mixture is matched to lags this many times longer than asked for, to serve later calls too.
_LAG_HEADROOM = 4.0
# The relative error of a mixture. It is as small as that of the pieces which will follow the sum.
_MIXTURE_TOLERANCE = 1e-12
# Each pair of an event and a point of the kernel's table may make a breakpoint of the sum.
_MOST_BREAKPOINTS = 2 * limits.CURVE_PANELS
# Probes may use only part of the limit on panels, so that some are left for refining them.
_MOST_PROBES = limits.CURVE_PANELS // 4


class _OlderEventsMixture(NamedTuple):
    """What the older events add through one part of the kernel.

    Attributes:
        longest_lag: The lag up to which it is valid.
        terms: Their sum, as a function of the time since the last of them. It is None if no
            mixture of exponentials matches the part.
    """

    longest_lag: float
    terms: Exponentials | None


class HistoryExcitation(IdentityCurve):
    """The curve t ↦ Σ weight × kernel(t − τ), over past events τ ≤ 0.

    Attributes:
        kernel: The effect of an event of weight 1.
        events: The sorted times τ, of which there is at least one.
        weights: A positive weight for each event.
    """

    kernel: Curve
    events: SkipValidation[Floats]
    weights: SkipValidation[Floats]
    _mixture_by_part: dict[Curve, _OlderEventsMixture] = PrivateAttr(default_factory=dict)

    def _value(self, t: Floats) -> Floats:
        total = np.zeros_like(t)
        for part in self.kernel.parts():
            if isinstance(part, Table) and part.period is None:
                total += _sum_of_table(part, self.events, self.weights, t)
            else:
                total += self._sum_of_part(part, t)
        return total

    def breakpoints(self, end: float) -> Floats:
        knots = self.kernel.breakpoints(end - self.events[0])
        times = _times_at_knots(knots, self.events)
        return np.unique(times[times > 0])

    def probes(self, end: float) -> Floats:
        probes = [self.breakpoints(end), self.kernel.probes(end)]
        longest_lag = end - self.events[0]
        for part in self.kernel.parts():
            if has_unlisted_features(part, longest_lag):
                probes.append(self._times_at_features(part, longest_lag))
        return np.concatenate(probes)

    def _times_at_features(self, part: Curve, longest_lag: float) -> Floats:
        """Returns when the latest events reach the jumps and peaks that tabulating `part` finds."""
        lags = features(tabulate(part, longest_lag).value)
        events = _events_within(lags, self.events)
        most_events = _MOST_PROBES // (len(lags) + 1)
        return np.add.outer(events[-most_events:], lags).ravel()

    def _sum_of_part(self, part: Curve, t: Floats) -> Floats:
        """Returns the sum over all the events of one part of the kernel."""
        count_before_zero = int(np.searchsorted(self.events, 0.0))
        older_count = min(max(len(self.events) - _RECENT_EVENTS, 0), count_before_zero)
        total = np.zeros_like(t)
        if older_count > 0 and len(t) > 0:
            order = np.argsort(t)
            total[order] = self._sum_over_older_events(part, older_count, t[order])

        # Recent events that tie are merged, since any number of them may be at time 0.
        recent_times, time_index = np.unique(self.events[older_count:], return_inverse=True)
        recent_weights = np.bincount(time_index, self.weights[older_count:])
        for event, weight in zip(recent_times, recent_weights, strict=True):
            total += weight * part(t - event)
        return total

    def _sum_over_older_events(self, part: Curve, count: int, t: Floats) -> Floats:
        """Returns the sum of `part` over the first `count` events, at the sorted times t."""
        events = self.events[:count]
        weights = self.weights[:count]
        exact = part.exponentials()
        if exact is not None:
            decayed_weights = [weights @ np.exp(b * (events - events[-1])) for b in exact.b]
            return np.exp(-np.outer(t - events[-1], exact.b)) @ (exact.c * decayed_weights)

        longest_lag = t[-1] - events[0]
        mixture = self._mixture_by_part.get(part)
        if mixture is None or mixture.longest_lag < longest_lag:
            mixture = _older_events_mixture(part, events, weights, _LAG_HEADROOM * longest_lag)
            self._mixture_by_part[part] = mixture
        if mixture.terms is None:
            return excitation(part, events, t, weights)[0]

        # The mixture is evaluated as the kernel of one event of weight 1, which is the last.
        c, rates = mixture.terms
        last_event = RecordTimes.single(events[-1:])
        sums = mixture_sums(last_event, np.ones((1, 1)), RecordTimes.single(t), rates, [c[None]])
        return np.maximum(sums[0], 0)


def _older_events_mixture(
    kernel: Curve, events: Floats, weights: Floats, longest_lag: float
) -> _OlderEventsMixture:
    """Matches the kernel by exponentials, and sums each of those over events before time 0."""
    shortest_lag = -events[-1]
    terms = as_exponentials(kernel, shortest_lag, longest_lag, _MIXTURE_TOLERANCE)
    if terms is None:
        return _OlderEventsMixture(math.inf, None)  # Longer lags would fail too, so do not retry.
    decayed_weights = sums_at_last_event(events, weights, terms.b)
    return _OlderEventsMixture(longest_lag, Exponentials(terms.c * decayed_weights, terms.b))


def _events_within(lags: Floats, events: Floats) -> Floats:
    """Returns the events that have not passed all the lags by time 0, which are the latest ones."""
    if len(lags) == 0:
        return events[:0]
    return events[events >= -lags.max()]


def _times_at_knots(knots: Floats, events: Floats) -> Floats:
    """Returns when each event reaches each of the kernel's knots, with shape (events, knots).

    Events that have passed all the knots by time 0 are left out.
    """
    events = _events_within(knots, events)
    if len(events) * len(knots) > _MOST_BREAKPOINTS:
        raise InputError(
            f"{len(events):,} events of the history each pass {len(knots):,} points of "
            f"the kernel's table, which is over {_MOST_BREAKPOINTS:,} pairs. "
            "Use a table with fewer points."
        )
    return np.add.outer(events, knots)


def _sum_of_table(table: Table, events: Floats, weights: Floats, t: Floats) -> Floats:
    """Returns Σ weight × table(t − τ), for a table without a period.

    The sum is piecewise linear. Its value and slope change whenever an event reaches a knot of the
    table, so it is built by adding up those changes in order of time.
    """
    knots = np.array(table.t)
    times_at_knots = _times_at_knots(knots, events)
    if len(times_at_knots) == 0:
        return np.zeros_like(t)
    acting_weights = weights[-len(times_at_knots) :]

    order = np.argsort(times_at_knots.ravel(), kind="stable")
    change_times = times_at_knots.ravel()[order]
    event_index, knot_index = np.divmod(order, len(knots))
    change_weights = acting_weights[event_index]

    # These are the sum's slope and value just after each change.
    value_jumps, slope_jumps = _jumps_at_knots(table)
    slopes = np.cumsum(change_weights * slope_jumps[knot_index])
    rise_since_previous = np.append(0.0, slopes[:-1] * np.diff(change_times))
    values = np.cumsum(change_weights * value_jumps[knot_index] + rise_since_previous)

    latest = np.searchsorted(change_times, t, side="right") - 1
    total = values[latest] + slopes[latest] * (t - change_times[latest])

    # Where no event acts, the running sums leave rounding. That must not give a chance of events.
    started = np.cumsum(knot_index == 0)
    finished = np.cumsum(knot_index == len(knots) - 1)
    any_event_acts = (latest >= 0) & (started[latest] > finished[latest])
    return np.where(any_event_acts, np.maximum(total, 0.0), 0.0)


def _jumps_at_knots(table: Table) -> tuple[Floats, Floats]:
    """Returns the jump in the table's value at each of its knots, and the jump in its slope."""
    widths = np.diff(table.t)
    values = np.array(table.value)
    is_linear = table.interpolation == "linear"
    slopes = np.diff(values) / widths if is_linear else np.zeros(len(widths))
    just_before = np.append(0.0, values[:-1] + slopes * widths)
    just_after = np.append(values[:-1], 0.0)
    return just_after - just_before, np.diff(slopes, prepend=0.0, append=0.0)
