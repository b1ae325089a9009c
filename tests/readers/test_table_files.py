"""Files that hold the points of a `table` curve."""

import pytest

from hawkesctl.config.load import load_config
from hawkesctl.errors import InputError
from hawkesctl.readers.table_file import read_table

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.readers.ReaderNote")


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n2,3\n",
        "t,value\n0,1.5\n2,3\n",
        "hour,rate\n0,1.5\n2,3\n",
        "rate,Time (h)\n1.5,0\n3,2\n",
        "note,Value,id,T\na,1.5,7,0\nb,3,8,2\n",
        ",t,value\n0,0,1.5\n1,2,3\n",
        "Rates;\n\nt;value\n0;1,5\n2;3\n;\n",
        "# value t\n1.5 0\n3 2\n",
        "0,0 1,5\n2,0 3,0\n",
        "t,value,\n0,1.5,\n2,3,\nTotal,4.5,\n",
    ],
)
def test_every_layout_gives_the_same_points(save_file, text):
    assert read_table({"file": save_file(text)}) == ([0, 2], [1.5, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,value\n0,1\n2,x\n", "data.csv, row 3: 'x' is not a number"),
        ("0,x\n1,1\n2,1\n", "row 1: 'x' is not a number"),
        ("0,1\n2,\n", "row 2: an empty cell is not a number"),
        ("0,1\n2,-1\n", "row 2: '-1' is negative"),
        ("2,1\n1,1\n", "row 2: '1' follows '2' in row 1"),
        ("t,value\n0,1,5\n2,3,5\n", "row 2: '0,1,5' has 3 cells, but the header has 2"),
        ("a,b,c\n0,1,5\n2,3,5\n", "has the columns 'a', 'b', 'c'"),
        ("1\n2\n", "Give two columns"),
    ],
)
def test_refusals(save_file, text, message):
    with pytest.raises(InputError, match=message):
        read_table({"file": save_file(text)})


def test_a_file_is_relative_to_where_it_was_named(tmp_path, monkeypatch):
    (tmp_path / "configs").mkdir()
    (tmp_path / "configs/rate.csv").write_text("0,1\n1,1\n")
    (tmp_path / "rate.csv").write_text("0,2\n1,2\n")
    text = "kernel: 0\ng0: {type: table, file: rate.csv}\nT: 1\n"
    (tmp_path / "configs/a.yaml").write_text(text)
    monkeypatch.chdir(tmp_path)
    assert load_config("configs/a.yaml").runs[0].model.g0.mass == 1
    assert load_config("configs/a.yaml", ["g0.file=rate.csv"]).runs[0].model.g0.mass == 2


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time,rate\n09:30,1.5\n10:00,3\n", {"origin": "09:00"}),
        ("9:30 AM 1.5\n10:00 AM 3\n", {"origin": "09:00"}),
        ("date,time,rate\n2020-01-01,00:30,1.5\n2020-01-01,01:00,3\n", {"origin": "2020-01-01"}),
        (",hour,rate\n0,0.5,1.5\n1,1.0,3.0\n", {"input_unit": "hour"}),
    ],
)
def test_times_take_a_unit_and_an_origin(save_file, text, keys):
    assert read_table({"file": save_file(text), "unit": "minute", **keys}) == ([30, 60], [1.5, 3])


def test_a_baseline_by_time_of_day(save_file):
    config = save_file("09:30,2\n10:00,2\n").with_name("a.yaml")
    config.write_text("kernel: 0\nT: 1\ng0: {type: table, file: data.csv}\n")
    with pytest.raises(InputError, match="unit: is needed"):
        load_config(config)
    assert load_config(config, ["g0.unit=hour", "g0.origin=09:00"]).runs[0].model.g0.t == (0.5, 1)
