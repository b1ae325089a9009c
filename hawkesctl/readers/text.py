"""Opens a user's file and decodes its text. Configs, tables and event files all pass through here.

The encoding is UTF-16 or UTF-32 if the first bytes show it. Otherwise it is UTF-8, and any byte
that is not valid UTF-8 is read as Windows-1252.
"""

import difflib
import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from hawkesctl.errors import InputError
from hawkesctl.readers.wording import quoted

# The bytes that start the formats which other modules can open.
ZIP_SIGNATURE = b"PK\x03\x04"
OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
GZIP_SIGNATURE = b"\x1f\x8b"
XZ_SIGNATURE = b"\xfd7zXZ"
NUMPY_SIGNATURE = b"\x93NUMPY"
PARQUET_SIGNATURE = b"PAR1\x15"

# What to call a file that starts with these bytes, where plain text was expected.
_BINARY_FORMATS = {
    ZIP_SIGNATURE: "an Excel workbook or another zip archive (xlsx, ods, npz)",
    OLD_OFFICE_SIGNATURE: "an old Excel or Word file",
    GZIP_SIGNATURE: "compressed with gzip",
    XZ_SIGNATURE: "compressed with xz",
    NUMPY_SIGNATURE: "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    PARQUET_SIGNATURE: "a Parquet file",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}

# UTF-32 comes first, because its little-endian byte-order mark starts with UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_BYTE_ORDER_MARK = "\ufeff"
# Python's "surrogateescape" decodes a byte that is not valid UTF-8 as this code plus the byte.
_ESCAPE_OFFSET = 0xDC00
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")

# Characters that text does not hold, such as \x01. Tabs, line ends and form feeds are not listed.
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
# The NULs with which fixed-width exports pad a word, as in "ab\0\0,0.5". NULs after a number may
# stand for lost digits, so they are left to be refused.
_NUL_PADDING = re.compile(
    r"""
    (?<=[^\W\d])        # after a letter
    \x00+
    (?=[,;\t|"\r\n])    # at the end of the cell
    """,
    re.VERBOSE,
)

# This many bytes or characters at the start of a file decide its encoding and whether it is text.
_START_LENGTH = 4096
# Text is decoded a chunk at a time. Larger chunks take more memory, and smaller ones more calls.
_CHUNK_CHARACTERS = 2**20
# A chunk ends with a whole line, so a file with no line ends would otherwise be read all at once.
_LONGEST_LINE = 2**26
# How alike, from 0 to 1, the name of a file must be to a missing one to be suggested in its place.
_LEAST_NAME_SIMILARITY = 0.8
_MEBIBYTE = 2**20


def read_text(path: Path, most_bytes: int, form: str = "CSV") -> str:
    """Returns the whole text of a small file, with a line feed for every kind of line end.

    Args:
        path: The file, which may be a pipe.
        most_bytes: The size above which the file is refused.
        form: The format in which the user is told to save the file, if it is not text.
    """
    with open_file(path) as file:
        # A pipe has no size to ask for, so the read is bounded.
        content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise InputError(
            f"{path.name} is larger than the limit of {most_bytes / _MEBIBYTE:g} MiB.\n"
            "Keep only the part that is needed."
        )
    stream: io.BufferedReader = io.BufferedReader(io.BytesIO(content))
    return "".join(decode_chunks(stream, path.name, form))


def decode_whole(content: bytes, name: str) -> str:
    """Returns the text of bytes that are in memory already, and so may have lines of any length."""
    stream: io.BufferedReader = io.BufferedReader(io.BytesIO(content))
    return "".join(decode_chunks(stream, name, longest_line=len(content) + 1))


def decode_start(start: bytes) -> str:
    """Returns a file's first bytes as text, well enough to tell its format by."""
    encoding = _detect_wide_encoding(start)
    return start.decode(encoding or "utf-8", errors="replace").replace(_BYTE_ORDER_MARK, "")


def open_file(path: Path) -> io.BufferedReader:
    """Opens a file to read its bytes, or raises an `InputError` that says why it cannot."""
    path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder, not a file.\nName a file in it.")
    try:
        return path.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist.\n{_cure_for_missing_file(path)}") from None
    except (OSError, ValueError) as error:
        reason = str(error)
        if isinstance(error, OSError) and error.strerror:
            reason = error.strerror
        raise InputError(f"{quoted(str(path))} cannot be read: {reason}.") from None


def decode_chunks(
    stream: io.BufferedReader,
    name: str,
    form: str = "CSV",
    longest_line: int = _LONGEST_LINE,
    report_code_page: Callable[[], None] | None = None,
) -> Iterator[str]:
    """Yields a stream's text in chunks of whole lines, with a line feed for every line end.

    Args:
        stream: The bytes, from their start. It is closed at the end.
        name: The file's name, for messages.
        form: The format in which the user is told to save the file, if it is not text.
        longest_line: The number of characters at which a line is refused.
        report_code_page: It is called whenever bytes are read as Windows-1252.
    """
    start = stream.peek(_START_LENGTH)[:_START_LENGTH]
    for signature, description in _BINARY_FORMATS.items():
        if start.startswith(signature):
            raise InputError(f"{name} is {description}, not plain text.\nSave it as {form}.")

    with _open_decoder(stream, start) as decoder:
        is_first_chunk = True
        while chunk := _read_chunk(decoder, stream, name, longest_line):
            if not chunk.isascii() and _ESCAPED_BYTES.search(chunk):
                chunk = _ESCAPED_BYTES.sub(_decode_as_windows_1252, chunk)
                if report_code_page is not None:
                    report_code_page()
            chunk = _strip_invisible_characters(chunk)
            starts_as_binary = is_first_chunk and _CONTROL_CHARACTER.search(chunk, 0, _START_LENGTH)
            if starts_as_binary or "\0" in chunk:
                raise InputError(f"{name} holds binary data, not plain text.\nSave it as {form}.")
            is_first_chunk = False
            chunk = _normalise_line_ends(chunk)
            yield chunk


def _cure_for_missing_file(path: Path) -> str:
    """Returns a sentence that suggests a file of nearly that name, if its folder has one."""
    try:
        neighbours = os.listdir(path.parent)
    except OSError:
        neighbours = []
    similar = difflib.get_close_matches(path.name, neighbours, n=1, cutoff=_LEAST_NAME_SIMILARITY)
    if similar:
        return f"Did you mean {path.with_name(similar[0])}?"
    return "Check its name and folder."


def _open_decoder(stream: io.BufferedReader, start: bytes) -> io.TextIOWrapper:
    """Returns the stream as text, in the encoding that `start`, its first bytes, shows."""
    # Neither setting translates line ends. With "", a lone carriage return ends a line too.
    newline = "\n" if b"\n" in start else ""
    encoding = _detect_wide_encoding(start)
    if encoding is None:
        return io.TextIOWrapper(stream, "utf-8", errors="surrogateescape", newline=newline)
    return io.TextIOWrapper(stream, encoding, errors="strict", newline=newline)


def _detect_wide_encoding(start: bytes) -> str | None:
    """Returns the kind of UTF-16 or UTF-32 that a file's first bytes are in, or None.

    A byte-order mark settles it. Without one, the zero bytes do, since a table is mostly ASCII:
    "12" is 31 00 32 00 in UTF-16-LE, so the second and fourth of every four bytes are zero.
    """
    for encoding in _WIDE_ENCODINGS:
        if start.startswith(_BYTE_ORDER_MARK.encode(encoding)):
            return encoding

    is_often_zero = []
    for position in range(4):
        bytes_at_position = start[position::4]
        # A third is asked for, and not all, to leave room for text in other scripts.
        is_often_zero.append(bytes_at_position.count(0) > len(bytes_at_position) / 3)
    for encoding in _WIDE_ENCODINGS:
        is_zero_in_ascii = [byte == 0 for byte in "aa".encode(encoding)[:4]]
        if is_often_zero == is_zero_in_ascii:
            return encoding
    return None


def _read_chunk(
    decoder: io.TextIOWrapper, stream: io.BufferedReader, name: str, longest_line: int
) -> str:
    """Returns the next chunk of whole lines, which is empty at the end of the file."""
    try:
        chunk = decoder.read(_CHUNK_CHARACTERS)
        rest_of_line = decoder.readline(longest_line)
    except UnicodeDecodeError as error:
        position = stream.tell() - len(error.object) + error.start
        raise InputError(
            f"{name} starts as {error.encoding.upper()} text but breaks at byte {position:,}.\n"
            "Save it again as UTF-8."
        ) from None
    if len(rest_of_line) == longest_line:
        raise InputError(
            f"{name} has a line of over {longest_line // _MEBIBYTE} MiB.\n"
            "Check that it is the right file."
        )
    return chunk + rest_of_line


def _strip_invisible_characters(chunk: str) -> str:
    """Removes byte-order marks, padding of NULs, and the Ctrl-Z of old Windows tools."""
    # Files that were joined end to end keep their marks, so one may be anywhere.
    chunk = chunk.replace(_BYTE_ORDER_MARK, "")
    chunk = chunk.rstrip("\0\x1a")
    if "\0" in chunk:
        chunk = _NUL_PADDING.sub("", chunk)
    return chunk


def _normalise_line_ends(chunk: str) -> str:
    if "\r" not in chunk:
        return chunk
    # Python's csv module writes \r\r\n on Windows unless it is told not to.
    return chunk.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_as_windows_1252(escaped_bytes: re.Match[str]) -> str:
    """Returns the characters for some bytes that are not UTF-8.

    If the file is in another code page, this can garble a name, but never a digit.
    """
    characters = []
    for escape in escaped_bytes[0]:
        byte = bytes([ord(escape) - _ESCAPE_OFFSET])
        try:
            characters.append(byte.decode("cp1252"))
        except UnicodeDecodeError:  # Windows-1252 leaves five bytes undefined.
            characters.append(byte.decode("latin-1"))
    return "".join(characters)
