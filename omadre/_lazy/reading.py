"""Read boxes of a dask array in tasks of our own, so that a chunk is made when it is needed."""

from collections import Counter
from functools import partial
from typing import Any

import dask
from dask.core import flatten, get_dependencies, istask
from dask.task_spec import DataNode, List, Task, TaskRef

from omadre._lazy.boxes import Box, Boxes, Index, assemble


class Reader:
    """One array, whose leading axes are those of the boxes.

    dask starts a task as soon as a thread is free, so it would read a whole archive while slower
    work crawls. A task of ours can therefore do by itself the steps that serve one chunk alone.
    Steps that several chunks share stay in `graph`, under their own keys.

    Attributes
    ----------
    graph
        What the tasks that this reader makes may depend on.
    """

    def __init__(self, array: Any, n_dims: int, token: str) -> None:
        self._token = dask.base.tokenize(array, token)
        if array.ndim > n_dims:
            array = array.rechunk(dict.fromkeys(range(n_dims, array.ndim), -1))
        given, self._keys = array.__dask_graph__(), array.__dask_keys__()
        optimise = getattr(array, "__dask_optimize__", None)  # A planned array needs none.
        self.graph = dict(optimise(given, self._keys) if optimise else given)
        self._needs = {key: _dependencies(self.graph, key) for key in self.graph}
        self._uses = Counter(key for needs in self._needs.values() for key in needs)
        # Optimising drops the futures of persisted arrays, which keep their data alive.
        for key in {*self._uses, *flatten(self._keys)}:
            if not self._needs.get(key, set()) - {key} and isinstance(given.get(key), TaskRef):
                self.graph[key] = given[key]
        # Annotations, such as resources, speak to the scheduler of particular tasks.
        self._may_inline = not any(
            layer.annotations for layer in getattr(given, "layers", {}).values()
        )
        self._n_further = array.ndim - n_dims
        self._chunks = Boxes.of_chunks(array.chunks[:n_dims])

    def cut(self, box: Box, copy: str, gate: TaskRef | None = None) -> Task:
        """To nest in a task: the cells of `box`.

        Each `copy` makes a chunk once, when the `gate` of the first call to need it is done.
        """
        chunks = self._chunks.meeting(box)
        blocks = (self._again(k, copy, gate) for k in chunks)
        parts = [self._chunks[k] for k in chunks]
        return Task(None, partial(assemble, box, parts), List(*map(TaskRef, blocks)))

    def _key(self, chunk: Index) -> Any:
        key = self._keys
        for k in chunk + (0,) * self._n_further:
            key = key[k]
        return key

    def _again(self, chunk: Index, copy: str, gate: TaskRef | None) -> Any:
        """The key of a task that does by itself all the steps that serve only this chunk."""
        target = self._key(chunk)
        if (new := (f"{copy}-{self._token}", *chunk)) in self.graph:
            return new
        own, uses, pending = {}, Counter[Any](), [target]
        while pending:
            key = pending.pop()
            if self._may_inline and _is_movable(self.graph.get(key)):
                own[key] = self.graph[key]
                uses.update(self._needs[key])
                pending += (need for need in self._needs[key] if uses[need] == self._uses[need])
        shared = [key for key in uses if key not in own]
        # Such a step finds its input on the worker that the scheduler has chosen for its key.
        if not own or any(_is_pinned(self.graph.get(key)) for key in shared):
            return target
        work = partial(_compute, own, target, shared)
        self.graph[new] = Task(new, work, gate, *map(TaskRef, shared))
        return new


def _is_pinned(node: Any) -> bool:
    """As the barrier of a peer-to-peer rechunking is."""
    return bool(getattr(node, "block_fusion", False))


def _is_movable(node: Any) -> bool:
    return istask(node) and not _is_pinned(node) and not isinstance(node, TaskRef)


def _dependencies(graph: dict[Any, Any], key: Any) -> set[Any]:
    node = graph[key]
    return set(node.dependencies if hasattr(node, "dependencies") else get_dependencies(graph, key))


def _compute(own: dict[Any, Any], target: Any, shared: list[Any], gate: Any, *values: Any) -> Any:
    known = {key: DataNode(key, value) for key, value in zip(shared, values, strict=True)}
    return dask.get(own | known, target)
