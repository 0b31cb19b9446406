"""Predict each cell of whole fields from the cells revealed before it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._engine.checks import Flags, Floats
from omadre._engine.layout import Layout, Shape
from omadre._engine.memory import require_memory
from omadre._engine.models import (
    OLRADRE,
    OMADRE,
    Model,
    PaperModel,
    as_model,
    as_truncation,
    required_truncation,
)
from omadre._engine.orders import Cells, Order, blocks, passes
from omadre._engine.players import Player, Setting, make_player
from omadre._engine.players.base import stored_experts
from omadre._engine.players.supply import PlayerSupply
from omadre._engine.progress import cells_done
from omadre._engine.threads import run_tasks, slices, thread_count

# Beyond this many experts, eight copies of them cost more in memory than sharing lanes saves.
_MOST_SHARED_EXPERTS = 2**23


def predict_fields(
    values: Floats,
    model: Model | None,
    *,
    order: Order = "forward",
    features: Floats | None = None,
    fill: bool | Flags = False,
    rng: Any = 0,
    threads: int | None = None,
    truncations: Sequence[float] | Floats | None = None,
    share_lanes: bool | None = None,
    players: PlayerSupply | None = None,
) -> Floats:
    """Predict (fields, *grid), all in one order. `features` is (fields or 1, *grid, k).

    `truncations` gives each field a λ of its own. Fields with the same gaps that share the lanes
    are bitwise independent of each other, but differ by rounding from a field run alone. So the
    choice, where `share_lanes` leaves it open, never depends on the number of threads.

    Calls that differ only in `values`, `truncations` and `rng` may share their `players`.
    """
    model, shape = as_model(model), values.shape[1:]
    n_fields, size = len(values), math.prod(shape)
    orders = passes(order, size, rng)
    models = _model_of_each_field(model, n_fields, truncations)
    threads = thread_count(threads)
    require_memory(
        8 * values.size * len(orders),
        "The result",
        "Pass a dask array, chunked along the first axis.",
    )
    if not values.size:
        if size:  # With no fields this is a dry run, which raises what a real one would.
            n_features = 0 if features is None else features.shape[-1]
            make_player(
                _with_any_truncation(model), Setting(shape, arrival_of(orders[0]), n_features)
            )
        return np.empty(values.shape)
    flat = values.reshape(n_fields, size)
    wanted = np.broadcast_to(fill, values.shape).reshape(flat.shape)
    if features is None:
        features = np.empty((1, *shape, 0))
    features = features.reshape(len(features), size, features.shape[-1])
    if share_lanes is None:
        share_lanes = lanes_pay(model, shape, n_fields, sweep=isinstance(orders[0], range))
    shared = share_lanes and len(features) == 1 and isinstance(model, OMADRE | OLRADRE)
    batch = _kernels.rounds.N_LANES if shared else 1
    outs = [np.empty(flat.shape) for _ in orders]
    players = players or PlayerSupply()

    def player_for(cells: Cells, runs: slice, supply: PlayerSupply) -> Player:
        setting = Setting(shape, arrival_of(cells), features.shape[-1], may_share_lanes=True)
        return supply.take(models[runs], setting, shared)

    def run(task: tuple[int, int]) -> None:
        cells, out, runs = orders[task[0]], outs[task[0]], slice(task[1], task[1] + batch)
        player, own_features = player_for(cells, runs, players), features[task[1] % len(features)]
        play_pass(player, cells, flat[runs], wanted[runs], own_features, out[runs])

    tasks = [(k, first) for k in range(len(orders)) for first in range(0, n_fields, batch)]
    run_tasks(run, tasks, threads, lambda: player_for(orders[0], slice(1), PlayerSupply()).n_bytes)
    result = outs[0]
    if len(outs) == 2:
        average_into(result, outs[1])
    blank_empty_fields(result, flat)
    return result.reshape(values.shape)


def arrival_of(cells: Cells) -> Any:
    if not isinstance(cells, range):
        return "any"
    return "forward" if cells.step > 0 else "backward"


def play_pass(
    player: Player, cells: Cells, values: Floats, wanted: Flags, features: Floats, out: Floats
) -> None:
    """Play `cells` a block at a time. The arrays are indexed by cell."""
    for block, where in blocks(cells, player.block_length):
        if isinstance(where, slice):
            player.play(block, values[:, where], wanted[:, where], features[where], out[:, where])
        else:
            # Row by row, NumPy indexes several times as fast.
            given = np.array([row[where] for row in values])
            asked = wanted[:, where] if wanted.strides[1] else wanted[:, : len(where)]
            player.play(block, given, asked, features[where], result := np.empty(given.shape))
            for row, predictions in zip(out, result, strict=True):
                row[where] = predictions
        cells_done(len(values) * len(block))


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
        required_truncation(model)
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
        n_stored *= math.comb(model.degree + len(shape), model.degree) ** 2 // 4 + 1
    return n_fields >= 4 and n_stored <= _MOST_SHARED_EXPERTS
