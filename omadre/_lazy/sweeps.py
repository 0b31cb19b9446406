"""A graph whose chunks are finished in a given order, however few of them are asked for."""

import itertools
from typing import Any

from dask.highlevelgraph import MaterializedLayer
from dask.task_spec import Task, TaskRef


class Sweeps(MaterializedLayer):
    """`graph`, in which the tasks of each of the `sweeps` of keys wait for one another.

    Neighbouring chunks share their inputs. Taken in dask's own order, they would keep most of
    those in memory. A chunk waits only for chunks that are wanted too, so a selection stays cheap.
    """

    def __init__(self, graph: dict[Any, Any], sweeps: list[list[Any]]) -> None:
        self._graph, self._sweeps = graph, sweeps
        waiting: dict[Any, Task] = {}
        for before, key in itertools.chain.from_iterable(map(itertools.pairwise, sweeps)):
            # The chunk itself need not travel to the worker that makes the next.
            done = Task((f"done-{before[0]}", *before[1:]), _last, TaskRef(before), None)
            waiting |= {done.key: done, key: Task(key, _last, done.ref(), graph[key])}
        super().__init__(graph | waiting)

    def cull(self, keys: Any, all_hlg_keys: Any) -> Any:
        wanted = [[key for key in sweep if key in keys] for sweep in self._sweeps]
        return MaterializedLayer(Sweeps(self._graph, wanted).mapping).cull(keys, all_hlg_keys)


def _last(*values: Any) -> Any:
    return values[-1]
