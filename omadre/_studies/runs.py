"""What a worker does with a batch: add noise, estimate, and return only the scores."""

import dataclasses
import time
from itertools import pairwise

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.grid import Grid
from omadre._core.observations import Observations
from omadre._core.threads import check_cancelled
from omadre._online.paper.models import PaperModel
from omadre._online.predict import predict_fields
from omadre._online.supply import PlayerSupply
from omadre._studies.batches import Batch, pack_bounds
from omadre._studies.draws import Draws
from omadre._studies.plan import Plan, Run
from omadre._studies.trials import Trial, truncation_of

_LONGEST_CAUSE = 500


@dataclasses.dataclass
class Outcome:
    """The scores of a batch, (runs, models, leads, regions, columns).

    `failures` holds causes by row, and `missed` the checksums of `Trial`.
    """

    scores: Floats
    failures: dict[int, str] = dataclasses.field(default_factory=dict)
    missed: dict[int, int] = dataclasses.field(default_factory=dict)
    seconds: float = 0.0

    @classmethod
    def blank(cls, plan: Plan, batch: Batch) -> "Outcome":
        return cls(blank_scores(len(batch.runs), len(plan.members(batch.model)), *plan.score_shape))


def blank_scores(*shape: int) -> Floats:
    """NaN, with a count of 0."""
    scores = np.full(shape, np.nan)
    scores[..., 1] = 0
    return scores


def run_batch(batch: Batch, plan: Plan) -> Outcome:
    started = time.perf_counter()
    outcome, draws, players = Outcome.blank(plan, batch), Draws(plan), PlayerSupply()
    packs = list(pairwise(pack_bounds(plan, batch).tolist()))[::-1]
    while packs:
        check_cancelled()
        start, stop = packs.pop()
        try:
            if plan.is_direct(batch.model):
                outcome.scores[start:stop, 0, 0] = _score_pack(
                    plan, batch.part(start, stop), draws, players
                )
                continue
            run = Run(*batch.runs[start].tolist())
            trial = Trial(plan, batch.order, run, draws.of(run))
            outcome.scores[start] = trial.scores(plan.members(batch.model))
            if trial.missed is not None:
                outcome.missed[start] = trial.missed
        except Exception as error:
            check_cancelled()
            if stop - start == 1:
                cause = f"{type(error).__name__}: {error}"[:_LONGEST_CAUSE]
                outcome.failures[start] = " ".join([cause, *getattr(error, "__notes__", [])])
            else:  # One run must not take its companions with it.
                packs.extend((row, row + 1) for row in range(start, stop))
    outcome.seconds = time.perf_counter() - started
    return outcome


def _score_pack(plan: Plan, pack: Batch, draws: Draws, players: PlayerSupply) -> Floats:
    """Runs of a paper model, which can share the kernel's lanes. Returns (runs, regions, 2)."""
    model, runs = plan.models[pack.model], [Run(*row) for row in pack.runs.tolist()]
    assert isinstance(model, PaperModel)
    seen, truths = np.empty((len(runs), *plan.fields.grid)), []
    for values, draw in zip(seen, map(draws.of, runs), strict=True):
        values[...] = draw.seen
        truths.append(draw.truth)
    estimates = predict_fields(
        Observations.of(seen),
        model,
        grid=Grid(plan.fields.grid),
        order=plan.orders[pack.order],
        rng=plan.order_rng(runs[0].replication),
        threads=1,
        truncations=[truncation_of(plan, model, run) for run in runs],
        share_lanes=(pack.model, pack.order) in plan.sharing_lanes,
        players=players,
    ).mean
    # `seen` has done its job, and reusing it spares large grids an allocation.
    for errors, estimate, truth in zip(seen, estimates, truths, strict=True):
        np.square(np.subtract(estimate, truth, out=errors), out=errors)
    return np.stack(plan.regions.score(seen), axis=-1)
