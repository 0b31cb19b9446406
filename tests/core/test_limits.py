"""The limits of a job, read from made-up cgroups and from a real `ulimit`."""

import subprocess
import sys

import pytest

from omadre._core import limits, memory
from omadre._core.threads import thread_count

GIB = 2**30


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Lays out the process's view of its cgroups, and then their files."""

    def lay_out(cgroup, mounts, files):
        point = str(tmp_path / "c group").replace(" ", r"\040")
        lines = [
            f"3 2 0:1 {root} {point}{folder} rw shared:9 - {kind} cgroup {options}"
            for root, folder, kind, options in mounts
        ]
        (tmp_path / "cgroup").write_text(cgroup)
        (tmp_path / "mountinfo").write_text("\n".join(lines))
        for name, content in files.items():
            (tmp_path / "c group" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "c group" / name).write_text(f"{content}\n")

    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(limits.os, "sched_getaffinity", lambda _: range(64), raising=False)
    limits._cgroups.cache_clear(), limits._quotas.cache_clear()
    yield lay_out
    limits._cgroups.cache_clear(), limits._quotas.cache_clear()


def test_a_limit_part_of_the_way_down_version_2(job):
    files = {
        "slurm/job/memory.max": 41 * GIB,
        "slurm/job/memory.current": 41 * GIB,
        "slurm/job/memory.stat": f"anon 1\ninactive_file {GIB // 8}\nactive_file {GIB // 8}",
        "slurm/job/cpu.max": "250000 100000",
        "slurm/job/step/memory.max": "max",
        "slurm/job/step/cpu.max": "max 100000",
        "slurm/other/memory.max": 1,
    }
    job("0::/slurm/job/step\n", [("/", "", "cgroup2", "rw")], files)
    assert (memory.available_memory(), thread_count(None)) == (GIB // 4, 3)


@pytest.mark.parametrize(("root", "own"), [("/", "docker/abc/"), ("/docker/abc", "")])
def test_version_1_on_the_host_and_in_a_container(job, root, own):
    files = {
        f"memory/{own}memory.limit_in_bytes": 41 * GIB,
        f"memory/{own}memory.usage_in_bytes": 41 * GIB,
        f"memory/{own}memory.stat": f"active_file 5\ntotal_active_file {GIB // 2}",
        f"cpu/{own}cpu.cfs_quota_us": -1,
        f"cpu/{own}cpu.cfs_period_us": 100000,
        f"cpu/{own}task/cpu.cfs_quota_us": 50000,
        f"cpu/{own}task/cpu.cfs_period_us": 100000,
    }
    mounts = [(root, "/memory", "cgroup", "rw,memory"), (root, "/cpu", "cgroup", "rw,cpu,cpuacct")]
    job("4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc/task\n0::/\n", mounts, files)
    assert (memory.available_memory(), thread_count(None)) == (GIB // 2, 1)


def test_without_cgroups_the_machine_is_the_limit(job):
    assert thread_count(None) == 64 and memory.available_memory() > 0


UNDER_ULIMIT = """
import resource, tracemalloc, numpy as np, omadre, psutil
data = np.zeros(2**25, np.uint8)
most = psutil.Process().memory_info().vms + 12 * data.size
resource.setrlimit(resource.RLIMIT_AS, (most, most))
tracemalloc.start()
for call in (lambda data: omadre.predict(data, order="random"), omadre.forecast, omadre.denoise):
    try:
        call(data)
    except MemoryError as error:
        print("is available" in str(error), tracemalloc.get_traced_memory()[1] < 4 * data.size)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the limit.")
def test_a_job_beyond_ulimit_is_refused_before_its_input_is_copied():
    done = subprocess.run([sys.executable, "-c", UNDER_ULIMIT], capture_output=True, text=True)
    assert done.stdout == "True True\n" * 3, done.stderr
