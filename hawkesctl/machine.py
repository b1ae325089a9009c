"""The memory and the cores that this process may use, which a container or a batch job limits.

On Linux a limit can come from the system, from a ulimit, or from the process's control group
(cgroup) or any group above it. Each source yields the bounds that it can read, and the least of
them applies. A source that is missing or unreadable gives no bound.
"""

import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _MemoryFiles(NamedTuple):
    """Where one version of cgroups reports on a group's memory.

    Attributes:
        limit: The file that has the limit, in bytes.
        usage: The file that has the bytes in use.
        stat_prefix: The prefix of the counters in memory.stat that include the groups below.
    """

    limit: str
    usage: str
    stat_prefix: str


class _Mount(NamedTuple):
    """A line of /proc/self/mountinfo.

    Attributes:
        root: The folder of the file system that is mounted.
        mount_point: Where that folder appears.
        file_system: The type of the file system, which is "cgroup" for v1 and "cgroup2" for v2.
        options: Its options, which for v1 include the names of its controllers.
    """

    root: str
    mount_point: str
    file_system: str
    options: list[str]


_PROC = Path("/proc")
_KIB = 1024  # /proc gives sizes in this unit, which it writes as "kB".
# Reading the limits takes longer than a small simulation, so each reading is reused for a while.
_READINGS_PER_SECOND = 4
# ValueError also comes from "max", which is how a cgroup says that it has no limit.
_READ_ERRORS = (OSError, ValueError, LookupError)

# Each of these has the files of cgroup v2, and then those of v1.
_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", stat_prefix=""),
    _MemoryFiles("memory.limit_in_bytes", "memory.usage_in_bytes", stat_prefix="total_"),
)
_QUOTA_AND_PERIOD_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
_V2_CONTROLLER = ""  # /proc/self/cgroup names no controller for the single hierarchy of v2.


def free_memory() -> float:
    """Returns the bytes that this process can still allocate, or infinity if nothing says."""
    return _free_memory(_current_tick())


def cores() -> int:
    """Returns how many cores this process may run on, or fewer if a cgroup rations their time."""
    return _cores(_current_tick())


def _current_tick() -> int:
    """Returns a number that changes when a new reading is due. It is the key of both caches."""
    return int(time.monotonic() * _READINGS_PER_SECOND)


@lru_cache(maxsize=1)
def _free_memory(tick: int) -> float:
    bounds = [_system_memory(), *_cgroup_memory_bounds(), *_ulimit_memory_bounds()]
    return max(min(bounds), 0)


@lru_cache(maxsize=1)
def _cores(tick: int) -> int:
    bounds = [_affinity_cores(), *_cgroup_core_bounds()]
    return max(min(bounds), 1)


def _system_memory() -> float:
    """Returns the system's available bytes, failing that its total, and failing that infinity."""
    with suppress(*_READ_ERRORS):
        return _KIB * _read_counters(_PROC / "meminfo")["MemAvailable"]
    with suppress(ImportError, OSError):
        import psutil  # It is a dependency only on Windows and macOS.

        return int(psutil.virtual_memory().available)
    with suppress(AttributeError, *_READ_ERRORS):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _cgroup_memory_bounds() -> Iterator[int]:
    """Yields each group's limit in bytes and then, unless its usage is hidden, what is left."""
    for group in _cgroup_folders("memory"):
        for files in _MEMORY_FILES:
            with suppress(*_READ_ERRORS):
                limit = int((group / files.limit).read_text())
                yield limit
                counters = _read_counters(group / "memory.stat")
                # Cached files count as usage, but Linux drops them to make room.
                cached = counters[f"{files.stat_prefix}active_file"]
                cached += counters[f"{files.stat_prefix}inactive_file"]
                usage = int((group / files.usage).read_text())
                yield limit - usage + cached


def _ulimit_memory_bounds() -> Iterator[int]:
    """Yields each ulimit in bytes and then, if /proc gives the usage, what is left of it."""
    try:
        import resource
    except ImportError:  # Windows has no ulimits.
        return
    usage_counters = {resource.RLIMIT_AS: "VmSize", resource.RLIMIT_DATA: "VmData"}
    for ulimit, counter in usage_counters.items():
        soft_limit, _ = resource.getrlimit(ulimit)
        if soft_limit == resource.RLIM_INFINITY:
            continue
        yield soft_limit
        with suppress(*_READ_ERRORS):
            usage = _KIB * _read_counters(_PROC / "self/status")[counter]
            yield soft_limit - usage


def _affinity_cores() -> int:
    """Returns the number of cores on which the system may schedule this process."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    with suppress(ImportError, AttributeError, OSError):  # macOS has no affinity.
        import psutil

        return len(psutil.Process().cpu_affinity())
    core_count = os.cpu_count()
    return 1 if core_count is None else core_count


def _cgroup_core_bounds() -> Iterator[int]:
    """Yields each group's quota of processor time as a number of cores, rounded up."""
    for group in _cgroup_folders("cpu"):
        for names in _QUOTA_AND_PERIOD_FILES:
            with suppress(*_READ_ERRORS):
                text = " ".join((group / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:  # v1 writes −1 for no limit.
                    yield math.ceil(quota / period)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Yields the folders of this process's group and of those above it, whose limits also apply.

    Args:
        controller: The resource that is limited, "memory" or "cpu".
    """
    with suppress(*_READ_ERRORS):
        groups = _groups_by_controller()
        for mount in _mounts():
            if mount.file_system == "cgroup2":
                group = groups.get(_V2_CONTROLLER)
            elif mount.file_system == "cgroup" and controller in mount.options:
                group = groups.get(controller)
            else:
                continue
            # A container may be shown only its own part of the hierarchy.
            if group is None or not group.is_relative_to(mount.root):
                continue
            relative_group = group.relative_to(mount.root)
            for folder in (relative_group, *relative_group.parents):
                yield Path(mount.mount_point, folder)


def _groups_by_controller() -> dict[str, PurePosixPath]:
    """Returns the group that this process belongs to in each controller's hierarchy."""
    groups = {}
    for line in _read_lines(_PROC / "self/cgroup"):
        _, controllers, group = line.split(":", 2)
        for controller in controllers.split(","):
            groups[controller] = PurePosixPath(group)
    return groups


def _mounts() -> Iterator[_Mount]:
    """Yields the file systems that this process sees."""
    for line in _read_lines(_PROC / "self/mountinfo"):
        # The number of fields in the middle of a line varies. See proc_pid_mountinfo(5).
        _, _, _, root, mount_point, *_, file_system, _, options = line.split(" ")
        yield _Mount(_unescape(root), _unescape(mount_point), file_system, options.split(","))


def _read_lines(file: Path) -> list[str]:
    return os.fsdecode(file.read_bytes()).splitlines()


def _unescape(field: str) -> str:
    """Decodes the octal escapes in which mountinfo writes characters such as a space."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), field)


def _read_counters(file: Path) -> dict[str, int]:
    """Returns the numbers in a file whose lines read "name 123" or "Name: 123 kB", by name."""
    counters = {}
    for line in _read_lines(file):
        match = re.match(r"(\w+):?\s+(\d+)", line)
        if match:
            counters[match[1]] = int(match[2])
    return counters
