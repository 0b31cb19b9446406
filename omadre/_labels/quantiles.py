"""Read what a call with `quantiles=` returned, in whichever container it came."""

from typing import Any

import pandas as pd
import xarray as xr

from omadre._labels.containers import as_dataarray


def by_level(quantiles: Any) -> tuple[list[Any], list[float] | None]:
    """A field for each level, and the levels if the container says them."""
    labels: Any = None
    if isinstance(quantiles, pd.DataFrame):
        fields: list[Any] = [column.rename(None) for _, column in quantiles.items()]
        labels = quantiles.columns if quantiles.columns.dtype.kind == "f" else None
    elif isinstance(quantiles, xr.DataArray | pd.Series):
        array = as_dataarray(quantiles)
        if "quantile" not in array.dims and "quantile" in array.coords:
            array = array.expand_dims("quantile")
        if "quantile" not in array.dims:
            raise ValueError(
                f"The quantiles have no dimension 'quantile', only {list(array.dims)}. Ask for "
                "them with quantiles=[0.05, 0.95], or score a mean with local_mse."
            )
        fields = [array.isel(quantile=k, drop=True) for k in range(array.sizes["quantile"])]
        labels = array.indexes.get("quantile")
    else:
        fields = [part.data for part in as_dataarray(quantiles)]
    # Levels that were stored as float32 get their short decimals back.
    return fields, None if labels is None else [float(f"{x:.7g}") for x in labels]
