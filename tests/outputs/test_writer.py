"""An output is written whole or not at all, whatever stops it, and never over a user's file."""

import errno
import itertools
import os
import signal
import threading
from contextlib import suppress

import pytest

from hawkesctl.errors import InputError, RunError
from hawkesctl.outputs.writer import Output, create_file
from tests.outputs.disk_steps import (
    before_each_step,
    copies_at_each_step,
    leftovers,
    remove_links,
    visible,
)

OLD = {"both.csv": b"old", "only-old.csv": b"old", "report.json": b"old"}
NEW = {"both.csv": b"new", "only-new.csv": b"new", "report.json": b"new"}
NOTES = {"notes.txt": b"mine"}

# Writes NEW to the folder, and kills itself before the step that has the given number.
KILLED_WRITER = f"""
import itertools, os, signal, sys
from pathlib import Path
from hawkesctl.outputs.writer import Output

steps = itertools.count()
changes = ("os.rename", "os.link", "os.symlink", "os.remove", "os.mkdir", "os.rmdir")

def kill_at_step(event, _):
    if event in changes and next(steps) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)

os.fsync = lambda _: None
sys.addaudithook(kill_at_step)
with Output(Path(sys.argv[1]), "test", {list(NEW)}, force=True).writing() as staging:
    for name, content in {NEW}.items():
        (staging / name).write_bytes(content)
"""


def write(folder, files, *, force=True, kind="test"):
    with Output(folder, kind, files, force=force).writing() as staging:
        for name, content in files.items():
            (staging / name).write_bytes(content)


def old_folder(folder):
    write(folder, OLD)
    (folder / "notes.txt").write_bytes(b"mine")
    return folder


def assert_whole_and_replaceable(folder):
    assert visible(folder) in (OLD | NOTES, NEW | NOTES)
    write(folder, NEW)
    assert visible(folder) == NEW | NOTES
    assert leftovers(folder) == []


def test_a_real_kill_at_any_step_leaves_the_old_output_or_the_new(tmp_path, spawn):
    outcomes = set()
    for step in itertools.count():
        folder = old_folder(tmp_path / str(step))
        status = spawn("-c", KILLED_WRITER, folder, step).wait(60)
        if status == 0:
            break
        assert status == -signal.SIGKILL
        outcomes.add(visible(folder)["both.csv"])
        assert_whole_and_replaceable(folder)
    assert outcomes == {b"old", b"new"}


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("error", [OSError(errno.EIO, "I/O error"), KeyboardInterrupt()], ids=repr)
def test_a_failure_at_any_step_leaves_the_old_output_or_the_new(
    tmp_path, monkeypatch, error, has_links
):
    if not has_links:
        remove_links(monkeypatch)
    outcomes = set()
    for failing_step in itertools.count():
        folder = old_folder(tmp_path / str(failing_step))
        steps = itertools.count()

        def fail(steps=steps, failing_step=failing_step):
            if next(steps) == failing_step:
                raise error

        with suppress(type(error), InputError), before_each_step(fail):
            write(folder, NEW)
        if next(steps) <= failing_step:
            break
        if not has_links:
            Output(folder, "test", NEW, force=True)
        outcomes.add(visible(folder)["both.csv"])
        assert_whole_and_replaceable(folder)
    assert outcomes == {b"old", b"new"}


def test_a_killed_first_write_leaves_all_or_nothing_and_needs_no_force(tmp_path):
    with copies_at_each_step(tmp_path / "out") as copies:
        write(tmp_path / "out", NEW, force=False)
    empty = [folder for folder in copies if visible(folder) != NEW]
    assert 0 < len(empty) < len(copies)
    for folder in empty:
        assert visible(folder) == {}
        write(folder, NEW, force=False)
        assert visible(folder) == NEW
        assert leftovers(folder) == []


def test_without_links_a_kill_never_mixes_outputs_and_the_next_command_makes_it_whole(tmp_path):
    folder = old_folder(tmp_path / "out")
    with pytest.MonkeyPatch.context() as patch:
        remove_links(patch)
        with copies_at_each_step(folder) as copies:
            write(folder, NEW)
    assert any("report.json" not in visible(copy) for copy in copies)
    for copy in copies:
        files = visible(copy)
        assert not {b"old", b"new"} <= set(files.values())
        if "report.json" in files:
            assert files in (OLD | NOTES, NEW | NOTES)
        Output(copy, "test", NEW, force=True)
        assert_whole_and_replaceable(copy)


@pytest.mark.filterwarnings("ignore:.*is kept as")
@pytest.mark.parametrize("saves_by_renaming", [True, False])
def test_edits_before_and_after_a_kill_are_kept(tmp_path, saves_by_renaming):
    folder = old_folder(tmp_path / "out")
    (folder / "report.json").write_bytes(b"edited before")
    with copies_at_each_step(folder) as copies:
        write(folder, NEW)
    for copy in copies:
        assert visible(copy)["report.json"] in (b"edited before", b"new")
        if saves_by_renaming:
            (copy / "both.csv").unlink()
        (copy / "both.csv").write_bytes(b"edited after")
        write(copy, NEW)
        assert visible(copy).items() >= NEW.items()
        assert {b"edited before", b"edited after"} <= set(visible(copy).values())


@pytest.mark.parametrize("has_links", [True, False])
def test_edited_files_stay_or_are_kept_under_a_free_name(tmp_path, monkeypatch, has_links):
    if not has_links:
        remove_links(monkeypatch)
    folder = old_folder(tmp_path / "out")
    edits = {"both.csv": b"OLD", "only-old.csv": b"OLD", "both-kept-1.csv": b"earlier"}
    for name, content in edits.items():
        (folder / name).write_bytes(content)
    with pytest.raises(InputError, match=r"both\.csv exists, and may be yours"):
        write(folder, NEW, force=False)
    with pytest.warns(UserWarning, match=r"kept as .*both-kept-2\.csv"):
        write(folder, NEW)
    assert visible(folder) == edits | NEW | NOTES | {"both-kept-2.csv": b"OLD"}


def test_a_users_link_and_folder_are_kept_and_not_written_through(tmp_path):
    (tmp_path / "elsewhere.csv").write_bytes(b"mine")
    folder = tmp_path / "out"
    (folder / "report.json").mkdir(parents=True)
    (folder / "report.json/inside").write_bytes(b"mine")
    (folder / "both.csv").symlink_to("../elsewhere.csv")
    (folder / "only-new.csv").symlink_to("../missing.csv")
    with pytest.warns(UserWarning, match="is kept as"):
        write(folder, NEW)
    kept = {"both-kept-1.csv": b"mine", "report-kept-1.json/inside": b"mine"}
    assert visible(folder) == NEW | kept
    assert os.readlink(folder / "only-new-kept-1.csv") == "../missing.csv"


def test_a_file_that_appears_during_the_computation_is_kept(tmp_path):
    output = Output(tmp_path, "test", ["both.csv"], force=False)
    (tmp_path / "both.csv").write_bytes(b"mine")
    with pytest.warns(UserWarning, match="is kept as"), output.writing() as staging:
        (staging / "both.csv").write_bytes(b"new")
    assert visible(tmp_path) == {"both.csv": b"new", "both-kept-1.csv": b"mine"}


def test_a_damaged_listing_vouches_for_nothing(tmp_path):
    write(tmp_path, {"both.csv": b"old"})
    (tmp_path / ".hawkesctl-files.json").write_text('{"files": {"both.csv": 1}}')
    with pytest.warns(UserWarning, match="is kept as"):
        write(tmp_path, {"both.csv": b"new"})
    assert visible(tmp_path) == {"both.csv": b"new", "both-kept-1.csv": b"old"}


def test_writers_of_one_folder_take_turns_and_keep_each_others_files(tmp_path):
    other = threading.Thread(target=write, args=(tmp_path, NOTES), kwargs={"kind": "other"})
    with Output(tmp_path, "test", NEW, force=False).writing() as staging:
        other.start()
        other.join(0.2)
        assert other.is_alive()
        for name, content in NEW.items():
            (staging / name).write_bytes(content)
    other.join()
    write(tmp_path, OLD)
    assert visible(tmp_path) == OLD | NOTES


def test_a_full_disk_says_that_nothing_has_changed(tmp_path):
    folder = old_folder(tmp_path / "out")
    output = Output(folder, "test", NEW, force=True)
    with pytest.raises(RunError, match="as they were"), output.writing():
        raise OSError(errno.ENOSPC, "No space left on device")
    assert visible(folder) == OLD | NOTES
    assert leftovers(folder) == []


@pytest.mark.parametrize("has_links", [True, False])
def test_a_single_file_appears_whole_and_never_overwrites(tmp_path, monkeypatch, has_links):
    if not has_links:
        remove_links(monkeypatch)
    seen = []
    with before_each_step(lambda: seen.append(visible(tmp_path))):
        create_file(tmp_path / "a.yaml", b"first")
    assert {tuple(files.values()) for files in seen} == {(), (b"first",)}
    with pytest.raises(OSError, match=r"exists|not permitted"):
        create_file(tmp_path / "a.yaml", b"second")
    assert visible(tmp_path) == {"a.yaml": b"first"}
    assert leftovers(tmp_path) == []
