"""Columns with types keep them, and those of unusual types are read or refused by name."""

import json
import sys
import uuid
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events
from hawkesctl.readers.sheets.sheet import SAMPLE_ROWS
from hawkesctl.readers.typed_cells import TypedColumn

COUNTS = np.arange(5000) ** 2 // 1000 + np.arange(5000)
SECONDS = {"unit": "second"}
IDS = [uuid.UUID(int=2**127 + number) for number in (1, 1, 2)]


@pytest.fixture
def as_parquet(tmp_path):
    def save(table):
        path = tmp_path / "data.parquet"
        pq.write_table(pa.table(table), path)
        return path

    return save


@pytest.fixture
def spelled_counts(monkeypatch):
    """Returns a list that receives the length of every typed column that is turned into text."""
    counts = []
    as_text = TypedColumn.as_text

    def record(cells):
        counts.append(len(cells))
        return as_text(cells)

    monkeypatch.setattr(TypedColumn, "as_text", record)
    return counts


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (pa.array(COUNTS + 1_600_000_000, pa.timestamp("s", "Asia/Tokyo")), SECONDS),
        (pa.array(COUNTS * 10**9 + 7, pa.timestamp("ns")), SECONDS),
        (pa.array(COUNTS.astype(np.int32), pa.date32()), {"unit": "day"}),
        (pa.array(COUNTS * 10**6, pa.time64("us")), SECONDS),
        (pa.array(COUNTS.astype(np.int32), pa.time32("s")), SECONDS),
        (pa.array(COUNTS * 1000, pa.duration("ms")), SECONDS),
        (pa.array(COUNTS + 0.5), {"origin": 0.5}),
        (pa.array(COUNTS, pa.float32()), {}),
        (pa.array(COUNTS + 2**60), {"origin": 2**60}),
        (pa.array(COUNTS).dictionary_encode(), {}),
        (pa.array(COUNTS).cast(pa.decimal128(30, 2)), {}),
    ],
)
def test_only_the_sample_becomes_text(as_parquet, spelled_counts, column, options):
    table = pa.table({"time": column, "side": COUNTS % 2, "size": COUNTS / 8})
    for source in (table, as_parquet(table), table.to_pandas(), pl.from_arrow(table)):
        spelled_counts.clear()
        events = read_events(source, type_column="side", mark_column="size", **options)
        assert events.times.tolist() == COUNTS.tolist()
        assert events.types.tolist() == (COUNTS % 2).tolist()
        assert events.marks.tolist() == (COUNTS / 8).tolist()
        assert len(events.given(np.array([4999, 0, 0]))) == 3
        assert max(spelled_counts) == SAMPLE_ROWS


def test_a_typed_date_and_time_of_day_are_added(spelled_counts):
    days = pa.array((COUNTS // 1000).astype(np.int32) - 200_000, pa.date32())
    times = pa.array(COUNTS * 10**6, pa.time64("us"))
    events = read_events(pa.table({"date": days, "time": times}), **SECONDS)
    assert events.times.tolist() == (COUNTS // 1000 * 86_400 + COUNTS).tolist()
    assert max(spelled_counts) == SAMPLE_ROWS


def test_a_duration_may_follow_a_date():
    table = {"day": [date(2020, 1, 1)] * 2, "lag": [timedelta(hours=1), timedelta(hours=30)]}
    assert read_events(table, column="day,lag", unit="hour").times.tolist() == [0, 29]


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_floats_are_not_ambiguous(convert):
    table = convert({"time": [1.125, 2.375], "size": [1.125, 2.375], "note": ["1,5", "2,5"]})
    events = read_events(table, mark_column="size")
    assert events.times.tolist() == [1.125, 2.375]
    assert events.marks.tolist() == [1.125, 2.375]


@pytest.mark.parametrize("arrow_type", [pa.float32(), pa.decimal128(9, 3), pa.decimal256(60, 25)])
def test_marks_are_the_doubles_nearest_their_decimals(arrow_type):
    marks = np.arange(-3000, 9000) / 1000
    column = pa.array([f"{mark:.3f}" for mark in marks]).cast(arrow_type)
    events = read_events(pa.table({"time": marks, "mag": column}), mark_column="mag")
    assert events.marks.tolist() == marks.tolist()


def test_decimals_keep_digits_that_doubles_lose():
    times = [Decimal("1586736000.000000001"), Decimal("1586736000.000000003")]
    assert read_events(times, origin=1586736000).times.tolist() == [1e-9, 3e-9]


def test_the_source_is_not_changed():
    times = np.array([60.0, 120.0])
    assert read_events(times, unit="minute", input_unit="second").times.tolist() == [1, 2]
    assert times.tolist() == [60, 120]


@pytest.mark.parametrize("hours", [[12, 18, 30, 60], [12, 18, 20, 23]])
@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.array,
        pd.Series,
        pl.Series,
        pa.array,
        lambda cells: pd.Series(cells, dtype=object),
        lambda cells: pd.Series(cells, dtype="category"),
        lambda cells: [pd.Timedelta(cell) for cell in cells],
        lambda cells: [np.timedelta64(cell) for cell in cells],
        lambda cells: [*cells[:-1], str(pd.Timedelta(cells[-1]))],
    ],
)
def test_timedeltas_are_durations(convert, hours):
    durations = convert([timedelta(hours=hour) for hour in hours])
    assert read_events(durations, unit="hour").times.tolist() == hours


def test_objects_of_pandas_keep_their_nanoseconds():
    durations = [pd.Timedelta(0), pd.Timedelta(1, "ns")]
    for cells in (durations, [pd.Timestamp("2020-01-01") + lag for lag in durations]):
        assert read_events(cells, unit="ns").times.tolist() == [0, 1]


def test_long_durations_with_a_tiny_origin(save_file):
    for source in ([timedelta(days=200)], save_file("time\n200 days 00:00:00\n")):
        assert read_events(source, unit="day", origin=1e-50).times.tolist() == [200]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([datetime(2020, 1, 1), datetime(2020, 1, 2, tzinfo=UTC)], "row 2: .* has a time zone"),
        ([datetime(2020, 1, 1), pd.NaT], "row 2: an empty cell is not a date"),
        ([time(23), time(23, 30), time(0, 10)], "row 3: .* another day"),
        (pa.array([0, 2**63 - 1], pa.timestamp("us")), "row 2: .* too large a time"),
        (pa.array([0, 2**63 - 1], pa.duration("s")), "row 2: .* too large a time"),
    ],
)
def test_refusals(column, message):
    with pytest.raises(InputError, match=message):
        read_events(column, **SECONDS)


def test_intervals_name_types(as_parquet):
    bands = pd.cut([1, 7, 2], [0, 5, 10])
    frame = pd.DataFrame({"time": [1, 2, 4], "band": bands})
    plain = frame.astype({"band": bands.categories.dtype})
    for source in (frame, pa.table(frame), plain, as_parquet(plain)):
        types = read_events(source, type_column="band").types
        assert types.tolist() == ["(0, 5]", "(5, 10]", "(0, 5]"]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"time": [1, 2, 4], "id": IDS}),
        pl.DataFrame({"time": [1, 2, 4], "id": pl.Series(IDS, dtype=pl.Object)}),
        pl.DataFrame({"time": [1, 2, 4], "id": [one.bytes for one in IDS]}),
        pa.table({"time": [1, 2, 4], "id": pa.array([one.bytes for one in IDS], pa.uuid())}),
    ],
)
def test_uuids_name_records(as_parquet, table):
    sources = [table, as_parquet(table)] if isinstance(table, pa.Table) else [table]
    for source in sources:
        assert read_events(source, record_column="id").records.tolist() == list(map(str, IDS))


def unregistered_periods(ordinals, frequency):
    """Returns periods as a program that has not loaded pandas finds them in a file."""
    metadata = {
        "ARROW:extension:name": "pandas.period",
        "ARROW:extension:metadata": json.dumps({"freq": frequency}),
    }
    return pa.table([ordinals], schema=pa.schema([pa.field("time", pa.int64(), metadata=metadata)]))


@pytest.mark.parametrize(
    "frequency", ["D", "h", "15min", "ms", "W", "W-WED", "M", "Q", "Q-MAR", "Y", "Y-JUN"]
)
def test_periods_are_read_as_their_starts(as_parquet, frequency):
    periods = pd.period_range("1969-11-05", periods=9, freq=frequency)
    seconds = (periods.start_time - pd.Timestamp("1970-01-01")).total_seconds()
    bare = unregistered_periods(periods.asi8, periods.freqstr)
    sources = [as_parquet(pd.DataFrame({"time": periods})), bare]
    if not frequency.startswith("Y"):
        sources.append(periods)
    for source in sources:
        times = read_events(source, origin="1970-01-01", **SECONDS).times
        assert times == pytest.approx(seconds.tolist(), rel=1e-14)


def test_periods_in_memory_keep_their_names():
    frame = pd.DataFrame({"time": [1, 2], "in": pd.period_range("2020", periods=2, freq="Q")})
    assert read_events(frame, record_column="in").records.tolist() == ["2020Q1", "2020Q2"]


def test_numpy_strings_of_any_length():
    assert read_events(np.array(["1.5", "2"], "T")).times.tolist() == [1.5, 2]


def test_years_in_memory_are_numbers():
    assert read_events(pd.period_range("2020", periods=2, freq="Y")).times.tolist() == [2020, 2021]


def test_business_days_are_refused():
    with pytest.raises(InputError, match=r"'time' holds periods of the frequency B.*\nConvert it"):
        read_events(unregistered_periods([1, 2], "B"), unit="day")


def test_integers_of_128_bits():
    table = pl.DataFrame({"time": [1, 2], "id": pl.Series([2**100, 5], dtype=pl.Int128)})
    assert read_events(table).times.tolist() == [1, 2]
    assert read_events(table.with_columns(pl.concat_list("id"))).times.tolist() == [1, 2]
    assert read_events(table, column="id").times.tolist() == [5, 2.0**100]


@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_ipc])
def test_integers_of_128_bits_are_refused_with_a_cure_without_polars(tmp_path, monkeypatch, write):
    write(pl.DataFrame({"time": [1], "id": pl.Series([5], dtype=pl.Int128)}), tmp_path / "a")
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(InputError, match=r"more than 64 bits.*\nSave it .* cast them to Int64"):
        read_events(tmp_path / "a")


@pytest.mark.parametrize(
    "ids",
    [
        pl.Series(COUNTS, dtype=pl.Int128),
        pl.Series(COUNTS, dtype=pl.UInt128),
        pl.Series(COUNTS[:, None].tolist(), dtype=pl.List(pl.Int128)),
    ],
    ids=["signed", "unsigned", "lists"],
)
@pytest.mark.parametrize("time_type", [pl.Duration("ms"), pl.Datetime("ms", "Asia/Tokyo")])
def test_parquet_with_unused_integers_of_128_bits(tmp_path, ids, time_type):
    times = pl.Series(COUNTS * 1000).cast(time_type)
    pl.DataFrame({"id": ids, "time": times, "size": COUNTS}).write_parquet(tmp_path / "a")
    events = read_events(tmp_path / "a", mark_column="size", **SECONDS)
    assert events.times.tolist() == COUNTS.tolist()
    assert events.marks.tolist() == COUNTS.tolist()


def test_damaged_parquet_with_integers_of_128_bits(tmp_path):
    path = tmp_path / "a"
    pl.DataFrame({"time": COUNTS, "id": pl.Series(COUNTS, dtype=pl.Int128)}).write_parquet(path)
    content = path.read_bytes()
    path.write_bytes(content[:8] + bytes(100) + content[108:])
    with pytest.raises(InputError, match="is damaged"):
        read_events(path)


@pytest.mark.parametrize("name", ["collect", "to_frame", "to_series", "get_columns", "compute"])
def test_a_column_may_be_named_like_a_method(name):
    assert read_events(pd.DataFrame({"time": [1, 2], name: ["a", "b"]})).times.tolist() == [1, 2]


def test_a_dask_frame():
    frame = dd.from_pandas(pd.DataFrame({"time": [1, 2, 4.5], "side": list("aba")}), npartitions=2)
    assert read_events(frame, type_column="side").types.tolist() == list("aba")
    assert read_events(frame["time"]).times.tolist() == [1, 2, 4.5]


def test_a_lazy_table_that_fails():
    with pytest.raises(InputError, match=r"Could not compute the table.*\nCall its"):
        read_events(pl.LazyFrame({"time": [1]}).select("other"))
