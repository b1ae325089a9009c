"""How the events of a file were observed: their clock, hours, ends and skipped stretches."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import hawkesctl as hk

# From a Thursday to the Friday of the next week.
TRADES = (
    "time\n2024-01-05 16:00:00\n2024-01-04 09:30:00\n2024-01-04 08:00:00\n2024-01-04 10:30:00\n"
    "2024-01-08 12:30:00\n2024-01-12 11:30:00\n"
)
HOURS = {"unit": "hour", "hours": "09:30-16:00"}


@pytest.fixture
def read(save_file):
    def read_text(text, **keywords):
        return hk.read_events(save_file(text), **keywords)

    return read_text


@pytest.mark.parametrize(
    ("text", "keywords", "origin"),
    [
        ("t\n2024-01-05T10:00+09:00\n2024-01-06T10:00+09:00\n", {}, "2024-01-05T10:00:00+09:00"),
        ("t\n5 Jan 2024 10:00 JST\n", {"origin": "2024-01-05T00:00Z"}, "2024-01-05T09:00:00+09:00"),
        ("t\n2024-01-05 10:00\n", {"origin": "2024-01-01"}, "2024-01-01T00:00:00"),
        ("t\n1704448800\n", {"origin": "2024-01-01"}, "2024-01-01T00:00:00"),
        ("t\n10:00:00\n", {}, None),
        ("t,id\n2024-01-05 10:00,a\n", {"record_column": "id"}, None),
    ],
)
def test_the_clock_is_in_the_zone_of_the_file(read, text, keywords, origin):
    observation = read(text, unit="days", **keywords).observation
    assert observation.clock.unit == "day"
    assert observation.clock.as_config().get("origin") == origin
    assert observation.day_length is None


def test_dates_alone_are_whole_days_in_any_zone(read):
    table = pd.DataFrame({"date": pd.date_range("2024-03-30", periods=3, tz="Europe/Paris")})
    for events in (hk.read_events(table, unit="hour"), read(table.to_csv(), unit="hour")):
        assert events.times.tolist() == [0, 24, 48]
        assert events.observation.day_length == 24
        assert events.observation.default_end == 72
        assert events.observation.has_default_origin
        origin = events.observation.clock.origin
        assert origin.isoformat() == "2024-03-30T00:00:00+01:00"
        assert hk.read_events(table[2:], unit="hour", origin=origin).times.tolist() == [48]


def test_the_first_date_of_a_record_is_skipped(read):
    events = read("id,date\na,2024-01-01\na,2024-01-03\n", unit="day", record_column="id")
    assert events.seeds is None
    assert events.observation.skipped.tolist() == [[0, 1]]


def test_each_date_is_a_record_from_the_opening_to_the_close(read):
    events = read(TRADES, **HOURS)
    assert events.times.tolist() == [0, 1, 6.5, 3, 2]
    assert [name[-2:] for name in events.records] == ["04", "04", "05", "08", "12"]
    assert events.given(np.array([2])) == ["2024-01-05 16:00:00"]
    assert events.observation.default_end == 6.5
    assert events.observation.forecast_origin == datetime(2024, 1, 15, 9, 30)
    assert events.observation.clock.origin is None
    assert "Left out 1 event outside" in " ".join(events.notes)
    assert "may have been open" in events.observation.warnings[0]


@pytest.mark.parametrize(
    ("text", "keywords", "times", "records"),
    [
        ("t\n2024-03-29T10:30+01:00\n2024-04-02T10:30+02:00\n", {}, [1, 1], 2),
        ("t\n2024-01-04 23:00\n2024-01-05 01:00\n", {"hours": "22:00-02:00"}, [1, 3], 1),
        ("t\n23:00:00\n01:00:00\n01:30:00\n", {"hours": "10pm - 2am"}, [1, 3, 3.5], 1),
        ("t\n1704364200\n1704454200\n", {"input_unit": "s"}, [1, 2], 2),
        ("t\n37800.0\n41400\n", {"input_unit": "s"}, [1, 2], 1),
        ("t\n570\n960\n", {"input_unit": "min"}, [0, 6.5], 1),
        ("t,id\n10:30:00,a\n11:30:00,b\n,c\n", {"record_column": "id"}, [1, 2], 3),
        ("t,id\n2024-01-04 10:30,a\n2024-01-04 11:30,b\n", {"record_column": "id"}, [1, 2], 2),
    ],
)
def test_hours_are_read_as_the_file_writes_its_times(read, text, keywords, times, records):
    events = read(text, **HOURS | keywords)
    assert events.times.tolist() == times
    assert events.record_count == records


def test_skips_in_hours_go_to_their_own_days_or_to_all(read):
    skip = ["12:00..13:00", "2024-01-05T15:00..2024-01-08T10:30"]
    observation = read(TRADES, **HOURS, skip=skip).observation
    assert observation.skipped_records.tolist() == [-1, 1, 2]
    assert observation.skipped.clip(0, 6.5).tolist() == [[2.5, 3.5], [5.5, 6.5], [0, 1]]


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("t\n101\n109\n", {"origin": 100}),
        ("t\n1000\n9000\n", {"input_unit": "ms", "unit": "s"}),
        ("t\n2024-01-05T10:00+09:00\n2024-01-09T10:00+09:00\n", {"unit": "day"}),
        ("t\n2024-01-05T00:00+09:00\n2024-01-09T00:00+09:00\n", {"unit": "day"}),
        ("t\n20240105\n20240109\n", {"unit": "day"}),
        ("t\n1704448800\n1705448800\n", {"unit": "day", "origin": "2024-01-05"}),
        ("t\n10:00:00\n15:00:00\n", {"unit": "hour"}),
        ("t\n0 days 01:00:00\n1 days 01:00:00\n", {"unit": "hour"}),
        ("t,id\n2024-01-05 10:00,a\n2024-01-09 10:00,a\n", {"unit": "day", "record_column": "id"}),
        (TRADES, HOURS),
    ],
)
@pytest.mark.parametrize("record", [None, 0])
def test_a_spelled_time_is_read_back(read, text, keywords, record):
    events = read(text, **keywords)
    start = events.observation.spell(0.5, record)
    stop = events.observation.spell(2.25, record)
    skipping = read(text, **keywords, skip=f"{start}..{stop}")
    assert skipping.observation.skipped.tolist() == [[0.5, 2.25]]
    assert skipping.warnings == []
    if not events.observation.scale.has_record_origins:
        moved = read(text, **keywords | {"origin": start})
        assert moved.times.tolist() == pytest.approx(events.times - 0.5)


def test_skips_may_be_pairs_or_open(read):
    text = "t\n2024-01-01\n2024-01-09\n"
    skip = [(date(2024, 1, 2), "2024-01-03"), "2024-01-08..", (None, date(2024, 1, 2))]
    skipped = read(text, unit="day", skip=skip).observation.skipped
    assert skipped.tolist() == [[1, 2], [7, np.inf], [-np.inf, 1]]
    assert "wholly outside" in read(text, unit="day", skip="2023-01-01..2023-02-01").warnings[0]


@pytest.mark.parametrize("drop_missing", [False, True])
def test_records_have_their_own_ends_and_may_be_empty(read, drop_missing):
    text = "id,t,stop\nb,11,15\na,,12\nc,12,20\nb,13,15.0\n"
    keywords = {"record_column": "id", "origin": 10, "drop_missing": drop_missing}
    events = read(text, record_end="stop", **keywords)
    assert events.times.tolist() == [1, 3, 2]
    assert events.record_labels.names.tolist() == ["a", "b", "c"]
    assert events.observation.ends.tolist() == [2, 5, 10]
    assert read(text, record_end="last", **keywords).observation.ends.tolist() == [0, 3, 2]
    subset = events.take(events.records == "c")
    assert subset.record_labels.names.tolist() == ["a", "c"]
    assert subset.observation.ends.tolist() == [2, 10]


@pytest.mark.parametrize(
    "rows", ["1,1\n2,\n3,2\n4,\n", "d,\na,1\nb,2\nc,NA\n", "Site A,1\nSite B,\nSite C,2\nSite D,\n"]
)
def test_a_row_with_only_a_name_is_an_empty_record(read, rows):
    events = read("id,time\n" + rows, record_column="id")
    assert events.record_count == 4
    assert len(events) == 2


def test_an_end_that_is_a_date_includes_its_day(read):
    text = "id,time,stop\na,13/01/2024 12:00,01/02/2024\nb,20/01/2024 00:00,02/02/2024\n"
    events = read(text, column="time", unit="day", record_column="id", record_end="stop")
    assert events.observation.ends.tolist() == [19.5, 14]


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("t\n2024-01-04\n", HOURS, "dates alone"),
        (TRADES, HOURS | {"origin": "2024-01-01"}, "--origin: cannot be given with --hours"),
        (TRADES, HOURS | {"hours": "9-16"}, "like 09:30-16:00"),
        (TRADES, HOURS | {"hours": "01:00-02:00"}, "no row"),
        ("t\n37800\n", HOURS, "--input-unit second"),
        (TRADES, {"unit": "day", "skip": "12:00..13:00"}, "give --hours too"),
        (TRADES, {"unit": "day", "skip": "1..2"}, "not a time like those"),
        ("t\n1\n", {"skip": "2..1"}, "is empty"),
        ("t\n1\n", {"skip": "1-2"}, "A..B"),
        ("t,stop\n1,5\n2,6\n", {"record_end": "stop"}, "row 3: '6' differs"),
        ("t,stop\n1,-5\n", {"record_end": "stop"}, "row 2: '-5' ends its record before"),
        ("id,t\na,1\na,\n", {"record_column": "id"}, "--drop-missing"),
        ("id,t\na,2024-01-04\nb,\n", {"record_column": "id", "unit": "d"}, "Give --origin"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(read, text, keywords, message):
    with pytest.raises(hk.InputError, match=message):
        read(text, **keywords)


def test_holes_in_the_numbers_of_records_are_warned_of():
    random = np.random.default_rng(3)
    records = np.repeat(np.arange(3000), random.poisson(1.5, 3000))
    times = random.uniform(0, 3, len(records))
    from_table = hk.read_events({"t": times, "id": records}, record_column="id")
    assert "an empty time" in from_table.observation.warnings[0]
    assert "ends=" in hk.Events(times, records=records).observation.warnings[0]

    listed = hk.Events(times, records=records, ends=dict.fromkeys(range(3000), 3))
    assert listed.observation.warnings == ()
    for identifiers in (records * 37, records + 20_240_101):
        assert hk.Events(times, records=identifiers).observation.warnings == ()
