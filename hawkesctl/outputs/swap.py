"""Replaces several files of a folder in one step, and leaves the rest of the folder alone.

A file system renames one thing at a time. The folder itself cannot be exchanged, since it may be
a mount point or someone's working directory. So all the names are made to depend on one link:

1. Each old file gets a hard link in `.hawkesctl-swap/old/`, and `.hawkesctl-swap/current` points
   to that folder.
2. Each name, old or new, becomes a symbolic link through `current`. It reads as it did before.
3. One rename points `current` to the staged files. Every name then reads as its new file.
4. Each link is replaced by the file that it leads to, or is removed if it leads to none.

A process may be killed between any two statements. The folder then reads as all old or all new,
and the next writer does step 4, which changes nothing that a reader sees.

On Windows, and on a file system without links, step 2 moves the old files out instead, and
`current` is a text file. A kill can then leave files missing until the next writer does step 4,
but it never leaves an old file beside a new one.

Names are relative to the folder, with forward slashes, and may lie one folder down.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from hawkesctl.outputs.disk import HIDDEN_PREFIX, sync, write_whole
from hawkesctl.outputs.keeping import keep_users_files
from hawkesctl.outputs.locks import locked

_LOCK = f"{HIDDEN_PREFIX}-swap.lock"
_SWAP = f"{HIDDEN_PREFIX}-swap"
# These lie in the swap's folder.
_NAMES = "names.json"
_OLD = "old"
_CURRENT = "current"
_DRAFT = "draft"


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Waits until no other process is changing the folder's files, and keeps the others waiting.

    A swap that was cut short is settled first.
    """
    with locked(folder / _LOCK, wait=True):
        _settle(folder)
        yield


def recover(folder: Path) -> None:
    """Settles a swap that was cut short in the folder, if there is one."""
    if os.path.isdir(folder / _SWAP):
        with locked(folder / _LOCK, wait=True):
            _settle(folder)


def swap_in(folder: Path, staging: Path, new: Collection[str], old: Collection[str]) -> None:
    """Puts the new files into the folder and removes the old ones, all or none.

    The caller must be the folder's `sole_writer`.

    Args:
        folder: The folder to change.
        staging: A folder within it, which holds the new files. They stay there if the swap fails.
        new: The names that the new output takes. One that has no staged file is left empty.
        old: The files that may be replaced or removed. Anything else that has a name in `new` is
            kept under another name.
    """
    names = _json_files_last({*new, *old})
    staged_files = [staging / name for name in new if (staging / name).exists()]
    for file in staged_files:
        sync(file)
    _sync_parents(staged_files)
    keep_users_files(folder, [name for name in new if name not in old])

    swap = folder / _SWAP
    try:
        swap.mkdir(exist_ok=True)
        write_whole(swap / _NAMES, json.dumps(names), swap / _DRAFT)
        uses_links = _link_old_files(folder, names)
        sync(swap)
        if uses_links:
            _replace_names_by_links(folder, names)
        else:
            _move_old_files_out(folder, names)
        _sync_parents(folder / name for name in names)
        _point_current_to(swap, os.path.relpath(staging, swap), as_link=uses_links)
        sync(swap)
    finally:
        _settle(folder)


def _json_files_last(names: Iterable[str]) -> list[str]:
    """Sorts the names so that a JSON file, which vouches for others, arrives after them."""
    return sorted(names, key=lambda name: (name.endswith(".json"), "/" not in name, name))


def _sync_parents(files: Iterable[Path]) -> None:
    for parent in {file.parent for file in files}:
        if parent.is_dir():
            sync(parent)


def _link_old_files(folder: Path, names: list[str]) -> bool:
    """Does step 1, and returns False if the file system lacks either kind of link."""
    if os.name == "nt":  # Windows cannot rename one link to a folder over another
        return False
    swap = folder / _SWAP
    old_files = {name: swap / _OLD / name for name in names if (folder / name).exists()}
    try:
        for name, old_file in old_files.items():
            old_file.parent.mkdir(parents=True, exist_ok=True)
            os.link(folder / name, old_file)
        _point_current_to(swap, _OLD, as_link=True)
    except OSError:
        if (swap / _OLD).exists():
            shutil.rmtree(swap / _OLD)
        (swap / _DRAFT).unlink(missing_ok=True)
        return False
    _sync_parents(old_files.values())
    return True


def _point_current_to(swap: Path, target: str, *, as_link: bool) -> None:
    if as_link:
        os.symlink(target, swap / _DRAFT)
        os.replace(swap / _DRAFT, swap / _CURRENT)
    else:
        write_whole(swap / _CURRENT, target, swap / _DRAFT)


def _current_folder(swap: Path) -> Path:
    """Returns the folder of the files that count: the old ones, or after step 3 the new."""
    current = swap / _CURRENT
    if current.is_symlink():
        return swap / os.readlink(current)
    if current.is_file():
        return swap / current.read_text(encoding="utf-8")
    return swap / _OLD


def _link_target(name: str) -> str:
    """Returns where a name's link points. It is relative, so that the folder may be moved."""
    way_up = "../" * name.count("/")
    return f"{way_up}{_SWAP}/{_CURRENT}/{name}"


def _replace_names_by_links(folder: Path, names: list[str]) -> None:
    draft = folder / _SWAP / _DRAFT
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        os.symlink(_link_target(name), draft)
        os.replace(draft, folder / name)


def _move_old_files_out(folder: Path, names: list[str]) -> None:
    for name in reversed(names):
        if (folder / name).exists():
            old_file = folder / _SWAP / _OLD / name
            old_file.parent.mkdir(parents=True, exist_ok=True)
            os.replace(folder / name, old_file)


def _settle(folder: Path) -> None:
    """Does step 4 for a swap that stands at any point, and removes the swap's folder."""
    swap = folder / _SWAP
    if not swap.exists():
        return
    if (swap / _NAMES).exists():
        names = json.loads((swap / _NAMES).read_text(encoding="utf-8"))
        source = _current_folder(swap)
        for name in names:
            _settle_name(folder, name, source)
        for subfolder in {PurePosixPath(name).parent for name in names if "/" in name}:
            with suppress(OSError):  # it stays if anything is in it
                (folder / subfolder).rmdir()
        _sync_parents(folder / name for name in names)
        (swap / _NAMES).unlink()
        sync(swap)
    shutil.rmtree(swap, ignore_errors=True)  # NFS may hold a deleted file for a while


def _settle_name(folder: Path, name: str, source: Path) -> None:
    """Gives a name its file from `source`, unless it has a file, which may be the user's."""
    file = folder / name
    is_our_link = file.is_symlink() and os.readlink(file) == _link_target(name)
    if os.path.lexists(file) and not is_our_link:
        return
    if (source / name).exists():
        file.parent.mkdir(exist_ok=True)
        os.replace(source / name, file)
    elif is_our_link:
        file.unlink()
