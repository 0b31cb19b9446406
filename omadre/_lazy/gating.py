"""Hold back the tasks that read a dask array until their chunks are needed."""

from collections import ChainMap
from typing import Any

from dask.task_spec import Alias, GraphNode, Task, TaskRef


class GatedInputs:
    """Private copies of the tasks that make the inputs, each held back until it is needed.

    Left alone, dask would read every chunk at once and hold them all while slower work crawls.
    """

    def __init__(self, arrays: Any) -> None:
        self.graph: dict[Any, Any] = {}
        self._nodes: dict[Any, Any] = {}
        for array in arrays:
            self._nodes |= array.__dask_optimize__(array.dask, array.__dask_keys__())
        # Optimising drops the futures of persisted arrays from the graph.
        self._sources = ChainMap(*(array.dask for array in arrays))

    def take(self, key: Any, name: str, gate: Any = None) -> Any:
        """Add what `key` needs to the copy called `name`, and return its key there.

        Tasks that are new to that copy wait for the task `gate`.
        """
        pending = [key]
        while pending:
            old = pending.pop()
            new, node = self._renamed(old, name), self._nodes.get(old)
            if new in self.graph:
                continue
            if node is None:
                node = self._sources[old]
            elif new != old:
                pending.extend(node.dependencies)
                node = node.substitute({d: self._renamed(d, name) for d in node.dependencies}, new)
                node = after(TaskRef(gate), node, new) if gate else node
            self.graph[new] = node
        return self._renamed(key, name)

    def _renamed(self, key: Any, name: str) -> Any:
        """Data and futures keep their keys: only work is copied."""
        node = self._nodes.get(key)
        if isinstance(node, Task) or (isinstance(node, Alias) and node.target != key):
            return (name, *(key if isinstance(key, tuple) else [key]))
        return key


def after(gate: GraphNode | TaskRef, task: GraphNode, key: Any) -> Task:
    """`task`, under `key`, made to wait for `gate`."""
    return Task(key, _result, gate, task)


def _result(gate: object, result: Any) -> Any:
    return result
