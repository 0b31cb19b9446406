"""Recipe 1. It is released, so no number here may change; `benchmarks/tuning` probes them."""

from dataclasses import replace

from omadre._core.options import Options
from omadre._online.adaptive.recipe.ingredients import (
    WHOLE,
    Filter,
    Fit,
    LevelPriors,
    Offset,
    Recipe,
    Regression,
    Stage,
    Struct,
)

_POOL: Struct = {
    "squarings": 2, "blend_rate": 0.138, "blend_cap": 100, "loss_cap": 100, "loss_ceiling": 200,
    "lost": 100, "surprise_cap": 1e4, "outlier": 0, "plateau": 4,
}  # fmt: skip
_SCALE: Struct = {"window": 150, "cap": 9, "far": 30, "patience": 4}
_GUARDS = {
    "reach": 50, "margin": 10, "stuck": 8, "trusted": 0.5, "least_variance": 0.25,
    "largest_error": 3, "largest_term": 100,
}  # fmt: skip
_SEASON = {
    "shortest": 4, "most_probes": 128, "probe_exponent": 0.65, "significance": 3.5, "lead": 1.1,
    "clip": 3, "early": 64, "interval": 16,
}  # fmt: skip
_PRIORS = LevelPriors(
    whole_level=12, intercept=1e5, fit_rise=16, filter_rise=1.6, filter_lengths=(2, 4),
    lasting_effect=1e3, passing_effect=1, jump=4, fastest_rate=1.001, level_drift=0.04,
    slope_drift=0.25, damping=0.0078,
)  # fmt: skip
_SEASON_SCALE = _SCALE | {"window": 100}
_ROBUST_POOL, _ROBUST_SCALE = {"outlier": 2.5}, {"cap": 4.0}
_ROBUST_DOUBT = 100  # By which a robust level divides the weight of a jump.
_SHORTEST_CURVE = 4  # A level.
_LINE_PHASE, _CURVE_PHASE = 0.5, 0.25  # So that fits of different degrees do not end together.
_SMOOTHING = (1 / 4, 1 / 16, 1 / 64)
_SEASONS_AVERAGED, _SEASONAL_LAGS = 8, (0, -1, 1, -2)
# Each neighbour counts together with its mirror image, so that they serve in any order.
_NEIGHBOURS: dict[int, list[tuple[int, ...]]] = {
    1: [(1,), (2,), (3,), (4,)],
    2: [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)],
    3: [
        (0, 0, 1), (0, 1, 0), (1, 0, 0), (0, 1, 1), (0, 1, -1), (1, 0, 1), (1, 1, 0), (1, 1, 1),
        (0, 0, 2), (2, 0, 0),
    ],
}  # fmt: skip


def recipe_for(model: Options, axes: tuple[int, ...], frame_size: int, by_frames: bool) -> Recipe:
    """`axes` are those of the kernels' three that the grid has."""
    return assembled(model, axes, by_frames, *stages_for(len(axes), frame_size, by_frames))


def stages_for(n_axes: int, frame_size: int, by_frames: bool) -> tuple[Stage, Stage]:
    """The level and the correction, for degree 1 and without shifted copies."""
    if n_axes == 1:
        return _series()
    return _frames(frame_size) if by_frames else _grid(n_axes)


def assembled(
    model: Options, axes: tuple[int, ...], by_frames: bool, level: Stage, correction: Stage
) -> Recipe:
    """Fit the stages to the model's options, and add the neighbours."""
    series = len(axes) == 1
    phases = round(model.members ** (1 / len(axes))) if model.members else 2 if series else 1
    level = replace(
        level, experts=_with_phases(_with_degree(level, model.degree), phases), frame_phases=phases
    )
    if model.robust:
        level, correction = _made_robust(level, correction)
    shared = level, correction, _PRIORS, _GUARDS, _SEASON, _SEASON_SCALE
    if not by_frames:
        mirrored = [(step, tuple(-n for n in step)) for step in _NEIGHBOURS[len(axes)]]
        near = tuple((0, tuple(_offset(axes, step) for step in pair)) for pair in mirrored)
        return Recipe(*shared, near, smoothing=(), history=8 if series else 4)
    n_lags, least_history = (4, 512) if series else (3, 64)
    offsets = [(-lag, 0, 0) for lag in range(1, n_lags + 1)]
    offsets += [_offset((0, axis), (-1, side)) for axis in axes[1:] for side in (-1, 1)]
    terms = [(0, (offset,)) for offset in offsets]
    terms += [(_SEASONS_AVERAGED, ((lag, 0, 0),)) for lag in _SEASONAL_LAGS]
    furthest = round(max(model.periods, default=0)) - min(_SEASONAL_LAGS)
    history = max(least_history, 1 << furthest.bit_length())
    return Recipe(*shared, tuple(terms), _SMOOTHING, history)


def _series() -> tuple[Stage, Stage]:
    length_exponent, slowness_exponent, middle_rate = 0.575, 0.25, 0.05

    def fits(shortest: int, degree: int, weight: float, phase: float = 0) -> list[Fit]:
        levels = {k: min(k, _PRIORS.whole_level) for k in (*range(shortest, 11), WHOLE)}
        return [
            Fit(k, degree, weight * 2 ** (length_exponent * n), phase) for k, n in levels.items()
        ]

    def filters(rates: list[float], degree: int, weight: float, jumps: bool) -> list[Filter]:
        return [
            Filter(r, degree, weight * (middle_rate / r) ** slowness_exponent, jumps) for r in rates
        ]

    sloped_rates = [0.56, 0.28, 0.14, 0.07, 0.035, 0.017, 0.0084, 0.0042]
    level: list[Fit | Filter] = [
        *fits(shortest=1, degree=0, weight=1),
        *fits(shortest=3, degree=1, weight=1.9, phase=_LINE_PHASE),
        *filters([1, 0.5, 0.25, 0.12, 0.06, 0.03, 0.01], degree=0, weight=200, jumps=False),
        *filters(sloped_rates, degree=1, weight=1000, jumps=False),
        *filters([0.1, 0.005], degree=0, weight=2600, jumps=True),
        *filters([0.1, 0.02], degree=1, weight=13000, jumps=True),
    ]
    correction = [
        Regression(variance=0, weight=100),
        Regression(variance=0.475, weight=50),
        Regression(variance=0.001, weight=1),
        Regression(variance=0.01, weight=1, start=0),
        *(Regression(k, variance=0.01, weight=2.0 ** (k - 13)) for k in (5, 7, 9, 11)),
    ]
    pool = _POOL | {"blend_memory": 0.998}
    return (
        Stage(tuple(level), pool | {"slowest_rate": 0.078, "floor": 2e-5}, _SCALE),
        Stage(tuple(correction), pool | {"slowest_rate": 1 / 32, "floor": 1e-8}, _SCALE),
    )


def _grid(n_axes: int) -> tuple[Stage, Stage]:
    level: list[Fit | Filter]
    frame_levels: tuple[int, ...]
    coarse: tuple[int, ...]
    if n_axes == 2:
        frame_levels, coarse = (0, 1, 2, 3, 4, 5, WHOLE), (3, 5, WHOLE)
        level = [
            *(Fit(k, degree=0, weight=1) for k in (1, 2, 3, 4, 5, WHOLE)),
            *(Fit(k, degree=1, weight=12, phase=_LINE_PHASE) for k in (2, 3, 4, 5, 6, WHOLE)),
            Filter(rate=1, degree=0, weight=1.5),
            Filter(rate=0.15, degree=1, weight=2.5),
            Filter(rate=0.2, degree=0, weight=2, jumps=True),
            Filter(rate=0.02, degree=0, weight=4, jumps=True),
        ]
    else:
        frame_levels, coarse = (0, 1, 2, 4), (3, WHOLE)
        level = [
            *(Fit(k, degree=0, weight=1) for k in (1, 2, 3, WHOLE)),
            *(Fit(k, degree=1, weight=12, phase=_LINE_PHASE) for k in (2, 4)),
            Filter(rate=1, degree=0, weight=1.5),
            Filter(rate=0.1, degree=0, weight=2.5, jumps=True),
        ]
    correction = [
        *(Regression(variance=variance, weight=1) for variance in (0, 0.475, 0.001)),
        *(Regression(variance=0.01, weight=1, start=term) for term in (0, 1)),
        *(Regression(k, variance=0.025, weight=2 ** ((k - 13) / 4)) for k in (3, 4, 5)),
    ]
    pool, scale = _POOL | {"blend_memory": 0.9995}, _SCALE | {"window": 900, "patience": 32}
    of_level = pool | {"slowest_rate": 1 / 32, "floor": 2e-3}
    of_correction = pool | {"slowest_rate": 0.078, "floor": 1e-9}
    return (
        Stage(tuple(level), of_level, scale, frame_levels, area_exponent=0.5),
        Stage(tuple(correction), of_correction, scale, coarse, area_exponent=0.5),
    )


def _frames(frame_size: int) -> tuple[Stage, Stage]:
    level: list[Fit | Filter] = [
        Filter(rate=1, degree=0, weight=1.4),
        Filter(rate=0.3, degree=0, weight=1.9),
        Filter(rate=0.05, degree=0, weight=3, jumps=True),
        Filter(rate=0.1, degree=1, weight=8.4),
        Fit(2, degree=0, weight=2.2),
        Fit(4, degree=0, weight=5),
        Fit(WHOLE, degree=0, weight=16),
        Fit(WHOLE, degree=1, weight=31),
    ]
    correction = [
        *(Regression(variance=variance, weight=1) for variance in (0, 0.01, 4e-5)),
        # From the last value, and from an average of the last sixteen or so.
        *(Regression(variance=v, weight=1, start=term) for term in (0, -2) for v in (0, 0.001)),
        Regression(5, variance=0.01, weight=0.2),
    ]
    # The errors of one frame go together, so the rates reach far down, and a whole frame counts
    # as one round between them.
    pool = _POOL | {"blend_rate": 0.5 / frame_size, "blend_memory": 0.98 ** (1 / frame_size)}
    of_level = pool | {"slowest_rate": 0.01, "squarings": 3, "floor": 2e-5}
    of_correction = pool | {"slowest_rate": 2**-16, "squarings": 4, "floor": 1e-8}
    # The level's scale outlasts a bad frame. The correction's is local, and weighs its regressions.
    local = _SCALE | {"patience": 2.5 * frame_size}
    lasting = local | {"window": max(local["window"], 4 * frame_size)}
    return (
        Stage(tuple(level), of_level, lasting, frame_levels=(0, 2), area_exponent=-0.5),
        Stage(tuple(correction), of_correction, local, frame_levels=(4, WHOLE), area_exponent=0.75),
    )


def _made_robust(level: Stage, correction: Stage) -> tuple[Stage, Stage]:
    """Two outliers in a row look like a step, so the level is slower to believe in one."""
    experts = tuple(
        replace(e, weight=e.weight / _ROBUST_DOUBT) if isinstance(e, Filter) and e.jumps else e
        for e in level.experts
    )
    rate, squarings = level.tuning["slowest_rate"], level.tuning["squarings"]
    rates = {"slowest_rate": 2 * rate, "squarings": squarings - 1}
    level, correction = (
        replace(stage, tuning=stage.tuning | _ROBUST_POOL, scale=stage.scale | _ROBUST_SCALE)
        for stage in (level, correction)
    )
    return replace(level, experts=experts, tuning=level.tuning | rates), correction


def _with_degree(stage: Stage, degree: int) -> list[Fit | Filter]:
    """The lists above are for degree 1."""
    experts = [expert for expert in stage.experts if isinstance(expert, Fit | Filter)]
    if degree == 0:
        return [replace(expert, degree=0) for expert in experts]
    if degree == 2:
        lines = [e for e in experts if isinstance(e, Fit) and e.degree == 1]
        experts += [
            replace(e, degree=2, phase=_CURVE_PHASE) for e in lines if e.level >= _SHORTEST_CURVE
        ]
    return experts


def _with_phases(experts: list[Fit | Filter], phases: int) -> tuple[Fit | Filter, ...]:
    """Shifted copies of each block, which share its weight."""
    copies: list[Fit | Filter] = []
    for expert in experts:
        if isinstance(expert, Filter) or expert.level == WHOLE:
            copies.append(expert)
            continue
        count = min(phases, 2 ** (expert.level - 1))
        copies += [
            replace(expert, weight=expert.weight / count, phase=(k + expert.phase) / count)
            for k in range(count)
        ]
    return tuple(copies)


def _offset(axes: tuple[int, ...], steps: tuple[int, ...]) -> Offset:
    along = dict(zip(axes, steps, strict=True))
    return along.get(0, 0), along.get(1, 0), along.get(2, 0)
