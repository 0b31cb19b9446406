"""What a worker does with a batch: add noise, predict, and return only the scores."""

import dataclasses
import time
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from omadre._core.checks import as_values
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._core.threads import check_cancelled
from omadre._online.model import Model
from omadre._online.paper.models import PaperModel
from omadre._online.predict import predict_fields
from omadre._online.supply import PlayerSupply
from omadre._studies.batches import Batch, pack_bounds
from omadre._studies.competitors import takes_noise, with_default_truncation
from omadre._studies.plan import OWN_TRUNCATION, Plan

_LONGEST_CAUSE = 500


@dataclasses.dataclass
class Outcome:
    """The scores of a batch, each (runs, regions), and the cause of each failure by its row."""

    mse: np.ndarray
    count: np.ndarray
    failures: dict[int, str] = dataclasses.field(default_factory=dict)
    seconds: float = 0.0

    @classmethod
    def blank(cls, plan: Plan, batch: Batch) -> "Outcome":
        shape = len(batch.runs), len(plan.regions.names)
        return cls(np.full(shape, np.nan), np.zeros(shape, np.int64))


def run_batch(batch: Batch, plan: Plan) -> Outcome:
    started = time.perf_counter()
    outcome = Outcome.blank(plan, batch)
    unit_noise, players = lru_cache(maxsize=1)(plan.unit_noise), PlayerSupply()
    packs = list(pairwise(pack_bounds(plan, batch).tolist()))[::-1]
    while packs:
        check_cancelled()
        start, stop = packs.pop()
        try:
            scores = _score_pack(plan, batch.part(start, stop), unit_noise, players)
            outcome.mse[start:stop], outcome.count[start:stop] = scores
        except Exception as error:
            check_cancelled()
            if stop - start == 1:
                outcome.failures[start] = f"{type(error).__name__}: {error}"[:_LONGEST_CAUSE]
            else:  # One run must not take its companions with it.
                packs.extend((row, row + 1) for row in range(start, stop))
    outcome.seconds = time.perf_counter() - started
    return outcome


def _score_pack(
    plan: Plan, pack: Batch, unit_noise: Callable[[int, int], np.ndarray], players: PlayerSupply
) -> tuple[np.ndarray, np.ndarray]:
    runs = pack.runs.tolist()
    seen = np.empty((len(runs), *plan.grid_shape))
    for values, (replication, field, level, _) in zip(seen, runs, strict=True):
        if plan.noise is None:
            values[...] = plan.fields[field]
        else:
            np.multiply(unit_noise(replication, field), plan.noise[level], out=values)
            values += plan.fields[field]
    estimates = _estimate(plan, pack, seen, players)
    # `seen` has done its job, and reusing it spares large grids an allocation.
    for errors, estimate, (_, field, _, _) in zip(seen, estimates, runs, strict=True):
        np.square(np.subtract(estimate, plan.fields[field], out=errors), out=errors)
    return plan.regions.score(seen)


def _estimate(plan: Plan, pack: Batch, seen: np.ndarray, players: PlayerSupply) -> np.ndarray:
    competitor = plan.models[pack.model]
    runs = pack.runs.tolist()
    replication, field, level, _ = runs[0]
    if not isinstance(competitor, Model):
        return _call(competitor, seen[0], plan.noise[level] if plan.noise else None)[np.newaxis]
    predict = partial(
        predict_fields,
        Observations.of(seen),
        grid=Grid(plan.grid_shape),
        order=plan.orders[pack.order],
        rng=plan.order_rng(replication),
        threads=1,
    )
    if not isinstance(competitor, PaperModel):
        return predict(
            with_default_truncation(competitor, partial(plan.default_truncation, field, level))
        ).mean
    return predict(
        competitor,
        truncations=[_truncation(plan, competitor, *run[1:]) for run in runs],
        share_lanes=(pack.model, pack.order) in plan.sharing_lanes,
        players=players,
    ).mean


def _truncation(plan: Plan, model: PaperModel, field: int, level: int, position: int) -> float:
    if plan.truncations[position] != OWN_TRUNCATION:
        return plan.truncations[position]
    return model.truncation or plan.default_truncation(field, level, model.center)


def _call(function: Callable, noisy: np.ndarray, noise: float | None) -> np.ndarray:
    options = {"noise": noise} if noise is not None and takes_noise(function) else {}
    returned = function(noisy, **options)
    if np.shape(returned) != noisy.shape:
        raise ValueError(
            f"Expected an estimate of shape {noisy.shape}, but got a "
            f"{type(returned).__name__} of shape {np.shape(returned)}."
        )
    return as_values(returned)
