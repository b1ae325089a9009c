"""Limits are read from a made-up /proc and /sys/fs/cgroup, laid out as the kernel documents."""

import os
import sys
from types import SimpleNamespace

import pytest

from hawkesctl import machine

GB = 2**30
KB_PER_GB = 2**20
V1_NO_MEMORY_LIMIT = 2**63 - 4096
# Lines of /proc/self/mountinfo. `top` is the folder that stands in for /sys/fs/cgroup.
V2_MOUNT = "30 25 0:26 {root} {top}/v2 rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1_MOUNTS = (
    "33 32 0:30 {root} {top}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {root} {top}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {root} {top}/memory rw - cgroup cgroup rw,memory"
)


def clear_readings():
    machine._free_memory.cache_clear()
    machine._cores.cache_clear()


@pytest.fixture
def fake_machine(tmp_path, monkeypatch):
    """Returns a function that lays out a machine with 64 cores and 100 GB free.

    The function takes the texts of /proc/self/cgroup and mountinfo, and the groups' files. It
    returns the free memory and the cores that the process then sees.
    """
    top = tmp_path / "with a space"
    monkeypatch.setattr(machine, "_PROC", top / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def lay_out(groups, mounts, files, root="/"):
        proc = {
            "proc/meminfo": f"MemTotal: {200 * KB_PER_GB} kB\nMemAvailable:   {100 * KB_PER_GB} kB",
            "proc/self/cgroup": groups,
            "proc/self/mountinfo": mounts.format(root=root, top=str(top).replace(" ", r"\040")),
        }
        for name, text in (proc | files).items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{text}\n")
        clear_readings()
        return machine.free_memory(), machine.cores()

    clear_readings()
    yield lay_out
    clear_readings()


def test_groups_without_limits_leave_the_whole_machine(fake_machine):
    files = {
        "v2/a/memory.max": "max",
        "v2/a/cpu.max": "max 100000",
        "memory/a/memory.limit_in_bytes": V1_NO_MEMORY_LIMIT,
        "cpu,cpuacct/a/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/a/cpu.cfs_period_us": 100000,
    }
    groups = "4:memory:/a\n1:cpu,cpuacct:/a\n0::/a"
    assert fake_machine(groups, f"{V1_MOUNTS}\n{V2_MOUNT}", files) == (100 * GB, 64)


def test_a_slurm_task_is_bound_by_its_job_three_groups_up(fake_machine):
    job = "v2/slurmstepd.scope/job_7"
    files = {
        f"{job}/memory.max": 8 * GB,
        f"{job}/memory.current": 5 * GB,
        f"{job}/memory.stat": f"anon {2 * GB}\ninactive_file {2 * GB}\nactive_file {GB}",
        f"{job}/cpu.max": "250000 100000",
        f"{job}/step_0/user/task_0/memory.max": "max",
        "v2/slurmstepd.scope/job_8/memory.max": GB,
    }
    groups = "0::/slurmstepd.scope/job_7/step_0/user/task_0"
    assert fake_machine(groups, V2_MOUNT, files) == (6 * GB, 3)


@pytest.mark.parametrize(("root", "folder"), [("/", "docker/abc/"), ("/docker/abc", "")])
def test_cgroup_v1_is_read_on_the_host_and_in_a_container(fake_machine, root, folder):
    files = {
        f"memory/{folder}memory.limit_in_bytes": 4 * GB,
        f"memory/{folder}memory.usage_in_bytes": 2 * GB,
        f"memory/{folder}memory.stat": f"total_inactive_file {GB}\ntotal_active_file 0",
        f"cpu,cpuacct/{folder}cpu.cfs_quota_us": 50000,
        f"cpu,cpuacct/{folder}cpu.cfs_period_us": 100000,
    }
    groups = "4:memory:/docker/abc\n3:cpuset:/\n1:cpu,cpuacct:/docker/abc"
    assert fake_machine(groups, V1_MOUNTS, files, root) == (3 * GB, 1)


def test_a_limit_counts_when_the_use_under_it_is_hidden(fake_machine):
    assert fake_machine("0::/", V2_MOUNT, {"v2/memory.max": 2 * GB}) == (2 * GB, 64)


def test_windows_and_macos_ask_psutil(fake_machine, monkeypatch):
    psutil = SimpleNamespace(
        virtual_memory=lambda: SimpleNamespace(available=3 * GB),
        Process=lambda: SimpleNamespace(cpu_affinity=lambda: [0, 2, 4]),
    )
    monkeypatch.setitem(sys.modules, "psutil", psutil)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.delattr(os, "sched_getaffinity")
    assert machine.free_memory() == 3 * GB
    assert machine.cores() == 3

    psutil.Process = SimpleNamespace  # As on macOS, a process has no `cpu_affinity`.
    clear_readings()
    assert machine.cores() == os.cpu_count()


@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's own limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_real_ulimit_and_affinity_are_seen(spawn, limit):
    script = f"""
import os, resource
from hawkesctl.machine import cores, free_memory
resource.setrlimit(resource.{limit}, (2**28, 2**28))
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
taken = bytes(2**27)
print(free_memory(), cores())
"""
    out, _ = spawn("-c", script).communicate()
    free, cores = map(int, out.split())
    # The script took half of its limit, and Python itself takes some more.
    assert 2**25 < free < 2**27
    assert cores == 1
