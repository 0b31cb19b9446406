"""Where the kernels keep a layout's experts, and whether there is room for them."""

import math
from typing import Any

from omadre import _kernels
from omadre._core.arrays import WIDEST_VECTOR
from omadre._core.grid import ENDLESS, Grid
from omadre._core.memory import require_memory
from omadre._online.layout import Layout

# About this much of a table stays in the cache, where prefetching only costs.
_CACHED_BYTES = 2**18


def expert_index(layout: Layout) -> Any:
    counts, layers = [a.counts for a in layout.axes], [a.layer_table for a in layout.axes]
    return _kernels.rounds.ExpertIndex(
        counts, layers, layout.n_experts, layout.most_per_cell, *layout.subsets_by_cell()
    )


def expert_table(layout: Layout, width: int, shared: bool = False, depth: int = 1) -> Any:
    """Every expert, for cells that come in any order. Several runs may have `shared` lanes."""
    kernel = _kernels.rounds
    cold = layout.rarely_used(_CACHED_BYTES // (8 * width * (kernel.N_LANES if shared else 1)))
    return kernel.ExpertTable(expert_index(layout), width, shared, depth, cold)


def stored_experts(layout: Layout, sweeping: bool) -> int:
    if not sweeping:
        return layout.n_experts
    return layout.per_frame * WIDEST_VECTOR * math.ceil(len(layout.axes[0].layers) / WIDEST_VECTOR)


def require_room(n_experts: int, width: int, grid: Grid) -> int:
    """The bytes in `n_experts` records of `width` doubles, which are refused if they cannot fit."""
    sides = " x ".join("endless" if side == ENDLESS else str(side) for side in grid.shape)
    require_memory(
        n_bytes := 8 * width * n_experts,
        f"Keeping {n_experts:,} experts on a grid of {sides}",
        'Use order="forward" with the dyadic family, a larger step for Rectangles, a lower degree, '
        "or fewer grid dimensions in `dims`.",
    )
    return n_bytes
