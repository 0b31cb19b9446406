"""Noise whose variance differs from place to place."""

import numpy as np
from scipy import ndimage

from omadre._core.arrays import Floats, Shape
from omadre._core.grid import count_axes
from omadre._denoise import recipe
from omadre._denoise.blur import blur, gains, width_for
from omadre._denoise.noise.likelihood import Likelihood
from omadre._denoise.noise.patches import Patches

_DETAIL_WIDTH = 0.8
_RUNS_IN_WIDTH = 4


class VarianceMap:
    """Log variances on a coarse grid of bins, from the whole field down to small neighbourhoods.

    Each scale keeps the estimate of the one above, unless its own patches contradict that.
    """

    def __init__(self, patches: Patches, likelihood: Likelihood, shape: Shape) -> None:
        axes, self._shape, self._unit = count_axes(shape), shape, likelihood.unit
        side = (np.prod(shape) / len(patches.mean) * recipe.PATCHES_IN_BIN) ** (1 / axes)
        self._counts = np.maximum(np.round(np.divide(shape, side)), 1).astype(int)
        bins = tuple(((patches.centre + 0.5) * self._counts / shape).astype(int).T)
        flat = np.ravel_multi_index(bins, tuple(self._counts))
        # The variances lead, so that sums over them run along whole rows.
        table = likelihood.summed(flat, self._counts.prod(), 1 / patches.overlap).T
        table = table.reshape(-1, *self._counts).astype(np.float32)
        known = likelihood.log_variances.reshape(-1, 1, 1, 1).astype(np.float32)
        self._logs = np.full(self._counts, likelihood.best_even()[0])
        terms_in_bin = patches.terms.size / patches.overlap.mean() / self._logs.size
        finest = max(1.0, (recipe.FEWEST_TERMS / terms_in_bin) ** (1 / axes) / 2.5)
        for width in (
            finest * 2.0 ** np.arange(np.log2(self._counts.max() / finest / 3), -0.5, -1).round()
        ):
            logs = table
            for axis in np.flatnonzero(self._counts > 1):
                logs = _gathered(logs, width, 1 + int(axis))
            drift = (known - self._logs.astype(np.float32)) / recipe.VARIANCE_DRIFT
            chances = np.exp(np.maximum(logs - logs.max(axis=0), -60)) / (1 + drift**2) ** 2
            self._logs = np.sum(chances * known, axis=0, dtype=float) / chances.sum(axis=0)
        #: The gain for each term that the map would make by chance, and on texture.
        self.cost = recipe.MAP_COST[axes]
        self._finest = finest
        self.of_patches: Floats = self._logs[bins]

    def sigma(self, values: Floats) -> Floats:
        """At each cell of the `values` whose patches these are.

        The map blurs a step in the variance, and noise that is left in costs more than detail that
        is lost. So σ may rise to the highest nearby, as far as the cells right around it agree.
        """
        highest = ndimage.maximum_filter(self._logs, 1 + 2 * round(2 * self._finest))
        low, high = (self._at_cells(logs) for logs in (self._logs, highest))
        gain = gains(self._shape, _DETAIL_WIDTH)
        detail = (values - blur(values, _DETAIL_WIDTH)) / self._unit
        width = width_for(recipe.CELLS_AROUND, self._shape)
        nearby = blur(detail**2, width).clip(0) / np.mean((1 - gain) ** 2)
        # Along a gentle slope the map is right, and is the more precise.
        is_step = np.clip(np.log(high / low) / recipe.VARIANCE_STEP - 1, 0, 1)
        allowed = low + is_step * (high - low)
        return self._unit * np.sqrt(np.clip(recipe.UPWARD_LEAN * nearby, low, allowed))

    def _at_cells(self, logs: Floats) -> Floats:
        zoom = np.divide(self._shape, self._counts)
        return np.exp(ndimage.zoom(logs, zoom, order=1, mode="nearest", grid_mode=True))


def _gathered(table: Floats, width: float, axis: int) -> Floats:
    """Sums along `axis` under a Gaussian of unit height. A wide one takes the bins in runs."""
    run, length = max(1, int(width / _RUNS_IN_WIDTH)), table.shape[axis]
    if run > 1:
        sums = _gathered(np.add.reduceat(table, np.arange(0, length, run), axis), width / run, axis)
        return sums.take(np.arange(length) // run, axis)
    offsets = np.arange(-int(2.5 * width), int(2.5 * width) + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2)
    return np.asarray(ndimage.correlate1d(table, kernel, axis, mode="constant"))
