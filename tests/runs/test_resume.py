"""A run that is interrupted, killed or out of disk resumes to the arrays of an unbroken one."""

import errno
import json
import resource
import signal
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.runs.claim import Claim
from hawkesctl.runs.comparison import ComparedRun, merge_warnings
from tests.waiting import wait_for

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")

JOB = (
    "simulate",
    "paper-exponential",
    "method=resolvent",
    "steps=400",
    "paths=5e5",
    "--out",
    "run",
)


def assert_unbroken(folder):
    """Checks that a stored run has the arrays that its config gives in one go."""
    paths = hk.load(folder)
    keys = {key: paths.config[key] for key in ("method", "steps", "paths", "seed")}
    whole = hk.simulate(paths.model, **keys)
    assert np.array_equal(paths.N_T, whole.N_T)
    assert np.array_equal(paths.Lambda_T, whole.Lambda_T)


def assert_unfinished():
    assert {file.name for file in Path("run").iterdir()} <= {"unfinished", ".hawkesctl.lock"}
    with pytest.raises(hk.InputError, match="unfinished"):
        hk.load("run")


@pytest.mark.parametrize(("stop_signal", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_resumes_to_the_same_arrays(cli, spawn, stop_signal, status):
    run = spawn("-m", "hawkesctl", *JOB, "--threads", 1)
    wait_for(Path("run/unfinished/progress.json").exists)
    run.send_signal(signal.SIGSTOP)
    rival = cli(*JOB, "--force")
    assert rival.status == 2
    assert "another hawkesctl is writing" in rival.err
    run.send_signal(stop_signal)
    run.send_signal(signal.SIGCONT)
    assert run.wait(60) == status
    assert "Traceback" not in run.stderr.read()
    assert_unfinished()
    assert "Add --resume" in cli(*JOB).err
    changed = cli(*JOB, "g0=11", "--resume")
    assert changed.status == 2
    assert "begun with g0: 10.0, not 11.0" in changed.err
    assert cli(*JOB, "--resume").status == 0
    assert_unbroken("run")
    assert cli(*JOB, "--resume").status == 0  # nothing is left to do


@pytest.mark.parametrize("most_bytes", [1_500_001, 6_000_000], ids=["simulating", "exporting"])
def test_a_full_disk_keeps_the_paths_so_far(cli, spawn, most_bytes):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    run = spawn("-m", "hawkesctl", *JOB, "steps=50", preexec_fn=limit_file_size)
    assert run.wait(120) == 1
    assert "--resume --out run" in run.stderr.read()
    assert_unfinished()
    assert cli(*JOB, "steps=50", "--resume").status == 0
    assert_unbroken("run")


def finish_that_fails_in(folder_prefix):
    """Returns a `Claim.finish` that finds the disk full in one run of a sweep."""
    finish = Claim.finish

    def finish_or_fail(claim, manifest):
        if claim.folder.name.startswith(folder_prefix):
            raise OSError(errno.ENOSPC, "No space left on device")
        finish(claim, manifest)

    return finish_or_fail


def test_a_sweep_resumes_without_repeating_finished_runs(cli, monkeypatch):
    job = ("simulate", "paper-gamma", "method=ivi", "steps=[10,20,30]")
    with monkeypatch.context() as patch:
        patch.setattr(Claim, "finish", finish_that_fails_in("2-"))
        assert cli(*job).status == 1
    sweep = Path("results/paper-gamma")
    written = (sweep / "1-steps=10/paths.npz").stat().st_mtime_ns
    assert not (sweep / "summary.csv").exists()
    assert cli(*job, "steps=[10,20]", "--resume").status == 2
    assert len(cli(*job, "--resume", "--json").json["runs"]) == 3
    assert (sweep / "1-steps=10/paths.npz").stat().st_mtime_ns == written
    assert_unbroken(sweep / "2-steps=20")


def test_a_resumed_sweep_knows_the_kinds_of_its_finished_runs_warnings(cli, monkeypatch):
    job = ("simulate", "paper-exponential", "method=ivi", "steps=[10,20]", "seed=1", "--json")
    with monkeypatch.context() as patch:
        patch.setattr(Claim, "finish", finish_that_fails_in("2-"))
        assert cli(*job).status == 1
    # Reworded, so that only the stored kinds can tell what each warning is about.
    file = Path("results/paper-exponential/1-steps=10/run.json")
    manifest = json.loads(file.read_text())
    summary = manifest["summary"]
    assert summary["warning_kinds"] == [
        {"kind": "bias", "array": "N_T"},
        {"kind": "bias", "array": "Lambda_T"},
    ]
    summary["warnings"] = ["first", "second"]
    summary["bias"]["worst_array"] = "Lambda_T"
    file.write_text(json.dumps(manifest))

    runs = cli(*job, "--resume").json["runs"]
    compared = [ComparedRun.from_summary(run["folder"], run["summary"]) for run in runs]
    assert merge_warnings(compared) == [
        "2 of the 2 runs are visibly biased, most of all 1-steps=10: second"
    ]
