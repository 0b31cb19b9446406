"""What a batch system, a container or `ulimit` allows this process."""

import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
# The limit, the usage, and the prefix in memory.stat that counts nested groups too.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def memory_headroom() -> Iterator[int]:
    """The bytes that are left under each limit."""
    used = psutil.Process().memory_info()
    for folder in _cgroups("memory"):
        for limit_file, usage_file, prefix in _MEMORY_FILES:
            if limit := _numbers(folder / limit_file):
                usage = _numbers(folder / usage_file) or [0]
                yield limit[0] - max(used.rss, usage[0] - _cached_files(folder, prefix))
    if sys.platform == "linux":  # Other systems do not enforce these two.
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield most - taken


def usable_cores() -> int:
    """The cores that this process may run on, or fewer where its CPU quota is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas()])


@functools.cache
def _quotas() -> list[int]:
    quotas = (
        _numbers(folder / "cpu.max")
        or _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        for folder in _cgroups("cpu")
    )
    return [math.ceil(each[0] / each[1]) for each in quotas if len(each) == 2 and min(each) > 0]


@functools.cache
def _cgroups(controller: str) -> list[Path]:
    """The folders of this process's cgroup and of those that enclose it, in both versions.

    SLURM and systemd set their limits part of the way down, and a container mounts only a branch.
    """
    paths = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    folders = []
    for line in _text(_PROCESS / "mountinfo").splitlines():
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if kind in paths and (kind == "cgroup2" or controller in options):
            root, point = map(_unescaped, mount[3:5])
            inside = paths[kind].is_relative_to(root) and ".." not in paths[kind].parts
            own = paths[kind].relative_to(root) if inside else PurePosixPath()
            folders += [Path(point, part) for part in (own, *own.parents)]
    return folders


def _cached_files(folder: Path, prefix: str) -> int:
    """A cgroup is charged for the files that it has read, but gives that memory up on demand."""
    found = re.findall(rf"^{prefix}(?:in)?active_file (\d+)$", _text(folder / "memory.stat"), re.M)
    return sum(map(int, found))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(file: Path) -> list[int]:
    """None where the file is absent, or says "max"."""
    try:
        return [int(word) for word in _text(file).split()]
    except ValueError:
        return []


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""
