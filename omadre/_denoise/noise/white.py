"""The level of white noise, from the finest detail in the quietest patches of a field.

Half of a patch's highest terms measure the noise, and the others rank the patches by their texture.
Under Gaussian noise the two are independent, so choosing the quietest does not bias the level.
"""

import itertools

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.noise.model import Noise
from omadre._denoise.noise.patches import Patches

_FINEST_PARTS = (0.6, 0.3, 0.12)


def _halves(patches: Patches) -> tuple[Floats, Floats, Floats]:
    """(patches, parts, halves): the amplitudes of the texture and the noise, and their freedom."""
    size = patches.terms.shape[1]
    scale = np.abs(patches.terms).max(axis=1, keepdims=True) + np.finfo(float).tiny
    # Each column averages some of the terms.
    means, counts = np.zeros((size, 2, len(_FINEST_PARTS), 2)), np.empty((len(_FINEST_PARTS), 2))
    for (index, part), half in itertools.product(enumerate(_FINEST_PARTS), range(2)):
        counts[index] = count = max(1, int(size * part) // 2)
        measured = np.arange(size - 2 * count + half, size, 2)
        ranked = np.setdiff1d(np.arange(max(2, size // 5), size), measured)
        for role, chosen in enumerate((ranked, measured)):
            means[chosen, role, index, half] = 1 / len(chosen)
    energy = np.einsum("pt,ct->pc", (patches.terms / scale) ** 2, means.reshape(size, -1).T.copy())
    texture, noise = np.moveaxis((scale * np.sqrt(energy)).reshape(-1, *means.shape[1:]), 1, 0)
    freedom = counts / patches.overlap[:, None, None] ** 0.6
    return texture, noise, freedom


def white_noise(patches: Patches) -> Noise:
    """The best-founded level that no quieter or finer part of the patches contradicts."""
    if not len(patches.mean):
        return Noise("white", 0.0)
    textures, amplitude, freedom = _halves(patches)
    if (unit := np.median(amplitude)) == 0:
        return Noise("white", 0.0)
    order = np.argsort(textures, axis=0)
    amplitude, freedom = (np.take_along_axis(x, order, 0) for x in (amplitude, freedom))
    sizes = np.unique(np.ceil(len(order) * 0.6 ** np.arange(12)).astype(int)) - 1
    energy = np.minimum(amplitude / unit, 1e100) ** 2
    total = np.cumsum(freedom, axis=0).sum(axis=-1)[sizes]
    variance = np.cumsum(energy * freedom, axis=0).sum(axis=-1)[sizes] / total
    texture = np.mean(np.minimum(textures[:, 0] / unit, 1e100) ** 2)
    credible = variance <= _ceiling(variance, total, (sizes + 1) / len(order), texture)[:, None]
    founded = np.argmax(np.where(credible, total, 0))
    level = min(np.sqrt(variance.flat[founded]), patches.ceiling.mean() / unit)
    spread = max(level, np.std(np.clip((patches.first - patches.first[0]) / unit, -1e99, 1e99)))
    support = total.flat[founded] / total.max()
    return Noise("white", float(unit * level), relative=float(level / spread), support=support)


def _ceiling(variance: Floats, freedom: Floats, shares: Floats, texture: float) -> Floats:
    """The highest credible `variance` (share, part), for each share of the quietest patches.

    It is the lowest upper confidence bound of any. But noise with long tails, or whose level
    varies, has quiet patches too: unlike texture it has a flat spectrum, which lifts the ceiling.
    """
    error = np.sqrt(2 / freedom)
    ceiling = np.full(len(shares), np.min(variance * np.exp(2.5 * error + 3 * error**2)))
    slope, doubt = variance[:, 0] / np.maximum(variance[:, -1], 1e-100), error[:, -1]
    white = (slope < 1 + 1.5 * doubt) & (doubt < 0.12) & (shares > 1 / 3)
    ceiling[white] *= 1.7
    # Rare spikes are white too, but they leave most patches far quieter than the mean.
    ceiling[(slope < 1.05) & (doubt < 0.04) & (shares > 1 / 3) & (shares < 1)] = np.inf
    if white[-1] and texture < min(1.15 * variance[-1, 0], 6 * variance[-2, 0]):
        ceiling[-1] = np.inf
    return ceiling
