"""Data that were read from dates, put on a model's clock."""

from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.cli.event_options import EventOptions
from hawkesctl.inference.data.alignment import on_clock
from hawkesctl.inference.data.prepare import prepare_records
from hawkesctl.readers.clock import Clock, seconds_in
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.file_scale import FileScale, months_since_1970

JANUARY = Clock(unit="day", origin="2024-01-05")


def dated(data, origin="2024-02-01", unit="day", **changes):
    """Gives the data the observation of a file whose first date is `origin`."""
    clock = Clock(unit=unit, origin=origin)
    seconds = int((clock.origin.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds())
    scale = FileScale("date", 1 / seconds_in(unit), Fraction(1), (seconds,))
    keys = {"clock": clock, "has_default_origin": True, "scale": scale} | changes
    data.observation = replace(data.observation, **keys)
    data.notes.append("Time 0 is the first event.")
    return data


def test_events_move_with_all_that_was_observed():
    events = dated(hk.Events([0, 0.5, 2], ends=2.5, skip=[(1, 1.5)]), default_end=3.0)
    moved = on_clock(events, JANUARY, 30)
    observation = moved.observation
    assert moved.times.tolist() == [27, 27.5, 29]
    assert (observation.ends.tolist(), observation.default_end) == ([29.5], 30)
    assert observation.skipped.tolist() == [[28, 28.5]]
    assert (observation.clock, observation.spell(27)) == (JANUARY, "2024-02-01")
    assert moved.notes == ["Time 0 is that of the model's clock, 2024-01-05."]
    assert (events.times[0], len(events.notes)) == (0, 1)
    assert on_clock(moved, JANUARY, 30) is moved


@pytest.mark.parametrize(
    ("clock", "changes"),
    [
        (None, {}),
        (Clock(unit="day"), {}),
        (Clock(origin="2024-02-01"), {}),
        (JANUARY, {"has_default_origin": False}),
        (JANUARY, {"are_opening_hours": True}),
        (JANUARY, {"clock": Clock(unit="hour"), "scale": FileScale()}),
    ],
)
def test_what_does_not_move(clock, changes):
    events = dated(hk.Events([0, 1]), **changes)
    assert on_clock(events, clock, 30) is events


def test_events_outside_the_window_stay_with_a_note():
    kept = on_clock(dated(hk.Events([0, 1])), JANUARY, 20)
    assert kept.times.tolist() == [0, 1]
    assert "time 0 is the data's own start, 2024-02-01" in kept.notes[-1]


def test_another_unit_is_refused():
    with pytest.raises(hk.InputError, match=r"read in hours.*\nRead them with --unit day"):
        on_clock(dated(hk.Events([0, 1]), unit="hour"), JANUARY, 30)


def test_an_origin_without_a_zone_is_in_utc():
    moved = on_clock(dated(hk.Events([0.0]), origin="2024-01-06T12:00+06:00"), JANUARY, None)
    assert moved.times.tolist() == [1.25]
    assert "the model's origin, given without a time zone" in moved.notes[-1]


def test_counts_move_by_whole_bins():
    earlier = on_clock(dated(Counts([1, 2, 3]), origin="2024-01-03"), JANUARY, 5)
    assert (earlier.history_bins, earlier.observation.default_end) == (2, 1)
    later = on_clock(dated(Counts([1, 2, 3]), origin="2024-01-07"), JANUARY, 5)
    assert later.by_record.ravel().tolist() == [0, 0, 1, 2, 3]
    assert later.observation.skipped.tolist() == [[0, 2]]
    with pytest.raises(hk.InputError, match="not at the edge of a bin"):
        on_clock(dated(Counts([1, 2, 3], width=7), origin="2024-01-03"), JANUARY, 5)


def test_calendar_months_are_equal_bins():
    scale = FileScale("month", Fraction(1, 12), None, (months_since_1970(datetime(2024, 2, 1)),))
    counts = dated(Counts([1, 2, 3, 4], width=1 / 12), unit="year", scale=scale)
    moved = on_clock(counts, Clock(unit="year", origin="2024-05-01"), None)
    assert (moved.history_bins, moved.observation.spell(0)) == (3, "2024-05-01")


@pytest.mark.parametrize("nanoseconds", [0, 400, 600])
def test_a_forecast_knows_the_events_that_it_carries_on_from(nanoseconds):
    old = np.array([0, 0.123456789, 3.3 + nanoseconds / 86400e9])
    events = dated(hk.Events([*old, 3.4, 4.0]))
    clock = events.observation.clock.moved_to(old[-1])
    model = hk.Model(kernel=0, g0=1, T=1, history=old - old[-1], clock=clock)
    records = prepare_records(model, on_clock(events, clock, model.T))
    np.testing.assert_allclose(records.series.times, [0.1, 0.7])


def test_events_in_the_bins_of_a_history_count_once():
    model = hk.Model(kernel=0, g0=1, T=1, history={"counts": [1, 1]})
    records = prepare_records(model, hk.Events([-2.5, -2, -1, 0, 0.5]))
    assert records.series.times.tolist() == [-2.5, 0, 0.5]


def read(tmp_path, text, default_unit, **options):
    (tmp_path / "data.csv").write_text(text)
    return EventOptions(**options).read(tmp_path / "data.csv", default_unit=default_unit)


def test_a_file_of_dates_reads_as_with_the_unit_and_the_origin_given(tmp_path):
    text = "time\n2024-02-01T06:00\n2024-02-02T00:00\n2024-02-03T12:00\n"
    skip = ["2024-02-02..2024-02-03"]
    moved = on_clock(read(tmp_path, text, "day", skip=skip), JANUARY, 30)
    given = read(tmp_path, text, None, unit="day", origin="2024-01-05", skip=skip)
    assert moved.times.tolist() == given.times.tolist() == [27.25, 28, 29.5]
    assert moved.observation.skipped.tolist() == given.observation.skipped.tolist()
    assert moved.observation.spell(28) == "2024-02-02"
    assert moved.given(np.array([0])) == ["2024-02-01T06:00"]
    assert sum("Time 0" in note for note in moved.notes) == 1


def test_a_file_of_months_takes_the_clock(tmp_path):
    text = "month,claims\n2024-01-01,3\n2024-02-01,1\n2024-03-01,4\n2024-04-01,2\n"
    counts = read(tmp_path, text, "year", count_column="claims")
    moved = on_clock(counts, Clock(unit="year", origin="2024-03-01"), 1)
    assert moved.history_bins == 2
    assert moved.observation.default_end == pytest.approx(2 / 12)
    assert sum("Time 0" in note for note in moved.notes) == 1


def test_plain_numbers_ignore_the_clock(tmp_path):
    events = read(tmp_path, "time\n1.5\n2.5\n", "day")
    assert (events.times.tolist(), events.observation.clock) == ([1.5, 2.5], None)
    assert on_clock(events, JANUARY, 30) is events
