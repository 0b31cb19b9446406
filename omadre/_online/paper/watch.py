"""Watch a run: regret against each expert, and the scales that the weights chose."""

import math
from dataclasses import dataclass

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Indices
from omadre._core.memory import require_memory
from omadre._core.observations import Observations
from omadre._online.layout import Layout, real_axes
from omadre._online.orders import Cells
from omadre._online.paper.player import PaperPlayer


@dataclass(frozen=True)
class Watched:
    """One run of a paper model. All but `log_sides`, (ndim, *grid), have one entry an expert."""

    count: Indices
    regret: Floats
    bound: Floats
    log_sides: Floats


def expert_bounds(layout: Layout, ndim: int) -> Indices:
    """(experts, ndim, 2): where each expert starts and stops. For a subset, its bounding box."""
    require_memory(
        100 * layout.n_experts, f"Listing {layout.n_experts:,} experts", "Use a smaller grid."
    )
    bounds = np.zeros((layout.n_experts, 3, 2), np.int64)
    if layout.n_rectangles:
        rectangles = bounds[: layout.n_rectangles].reshape(*(a.count for a in layout.axes), 3, 2)
        for number, axis in enumerate(layout.axes):
            np.moveaxis(rectangles, number, 2)[..., number, :] = axis.bounds()
    if layout.subsets is not None:
        for box, mask in zip(bounds[layout.n_rectangles :], layout.subsets, strict=True):
            if mask.any():
                box[:] = [(i.min(), i.max() + 1) for i in np.nonzero(mask.reshape(layout.shape))]
    return bounds[:, real_axes(ndim)]


def watch(player: PaperPlayer, field: Observations, cells: Cells) -> Watched:
    """Run a new `player`, whose cells may come in any order."""
    values = field.values
    sides = np.diff(expert_bounds(player.layout, values.ndim))[..., 0]
    ledger, log_sides = np.zeros((len(sides), 3)), np.full((values.size, values.ndim), np.nan)
    tags = np.ascontiguousarray(np.log2(np.maximum(sides, 1)))
    player.store.n_skipped = 0
    player.rounds.trace = _kernels.rounds.Trace(player.store, ledger, tags, log_sides)
    player.play_all(cells, field.flattened(values.ndim), np.empty((1, values.size)), by_cell=True)
    count, regret, overshoot = ledger.T
    square = player.truncations[0] ** 2
    bound = square * (8 * (1 + math.log(len(sides))) + overshoot)
    return Watched(
        count.astype(np.int64), square * regret, bound, log_sides.T.reshape(-1, *values.shape)
    )
