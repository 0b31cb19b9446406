"""Keep a bounded number of batches in flight, on threads or on a cluster alike."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import Protocol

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

    def submit(self, batches: list[Batch]) -> list[Future[Outcome | None]]:
        """Start the batches. A result of None stands for a batch whose workers kept dying."""

    def close(self) -> None:
        """Abandon what is still in flight, without waiting."""


def dispatch(
    plan: Plan, batcher: Batcher, workers: Workers
) -> Iterator[list[tuple[Batch, Outcome]]]:
    """Yield the batches that have just finished: several times a second, even if none has."""
    in_flight: dict[Future, Batch] = {}
    # dask blames a death on every task of that worker, so these get a trial alone at the end.
    suspects: deque[Batch] = deque()
    on_trial = False
    while batcher.n_left or in_flight or suspects:
        slots = workers.slots()
        fresh = batcher.take(_BATCHES_PER_SLOT * slots - len(in_flight), slots)
        if not fresh and not in_flight:
            fresh, on_trial = [suspects.popleft()], True
        if fresh:
            in_flight.update(zip(workers.submit(fresh), fresh, strict=True))

        finished = wait(in_flight, _TICK_SECONDS, FIRST_COMPLETED).done
        arrivals = []
        for future in [future for future in finished if not future.exception()]:
            batch, outcome = in_flight.pop(future), future.result()
            if outcome is not None:
                batcher.learn(batch, outcome.seconds)
                arrivals.append((batch, outcome))
            elif not on_trial:
                suspects.append(batch)
            elif len(batch.runs) > 1:
                suspects.extend(batch.part(row, row + 1) for row in range(len(batch.runs)))
            else:
                arrivals.append((batch, replace(Outcome.blank(plan, batch), failures={0: _KILLED})))
        yield arrivals
        for future in finished:  # Errors come last, so that the good results are kept.
            future.result()
