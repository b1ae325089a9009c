"""Removes the formats of an .xls or .xlsb workbook, so that Calamine gives dates as numbers.

Calamine gives a date before 1900 as its time of day alone. Only the stored number, which is
negative, tells it from a true time of day.
"""

import io
import re
import zipfile

from hawkesctl.readers.text import OLD_OFFICE_SIGNATURE

_XLSB_STYLES_MEMBER = "xl/styles.bin"

# An .xls record is a type and a length, of two bytes each, and then its data. The formats of the
# cells are consecutive XF records, of type 0xE0. One such header alone could be a cell's address.
_XF_RECORDS = re.compile(
    rb"""
    \xe0\x00 (?P<length> [\x14\x10] ) \x00      # 20 bytes since Excel 97, and 16 in Excel 95
    (?= .{16} (?:.{4})? \xe0\x00 (?P=length) \x00 )
    """,
    re.VERBOSE | re.DOTALL,
)
# The type of a record that is of no use to a reader of cells, so that Calamine skips it.
_SKIPPED_RECORD_TYPE = b"\xe1\x00"


def remove_formats(content: bytes) -> bytes:
    """Returns an .xls or .xlsb workbook in which no cell has a format."""
    if content.startswith(OLD_OFFICE_SIGNATURE):
        return _remove_xls_formats(content)
    return _remove_xlsb_formats(content)


def _remove_xls_formats(content: bytes) -> bytes:
    """Changes the type of each XF record that another follows, which leaves every offset as it is.

    The last record remains, and so may one at each break between the file's sectors. That does no
    harm. Cells refer to formats by position, and the first 15 positions are for styles, not cells.
    """
    return _XF_RECORDS.sub(lambda header: _SKIPPED_RECORD_TYPE + header["length"] + b"\0", content)


def _remove_xlsb_formats(content: bytes) -> bytes:
    plain = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(plain, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            if name != _XLSB_STYLES_MEMBER:
                target.writestr(name, source.read(name))
    return plain.getvalue()
