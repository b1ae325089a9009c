"""A file of draws, as people save it, gives the same columns or is refused with its row."""

import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hawkesctl as hk
from hawkesctl.draws.table import as_draws

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.readers.ReaderNote")

COLUMNS = {"g0": [1.5, 2.0], "kernel.b": [4.0, 5.25]}
CLEAN = "g0,kernel.b\n1.5,4\n2,5.25\n"


def read(tmp_path, content):
    file = tmp_path / "draws.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return as_draws({"file": file})


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.upper(),
        "g0;kernel.b\r\n1,5;4\r\n2;5,25\r\n",
        "Posterior draws\n\ng0\tkernel.b\n1.5\t4\n2\t5.25\n",
        ",g0,kernel.b\n17,1.5,4\n3,2,5.25\n",
        "Unnamed: 0,g0,kernel.b,\n0,1.5,4,\n1,2,5.25,\n",
        '"","g0","kernel.b"\n"1",1.5,4\n"2",2,5.25\n',
        '"g0" "kernel.b"\n"1" 1.5 4\n"2" 2 5.25\n',
    ],
)
def test_a_file_reads_as_the_clean_one(tmp_path, content):
    assert read(tmp_path, content) == as_draws(COLUMNS)


def test_parquet_with_the_index_of_pandas(tmp_path):
    pq.write_table(pa.table(COLUMNS | {"__index_level_0__": [7, 2]}), tmp_path / "draws.parquet")
    assert as_draws({"file": tmp_path / "draws.parquet"}) == as_draws(COLUMNS)


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "g0\n1,5\n2,5\n").as_config() == {"g0": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "3,\n", "kernel.b: draws.csv, row 4: an empty cell"),
        (CLEAN + "NA,4\n1,1\n", "g0: draws.csv, row 4: 'NA' is not a number"),
        ("g0,kernel.b\nabc,4\n2,5\n3,6\n", "g0: draws.csv, row 2: 'abc' is not a number"),
        ("1.5,4\n2,5.25\n", "has no header"),
        (",kernel.b\n1.5,4\n2,5.25\n", "column 1 of draws.csv has no name"),
        ("chain,g0\n1,1.5\n1,2\n", "has the column 'chain'"),
        ("g0,g0\n1,1.5\n1,2\n", "two columns for g0"),
    ],
)
def test_a_fault_is_named(tmp_path, content, message):
    with pytest.raises(hk.InputError, match=message):
        read(tmp_path, content)


def test_a_row_that_is_no_model_is_named_as_the_file_numbers_it(tmp_path):
    draws = read(tmp_path, "# prior\ng0\n1\n\n-2\n")
    with pytest.raises(hk.InputError, match=r"draws.csv, row 5 \(draw 1, counted from 0\): g0"):
        hk.simulate(hk.Model(kernel=0, g0=1, T=1), draws=draws)
