"""Choose where a study runs, and run it on local threads when there is no cluster."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from omadre._core.threads import inside_dask_worker, stoppable, thread_count
from omadre._studies.batches import Batch
from omadre._studies.dispatch import Workers
from omadre._studies.plan import Plan
from omadre._studies.runs import run_batch


def choose_client(client: Any, threads: int | None) -> Any:
    """None stands for local threads."""
    if client is not None and threads is not None:
        raise ValueError("Pass `client` or `threads`, not both.")
    if client is None and threads is None:
        client = _current_client()
    if client is not None:
        # distributed is slow to import, and local studies do not need it.
        from omadre._studies.cluster import check_client

        check_client(client)
    return client


def scheduler_options(client: Any, threads: int | None) -> dict[str, Any]:
    """For `dask.compute`, to read the data where the study runs."""
    if client is None:
        return {"scheduler": "threads", "num_workers": thread_count(threads)}
    return {"scheduler": client}


def choose_workers(client: Any, threads: int | None) -> Callable[[Plan], Workers]:
    if client is None:
        return partial(LocalThreads, n_threads=thread_count(threads))
    from omadre._studies.cluster import ClusterWorkers

    return partial(ClusterWorkers, client=client)


def _current_client() -> Any:
    distributed = sys.modules.get("distributed")
    if distributed is None or inside_dask_worker():  # A task that waits for tasks can deadlock.
        return None
    try:
        return distributed.Client.current()
    except ValueError:
        return None


class LocalThreads:
    """Threads need no `__main__` guard and no pickling, and the kernels release the GIL.

    They are daemons, unlike an executor's, so Ctrl-C need not wait for a slow competitor.
    """

    def __init__(self, plan: Plan, n_threads: int) -> None:
        self._plan, self._n_threads = plan, n_threads
        self._turns = threading.Semaphore(n_threads)
        self._stop = threading.Event()

    def slots(self) -> int:
        return self._n_threads

    def submit(self, batches: list[Batch]) -> list[Future]:
        futures: list[Future] = [Future() for _ in batches]
        for job in zip(batches, futures, strict=True):
            threading.Thread(target=self._run, args=job, name="omadre-study", daemon=True).start()
        return futures

    def close(self) -> None:
        self._stop.set()

    def _run(self, batch: Batch, future: Future) -> None:
        try:
            with self._turns, stoppable(self._stop):
                future.set_result(run_batch(batch, self._plan))
        except BaseException as error:
            future.set_exception(error)
