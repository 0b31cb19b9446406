"""The denoiser's kernels, by recursion on rectangles and by loops over blocks and segments."""

import functools
import itertools
from collections import Counter

import numpy as np
from scipy.fft import dctn, idctn


def posterior_mean(values, precision, basis, prior, top, shift):
    """The posterior mean on one shifted grid, and the expected count of each level's choices."""
    design = np.stack([np.broadcast_to(x, values.shape) for x in [1.0, *basis.columns]], -1)
    ridge = np.diag([0, *basis.ridges])
    cells = np.indices(values.shape)

    def inside(level, start):
        return np.all(
            [(s <= x) & (x < s + 2**k) for x, s, k in zip(cells, start, level, strict=True)], axis=0
        )

    @functools.cache
    def fit(level, start):
        seen = inside(level, start) & ~np.isnan(values)
        if not seen.any():
            return np.zeros(values.shape), 0, 0
        root = np.sqrt(precision[seen])
        x, y = root[:, None] * design[seen], root * values[seen]
        gram = x.T @ x + ridge
        slopes = np.linalg.solve(gram, x.T @ y)
        pivots = np.linalg.cholesky(gram).diagonal() ** 2
        freedom = min(np.sum(1 - ridge.diagonal() / pivots), y.size)
        return design @ slopes, y @ (y - x @ slopes), freedom

    @functools.cache
    def posterior(level, start):
        """The log evidence, the mean of what halvings add to the own fit, and the counts."""
        own, residual, freedom = fit(level, start)
        if not any(level):
            return 0.0, np.zeros(values.shape), Counter()
        evidence, changes, inner = [], [], []
        for step in np.eye(3, dtype=int)[np.flatnonzero(level)]:
            below = tuple(level - step)
            starts = [start, tuple(start + step * 2 ** np.array(below))]
            fits, residuals, freedoms = zip(*(fit(below, s) for s in starts), strict=True)
            deeper, additions, counts = zip(*(posterior(below, s) for s in starts), strict=True)
            change = np.where(inside(below, start), *fits) - own if all(freedoms) else 0
            for kept, penalty in prior.slabs[level].reshape(2, 2).T:
                lost = (1 - kept) * max(residual - sum(residuals), 0) / 2
                evidence.append(sum(deeper) - lost - penalty * (sum(freedoms) - freedom))
                changes.append(kept * change + np.where(inside(below, start), *additions))
                inner.append(counts)
        possible = prior.start[level] > 0
        evidence = np.log(prior.probabilities[level][possible]) + np.append(evidence, -residual / 2)
        total = np.logaddexp.reduce(evidence)
        chances = np.exp(evidence - total)
        counts = Counter({level: np.zeros(possible.size)})
        counts[level][possible] = chances * (freedom > 0)  # An empty rectangle does not count.
        for chance, halves in zip(chances[:-1], inner, strict=True):
            for half in halves:
                counts.update({key: chance * count for key, count in half.items()})
        return total, np.tensordot(chances[:-1], changes, 1), counts

    start = tuple(-s for s in shift)
    _, additions, counts = posterior(top, start)
    return fit(top, start)[0] + additions, counts


def shrink_cosines(values, pilot, variances, spectrum):
    """On blocks of side 4 that overlap by half. A block's noise has the mean of its variances."""
    shape = values.shape
    sides = [4 if n >= 4 else 2 if n >= 2 else 1 for n in shape]
    margins = [side // 2 for side in sides]
    padded, guide, variances = (
        np.pad(x, [(m, 3 * m) for m in margins], "symmetric") for x in (values, pilot, variances)
    )
    tapers = [np.sin(np.pi * (np.arange(side) + 0.5) / side) for side in sides]
    sums, totals = np.zeros((2, *padded.shape))
    starts = [range(0, n + m, max(m, 1)) for n, m in zip(shape, margins, strict=True)]
    for corner in itertools.product(*starts):
        block = tuple(slice(c, c + side) for c, side in zip(corner, sides, strict=True))
        power = dctn(guide[block], norm="ortho") ** 2
        noise = variances[block].mean() * spectrum
        gain = power / (power + noise)
        gain[0, 0, 0] = 1
        weight = np.einsum("i,j,k", *tapers) / np.sum(gain**2 * noise)
        sums[block] += weight * idctn(gain * dctn(padded[block], norm="ortho"), norm="ortho")
        totals[block] += weight
    inside = tuple(slice(m, m + n) for m, n in zip(margins, shape, strict=True))
    return sums[inside] / totals[inside]


def mean_over_segmentations(values, log_odds):
    weights, fits = [], []
    for cuts in itertools.product([False, True], repeat=len(values) - 1):
        parts = np.split(values, np.flatnonzero(cuts) + 1)
        scores = [(p.sum() ** 2 / p.size - np.log(p.size)) / 2 + log_odds for p in parts]
        weights.append(np.exp(sum(scores)))
        fits.append(np.concatenate([np.full(p.size, p.mean()) for p in parts]))
    return np.average(fits, 0, weights)


def scan_segments(counts, sums, log_odds):
    """For each prefix: its log evidence, and the mean of its last segment."""
    evidence, last_mean = np.zeros((2, len(counts)))
    for end in range(1, len(counts)):
        count, total = counts[end] - counts[:end], sums[end] - sums[:end]
        scores = evidence[:end] + log_odds + (total**2 / count - np.log(count)) / 2
        evidence[end] = np.logaddexp.reduce(scores)
        last_mean[end] = np.exp(scores - evidence[end]) @ (total / count)
    return evidence, last_mean


def sum_risk_terms(fields, mixture, weight, sides):
    move, change = fields - mixture
    terms = np.array([weight * move**2, weight * move * mixture[0], change, change**2])
    for axis, side in enumerate(sides, start=1):
        terms = np.add.reduceat(terms, np.arange(0, terms.shape[axis], side), axis)
    return terms


def regress_on_similar_patches(
    values, guide, pilot, side, step, reach, count, ridge, nearness, parity
):
    """In 2D, for unit noise, with the groups on the diagonals of one `parity`."""
    taper = np.sin(np.pi * np.arange(1, side + 1) / (side + 1))
    taper, (sums, totals) = np.outer(taper, taper), np.zeros((2, *values.shape))
    last = np.subtract(values.shape, side)
    shifts = list(itertools.product(range(-reach, reach + 1), range(-reach, reach)))

    def patch(start):
        return np.s_[start[0] : start[0] + side, start[1] : start[1] + side]

    lines = [enumerate(sorted({*range(0, end, step), end})) for end in last]
    corners = [(x, y) for (i, x), (j, y) in itertools.product(*lines) if (i + j) % 2 == parity]
    for corner in corners:

        def distance(start, corner=corner):
            away = np.sum((start - corner + [0.037, 0.003]) ** 2)
            return np.sum((guide[patch(start)] - guide[patch(corner)]) ** 2) + nearness * away

        inside = [
            start for start in corner + np.array(shifts) if np.all((start >= 0) & (start <= last))
        ]
        members = sorted(inside, key=distance)[:count]
        clean, noisy = (np.array([x[patch(m)].ravel() for m in members]) for x in (pilot, values))
        centring = np.eye(count) - 1 / count
        gram = centring @ clean @ clean.T @ centring
        shrunk = np.linalg.solve(gram + ridge * side**2 * np.eye(count), gram)
        for start, row in zip(members, shrunk + 1 / count, strict=True):
            sums[patch(start)] += taper * (row @ noisy).reshape(side, side) / (row @ row)
            totals[patch(start)] += taper / (row @ row)
    return np.divide(sums, totals, out=pilot.copy(), where=totals > 0)
