"""Cut the missing runs into batches that fill the lanes and outweigh the cost of a task."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from omadre._studies.plan import Plan

_BATCH_SECONDS = 2.0
# Batches grow on a large cluster, so that its scheduler sees at most this many a second.
_TASKS_PER_SECOND = 100
_FIRST_BATCH_CELLS = 2**16
_MOST_RUNS = 4096


@dataclass(frozen=True, eq=False)
class Batch:
    """Runs of one model in one order.

    Each row of `runs` is a `Run`. Rows are sorted, so runs that share their noise or their random
    order are neighbours.
    """

    model: str
    order: str
    runs: np.ndarray

    def part(self, start: int, stop: int) -> "Batch":
        return replace(self, runs=self.runs[start:stop])


def pack_bounds(plan: Plan, batch: Batch) -> np.ndarray:
    """Where each pack, the runs of one kernel call, starts; and where the last one ends."""
    positions = np.arange(len(batch.runs))
    replications = batch.runs[:, 0]
    # Replications in random order differ in their order, so they cannot share a call.
    first = np.searchsorted(replications, replications) if plan.is_random(batch.order) else 0
    starts = positions[(positions - first) % plan.pack_size(batch.model, batch.order) == 0]
    return np.append(starts, len(batch.runs))


class Batcher:
    """Hands out batches on demand, sized by how long the earlier ones took.

    No score depends on its batch, so the sizes may follow the clock.
    """

    def __init__(self, plan: Plan, missing: list[Batch]) -> None:
        self._plan = plan
        self._queues = deque((runs, pack_bounds(plan, runs)) for runs in missing)
        self._seconds_per_run: dict[tuple[str, str], float] = {}
        self.n_left = sum(len(batch.runs) for batch in missing)

    def take(self, n_batches: int, slots: int) -> list[Batch]:
        """Return up to `n_batches`, for a cluster that runs `slots` tasks at once."""
        batches: list[Batch] = []
        while self._queues and len(batches) < n_batches:
            whole, bounds = self._queues.popleft()
            wanted = self._size(whole, slots)
            n_packs = max(1, int(np.searchsorted(bounds, bounds[0] + wanted, "right")) - 1)
            batches.append(whole.part(bounds[0], bounds[n_packs]))
            self.n_left -= len(batches[-1].runs)
            if n_packs < len(bounds) - 1:
                self._queues.append((whole, bounds[n_packs:]))
        return batches

    def learn(self, batch: Batch, seconds: float) -> None:
        if seconds:  # Runs that crashed say nothing of their cost.
            self._seconds_per_run[batch.model, batch.order] = seconds / len(batch.runs)

    def _size(self, whole: Batch, slots: int) -> int:
        # Batches shrink towards the end, so that the workers finish together.
        fair_share = min(_MOST_RUNS, self.n_left // (2 * slots))
        cost = self._seconds_per_run.get((whole.model, whole.order))
        if cost is None:
            compiled = self._plan.is_compiled(whole.model)
            return min(fair_share, _FIRST_BATCH_CELLS // self._plan.n_cells) if compiled else 1
        seconds = max(_BATCH_SECONDS, slots / _TASKS_PER_SECOND)
        return int(np.clip(fair_share, seconds / 20 / cost, seconds / cost).clip(max=_MOST_RUNS))
