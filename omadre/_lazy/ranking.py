"""Steer the order in which dask computes the chunks of a result.

dask takes chunks by how many paths lead to them in the graph, the most first. Where chunks share
inputs unevenly that scatters them, and up to the whole array waits in memory. Priorities do not
survive dask's optimisation, and a chain of waits would make one chunk cost all those before it.

So each chunk also waits for some rungs of a ladder of empty tasks, in which the paths double from
rung to rung. The rungs spell its rank in binary, and outweigh all its other paths.
"""

from dask.task_spec import List, Task, TaskRef

from omadre._lazy.gating import after

_LOWEST_RUNG = 24


class Ladder:
    def __init__(self, name: str, n_ranks: int) -> None:
        self._name, self._last = name, n_ranks - 1
        self.tasks: list[Task] = []
        for rung in range(_LOWEST_RUNG + self._last.bit_length()):
            below = [task.ref() for task in self.tasks[-2:]]
            self.tasks += [Task((name, rung, side), _nothing, *below) for side in range(2)]

    def ranked(self, task: Task, rank: int) -> Task:
        """`task`, to come after those of lower rank. It waits for no real work of theirs."""
        weight = (self._last - rank) << _LOWEST_RUNG
        rungs = [rung for rung in range(weight.bit_length()) if weight >> rung & 1]
        return after(List(*(TaskRef((self._name, k, 0)) for k in rungs)), task, task.key)


def _nothing(*below: None) -> None:
    return None
