"""Spread independent work over threads. The kernels release the GIL."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

from omadre._core.checks import as_count
from omadre._core.limits import usable_cores
from omadre._core.memory import how_many_fit

Item = TypeVar("Item")
Result = TypeVar("Result")

_task = threading.local()


def thread_count(threads: int | None) -> int:
    """How many threads to use: all usable cores, but one where a pool is already running us."""
    if threads is not None:
        threads = as_count(threads, "threads", minimum=1)
    if hasattr(_task, "stop"):
        return 1
    if threads is not None:
        return threads
    if inside_dask_worker():
        return 1
    return usable_cores()


def inside_dask_worker() -> bool:
    worker = sys.modules.get("distributed.worker")
    return worker is not None and hasattr(worker.thread_state, "execution_state")


@contextmanager
def stoppable(stop: threading.Event) -> Iterator[None]:
    """Mark this thread as one of a pool: it starts no others, and ends its work on `stop`."""
    _task.stop = stop
    try:
        yield
    finally:
        del _task.stop


def check_cancelled() -> None:
    """Call between blocks of work: only the main thread receives Ctrl-C itself."""
    if hasattr(_task, "stop") and _task.stop.is_set():
        raise CancelledError


def slices(count: int, length: int) -> Iterator[slice]:
    """Cut `count` items of work into blocks, between which it may be cancelled."""
    for start in range(0, count, length):
        check_cancelled()
        yield slice(start, min(start + length, count))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the end, around a step that must not be left half done."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if in_main_thread else None
    if not callable(handler):
        yield
        return
    held: list[tuple[int, FrameType | None]] = []
    signal.signal(signal.SIGINT, lambda number, frame: held.append((number, frame)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


def run_tasks(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None,
    bytes_each: Callable[[], int] = lambda: 0,
) -> list[Result]:
    """`function` of each item, in order. An error or Ctrl-C stops the others.

    Fewer threads run where memory is short for as many calls of `bytes_each()` bytes.
    """
    items = list(items)
    n_threads = min(thread_count(threads), len(items))
    if n_threads > 1:
        n_threads = how_many_fit(bytes_each(), n_threads)
    if n_threads <= 1:
        return [function(item) for item in items]
    stop = threading.Event()

    def run(item: Item) -> Result:
        with stoppable(stop):
            return function(item)

    pool = ThreadPoolExecutor(n_threads, "omadre")
    try:
        futures = [pool.submit(run, item) for item in items]
        for future in wait(futures, return_when=FIRST_EXCEPTION).done:
            future.result()
        return [future.result() for future in futures]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
