"""How often omadre's 90% intervals hold. It gets dated data, and no other hint."""

from collections.abc import Iterator

import accuracy_cases as cases
import accuracy_forecasts as forecasts
import numpy as np
from accuracy_cases import Results
from accuracy_holes import scored
from hole_cases import Holes

import omadre

BAND = [0.05, 0.95]


def coverage(low: np.ndarray, high: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean(((low <= truth) & (truth <= high))[~np.isnan(truth)]))


def of_signals() -> Results:
    for seed, (name, field) in enumerate(cases.scenes().items()):
        for kind in "white", *cases.NOISE_KINDS:
            truth, noisy = cases.corrupted(field, kind, seed)
            yield f"{name}, {kind}", coverage(*omadre.denoise(noisy, quantiles=BAND), truth)


def in_holes(board: Holes) -> Results:
    for name, (truth, gaps) in board.items():
        band = omadre.denoise(truth.where(~gaps), fill=True, noise=0, quantiles=BAND)
        yield name, coverage(*band.values, truth.where(scored(truth, gaps)).values)


def of_next_frames() -> Results:
    """Over the last three quarters of each record."""
    for name, data, *_ in forecasts.records():
        band, start = omadre.forecast(data, quantiles=BAND).values, len(data) // 4
        yield name, coverage(*band[:, start:], data.values[start:])


def of_all_leads() -> Results:
    for name, data, _, ahead in forecasts.records():
        _, bands, futures = zip(*forecasts.replay(data, ahead, BAND), strict=True)
        yield name, coverage(*np.swapaxes(bands, 0, 1), np.array(futures))


def in_blocks(side: int = 256, block: int = 32) -> Results:
    """In random order, where the noise has heavy tails and differs twentyfold."""
    radius = np.hypot(*(np.indices((side, side)) / side - 0.4))
    noise = np.where(radius < 0.33, 1, 0.05) * np.random.default_rng(0).standard_t(4, radius.shape)
    data = np.sin(9 * radius) + noise
    low, high = omadre.predict(data, order="random", quantiles=BAND)
    for corner in np.ndindex(side // block, side // block):
        cells = tuple(slice(block * k, block * (k + 1)) for k in corner)
        yield str(corner), coverage(low[cells], high[cells], data[cells])


def interval_score(low: np.ndarray, high: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The width, and 20 times any miss. Less is better."""
    return high - low + 20 * (np.maximum(low - truth, 0) + np.maximum(truth - high, 0))


def in_competitions() -> Iterator[list]:
    """For each set: our interval score over the better peer's, and the coverage of all."""
    for label, pasts, futures, scales, peers in forecasts.contests():
        ahead = futures.shape[1]
        ours = [omadre.forecast(x, ahead=ahead, quantiles=BAND).values[:, -ahead:] for x in pasts]
        bands = [np.swapaxes(x, 0, 1) for x in (ours, *(made[:, 1:] for made in peers))]
        scores = [np.mean(interval_score(*band, futures).mean(1) / scales) for band in bands]
        shares = [f"{coverage(*band, futures):.0%}" for band in bands]
        yield [label, len(pasts), f"{scores[0] / min(scores[1:]):.2f}", *shares]
