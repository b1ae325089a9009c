"""A stable sort of event times: a bucket sort, finished by insertion.

The times of a range are distributed into equal buckets between their least and their greatest.
With about two buckets for each event, that leaves them nearly sorted, and one insertion sort over
the whole range finishes the job. A burst of events can crowd one bucket, on which insertion would
take quadratic time. Such a bucket is sorted later, as a range of its own.

Equal times keep their order, so a parent stays before a child whose delay is lost in rounding. Tags
(see `grouping`) move with their times.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import compiled, inlined

# A range of up to this many events gets two buckets for each, which then still fit the cache.
_MOST_EVENTS_FOR_FINE_BUCKETS = 8192
# A longer range gets this many buckets. Those that are crowded are then sorted in their turn.
_COARSE_BUCKETS = 1024
# A bucket with more events than this is crowded: it is distributed again, not sorted by insertion.
_CROWDED_BUCKET = 64
# Times that span less than this are not distributed again: buckets / span could overflow.
_NARROWEST_SPAN = 1e-290
# No event's time is this large, or as small as its negative.
_BEYOND_ANY_TIME = 1e300

# The columns of `_SortScratch.pending`.
_START = 0
_STOP = 1


class _SortScratch(NamedTuple):
    """The space in which ranges are sorted.

    Attributes:
        times: The times of the current range, in order of bucket, from index 0.
        bucket_ends: Where each bucket ends in `times`.
        pending: A stack of the ranges that are still to be sorted, with shape (capacity, 2).
    """

    times: Floats
    bucket_ends: Integers
    pending: Integers


class _Tags(NamedTuple):
    """The tags of the times that are sorted, and scratch space that matches the times' own."""

    values: Integers
    scratch: Integers


def sort_ranges(times: Floats, offsets: Integers, tags: Integers | None = None) -> None:
    """Sorts the times between each two consecutive offsets in place, and their tags with them."""
    longest = int(np.diff(offsets).max())
    # Pending ranges are crowded and do not overlap, which bounds their number.
    most_pending = longest // _CROWDED_BUCKET + 1
    scratch = _SortScratch(
        times=np.empty(longest),
        bucket_ends=np.empty(2 * _MOST_EVENTS_FOR_FINE_BUCKETS + 2, np.int64),
        pending=np.empty((most_pending, 2), np.int64),
    )
    moving_tags = None if tags is None else _Tags(tags, np.empty(longest, tags.dtype))
    _sort_ranges(times, moving_tags, offsets, scratch)


@compiled
def _sort_ranges(
    times: Floats, tags: _Tags | None, offsets: Integers, scratch: _SortScratch
) -> None:
    """Sorts each range, with a stack of crowded buckets in place of recursion."""
    pending = scratch.pending
    for index in range(len(offsets) - 1):
        pending[0, _START] = offsets[index]
        pending[0, _STOP] = offsets[index + 1]
        pending_count = 1
        while pending_count:
            pending_count -= 1
            start = pending[pending_count, _START]
            stop = pending[pending_count, _STOP]
            bucket_count, has_crowded = _distribute(times, tags, start, stop, scratch)

            copied_back = 0  # the scratch's events before this one are back in `times`
            if has_crowded:
                bucket_end = 0
                for bucket in range(bucket_count):
                    bucket_start = bucket_end
                    bucket_end = scratch.bucket_ends[bucket]
                    if bucket_end - bucket_start <= _CROWDED_BUCKET:
                        continue
                    # Sort the buckets before this one, and copy this one back to be sorted later.
                    _insert_back(times, tags, start, copied_back, bucket_start, scratch)
                    for i in range(bucket_start, bucket_end):
                        times[start + i] = scratch.times[i]
                        if tags is not None:
                            tags.values[start + i] = tags.scratch[i]
                    copied_back = bucket_end
                    pending[pending_count, _START] = start + bucket_start
                    pending[pending_count, _STOP] = start + bucket_end
                    pending_count += 1
            _insert_back(times, tags, start, copied_back, stop - start, scratch)


@inlined
def _distribute(
    times: Floats, tags: _Tags | None, start: int, stop: int, scratch: _SortScratch
) -> tuple[int, bool]:
    """Copies the events from `start` up to `stop` into the scratch space, in order of bucket.

    Returns:
        The number of buckets, and whether any is crowded and can be parted by distributing again.
    """
    range_times = times[start:stop]
    earliest = _BEYOND_ANY_TIME
    latest = -_BEYOND_ANY_TIME
    for time in range_times:
        earliest = min(earliest, time)
        latest = max(latest, time)
    span = latest - earliest
    if len(range_times) <= _MOST_EVENTS_FOR_FINE_BUCKETS:
        bucket_count = 2 * len(range_times) + 1
    else:
        bucket_count = _COARSE_BUCKETS
    buckets_per_time = (bucket_count - 1) / max(span, _NARROWEST_SPAN)

    # This array holds first each bucket's size, then where its next event goes, and so its end.
    cursors = scratch.bucket_ends
    for bucket in range(bucket_count):
        cursors[bucket] = 0
    for time in range_times:
        cursors[np.uint32((time - earliest) * buckets_per_time)] += 1

    events_before = 0
    largest_size = 0
    for bucket in range(bucket_count):
        size = cursors[bucket]
        cursors[bucket] = events_before
        events_before += size
        largest_size = max(largest_size, size)

    for i in range(len(range_times)):
        event_bucket = np.uint32((range_times[i] - earliest) * buckets_per_time)
        destination = np.uint64(cursors[event_bucket])
        cursors[event_bucket] += 1
        scratch.times[destination] = range_times[i]
        if tags is not None:
            tags.scratch[destination] = tags.values[np.uint64(start + i)]
    return bucket_count, largest_size > _CROWDED_BUCKET and span > _NARROWEST_SPAN


@inlined
def _insert_back(
    times: Floats, tags: _Tags | None, start: int, low: int, high: int, scratch: _SortScratch
) -> None:
    """Sorts the scratch's events from `low` up to `high` into `times`, from `start + low` on.

    This is an insertion sort whose first comparison has no branch. Each new event is compared with
    the latest so far. The later of the two goes on the end, and the earlier is inserted from the
    place before, where it nearly always stays.
    """
    one = np.uint64(1)
    first = np.uint64(start + low)
    latest = -_BEYOND_ANY_TIME
    latest_tag = 0
    earlier_tag = 0
    for i in range(low, high):
        time = scratch.times[np.uint64(i)]
        place = np.uint64(start + i)
        if tags is not None:
            tag = tags.scratch[np.uint64(i)]
            # This is 0 if the two are in order, and otherwise exchanges their tags.
            exchange = (tag - latest_tag) * int(time < latest)
            earlier_tag = latest_tag + exchange
            latest_tag = tag - exchange
            tags.values[place] = latest_tag
        earlier = min(time, latest)
        latest = max(time, latest)
        times[place] = latest
        if place == first:
            continue

        place -= one
        while place > first and times[place - one] > earlier:
            times[place] = times[place - one]
            if tags is not None:
                tags.values[place] = tags.values[place - one]
            place -= one
        times[place] = earlier
        if tags is not None:
            tags.values[place] = earlier_tag
