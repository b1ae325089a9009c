"""Archives, workbooks, typed files and tables in memory."""

import gzip
import io
import os
import tarfile
import zipfile
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events

TRADE_TIMES = ["2020-01-01 00:00:00", "2020-01-01 00:00:01.000000001", "2020-01-02 00:00:00"]
TRADE_SECONDS = [0, 1.000000001, 86_400]
TRADE_OPTIONS = {"unit": "second", "type_column": "side", "mark_column": "size"}


@pytest.fixture
def frame():
    """Returns three trades, which `assert_trades` recognises however they were save_file."""
    times = pd.to_datetime(TRADE_TIMES, format="ISO8601")
    return pd.DataFrame({"side": ["buy", "sell", "Buy "], "time": times, "size": [1.234, 2, 0.5]})


def assert_trades(events):
    assert events.times.tolist() == TRADE_SECONDS
    assert events.types.tolist() == ["buy", "sell", "buy"]
    assert events.marks.tolist() == [1.234, 2, 0.5]


@pytest.mark.parametrize("ending", ["", ".gz", ".bz2", ".xz", ".zip", ".tar", ".tar.gz"])
def test_compressed_text(frame, tmp_path, ending):
    frame.to_csv(tmp_path / f"a.csv{ending}")
    assert_trades(read_events(tmp_path / f"a.csv{ending}", **TRADE_OPTIONS))


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
def test_the_content_says_what_a_file_is(frame, save_file, codec):
    packed = pa.compress(frame.to_csv().encode(), codec, asbytes=True)
    assert_trades(read_events(save_file(packed), **TRADE_OPTIONS))


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_typed_files(frame, tmp_path, write):
    write(frame, tmp_path / "a")
    assert_trades(read_events(tmp_path / "a", **TRADE_OPTIONS))


def test_an_index_of_dates_in_parquet(frame, tmp_path):
    frame.set_index("time").rename_axis(None).to_parquet(tmp_path / "a")
    assert_trades(read_events(tmp_path / "a", **TRADE_OPTIONS))


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("time"),
        lambda frame: frame.set_axis([7, 3, 9]),
        lambda frame: frame.astype({"side": "category", "time": object}),
        lambda frame: frame.assign(time=frame.time.dt.tz_localize("Asia/Tokyo"), tags=[[1]] * 3),
        lambda frame: frame.assign(time=frame.time - frame.time[0]),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.astype({"side": object}).to_records(index=False),
        pa.Table.from_pandas,
        pl.from_pandas,
        lambda frame: pl.from_pandas(frame).cast({"side": pl.Categorical}).lazy(),
    ],
)
def test_tables_in_memory(frame, convert):
    assert_trades(read_events(convert(frame), **TRADE_OPTIONS))


@pytest.mark.parametrize("convert", [pd.Series, pd.Index, pl.Series, pa.array, np.array, list])
def test_single_columns_keep_every_digit(convert):
    times = [1e-300, 0.1 + 0.2, 1.234, 1e22]
    assert read_events(convert(times)).times.tolist() == times


def test_a_zone_is_applied_across_daylight_saving():
    times = pd.to_datetime(["2020-03-29 01:00", "2020-03-29 03:00"]).tz_localize("Europe/Paris")
    assert read_events(times, unit="hour", origin="2020-03-29T00:00Z").times.tolist() == [0, 1]


@pytest.mark.parametrize("index", [[0, 1], [7, 3]])
def test_an_index_is_neither_the_time_nor_the_first_column(tmp_path, index):
    frame = pd.DataFrame({"x": [0.5, 2]}, index)
    frame.to_parquet(tmp_path / "a")
    for table, column in ((frame, None), (frame, 1), (tmp_path / "a", None)):
        assert read_events(table, column=column).times.tolist() == [0.5, 2]


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_durations_may_be_negative(save_file, unit):
    durations = pd.Series(pd.to_timedelta([-90_001, -1, 0, 86_460], "s").as_unit(unit), name="time")
    for source in (durations, durations.to_numpy(), save_file(durations.to_csv())):
        events = read_events(source, unit="s", origin=60)
        assert events.times.tolist() == [-90_061, -61, -60, 86_400]


def test_periods_are_dates():
    days = pd.Series(pd.period_range("2020-01-01", periods=2, freq="D"))
    assert read_events(days, unit="hour").times.tolist() == [0, 24]


def test_masked_rows_are_left_out():
    events = read_events(np.ma.array([1.0, 2, 3], mask=[0, 1, 0]))
    assert events.times.tolist() == [1, 3]
    assert events.notes[-1] == "Left out 1 masked row."


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"time": [1, None]}), "row 2: 'nan' is not a number"),
        (pd.DataFrame({"time": []}), "no rows of data"),
        ({"time": [1, 2], "size": [1]}, "differ in length"),
        (np.zeros((2, 2, 2)), "as rows and columns"),
        (pa.table({"time": [[1]]}), "column 'time' holds list"),
        (None, "as rows and columns"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(InputError, match=message):
        read_events(table)


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (np.array([0, 2.0]), {}),
        (np.array([0, 2], ">i4"), {}),
        (np.array([[5, 0], [6, 2]]), {"column": 2}),
        (np.array([(5, 0), (6, 2)], [("mag", int), ("time", float)]), {}),
        (np.array(["2020-01-01T00", "2020-01-03T00"], "datetime64[h]"), {"unit": "day"}),
    ],
)
def test_numpy_files(tmp_path, array, options):
    np.save(tmp_path / "a.npy", array)
    np.savez(tmp_path / "a.npz", other=[7], times=array)
    for name in ("a.npy", "a.npz#times"):
        assert read_events(tmp_path / name, **options).times.tolist() == [0, 2]


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, "a"], object))
    with pytest.raises(InputError, match="pickled"):
        read_events(tmp_path / "a.npy")


def workbook(**sheets):
    """Returns the bytes of an .xlsx file with an empty first sheet, and then these rows."""
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_workbook_with_a_cover_a_title_and_totals(save_file):
    rows = [
        [],
        [None, "Trades"],
        [None, "Date", "Time", "note", "size"],
        [None, datetime(2020, 1, 1), time(10), "two\nlines", 1.234],
        [None, datetime(2020, 1, 2), time(11, 30), None, 2],
        [None, "Total", None, None, 3.234],
    ]
    path = save_file(workbook(About=[["Exported", datetime(2021, 1, 1)]], Trades=rows))
    events = read_events(path, unit="hour", mark_column="size")
    assert events.times.tolist() == [0, 25.5]
    assert events.marks.tolist() == [1.234, 2]
    assert events.rows.tolist() == [4, 5]
    assert "Read the sheet 'Trades', one of 3." in events.notes


def test_one_of_several_sheets_or_files_must_be_named(save_file):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("a.csv", "1")
        packed.writestr("b.csv", "2")
    for content in (workbook(a=[["time"], [1]], b=[["time"], [2]]), archive.getvalue()):
        with pytest.raises(InputError, match=r"Name one after a #, as in 'data\.csv#a"):
            read_events(save_file(content))
        assert read_events(f"{save_file(content)}#b").times.tolist() == [2]


def test_what_comes_with_the_data_in_an_archive_is_passed_over(save_file):
    members = {"./README.txt": "t", "__MACOSX/._a.csv": "5", "./a.csv": "5"}
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as packed:
        for name, text in members.items():
            packed.add(save_file(text), name)
    assert "Read the file './a.csv', one of 3." in read_events(save_file(archive.getvalue())).notes


def test_only_the_named_file_of_an_archive_has_to_fit(save_file, monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("a.csv", "1\n" * 1000)
        packed.writestr("b.csv", "2\n" * 10**6)
    monkeypatch.setattr("hawkesctl.readers.sheets.files.free_memory", lambda: 10**6)
    assert len(read_events(f"{save_file(archive.getvalue())}#a")) == 1000


def test_files_that_are_cut_short(frame, save_file):
    array = io.BytesIO()
    np.save(array, np.arange(100))
    text = gzip.compress("\n".join(map(str, range(1000))).encode())
    for content in (text, frame.to_parquet(), workbook(a=[[1]]), array.getvalue()):
        with pytest.raises(InputError, match="damaged, cut short"):
            read_events(save_file(content[:-30]))


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="pipes have no path here")
def test_a_pipe():
    read_end, write_end = os.pipe()
    os.write(write_end, gzip.compress(b"time\n1\n2\n"))
    os.close(write_end)
    assert read_events(f"/dev/fd/{read_end}").times.tolist() == [1, 2]
    os.close(read_end)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet"])
def test_what_will_not_fit_is_refused_with_its_size(tmp_path, monkeypatch, name):
    frame = pl.DataFrame({"time": np.arange(400_000) + 0.5})
    text = frame.write_csv().encode()
    frame.write_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv").write_bytes(text)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text, 1))
    monkeypatch.setattr("hawkesctl.readers.sheets.files.free_memory", lambda: 2e7)
    reports = []
    with pytest.raises(InputError, match=r"B, with about [34]\d0,000 rows.* MB is free"):
        read_events(tmp_path / name, progress=lambda *report: reports.append(report))
    assert not reports
