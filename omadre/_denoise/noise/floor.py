"""A ceiling on the noise, from the floor of the spectrum.

In a small patch a sharp season or a fine grating looks like noise. In a long box it shows as a few
peaks, and white noise is no stronger than what lies between them.
"""

import functools

import numpy as np
from scipy import fft

from omadre._core.arrays import Floats
from omadre._core.grid import count_axes
from omadre._denoise import recipe
from omadre._denoise.noise.boxes import boxes

_BOX_SIDE = {1: 256, 2: 32, 3: 12}
_MOST_BOXES = {1: 256, 2: 128, 3: 48}
_LOWEST = 0.1  # In cycles per cell.
_QUANTILE = 1 / 3


def most_sigma(values: Floats) -> float:
    """An upper confidence bound on the root mean square of white noise in 3D `values`."""
    # Differences shed the level, so that a gap can be set to zero. Mirrors give the ends their due.
    axes = count_axes(values.shape)
    margins = [(min(n, _BOX_SIDE[axes]) // 4,) * 2 for n in values.shape]
    cells, _ = boxes(np.pad(np.diff(values), margins, "symmetric"), _BOX_SIDE, _MOST_BOXES[axes])
    seen, sides = ~np.isnan(cells), cells.shape[1:]
    along = np.broadcast_to(fft.rfftfreq(sides[2]), (*sides[:2], sides[2] // 2 + 1))
    used, unit = along >= _LOWEST, np.abs(cells).max(initial=0, where=seen)
    if not unit or not used.any():
        return np.inf
    taper = functools.reduce(np.multiply.outer, (np.hanning(n + 2)[1:-1] for n in sides))
    waves = fft.rfftn(np.where(seen, cells / unit, 0) * taper, axes=(1, 2, 3))[:, used]
    power = np.abs(waves / (2 * np.sin(np.pi * along[used]))) ** 2
    weights = np.sum(seen * taper**2, axis=(1, 2, 3))
    floors = np.quantile(power, _QUANTILE, axis=1) / -np.log1p(-_QUANTILE)
    # A few loud boxes may make up most of the sum, and are then all the evidence.
    count = used.sum() * seen.mean() * floors.sum() ** 2 / (np.sum(floors**2) + 1e-300)
    doubt = recipe.FLOOR_DOUBT / np.sqrt(max(count, 1))
    return float(unit * np.sqrt(floors.sum() / weights.sum() * np.exp(doubt) + 1e-30))
