"""Splits the data at each cut into a past and a held-out window.

The past is data of its own, as a file that ended at the cut would give. So whatever a fit reads off
its data, such as the types, the largest mark or the share of tied dates, comes from the past alone.
"""

import copy
from abc import ABC, abstractmethod
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.errors import InputError
from hawkesctl.inference.backtest.cuts import SAME_TIME_TOLERANCE, in_whole_bins, place_cuts
from hawkesctl.inference.data.binning import end_of_whole_bins, width_for_counts
from hawkesctl.inference.data.jitter import require_valid_jitter
from hawkesctl.inference.data.rounding import BinChoice, bin_numbers, choose_rounding
from hawkesctl.inference.data.window import Window
from hawkesctl.readers.clock import Clock
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events
from hawkesctl.readers.observation import Observation

Observed = Events | Counts


class Split(NamedTuple):
    """The data on both sides of one cut.

    Attributes:
        past: What was observed up to the cut.
        keys: The keys of the model that the cut sets, in place of the user's.
        held_out: What was observed in the window, as one record whose time 0 is the cut. It is
            None if part of the window was not watched.
    """

    past: Observed
    keys: dict[str, Any]
    held_out: Observed | None


class Splitter(ABC):
    """The cuts of some data.

    Args:
        data: The user's data, on the model's clock.
        ahead: The length of a window.
        given_end: The user's T, if there is one.
        given_clock: The user's clock, which serves for data that have none.
        jitter: That of `fit`.
        bin_choice: That of `fit`.

    Attributes:
        data: The same data.
        end: The end of the record, or the close of a day.
        width: The width of the bins or the days at whose edges the data can be cut, or None.
        ahead: The length of a window, in whole bins if there are any.
        times: The time of each cut, once `place` has been called.
        clock: What those times mean on the calendar.
        notes: What was decided for the user.
    """

    times: Floats

    def __init__(
        self,
        data: Observed,
        ahead: float,
        given_end: float | None,
        given_clock: Clock | None,
        jitter: float | None,
        bin_choice: BinChoice,
    ) -> None:
        self.data = data
        self.notes: list[str] = []
        self.clock = data.observation.clock or given_clock
        self.end = _end_of_record(data, given_end, self.notes)
        if isinstance(data, Events) and jitter is not None:
            require_valid_jitter(jitter, self.end, seed=0)
        self.width = _step_of_times(data, jitter, bin_choice)
        self.ahead = ahead
        if self.width is not None:
            self.end = end_of_whole_bins(self.end, self.width, self.notes)
            self.ahead = in_whole_bins(ahead, self.width, self.notes)

    @abstractmethod
    def place(self, choice: int | Floats | None) -> None:
        """Sets `times`, from a number of cuts, their times, or None for the default."""

    @abstractmethod
    def split(self, time: float) -> Split:
        """Returns the data on both sides of the cut at one of `times`."""

    @abstractmethod
    def date_at(self, time: float) -> datetime | None:
        """Returns the date of the cut at one of `times`, if the data have dates."""

    def _window(self, record: int, start: float) -> Observed | None:
        """Returns one record's window from `start`, or None if it was not watched throughout."""
        data = self.data
        window = Window.of(data.observation, self.end, _record_count(data))
        of_record = window.of_records(np.array([record]))
        watched = np.diff(of_record.watched_up_to(np.array([start, start + self.ahead]), 1))[0]
        if watched < self.ahead - SAME_TIME_TOLERANCE * self.end:
            return None
        if isinstance(data, Counts):
            first = data.history_bins + round(start / data.width)
            bins = slice(first, first + round(self.ahead / data.width))
            counts = _with_bins(data, data.by_record[record : record + 1, bins])
            counts.history_bins = 0
            counts.record_names = None
            counts.observation = Observation()
            return counts

        stop = start + self.ahead
        if stop > self.end - SAME_TIME_TOLERANCE * self.ahead:
            stop = self.end  # Rounding must not lose an event that ends the record.
        is_inside = self._is_before(data.times, stop)
        if start > 0:
            is_inside &= ~self._is_before(data.times, start)
        if data.record_labels is not None:
            is_inside &= data.record_labels.codes == record
        events = data.take(is_inside)
        events.times = np.clip(events.times - start, 0.0, self.ahead)
        events.record_labels = None
        events.observation = Observation(day_length=data.observation.day_length)
        return events

    def _is_before(self, times: Floats, edge: float) -> Mask:
        """Returns which times are known at an edge. A bin or a date that starts there is not."""
        if self.width is None:
            return times <= edge
        return bin_numbers(times, self.width) < round(edge / self.width)


class _RecordSplitter(Splitter):
    """Cuts one record, which each forecast carries on."""

    def place(self, choice: int | Floats | None) -> None:
        self.times = place_cuts(choice, self.end, self.ahead, self.width, self.notes)

    def split(self, time: float) -> Split:
        data = self.data
        past: Observed
        if isinstance(data, Counts):
            bin_count = data.history_bins + round(time / data.width)
            past = _without_unseen_types(_with_bins(data, data.by_record[:, :bin_count]))
        else:
            past = data.take(self._is_before(data.times, time))
        is_earlier = data.observation.skipped[:, 0] < time
        past.observation = replace(
            data.observation,
            ends=None,
            ends_at_last_event=False,
            skipped=data.observation.skipped[is_earlier],
            skipped_records=data.observation.skipped_records[is_earlier],
            default_end=time,
            forecast_origin=None,
        )
        return Split(past, {"T": time}, self._window(0, time))

    def date_at(self, time: float) -> datetime | None:
        scale = self.data.observation.scale
        if scale.kind == "month":  # whose lengths differ, which a clock does not know
            return scale.date_at(time)
        return None if self.clock is None else self.clock.date_at(time)


class _DaySplitter(Splitter):
    """Cuts between days of opening hours. Each forecast is of the start of the next day.

    The time of a cut is that of the opening, counted from the first. Where the days have no dates,
    it is the number of days before the cut.
    """

    def place(self, choice: int | Floats | None) -> None:
        if isinstance(choice, np.ndarray):
            raise InputError("cuts: with opening hours, give the number of cuts and not times.")
        if self.ahead > self.end * (1 + SAME_TIME_TOLERANCE):
            raise InputError(
                f"ahead: counts from the opening, and {self.ahead:g} is past the close.\n"
                f"Give at most {self.end:.10g}."
            )
        self.ahead = min(self.ahead, self.end)
        self._openings = self._find_openings()
        if len(self._openings) < 2:
            raise InputError(
                "hours: a backtest cuts between days, and the data have only one.\n"
                "To cut within that day, leave out --hours and give its opening as --origin."
            )
        days_before = place_cuts(choice, len(self._openings), 1.0, 1.0, self.notes)
        self.times = np.sort(self._openings)[days_before.astype(int)]

    def split(self, time: float) -> Split:
        data = self.data
        is_earlier = self._openings < time
        past: Observed
        if isinstance(data, Counts):
            assert data.record_names is not None
            past = _without_unseen_types(_with_bins(data, data.by_record[is_earlier]))
            past.record_names = data.record_names[is_earlier]
        else:
            assert data.record_labels is not None
            is_taken = is_earlier[data.record_labels.codes]
            past = data.take(is_taken)
            labels = data.record_labels._replace(codes=data.record_labels.codes[is_taken])
            past.record_labels = labels.with_names(is_earlier)  # with the earlier empty days alone
        past.observation = replace(
            data.observation.of_records(is_earlier), forecast_origin=self.date_at(time)
        )
        return Split(past, {}, self._window(self._record_at(time), 0.0))

    def date_at(self, time: float) -> datetime | None:
        scale = self.data.observation.scale
        return scale.date_at(0.0, self._record_at(time)) if scale.has_record_origins else None

    def _record_at(self, time: float) -> int:
        return int(np.argmax(self._openings == time))

    def _find_openings(self) -> Floats:
        """Returns the time of each record's opening, and sets the clock of those times."""
        scale = self.data.observation.scale
        if not scale.has_record_origins:
            self.clock = None
            self.notes.append(
                "The days have no dates, so they are taken in the order of their names. The time "
                "of a cut is the number of days before it."
            )
            return np.arange(float(_record_count(self.data)))

        ticks = [Fraction(scale.origins[code]) for code in range(len(scale.origins))]
        first = min(ticks)
        openings = scale.in_model_unit(np.array([float(tick - first) for tick in ticks]))
        if len(np.unique(openings)) < len(openings):
            raise InputError(
                "records: a backtest forecasts one record a day, and some days have several.\n"
                "Backtest one at a time, or pool them by leaving out --record-column."
            )
        if self.clock is not None:
            self.clock = Clock(unit=self.clock.unit, origin=scale.date_at(0.0, ticks.index(first)))
        return openings


def splitter_for(
    data: Observed,
    ahead: float,
    given_end: float | None,
    given_clock: Clock | None,
    jitter: float | None,
    bin_choice: BinChoice,
) -> Splitter:
    """Returns the kind of `Splitter` that suits the data, or refuses those that cannot be cut."""
    if data.observation.are_opening_hours:
        return _DaySplitter(data, ahead, given_end, given_clock, jitter, bin_choice)
    if _record_count(data) > 1:
        raise InputError(
            f"records: a forecast carries on one record, and the data have {_record_count(data):,}."
            "\nBacktest one at a time. If they are days, give --hours in place of --record-column."
        )
    return _RecordSplitter(data, ahead, given_end, given_clock, jitter, bin_choice)


def _record_count(data: Observed) -> int:
    return len(data.by_record) if isinstance(data, Counts) else data.record_count


def _end_of_record(data: Observed, given_end: float | None, notes: list[str]) -> float:
    """Returns the time up to which the longest record was watched."""
    observation = data.observation
    if observation.ends is not None:
        own_end = float(observation.ends.max(initial=0.0))
        end = own_end if given_end is None else min(own_end, given_end)
    elif given_end is not None:
        end = given_end
    elif observation.default_end is not None:
        end = observation.default_end
    else:
        assert isinstance(data, Events)
        end = float(data.times.max(initial=0.0))
        notes.append(f"T is the last event, {end:.10g}. Give T if the record runs on.")
    if end <= 0:
        raise InputError(
            "there is nothing to backtest after time 0.\nCheck the times' column and origin."
        )
    return end


def _step_of_times(data: Observed, jitter: float | None, bin_choice: BinChoice) -> float | None:
    """Returns the width of the bins, or the time that a date stands for. Exact times have none."""
    if isinstance(data, Counts):
        return width_for_counts(data, jitter, bin_choice)
    if bin_choice is not None:
        width = choose_rounding(data, jitter, bin_choice, has_impact=False).bin_width
        if width is not None:
            return width
    day = data.observation.day_length
    return None if day is None else max(day, jitter or 0.0)


def _with_bins(counts: Counts, by_record: Integers) -> Counts:
    """Returns a copy of the counts that has only some of their bins."""
    part = copy.copy(counts)
    part.by_record = by_record
    part._places = None
    return part


def _without_unseen_types(counts: Counts) -> Counts:
    """Drops, in place, the types that have no events. A file of events would not name them."""
    is_seen = counts.by_record.any(axis=(0, 1))
    if counts.type_names is not None and is_seen.any():
        counts.by_record = counts.by_record[:, :, is_seen]
        counts.type_names = counts.type_names[is_seen]
    return counts
