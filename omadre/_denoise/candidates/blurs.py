"""Plain Gaussian blurs, at the widths that suit the whole window and at multiples of them."""

import numpy as np
from scipy import fft

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.blur import blurs, log_gains
from omadre._denoise.candidates.base import Candidate, Replicate
from omadre._denoise.precision import kernel_for

_MOST_BANDS = 256  # Along a longer axis, cosines of nearly one frequency count together.


class Blurs(Candidate):
    def __init__(self, data: Replicate) -> None:
        self._precision = data.noise.precision
        self._dtype = kernel_for(data.filled, self._precision).DTYPE
        noise = np.mean(data.noise.variance) * data.observed.mean()
        noise = noise * data.noise.spectrum_on(data.values.shape)
        waves = fft.dctn(data.filled.squeeze().astype(self._dtype), norm="ortho")
        best = _best_widths(np.square(waves, dtype=float).reshape(noise.shape), noise)
        self._widths = [factor * best for factor in recipe.BLUR_FACTORS]

    def denoise(self, data: Replicate) -> list[Floats]:
        return blurs(data.values, self._widths, self._precision, self._dtype)


def _best_widths(power: Floats, noise: Floats) -> Floats:
    """One for each axis, with the least estimated risk: first all together, then in turn."""
    signal = power - noise
    signal.flat[0] = 0
    ladder = np.geomspace(0.3, max(power.shape) / 4 + 0.3, 24)
    power.flat[0], tables = 0, []
    for axis, side in enumerate(signal.shape):
        logs = log_gains(side)
        if side > _MOST_BANDS:
            firsts = np.unique(np.geomspace(1, side, _MOST_BANDS).astype(int) - 1)
            logs = np.add.reduceat(logs, firsts) / np.diff(firsts, append=side)
            power, signal = (np.add.reduceat(x, firsts, axis) for x in (power, signal))
        tables.append(np.exp(np.outer(ladder**2, logs)))
    chosen = np.zeros(3, int)

    def risks(axis: int, along: Floats) -> Floats:
        """Σ gain² · power - 2 gain · signal, with `along` for the gains of one axis."""
        a, b = (tables[other][chosen[other]] for other in range(3) if other != axis)
        kept = np.einsum("ijk,j,k", np.moveaxis(power, axis, 0), a**2, b**2)
        shared = np.einsum("ijk,j,k", np.moveaxis(signal, axis, 0), a, b)
        return np.asarray(np.einsum("wi,i", along**2, kept) - 2 * np.einsum("wi,i", along, shared))

    together = []
    for rung in range(0, len(ladder), 2):
        chosen[:] = rung
        together.append(risks(2, tables[2][[rung]])[0])
    chosen[:] = 2 * np.argmin(together)
    for axis in range(3):
        chosen[axis] = np.argmin(risks(axis, tables[axis]))
    return ladder[chosen]
