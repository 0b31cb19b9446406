"""The regression of a large frame, in tiles that learn apart and so can run on several threads.

The tiles depend on the frame's shape alone, so the results do not depend on the threads.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from omadre._core.arrays import Flags, Floats, Shape
from omadre._core.grid import Grid
from omadre._core.memory import require_memory
from omadre._core.options import Options
from omadre._core.threads import run_tasks
from omadre._online.adaptive.player import AdaptivePlayer
from omadre._online.forecasting.pooling import frame_shape_of
from omadre._online.player import Setting, State

_LARGEST_TILE = 3072  # In cells.
_HALO = 1  # As far as the regression's neighbours lie, so that no seams show.

Window = tuple[slice, ...]


@dataclass(frozen=True)
class _Tile:
    player: AdaptivePlayer
    own: Window  # The cells that it answers for,
    window: Window  # and those with their halo.


class TiledRegression:
    """It serves a `ForecastPlayer` as one `AdaptivePlayer` would."""

    _effects: Floats | None = None

    def __init__(self, model: Options, setting: Setting) -> None:
        self._model, self._setting, self._shape = model, setting, frame_shape_of(setting.grid)
        self._counts = _counts(self._shape)
        self._first = self._tile_at((0, 0))
        self.block_length = self._first.player.block_length
        self.n_bytes = math.prod(self._counts) * self._first.player.n_bytes
        require_memory(
            self.n_bytes,
            f"Keeping the experts of frames of {setting.grid.frame_size:,} cells",
            "Forecast parts of the grid one at a time.",
        )

    def _tile_at(self, index: Shape) -> _Tile:
        own = tuple(
            slice(k * side // count, (k + 1) * side // count)
            for k, side, count in zip(index, self._shape, self._counts, strict=True)
        )
        window = tuple(
            slice(max(part.start - _HALO, 0), min(part.stop + _HALO, side))
            for part, side in zip(own, self._shape, strict=True)
        )
        grid = Grid((self._setting.grid.shape[0], *_sides(window)))
        return _Tile(AdaptivePlayer(self._model, replace(self._setting, grid=grid)), own, window)

    @functools.cached_property
    def _tiles(self) -> list[_Tile]:
        """Made at the first use, which a learner that is driven by cells never comes to."""
        others = itertools.islice(np.ndindex(self._counts), 1, None)
        return [self._first, *map(self._tile_at, others)]

    @contextmanager
    def tracing_effects(self, effects: Floats | None = None) -> Iterator[None]:
        self._effects = effects
        try:
            yield
        finally:
            self._effects = None

    def play_frames(self, frames: Floats, features: Floats) -> Floats:
        return self._run(AdaptivePlayer.play_frames, frames, features)

    def look_ahead(self, features: Floats) -> Floats:
        return self._run(AdaptivePlayer.look_ahead, features)

    def stand_in(self, gaps: Flags, forecasts: Floats) -> None:
        gaps, forecasts = gaps.reshape(self._shape), forecasts.reshape(self._shape)
        for tile in self._tiles:
            tile.player.stand_in(gaps[tile.window].ravel(), forecasts[tile.window].ravel())

    def _run(self, method: Callable[..., Floats], *arrays: Floats) -> Floats:
        """Give each tile its part of the `arrays`, (frames, cells, ...), and join the results."""
        n_frames = len(arrays[0])
        arrays = tuple(each.reshape(n_frames, *self._shape, *each.shape[2:]) for each in arrays)
        out = np.empty((n_frames, *self._shape))

        def run(tile: _Tile) -> None:
            sides = _sides(tile.window)
            flat = n_frames, math.prod(sides)
            parts = [each[:, *tile.window].reshape(*flat, *each.shape[3:]) for each in arrays]
            inner = tuple(
                slice(own.start - window.start, own.stop - window.start)
                for own, window in zip(tile.own, tile.window, strict=True)
            )
            effects = None if self._effects is None else np.empty(flat)
            with tile.player.tracing_effects(effects):
                forecasts = method(tile.player, *parts)
            for whole, part in (out, forecasts), (self._effects, effects):
                if whole is not None and part is not None:
                    whole.reshape(out.shape)[:, *tile.own] = part.reshape(-1, *sides)[:, *inner]

        run_tasks(run, self._tiles, self._setting.threads)
        return out.reshape(n_frames, -1)

    @property
    def frames_done(self) -> int:
        return self._first.player.frames_done

    def get_state(self) -> State:
        return {f"tile {k}": tile.player.get_state() for k, tile in enumerate(self._tiles)}

    def set_state(self, state: State) -> None:
        for k, tile in enumerate(self._tiles):
            tile.player.set_state(state[f"tile {k}"])


def regression_for(model: Options, setting: Setting) -> AdaptivePlayer | TiledRegression:
    kind = AdaptivePlayer if setting.grid.frame_size <= _LARGEST_TILE else TiledRegression
    return kind(model, setting)


def _counts(shape: Shape) -> Shape:
    """Halve the longer side until the tiles are small enough. A power of two shares out evenly."""
    counts = np.ones(2, int)
    while np.prod(shape / counts) > _LARGEST_TILE:
        counts[np.argmax(shape / counts)] *= 2
    return tuple(counts.tolist())


def _sides(window: Window) -> Shape:
    return tuple(part.stop - part.start for part in window)
