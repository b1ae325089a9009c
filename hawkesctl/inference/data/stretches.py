"""Picks a sample of stretches from all over long data, on which to explore a likelihood cheaply.

The start of a record may be unlike the rest, so the stretches are spread evenly over all the
events. Each becomes a record of its own, on the same clock. The events before it become its
history: the latest ones as they are, and earlier ones thinned, so that one stands for a group. The
sample's likelihood is thus close to the true one for those stretches, even under a long memory.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.records import EventRecords

# More stretches would see a briefer change in the data, but each needs a history of its own.
_STRETCH_COUNT = 12
# So many of the latest events of a history are kept as they are.
_UNTHINNED_EVENTS = 64
# Each group of earlier events reaches back this many times as far as the one after it.
_GROUP_GROWTH = 1.08
_GROUP_COUNT = 300  # they reach back over more events than any memory holds
_GROUP_EDGES = np.append(
    np.arange(_UNTHINNED_EVENTS), _UNTHINNED_EVENTS * _GROUP_GROWTH ** np.arange(_GROUP_COUNT)
).astype(int)


class _Stretch(NamedTuple):
    """Consecutive events, which may run over several records.

    Attributes:
        events: Their indices among all the events, with those of their history first.
        multiplicities: The number of events that each stands for.
        first_counted: The index before which all are history.
        records: The numbers of the records.
        lengths: The number of these events in each of those records.
        starts: The time from which each of those records is observed.
        ends: The time up to which each is observed.
    """

    events: Integers
    multiplicities: Integers
    first_counted: int
    records: Integers
    lengths: Integers
    starts: Floats
    ends: Floats


def sample_stretches(records: EventRecords, event_count: int) -> EventRecords:
    """Returns stretches with about so many counted events in all, which is under half of them."""
    counted = np.flatnonzero(records.counted)
    length = event_count // _STRETCH_COUNT
    stretches = []
    for position in np.linspace(0, len(counted) - length, _STRETCH_COUNT).astype(int):
        first = int(counted[position])
        last = int(counted[position + length - 1])
        stretches.append(_stretch(records, first, last))

    chosen = np.concatenate([stretch.events for stretch in stretches])
    lengths = np.concatenate([stretch.lengths for stretch in stretches])
    is_inside = np.concatenate([stretch.events >= stretch.first_counted for stretch in stretches])
    sampled_records = np.concatenate([stretch.records for stretch in stretches])
    window = records.window.of_records(sampled_records).within(
        starts=np.concatenate([stretch.starts for stretch in stretches]),
        stops=np.concatenate([stretch.ends for stretch in stretches]),
    )
    return EventRecords(
        series=RecordTimes(records.series.times[chosen], np.append(0, np.cumsum(lengths))),
        window=window,
        types=records.types[chosen],
        marks=None if records.marks is None else records.marks[chosen],
        counted=records.counted[chosen] & is_inside,
        input_positions=records.input_positions[chosen],
        multiplicities=np.concatenate([stretch.multiplicities for stretch in stretches]),
    )


def _stretch(records: EventRecords, first: int, last: int) -> _Stretch:
    """Returns the stretch from the counted event at index `first` to the one at `last`."""
    times, offsets = records.series
    first_record, last_record = np.searchsorted(offsets, [first, last], side="right") - 1
    record_count = last_record - first_record + 1
    starts = np.zeros(record_count)
    ends = np.full(record_count, records.window.end)

    if first > offsets[first_record]:
        starts[0] = max(times[first - 1], 0.0)
    if last + 1 < offsets[last_record + 1]:
        ends[-1] = times[last]

    distances, group_sizes = _thinned_history(first - offsets[first_record])
    events = np.append(first - distances, np.arange(first, last + 1))
    multiplicities = np.append(group_sizes, np.ones(last + 1 - first, int))
    lengths = np.diff(np.searchsorted(events, offsets[first_record : last_record + 2]))
    record_numbers = np.arange(first_record, last_record + 1)
    return _Stretch(events, multiplicities, first, record_numbers, lengths, starts, ends)


def _thinned_history(event_count: int) -> tuple[Integers, Integers]:
    """Divides a history into groups, from the earliest.

    Returns:
        How many events back the middle one of each group is, and the size of each group.
    """
    edges = np.append(_GROUP_EDGES[event_count > _GROUP_EDGES], event_count)
    far_ends = edges[:0:-1]
    sizes = np.diff(edges)[::-1]
    return far_ends - sizes // 2, sizes
