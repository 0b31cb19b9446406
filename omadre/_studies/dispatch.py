"""Keep a bounded number of batches in flight, on threads or on a cluster alike."""

from collections import deque
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from omadre._studies.batches import Batch, Batcher
from omadre._studies.plan import Plan
from omadre._studies.runs import Outcome

# dask spreads tasks evenly only when there are more than two for each thread.
_BATCHES_PER_SLOT = 3
_TICK_SECONDS = 0.2
_KILLED = "KilledWorker: this run killed its worker again and again, by a crash or lack of memory"


class Workers(Protocol):
    def slots(self) -> int:
        """How many batches can run at once; at least 1."""

    def submit(self, batches: list[Batch]) -> list[Any]:
        """Start the batches, and return a future for each."""

    def collect(self, futures: list[Any]) -> list[Outcome | None]:
        """Fetch finished futures. None stands for a batch whose workers kept dying."""

    def close(self) -> None:
        """Abandon what is still in flight, without waiting."""


def dispatch(
    plan: Plan, batcher: Batcher, workers: Workers
) -> Iterator[list[tuple[Batch, Outcome]]]:
    """Yield the batches that have just finished: several times a second, even if none has."""
    finished: SimpleQueue = SimpleQueue()
    in_flight: dict[Any, Batch] = {}
    suspects: deque[Batch] = deque()
    while batcher.n_left or in_flight or suspects:
        slots = workers.slots()
        fresh = batcher.take(_BATCHES_PER_SLOT * slots - len(in_flight), slots)
        # dask blames a death on every task of that worker, so suspects get a trial of their own.
        on_trial = not fresh and not in_flight
        if on_trial:
            fresh = [suspects.popleft()]
        for future, batch in zip(workers.submit(fresh), fresh, strict=True):
            in_flight[future] = batch
            future.add_done_callback(finished.put)

        futures = _drain(finished)
        while on_trial and not futures:
            yield []
            futures = _drain(finished)
        arrivals = []
        for future, outcome in zip(futures, workers.collect(futures), strict=True):
            batch = in_flight.pop(future)
            if outcome is not None:
                batcher.learn(batch, outcome.seconds)
                arrivals.append((batch, outcome))
            elif not on_trial:
                suspects.append(batch)
            elif len(batch.runs) > 1:
                suspects.extend(batch.part(row, row + 1) for row in range(len(batch.runs)))
            else:
                outcome = Outcome.blank(plan, batch)
                outcome.failures[0] = _KILLED
                arrivals.append((batch, outcome))
        yield arrivals


def _drain(finished: SimpleQueue) -> list:
    try:
        first = finished.get(timeout=_TICK_SECONDS)
    except Empty:
        return []
    return [first, *(finished.get() for _ in range(finished.qsize()))]
