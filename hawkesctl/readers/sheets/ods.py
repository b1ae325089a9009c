"""Prepares an OpenDocument workbook for Calamine, which fails on one that has a far stray cell."""

import io
import re
import zipfile

from hawkesctl.readers.text import ZIP_SIGNATURE

_CONTENT_MEMBER = "content.xml"
# Shortening a run of empty cells moves the later cells of that row alone. So a run is cut only to
# this length, which leaves them beyond the columns of any table of events.
_MOST_EMPTY_CELLS = 256
# A run of empty cells, which has no attributes but a style and its length.
_EMPTY_CELLS = re.compile(
    rb"""
    <table:table-cell \s+ (?: table:style-name="[^"]*" \s+ )?
    table:number-columns-repeated="(?P<count> \d{3,9} )" \s*
    (?: table:style-name="[^"]*" \s* )? />
    """,
    re.VERBOSE,
)


def is_ods(content: bytes) -> bool:
    """Returns whether a workbook is an .ods file, and not one of Excel's."""
    if not content.startswith(ZIP_SIGNATURE):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _CONTENT_MEMBER in archive.namelist()


def prepare_ods(content: bytes) -> bytes:
    """Returns the workbook with its longest runs of empty cells cut."""
    prepared = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(prepared, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            member = source.read(name)
            if name == _CONTENT_MEMBER:
                member = _EMPTY_CELLS.sub(_shorten_run, member)
            target.writestr(name, member)
    return prepared.getvalue()


def _shorten_run(run: re.Match[bytes]) -> bytes:
    count = min(int(run["count"]), _MOST_EMPTY_CELLS)
    return b'<table:table-cell table:number-columns-repeated="%d"/>' % count
