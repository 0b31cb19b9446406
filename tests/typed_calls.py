"""The types that a user's calls have. `make lint` has mypy check this file, which is never run."""

from typing import Any, assert_type

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import omadre

Floats = NDArray[np.float64]


def arrays(array: NDArray[Any], masked: np.ma.MaskedArray, learner: omadre.Learner) -> None:
    assert_type(omadre.predict(array), Floats)
    assert_type(omadre.denoise(np.zeros(9), fill=True, features=array), Floats)
    assert_type(omadre.forecast(array, omadre.Adaptive(), ahead=2, quantiles=[0.5]), Floats)
    assert_type(omadre.denoise(masked, quantiles=array), Floats)
    assert_type(omadre.predict([1.0, 2.0]), Floats)
    assert_type(learner.extend(array, ahead=1), Floats)
    omadre.predict(data=array)
    omadre.predict(array, ahead=1)  # type: ignore[call-overload]


def of_xarray(field: xr.DataArray, fields: xr.Dataset, array: NDArray[Any]) -> None:
    assert_type(omadre.predict(field), xr.DataArray)
    assert_type(omadre.denoise(field, noise=array, quantiles=array), xr.DataArray)
    assert_type(omadre.forecast(fields, ahead=2), xr.Dataset)
    assert_type(omadre.denoise(fields, quantiles=array), xr.Dataset)
    assert_type(omadre.local_mse(field, field), xr.Dataset)
    assert_type(omadre.Learner((None,)).extend(field), xr.DataArray)


def of_pandas(series: pd.Series, table: pd.DataFrame, levels: list[float]) -> None:
    assert_type(omadre.predict(series), "pd.Series[float]")
    assert_type(omadre.denoise(pd.Series([1, 2]), fill=True, noise=series), "pd.Series[float]")
    assert_type(omadre.denoise(series, quantiles=None), "pd.Series[float]")
    assert_type(omadre.forecast(series, ahead=2, quantiles=[0.05, 0.95]), pd.DataFrame)
    assert_type(omadre.predict(series, omadre.OMADRE(2), quantiles=0.5), pd.DataFrame)
    assert_type(omadre.forecast(table, ahead=2), pd.DataFrame)
    assert_type(omadre.denoise(table, quantiles=(0.05, 0.95)), pd.DataFrame)
    assert_type(omadre.Learner((None,)).extend(series, quantiles=levels), pd.DataFrame)


def the_modules(array: Floats) -> None:
    omadre.plot.comparison(omadre.signals.box(9), omadre.yardsticks.blur(array)).savefig("a.png")
    omadre.smooth(array)  # type: ignore[attr-defined]
