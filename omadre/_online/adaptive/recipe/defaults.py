"""The numbers. docs/accuracy.md says how they were chosen."""

from dataclasses import dataclass, replace

from omadre._core.options import Options
from omadre._online.adaptive.recipe.ingredients import (
    WHOLE,
    Filter,
    Fit,
    Neighbourhood,
    Offset,
    Regression,
    Stage,
    Tuning,
)

_OUTLIER = 2.5
_SMOOTHING = (1 / 4, 1 / 16, 1 / 64)
_SEASONAL: tuple[Neighbourhood, ...] = tuple((8, ((lag, 0, 0),)) for lag in (0, -1, 1, -2))
# Each neighbour counts together with its mirror image, so that they serve in any order.
_NEIGHBOURS: dict[int, list[tuple[int, ...]]] = {
    1: [(1,), (2,), (3,), (4,)],
    2: [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)],
    3: [
        (0, 0, 1), (0, 1, 0), (1, 0, 0), (0, 1, 1), (0, 1, -1), (1, 0, 1), (1, 1, 0), (1, 1, 1),
        (0, 0, 2), (2, 0, 0),
    ],
}  # fmt: skip


@dataclass(frozen=True)
class Recipe:
    level: Stage
    correction: Stage
    neighbourhoods: tuple[Neighbourhood, ...]
    smoothing: tuple[float, ...]  # Rates of exponential averages of a cell's past: more terms.
    history: int  # How many frames a sweep keeps: a power of two.


def recipe_for(model: Options, axes: tuple[int, ...], frame_size: int, by_frames: bool) -> Recipe:
    """`axes` are those of the kernels' three that the grid has."""
    if len(axes) == 1:
        level, correction = _series()
    else:
        level, correction = _frames(frame_size) if by_frames else _grid(len(axes))
    phases = (
        round(model.members ** (1 / len(axes))) if model.members else 2 if len(axes) == 1 else 1
    )
    level = replace(
        level, experts=_with_phases(_with_degree(level, model.degree), phases), frame_phases=phases
    )
    if model.robust:
        level, correction = _made_robust(level, correction)
    if not by_frames:
        mirrored = [(step, tuple(-n for n in step)) for step in _NEIGHBOURS[len(axes)]]
        near = tuple((0, tuple(_offset(axes, step) for step in pair)) for pair in mirrored)
        return Recipe(level, correction, near, (), 8 if len(axes) == 1 else 4)
    offsets = [(-lag, 0, 0) for lag in range(1, 5 if len(axes) == 1 else 4)]
    offsets += [_offset((0, axis), (-1, side)) for axis in axes[1:] for side in (-1, 1)]
    history = max(
        512 if len(axes) == 1 else 64, 1 << (round(max(model.periods, default=0)) + 2).bit_length()
    )
    lags = tuple((0, (offset,)) for offset in offsets)
    return Recipe(level, correction, lags + _SEASONAL, _SMOOTHING, history)


def _series() -> tuple[Stage, Stage]:
    def filters(
        rates: list[float], degree: int, weight: float, jumps: bool = False
    ) -> list[Filter]:
        return [Filter(rate, degree, weight * (0.05 / rate) ** 0.25, jumps) for rate in rates]

    level: list[Fit | Filter] = [
        *(Fit(k, 0, 2 ** (0.575 * min(k, 12))) for k in (*range(1, 11), WHOLE)),
        *(Fit(k, 1, 1.9 * 2 ** (0.575 * min(k, 12)), 0.5) for k in (*range(3, 11), WHOLE)),
        *filters([1, 0.5, 0.25, 0.12, 0.06, 0.03, 0.01], 0, 200),
        *filters([0.56, 0.28, 0.14, 0.07, 0.035, 0.017, 0.0084, 0.0042], 1, 1000),
        *filters([0.1, 0.005], 0, 2600, jumps=True),
        *filters([0.1, 0.02], 1, 13000, jumps=True),
    ]
    correction = [
        Regression(WHOLE, 0, 100),
        Regression(WHOLE, 0.475, 50),
        Regression(WHOLE, 0.001, 1),
        Regression(WHOLE, 0.01, 1, start=0),
        *(Regression(k, 0.01, 2.0 ** (k - 13), inherits=True) for k in (5, 7, 9, 11)),
    ]
    return (
        Stage(tuple(level), (0,), 0, Tuning(0.078, 2, 2e-5, 150, 4, 0.138, 0.998)),
        Stage(tuple(correction), (0,), 0, Tuning(1 / 32, 2, 1e-8, 150, 4, 0.138, 0.998)),
    )


def _grid(n_axes: int) -> tuple[Stage, Stage]:
    level: list[Fit | Filter]
    frame_levels: tuple[int, ...]
    coarse: tuple[int, ...]
    if n_axes == 2:
        frame_levels, coarse = (0, 1, 2, 3, 4, 5, WHOLE), (3, 5, WHOLE)
        level = [
            *(Fit(k, 0, 1) for k in (1, 2, 3, 4, 5, WHOLE)),
            *(Fit(k, 1, 12, 0.5) for k in (2, 3, 4, 5, 6, WHOLE)),
            Filter(1, 0, 1.5),
            Filter(0.15, 1, 2.5),
            Filter(0.2, 0, 2, jumps=True),
            Filter(0.02, 0, 4, jumps=True),
        ]
    else:
        frame_levels, coarse = (0, 1, 2, 4), (3, WHOLE)
        level = [
            *(Fit(k, 0, 1) for k in (1, 2, 3, WHOLE)),
            *(Fit(k, 1, 12, 0.5) for k in (2, 4)),
            Filter(1, 0, 1.5),
            Filter(0.1, 0, 2.5, jumps=True),
        ]
    correction = [
        Regression(WHOLE, 0, 1),
        Regression(WHOLE, 0.475, 1),
        Regression(WHOLE, 0.001, 1),
        *(Regression(WHOLE, 0.01, 1, start=term) for term in (0, 1)),
        *(Regression(k, 0.025, 2 ** ((k - 13) / 4), inherits=True) for k in (3, 4, 5)),
    ]
    return (
        Stage(tuple(level), frame_levels, 0.5, Tuning(1 / 32, 2, 2e-3, 900, 32, 0.138, 0.9995)),
        Stage(tuple(correction), coarse, 0.5, Tuning(0.078, 2, 1e-9, 900, 32, 0.138, 0.9995)),
    )


def _frames(frame_size: int) -> tuple[Stage, Stage]:
    level: list[Fit | Filter] = [
        Filter(1, 0, 1.4),
        Filter(0.3, 0, 1.9),
        Filter(0.05, 0, 3, jumps=True),
        Filter(0.1, 1, 8.4),
        Fit(2, 0, 2.2),
        Fit(4, 0, 5),
        Fit(WHOLE, 0, 16),
        Fit(WHOLE, 1, 31),
    ]
    correction = [
        *(Regression(WHOLE, variance, 1) for variance in (0, 0.01, 4e-5)),
        # From the last value, and from an average of the last sixteen or so.
        *(Regression(WHOLE, variance, 1, start) for start in (0, -2) for variance in (0, 0.001)),
        Regression(5, 0.01, 0.2, inherits=True),
    ]
    # The errors of one frame go together, so the rates reach far down, and a whole frame counts
    # as one round between them.
    by_frame = 2.5 * frame_size, 0.5 / frame_size, 0.98 ** (1 / frame_size)
    # The level's scale outlasts a bad frame. The correction's is local, and weighs its regressions.
    return (
        Stage(
            tuple(level), (0, 2), -0.5, Tuning(0.01, 3, 2e-5, max(150, 4 * frame_size), *by_frame)
        ),
        Stage(tuple(correction), (4, WHOLE), 0.75, Tuning(2**-16, 4, 1e-8, 150, *by_frame)),
    )


def _made_robust(level: Stage, correction: Stage) -> tuple[Stage, Stage]:
    """Two outliers in a row look like a step, so the level is slower to believe in one."""
    experts = tuple(
        replace(e, weight=e.weight / 100) if isinstance(e, Filter) and e.jumps else e
        for e in level.experts
    )
    rate, squarings = level.tuning.slowest_rate, level.tuning.squarings
    tuning = replace(level.tuning, outlier=_OUTLIER, slowest_rate=2 * rate, squarings=squarings - 1)
    return (
        replace(level, experts=experts, tuning=tuning),
        replace(correction, tuning=replace(correction.tuning, outlier=_OUTLIER)),
    )


def _with_degree(stage: Stage, degree: int) -> list[Fit | Filter]:
    """The lists above are for degree 1."""
    experts = [expert for expert in stage.experts if isinstance(expert, Fit | Filter)]
    if degree == 0:
        return [replace(expert, degree=0) for expert in experts]
    if degree == 2:
        sloped = [e for e in experts if isinstance(e, Fit) and e.degree == 1 and e.level >= 4]
        experts += [replace(expert, degree=2, phase=0.25) for expert in sloped]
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
