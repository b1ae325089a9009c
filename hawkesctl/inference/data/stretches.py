"""Picks a sample of stretches from all over long data, on which to explore a likelihood cheaply.

The start of a record may be unlike the rest, so the stretches are spread evenly over all the
events. Each becomes a record of its own, on the same clock. The events just before it become its
history, and earlier ones are left out. So the sample's likelihood is only a guide to the true one.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.sums.records import RecordTimes
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.window import RecordWindows

# More stretches would see a briefer change in the data, but each would show less of a slow kernel.
_STRETCH_COUNT = 12
# Each stretch has this many events of history for each one that is counted.
_HISTORY_PER_EVENT = 0.5


class _Stretch(NamedTuple):
    """Consecutive events, which may run over several records.

    Attributes:
        events: Their indices among all the events, with those of their history first.
        first_counted: The index before which all are history.
        lengths: The number of these events in each of those records.
        starts: The time from which each of those records is observed.
        ends: The time up to which each is observed.
    """

    events: Integers
    first_counted: int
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
        stretches.append(_stretch(records, first, last, int(_HISTORY_PER_EVENT * length)))

    chosen = np.concatenate([stretch.events for stretch in stretches])
    lengths = np.concatenate([stretch.lengths for stretch in stretches])
    is_inside = np.concatenate([stretch.events >= stretch.first_counted for stretch in stretches])
    window = RecordWindows(
        records.window.end,
        starts=np.concatenate([stretch.starts for stretch in stretches]),
        ends=np.concatenate([stretch.ends for stretch in stretches]),
    )
    return EventRecords(
        series=RecordTimes(records.series.times[chosen], np.append(0, np.cumsum(lengths))),
        window=window,
        types=records.types[chosen],
        marks=None if records.marks is None else records.marks[chosen],
        counted=records.counted[chosen] & is_inside,
        input_positions=records.input_positions[chosen],
    )


def _stretch(records: EventRecords, first: int, last: int, history_count: int) -> _Stretch:
    """Returns the stretch from the counted event at index `first` to the one at `last`."""
    times, offsets = records.series
    first_record, last_record = np.searchsorted(offsets, [first, last], side="right") - 1
    record_count = last_record - first_record + 1
    starts = np.zeros(record_count)
    ends = np.full(record_count, records.window.end)

    # A stretch that opens its record keeps all of that record's history, which may be its cause.
    earliest = offsets[first_record]
    if first > earliest and records.counted[first - 1]:
        starts[0] = times[first - 1]
        earliest = max(earliest, first - history_count)
    if last + 1 < offsets[last_record + 1]:
        ends[-1] = times[last]

    edges = np.clip(offsets[first_record : last_record + 2], earliest, last + 1)
    return _Stretch(np.arange(earliest, last + 1), first, np.diff(edges), starts, ends)
