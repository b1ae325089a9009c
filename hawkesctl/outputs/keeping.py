"""Keeps a user's files under other names, when an output needs theirs."""

import itertools
import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hawkesctl.outputs.disk import is_plain_file


def keep_users_files(folder: Path, names: Iterable[str]) -> None:
    """Gives whatever has one of the names another, such as NAME-kept-1, and says so.

    Where it can, a plain file also keeps its first name, so that the old output stays whole until
    it is replaced. A name may lie one folder down, and anything but a plain folder that has that
    folder's name is then kept too.
    """
    for name in sorted(names):
        file = folder / name
        if file.parent != folder and (file.parent.is_symlink() or file.parent.is_file()):
            _keep(file.parent)
        if os.path.lexists(file):
            _keep(file)


def _keep(file: Path) -> None:
    candidates = (file.with_stem(f"{file.stem}-kept-{number}") for number in itertools.count(1))
    kept = next(candidate for candidate in candidates if not os.path.lexists(candidate))
    if is_plain_file(file):
        with suppress(OSError):  # the file system may have no hard links
            os.link(file, kept)
    if not os.path.lexists(kept):
        file.rename(kept)
    warnings.warn(f"{file} may be yours or hold your edits, so it is kept as {kept}.", stacklevel=1)
