"""Estimates where nothing was observed, mixed by their error on cells that are held out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from omadre._core.arrays import Flags, Floats
from omadre._core.threads import run_tasks
from omadre._denoise.candidates import candidates_for
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.depth import depths, step_lengths
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.gaps.record import Record
from omadre._denoise.gaps.spread import Spread, signs_of_trouble, surroundings
from omadre._denoise.gaps.timeline import Timeline
from omadre._denoise.gaps.trials import Trials
from omadre._denoise.gaps.weights import Cells, Weights
from omadre._denoise.window import Window


def fill_window(
    window: Window, denoised: Floats, timeline: Timeline, record: Record, levels: tuple[float, ...]
) -> Floats:
    """(1 + levels, gaps): the fill of each gap, and how far above it each quantile lies.

    `denoised` is the estimate at the observed cells, which the trials aim at.
    """
    turned = timeline.frames

    def trial_partitions(held: Flags) -> Floats:
        values = np.where(timeline.unframe(held), np.nan, window.data.values)
        return turned(window.ensemble.cheap_partitions(values))

    real = Gapped(turned(window.data.values), turned(window.data.partitions), record)
    shape, steps = real.values.shape, step_lengths(real.values)
    masks = _held_out(real.observed, window.rng)
    jobs: list[Callable[[], Any]] = [
        partial(_offers, window.candidates, real, ~real.observed, steps)
    ]
    jobs += [partial(trial_partitions, held) for held in masks]
    (gaps, owners), *partitions = run_tasks(lambda job: job(), jobs, window.threads)

    # The trials come after the real data, and use what the candidates have learned from them.
    trials, around = [Cells(*(x[..., :0] for x in gaps))], []
    for held, own in zip(masks, partitions, strict=True):
        trial = Gapped(np.where(held, np.nan, real.values), own, record, real)
        trials.append(_offers(window.candidates, trial, held, steps)[0])
        around += [surroundings(trial, steps)[:, held]] if levels else []
    tried = Cells(*(np.concatenate(parts, axis=-1) for parts in zip(*trials, strict=True)))
    targets = turned(denoised).take(tried.indices)
    prior = np.array([owner.prior_weight for owner in owners])
    crossing = np.array([owner.crosses_holes for owner in owners])
    # The denoiser may have taken the season of a series for noise.
    aims = real.values.take(tried.indices) if real.is_series else targets
    weights = Weights(tried, aims, shape, prior, crossing)

    result, own = np.zeros((1 + len(levels), *shape)), weights.at(gaps)
    result[0, ~real.observed] = np.sum(own * gaps.fills, axis=0)
    if levels and len(targets):
        theirs = weights.at(tried)
        errors = targets - np.sum(theirs * tried.fills, axis=0)
        spread = Spread(signs_of_trouble(tried, theirs, np.hstack(around)), errors, tried.depths)
        signs = signs_of_trouble(gaps, own, surroundings(real, steps)[:, ~real.observed])
        result[1:, ~real.observed] = spread.offsets(signs, np.array(levels))
    elif levels:
        result[1:] = marginal_offsets(real.values, levels)[:, None, None, None]
    return timeline.unframe(result)[:, ~window.data.observed]


def fill_field(values: Floats) -> Floats:
    """Fill what the windows have left open. Nothing is known near it, so no weights are learned."""
    data, gapped = Replicate(values, values[None]), Gapped(values, values[None], Record())
    return np.mean([x for kind in candidates_for("field") for x in kind(data).fill(gapped)], axis=0)


def marginal_offsets(values: Floats, levels: tuple[float, ...]) -> Floats:
    """For a cell of which nothing is known but that it belongs among `values`."""
    middle, *quantiles = np.nanquantile(values, (0.5, *levels))
    return np.asarray(quantiles - middle)


def _held_out(observed: Flags, rng: np.random.Generator) -> list[Flags]:
    """Small windows take several trials, which are cheap there, since one tells too little."""
    count = max((n for size, n in recipe.TRIALS.items() if observed.size <= size), default=1)
    trials = Trials(observed)
    return [held for held in (trials.draw(rng) for _ in range(count)) if held.any()]


def _offers(
    candidates: list[Candidate], data: Gapped, cells: Flags, steps: Floats
) -> tuple[Cells, list[Candidate]]:
    """Every fill of `cells`, and the candidate that each came from."""
    indices = np.flatnonzero(cells)
    offers = [(each, fill.take(indices)) for each in candidates for fill in each.fill(data)]
    owners, fills = zip(*offers, strict=True)
    return Cells(
        indices, depths(data.observed, steps)[cells], data.within_reach(np.array(fills))
    ), list(owners)
