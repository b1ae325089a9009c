"""Small operations on files and folders, which the rest of the package is built from."""

import errno
import hashlib
import os
from pathlib import Path
from typing import TypedDict

from hawkesctl.errors import InputError

# The names of all the locks, working folders and lists that this package writes start with this.
HIDDEN_PREFIX = ".hawkesctl"

# The errors with which a file system says that it has no way to sync.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


class FileEntry(TypedDict):
    """The size and checksum that a file had when it was written."""

    bytes: int
    sha256: str


def file_entry(file: Path) -> FileEntry:
    """Returns the size and checksum of a file, as a manifest lists them."""
    with file.open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"bytes": file.stat().st_size, "sha256": checksum}


def is_plain_file(file: Path) -> bool:
    """Returns whether there is a file of this name, and not a folder or a symbolic link."""
    return file.is_file() and not file.is_symlink()


def is_unchanged(file: Path, entry: FileEntry) -> bool:
    """Returns whether the file is there, with the size and the checksum of its entry."""
    if not is_plain_file(file) or file.stat().st_size != entry["bytes"]:
        return False
    return file_entry(file)["sha256"] == entry["sha256"]


def sync(file_or_folder: Path) -> None:
    """Waits until a file, or a folder's list of names, would survive a power cut."""
    # Windows opens no folder, and syncs only a file that is open for writing.
    is_windows = os.name == "nt"
    if is_windows and file_or_folder.is_dir():
        return
    descriptor = os.open(file_or_folder, os.O_RDWR if is_windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


def write_whole(file: Path, text: str, draft: Path) -> None:
    """Writes all of the file or none of it, by way of a draft on the same disk."""
    draft.write_text(text, encoding="utf-8")
    sync(draft)
    os.replace(draft, file)


def make_folder(folder: Path) -> None:
    """Creates the folder and its parents unless they exist, or raises an InputError."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create the folder {folder}: {error.strerror}.\nName another with --out."
        ) from None


def require_writable(folder: Path) -> None:
    """Raises an InputError unless the folder can be written to, or created. Nothing is created."""
    candidates = (folder, *folder.parents)
    nearest = next(candidate for candidate in candidates if os.path.lexists(candidate))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file.\nName a folder with --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to.\nName another folder with --out.")
