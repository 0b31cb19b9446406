"""The `omadre` accessor of xarray's and pandas' objects."""

from typing import Any

import pandas as pd
import xarray as xr

from omadre._api.denoise import denoise
from omadre._api.diagnostics import regret, scale_map
from omadre._api.forecast import forecast
from omadre._api.predict import predict
from omadre._scores.local import dyadic_mse, local_mse
from omadre._scores.quantiles import quantile_scores
from omadre._studies import evaluate


def _method(function: Any) -> Any:
    def method(self: "FieldsAccessor", *args: Any, **options: Any) -> Any:
        return function(self._data, *args, **options)

    method.__name__, method.__doc__ = function.__name__, function.__doc__
    return method


@xr.register_dataset_accessor("omadre")
@pd.api.extensions.register_dataframe_accessor("omadre")
class FieldsAccessor:
    """omadre's functions as methods: ``ds.omadre.predict(...)`` is ``omadre.predict(ds, ...)``."""

    def __init__(self, data: Any) -> None:
        self._data = data

    predict = _method(predict)
    denoise = _method(denoise)
    forecast = _method(forecast)
    local_mse = _method(local_mse)
    dyadic_mse = _method(dyadic_mse)
    quantile_scores = _method(quantile_scores)


@xr.register_dataarray_accessor("omadre")
@pd.api.extensions.register_series_accessor("omadre")
class OmadreAccessor(FieldsAccessor):
    """Also the functions that take only one field."""

    scale_map = _method(scale_map)
    regret = _method(regret)
    evaluate = _method(evaluate)
