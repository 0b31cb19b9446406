"""A tracker turns a player's predictions into quantiles, and learns from its errors."""

import math

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Indices
from omadre._core.bounds import Bounds
from omadre._core.threads import slices
from omadre._online.orders import Cells
from omadre._online.piles import pile_rule
from omadre._online.player import Player, State
from omadre._online.quantiles import recipe as recipes
from omadre._online.quantiles.experts import Experts
from omadre._online.quantiles.leads import lead_errors

_BLOCK = 2**15  # Cells in one call of the kernel.
# Seasons are looked up at this frame, at each doubling of it, and then at this interval.
_FIRST_REVIEW, _LONGEST_WAIT = 8, 4096


class Tracker:
    """Its results have a leading axis of the `levels`, which increase."""

    _experts: dict[str, Experts]

    def __init__(self, player: Player, levels: tuple[float, ...]) -> None:
        self.player, self.levels, self._recipe = player, levels, recipes.RECIPE
        setting = player.setting
        self._by_frames, shape = setting.arrival == "frames", setting.grid.shape
        # An axis of length one changes no cell's number, and is left out. Time always stays.
        sides = [n for k, n in enumerate(shape) if n > 1 or (self._by_frames and not k)] or [1]
        self._n_axes, self._frame_shape = len(sides), (1, 1, *sides[1:])[-2:]
        self._shape = (sides[0] if setting.arrival == "any" else 1, *self._frame_shape)
        n_series = setting.grid.frame_size if self._by_frames else 1
        self._series = np.zeros((n_series, _kernels.quantiles.SERIES_WIDTH))

    def _new_experts(
        self, layers: tuple[recipes.Layers, ...], phases: recipes.Layer, n_bands: int = 1
    ) -> Experts:
        arguments = self._recipe, self.levels, self._shape, self._by_frames
        return Experts(*arguments, layers[self._n_axes - 1], phases, n_bands)

    def _use_seasons(self, seasons: tuple[float, ...]) -> None:
        self._seasons, bounds = seasons, self.player.setting.bounds
        for experts in self._experts.values():
            experts.use_seasons(seasons)
        first, later = self._experts["first"], self._experts.get("later")
        self.kernel = _kernels.quantiles.Tracker(
            first.kernel, later.kernel if later else None,
            pile_rule(bounds if self.player.finds_bounds else Bounds()), bounds or Bounds(),
            self._frame_shape, self._series,
        )  # fmt: skip

    def get_state(self) -> State:
        tables = {name: experts.get_state() for name, experts in self._experts.items()}
        return {"seasons": list(map(float, self._seasons)), "series": self._series, **tables}

    def set_state(self, state: State) -> None:
        self._use_seasons(tuple(state["seasons"]))
        self._series[...] = state["series"]
        for name, experts in self._experts.items():
            experts.set_state(state[name])


class CellTracker(Tracker):
    def __init__(self, player: Player, levels: tuple[float, ...]) -> None:
        super().__init__(player, levels)
        self._experts = {"first": self._new_experts(self._recipe.by_cells, self._recipe.phases)}
        self._use_seasons(player.seasons if player.setting.grid.shape[0] > 1 else ())

    def play(
        self, cells: Cells, values: Floats, means: Floats, out: Floats, *, by_cell: bool = False
    ) -> None:
        """Fill `out`, (levels, cells), and learn. The arrays are in the order of `cells`, or,
        `by_cell`, in that of the grid."""
        for part in slices(len(cells), _BLOCK):
            block = _indices(cells[part])
            if not by_cell or (isinstance(cells, range) and cells.step > 0):
                self.kernel.play_cells(block, values[part], means[part], out[:, part])
            else:
                result = np.empty((len(out), len(block)))
                self.kernel.play_cells(block, values[block], means[block], result)
                for row, quantiles in zip(out, result, strict=True):
                    row[block] = quantiles


class FrameTracker(Tracker):
    """It drives its player. Results are (1 + levels, frames, cells), with the mean first."""

    def __init__(self, player: Player, levels: tuple[float, ...]) -> None:
        super().__init__(player, levels)
        recipe, self.block_length = self._recipe, player.block_length
        self._leads = lead_errors(player, recipe)
        phases = recipe.later_phases if self._n_axes == 1 else recipe.later_field_phases
        self._experts = {
            "first": self._new_experts(recipe.by_frames, recipe.phases),
            "later": self._new_experts(recipe.later, phases, self._leads.n_bands - 1),
        }
        self._use_seasons(())

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        out, start = np.empty((1 + len(self.levels), *frames.shape)), 0
        while start < len(frames):
            now = self.player.frames_done
            review = now + frames_to_review(now)
            part = slice(start, start + review - now)
            trace = np.full((self._leads.n_bands, *frames[part].shape), math.nan)
            out[0, part] = self._leads.play_frames(frames[part], features[part], trace)
            self.kernel.play_frames(now, frames[part], out[0, part], trace, out[1:, part])
            seasons = self.player.seasons or self._seasons
            if self.player.frames_done == review and seasons != self._seasons:
                self._use_seasons(seasons)
            start = part.stop
        return out

    def look_ahead(self, features: Floats) -> Floats:
        out = np.empty((1 + len(self.levels), *features.shape[:2]))
        sizes, now = np.empty(features.shape[:2]), self.player.frames_done
        out[0] = self._leads.look_ahead(features, sizes)
        for part in slices(len(sizes), max(_BLOCK // features.shape[1], 1)):
            self.kernel.look_ahead(now, part.start, out[0, part], sizes[part], out[1:, part])
        return out

    def get_state(self) -> State:
        return super().get_state() | self._leads.get_state()

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._leads.set_state(state)


def frames_to_review(now: int) -> int:
    wait = min(max(1 << now.bit_length() >> 1, _FIRST_REVIEW), _LONGEST_WAIT)
    return wait - now % wait


def tracker_for(player: Player, levels: tuple[float, ...]) -> Tracker | None:
    kind = FrameTracker if player.setting.arrival == "frames" else CellTracker
    return kind(player, levels) if levels else None


def _indices(cells: Cells) -> Indices:
    return np.arange(cells.start, cells.stop, cells.step) if isinstance(cells, range) else cells
