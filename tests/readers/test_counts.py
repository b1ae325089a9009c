"""Counts in bins, from arrays and from files."""

import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import hawkesctl as hk

CLAIMS = (
    "date,claims\n2024-03-04,7\n2024-03-05,12\n2024-03-08,3\n2024-03-11,9\n2024-03-12,1\n"
    "2024-03-18,15\n"
)
CLAIMS_BY_DAY = [7, 12, 0, 0, 3, 0, 0, 9, 1, 0, 0, 0, 0, 0, 15]


@pytest.fixture
def read(save_file):
    def read_text(text, **keywords):
        return hk.read_counts(save_file(text), **{"count_column": "n"} | keywords)

    return read_text


def test_counts_keep_the_order_of_their_rows_and_end_with_their_last_bins():
    counts = hk.Counts([1, 2, 3], 0.5, records=["b", "a", "b"])
    counts = pickle.loads(pickle.dumps(counts))
    assert counts.counts.tolist() == [1, 2, 3]
    assert counts.by_record[..., 0].tolist() == [[2, 0], [1, 3]]
    assert counts.observation.ends.tolist() == [0.5, 1.0]
    assert repr(counts) == "<Counts: 6 events in 3 bins of width 0.5, 2 records>"


@pytest.mark.parametrize("library", [pd, pl])
def test_a_table_names_the_types(library):
    table = library.DataFrame({"sell": [1, 2], "buy": [3, 4]})
    assert hk.Counts(table).type_names.tolist() == ["sell", "buy"]
    assert hk.Counts(table).counts.tolist() == [[1, 3], [2, 4]]
    assert hk.Counts(table["buy"]).counts.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("counts", "keywords", "message"),
    [
        ([1, -1], {}, "entry 1 is -1"),
        ([[1, 0.5]], {}, "entry 0, 1 is 0.5"),
        ([1, None], {}, "entry 1 is nan"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "entry 1 is nan"),
        ([], {}, "shape"),
        ("cases.csv", {}, "read_counts"),
        (np.array(["2020-01-01"], "datetime64[D]"), {}, "read_counts"),
        ([1], {"width": 0}, "width: must be a positive"),
        ([[1, 2]], {"types": ["a", "A"]}, "twice"),
        ([1, 2], {"records": ["a"]}, "one for each row"),
    ],
)
def test_what_is_no_count_is_refused(counts, keywords, message):
    with pytest.raises(hk.InputError, match=message):
        hk.Counts(counts, **keywords)


def test_missing_rows_are_zeros(read):
    counts = read(CLAIMS, count_column="claims", unit="day")
    assert counts.counts.tolist() == CLAIMS_BY_DAY
    assert counts.observation.default_end == 15
    assert counts.observation.clock.origin == datetime(2024, 3, 4)
    assert "9 missing rows" in " ".join(counts.notes)


def test_an_origin_makes_history_or_adds_zeros(read):
    later = read(CLAIMS, count_column="claims", unit="week", origin="2024-03-08")
    assert later.history_bins == 4
    assert later.counts.tolist() == CLAIMS_BY_DAY
    assert later.observation.default_end == pytest.approx(11 / 7)
    earlier = read(CLAIMS, count_column="claims", unit="day", origin="2024-03-02")
    assert earlier.counts.tolist() == [0, 0, *CLAIMS_BY_DAY]


@pytest.mark.parametrize(
    ("text", "keywords", "width", "expected"),
    [
        ("n\n3\n0\n2\n", {}, 1, [3, 0, 2]),
        ("n,deaths\n3,1\n0,0\n2,5\n", {"bin": 2}, 2, [3, 0, 2]),
        ("year,n\n1990,3\n1992,1\n1993,2\n", {}, 1, [3, 0, 1, 2]),
        ("t,n\n0,1\n0.333,2\n0.667,3\n1.333,4\n", {}, 1 / 3, [1, 2, 3, 0, 4]),
        ("t,n\n0,1\n4,2\n10,3\n", {}, 2, [1, 0, 2, 0, 0, 3]),
        ("t,n\n0,1\n2,2\n", {"bin": "1"}, 1, [1, 0, 2]),
        ('t,n\n0,"1,200"\n1,2\n', {}, 1, [1200, 2]),
        ("t,k,n\n1,b,4\n0,a,1\n0,b,2\n", {"type_column": "k"}, 1, [[1, 2], [0, 4]]),
        ("k,n\na,1\nb,2\na,3\nb,4\n", {"type_column": "k"}, 1, [[1, 2], [3, 4]]),
    ],
)
def test_the_width_is_the_spacing_of_the_rows(read, text, keywords, width, expected):
    counts = read(text, **keywords)
    assert counts.width == width
    assert counts.counts.tolist() == expected


@pytest.mark.parametrize("decimals", [2, 3, 6])
def test_rounded_decimal_years_are_months(read, decimals):
    rows = "".join(f"{2000 + month / 12:.{decimals}f},{month % 5}\n" for month in range(200))
    counts = read("time,n\n" + rows)
    assert counts.width == 1 / 12
    assert counts.counts.tolist() == [month % 5 for month in range(200)]


@pytest.mark.parametrize(
    ("dates", "months", "start", "end"),
    [
        (["2023-12-01", "2024-01-01", "2024-02-01"], 1, (2023, 12), (2024, 3)),
        (["2023-12-31", "2024-01-31", "2024-02-29"], 1, (2023, 12), (2024, 3)),
        (["2023-12", "2024-01", "2024-02"], 1, (2023, 12), (2024, 3)),
        (["2023-03-31", "2023-06-30", "2023-09-30"], 3, (2023, 1), (2023, 10)),
        (["2019-01-01", "2020-01-01", "2021-01-01"], 12, (2019, 1), (2022, 1)),
    ],
)
def test_calendar_periods_are_equal_bins(read, dates, months, start, end):
    counts = read("date,n\n" + "".join(f"{date},2\n" for date in dates), unit="year")
    assert counts.counts.tolist() == [2, 2, 2]
    assert counts.width == months / 12
    assert counts.observation.clock.origin == datetime(*start, 1)
    assert counts.observation.forecast_origin == datetime(*end, 1)


def test_records_may_start_their_years_in_different_months(read):
    text = "id,date,n\na,2020-01-01,1\na,2021-01-01,2\nb,2020-03-01,3\nb,2021-03-01,4\n"
    counts = read(text, unit="year", record_column="id")
    assert counts.width == 1
    assert counts.by_record[..., 0].tolist() == [[1, 2], [3, 4]]


def test_a_skipped_month_is_one_bin(read):
    text = "date,n\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3\n"
    observation = read(text, unit="year", skip="2024-02-01..2024-03-01").observation
    assert observation.skipped.tolist() == [[1 / 12, 2 / 12]]
    assert observation.spell(2 / 12) == "2024-03-01"


@pytest.mark.parametrize("hour", [0, 9])
@pytest.mark.parametrize("zone", ["Europe/Paris", "UTC"])
def test_days_survive_daylight_saving(read, hour, zone):
    days = pd.date_range(f"2024-03-29 {hour}:00", periods=5, tz="Europe/Paris").tz_convert(zone)
    table = pd.DataFrame({"date": days, "n": [5, 1, 4, 2, 3]})
    typed = hk.read_counts(table, count_column="n", unit="day")
    for counts in (typed, read(table.to_csv(index=False), unit="day")):
        assert counts.width == 1
        assert counts.counts.tolist() == [5, 1, 4, 2, 3]


def test_an_empty_count_is_a_skipped_bin(read):
    counts = read("t,n\n0,1\n1,\n2,NA\n3,4\n4,\n", drop_missing=True)
    assert counts.observation.skipped.tolist() == [[1, 3], [4, 5]]
    assert counts.counts.tolist() == [1, 0, 0, 4, 0]


def test_records_of_counts_have_their_own_ends(read):
    text = "id,t,n,stop\na,0,1,3\na,1,2,3\nb,0,5,1\nc,,,2\n"
    counts = read(text, column="t", record_column="id", record_end="stop")
    assert counts.by_record[..., 0].tolist() == [[1, 2, 0], [5, 0, 0], [0, 0, 0]]
    assert counts.observation.ends.tolist() == [3, 1, 2]
    assert len(counts) == 6


def test_bins_in_opening_hours(read):
    text = (
        "time,n\n2024-01-04 09:00,1\n2024-01-04 10:00,2\n2024-01-04 12:00,9\n2024-01-05 11:00,3\n"
    )
    counts = read(text, unit="hour", hours="09:00-12:00")
    assert counts.by_record[..., 0].tolist() == [[1, 2, 0], [0, 0, 3]]
    assert counts.observation.default_end == 3


def test_a_running_total_is_warned_of(read):
    daily = np.random.default_rng(1).poisson(5, 30)
    assert hk.Counts(daily).observation.warnings == ()
    text = "n\n" + "\n".join(map(str, daily.cumsum()))
    assert "running total" in read(text).observation.warnings[0]


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("t,n\n0,1\n1,-2\n", {}, "row 3: '-2' is a negative"),
        ("t,n\n0,1\n1,2.5\n", {}, "row 3: '2.5' is not a whole"),
        ("t,n\n0,1\n1,\n", {}, "(?s)row 3.*--drop-missing"),
        ("t,n\n0,1\n1,2\n1,2\n", {}, "row 4.*overlap"),
        ("t,n\n0,1\n1,2\n2,2\n", {"bin": 2}, "row 3.*overlaps"),
        ("t,n\n" + "".join(f"{t},1\n" for t in [*range(0, 70, 7), 71]), {}, "row 12.*off the grid"),
        ("t,n\n0,1\n1,2\n", {"origin": 0.5}, "--origin: time 0 falls inside a bin"),
        ("t,n\n0,1\n1,2\n", {"origin": 5}, "--origin: leaves no whole bin"),
        ("t,n\n0,1\n1,2\n1e14,1\n", {}, "do not fit in memory"),
        ("t,n,m\n0,1,2\n", {"mark_column": "m"}, "--mark-column"),
        ("t,n\n0,1\n", {}, "--bin: is needed"),
        ("t,n\n0,1\n", {"bin": "wide"}, "--bin: must be a positive"),
    ],
)
def test_bad_bins_are_refused_by_name(read, text, keywords, message):
    with pytest.raises(hk.InputError, match=message):
        read(text, **keywords)


@pytest.mark.parametrize(
    ("text", "unit", "column"),
    [
        (CLAIMS, "day", "claims"),
        (CLAIMS.replace("claims", "Schäden"), "day", "Schäden"),
        ("7\n12\n3\n9\n1\n15\n", None, "1"),
        ("t,x\n" + "".join(f"{t},{900 + t * 7 % 5}\n" for t in range(30)), None, "x"),
        ("t,k,x\n" + "".join(f"{t // 2},{'ab'[t % 2]},{t % 7}\n" for t in range(40)), None, "x"),
    ],
)
def test_counts_that_are_read_as_events_are_warned_of(save_file, text, unit, column):
    events = hk.read_events(save_file(text), unit=unit)
    assert f"--count-column {column}" in events.observation.warnings[0]


@pytest.mark.parametrize("rate", [0.02, 0.5, 5])
def test_events_by_date_with_small_sizes_are_not_taken_for_counts(rate):
    random = np.random.default_rng(2)
    days = random.exponential(1 / rate, 300).cumsum().astype(int).astype("datetime64[D]")
    table = {"date": days, "size": random.integers(1, 9, 300)}
    assert hk.read_events(table, unit="day").observation.warnings == ()
