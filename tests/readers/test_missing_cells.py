"""Rows with an empty time, type or mark are refused with a way on, or left out on request."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from hawkesctl.cli.event_options import EventOptions
from hawkesctl.errors import InputError
from hawkesctl.readers import ReaderNote
from hawkesctl.readers.event_file import read_events, read_history

TRADES = "time,side,size,note\n,buy,1,a\n1.5,buy,2,\n2,,3,b\n3,sell,NaN,c\n4,sell,5,d\n"
COLUMNS = {"type_column": "side", "mark_column": "size"}


def test_rows_are_left_out_with_a_note(save_file):
    events = read_events(save_file(TRADES), drop_missing=True, **COLUMNS)
    assert events.rows.tolist() == [3, 6]
    assert events.given(np.array([1, 0])) == ["4", "1.5"]
    note = "Left out 3 rows with no value in column 'time' or 'side' or 'size', first at row 2."
    assert note in events.notes


@pytest.mark.parametrize("load", [None, pd.read_csv, pl.read_csv])
def test_every_source_keeps_the_same_events(save_file, load):
    source = save_file(TRADES) if load is None else load(io.StringIO(TRADES))
    events = read_events(source, drop_missing=True, **COLUMNS)
    assert events.times.tolist() == [1.5, 4]
    assert events.types.tolist() == ["buy", "sell"]
    assert events.marks.tolist() == [2, 5]


@pytest.mark.parametrize("missing", ["", "NA"])
@pytest.mark.parametrize("column", ["date", "time", "side", "size"])
def test_the_refusal_names_the_column_and_the_option(save_file, column, missing):
    row = {"date": "2020-01-01", "time": "10:00:00", "side": "buy", "size": "1"}
    lines = [row, *[row.values()] * 3, (row | {column: missing}).values()]
    path = save_file("\n".join(map(",".join, lines)))
    with pytest.raises(InputError, match=f"row 5: .*\n.*'{column}', or give --drop-missing"):
        read_events(path, unit="day", **COLUMNS)
    assert len(read_events(path, unit="day", drop_missing=True, **COLUMNS)) == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,size\n1,\n2,NA\n", {"mark_column": "size"}, "Every row .* in column 'size'"),
        ("time,size\n1,\n2,x\n", {"mark_column": "size"}, "row 3: 'x' is not a number.\nCorrect"),
        ("time,day\n1,a\n2,\n", {"record_column": "day"}, "column 'day', or delete the row"),
    ],
)
def test_what_is_still_refused(save_file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_events(save_file(text), drop_missing=True, **options)


def test_other_columns_are_checked_in_the_rows_that_remain(save_file):
    path = save_file("run,time\na,\na,\na,1\na,2\na,3\nb,1\nb,2\nb,3\n")
    assert "restart with the 2 values" in read_events(path, drop_missing=True).warnings[0]
    path = save_file("id,time,tz\n1,,\n2,2020-01-01 10:00,CET\n3,2020-01-01 12:00,CET\n")
    assert read_events(path, unit="hour", drop_missing=True).times.tolist() == [0, 2]


def test_in_a_history(save_file):
    keys = {"file": save_file(TRADES)}
    with pytest.raises(InputError, match=r"give history\.drop_missing: true"):
        read_history(keys)
    with pytest.raises(InputError, match=r"history\.drop_missing: is a switch, not 'no'"):
        read_history(keys | {"drop_missing": "no"})
    with pytest.warns(ReaderNote) as notes:
        assert read_history(keys | {"drop_missing": True}).times.tolist() == [-2.5, -2, -1, 0]
    assert any("Left out 1 row" in str(note.message) for note in notes)


def test_the_flag_counts_as_given_only_when_it_is():
    assert EventOptions().flags_given() == []
    assert EventOptions(drop_missing=True).flags_given() == ["--drop-missing"]
