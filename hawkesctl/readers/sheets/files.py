"""Gives the bytes of a data file, whatever it is compressed or packed in, if they fit in memory."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from hawkesctl.errors import InputError
from hawkesctl.machine import free_memory
from hawkesctl.readers.text import (
    GZIP_SIGNATURE,
    PARQUET_SIGNATURE,
    XZ_SIGNATURE,
    ZIP_SIGNATURE,
    open_file,
)
from hawkesctl.readers.wording import MOST_NAMES_LISTED, quoted

# An allowance for the memory that a typed cell takes, both as it was saved and as text.
BYTES_PER_TYPED_CELL = 40
# The memory that a row takes besides its text: its number, time, type and mark, and the arrays that
# a check makes of them.
_BYTES_PER_ROW = 120
# A file that is read whole is held twice: as its bytes, and as what is made of them.
_COPIES_OF_WHOLE_FILE = 2
# While a file of unknown size is read whole, the memory is checked after each read of this size.
_BYTES_PER_READ = 2**24

# A .tar.gz has two layers of packing. The limit stops an archive that holds itself.
_MOST_LAYERS = 4
# A bzip2 file starts with "BZh", a digit for the size of its blocks, and the start of a block.
_BZIP2_SIGNATURES = tuple(b"BZh%d1AY" % digit for digit in range(1, 10))
_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
_LZ4_SIGNATURE = b"\x04\x22\x4d\x18"
_DECOMPRESSORS: dict[bytes | tuple[bytes, ...], Callable[[io.BufferedReader], object]] = {
    GZIP_SIGNATURE: gzip.open,
    _BZIP2_SIGNATURES: bz2.open,
    XZ_SIGNATURE: lzma.open,
    _ZSTD_SIGNATURE: lambda stream: pa.CompressedInputStream(stream, "zstd"),
    _LZ4_SIGNATURE: lambda stream: pa.CompressedInputStream(stream, "lz4"),
}
_EMPTY_ZIP_SIGNATURE = b"PK\x05\x06"
# These formats have their index at the end, and are read by jumping back and forth.
_RANDOM_ACCESS_SIGNATURES = (ZIP_SIGNATURE, _EMPTY_ZIP_SIGNATURE, PARQUET_SIGNATURE)
# A tar file has its signature, in the POSIX or the GNU form, in the middle of its first header.
_TAR_HEADER_BYTES = 512
_TAR_SIGNATURE_OFFSET = 257
_TAR_SIGNATURES = (b"ustar\0", b"ustar ")
# A zip archive with one of these members is an .xlsx, .xlsb or .ods workbook.
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# The members of an archive that merely come with the data.
_NOT_DATA = re.compile(
    r"""
      (^|/) (
          \.[^./]                   # a hidden file such as .DS_Store, but not ./a.csv
        | __macosx
        | readme
        | licen[cs]e
      )
    | /$                            # a folder
    """,
    re.VERBOSE | re.IGNORECASE,
)
# What the libraries raise for a file that is damaged or cut short.
DAMAGE_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowInvalid,
    pa.ArrowNotImplementedError,
)


class DataFile:
    """A file that can be opened any number of times, even if it is a pipe.

    Args:
        path: The file. `data.zip#a.csv` and `book.xlsx#Sheet2` name a part of one, unless a file
            really has that name.
        content: Bytes to read in place of the file's.

    Attributes:
        name: What messages call the file.
        part: The member or worksheet that was named after a #, or None.
        size: The file's size in bytes, before it is unpacked.
        workbook_bytes: The unpacked size, once `open` has found a zipped workbook. Otherwise 0.
        notes: A note of which part was read, if that was inferred.
    """

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        self.name = path.name
        self._path, self.part = _split_off_part(path)
        self._content = content
        # This is measured once, before the file takes any, so that its share is not counted twice.
        self._free_memory = free_memory()
        self.notes: list[str] = []
        self.workbook_bytes = 0
        self.size = 0
        with self._open_packed() as stream:
            if stream.seekable():
                self.size = stream.seek(0, os.SEEK_END)
            else:
                # A pipe can be read only once, so its bytes are kept.
                self._content = self._read_to_end(stream)
                self.size = len(self._content)

    @contextmanager
    def open(self) -> Iterator[io.BufferedReader]:
        """Opens the unpacked bytes. Damage that shows while they are read is an `InputError`."""
        with ExitStack() as stack:
            stream = stack.enter_context(self._open_packed())
            size = self.size if self._content is None else len(self._content)
            self._measure_progress_on(stream, size)
            try:
                for _ in range(_MOST_LAYERS):
                    inner_stream = self._unpack_layer(stream, stack)
                    if inner_stream is None:
                        break
                    stream = stack.enter_context(io.BufferedReader(inner_stream))
                    if _must_be_held_in_memory(stream):
                        stream = stack.enter_context(self._hold_in_memory(stream))
                yield stream
            except DAMAGE_ERRORS as error:
                raise self.damage_error(error) from None

    def read(self) -> bytes:
        """Returns all of the unpacked bytes."""
        with self.open() as stream:
            self.require_memory(_COPIES_OF_WHOLE_FILE * self._progress_size)
            return self._read_to_end(stream)

    def share_read(self) -> float:
        """Returns the share of the file that has been read since it was last opened, never 0."""
        if self._progress_stream.closed:
            return 1.0
        return max(self._progress_stream.tell(), 1) / max(self._progress_size, 1)

    def require_memory(self, content_bytes: float, rows: float = 0) -> None:
        """Refuses the file unless there is room for those bytes, and for that many events too."""
        needed = content_bytes + rows * _BYTES_PER_ROW
        if needed <= self._free_memory:
            return
        size = _format_bytes(self.size)
        if rows > 0:
            rows_to_two_digits = float(f"{rows:.2g}")
            size += f", with about {rows_to_two_digits:,.0f} rows"
        raise InputError(
            f"{self.name} is {size}. Reading it would take about {_format_bytes(needed)} of "
            f"memory, but {_format_bytes(self._free_memory)} is free.\n"
            "Keep only the rows that are needed, or use a machine with more memory."
        )

    def choose_part(self, names: Sequence[str], likely_names: Sequence[str], noun: str) -> str:
        """Returns the part that was named after a #, or else the only likely one.

        Args:
            names: All members of the archive, or all worksheets of the workbook.
            likely_names: Those that seem to hold data. If there are none, all are likely.
            noun: What messages call a part: "file", "sheet" or "list".
        """
        if not names:
            raise InputError(f"{self.name} has no {noun}s.\nCheck that it is the right file.")
        if not likely_names:
            likely_names = names

        if self.part is None:
            candidates = likely_names
        else:
            candidates = [name for name in names if self.part in (name, Path(name).stem)]
        if len(candidates) != 1:
            listing = ", ".join(map(quoted, names[:MOST_NAMES_LISTED]))
            example = quoted(f"{self._path.name}#{likely_names[0]}")
            raise InputError(
                f"{self._path.name} has the {noun}s {listing}.\n"
                f"Name one after a #, as in {example}."
            )
        if len(names) > 1 and self.part is None:
            self.notes = [f"Read the {noun} {quoted(candidates[0])}, one of {len(names):,}."]
        return candidates[0]

    def damage_error(self, cause: BaseException) -> InputError:
        """Returns the error to show when a library fails to unpack or parse the file."""
        if isinstance(cause, pa.ArrowNotImplementedError):
            return InputError(
                f"{self.name} holds what PyArrow cannot read: {str(cause).rstrip('.'):.200}.\n"
                "Save it without such columns, or cast them to Int64 or to text. For Polars' "
                "Int128, it is enough that the file is Parquet and Polars is installed."
            )
        return InputError(
            f"{self.name} is damaged, cut short or locked: {str(cause).rstrip('.'):.200}.\n"
            "Fetch or save it again, without a password."
        )

    def _open_packed(self) -> io.BufferedReader:
        if self._content is None:
            return open_file(self._path)
        return io.BufferedReader(io.BytesIO(self._content))

    def _hold_in_memory(self, stream: io.BufferedReader) -> io.BufferedReader:
        """Keeps a stream's bytes in place of the file's, so that they are unpacked only once."""
        self._content = self._read_to_end(stream)
        held_stream = self._open_packed()
        self._measure_progress_on(held_stream, len(self._content))
        return held_stream

    def _read_to_end(self, stream: io.BufferedReader) -> bytes:
        """Returns the rest of a stream, but refuses it as soon as it outgrows the memory."""
        content = io.BytesIO()
        while chunk := stream.read(_BYTES_PER_READ):
            content.write(chunk)
            self.require_memory(_COPIES_OF_WHOLE_FILE * content.tell())
        return content.getvalue()

    def _unpack_layer(self, stream: io.BufferedReader, stack: ExitStack) -> Any:
        """Returns the stream inside one layer of packing, or None if there is no such layer.

        The libraries' streams share no type, but `io.BufferedReader` can wrap any of them.
        """
        start = stream.peek(_TAR_HEADER_BYTES)
        for signature, decompress in _DECOMPRESSORS.items():
            if start.startswith(signature):
                return decompress(stream)
        if start.startswith(_TAR_SIGNATURES, _TAR_SIGNATURE_OFFSET):
            return self._open_tar_member(stream, stack)
        if start.startswith((ZIP_SIGNATURE, _EMPTY_ZIP_SIGNATURE)):
            return self._open_zip_member(stream, stack)
        return None

    def _open_tar_member(self, stream: io.BufferedReader, stack: ExitStack) -> IO[bytes]:
        archive = stack.enter_context(tarfile.TarFile(fileobj=stream))
        names = [member.name for member in archive if member.isfile()]
        member = archive.getmember(self._choose_member(names))
        member_stream = archive.extractfile(member)
        assert member_stream is not None  # Only what is not a file has no stream.
        self._measure_progress_on(member_stream, member.size)
        return member_stream

    def _open_zip_member(self, stream: io.BufferedReader, stack: ExitStack) -> IO[bytes] | None:
        """Opens the member with the data, or returns None for a workbook, which stays zipped."""
        archive = stack.enter_context(zipfile.ZipFile(stream))
        names = archive.namelist()
        if _WORKBOOK_MEMBERS.intersection(names):
            self.workbook_bytes = sum(member.file_size for member in archive.infolist())
            stream.seek(0)
            return None
        member = archive.getinfo(self._choose_member(names))
        try:
            member_stream = archive.open(member)
        except RuntimeError as error:  # a password, or a kind of compression that Python lacks
            raise self.damage_error(error) from None
        self._measure_progress_on(member_stream, member.file_size)
        return member_stream

    def _choose_member(self, names: list[str]) -> str:
        likely_names = [name for name in names if not _NOT_DATA.search(name)]
        return self.choose_part(names, likely_names, "file")

    def _measure_progress_on(self, stream: IO[bytes], size: int) -> None:
        """Sets what `share_read` looks at, which is the innermost stream whose size is known."""
        self._progress_stream = stream
        self._progress_size = size


def _must_be_held_in_memory(unpacked_stream: io.BufferedReader) -> bool:
    """Returns whether the stream's format needs more seeking than the stream can bear.

    zstd and lz4 cannot seek at all. The others go back by unpacking again from the start, which is
    bearable for a tar file, since that goes back only once.
    """
    start = unpacked_stream.peek(_TAR_HEADER_BYTES)
    if start.startswith(_TAR_SIGNATURES, _TAR_SIGNATURE_OFFSET):
        return not unpacked_stream.seekable()
    return start.startswith(_RANDOM_ACCESS_SIGNATURES)


def _split_off_part(path: Path) -> tuple[Path, str | None]:
    """Returns the file and the part of `data.zip#a.csv`, or else the path itself and None."""
    file, separator, part = str(path).rpartition("#")
    if separator and not os.path.exists(path) and os.path.isfile(os.path.expanduser(file)):
        return Path(file), part
    return path, None


def _format_bytes(size: float) -> str:
    if size >= 1e9:
        return f"{size / 1e9:.4g} GB"
    if size >= 1e6:
        return f"{size / 1e6:.4g} MB"
    return f"{size / 1e3:.4g} kB"
