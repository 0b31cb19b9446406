"""Recipe 2: recipe 1 with a bank for forecasts, bounds from the data, seasons by cells, and
fewer experts. `benchmarks/tuning/online.py` compares the two."""

from collections.abc import Mapping
from dataclasses import replace

from omadre._core.options import Options
from omadre._online.adaptive.recipe import first
from omadre._online.adaptive.recipe.ingredients import WHOLE, Fit, Offset, Recipe, Stage

_CYCLES_AVERAGED = {1: 8, 2: 4, 3: 4}  # By the number of axes. A sweep must keep them all.
# Places in recipe 1's lists for frames: the middling filter and the flat fits; the regressions that
# never learn, and those that start from a long average.
_DROPPED_LEVELS, _DROPPED_CORRECTIONS = {1, 4, 5, 6}, {0, 3, 5, 6}
# By cells: for each degree, the levels of recipe 1's fits that are kept, and a factor on their
# weights. The others earn too little weight, beside the filters, to pay for their time.
_SERIES_FITS = {0: ((1, 4, 6, 8, WHOLE), 2), 1: ((*range(3, 11), WHOLE), 3)}
_IMAGE_FITS = {0: ((1, WHOLE), 1), 1: ((2, 3, 4, 5, 6, WHOLE), 1)}
_IMAGE_SHIFT = 0.5
_IMAGE_CORRECTION_LEVELS = 3, WHOLE


def recipe_for(model: Options, axes: tuple[int, ...], frame_size: int, by_frames: bool) -> Recipe:
    stages = first.stages_for(len(axes), frame_size, by_frames)
    if not by_frames and len(axes) < 3:
        stages = (_of_series if len(axes) == 1 else _of_image)(*stages)
    recipe = replace(first.assembled(model, axes, by_frames, *stages), finds_bounds=True)
    if by_frames:
        return recipe if len(axes) == 1 or model.members else _beside_a_bank(recipe)
    return _with_seasons(recipe, model.periods, axes) if model.periods else recipe


def _of_series(level: Stage, correction: Stage) -> tuple[Stage, Stage]:
    return _thinned(level, _SERIES_FITS), correction


def _of_image(level: Stage, correction: Stage) -> tuple[Stage, Stage]:
    """Blocks that do not end together cover for each other, so fewer experts will do."""
    return (
        replace(_thinned(level, _IMAGE_FITS), frame_shift=_IMAGE_SHIFT),
        replace(correction, frame_levels=_IMAGE_CORRECTION_LEVELS, frame_shift=_IMAGE_SHIFT),
    )


def _thinned(stage: Stage, fits: Mapping[int, tuple[tuple[int, ...], float]]) -> Stage:
    experts = (
        replace(e, weight=e.weight * fits[e.degree][1]) if isinstance(e, Fit) else e
        for e in stage.experts
        if not isinstance(e, Fit) or e.level in fits[e.degree][0]
    )
    return replace(stage, experts=tuple(experts))


def _beside_a_bank(recipe: Recipe) -> Recipe:
    """A field's bank does the work of half of the experts, so these are left out."""

    def without(stage: Stage, dropped: set[int]) -> Stage:
        kept = (expert for k, expert in enumerate(stage.experts) if k not in dropped)
        return replace(stage, experts=tuple(kept))

    return replace(
        recipe,
        level=without(recipe.level, _DROPPED_LEVELS),
        correction=without(recipe.correction, _DROPPED_CORRECTIONS),
    )


def _with_seasons(recipe: Recipe, periods: tuple[float, ...], axes: tuple[int, ...]) -> Recipe:
    """Terms for the last cycle, the mean of several, and that mean at the cell's neighbours."""
    n_cycles = _CYCLES_AVERAGED[len(axes)]

    def term(lags: list[int], neighbour: int | None = None) -> tuple[int, tuple[Offset, ...]]:
        steps = [[lag * (a == axes[0]) + (a == neighbour) for a in range(3)] for lag in lags]
        return 0, tuple((s * i, s * j, s * k) for i, j, k in steps for s in (-1, 1))

    # All terms have equally many offsets, and repeating one leaves the mean as it is.
    terms = [(0, offsets * n_cycles) for _, offsets in recipe.neighbourhoods]
    for period in periods:
        lags = [round(cycle * period) for cycle in range(1, n_cycles + 1)]
        terms += [term(lags[:1] * n_cycles), term(lags), *(term(lags, a) for a in axes)]
    history = 1 << (round(n_cycles * max(periods)) + 1).bit_length()
    return replace(recipe, neighbourhoods=tuple(terms), history=max(history, recipe.history))
