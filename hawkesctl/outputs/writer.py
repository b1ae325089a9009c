"""How a command writes its files: it makes an `Output`, computes, and fills `Output.writing`."""

import errno
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hawkesctl.errors import InputError, RunError
from hawkesctl.outputs.disk import (
    HIDDEN_PREFIX,
    file_entry,
    is_unchanged,
    make_folder,
    require_writable,
    sync,
)
from hawkesctl.outputs.listing import LISTING, ListedFile, read_listing, write_listing
from hawkesctl.outputs.swap import recover, sole_writer, swap_in
from hawkesctl.outputs.unlisted import recognised_files

# The errors of a full disk, a full quota, and a limit on the size of a file.
OUT_OF_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_STAGING = f"{HIDDEN_PREFIX}-staging"


class Output:
    """Files that a command is going to write to a folder, all or none.

    Make it before the computation, so that a clash is refused at once. That creates nothing.

    Args:
        folder: The folder, which need not exist, and may hold anything else.
        kind: A label such as "fit". The files of an earlier output of that kind are removed, even
            those that this one does not write. With None, only `names` are touched.
        names: The files that may be written.
        force: Whether files with these names may exist. Those that are as hawkesctl wrote them are
            replaced, and any others are kept under other names.

    Attributes:
        written: The files in the folder that `writing` has written.

    Raises:
        InputError: If the folder cannot be written to, or a name is taken and `force` is not set.
    """

    def __init__(
        self, folder: Path, kind: str | None, names: Iterable[str], *, force: bool
    ) -> None:
        self.folder = folder
        self.names = tuple(names)
        self.written: list[Path] = []
        self._kind = kind
        self._force = force
        require_writable(folder)
        recover(folder)
        if not force:
            self._require_free_names()

    def _require_free_names(self) -> None:
        taken = [name for name in self.names if os.path.lexists(self.folder / name)]
        if not taken:
            return
        replaceable = self._replaceable_files(read_listing(self.folder))
        for name in taken:
            if name not in replaceable:
                raise InputError(
                    f"{self.folder / name} exists, and may be yours or hold your edits.\n"
                    "Name another --out, or add --force, which keeps it under another name."
                )
        raise InputError(
            f"{self.folder / taken[0]} exists.\nAdd --force to replace it, or name another --out."
        )

    @contextmanager
    def writing(self, also_replaceable: Collection[str] = ()) -> Iterator[Path]:
        """Yields an empty folder to write to, whose files go into place if the block succeeds.

        Other commands that write to the folder wait meanwhile, so compute outside the block.

        Args:
            also_replaceable: Files that are not listed, but that the caller knows to be ours.

        Raises:
            RunError: If the disk is full.
        """
        make_folder(self.folder)
        staging = self.folder / _STAGING
        with sole_writer(self.folder):
            shutil.rmtree(staging, ignore_errors=True)  # left by a command that was killed
            try:
                staging.mkdir()
                yield staging
            except BaseException as error:
                shutil.rmtree(staging, ignore_errors=True)
                if isinstance(error, OSError) and error.errno in OUT_OF_ROOM:
                    raise RunError(
                        f"cannot write to {self.folder}: {error.strerror}. Its files are as they "
                        "were.\nMake room, and run the command again."
                    ) from None
                raise
            # If this fails, the staged files must stay, since the folder's names may lead to them.
            self._put_in_place(staging, also_replaceable)
            shutil.rmtree(staging, ignore_errors=True)

    def _put_in_place(self, staging: Path, also_replaceable: Collection[str]) -> None:
        staged = set(os.listdir(staging))
        listing = read_listing(self.folder)
        # Without --force, a file that has appeared during the computation is kept, whoever's it is.
        old = {*self._replaceable_files(listing), *also_replaceable} if self._force else set()
        new = {*self.names, *staged}

        new_listing = {
            name: entry
            for name, entry in listing.items()
            if name not in old | new and (self.folder / name).exists()
        }
        for name in staged:
            new_listing[name] = {**file_entry(staging / name), "kind": self._kind}
        write_listing(staging, new_listing)

        swap_in(self.folder, staging, new | {LISTING}, old | {LISTING})
        self.written = [self.folder / name for name in self.names if name in staged]

    def _replaceable_files(self, listing: dict[str, ListedFile]) -> list[str]:
        """Returns the files that this output takes the place of, if they are ours and unedited."""
        unlisted = [name for name in self.names if name not in listing]
        replaceable = recognised_files(self.folder, unlisted)
        for name, entry in listing.items():
            is_of_this_kind = self._kind is not None and entry["kind"] == self._kind
            if (name in self.names or is_of_this_kind) and is_unchanged(self.folder / name, entry):
                replaceable.append(name)
        return replaceable


def create_file(file: Path, content: bytes) -> None:
    """Writes one new file for the user to own, all of it or none.

    Raises:
        OSError: If the name is taken, or the file cannot be written.
    """
    draft = file.with_name(f"{HIDDEN_PREFIX}-draft-{os.getpid()}")
    try:
        draft.write_bytes(content)
        sync(draft)
        try:
            os.link(draft, file)  # unlike a rename, this never overwrites
        except OSError:
            if os.path.lexists(file):
                raise
            draft.rename(file)  # the file system has no hard links
    finally:
        draft.unlink(missing_ok=True)
