"""Make a dask array from tasks, whether query planning is on or off."""

from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task

from omadre._lazy.boxes import Index
from omadre._lazy.sweeps import Sweeps


def from_tasks(
    graph: dict[Any, Any],
    blocks: dict[Index, Task],
    chunks: Any,
    token: str,
    sweeps: Sequence[Sequence[Index]] = (),
) -> Any:
    """The float array whose chunks are made by the tasks in `blocks`, which draw on `graph`.

    The chunks of each of the `sweeps` are finished in that order.
    """
    shapes = dask.array.zeros(tuple(map(sum, chunks)), chunks=chunks)
    meta = np.empty((0,) * len(chunks))
    like = dask.array.map_blocks(np.copy, shapes, name=f"omadre-{token}", meta=meta)
    keys = {key[1:]: key for key in flatten(like.__dask_keys__())}
    graph = graph | {key: Task(key, blocks[k].func, *blocks[k].args) for k, key in keys.items()}
    layer = Sweeps(graph, [[keys[k] for k in sweep] for sweep in sweeps])
    name = next(iter(keys.values()))[0]
    # The collection protocol is the one way to give an array a graph that both kinds share.
    rebuild, arguments = like.__dask_postpersist__()
    return rebuild(HighLevelGraph({name: layer}, {name: set()}), *arguments)
