"""The root mean square error of `denoise` in holes cut from real records, over a peer's."""

import contextlib
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from accuracy_cases import Results, mse
from accuracy_peers import CACHE, cached
from hole_cases import Holes

import omadre

CONTEST = CACHE / "land_surface_temperature.nc"
WINNERS_ERROR = 1.53  # Of the SPDE entry, in Heaton and others (2019).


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
    with contextlib.redirect_stdout(None):
        filled = run_2D(labelled, labelled.notnull().any("time"), modes, modes + 6, alpha=0, seed=0)
    return filled.transpose(*labelled.dims).values


def scored(truth: xr.DataArray, gaps: np.ndarray) -> np.ndarray:
    """In a stack, a cell that no frame shows is beyond the peers."""
    shown = (~gaps).any(axis=0) if truth.ndim == 3 else True
    return gaps & shown & truth.notnull().values


def error_in_holes(filled: np.ndarray, truth: xr.DataArray, gaps: np.ndarray) -> float:
    cells = scored(truth, gaps)
    return mse(filled[cells], truth.values[cells]) ** 0.5


def compare(board: Holes, peer: Callable[[xr.DataArray], np.ndarray]) -> Results:
    for name, (truth, gaps) in board.items():
        data = truth.where(~gaps)
        ours, theirs = omadre.denoise(data, fill=True).values, cached(peer)(data)
        yield name, error_in_holes(ours, truth, gaps) / error_in_holes(theirs, truth, gaps)


def contest() -> Results:
    land = xr.load_dataset(CONTEST)
    filled, gaps = omadre.denoise(land.training, fill=True).values, land.training.isnull().values
    yield "land temperature", error_in_holes(filled, land.complete, gaps) / WINNERS_ERROR
