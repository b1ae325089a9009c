"""Lets a test act before each step that changes a folder, and see the folder as a reader does."""

import errno
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

_STEPS = ("replace", "rename", "link", "symlink", "unlink", "mkdir", "rmdir", "fsync")


@contextmanager
def before_each_step(action):
    """Calls `action` before every call that changes a folder, but for the action's own."""
    is_acting = False

    def wrap(function):
        def step(*arguments, **keywords):
            nonlocal is_acting
            if not is_acting:
                is_acting = True
                try:
                    action()
                finally:
                    is_acting = False
            return function(*arguments, **keywords)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for name in _STEPS:
            patch.setattr(os, name, wrap(getattr(os, name)))
        yield


@contextmanager
def copies_at_each_step(folder):
    """Yields a list that fills with a copy of each state in which a kill could leave the folder."""
    copies = []
    states = []

    def copy():
        state = {path: path.lstat().st_ino for path in folder.rglob("*")}
        if folder.exists() and state not in states:
            states.append(state)
            target = folder.with_name(f"{folder.name}-killed-{len(copies)}")
            copies.append(shutil.copytree(folder, target, symlinks=True))

    with before_each_step(copy):
        yield copies


def remove_links(monkeypatch):
    """Makes the file system one without links, such as FAT."""

    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(os, "symlink", refuse)


def visible(folder):
    """Returns the bytes of each file that can be read, but for hidden and unfinished ones."""
    files = {}
    for file in Path(folder).rglob("*"):
        name = file.relative_to(folder)
        is_hidden = any(part.startswith(".") or part == "unfinished" for part in name.parts)
        if file.is_file() and not is_hidden:
            files[name.as_posix()] = file.read_bytes()
    return files


def leftovers(folder):
    """Returns the links, locks and working folders that a finished command should not leave."""
    return [
        path
        for path in Path(folder).rglob("*")
        if path.is_symlink()
        or path.name == "unfinished"
        or (path.name.startswith(".") and path.name != ".hawkesctl-files.json")
    ]
