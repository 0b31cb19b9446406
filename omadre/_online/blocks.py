"""Cut a pass into blocks, so short that Ctrl-C is prompt and temporary arrays are small."""

from collections.abc import Iterator

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.observations import Observations
from omadre._core.threads import slices
from omadre._online.orders import Cells

# How many numbers of expert state one call into a kernel may touch: a few hundredths of a second.
_WORK_PER_BLOCK = 2**24
_LONGEST_BLOCK = 2**15


def block_length(work_per_cell: int) -> int:
    return min(max(_WORK_PER_BLOCK // work_per_cell, 1), _LONGEST_BLOCK)


def blocks(
    cells: Cells, length: int, seen: Observations, out: Floats, *, by_cell: bool = False
) -> Iterator[tuple[Cells, Observations, Floats]]:
    """Successive pieces of `cells`, each with its part of `seen` and the part of `out` to fill.

    Both are (runs, cells): in the order of `cells`, or, `by_cell`, in that of the grid.
    """
    for part in slices(len(cells), length):
        block = cells[part]
        if by_cell and not isinstance(block, range):
            # Row by row, NumPy indexes several times as fast.
            values = np.array([row[block] for row in seen.values])
            wanted = seen.wanted[:, block if seen.wanted.strides[1] else slice(len(block))]
            result = np.empty(values.shape)
            yield block, Observations(values, seen.features[0][block][None], wanted), result
            for row, predictions in zip(out, result, strict=True):
                row[block] = predictions
            continue
        if by_cell and isinstance(block, range):
            part = slice(block.start, block.stop if block.stop >= 0 else None, block.step)
        yield block, seen[:, part], out[:, part]


def unseen(features: Floats) -> Observations:
    """One run in which the cells that have these `features` are only to be predicted."""
    return Observations.of(np.full((1, len(features)), np.nan), features[None], wanted=True)
