"""Prepares an .xlsx workbook for Calamine, which would otherwise lose some cells or fail on them.

Calamine gives an error such as #N/A, and a formula without a stored value, as an empty cell. It
also holds a worksheet as a full grid, so that one stray cell at XFD10000 takes gigabytes. The XML
of each worksheet is edited here to prevent both. Patterns are used and not an XML parser, which
would take several times as long as Calamine does.
"""

import io
import re
import string
import zipfile

from hawkesctl.readers.sheets.worksheet_text import UNCALCULATED

_WORKBOOK_MEMBER = "xl/workbook.xml"
_STYLES_MEMBER = "xl/styles.xml"
_WORKSHEET_MEMBER = re.compile(r"xl/worksheets/[^/]+\.xml", re.IGNORECASE)

# A wider run of empty columns sets stray cells apart from the table, and is closed up.
_MOST_EMPTY_COLUMNS = 50

_ERROR_TYPE = re.compile(rb"""t=["']e["'](?=[^<>]*>)""")
_TEXT_TYPE = b't="str"'
_ANY_TYPE = re.compile(rb"""\st=["']\w+["']""")
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[\s>/]")
_FORMULA_CELL = re.compile(
    rb"""
    < (?P<prefix> (?:\w+:)? ) c (?P<attributes> (?:\s[^<>]*)? ) > \s*
    < (?P=prefix) f \b [^<>]* (?: /> | > [^<]* </ (?P=prefix) f> ) \s*     # the formula
    (?: < (?P=prefix) v \s* (?: /> | > (?P<value> [^<]* ) </ (?P=prefix) v> ) \s* )?
    </ (?P=prefix) c>
    """,
    re.VERBOSE,
)
# Programs that cannot calculate formulas set this, so that Excel does when it opens the workbook.
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# The letters of a cell's reference: the XFD of <c r="XFD10000">.
_COLUMN_LETTERS = re.compile(rb' r="([A-Z]{1,3})(?=\d)')


def is_xlsx(content: bytes) -> bool:
    """Returns whether a workbook is an .xlsx or .xlsm file, and not .xls, .xlsb or .ods."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _WORKBOOK_MEMBER in archive.namelist()


def prepare_xlsx(content: bytes, *, keep_formats: bool = True) -> bytes:
    """Returns the workbook with its errors as text, and its stray columns moved in.

    Args:
        content: The workbook.
        keep_formats: Whether the cells keep their formats. Without them, a date is a plain number.
    """
    prepared = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(prepared, "w") as target:
        asks_for_calculation = bool(_ASKS_FOR_CALCULATION.search(source.read(_WORKBOOK_MEMBER)))
        for name in dict.fromkeys(source.namelist()):
            if name == _STYLES_MEMBER and not keep_formats:
                continue
            member = source.read(name)
            if _WORKSHEET_MEMBER.fullmatch(name):
                member = _ERROR_TYPE.sub(_TEXT_TYPE, member)
                member = _mark_uncalculated_formulas(member, asks_for_calculation)
                member = _close_wide_gaps(member)
            target.writestr(name, member)
    return prepared.getvalue()


def _mark_uncalculated_formulas(xml: bytes, asks_for_calculation: bool) -> bytes:
    """Puts the text `UNCALCULATED` in place of each formula that has no result.

    openpyxl stores no value for a formula. XlsxWriter stores 0 for every one.
    """
    if not _FORMULA_TAG.search(xml):
        return xml
    are_zeros_placeholders = asks_for_calculation and all(
        cell["value"] == b"0" for cell in _FORMULA_CELL.finditer(xml)
    )

    def mark(cell: re.Match[bytes]) -> bytes:
        # A formula such as =IF(A2="", "", A2) may have empty text as its result.
        has_result = cell["value"] or _TEXT_TYPE in cell["attributes"]
        if has_result and not are_zeros_placeholders:
            return cell[0]
        prefix = cell["prefix"].decode()
        attributes = _ANY_TYPE.sub(b"", cell["attributes"]).decode()
        value = f"<{prefix}v>{UNCALCULATED}</{prefix}v>"
        return f'<{prefix}c{attributes} t="str">{value}</{prefix}c>'.encode()

    return _FORMULA_CELL.sub(mark, xml)


def _close_wide_gaps(xml: bytes) -> bytes:
    """Moves columns to the left, so that each wide run of empty ones becomes a single one."""
    moved_letters = {}
    previous_number = 0
    shift = 0
    for letters in sorted(set(_COLUMN_LETTERS.findall(xml)), key=_column_number):
        number = _column_number(letters)
        empty_count = number - previous_number - 1
        if empty_count > _MOST_EMPTY_COLUMNS:
            shift += empty_count - 1
        moved_letters[letters] = _column_letters(number - shift)
        previous_number = number
    if shift == 0:
        return xml
    return _COLUMN_LETTERS.sub(lambda reference: b' r="' + moved_letters[reference[1]], xml)


def _column_number(letters: bytes) -> int:
    """Returns 1 for A, 26 for Z and 27 for AA."""
    number = 0
    for letter in letters.decode():
        number = number * len(string.ascii_uppercase) + string.ascii_uppercase.index(letter) + 1
    return number


def _column_letters(number: int) -> bytes:
    """Returns A for 1, Z for 26 and AA for 27."""
    letters = ""
    while number > 0:
        number, index = divmod(number - 1, len(string.ascii_uppercase))
        letters = string.ascii_uppercase[index] + letters
    return letters.encode()
