"""The stretches of time that were watched, and the integrals over them that make up a compensator.

The compensator Λ is the integral of the intensity over the window. Both `check` and `fit` take it
from here, so this is the one file that knows the window's form. Opening hours, records with their
own ends, skipped stretches and the samples on which a search starts are all windows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.pieces.piecewise import Piecewise, evaluate
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.readers.observation import EVERY_RECORD, Observation


@dataclass(frozen=True, eq=False)
class Window:
    """When each record was watched.

    Attributes:
        end: The model's T, which no edge passes.
        edges: A row for each record, or a single row if all records are alike. Along a row come
            the start and the stop of each watched stretch in turn, and they never decrease. A
            stretch may be empty. The last edge is the record's end.
    """

    end: float
    edges: Floats

    @classmethod
    def whole(cls, end: float) -> Self:
        """Returns the window in which every record is watched from 0 to `end`."""
        return cls(end, np.array([[0.0, end]]))

    @classmethod
    def of(cls, observation: Observation, end: float, record_count: int) -> Self:
        """Returns the part of [0, end] that was watched."""
        skipped = _skipped_by_record(observation, record_count)
        ends = np.array([end]) if observation.ends is None else np.minimum(observation.ends, end)
        # A watched stretch runs from the stop of one skipped stretch to the start of the next.
        edges = np.zeros((len(skipped), 2 * skipped.shape[1] + 2))
        edges[:, 1:-1] = skipped.reshape(len(skipped), -1)
        edges[:, -1] = np.inf
        edges = np.maximum.accumulate(edges, axis=1)
        return cls(end, np.minimum(edges, np.maximum(ends, 0.0)[:, None]))

    @property
    def starts(self) -> Floats:
        """The start of each watched stretch, of shape (1 or records, stretches)."""
        return self.edges[:, 0::2]

    @property
    def stops(self) -> Floats:
        """The stop of each watched stretch, in the same shape."""
        return self.edges[:, 1::2]

    @property
    def record_ends(self) -> Floats:
        """The end of each record, of shape (1 or records,)."""
        return self.edges[:, -1]

    def of_records(self, records: Integers | slice) -> "Window":
        """Returns the window of some of the records."""
        return self if len(self.edges) == 1 else Window(self.end, self.edges[records])

    def within(self, starts: Floats, stops: Floats) -> "Window":
        """Returns what is watched of each record between a start and a stop of its own."""
        return Window(self.end, np.clip(self.edges, starts[:, None], stops[:, None]))

    def watched_up_to(self, times: Floats, record_count: int) -> Floats:
        """Returns for each time how much before it was watched, summed over the records."""
        total = _summed_time_since(self.starts, times) - _summed_time_since(self.stops, times)
        return total * (record_count / len(self.edges))

    def baseline_mass(self, baseline: Curve, record_count: int) -> float:
        """Returns what a baseline adds to the compensator, summed over the records."""
        integrals = baseline.integral(self.edges)
        masses = integrals[:, 1::2] - integrals[:, 0::2]
        return float(masses.sum()) * (record_count / len(self.edges))

    def longest_lag(self, events: RecordTimes) -> float:
        """Returns the longest time from an event or a record's first edge to that record's end."""
        longest_record = float(np.max(self.record_ends - self.edges[:, 0]))
        lags = for_each_time(self.record_ends, events) - events.times
        return float(lags.max(initial=longest_record))


class _LagsToEdge(NamedTuple):
    """The events that come before one edge of their record, and their lags to it.

    Attributes:
        events: Their indices, or a slice of everything if they are all the events.
        sign: 1 if the edge is the stop of a watched stretch, and −1 if it is the start.
    """

    events: Integers | slice
    lags: Floats
    sign: int


class Exposure(NamedTuple):
    """The lags over which some events' kernels act inside a window.

    With K̄ for the kernel's integral from 0, which is 0 at negative lags, an event at τ adds
    K̄(stop − τ) − K̄(start − τ) to the compensator for each watched stretch.
    """

    window: Window
    events: RecordTimes

    def mass_in_window(self, integral: Piecewise) -> Floats:
        """Returns what each event adds to the compensator, where `integral` is K̄."""
        masses = np.zeros(len(self.events.times))
        for events, lags, sign in self._lags_to_edges():
            masses[events] += sign * evaluate(integral, lags)
        return masses

    def sums_at_edges(self, integral: Piecewise, weights: Floats) -> Floats:
        """Returns Σ weight × K̄(edge − τ) over each record's events, of shape (records, edges)."""
        record_count = len(self.events.offsets) - 1
        owners = self.events.record_numbers()
        sums = [
            np.bincount(owners[events], weights[events] * evaluate(integral, lags), record_count)
            for events, lags, _ in self._lags_to_edges()
        ]
        return np.column_stack(sums)

    def weighted_lags(self, weights: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Yields the same compensator in a form that does not depend on the kernel.

        Args:
            weights: Rows of factors on the events' kernels, of shape (rows, events).

        Yields:
            Pairs of lags (n,) and weights (rows, n). For each row, the sum of weight × K̄(lag) over
            all pairs equals `weights @ mass_in_window(K̄)`.
        """
        for events, lags, sign in self._lags_to_edges():
            signed_weights = weights[:, events] if sign > 0 else -weights[:, events]
            yield lags, np.ascontiguousarray(signed_weights)

    def _lags_to_edges(self) -> Iterator[_LagsToEdge]:
        """Yields one edge at a time, so that many skipped stretches cost time but no memory."""
        times = self.events.times
        for index, edges in enumerate(self.window.edges.T):
            edge_of_event = for_each_time(edges, self.events)
            sign = 1 if index % 2 else -1
            is_before = times <= edge_of_event
            if is_before.all():
                yield _LagsToEdge(slice(None), edge_of_event - times, sign)
                continue
            events = np.flatnonzero(is_before)
            lags = np.broadcast_to(edge_of_event, len(times))[events] - times[events]
            yield _LagsToEdge(events, lags, sign)


def for_each_time(by_record: Floats, series: RecordTimes) -> Floats:
    """Returns each record's value for each of its times. A single value is left to broadcast."""
    if len(by_record) == 1:
        return by_record
    return np.repeat(by_record, np.diff(series.offsets))


def is_skipped(observation: Observation, times: Floats, record_codes: Integers | None) -> Mask:
    """Returns which times lie in a skipped stretch of their record."""
    skipped = np.zeros(len(times), bool)
    for (start, stop), record in zip(observation.skipped, observation.skipped_records, strict=True):
        is_inside = (start <= times) & (times < stop)
        if record != EVERY_RECORD and record_codes is not None:
            is_inside &= record_codes == record
        skipped |= is_inside
    return skipped


def _skipped_by_record(observation: Observation, record_count: int) -> Floats:
    """Returns the skipped stretches in order of their starts, as (1 or records, stretches, 2).

    A record with fewer than the others is filled up with stretches at infinity.
    """
    is_common = observation.skipped_records == EVERY_RECORD
    skipped = observation.skipped[None, is_common]
    if not is_common.all():
        owners = observation.skipped_records[~is_common]
        own = np.full((record_count, np.bincount(owners).max(), 2), np.inf)
        filled = np.zeros(record_count, int)
        for stretch, record in zip(observation.skipped[~is_common], owners, strict=True):
            own[record, filled[record]] = stretch
            filled[record] += 1
        skipped = np.concatenate([skipped.repeat(record_count, axis=0), own], axis=1)
    order = np.argsort(skipped[..., :1], axis=1)
    return np.take_along_axis(skipped, order, axis=1)


def _summed_time_since(edges: Floats, times: Floats) -> Floats:
    """Returns for each time t the sum of t − edge over all the edges before it."""
    ordered = np.sort(edges, axis=None)
    counts = np.searchsorted(ordered, times)
    return counts * times - np.append(0.0, np.cumsum(ordered))[counts]
