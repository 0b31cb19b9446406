"""Wall times, for the benchmarks."""

import math
import time
from collections.abc import Callable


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
