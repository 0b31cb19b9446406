"""Who computes the chunks: this machine's threads, or a dask cluster."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import dask
import dask.threaded

from omadre._core.threads import stoppable, thread_count


def workers(scheduler: str | None, threads: int | None) -> AbstractContextManager[object]:
    if scheduler is None:
        return dask.config.set(scheduler=partial(_compute, n_threads=thread_count(threads)))
    from omadre._studies.connection import connect

    return connect(scheduler)


class _StoppablePool(ThreadPoolExecutor):
    def __init__(self, n_threads: int) -> None:
        super().__init__(n_threads)
        self.stop = threading.Event()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def run() -> Any:
            with stoppable(self.stop):
                return function(*args, **kwargs)

        return super().submit(run)


def _compute(graph: Any, keys: Any, *, n_threads: int, **options: Any) -> Any:
    """dask's own pool would run on after Ctrl-C, and write into an output that was removed."""
    with _StoppablePool(n_threads) as pool:
        try:
            return dask.threaded.get(graph, keys, pool=pool, **options)
        finally:
            pool.stop.set()
