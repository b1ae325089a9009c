"""The gaps between events, or between occupied bins, in one form for both."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.curves.sums.records import RecordTimes, latest_before
from hawkesctl.inference.data.count_records import CountRecords
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.window import Window


@dataclass(frozen=True, eq=False)
class Gaps:
    """The watched time, cut at every point. All types are pooled.

    A point is a time with events, where ties count as one, or the end of an occupied bin. The knots
    are the start, the points and the stop of each watched stretch in turn. Gap i runs from knot i
    to knot i + 1. One that leads from a stretch to the next has length 0.

    Attributes:
        points: The points that the model has to explain.
        point_counts: The number of events that each of them stands for.
        sources: Those points, and the ones that only excite.
        source_counts: The number of events that each of those stands for.
        width: The width of a bin, or 0 for events.
        window: When the records were watched.
        knots: The times of the knots.
        first_knots: The index of each stretch's start, and then the number of knots.
        counts: The number of events that end each gap, which is 0 at the edges of stretches.
        lengths: The empty time in each gap, which leaves out the bin that ends it.
    """

    points: RecordTimes
    point_counts: Floats
    sources: RecordTimes
    source_counts: Floats
    width: float
    window: Window
    knots: Floats
    first_knots: Integers
    counts: Floats
    lengths: Floats

    @classmethod
    def of(cls, records: EventRecords | CountRecords) -> Self:
        """Returns the gaps of events or of counts."""
        if isinstance(records, EventRecords):
            width = 0.0
            sources = records.series
            points = sources.take(records.counted)
            if records.tie_count:
                sources = without_ties(sources)
                points = without_ties(points)
            source_counts = np.broadcast_to(1.0, len(sources.times))
            point_counts = np.broadcast_to(1.0, len(points.times))
        else:
            width = records.width
            totals = records.counts.sum(axis=0)
            has_events = totals > 0
            bin_ends = np.broadcast_to(records.edges[:, 1:], totals.shape)
            sources = RecordTimes(bin_ends[has_events], offsets_of(has_events.sum(axis=1)))
            source_counts = totals[has_events]
            points = sources.take(records.watched[has_events])
            point_counts = totals[records.occupied]

        window = records.window
        edges = np.broadcast_to(window.edges, (records.record_count, window.edges.shape[1]))
        first_points = _first_points(points, edges[:, 0::2] + width / 2)
        places = np.column_stack([first_points[:-1], first_points[1:]]).ravel()
        knots = np.insert(points.times, places, edges.ravel())
        counts = np.insert(point_counts, places, 0.0)[1:]
        first_knots = first_points + 2 * np.arange(len(first_points))
        lengths = np.diff(knots)
        if width > 0:
            lengths = width * (np.round(lengths / width) - (counts > 0))
        lengths[first_knots[1:-1] - 1] = 0.0
        return cls(
            points,
            point_counts,
            sources,
            source_counts,
            width,
            window,
            knots,
            first_knots,
            counts,
            lengths,
        )

    @property
    def record_count(self) -> int:
        return len(self.points.offsets) - 1

    def records_of(self, gaps: Integers) -> Integers:
        """Returns the number of the record that each of these gaps is in."""
        stretches = np.searchsorted(self.first_knots, gaps, side="right") - 1
        return stretches // self.window.starts.shape[1]

    def leading(self) -> Integers:
        """Returns the gaps that start at time 0, in the records that have events after them."""
        firsts = self.first_knots[:-1]
        is_leading = (self.knots[firsts] == 0) & (self.counts[firsts] > 0)
        return firsts[is_leading & (self.lengths[firsts] > 0)]

    def trailing(self) -> Integers:
        """Returns the gaps that run to the end of their record."""
        lasts = self.first_knots[1:] - 2
        ends = np.broadcast_to(self.window.record_ends, self.record_count)[self.records_of(lasts)]
        return lasts[(self.knots[lasts + 1] == ends) & (self.lengths[lasts] > 0)]


def without_ties(series: RecordTimes) -> RecordTimes:
    """Returns the distinct times of each record."""
    times, offsets = series
    is_new = np.ones(len(times) + 1, bool)
    is_new[1:-1] = times[1:] != times[:-1]
    is_new[offsets] = True
    return series.take(is_new[:-1])


def _first_points(points: RecordTimes, starts: Floats) -> Integers:
    """Returns the index of the first point from each start on, and then the number of points.

    `starts` has the shape (records, stretches).
    """
    record_count, stretch_count = starts.shape
    at = RecordTimes(starts.ravel(), stretch_count * np.arange(record_count + 1))
    firsts = np.maximum(latest_before(points, at) + 1, points.offsets[:-1].repeat(stretch_count))
    return np.append(firsts, len(points.times))
