"""The one place that opens and decodes a user's file."""

import codecs
import difflib
import os
import re
from pathlib import Path

from hawkesctl.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Which of every four bytes are zero when mostly Latin text is saved without a mark.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_SIGNATURES = {
    b"PK\x03\x04": "an Excel workbook or another zip archive (xlsx, ods, npz)",
    b"\xd0\xcf\x11\xe0": "an old Excel or Word file",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def read_text(path: Path, most_bytes: int, form: str = "CSV") -> str:
    """The file's text, with \\n ending its lines. `form` is what to save it as if it is no text."""
    data = _read_bytes(path, most_bytes)
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path.name} is {kind}, not plain text.\nSave it as {form}.")
    # Joined files keep their marks, and old Windows tools end a file with Ctrl-Z.
    text = _decode(data, path.name).replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or _CONTROL.search(text, 0, 4096):
        raise InputError(f"{path.name} holds binary data, not plain text.\nSave it as {form}.")
    if "\r" in text:
        # Python's csv module writes \r\r\n on Windows unless it is told not to.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder, not a file.\nName a file in it.")
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded too.
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            data = b"" if too_large else file.read(most_bytes + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist.\n{_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{quoted(str(path))} cannot be read: {reason}.") from None
    if too_large or len(data) > most_bytes:
        raise InputError(
            f"{path.name} is larger than the limit of {most_bytes / 2**20:g} MiB.\n"
            "Keep only the part that is needed."
        )
    return data


def _similar_file(path: Path) -> str:
    try:
        close = difflib.get_close_matches(path.name, os.listdir(path.parent), n=1, cutoff=0.8)
    except OSError:
        close = []
    return f"Did you mean {path.with_name(close[0])}?" if close else "Check its name and folder."


def _decode(data: bytes, name: str) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{name} starts as {encoding.upper()} text but breaks at byte {error.start:,}.\n"
                "Save it again as UTF-8."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    # A wrong guess at the code page can garble a name, but never a digit.
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    lanes = [data[offset:4096:4] for offset in range(4)]
    return _ZERO_PATTERNS.get(tuple(3 * lane.count(0) > len(lane) for lane in lanes))
