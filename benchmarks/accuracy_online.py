"""The error of `predict` and `forecast` over that of exponential smoothing, on the same data.

python benchmarks/accuracy_online.py {signals,wide,series,fields,robust}
"""

import argparse
import time
import warnings
from collections.abc import Callable

import accuracy_cases as cases
import numpy as np
import pandas as pd
import pywt
from scipy.signal import lfilter
from scipy.stats import gmean
from statsmodels import datasets
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

import omadre
from omadre.bench._text import table

Board = dict[str, tuple[np.ndarray, np.ndarray]]  # What is observed, and what is scored against.


def smoothing(data: np.ndarray, rate: float) -> np.ndarray:
    """Each frame from those before it."""
    return data[0] + lfilter([0, rate], [1, rate - 1], data - data[0], axis=0)


def fitted_smoothing(data: np.ndarray) -> np.ndarray:
    """At statsmodels' default, which fits the rate and the start to the whole series."""
    with warnings.catch_warnings(action="ignore"):
        return SimpleExpSmoothing(data, initialization_method="estimated").fit().fittedvalues


def compare(board: Board, function: Callable, skip: int = 1) -> str:
    rows, ratios = [], []
    function([0.0])  # Imports are no part of the cost.
    for name, (data, truth) in board.items():

        def error(estimate: np.ndarray, truth: np.ndarray = truth) -> float:
            return np.mean((estimate - truth)[skip:][np.isfinite(truth[skip:])] ** 2)

        clock = [time.perf_counter()]
        ours = error(function(data))
        clock.append(time.perf_counter())
        ratios.append(ours / min(error(smoothing(data, r)) for r in np.geomspace(0.003, 1, 30)))
        clock.append(time.perf_counter())
        default = f"{ours / error(fitted_smoothing(data)):.2f}" if data.ndim == 1 else ""
        rows.append([name, f"{ratios[-1]:.2f}", default, *(f"{x:.2g}" for x in np.diff(clock))])
    header = ["", "best rate", "statsmodels", "our seconds", "the search's seconds"]
    return f"{table(header, rows)}\ngeometric mean {gmean(ratios):.2f}, worst {max(ratios):.2f}"


def noisy(truth: np.ndarray, sigma: float, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    return truth + sigma * np.random.default_rng(seed).standard_normal(truth.shape), truth


def wide() -> Board:
    """Sizes, noise levels and seeds that played no part in choosing the defaults."""
    names = [
        "Blocks",
        "Bumps",
        "HeaviSine",
        "Doppler",
        "Ramp",
        "Piece-Regular",
        "Piece-Polynomial",
        "TwoChirp",
    ]
    board = {}
    for name in names:
        for size, share in [(501, 0.1), (2001, 0.03), (3001, 1.0), (20_001, 0.3)]:
            with np.errstate(invalid="ignore"):  # The last point may lie just beyond 1.
                truth = pywt.data.demo_signal(name, size)[: size - 1]
            board[f"{name}, {size - 1}, {share:.0%}"] = noisy(
                truth, share * truth.std(), 100 + len(board)
            )
    return board


def series() -> Board:
    economy = datasets.macrodata.load_pandas().data
    found = {
        "CO₂, weekly": datasets.co2.load_pandas().data["co2"].dropna(),
        "sunspots": datasets.sunspots.load_pandas().data["SUNACTIVITY"],
        "El Niño, monthly": datasets.elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel(),
        "ECG": pywt.data.ecg(),
        "Nile": datasets.nile.load_pandas().data["volume"],
        "unemployment": economy["unemp"],
        "Treasury bills": economy["tbilrate"],
    }
    return {name: (np.asarray(values, float),) * 2 for name, values in found.items()}


def fields() -> Board:
    sea = cases.sample("ostia_monthly.nc", "surface_temperature").astype(float)
    air = cases.sample("A1B_north_america.nc", "air_temperature").astype(float)
    found = {"Pacific": sea[..., 128:256], "Atlantic": sea[..., 370:], "air": air[:128]}
    return {name: (values, values) for name, values in found.items()}


def robust() -> str:
    """Robust `predict` over the default, and over the best trailing median."""
    rng, rows = np.random.default_rng(0), []
    for name, (truth, _) in cases.series().items():
        gaussian, ratios = rng.standard_normal(len(truth)), []
        gross = rng.choice([-1, 1], len(truth)) * rng.uniform(5, 30, len(truth))
        outliers = np.where(rng.random(len(truth)) < 0.05, gross, gaussian)
        for noise in (gaussian, rng.standard_t(2, len(truth)), outliers):
            data = pd.Series(truth + noise)
            ours, plain = (omadre.predict(data, omadre.Adaptive(robust=r)) for r in (True, False))
            medians = [data.rolling(w, 1).median().shift() for w in (1, 3, 5, 9, 17, 33, 65, 129)]
            errors = [((estimate - truth) ** 2).mean() for estimate in (ours, plain, *medians)]
            ratios += [errors[0] / errors[1], errors[0] / min(errors[2:])][
                : 1 + (noise is not gaussian)
            ]
        rows.append([name, *(f"{ratio:.2f}" for ratio in ratios)])
    rivals = [f"{noise}: {rival}" for noise in ("t", "outliers") for rival in ("default", "median")]
    return table(["", "Gaussian: default", *rivals], rows)


BOARDS = {
    "signals": lambda: compare({k: noisy(*v) for k, v in cases.series().items()}, omadre.predict),
    "wide": lambda: compare(wide(), omadre.predict),
    "series": lambda: compare(series(), omadre.forecast),
    "fields": lambda: compare(fields(), omadre.forecast, skip=14),
    "robust": robust,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("board", choices=BOARDS)
    print(BOARDS[parser.parse_args().board]())
