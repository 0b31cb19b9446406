"""The `omadre` accessor of xarray's and pandas' objects."""

import functools
import importlib
import inspect
import re
from typing import Any

import pandas as pd
import xarray as xr


class _Method:
    """The public function of the same name, on the accessor's data."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, accessor: Any, owner: type) -> Any:
        return _as_method(self._name).__get__(accessor, owner)


@functools.cache
def _as_method(name: str) -> Any:
    function = getattr(importlib.import_module("omadre"), name)

    @functools.wraps(function)
    def method(self: "FieldsAccessor", *args: Any, **options: Any) -> Any:
        return function(self._data, *args, **options)

    # The first parameter is the object itself, so its entry goes.
    method.__doc__ = re.sub(
        r"(?<=Parameters\n-{10}\n).*\n( .*\n)+", "", inspect.getdoc(function) or ""
    )
    return method


@xr.register_dataset_accessor("omadre")
@pd.api.extensions.register_dataframe_accessor("omadre")
class FieldsAccessor:
    """omadre's functions as methods of a Dataset or a DataFrame.

    ``data.omadre.denoise(...)`` is ``omadre.denoise(data, ...)``, and so for `predict`, `forecast`,
    `local_mse`, `dyadic_mse` and `quantile_scores`. Importing omadre registers the accessor.

    Parameters
    ----------
    data : Dataset or DataFrame
        The object that the accessor belongs to. Each numeric variable or column is a field.

    Examples
    --------
    >>> import pandas as pd, omadre
    >>> table = pd.DataFrame({"north": [2.0] * 9, "south": [5.0] * 9})
    >>> table.omadre.forecast(ahead=1).iloc[-1].tolist()
    [2.0, 5.0]
    """

    def __init__(self, data: Any) -> None:
        self._data = data

    predict = _Method()
    denoise = _Method()
    forecast = _Method()
    local_mse = _Method()
    dyadic_mse = _Method()
    quantile_scores = _Method()


@xr.register_dataarray_accessor("omadre")
@pd.api.extensions.register_series_accessor("omadre")
class OmadreAccessor(FieldsAccessor):
    """omadre's functions as methods of a DataArray or a Series.

    ``data.omadre.denoise(...)`` is ``omadre.denoise(data, ...)``, and so for `predict`, `forecast`,
    `local_mse`, `dyadic_mse`, `quantile_scores`, `scale_map`, `regret` and `evaluate`. Importing
    omadre registers the accessor.

    Parameters
    ----------
    data : DataArray or Series
        The object that the accessor belongs to.

    Examples
    --------
    >>> import xarray as xr, omadre
    >>> xr.DataArray([2.0, 2.0, 2.0], dims="depth").omadre.predict().values
    array([nan,  2.,  2.])
    """

    scale_map = _Method()
    regret = _Method()
    evaluate = _Method()
