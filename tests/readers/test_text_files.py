"""Opening and decoding text, and keeping the text that we write from becoming a formula."""

import gzip

import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.spreadsheet import spreadsheet_safe
from hawkesctl.readers.text import read_text

ENCODINGS = ["utf-8", "utf-8-sig", "cp1252"]
ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
MOST_BYTES = 100


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(save_file, encoding):
    assert read_text(save_file("café €\r\n1\r2\r\r\n", encoding), MOST_BYTES) == "café €\n1\n2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04rest", "Excel workbook"),
        (gzip.compress(b"1", mtime=0), "gzip"),
        (bytes(range(64)), "binary data"),
        (b"\xff\xfe1\x002", "breaks at byte 4"),
        (b"1" * (MOST_BYTES + 1), "larger than the limit"),
    ],
)
def test_what_is_not_text_is_named(save_file, content, message):
    with pytest.raises(InputError, match=message):
        read_text(save_file(content), MOST_BYTES)


def test_wrong_paths(save_file):
    path = save_file("1")
    with pytest.raises(InputError, match="is a folder"):
        read_text(path.parent, MOST_BYTES)
    with pytest.raises(InputError, match=r"does not exist.\nDid you mean .*data\.csv"):
        read_text(path.with_name("date.csv"), MOST_BYTES)


def test_formulas_become_text_and_numbers_stay():
    for text in ("=1+1", "@SUM(A1)", "-1+2", " +A1", "\t1"):
        assert spreadsheet_safe(text) == f"'{text}"
    for text in ("-1.5e3", "+2", "2020-04-03", "a=b", ""):
        assert spreadsheet_safe(text) == text
