"""The `da.omadre` accessor. It is loaded with xarray, so it imports nothing heavy."""

from typing import Any

import xarray as xr

import omadre


@xr.register_dataarray_accessor("omadre")
class OmadreAccessor:
    """omadre's functions as methods: ``da.omadre.predict(...)`` is ``omadre.predict(da, ...)``."""

    def __init__(self, data: xr.DataArray) -> None:
        self._data = data

    def predict(self, *args: Any, **options: Any) -> xr.DataArray:
        """See `omadre.predict`."""
        return omadre.predict(self._data, *args, **options)

    def denoise(self, *args: Any, **options: Any) -> xr.DataArray:
        """See `omadre.denoise`."""
        return omadre.denoise(self._data, *args, **options)

    def forecast(self, *args: Any, **options: Any) -> xr.DataArray:
        """See `omadre.forecast`."""
        return omadre.forecast(self._data, *args, **options)

    def scale_map(self, *args: Any, **options: Any) -> xr.DataArray:
        """See `omadre.scale_map`."""
        return omadre.scale_map(self._data, *args, **options)

    def regret(self, *args: Any, **options: Any) -> xr.Dataset:
        """See `omadre.regret`."""
        return omadre.regret(self._data, *args, **options)

    def local_mse(self, *args: Any, **options: Any) -> xr.Dataset:
        """See `omadre.local_mse`."""
        return omadre.local_mse(self._data, *args, **options)

    def dyadic_mse(self, *args: Any, **options: Any) -> xr.Dataset:
        """See `omadre.dyadic_mse`."""
        return omadre.dyadic_mse(self._data, *args, **options)

    def evaluate(self, *args: Any, **options: Any) -> xr.Dataset:
        """See `omadre.evaluate`."""
        return omadre.evaluate(self._data, *args, **options)
