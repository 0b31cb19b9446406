"""The `omadre` accessor of xarray's objects."""

from typing import Any

import xarray as xr

from omadre._api.denoise import denoise
from omadre._api.diagnostics import regret, scale_map
from omadre._api.forecast import forecast
from omadre._api.predict import predict
from omadre._scores.local import dyadic_mse, local_mse
from omadre._scores.quantiles import quantile_scores
from omadre._studies import evaluate


def _method(function: Any) -> Any:
    def method(self: "OmadreAccessor", *args: Any, **options: Any) -> Any:
        return function(self._data, *args, **options)

    method.__name__, method.__doc__ = function.__name__, function.__doc__
    return method


@xr.register_dataarray_accessor("omadre")
class OmadreAccessor:
    """omadre's functions as methods: ``da.omadre.predict(...)`` is ``omadre.predict(da, ...)``."""

    def __init__(self, data: xr.DataArray) -> None:
        self._data = data

    predict = _method(predict)
    denoise = _method(denoise)
    forecast = _method(forecast)
    scale_map = _method(scale_map)
    regret = _method(regret)
    local_mse = _method(local_mse)
    dyadic_mse = _method(dyadic_mse)
    quantile_scores = _method(quantile_scores)
    evaluate = _method(evaluate)
