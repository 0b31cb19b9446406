"""Predict each cell of whole fields from the cells revealed before it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Shape
from omadre._core.bounds import Bounds
from omadre._core.estimate import Estimate
from omadre._core.grid import Grid
from omadre._core.memory import require_memory
from omadre._core.monomials import count_monomials
from omadre._core.observations import Observations
from omadre._core.threads import run_tasks, slices, thread_count
from omadre._online.adaptive.model import Adaptive
from omadre._online.adaptive.player import AdaptivePlayer
from omadre._online.layout import Layout
from omadre._online.model import Model
from omadre._online.orders import Cells, Order, arrival_of, passes
from omadre._online.paper.models import OLRADRE, OMADRE, PaperModel, as_truncation
from omadre._online.player import Player, Setting
from omadre._online.quantiles.tracker import CellTracker
from omadre._online.stores import stored_experts
from omadre._online.supply import PlayerSupply

# Beyond this many experts, eight copies of them cost more in memory than sharing lanes saves.
_MOST_SHARED_EXPERTS = 2**23


def predict_fields(
    seen: Observations,
    model: Model,
    grid: Grid,
    *,
    order: Order = "forward",
    rng: Any = 0,
    threads: int | None = None,
    bounds: Bounds | None = None,
    levels: tuple[float, ...] = (),
    truncations: Sequence[float] | Floats | None = None,
    share_lanes: bool | None = None,
    players: PlayerSupply | None = None,
) -> Estimate:
    """Predict (*fields, *grid), all in one order, and the quantiles at `levels`, which increase.

    `truncations` gives each field a λ of its own. Fields with the same gaps that share the lanes
    are bitwise independent of each other, but differ by rounding from a field run alone. So the
    choice, where `share_lanes` leaves it open, never depends on the number of threads.

    Calls that differ only in their values, `truncations` and `rng` may share their `players`.
    """
    orders, n_fields = passes(order, grid.size, rng), math.prod(seen.shape[: -grid.ndim])
    models = _model_of_each_field(model, n_fields, truncations)
    threads, remedy = thread_count(threads), "Pass a dask array, chunked along the first axis."
    n_rows = 1 + len(levels)
    require_memory(8 * seen.values.size * len(orders) * n_rows, "The result", remedy)
    if not seen.values.size:
        if grid.size:  # With no fields this is a dry run, which raises what a real one would.
            setting = Setting(grid, arrival_of(orders[0]), seen.n_features)
            _with_any_truncation(model)._player(setting)
        return Estimate.unstacked(np.empty((n_rows, *seen.shape)), levels)
    flat = seen.flattened(grid.ndim)
    if share_lanes is None:
        share_lanes = lanes_pay(model, grid.shape, n_fields, sweep=isinstance(orders[0], range))
    shared = share_lanes and len(flat.features) == 1 and isinstance(model, OMADRE | OLRADRE)
    batch = _kernels.rounds.N_LANES if shared else 1
    outs = [np.empty((n_rows, *flat.shape)) for _ in orders]
    players = players or PlayerSupply()

    def player_for(cells: Cells, runs: slice, supply: PlayerSupply) -> Player:
        setting = Setting(
            grid, arrival_of(cells), seen.n_features, may_share_lanes=True, bounds=bounds
        )
        return supply.take(models[runs], setting, shared)

    if isinstance(model, Adaptive) and n_fields > 1:
        n_short = player_for(orders[0], slice(1), players).block_length // grid.size
        batch = max(min(n_short, -(-n_fields // threads)), 1)

    def run(task: tuple[int, int]) -> None:
        cells, out, runs = orders[task[0]], outs[task[0]], slice(task[1], task[1] + batch)
        features = flat.features if len(flat.features) == 1 else flat.features[runs]
        part = Observations(flat.values[runs], features, flat.wanted[runs])
        player = player_for(cells, runs, players)
        if isinstance(player, AdaptivePlayer) and batch > 1:
            player.play_fields(cells, part, out[0, runs])
        else:
            player.play_all(cells, part, out[0, runs], by_cell=True)
        for field in range(n_fields)[runs] if levels else ():
            arrays = flat.values[field], out[0, field], out[1:, field]
            CellTracker(player, levels).play(cells, *arrays, by_cell=True)

    tasks = [(k, first) for k in range(len(orders)) for first in range(0, n_fields, batch)]
    run_tasks(run, tasks, threads, lambda: player_for(orders[0], slice(1), PlayerSupply()).n_bytes)
    result = outs[0]
    if len(outs) == 2:
        average_into(result, outs[1])
    blank_empty_fields(result[0], flat.values)
    return Estimate.unstacked(result.reshape(n_rows, *seen.shape), levels)


def average_into(first: Floats, second: Floats) -> None:
    """Where one pass knows nothing yet, the other stands alone."""
    np.copyto(first, second, where=np.isnan(first))
    np.copyto(second, first, where=np.isnan(second))
    first *= 0.5
    second *= 0.5
    first += second


def blank_empty_fields(result: Floats, values: Floats) -> None:
    """The paper's models predict `center` from no data, but a field without any gives NaN."""
    for estimates, field in zip(result, values, strict=True):
        parts = (field[part] for part in slices(len(field), 2**16))
        if not math.isfinite(field[0]) and not any(np.isfinite(part).any() for part in parts):
            estimates[...] = np.nan


def _model_of_each_field(
    model: Model, n_fields: int, truncations: Sequence[float] | Floats | None
) -> list[Model]:
    if not isinstance(model, PaperModel):
        return [model] * n_fields
    if truncations is None:
        model._required_truncation()
        return [model] * n_fields
    models = {x: dataclasses.replace(model, truncation=as_truncation(x)) for x in set(truncations)}
    return [models[x] for x in truncations]


def _with_any_truncation(model: Model) -> Model:
    return dataclasses.replace(model, truncation=1) if isinstance(model, PaperModel) else model


def lanes_pay(model: Model, shape: Shape, n_fields: int, *, sweep: bool) -> bool:
    """Whether this many fields run faster in the lanes of one vector than one after another."""
    if not isinstance(model, OMADRE | OLRADRE):
        return False
    n_stored = stored_experts(Layout.of(model.experts, shape), sweep and model.experts is None)
    if isinstance(model, OLRADRE):
        n_stored *= (1 + count_monomials(len(shape), model.degree)) ** 2 // 4 + 1
    return n_fields >= 4 and n_stored <= _MOST_SHARED_EXPERTS
