"""Every command that writes a folder keeps the user's files, and survives being stopped."""

import errno
import json
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import hawkesctl as hk
from hawkesctl.runs.claim import Claim
from tests.outputs.disk_steps import copies_at_each_step, leftovers, visible

RELEASED = Path(__file__).parents[1] / "released"
OUT = Path("out")
RERUNS = 15  # about this many of the states that a kill could leave are taken up again
RUN = ("simulate", "paper-exponential", "method=population", "paths=20")
SWEEP = (*RUN, "sweep={g0: [1, 2]}")
FIGURE = ("reproduce", "fig-10", "paths=200", "figure.steps=[10,20]", "figure.methods=[ivi]")
# Each command, with a file of its output that a user might edit.
COMMANDS = {
    "fit": (("fit", "poisson", "events.csv"), "forecast.yaml"),
    "check": (("check", "paper-exponential", "events.csv", "T=100"), "check.csv"),
    "theory": (("theory", "paper-exponential"), "law.csv"),
    "swept theory": (("theory", "paper-exponential", "sweep={g0: [1, 2]}"), "sweep.csv"),
    "reproduce": (FIGURE, "fig-10.csv"),
    "simulate": (RUN, "config.yaml"),
    "sweep": (SWEEP, "2-g0=2/config.yaml"),
}

# Runs a command, and sends itself a signal as it is about to create or rename onto a path.
SIGNALLED_COMMAND = """
import os, runpy, sys

signal_number, path = int(sys.argv.pop(1)), sys.argv.pop(1)

def send_signal(event, arguments):
    global path
    if event in ("open", "os.rename") and path:
        target = str(arguments[1] if event == "os.rename" else arguments[0])
        is_writing = event == "os.rename" or "w" in str(arguments[1])
        if is_writing and target.endswith(path):
            path = ""
            os.kill(os.getpid(), signal_number)

sys.addaudithook(send_signal)
runpy.run_module("hawkesctl", run_name="__main__")
"""
# Makes the process one on another machine, whose file system has no flock.
ON_ANOTHER_NODE = """
import errno, fcntl, socket

def refuse(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock = refuse
socket.gethostname = lambda: "another-node"
"""


@pytest.fixture(autouse=True)
def events(cli):
    np.savetxt("events.csv", np.sort(np.random.default_rng(1).uniform(0, 100, 80)))


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def kept_files(folder=OUT):
    return {name: content for name, content in visible(folder).items() if "-kept-" in name}


def test_a_fit_into_the_folder_of_its_config_keeps_that_and_the_users_picture(cli):
    OUT.mkdir()
    (OUT / "model.yaml").write_text("kernel: exponential\n")
    Figure(dpi=130).savefig(OUT / "fit.png")
    mine = visible(OUT)
    words = ("fit", "out/model.yaml", "events.csv", "--out", OUT)
    refused = cli(*words)
    assert refused.status == 2
    assert "may be yours" in refused.err
    assert sorted(os.listdir(OUT)) == sorted(mine)

    ended = cli(*words, "--force")
    assert ended.status == 0
    assert "kept as out/model-kept-1.yaml" in ended.err
    assert kept_files() == {
        "model-kept-1.yaml": mine["model.yaml"],
        "fit-kept-1.png": mine["fit.png"],
    }


@pytest.mark.parametrize(("words", "name"), COMMANDS.values(), ids=COMMANDS)
def test_force_keeps_the_one_file_that_was_edited(cli, words, name):
    assert cli(*words, "--out", OUT).status == 0
    edited = (OUT / name).read_bytes() + b"# mine\n"
    (OUT / name).write_bytes(edited)
    ended = cli(*words, "--out", OUT, "--force")
    assert ended.status == 0
    assert ended.err.count("is kept as") == 1
    assert list(kept_files().values()) == [edited]
    assert b"# mine" not in (OUT / name).read_bytes()
    assert leftovers(OUT) == []


@pytest.mark.parametrize(
    ("out", "message"), [("out", "fit.png exists"), ("events.csv/fit", "events.csv is a file")]
)
def test_a_clash_is_refused_before_the_events_are_read(cli, out, message):
    OUT.mkdir()
    (OUT / "fit.png").write_text("mine")
    assert message in cli("fit", "no-such-events.csv", "--out", out).err


def test_a_law_takes_the_place_of_all_the_files_of_an_earlier_one(cli):
    cli("theory", "paper-exponential", "steps=2", "--out", OUT)
    assert "by-step.csv" in visible(OUT)
    cli("theory", "paper-exponential", "--out", OUT, "--force")
    assert visible(OUT).keys() == {"law.csv", "law.png"}


def test_an_edited_plot_is_kept_though_it_has_our_metadata(cli):
    cli(*RUN, "--out", OUT, "--plot")
    Figure().savefig(OUT / "plot.png", metadata={"Software": "hawkesctl"})
    edited = (OUT / "plot.png").read_bytes()
    assert cli(*RUN, "--out", OUT, "--plot", "--force").status == 0
    assert kept_files() == {"plot-kept-1.png": edited}


def test_force_keeps_a_users_folder_named_unfinished(cli):
    cli(*RUN, "--out", OUT)
    (OUT / "unfinished").mkdir()
    (OUT / "unfinished/draft.txt").write_text("mine")
    assert cli(*RUN, "--out", OUT, "--force").status == 0
    assert os.listdir(OUT / "unfinished") == ["draft.txt"]


def test_a_fit_of_0_2_0_is_replaced_and_its_configs_are_kept(cli):
    shutil.copytree(RELEASED / "version-0.2.0/fit", OUT)
    (OUT / "check.png").write_text("mine")
    old = visible(OUT)
    ended = cli("fit", "poisson", "events.csv", "--out", OUT, "--force")
    assert ended.err.count("is kept as") == 3
    assert kept_files() == {
        "model-kept-1.yaml": old["model.yaml"],
        "forecast-kept-1.yaml": old["forecast.yaml"],
        "check-kept-1.png": b"mine",
    }


@pytest.mark.parametrize("stored", ["format-1/everything", "version-0.2.0/types-and-marks"])
def test_the_edited_config_of_a_released_run_is_kept(cli, stored):
    shutil.copytree(RELEASED / stored, OUT)
    edited = (OUT / "config.yaml").read_bytes().replace(b"paths: ", b"paths: 1")
    (OUT / "config.yaml").write_bytes(edited)
    assert cli("simulate", OUT, "--out", OUT, "--force").status == 0
    assert kept_files() == {"config-kept-1.yaml": edited}


@pytest.mark.parametrize("flag", ["--resume", "--force"])
@pytest.mark.parametrize(
    ("first", "second"),
    [(RUN, RUN), (SWEEP, (*RUN, "sweep={g0: [1, 3]}")), (SWEEP, RUN)],
    ids=["run for run", "sweep for sweep", "run for sweep"],
)
def test_a_run_that_is_being_replaced_is_whole_at_every_step(cli, first, second, flag):
    cli(*first, "seed=1", "--out", OUT)
    old = visible(OUT)
    with copies_at_each_step(OUT) as copies:
        assert cli(*second, "seed=2", "--out", OUT, "--force").status == 0
    new = visible(OUT)
    arrays = [name for name in new if name.endswith(".npz")]
    assert {visible(copy) == new for copy in copies} == {True, False}

    assert [copy for copy in copies if visible(copy) not in (old, new)] == []

    for copy in copies[:: len(copies) // RERUNS]:
        has_begun = visible(copy) == new or (copy / "unfinished/hawkesctl-job.json").exists()
        ended = cli(*second, "seed=2", "--out", copy, flag if has_begun else "--force")
        assert ended.status == 0, ended.err
        assert visible(copy).keys() == new.keys()
        assert [visible(copy)[name] for name in arrays] == [new[name] for name in arrays]
        assert [path for path in leftovers(copy) if path.suffix != ".lock"] == []


@pytest.mark.parametrize("flag", ["--resume", "--force"])
def test_a_first_sweep_that_is_killed_can_be_taken_up(cli, flag):
    words = (*RUN, "sweep={g0: [1]}", "seed=1", "--out")
    with copies_at_each_step(OUT) as copies:
        assert cli(*words, OUT).status == 0
    for copy in copies[:: len(copies) // RERUNS]:
        ended = cli(*words, copy, flag)
        assert ended.status == 0, ended.err
        assert visible(copy).keys() == visible(OUT).keys()


def test_a_stopped_replacement_leaves_the_old_run_readable_and_resumes_with_its_seed(
    cli, monkeypatch
):
    cli(*RUN, "seed=1", "--out", OUT)
    with monkeypatch.context() as patch:
        patch.setattr(Claim, "finish", no_space)
        assert cli(*RUN, "--out", OUT, "--force").status == 1
    assert hk.load(OUT).config["seed"] == 1
    seed = json.loads((OUT / "unfinished/hawkesctl-job.json").read_text())["config"]["seed"]
    assert cli(*RUN, "--out", OUT, "--resume", "--json").json["config"]["seed"] == seed


def test_a_disk_without_room_for_both_runs_is_refused_with_the_cure(cli, monkeypatch):
    cli(*RUN, "--out", OUT)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    assert "delete out first" in cli(*RUN, "--out", OUT, "--force").err


@pytest.mark.parametrize("path", ["fit.png", "out/model.yaml"], ids=["drawing", "swapping"])
def test_ctrl_c_during_a_forced_fit_leaves_the_old_one(cli, spawn, path):
    cli("fit", "poisson", "events.csv", "--out", OUT)
    old = visible(OUT)
    words = ("fit", "poisson", "events.csv", "T=200", "--out", OUT, "--force")
    process = spawn("-c", SIGNALLED_COMMAND, int(signal.SIGINT), path, *words)
    assert process.wait(120) == 130
    assert "Traceback" not in process.stderr.read()
    assert visible(OUT) == old


@pytest.mark.parametrize("path", ["fit.png", "out/model.yaml"], ids=["drawing", "swapping"])
def test_a_first_fit_that_is_killed_does_not_block_the_next(cli, spawn, path):
    words = ("fit", "poisson", "events.csv", "--out", OUT)
    assert spawn("-c", SIGNALLED_COMMAND, int(signal.SIGKILL), path, *words).wait(120) == -9
    assert visible(OUT) == {}
    assert cli(*words).status == 0
    assert kept_files() == {}
    assert leftovers(OUT) == []


def test_a_run_killed_on_one_node_without_flock_resumes_on_another(spawn):
    words = (*RUN, "seed=1", "--out", OUT)
    script = ON_ANOTHER_NODE + SIGNALLED_COMMAND
    assert spawn("-c", script, int(signal.SIGKILL), "summary.csv", *words).wait(120) == -9
    script = script.replace("another-node", "a-third-node")
    resumed = spawn("-c", script, 0, "", *words, "--resume")
    assert resumed.wait(120) == 0
    assert resumed.stderr.read().count("has no locks") == 1
    assert len(hk.load(OUT).N_T) == 20
    assert leftovers(OUT) == []
