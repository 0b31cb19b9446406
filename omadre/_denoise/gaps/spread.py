"""How far a fill may be off, as learned from the held-out cells.

The logarithm of an error's size is linear in a few signs of trouble: the depth, how rough the data
are around, and how much the candidates disagree. No sign may narrow the spread, so that it widens
into a hole. The errors over their sizes give the quantiles.
"""

import numpy as np
import scipy
from scipy import linalg, ndimage, special

from omadre._core.arrays import Floats
from omadre._denoise.gaps import recipe
from omadre._denoise.gaps.depth import evidence, rungs
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.gaps.weights import Cells

_RUNGS = 6
_NEWTON_STEPS = 8
# A box starts from the typical roughness, as if this share of it showed that.
_FEW = 0.02
# The sides of the boxes over which the roughness is averaged, by the number of axes.
_BOXES = {1: (15, 127), 2: (7, 31), 3: (5, 17)}


def surroundings(data: Gapped, steps: Floats) -> Floats:
    """(signs, *grid): logarithms of how rough the observed cells are nearby."""
    squares, counts = _roughness(data)
    typical = squares.sum() / max(counts.sum(), 1) + 1e-12
    signs = []
    for side in _BOXES[sum(n > 1 for n in squares.shape)]:
        box = [int(side / step) // 2 * 2 + 1 for step in steps]
        total, seen = (ndimage.uniform_filter(x, box).clip(0) for x in (squares, counts))
        signs.append(np.log((total / typical + _FEW) / (seen + _FEW)))
    if len(squares) > 1:
        # Those of the same cell in every frame, or of a series at the same phase.
        period = round(min(data.record.seasons, default=1)) if data.is_series else 1
        phases = np.arange(len(squares)) % period
        total, seen = (
            np.array([x[k::period].sum(0) for k in range(period)]) for x in (squares, counts)
        )
        signs.append(np.log((total / typical + 1) / (seen + 1))[phases])
    return np.array(signs)


def _roughness(data: Gapped) -> tuple[Floats, Floats]:
    """The squares of the steps from each cell to its neighbours, and their number."""
    values = data.values - data.kriged.mean(axis=0) if data.is_stack else data.values
    squares, counts = np.zeros((2, *values.shape), np.float32)
    for axis in np.flatnonzero(np.array(values.shape) > 1):
        changes = np.moveaxis(np.diff(values, axis=axis), axis, 0) ** 2
        seen = ~np.isnan(changes)
        changes = np.fmax(changes, 0) / (np.sum(changes, where=seen) / max(1, seen.sum()) + 1e-12)
        for part in (slice(1, None), slice(-1)):
            np.moveaxis(squares, axis, 0)[part] += changes
            np.moveaxis(counts, axis, 0)[part] += seen
    return squares, counts


def signs_of_trouble(cells: Cells, weights: Floats, around: Floats) -> Floats:
    """(signs, cells). The first ones rise by 1 from one rung of depth to the next."""
    ramps = np.clip(rungs(cells.depths) - np.arange(_RUNGS)[:, None], 0, 1)
    mean = np.sum(weights * cells.fills, axis=0)
    # Trials use cheaper candidates, which disagree more. So only the pattern counts.
    variance = np.sum(weights * (cells.fills - mean) ** 2, axis=0)
    disagreement = np.log(variance + recipe.DISAGREEMENT_FLOOR * variance.mean() + 1e-12)
    return np.vstack([ramps, around, disagreement - disagreement.mean()])


class Spread:
    """Learned from the `errors` of the mixture at held-out cells, and their `signs`."""

    def __init__(self, signs: Floats, errors: Floats, depths: Floats) -> None:
        worth, strength = evidence(depths), recipe.SPREAD_PRIOR_EVIDENCE
        self._support = worth.sum()
        self._centres = signs @ worth[:, None] / self._support
        signs, sizes = signs - self._centres, np.abs(errors) + 1e-9
        prior = np.where(np.arange(len(signs)) < _RUNGS, *recipe.PRIOR_SLOPES)
        # Damped Fisher scoring for a gamma regression, with a ridge towards the prior.
        root = linalg.cholesky((signs * worth) @ signs.T + strength * np.eye(len(signs)))
        slopes = prior / 2
        for _ in range(_NEWTON_STEPS):
            ratios = sizes / np.exp(slopes @ signs)
            ratios *= self._support / (ratios @ worth)
            score = signs @ (worth * (ratios - 1)) + strength * (prior - slopes)
            goal = root @ slopes + 0.7 * linalg.solve_triangular(root, score, trans="T")
            slopes = scipy.optimize.nnls(root, goal, maxiter=100 * len(root))[0]
        self._slopes, self._standard = slopes, errors / np.exp(slopes @ signs)

    def offsets(self, signs: Floats, levels: Floats) -> Floats:
        """(levels, cells): how far above its fill each quantile of a cell lies."""
        sizes = np.exp(self._slopes @ (signs - self._centres))
        seen = np.quantile(self._standard, levels) - np.median(self._standard)
        # Few errors say little of a tail. There a logistic law of their size stands in.
        smooth = special.logit(levels) * np.abs(self._standard).mean() / np.log(4)
        share = self._support / (self._support + recipe.TAIL_EVIDENCE)
        # The weights and the slopes have been fitted to these same errors.
        margin = recipe.LEAST_MARGIN + recipe.SPREAD_MARGIN / np.sqrt(self._support)
        return np.outer(margin * (share * seen + (1 - share) * smooth), sizes)
