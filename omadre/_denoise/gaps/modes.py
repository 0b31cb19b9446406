"""Probabilistic PCA of frames: the patterns in which cells vary together."""

import numpy as np
from scipy import linalg

from omadre._core.arrays import Flags, Floats
from omadre._denoise.gaps import recipe

# The frames are cut into this many runs, and every second one learns from the others.
_RUNS = 4
# Even a long record leaves the modes in some doubt.
_LEAST_DOUBT = 0.02
_BATCH = 2**18  # Numbers in the gains of the frames that are solved together.


def low_rank(anomalies: Floats, observed: Flags) -> Floats:
    """What the other cells of its frame, and the modes of other frames, say of each cell.

    So the residual is as large at the observed cells as it would be in the gaps.

    Parameters
    ----------
    anomalies : (frames, cells)
        Of about unit variance, with the gaps kriged.
    observed : (own frames, cells)
        For the first frames, which are those to estimate. The others only teach.
    """
    count, anomalies = len(observed), anomalies.astype(np.float32)
    halves = np.full(len(anomalies), -1)
    halves[:count] = np.arange(count) * _RUNS // count % 2
    weights = np.where(observed, np.float32(1), np.float32(recipe.KRIGED_WEIGHT))
    result = np.zeros(observed.shape)
    for half in (0, 1):
        own, teachers = np.flatnonzero(halves == half), anomalies[halves != half]
        if len(own) and min(teachers.shape) > 1:
            result[own] = _leave_one_out(anomalies[own], weights[own], *_modes(teachers))
    return result


def _modes(frames: Floats) -> tuple[Floats, float]:
    """(cells, modes), each scaled by its standard deviation; and the variance that is left."""
    count, cells = frames.shape
    rank, short = min(recipe.MODES, count - 1, cells - 1), min(count, cells)
    gram = frames @ frames.T if count < cells else frames.T @ frames
    powers, vectors = linalg.eigh(gram.astype(float), subset_by_index=(short - rank, short - 1))
    modes = frames.T @ vectors if count < cells else vectors * np.sqrt(np.maximum(powers, 0))
    left = max(np.trace(gram) - powers.sum(), 0) / count / (cells - rank)
    doubt = recipe.MODE_DOUBT * max(cells / count, _LEAST_DOUBT)
    return (modes / np.sqrt(count)).astype(np.float32), float(left + doubt)


def _leave_one_out(frames: Floats, weights: Floats, modes: Floats, noise: float) -> Floats:
    prior = np.float32(noise) * np.eye(modes.shape[1], dtype=np.float32)
    result, batch = np.empty_like(frames), max(1, _BATCH // modes.size)
    for start in range(0, len(frames), batch):
        part = frames[start : start + batch]
        weighted = modes * weights[start : start + batch, :, None]
        gains = weighted @ np.linalg.inv(modes.T @ weighted + prior)
        fit, leverage = (
            (part[:, None] @ gains)[:, 0] @ modes.T,
            np.einsum("tnk,nk->tn", gains, modes),
        )
        result[start : start + batch] = part - (part - fit) / np.maximum(1 - leverage, 1e-3)
    return result
