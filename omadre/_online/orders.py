"""The order in which cells are revealed."""

from typing import Any, Literal

import numpy as np

from omadre._core.arrays import Indices
from omadre._core.checks import as_generator
from omadre._core.memory import require_memory

# A range stands for a sweep, which needs no index array.
Cells = range | Indices
Order = str | Indices
Arrival = Literal["any", "forward", "backward", "frames"]

NAMES = ("forward", "backward", "both", "random")


def check_order(order: Any, size: int) -> Order:
    """One of NAMES, or a permutation of range(size) as an index array."""
    if isinstance(order, str):
        if order not in NAMES:
            raise ValueError(
                f"Unknown order {order!r}. Choose from {NAMES}, or give a permutation of the cells."
            )
        return order
    cells = np.asarray(order)
    problem = None
    if cells.dtype.kind not in "iu" and cells.size:
        problem = f"its type is {cells.dtype}"
    elif cells.shape != (size,):
        problem = f"its shape is {cells.shape}"
    elif size and not (cells.min() >= 0 and cells.max() < size):
        problem = f"it runs from {cells.min()} to {cells.max()}"
    elif size:
        present = np.zeros(size, bool)
        present[cells] = True
        if not present.all():
            problem = f"it repeats a cell and lacks cell {present.argmin()}"
    if problem:
        raise ValueError(
            f"order is not a permutation of the grid's {size} cells: {problem}. "
            f"List each flat index from 0 to {size - 1} once."
        )
    return cells.astype(np.int64, copy=False)


def passes(order: Order, size: int, rng: Any) -> list[Cells]:
    """The passes over the grid that a checked `order` stands for. Their results are averaged."""
    if not isinstance(order, str):
        return [order]
    if order == "random":
        require_memory(8 * size, f"A random order of {size:,} cells", 'Use order="forward".')
        return [as_generator(rng).permutation(size)]
    forward, backward = range(size), range(size - 1, -1, -1)
    if order == "both":
        return [forward, backward]
    return [forward if order == "forward" else backward]


def arrival_of(cells: Cells) -> Arrival:
    if not isinstance(cells, range):
        return "any"
    return "forward" if cells.step > 0 else "backward"
