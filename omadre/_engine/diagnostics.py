"""Watch a run: regret against each expert, and the scales that the weights chose."""

import math
from dataclasses import dataclass

import numpy as np

from omadre import _kernels
from omadre._engine.checks import Floats, Indices
from omadre._engine.layout import Layout, real_axes
from omadre._engine.memory import require_memory
from omadre._engine.models import Adaptive, PaperModel, required_truncation
from omadre._engine.orders import Cells
from omadre._engine.players import Player, Setting, make_player
from omadre._engine.players.adaptive import AdaptivePlayer
from omadre._engine.players.paper import PaperPlayer
from omadre._engine.predict import arrival_of, play_pass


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


def watch(values: Floats, model: PaperModel, cells: Cells, features: Floats) -> Watched:
    player = make_player(model, Setting(values.shape, "any", features.shape[-1]))
    assert isinstance(player, PaperPlayer)
    sides = np.diff(expert_bounds(player.layout, values.ndim))[..., 0]
    ledger, log_sides = np.zeros((len(sides), 3)), np.full((values.size, values.ndim), np.nan)
    tags = np.ascontiguousarray(np.log2(np.maximum(sides, 1)))
    player.store.n_skipped = 0
    trace = _kernels.rounds.Trace
    player.rounds.trace = trace(player.store, player.layout, ledger, tags, log_sides)
    _play(player, values, cells, features)
    count, regret, overshoot = ledger.T
    square = required_truncation(model) ** 2
    bound = square * (8 * (1 + math.log(len(sides))) + overshoot)
    return Watched(
        count.astype(np.int64), square * regret, bound, log_sides.T.reshape(-1, *values.shape)
    )


def log_sides(
    values: Floats, model: PaperModel | Adaptive, cells: Cells, features: Floats
) -> Floats:
    """(ndim, *grid): the weighted mean of log₂ of the experts' sides, at each prediction."""
    if not isinstance(model, Adaptive):
        return watch(values, model, cells, features).log_sides
    player = AdaptivePlayer(model, Setting(values.shape, arrival_of(cells), features.shape[-1]))
    player.rounds.log_sides = traced = np.full((values.size, 3), np.nan)
    _play(player, values, cells, features)
    result = np.zeros((values.ndim, values.size))
    for axis, kernel_axis in player.kernel_axes.items():
        result[axis] = np.minimum(traced[:, kernel_axis], math.log2(values.shape[axis]))
    return np.where(np.isnan(traced[:, 0]), np.nan, result).reshape(-1, *values.shape)


def _play(player: Player, values: Floats, cells: Cells, features: Floats) -> None:
    flat = values.reshape(1, -1)
    features = features.reshape(values.size, features.shape[-1])
    play_pass(player, cells, flat, np.zeros(flat.shape, bool), features, np.empty(flat.shape))
