"""Types, marks and records, from arrays and from files."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.event_file import read_events, read_history
from hawkesctl.readers.events import Events


def test_arrays_keep_their_order_and_types_merge():
    events = Events([3, 1, 2], ["Sell", "buy", " sell"], [1, 2, 3], ["a", "A", "a"])
    assert events.times.tolist() == [3, 1, 2]
    assert events.types.tolist() == ["Sell", "buy", "Sell"]
    assert events.records.tolist() == ["a", "A", "a"]
    assert repr(events) == "<Events: 3 events from 1 to 3, 2 types, 2 records, with marks>"
    assert events.take(events.times > 1).type_labels.names.tolist() == ["Sell"]


@pytest.mark.parametrize(
    ("types", "known", "places"),
    [
        (["SELL", "hold"], ["buy", "sell"], [1, -1]),
        ([1, 2], ["buy", "sell"], [1, -1]),
        ([1.0, 2.0], ["2", "1"], [1, 0]),
        (["1.0", "2.0"], ["2.0", "1.0"], [1, 0]),
    ],
)
def test_types_are_found_by_name_or_by_index(types, known, places):
    assert Events([1, 2], types).type_labels.places_in(known).tolist() == places


def test_a_type_takes_its_commonest_spelling():
    spellings = ["café.", "cafe\u0301", "ｃａｆé", "Café", "Café"]
    assert Events(range(5), spellings).type_labels.names.tolist() == ["Café"]
    assert Events([1, 2], ["buy.", "buy"]).type_labels.names.tolist() == ["buy"]


def test_masked_entries_are_left_out():
    times = np.ma.array([1, np.nan, 3, 4], mask=[0, 1, 0, 0])
    events = Events(times, ["a", "b", "c", "d"], np.ma.masked_less([5, 5, 0, 6], 1))
    assert events.times.tolist() == [1, 4]
    assert events.types.tolist() == ["a", "d"]
    assert events.notes == ["Left out 2 masked events."]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"times": [1, np.inf]}, "times: entry 1 is inf"),
        ({"times": [[1], [2]]}, "shape"),
        ({"times": np.array(["2020"], "M8[s]")}, "hk.read_events"),
        ({"times": [1, 2], "marks": [1]}, "marks: has 1 entries, but times has 2"),
        ({"times": [1, 2], "types": ["a", np.nan]}, "types: entry 1 is empty"),
        ({"times": [1, 2], "records": pd.array(["a", None])}, "records: entry 1 is empty"),
    ],
)
def test_bad_arrays(arrays, message):
    with pytest.raises(InputError, match=message):
        Events(**arrays)


def test_types_and_marks_follow_their_times(save_file):
    path = save_file("a;b;c\n2;10;1,5\n1;9;2,5\n")
    events = pickle.loads(pickle.dumps(read_events(path, type_column="b", mark_column=3)))
    assert events.types.tolist() == [9, 10]
    assert events.marks.tolist() == [2.5, 1.5]
    assert events.type_labels.names.tolist() == [9, 10]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,,1", "an empty cell does not name a type"),
        ("2,NaN,1", "'NaN' does not name a type"),
        ("2,a,big", "'big'"),
    ],
)
def test_a_bad_type_or_mark_gives_its_row(save_file, row, message):
    with pytest.raises(InputError, match=f"row 3: {message}"):
        read_events(save_file(f"time,side,size\n1,a,1\n{row}\n"), type_column=2, mark_column=3)


def test_a_history_has_types_and_marks(save_file):
    keys = {"file": save_file("1:a:5\n2:b:6\n3:a:7\n"), "type_column": 2, "mark_column": 3}
    with pytest.warns(ReaderNote):
        history = read_history(keys | {"delimiter": ":", "until": 2})
    assert list(history) == [-1, 0]
    assert history.types.tolist() == ["a", "b"]
    assert history.marks.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("spell", "options"),
    [
        ("2020-01-01 00:00:00.00000000{}".format, {}),
        ("157783680000000000{}".format, {"input_unit": "ns"}),
    ],
)
def test_each_dated_record_starts_at_its_first_event(save_file, spell, options):
    rows = zip("babba", map(spell, (5, 1, 3, 3, 9)), strict=True)
    path = save_file("cascade,time\n" + "".join(f"{name},{time}\n" for name, time in rows))
    events = read_events(path, record_column="cascade", unit="ns", **options)
    assert events.records.tolist() == list("bbbaa")
    assert events.times.tolist() == pytest.approx([0, 0, 2, 0, 8], rel=1e-15)
    assert events.seeds.tolist() == [True, False, False, True, False]
    shared = read_events(path, record_column="cascade", unit="ns", origin="2020-01-01", **options)
    assert shared.times.tolist() == pytest.approx([3, 3, 5, 1, 9], rel=1e-15)
    assert shared.seeds is None


def test_the_first_and_last_time_are_those_of_all_records(save_file):
    path = save_file("r,time\nb,2020-01-05\nb,2020-01-06\na,2020-01-01\na,2020-01-03\n")
    note = read_events(path, record_column="r", unit="day").notes[0]
    assert note.endswith("first '2020-01-01', last '2020-01-06'.")


def test_records_of_plain_numbers_share_their_origin(save_file):
    events = read_events(save_file("path,time\n0,1\n0,2\n1,0.5\n"), record_column="path")
    assert events.times.tolist() == [1, 2, 0.5]
    assert events.seeds is None
    assert events.warnings == []


# The first record fills the reader's sample, so the restart shows only in the whole file.
LONG_CASCADES = "".join(f"x,{name},{time**2}\n" for name in "ab" for time in range(300))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("cascade,time\na,0\na,1.5\nb,0.1\n", "give --record-column cascade"),
        (f"source,cascade,time\n{LONG_CASCADES}", "give --record-column cascade"),
        ("date,count\n2020-01-01,5\n2020-01-02,0\n", "look like counts"),
        ("time,sold\n" + "".join(f"{day},3\n" for day in range(20)), "evenly spaced"),
        ("time\n1\n\n3\n", "Skipped 1 blank row among the data, from row 3"),
        ("time\n\n2\n3\n", "Skipped 1 blank row among the data, from row 2"),
        ("text,time\n% off,1\nok,2\nok,3\n", "Skipped 1 comment that could be data, from row 2"),
        ("tag,time\n#a,1\nb,2\n", "Read 1 row with a hashtag as data, from row 2"),
        ("0\n0.25\n1.5\n", "If it is the header that pandas gives"),
        ("mag,time\n4.1,1\n4.1,2\n3.2,0.5\n", None),
        ("side,time\na,0\nb,1.5\na,0.1\nb,0.7\n", None),
        ("time,retweet_count\n1,5\n2.5,0\n\n\n", None),
    ],
    ids=lambda text: str(text)[:20],
)
def test_warnings(save_file, text, warning):
    unit = "day" if "date" in text else None
    messages = read_events(save_file(text), unit=unit).warnings
    if warning is None:
        assert messages == []
    else:
        assert len(messages) == 1
        assert warning in messages[0]


def test_three_digits_after_a_time_may_be_milliseconds(save_file):
    (warning,) = read_events(save_file("2020-01-01 10:00:00,123\n"), unit="s").warnings
    assert "If it is milliseconds, set --delimiter to none" in warning


@pytest.mark.parametrize("row", ['1,"$1,234.50"', '1,"1.234,50 €"'])
def test_marks_may_be_money(save_file, row):
    assert read_events(save_file(f"time,paid\n{row}\n"), mark_column="paid").marks.tolist() == [
        1234.5
    ]


def test_dates_that_lose_their_times_of_day(save_file):
    events = read_events(save_file("date,time\n20200103,93000\n"), column="date", unit="day")
    assert "If the column 'time' holds their times of day" in events.warnings[0]


def test_the_text_of_times_is_not_taken_from_a_changed_file(save_file):
    events = read_events(save_file("1\n2\n3\n"))
    save_file("1\n")
    with pytest.raises(InputError, match="changed while it was in use"):
        events.given(np.arange(3))


def test_rows_keep_their_numbers_across_chunks(save_file, monkeypatch):
    # In each hundred events, these lines come before the 50th, the 70th and the 90th.
    interruptions = {50: ["# a comment"], 70: ["", ""], 90: ["time,note"]}
    lines = ["time,note"]
    rows = []
    for time in range(600):
        lines += interruptions.get(time % 100, [])
        rows.append(len(lines) + 1)
        if time % 37 == 36:
            # The later lines of this quoted cell look like a row and a comment.
            lines += [f'{time},"one', "2,two", '#three"']
        else:
            lines.append(f"{time},plain")
    for chunk_characters in (61, 256, 2**20):
        monkeypatch.setattr("hawkesctl.readers.text._CHUNK_CHARACTERS", chunk_characters)
        events = read_events(save_file("\r\n".join(lines)))
        assert events.times.tolist() == list(range(600))
        assert events.rows.tolist() == rows


def test_a_long_column_settles_its_dates_as_a_whole(save_file):
    reports = []
    # The one date that shows the order comes after the first batch of 65,536 rows.
    path = save_file("03/04/2020\n" * 70_000 + "03/14/2020\n")
    events = read_events(path, unit="day", progress=lambda *report: reports.append(report))
    assert events.times[[0, -2, -1]].tolist() == [0, 0, 10]
    assert ("Reading data.csv", 1000, 1000) in reports


@pytest.mark.parametrize("arguments", [["--help"], ["simulate", "example", "paths=10"]])
def test_commands_that_read_no_table_import_no_table_library(tmp_path, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "hawkesctl", *arguments]
    process = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pyarrow", "python_calamine", "pandas", "polars"}
