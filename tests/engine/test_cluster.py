"""A real scheduler and worker processes, all on 127.0.0.1."""

import json
import socket

import numpy as np
import pytest

import hawkesctl as hk
from tests.reference import reference_model
from tests.waiting import wait_for

distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def scheduler(spawn, tmp_path):
    file = tmp_path / "scheduler.json"
    return spawn(
        "-m",
        "distributed.cli.dask_scheduler",
        *LOOPBACK,
        "--port",
        0,
        "--scheduler-file",
        file,
        stderr=None,
    )


@pytest.fixture
def address(scheduler, tmp_path):
    file = tmp_path / "scheduler.json"
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    return json.loads(file.read_text())["address"]


@pytest.fixture
def add_workers(spawn, address):
    def add(count, *options):
        words = (
            "-m",
            "distributed.cli.dask_worker",
            address,
            *LOOPBACK,
            "--no-nanny",
            "--nthreads",
            1,
        )
        started = [spawn(*words, *options, stderr=None) for _ in range(count)]
        with distributed.Client(address) as client:
            client.wait_for_workers(count, timeout=120)
        return started

    return add


def test_arrays_equal_a_local_runs_even_when_a_worker_dies(address, add_workers, spawn, tmp_path):
    doomed, _ = add_workers(2)
    keys = ("method=ivi", "steps=500", "paths=1e6", "seed=1")
    run = spawn(
        "-m",
        "hawkesctl",
        "simulate",
        "paper-exponential",
        *keys,
        "--scheduler",
        address,
        "--out",
        "run",
    )
    wait_for((tmp_path / "run/unfinished/progress.json").exists)
    doomed.kill()
    assert run.poll() is None, "the run ended before the worker died"
    assert run.wait(180) == 0, run.stderr.read()
    local = hk.simulate(
        reference_model("paper-exponential"), method="ivi", steps=500, paths=10**6, seed=1
    )
    assert np.array_equal(hk.load(tmp_path / "run").Lambda_T, local.Lambda_T)


def test_a_lost_scheduler_leaves_a_run_to_resume(scheduler, address, add_workers, spawn, tmp_path):
    add_workers(1)
    run = spawn(
        "-m",
        "hawkesctl",
        "simulate",
        "paths=1e8",
        "save=[N_T]",
        "--scheduler",
        address,
        "--out",
        "run",
    )
    wait_for((tmp_path / "run/unfinished/progress.json").exists)
    scheduler.kill()
    said = run.communicate(timeout=120)[1]
    assert run.returncode == 1 and "--resume" in said and "Traceback" not in said


def test_a_worker_with_another_version_is_named(address, add_workers, cli, tmp_path):
    (tmp_path / "older.py").write_text("import hawkesctl\nhawkesctl.__version__ = '0.0.1'\n")
    add_workers(1, "--preload", tmp_path / "older.py")
    ended = cli("simulate", "--scheduler", address)
    assert ended.status == 1 and "has version 0.0.1 of hawkesctl" in ended.err
    assert not (tmp_path / "results").exists()


def test_a_local_cluster_takes_callables():
    model = hk.Model(kernel=lambda t: 0.5 * np.exp(-t), g0=5, T=10)
    keys = {"paths": 20_000, "seed": 2, "save": ["events"]}
    remote = hk.simulate(model, scheduler="local", threads=1, **keys)
    assert np.array_equal(remote.event_times, hk.simulate(model, **keys).event_times)


def test_an_unreachable_scheduler_is_explained(cli, monkeypatch):
    monkeypatch.setattr("hawkesctl.engine.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:  # bound, so the port is no one else's, but not listening
        ours.bind(("127.0.0.1", 0))
        ended = cli("simulate", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert ended.status == 1 and "cannot reach a Dask scheduler" in ended.err
