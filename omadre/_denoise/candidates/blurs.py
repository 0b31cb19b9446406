"""Plain Gaussian blurs, at the widths that suit the whole window and at multiples of them."""

import numpy as np
from scipy import fft

from omadre._core.arrays import Floats
from omadre._denoise import recipe
from omadre._denoise.blur import blurs, log_gains
from omadre._denoise.candidates.base import Candidate, Replicate


class Blurs(Candidate):
    def __init__(self, data: Replicate) -> None:
        self._precision = data.noise.precision
        noise = np.mean(data.noise.variance) * data.observed.mean()
        noise = noise * data.noise.spectrum_on(data.values.shape)
        best = _best_widths(fft.dctn(data.filled, norm="ortho") ** 2, noise)
        self._widths = [factor * best for factor in recipe.BLUR_FACTORS]

    def denoise(self, data: Replicate) -> list[Floats]:
        return blurs(data.values, self._widths, self._precision)


def _best_widths(power: Floats, noise: Floats) -> Floats:
    """One for each axis, with the least estimated risk: first all together, then in turn."""
    signal = power - noise
    signal.flat[0] = 0
    ladder = np.geomspace(0.3, max(power.shape) / 4 + 0.3, 24)
    tables = [np.exp(np.outer(ladder**2, log_gains(side))) for side in power.shape]
    chosen = np.zeros(3, int)

    def risks(axis: int, along: Floats) -> Floats:
        """Σ gain² · power - 2 gain · signal, with `along` for the gains of one axis."""
        a, b = (tables[other][chosen[other]] for other in range(3) if other != axis)
        kept = np.einsum("ijk,j,k", np.moveaxis(power, axis, 0), a**2, b**2)
        shared = np.einsum("ijk,j,k", np.moveaxis(signal, axis, 0), a, b)
        return np.asarray(np.einsum("wi,i", along**2, kept) - 2 * np.einsum("wi,i", along, shared))

    power.flat[0] = 0
    together = []
    for rung in range(0, len(ladder), 2):
        chosen[:] = rung
        together.append(risks(2, tables[2][[rung]])[0])
    chosen[:] = 2 * np.argmin(together)
    for axis in range(3):
        chosen[axis] = np.argmin(risks(axis, tables[axis]))
    return ladder[chosen]
