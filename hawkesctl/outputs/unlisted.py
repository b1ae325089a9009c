"""Recognises the outputs of versions before 0.3.0, which listed no files but a run's.

Their pictures and JSON files are known by their contents. A config or a table is never recognised,
since people edit those, and nothing could show that they have not.
"""

import json
import struct
from collections.abc import Iterable
from pathlib import Path

from hawkesctl.outputs.disk import is_plain_file

# A PNG file has its metadata before its pixels, well within this many bytes.
_HEADER_BYTES = 1024
# The pictures are Matplotlib's, at 130 dots an inch or 5,118 a metre.
_PNG_SIGNATURES = (b"tEXtSoftware\0Matplotlib", b"pHYs" + struct.pack(">II", 5118, 5118))
_PDF_SIGNATURE = b"/Producer (Matplotlib pdf backend"
# How the tables of `check` and `theory` begin.
_TABLE_HEADERS = (b"time,intensity,transformed_time,gap,", b"n,pmf,cdf")
# A fit.json does not name the program, and is known by these keys.
_FIT_KEYS = {"parameters", "log_likelihood", "branching_ratio", "check", "candidates"}


def recognised_files(folder: Path, names: Iterable[str]) -> list[str]:
    """Returns those of an output's names whose files an earlier version wrote.

    Anyone may draw with Matplotlib, so a picture counts only beside a report or a table of ours.
    """
    files = [folder / name for name in names if is_plain_file(folder / name)]
    reports = [file for file in files if _is_report(file)]
    if not reports and not any(read_header(file).startswith(_TABLE_HEADERS) for file in files):
        return []
    pictures = [file for file in files if is_drawn_like_ours(file)]
    return [file.name for file in reports + pictures]


def read_header(file: Path) -> bytes:
    """Returns the start of a file, or nothing if it cannot be read."""
    try:
        with file.open("rb") as stream:
            return stream.read(_HEADER_BYTES)
    except OSError:
        return b""


def is_drawn_like_ours(file: Path) -> bool:
    """Returns whether the file is a picture with the metadata that hawkesctl's have."""
    header = read_header(file)
    if header.startswith(b"%PDF"):
        return _PDF_SIGNATURE in file.read_bytes()
    return all(signature in header for signature in _PNG_SIGNATURES)


def _is_report(file: Path) -> bool:
    """Returns whether the file is the JSON of a fit or of a figure."""
    if file.suffix != ".json":
        return False
    try:
        content = json.loads(file.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return False
    if not isinstance(content, dict):
        return False
    is_figure = content.get("program") == "hawkesctl" and "quick" in content
    return is_figure or content.keys() >= _FIT_KEYS
