"""A real scheduler and worker processes, all on 127.0.0.1."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hawkesctl as hk
from hawkesctl.engine import cluster
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.errors import RunError
from tests.reference import reference_model
from tests.waiting import wait_for

pytestmark = pytest.mark.filterwarnings("ignore::hawkesctl.AccuracyWarning")
distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def scheduler(spawn, tmp_path):
    """The process of a scheduler, which writes its address to scheduler.json."""
    options = ("--port", 0, "--scheduler-file", tmp_path / "scheduler.json")
    return spawn("-m", "distributed.cli.dask_scheduler", *LOOPBACK, *options, stderr=None)


@pytest.fixture
def address(scheduler, tmp_path):
    """The scheduler's address, once it is listening."""
    file = tmp_path / "scheduler.json"
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    return json.loads(file.read_text())["address"]


@pytest.fixture
def add_workers(spawn, address):
    """A function that starts workers of one thread, waits for them, and returns their processes."""

    def add(count, *options):
        command = ("-m", "distributed.cli.dask_worker", address, *LOOPBACK, "--no-nanny")
        processes = [spawn(*command, "--nthreads", 1, *options, stderr=None) for _ in range(count)]
        with distributed.Client(address) as client:
            client.wait_for_workers(count, timeout=120)
        return processes

    return add


@pytest.fixture
def start_run(spawn, address, tmp_path):
    """A function that starts a run on the cluster, and returns its process once it has a block."""

    def start(*words):
        run = spawn("-m", "hawkesctl", "simulate", *words, "--scheduler", address, "--out", "run")
        wait_for((tmp_path / "run/unfinished/progress.json").exists)
        return run

    return start


def test_arrays_equal_a_local_runs_even_when_a_worker_dies(add_workers, start_run, tmp_path):
    doomed, _ = add_workers(2)
    run = start_run("paper-exponential", "method=ivi", "steps=500", "paths=1e6", "seed=1")
    doomed.kill()
    assert run.poll() is None, "the run ended before the worker died"
    assert run.wait(180) == 0, run.stderr.read()
    local = hk.simulate(
        reference_model("paper-exponential"), method="ivi", steps=500, paths=10**6, seed=1
    )
    assert np.array_equal(hk.load(tmp_path / "run").Lambda_T, local.Lambda_T)


def test_a_lost_scheduler_leaves_a_run_to_resume(scheduler, add_workers, start_run):
    add_workers(1)
    run = start_run("paths=1e8", "save=[N_T]")
    scheduler.kill()
    _, stderr = run.communicate(timeout=120)
    assert run.returncode == 1
    assert "--resume" in stderr
    assert "Traceback" not in stderr


def test_a_worker_with_another_version_is_named(address, add_workers, cli, tmp_path):
    (tmp_path / "older.py").write_text("import hawkesctl\nhawkesctl.__version__ = '0.0.1'\n")
    add_workers(1, "--preload", tmp_path / "older.py")
    ended = cli("simulate", "--scheduler", address)
    assert ended.status == 1
    assert "has version 0.0.1 of hawkesctl" in ended.err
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
    assert ended.status == 1
    assert "cannot reach a Dask scheduler" in ended.err


def test_a_worker_on_another_python_is_sent_no_bytecode(address, add_workers, cli, monkeypatch):
    Path("other.py").write_text(
        "import platform, distributed.versions as versions\n"
        "host = versions.get_system_info() | {'python': '3.99.1.final.0'}\n"
        "versions.get_system_info = lambda: host\n"
        "platform.python_version = lambda: '3.99.1'\n"
    )

    class Bytecode:
        """Leaves a file behind wherever it is unpickled."""

        def __reduce__(self):
            return Path.touch, (Path("unpickled").absolute(),)

    plan = make_plan(reference_model("paper-exponential"), Settings(paths=10))
    monkeypatch.setattr(cluster, "version_probe", Bytecode)
    with cluster.open_cluster(address, 1) as joined_late:
        add_workers(1, "--preload", "other.py")
        with pytest.raises(RunError, match=r"has Python 3\.99, and"):
            next(joined_late.blocks(replace(plan, model=Bytecode())))
    ended = cli("simulate", "--scheduler", address)
    assert ended.status == 1
    assert "has Python 3.99, and" in ended.err
    assert not Path("unpickled").exists()


def test_a_scheduler_that_accepts_and_stays_silent_is_given_up(cli, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as ours:
        ended = cli("simulate", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert ended.status == 1
    assert "cannot reach a Dask scheduler" in ended.err


def test_a_scheduler_that_falls_silent_is_given_up(scheduler, address, monkeypatch):
    plan = make_plan(reference_model("paper-exponential"), Settings(paths=10))
    with cluster.open_cluster(address, 1) as connected:
        monkeypatch.setattr(cluster, "SILENT_SECONDS", 0.3)
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
        scheduler.send_signal(signal.SIGSTOP)
        with pytest.raises(RunError, match="no answer came"):
            next(connected.blocks(plan))


def test_tls_without_certificates_names_the_settings(cli):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        ended = cli("simulate", "--scheduler", f"tls://127.0.0.1:{ours.getsockname()[1]}")
    assert ended.status == 2
    assert "no certificates" in ended.err
    assert "ca-file" in ended.err


def test_the_slurm_template_passes_its_cores_and_listens_on_one_interface(tmp_path):
    """On one machine, whose name is 127.0.0.1, with an `srun` that notes its option."""
    import psutil

    page = (Path(__file__).parents[2] / "docs/big-jobs.md").read_text(encoding="utf-8")
    template = re.search(r"#!/bin/bash\n.*?(?=```)", page, re.DOTALL)[0]
    assert template.count(" $private") == 2
    assert "--host $(hostname) --no-dashboard" in template
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    stand_ins = f"""
        SLURM_CPUS_PER_TASK=2
        source() {{ PATH={shlex.quote(str(Path(sys.executable).parent))}:$PATH; }}
        hostname() {{ echo 127.0.0.1; }}; export -f hostname
        srun() {{ echo "$1" >srun.txt; shift; "$@"; }}
    """
    (tmp_path / "my-model.yaml").write_text("{kernel: 0, g0: 1, T: 1, paths: 10}")
    script = stand_ins + template.replace("8786", port) + "echo $? >status.txt; wait"
    job = subprocess.Popen(["bash", "-c", script], cwd=tmp_path, start_new_session=True)
    try:
        status = tmp_path / "status.txt"
        assert wait_for(lambda: status.exists() and status.read_text(), 240) == "0\n"
        processes = psutil.Process(job.pid).children(recursive=True)
        connections = []
        for process in processes:
            connections += process.net_connections()
        listening = [connection for connection in connections if connection.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    finally:
        os.killpg(job.pid, signal.SIGKILL)
        job.wait()
    assert (tmp_path / "srun.txt").read_text() == "--cpus-per-task=2\n"
    assert hk.load(tmp_path / "results/big").N_T.shape == (10,)
