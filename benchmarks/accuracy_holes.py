"""The error of `denoise(fill=True)` in holes cut from real records, beside other packages'.

python benchmarks/accuracy_holes.py {series,maps,stacks,coverage,scaling} [--quick]
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import hole_cases as cases
import numpy as np
import pandas as pd
import xarray as xr
from accuracy_cases import run_board
from scipy.stats import gmean

import omadre
from omadre.bench._text import table

Filler = Callable[[xr.DataArray], np.ndarray]


def ours(data: xr.DataArray) -> np.ndarray:
    return omadre.denoise(data, fill=True).values


def line(data: xr.DataArray) -> np.ndarray:
    columns = pd.DataFrame(data.values.reshape(len(data), -1))
    return columns.interpolate(limit_direction="both").to_numpy().reshape(data.shape)


def seasonal_line(data: xr.DataArray) -> np.ndarray:
    """A line through what the mean cycle leaves. It is told the season."""
    phases = np.arange(len(data)) % data.attrs["season"]
    cycle = pd.Series(data.values).groupby(phases).transform("mean").to_numpy()
    return cycle + line(data - cycle)


def whittaker(data: xr.DataArray) -> np.ndarray:
    """Of second order, with its weight chosen by the package's cross-validation."""
    from whittaker_eilers import WhittakerSmoother

    smoother = WhittakerSmoother(1, 2, len(data), weights=(1.0 * data.notnull()).values.tolist())
    return np.array(smoother.smooth_optimal(data.fillna(0).values).get_optimal().get_smoothed())


def kriging(data: xr.DataArray) -> np.ndarray:
    """Ordinary kriging from the 64 nearest cells, with an exponential variogram."""
    from pykrige.ok import OrdinaryKriging

    gaps = np.isnan(data.values)
    known, wanted = np.argwhere(~gaps).T.astype(float), np.argwhere(gaps).T.astype(float)
    model = OrdinaryKriging(*known, data.values[~gaps], "exponential", nlags=24, weight=True)
    filled = data.values.copy()
    filled[gaps] = model.execute("points", *wanted, backend="loop", n_closest_points=64)[0]
    return filled


def dineof(data: xr.DataArray) -> np.ndarray:
    from pydineof import run_2D

    modes = min(30, len(data) - 8)
    labelled = data.rename(y="lat", x="lon").assign_coords(lat=range(data.shape[1]))
    labelled = labelled.assign_coords(lon=range(data.shape[2]))
    filled = run_2D(labelled, labelled.notnull().any("time"), modes, modes + 6, alpha=0, seed=0)
    return filled.transpose(*labelled.dims).values


def scored(truth: xr.DataArray, gaps: np.ndarray) -> np.ndarray:
    """In a stack, a cell that no frame shows is beyond the peers."""
    shown = (~gaps).any(axis=0) if truth.ndim == 3 else True
    return gaps & shown & truth.notnull().values


def compare(rivals: dict[str, Filler], board: cases.Holes) -> str:
    """Our root mean squared error over each rival's, and each one's seconds over all cases."""
    errors, seconds = np.zeros((2, len(board), 1 + len(rivals)))
    for row, (truth, gaps) in enumerate(board.values()):
        for column, filler in enumerate([ours, *rivals.values()]):
            start = time.process_time()
            misses = (filler(truth.where(~gaps)) - truth.values)[scored(truth, gaps)]
            seconds[row, column] = time.process_time() - start
            errors[row, column] = np.sqrt(np.mean(misses**2))
    ratios = errors[:, :1] / errors[:, 1:]
    lines = dict(zip(board, ratios, strict=True)) | {"geometric mean": gmean(ratios)}
    lines["our time over theirs"] = seconds[:, 0].sum() / seconds[:, 1:].sum(axis=0)
    return table(["", *rivals], [[k, *(f"{x:.2f}" for x in row)] for k, row in lines.items()])


def coverage(board: cases.Holes) -> str:
    """The share of the hidden values that lie within the 90% intervals."""
    shares: dict[int, list[float]] = {}
    for truth, gaps in board.values():
        band = omadre.denoise(truth.where(~gaps), fill=True, noise=0, quantiles=[0.05, 0.95])
        inside = (band.values[0] <= truth.values) & (truth.values <= band.values[1])
        shares.setdefault(truth.ndim, []).append(inside[scored(truth, gaps)].mean())
    rows = [
        [name, len(found), *(f"{x:.0%}" for x in np.quantile(found, [0, 0.5, 1]))]
        for name, found in zip(["series", "maps", "stacks"], shares.values(), strict=False)
    ]
    return table(["", "cases", "least", "median", "greatest"], rows)


def scaling(shapes: dict[str, tuple[tuple[int, ...], ...]]) -> str:
    """Time and peak memory for ten times the cells, over those for the small grid."""

    def cost(shape: tuple[int, ...]) -> np.ndarray:
        truth = np.sin(sum(x / (4 + 3 * k) for k, x in enumerate(np.indices(shape, sparse=True))))
        truth = truth + 0.2 * np.random.default_rng(0).standard_normal(shape)
        data = np.where(cases.clouds(shape, 0.4, 4), np.nan, truth)
        tracemalloc.start()
        start = time.process_time()
        omadre.denoise(data, fill=True, threads=1)
        spent, (_, peak) = time.process_time() - start, tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([spent, peak])

    cost((300,))  # Imports are no part of the cost.
    rows = [
        [name, np.prod(small), *(f"{x:.1f}" for x in cost(large) / cost(small))]
        for name, (small, large) in shapes.items()
    ]
    return table(["", "cells at first", "time", "memory"], rows)


SHAPES = {
    "series": ((30_000,), (300_000,)),
    "map": ((200, 200), (632, 632)),
    "stack": ((30, 40, 40), (75, 80, 80)),
}
SERIES = {"line": line, "seasonal line": seasonal_line, "Whittaker": whittaker}
BOARDS: dict[str, tuple[Callable[[], dict], Callable[[dict], str]]] = {
    "series": (cases.outages, partial(compare, SERIES)),
    "maps": (cases.cloudy_maps, partial(compare, {"PyKrige": kriging})),
    "stacks": (cases.cloudy_stacks, partial(compare, {"line in time": line, "pyDINEOF": dineof})),
    "coverage": (lambda: cases.outages() | cases.cloudy_maps() | cases.cloudy_stacks(), coverage),
    "scaling": (lambda: SHAPES, scaling),
}

if __name__ == "__main__":
    run_board(__doc__, BOARDS)
