"""The smoothers of short series, by dense covariances and by listing every way to cut."""

import itertools

import numpy as np
from scipy import linalg


def covariance(model, jumps):
    """Of the signal, without the white part. `model` is a row as in `short.structural`."""
    noise, first_level, level, slope, first_slope, shock, frequency, damping = model[:8]
    steps = np.arange(len(jumps))
    later, lags = steps[:, None] - steps, abs(steps[:, None] - steps)
    after, ramps = 1.0 * (later > 0), np.maximum(later - 1, 0)
    total = first_level + first_slope * np.outer(steps, steps) + slope * ramps @ ramps.T
    total += after * (level + noise * jumps) @ after.T

    second = -np.exp(-2 * damping * frequency)
    move = np.array([[(1 - second) * np.cos(frequency), second], [1, 0]])
    stationary = linalg.solve_discrete_lyapunov(move, np.diag([shock, 0]))
    total += np.array([(np.linalg.matrix_power(move, k) @ stationary)[0, 0] for k in steps])[lags]
    for power, decay, drift, pitch, harmonics in model[8:].reshape(-1, 5):
        for k in range(1, int(harmonics) + 1):
            total += power / k**decay * np.exp(-drift * lags) * np.cos(k * pitch * lags)
    return total


def kalman(model, values, spikes, jumps):
    """The two sums, and the seven rows, that the kernel gives."""
    seen, signal = ~np.isnan(values), covariance(model, jumps)
    observed = (signal + np.diag(model[0] * spikes))[np.ix_(seen, seen)]
    root, inverse = np.linalg.cholesky(observed), np.zeros(signal.shape)
    inverse[np.ix_(seen, seen)] = np.linalg.inv(observed)
    innovations, scores = np.zeros(len(values)), inverse @ np.nan_to_num(values)
    innovations[seen] = np.linalg.solve(root, values[seen])
    before = np.triu(np.ones(signal.shape), 1)
    rows = [
        signal @ scores, np.diag(signal - signal @ inverse @ signal), scores, np.diag(inverse),
        before @ scores, np.diag(before @ inverse @ before.T), innovations,
    ]  # fmt: skip
    return [innovations @ innovations, 2 * np.log(np.diag(root)).sum()], rows


def _polynomials(values, weights, prior):
    """For each degree on one segment: its odds, its moments, and its share of the sums."""
    steps = np.arange(len(values))[::-1] / len(values)
    signal, square, sums, basis = 0, 0, np.zeros(5), []
    odds = np.exp(-0.5 * weights @ values**2)
    for degree, ridge in enumerate([0, *prior[3:]]):
        term = steps**degree
        for lower in basis:
            term = term - lower * (weights @ (term * lower)) / (weights @ lower**2 + 1e-14)
        basis.append(term)
        variance = 1 / (weights @ term**2 + ridge)
        size = variance * (weights @ (term * values))
        odds *= np.sqrt(variance * (ridge or 1)) * np.exp(0.5 * size**2 / variance)
        signal, square = signal + size * term, square + variance * term**2
        sums[degree] = 1
        sums[2 + degree] += bool(degree) * (size**2 + variance)
        yield prior[degree] * odds, np.array([signal, signal**2 + square]), sums.copy()


def segments(values, weights, prior):
    """The six sums and the two moments that the kernel gives."""
    length, total, moments, sums = len(values), 0, 0, 0
    for cuts in itertools.product([False, True], repeat=length - 1):
        parts = np.split(np.arange(length), 1 + np.flatnonzero(cuts))
        if not all(weights[part].any() for part in parts):
            continue
        odds, own, counts = 1, [], 0
        for part in parts:
            chances, fits, shares = map(
                np.array, zip(*_polynomials(values[part], weights[part], prior), strict=True)
            )
            odds *= chances.sum()
            own.append(np.tensordot(chances, fits, 1) / chances.sum())
            counts = counts + chances @ shares / chances.sum()
        total, moments, sums = total + odds, moments + odds * np.hstack(own), sums + odds * counts
    return [*sums / total, np.log(total)], moments / total
