"""Dates and times of day in .xls and .xlsb workbooks, which are built here record by record."""

import io
import struct
import zipfile

import pytest

from hawkesctl.errors import InputError
from hawkesctl.readers.event_file import read_events

GENERAL, TIME_OF_DAY, DATE_AND_TIME = 0, 21, 22  # Excel's built-in number formats
STYLE_COUNT = 15  # The formats of cells come after those of styles.
SECTOR_BYTES = 512
END_OF_CHAIN, FAT_SECTOR, FREE = -2, -3, -1


def compound_file(stream):
    """Returns the container of an .xls file: a header, a FAT, a directory and the workbook."""
    stream = stream.ljust(8 * SECTOR_BYTES, b"\0")  # A shorter one would go in the mini stream.
    assert len(stream) == 8 * SECTOR_BYTES

    def entry(name, kind, child, start, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<10i", 0, 1, 1, 0, 4096, END_OF_CHAIN, 0, END_OF_CHAIN, 0, 0)
    fat = struct.pack("<10i", FAT_SECTOR, END_OF_CHAIN, *range(3, 10), END_OF_CHAIN)
    directory = entry("Root Entry", 5, 1, END_OF_CHAIN, 0)
    directory += entry("Workbook", 2, FREE, 2, len(stream))
    tables = header.ljust(SECTOR_BYTES, b"\xff") + fat.ljust(SECTOR_BYTES, b"\xff")
    return tables + directory.ljust(SECTOR_BYTES, b"\0") + stream


def xls(rows, formats):
    """Returns a workbook of numbers, given the number format of each column."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def start(substream):
        return record(0x809, struct.pack("<HH12x", 0x600, substream))

    def sheet_entry(offset):
        return record(0x85, struct.pack("<I4B", offset, 0, 0, 1, 0) + b"a")

    end = record(0x0A)
    book = start(0x05)
    for number_format in [GENERAL] * STYLE_COUNT + formats:
        book += record(0xE0, struct.pack("<HH16x", 0, number_format))
    book += sheet_entry(len(book + sheet_entry(0) + end)) + end
    book += start(0x10)
    for row, numbers in enumerate(rows):
        for column, number in enumerate(numbers):
            book += record(0x203, struct.pack("<3Hd", row, column, STYLE_COUNT + column, number))
    return compound_file(book + end)


def xlsb(rows, formats):
    """Returns a workbook of numbers, given the number format of each column."""

    def record(kind, data=b""):
        kind_bytes = [kind] if kind < 128 else [kind % 128 + 128, kind // 128]
        return bytes([*kind_bytes, len(data)]) + data

    def text(string):
        return struct.pack("<I", len(string)) + string.encode("utf-16-le")

    book = record(0x9C, bytes(8) + text("rId1") + text("a")) + record(0x90) + record(0x84)
    styles = record(0x267, bytes(4)) + record(0x269, struct.pack("<I", len(formats)))
    for number_format in formats:
        styles += record(0x2F, struct.pack("<HH12x", 0, number_format))
    sheet = record(0x81) + record(0x94, struct.pack("<4I", 0, len(rows) - 1, 0, len(formats) - 1))
    sheet += record(0x91)
    for row, numbers in enumerate(rows):
        sheet += record(0x00, struct.pack("<I13x", row))
        for column, number in enumerate(numbers):
            sheet += record(0x05, struct.pack("<IId", column, column, number))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(
            "_rels/.rels",
            f'<Relationships><Relationship Id="rId1" Type="{kind}/officeDocument" '
            'Target="xl/workbook.bin"/></Relationships>',
        )
        archive.writestr(
            "xl/_rels/workbook.bin.rels",
            f'<Relationships><Relationship Id="rId1" Type="{kind}/worksheet" '
            'Target="worksheets/sheet1.bin"/></Relationships>',
        )
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/styles.bin", styles)
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(0x92))
    return content.getvalue()


pytestmark = pytest.mark.parametrize("workbook", [xls, xlsb])


@pytest.mark.parametrize(
    "serials",
    [[-90_000.75, -50_000.5, -100.25], [-90_000, -100], [-100.5, 40_000.5], [-0.25, 0.875]],
    ids=["rising times of day", "midnights", "beside a later date", "a negative time"],
)
def test_dates_before_1900_are_refused_by_name(save_file, workbook, serials):
    path = save_file(workbook([[serial] for serial in serials], [DATE_AND_TIME]))
    with pytest.raises(InputError, match=r"row 1: .* date before 1900"):
        read_events(path, unit="day")


def test_old_dates_beside_a_column_of_later_ones_are_refused(save_file, workbook):
    path = save_file(workbook([[-900, 40_000], [-100, 40_001]], [DATE_AND_TIME] * 2))
    with pytest.raises(InputError, match=r"row 1: .* date before 1900"):
        read_events(path, column=1, unit="day")


def test_times_of_day_are_read_beside_old_dates_that_are_unused(save_file, workbook):
    path = save_file(workbook([[0.25, -900.5], [0.75, -100.5]], [TIME_OF_DAY, DATE_AND_TIME]))
    assert read_events(path, column=1, unit="hour").times.tolist() == [0, 12]


def test_times_of_day_are_joined_to_their_dates(save_file, workbook):
    rows = [[40_000, 0, -1.5], [40_001, 0.75, -2.5]]
    path = save_file(workbook(rows, [DATE_AND_TIME, TIME_OF_DAY, GENERAL]))
    events = read_events(path, unit="hour", mark_column=3)
    assert events.times.tolist() == [0, 42]
    assert events.marks.tolist() == [-1.5, -2.5]
