"""Run folders under damage, power cuts, tight disks, no locks, and a user's own files."""

import errno
import fcntl
import hashlib
import json
import os
import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

from hawkesctl.runs import execute
from hawkesctl.runs.claim import Claim
from hawkesctl.runs.raw_arrays import RawArrays

JOB = ("simulate", "paper-exponential", "paths=300", "seed=1", "--out", "my run")
RUN = Path("my run")


def file_names(folder=RUN):
    return {file.name for file in folder.iterdir()}


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def stopped(cli, monkeypatch):
    """Runs the job until the disk fills, just before it would finish."""

    def run(*words):
        with monkeypatch.context() as patch:
            patch.setattr(Claim, "finish", no_space)
            return cli(*JOB, *words)

    return run


def test_the_manifest_lists_whatever_was_written_with_its_size_and_checksum(cli, monkeypatch):
    export = execute.export

    def export_one_more(plan, raw, folder, *rest):
        (folder / "extra.csv").write_text("1\n")
        return export(plan, raw, folder, *rest)

    monkeypatch.setattr(execute, "export", export_one_more)
    files = cli(*JOB, "format=[npz,csv]", "--json").json["files"]
    assert {"extra.csv", "paths.npz"} < set(files) == file_names() - {"run.json"}
    for name, entry in files.items():
        content = (RUN / name).read_bytes()
        assert entry == {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def test_every_file_is_synced_before_the_manifest_appears(cli, monkeypatch):
    synced = set()
    fsync = os.fsync

    def spy(descriptor):
        if not (RUN / "run.json").exists():
            synced.add((os.fstat(descriptor).st_ino, os.fstat(descriptor).st_size))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", spy)
    assert cli(*JOB, "format=[npz,csv]").status == 0
    assert {(file.stat().st_ino, file.stat().st_size) for file in RUN.iterdir()} <= synced
    assert RUN.stat().st_ino in {inode for inode, _ in synced}


def test_a_checkpoint_counts_only_bytes_that_were_synced(stopped, monkeypatch):
    synced = {}

    def note_status(descriptor):
        status = os.fstat(descriptor)
        synced[status.st_ino] = status

    monkeypatch.setattr(os, "fsync", note_status)
    stopped()
    sizes = json.loads((RUN / "unfinished/progress.json").read_text())["sizes"]
    for name, size in sizes.items():
        assert 0 < size <= synced[(RUN / f"unfinished/{name}.raw").stat().st_ino].st_size


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (Path.unlink, "paths.npz is missing"),
        (lambda file: os.truncate(file, 999), "paths.npz has 999 bytes"),
        (lambda file: file.write_bytes(bytes(file.stat().st_size)), "paths.npz has changed"),
    ],
)
@pytest.mark.parametrize("keys", [(), ("sweep={g0: [1, 2]}",)], ids=["run", "sweep"])
def test_resuming_a_damaged_run_names_a_cure_that_works(cli, damage, message, keys):
    cli(*JOB, *keys)
    file = max(RUN.rglob("paths.npz"))
    whole = file.read_bytes()
    damage(file)
    ended = cli(*JOB, *keys, "--resume")
    assert (ended.status, ended.out) == (2, "")
    assert "damaged" in ended.err
    assert message in ended.err
    advised_command = ended.err.split("again with hawkesctl")[1]
    assert cli(*shlex.split(advised_command)).status == 0
    assert file.read_bytes() == whole
    assert cli(*JOB, *keys, "--resume").status == 0


def test_a_sweep_that_lost_a_run_and_a_manifest_cut_short_are_damaged(cli):
    sweep = (*JOB, "sweep={g0: [1, 2]}", "--resume")
    cli(*sweep)
    shutil.rmtree(RUN / "2-g0=2")
    assert "2-g0=2 has no readable run.json" in cli(*sweep).err
    os.truncate(RUN / "sweep.json", 100)
    assert "sweep.json that is damaged" in cli(*sweep).err


def test_force_removes_only_what_hawkesctl_wrote(cli):
    cli(*JOB)
    Figure().savefig(RUN / "plot.png")
    for name in "notes.txt", "totals.csv", "grid.csv":
        (RUN / name).write_text("mine")
    picture = (RUN / "plot.png").read_bytes()
    ended = cli(*JOB, "format=csv", "--force")
    assert (RUN / "plot.png").read_bytes() == picture
    assert "paths.npz" not in file_names()
    assert "kept as my run/totals-kept-1.csv" in ended.err
    for name in "notes.txt", "totals-kept-1.csv", "grid.csv":
        assert (RUN / name).read_text() == "mine"


def test_plot_keeps_a_users_picture_and_redraws_its_own(cli):
    cli(*JOB)
    (RUN / "plot.png").write_text("mine")
    assert cli("plot", RUN).status == cli("plot", RUN).status == 0
    assert [file.read_text() for file in RUN.glob("plot-*")] == ["mine"]


def test_a_manifest_that_lacks_a_part_is_called_unreadable(cli):
    manifest = cli(*JOB, "--json").json
    del manifest["summary"]
    (RUN / "run.json").write_text(json.dumps(manifest))
    assert "has no readable run.json" in cli("plot", RUN).err


def test_force_repeats_a_sweep_around_a_users_file_in_one_of_its_runs(cli):
    sweep = (*JOB, "sweep={g0: [1, 2]}", "--force")
    cli(*sweep)
    (RUN / "2-g0=2/notes.txt").write_text("mine")
    assert cli(*sweep).status == 0
    assert file_names(RUN / "2-g0=2") == file_names(RUN / "1-g0=1") | {"notes.txt"}


@pytest.mark.parametrize("flag", ["--resume", "--force"])
def test_a_run_stopped_while_moving_its_files_leaves_none_behind(cli, monkeypatch, flag):
    replace = os.replace

    def fail_at_the_manifest(source, target):
        if target == RUN / "run.json":
            no_space()
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail_at_the_manifest)
        assert cli(*JOB).status == 1
        assert file_names() == {"unfinished"}
    assert set(cli(*JOB, flag, "--json").json["files"]) == file_names() - {"run.json"}


def test_the_advice_after_a_full_disk_can_be_followed(cli, stopped, monkeypatch):
    assert "--resume --out 'my run' and without --force" in stopped("--force").err
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        ended = cli(*JOB, "--resume")
    assert ended.status == 1
    assert "move the folder" in ended.err
    assert "fewer" not in ended.err
    shutil.move(RUN, "elsewhere")
    assert cli(*JOB[:-1], "elsewhere", "--resume").status == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("kernel.b=6", "kernel.b: 5.0, not 6.0"),
        ("history=[-2,-0.5]", "history.1: -1.0, not -0.5"),
        (f"history={list(range(-40, 0))}", "history: [-2.0, -1.0], not 40 entries"),
        ("tolerance=0.5", "tolerance: unset, not 0.5"),
    ],
)
def test_a_changed_config_is_refused_by_its_dotted_key(cli, stopped, change, message):
    stopped("history=[-2,-1]")
    ended = cli(*JOB, "history=[-2,-1]", change, "--resume")
    assert ended.status == 2
    assert f"was begun with {message}." in ended.err


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_still_runs(cli, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    ended = cli(*JOB)
    assert ended.status == 0
    assert "Note: " in ended.err
    assert "run.json" in file_names()
    assert ".hawkesctl.lock" not in file_names()


def test_a_second_writer_is_noticed_without_a_lock(cli, monkeypatch):
    append = RawArrays.append

    def append_after_another(raw, *block):
        raw.file("N_T").write_bytes(bytes(8))
        append(raw, *block)

    monkeypatch.setattr(RawArrays, "append", append_after_another)
    ended = cli(*JOB)
    assert ended.status == 1
    assert "something else has written" in ended.err
