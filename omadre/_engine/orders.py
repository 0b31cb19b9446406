"""The order in which cells are revealed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from omadre._engine.checks import Indices, as_generator
from omadre._engine.memory import require_memory
from omadre._engine.threads import slices

# A range stands for a sweep, which needs no index array.
Cells = range | Indices
Order = str | Indices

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


def blocks(cells: Cells, length: int) -> Iterator[tuple[Cells, slice | Indices]]:
    """Successive pieces of a pass, each with the index that selects it from a flat array."""
    for part in slices(len(cells), length):
        block = cells[part]
        if isinstance(block, range):
            yield block, slice(block.start, block.stop if block.stop >= 0 else None, block.step)
        else:
            yield block, block
