"""Wall times and peak memory, for the benchmarks."""

import math
import re
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path


def best_times(*functions: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least time of each. They take turns, so that a busy moment does not fall on one alone."""
    best = [math.inf] * len(functions)
    for _ in range(repeats):
        for number, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[number] = min(best[number], time.perf_counter() - start)
    return best


def seconds(function: Callable[[], object], repeats: int = 3) -> float:
    """The best of several runs."""
    return best_times(function, repeats=repeats)[0]


def peak_bytes() -> int:
    """The most memory that this process has held so far."""
    status = Path("/proc/self/status")
    # Linux's getrusage starts a new process at the peak of the one that started it.
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return 1024 * int(found[1])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
