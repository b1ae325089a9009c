"""Every format inside every kind of packing."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events

TIMES = [index + 0.5 for index in range(3000)]
TABLE = pa.table({"time": TIMES})


def as_csv():
    return "\n".join(["time", *map(str, TIMES)]).encode()


def as_parquet():
    content = io.BytesIO()
    pq.write_table(TABLE, content)
    return content.getvalue()


def as_arrow_stream():
    content = io.BytesIO()
    with pa.ipc.new_stream(content, TABLE.schema) as writer:
        writer.write_table(TABLE, max_chunksize=1000)
    return content.getvalue()


def as_workbook():
    book = openpyxl.Workbook()
    for cell in ["time", *TIMES]:
        book.active.append([cell])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def in_tar(content):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as packed:
        member = tarfile.TarInfo("events")
        member.size = len(content)
        packed.addfile(member, io.BytesIO(content))
    return archive.getvalue()


def in_zip(content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("events", content)
    return archive.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    "tar": in_tar,
    "zip": in_zip,
}


@pytest.mark.parametrize("write", [as_csv, as_parquet, as_arrow_stream, as_workbook])
@pytest.mark.parametrize("layers", ["", *PACKERS, "tar zst", "tar lz4", "tar gz", "zip zst"])
def test_any_format_in_any_packing(save_file, write, layers):
    content = write()
    for layer in layers.split():
        content = PACKERS[layer](content)
    assert read_events(save_file(content)).times.tolist() == TIMES


def test_arrow_streams_that_were_joined_lose_no_rows(save_file):
    assert len(read_events(save_file(as_arrow_stream() * 2))) == 2 * len(TIMES)


def test_files_that_are_cut_short(save_file):
    for content in (as_arrow_stream(), PACKERS["zst"](in_tar(as_csv()))):
        with pytest.raises(InputError, match="damaged, cut short"):
            read_events(save_file(content[:-30]))


def test_what_unpacks_beyond_the_memory_is_refused(save_file, monkeypatch):
    monkeypatch.setattr("hawkesctl.readers.sheets.files.free_memory", lambda: 10**6)
    with pytest.raises(InputError, match="is free"):
        read_events(save_file(PACKERS["zst"](in_tar(b"1\n" * 10**6))))
