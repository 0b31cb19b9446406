"""Coverage and interval score of the 90% intervals of `predict` and `forecast`.

python benchmarks/accuracy_intervals.py {series,blocks,leads,competitions,cost} [--cache DIR]

omadre gets dated data and no other hint. The cache is that of accuracy_forecasts.py.
"""

import argparse
import sys
import timeit
from functools import partial
from pathlib import Path

import accuracy_forecasts as forecasts
import numpy as np
import pandas as pd
import xarray as xr

import omadre
from omadre.bench._text import table

sys.path.append(str(Path(__file__).with_name("tuning")))
import corpus

BAND = [0.05, 0.95]
WINDOWS = 30, 100, 300, 1000, 10**6


def interval_score(low: np.ndarray, high: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The width, and 20 times any miss. Less is better."""
    return high - low + 20 * (np.maximum(low - truth, 0) + np.maximum(truth - high, 0))


def covered(low: np.ndarray, high: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(truth), np.nan, (low <= truth) & (truth <= high))


def series() -> str:
    """Beside the quantiles of a rolling window of omadre's own errors, the best of five."""
    cases = {name: data for name, data, *_ in forecasts.records()}
    cases |= {name: forecasts.dated(x, None) for name, x in corpus.awkward_series(2, 4000).items()}
    rows = []
    for name, data in cases.items():
        values, late = data.values.reshape(len(data), -1), slice(len(data) // 4, None)
        band = omadre.forecast(data, quantiles=BAND).values.reshape(2, *values.shape)
        mean = omadre.forecast(data).values.reshape(values.shape)
        past = pd.DataFrame(values - mean).shift()
        peers = ([mean + past.rolling(n, 10).quantile(q).values for q in BAND] for n in WINDOWS)
        ours, *others = (np.nanmean(interval_score(*x, values)[late]) for x in (band, *peers))
        coverage = np.nanmean(covered(*band, values)[late])
        rows.append([name, f"{coverage:.1%}", f"{ours / min(others):.2f}"])
    return table(["", "coverage", "score over the best window's"], rows)


def blocks() -> str:
    """In 64 blocks, where the noise has heavy tails and differs twentyfold."""
    rows = []
    for shape in (16384,), (256, 256), (40, 40, 40):
        place = np.indices(shape).T / shape
        radius, rng = np.linalg.norm(place - 0.4, axis=-1).T, np.random.default_rng(0)
        data = np.sin(9 * radius) + np.where(radius < 0.33, 1, 0.05) * rng.standard_t(4, shape)
        cuts = round(64 ** (1 / len(shape)))
        for model in omadre.Adaptive(), omadre.OMADRE(4):
            row = ["×".join(map(str, shape)), type(model).__name__]
            for order in "forward", "random", "both":
                hits = covered(*omadre.predict(data, model, order=order, quantiles=BAND), data)
                hits = xr.DataArray(hits)
                shares = hits.coarsen({dim: n // cuts for dim, n in hits.sizes.items()}).mean()
                row.append(f"{shares.values.min():.0%} to {shares.values.max():.0%}")
            rows.append(row)
    return table(["grid", "model", "forward", "random", "both"], rows)


def leads() -> str:
    """Coverage from many origins: in each third of the leads, and at all of them for OMADRE."""
    rows = []
    for name, data, _, ahead in forecasts.records():
        values, hits = data.values, []
        paper = omadre.OMADRE(float(data.max() - data.min()), center=float(data.mean()))
        for model in None, paper:
            learner, seen = omadre.Learner((None, *data.shape[1:]), model), 0
            for origin in forecasts.origins(len(data), ahead):
                band = learner.extend(data[seen:origin], ahead=ahead, quantiles=BAND).values
                hits.append(covered(*band[:, -ahead:], values[origin:][:ahead]))
                seen = origin
        ours, papers = np.split(np.array(hits), 2)
        shares = [*map(np.nanmean, np.array_split(ours, 3, axis=1)), np.nanmean(papers)]
        rows.append([name, ahead, *(f"{share:.0%}" for share in shares)])
    return table(["", "steps ahead", "first third", "second", "last", "OMADRE"], rows)


def competitions(cache: Path) -> str:
    rows = []
    for label, pasts, futures, scales, peers in forecasts.contests(cache):
        ahead = futures.shape[1]
        ours = [omadre.forecast(x, ahead=ahead, quantiles=BAND).values[:, -ahead:] for x in pasts]
        bands = [np.swapaxes(x, 0, 1) for x in (ours, *(made[:, 1:] for made, _ in peers))]
        scores = [np.mean(interval_score(*band, futures).mean(1) / scales) for band in bands]
        row = [label, *(f"{x:.2f}" for x in (*scores, scores[0] / min(scores[1:])))]
        rows.append(row + [f"{covered(*band, futures).mean():.0%}" for band in bands])
    names = "omadre", *forecasts.PEERS
    return table(["", *names, "over the better", *(f"{n}, coverage" for n in names)], rows)


def cost() -> str:
    """The time of a call with two quantiles, over that without."""
    rows = []
    for shape in (100,), (2**17,), (256, 256), (64, 32, 32):
        data = np.random.default_rng(0).standard_normal(shape)
        calls = omadre.predict, partial(omadre.predict, order="random"), omadre.forecast
        for model in omadre.Adaptive(), omadre.OMADRE(4):
            rows.append(["×".join(map(str, shape)), type(model).__name__])
            for call in calls:
                runs = (partial(call, data, model, quantiles=x, threads=1) for x in (None, BAND))
                without, asked = (min(timeit.repeat(run, number=1, repeat=3)) for run in runs)
                rows[-1].append(f"{asked / without:.2f}")
    return table(["grid", "model", "predict", "in random order", "forecast"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    boards = {board.__name__: board for board in (series, blocks, leads, competitions, cost)}
    parser.add_argument("board", choices=boards)
    parser.add_argument("--cache", type=Path, default=forecasts.CACHE)
    arguments = parser.parse_args()
    board = boards[arguments.board]
    print(competitions(arguments.cache) if board is competitions else board())
