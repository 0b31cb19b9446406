"""`Adaptive` online, on the kernels."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Flags, Floats, Shape
from omadre._core.observations import Observations
from omadre._core.options import Options
from omadre._core.progress import cells_done
from omadre._core.threads import check_cancelled
from omadre._online.adaptive import recipe as recipes
from omadre._online.adaptive.recipe.ingredients import Recipe
from omadre._online.adaptive.recipe.pools import PoolPlan, correction_pool, level_pool
from omadre._online.blocks import block_length
from omadre._online.layout import padded, real_axes
from omadre._online.orders import Cells
from omadre._online.piles import pile_rule
from omadre._online.player import KernelPlayer, Setting, State
from omadre._online.stores import expert_index, expert_table, require_room, stored_experts

# The arrays that hold each part's state.
_ARRAYS = {
    "level": ("numbers",),
    "correction": ("numbers",),
    "history": ("values", "stamps", "averages"),
    "season": ("numbers", "changes", "products"),
}


class AdaptivePlayer(KernelPlayer):
    def __init__(self, model: Options, setting: Setting) -> None:
        kernel = _kernels.rounds
        self.setting, self.needs_terms = setting, setting.n_features > 0
        by_frames, sweeping = setting.arrival == "frames", setting.arrival != "any"
        # An axis of length one changes no cell's number, and is left out. Time always stays.
        kept = [k for k, side in enumerate(setting.grid.shape) if side > 1 or (by_frames and not k)]
        kept = kept or [0]
        self._kernel_axes = dict(zip(kept, real_axes(len(kept)), strict=True))
        shape = padded(tuple(setting.grid.shape[k] for k in kept))
        recipe_for, axes = recipes.RECIPES[setting.recipe or recipes.DEFAULT], real_axes(len(kept))
        grid = shape, axes, setting.n_features, by_frames
        recipe, *pools = _plan(recipe_for, model, *grid, kernel.N_LANES)
        self._pools = pools

        n_rows, n_channels = recipe.history if sweeping else shape[0], 1 + setting.n_features
        widths = [pool.width for pool in pools]
        counts = [stored_experts(pool.layout, sweeping) for pool in pools]
        per_cell = n_rows + len(recipe.smoothing) + 2 + by_frames * pools[1].n_given
        doubles = per_cell * shape[1] * shape[2] * n_channels
        doubles += sum(count * width for count, width in zip(counts, widths, strict=True))
        self.n_bytes = require_room(sum(counts), -(-doubles // sum(counts)), setting.grid)

        def make_pool(pool: PoolPlan, width: int) -> Any:
            store: Any
            if sweeping:
                store = kernel.LayerSweep(expert_index(pool.layout), width)
            else:
                depth = pool.priors.shape[1] // kernel.N_LANES
                store = expert_table(pool.layout, width, depth=depth)
            tuning = pool.stage.tuning, pool.stage.scale
            return kernel.Pool(store, pool.priors, pool.axes, pool.design, *tuning)

        level, correction = map(make_pool, pools, widths)
        seasons, offsets = (np.array(x, np.int64) for x in zip(*recipe.neighbourhoods, strict=True))
        margin = -offsets[seasons > 0, :, 0].min(initial=0)
        terms = offsets, seasons, margin, np.array(recipe.smoothing, float)
        history = kernel.History(n_rows, shape[1], shape[2], n_channels, *terms)
        period = round(max(model.periods, default=0))
        longest = n_rows - margin if by_frames and not period else 0
        season = kernel.Season(
            period, longest, shape[1] * shape[2], recipe.season, recipe.season_scale
        )
        self.rounds = kernel.AdaptiveRounds(
            level, correction, history, season, recipe.guards, by_frames
        )
        self.recipe, self.finds_bounds, self._seasons = recipe, recipe.finds_bounds, model.periods
        if recipe.finds_bounds:
            self.rounds.pile_rule = pile_rule(setting.bounds)
        work = sum(p.layout.most_per_cell * width for p, width in zip(pools, widths, strict=True))
        self.block_length = block_length(2 * work)

    def terms(self, cells: Cells, features: Floats) -> Floats:
        return np.ascontiguousarray(features) if features.size else np.empty((len(cells), 1))

    def play_fields(self, cells: Cells, seen: Observations, out: Floats) -> None:
        """Play whole fields, (fields, cells), each as if it were the only one. It is then spent."""
        check_cancelled()
        state = [*self._arrays().values(), *(store.records for _, store, _ in self._stores())]
        features = seen.features if self.needs_terms else np.empty((1, len(cells), 1))
        arrays = seen.values, seen.wanted.view(np.uint8), np.ascontiguousarray(features), out
        _kernels.rounds.run_fields(self.rounds, state, np.array(cells, np.int64), *arrays)
        cells_done(out.size)

    def look_ahead(self, features: Floats) -> Floats:
        """Each forecast stands in for its frame in the lags of the next."""
        now, out = self.frames_done, np.empty(features.shape[:2])
        history = [getattr(self.rounds.history, name) for name in _ARRAYS["history"]]
        saved = [(array, array.copy()) for array in history if len(out) > 1]
        try:
            for step, frame_features in enumerate(features):
                if step:
                    self.rounds.take_forecasts_as_seen()
                terms = self.terms(self.frame_cells(now), frame_features)
                out[step] = self.look_at_frame(now, terms)
        finally:
            self.rounds.lead = 0
            for array, before in saved:
                array[...] = before
        return out

    @contextmanager
    def tracing_effects(self, effects: Floats | None = None) -> Iterator[None]:
        """Put the covariates' part of the next frames' forecasts in `effects`, if it is given."""
        self.rounds.effects = None if effects is None else effects.reshape(-1)
        self.rounds.first_effect = self.frame_cells(min(self.frames_done, self.last_frame)).start
        try:
            yield
        finally:
            self.rounds.effects = None

    def stand_in(self, gaps: Flags, forecasts: Floats) -> None:
        """Let `forecasts` stand for the `gaps` of the last frame, in the lags of later ones."""
        values, origin = self.rounds.history.values, self.rounds.numbers[1]
        np.copyto(
            values[(self.frames_done - 1) % len(values), :, 0], forecasts - origin, where=gaps
        )

    def log_sides(self, values: Floats, cells: Cells) -> Floats:
        """Play a whole field, and give log₂ of the sides that the level chose: (ndim, *grid)."""
        self.rounds.log_sides = traced = np.full((values.size, 3), np.nan)
        seen = Observations.of(values.reshape(1, -1))
        self.play_all(cells, seen, np.empty(seen.shape), by_cell=True)
        result = np.zeros((values.ndim, values.size))
        for axis, kernel_axis in self._kernel_axes.items():
            result[axis] = np.minimum(traced[:, kernel_axis], math.log2(values.shape[axis]))
        return np.where(np.isnan(traced[:, 0]), np.nan, result).reshape(-1, *values.shape)

    def _arrays(self) -> dict[str, Floats]:
        own = {"numbers": self.rounds.numbers}
        if self.recipe.finds_bounds:
            own["piles"] = np.asarray(self.rounds.piles)
        return own | {
            f"{part} {name}": getattr(getattr(self.rounds, part), name)
            for part, names in _ARRAYS.items()
            for name in names
        }

    def _stores(self) -> Iterator[tuple[str, Any, int]]:
        """Each with its name, and its number of records on every instruction set."""
        for name, pool in zip(("level", "correction"), self._pools, strict=True):
            n_records = pool.n_records(sweeping=self.setting.arrival != "any")
            yield name, getattr(self.rounds, name).store, n_records

    def get_state(self) -> State:
        state: State = super().get_state() | self._arrays()
        for name, store, n_records in self._stores():
            state[name] = store.get_state()
            state[name]["records"] = state[name]["records"][:n_records]
        return state

    def set_state(self, state: State) -> None:
        super().set_state(state)
        for name, store, n_records in self._stores():
            records = state[name]["records"][:n_records]
            if len(padding := store.get_state()["records"][n_records:]):
                records = np.concatenate([records, np.zeros_like(padding)])
            store.set_state(state[name] | {"records": records})
        for name, array in self._arrays().items():
            array[...] = state[name]


# Planning takes longer than a short series does, and a stack of fields repeats it. The layouts
# are padded to whole vectors, so `n_lanes` is part of the key.
@functools.lru_cache(maxsize=16)
def _plan(
    recipe_for: Any,
    model: Options,
    shape: Shape,
    axes: Shape,
    n_features: int,
    by_frames: bool,
    n_lanes: int,
) -> tuple[Recipe, PoolPlan, PoolPlan]:
    recipe = recipe_for(model, axes, shape[1] * shape[2], by_frames)
    n_terms = len(recipe.neighbourhoods) + len(recipe.smoothing)
    level = level_pool(recipe.level, recipe.priors, shape, axes, model.degree, n_features)
    return recipe, level, correction_pool(recipe.correction, shape, n_terms)
