"""The times of several independent records, and the latest event before each of some times."""

import math
from typing import NamedTuple, Self

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled, inlined


class RecordTimes(NamedTuple):
    """The times of several independent records, laid end to end.

    Attributes:
        times: All the times, sorted within each record.
        offsets: Record r is times[offsets[r]:offsets[r + 1]]. The shape is (records + 1,).
    """

    times: Floats
    offsets: Integers

    @classmethod
    def single(cls, times: Floats) -> Self:
        """Returns one record with these sorted times."""
        return cls(as_loop_array(times), np.array([0, len(times)]))

    def take(self, chosen: np.ndarray) -> "RecordTimes":
        """Returns the same records with only the times that a mask or increasing indices choose."""
        if chosen.dtype != bool:
            indices = chosen
        elif chosen.all():
            return self
        else:
            indices = np.flatnonzero(chosen)
        return RecordTimes(self.times[indices], np.searchsorted(indices, self.offsets))

    def record_numbers(self) -> Integers:
        """Returns the number of the record that each time belongs to."""
        records = np.arange(len(self.offsets) - 1, dtype=np.int32)
        return np.repeat(records, np.diff(self.offsets))


def as_loop_array(values: Floats) -> Floats:
    """Returns the values as contiguous, writable doubles, and copies them only if it must.

    A loop would be compiled a second time for any other kind of array.
    """
    return np.require(values, float, ["C", "W"])


def latest_before(events: RecordTimes, at: RecordTimes) -> Integers:
    """Returns, for each time of `at`, the index of the last earlier event in its record, or −1."""
    latest = np.empty(len(at.times), np.int32)
    _find_latest(events, at, latest)
    return latest


def shortest_lag(events: RecordTimes, at: RecordTimes) -> float:
    """Returns the shortest lag from an event to a later time of `at`, or ∞ if there is none."""
    latest = np.empty(len(at.times), np.int32)
    return float(_find_latest(events, at, latest))


@compiled
def _find_latest(events: RecordTimes, at: RecordTimes, latest: Integers) -> float:
    """Fills `latest` as `latest_before` describes, and returns the shortest lag."""
    shortest = math.inf
    for record in range(len(at.offsets) - 1):
        next_event = events.offsets[record]
        for i in range(at.offsets[record], at.offsets[record + 1]):
            while is_before(events, record, next_event, at.times[i]):
                next_event += 1
            latest[i] = -1
            if next_event > events.offsets[record]:
                latest[i] = next_event - 1
                shortest = min(shortest, at.times[i] - events.times[next_event - 1])
    return shortest


@inlined
def is_before(events: RecordTimes, record: int, event: int, t: float) -> bool:
    """Returns whether the index `event` is still within the record, and its time is before t."""
    return event < events.offsets[record + 1] and events.times[event] < t
