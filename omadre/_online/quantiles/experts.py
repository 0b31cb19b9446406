"""Lay the experts out on a grid, as the kernel's tables."""

import functools
import math
from typing import Any

import numpy as np
from scipy import special

from omadre import _kernels
from omadre._core.arrays import Floats, Shape
from omadre._core.memory import require_memory
from omadre._online.player import State
from omadre._online.quantiles.recipe import WHOLE, Layer, Layers, QuantileRecipe

_USUAL_TAIL = 0.05  # Steps are given for this level. Rarer misses must count for more,
_MOST_GAIN = 3  # up to this factor.
_RAREST = 1e-15  # Beyond this level SciPy's quantiles of t fail.


class Experts:
    """A local and a seasonal pool for each of `n_bands` bands of leads.

    `shape` has three axes. Where the first is 1, one block along it takes the place of another.
    """

    def __init__(
        self, recipe: QuantileRecipe, levels: tuple[float, ...], shape: Shape, by_frames: bool,
        local: Layers, phases: Layer, n_bands: int = 1,
    ) -> None:  # fmt: skip
        self._recipe, self._levels, self._phases, self._n_bands = recipe, levels, phases, n_bands
        self._shape, self._by_frames = shape, by_frames
        self._prior = 1.0 if local[0].prior_count else 0.0
        self._local = self._pool(local)

    def use_seasons(self, seasons: tuple[float, ...]) -> None:
        """Start the seasonal pool afresh, and make `kernel`."""
        recipe = self._recipe
        self._seasonal = self._pool(seasonal_layers(recipe, self._phases, seasons, self._shape))
        self.kernel = _kernels.quantiles.Experts(
            recipe.tuning._asdict(), _level_table(self._levels, recipe.freedom), self._prior,
            *self._local, *self._seasonal,
        )  # fmt: skip

    def _pool(self, layers: Layers) -> tuple[list[dict[str, Any]], Floats]:
        fields, n_rows = _laid_out(self._recipe, layers, self._shape, self._by_frames)
        shape = self._n_bands, n_rows, _kernels.quantiles.EXPERT_WIDTH + len(self._levels)
        require_memory(
            8 * math.prod(shape), f"Following {len(self._levels)} quantiles", "Ask for fewer."
        )
        return fields, np.zeros(shape)

    def get_state(self) -> State:
        return {"local": self._local[1], "seasonal": self._seasonal[1]}

    def set_state(self, state: State) -> None:
        for name, table in self.get_state().items():
            table[...] = state[name]


@functools.lru_cache(maxsize=32)
def _level_table(levels: tuple[float, ...], freedom: float) -> Floats:
    """The levels, the sums x at which x + x³/6 are their first multiples, and their gains."""
    taus = np.array(levels)
    mean_size = 2 * math.sqrt(freedom) / (freedom - 1) / special.beta(freedom / 2, 0.5)
    multiples = special.stdtrit(freedom, np.clip(taus, _RAREST, 1 - _RAREST)) / mean_size
    sums = math.sqrt(8) * np.sinh(np.arcsinh(3 * multiples / math.sqrt(8)) / 3)
    gains = np.minimum(np.sqrt(_USUAL_TAIL / np.minimum(taus, 1 - taus)), _MOST_GAIN)
    return np.array([taus, sums, gains])


def seasonal_layers(
    recipe: QuantileRecipe, like: Layer, seasons: tuple[float, ...], shape: Shape
) -> Layers:
    """After one expert that sees no season, each layer starts from the one before."""
    cuts: list[tuple[float, int, int]] = []
    for period in sorted(seasons)[: recipe.most_seasons]:
        fine = min(round(period), recipe.most_bins)
        if fine >= 2 * recipe.coarse_bins and not any(period % other == 0 for other, *_ in cuts):
            cuts.append((period, recipe.coarse_bins, WHOLE))
        cuts.append((period, fine, WHOLE))
    layers = [
        like._replace(
            parent=number, period=period, bins=bins, others=side, step=like.step / len(cuts),
            memory=like.memory * period / bins,
        )
        for number, (period, bins, side) in enumerate(cuts)
    ]  # fmt: skip
    if layers and max(shape[1:]) > 2**recipe.phase_side:
        layers.append(layers[0]._replace(parent=1, others=recipe.phase_side, step=0))
    return (Layer(WHOLE, WHOLE, -1, math.inf), *layers) if layers else ()


@functools.lru_cache(maxsize=64)
def _laid_out(
    recipe: QuantileRecipe, layers: Layers, shape: Shape, by_frames: bool
) -> tuple[list[dict[str, Any]], int]:
    """The fields of each of the kernel's `Layer`s, and the number of rows in their table."""
    fields, first, weights = [], 0, sum(layer.weight for layer in layers)
    for layer in layers:
        shifts = layer.leading, layer.others, layer.others
        leading, middle, last = ((n - 1 >> s) + 1 for n, s in zip(shape, shifts, strict=True))
        leading = layer.bins or leading
        area = math.prod(min(n, 2**layer.others) for n in shape[1:])
        together = area if by_frames else 1
        apart = min(together**recipe.independence, recipe.most_independent)
        fields.append({
            "shifts": shifts,
            "strides": ((leading > 1) * middle * last, last, 1),
            "first": first,
            "parent": layer.parent,
            "period": layer.period,
            "bins": layer.bins,
            "kept": 1 - 1 / (layer.memory * (area if layer.period else together)),
            "prior_count": layer.prior_count * together / apart,
            "weight": layer.weight / weights,
            "step": layer.step * apart / together,
        })  # fmt: skip
        first += leading * middle * last
    return fields, first
