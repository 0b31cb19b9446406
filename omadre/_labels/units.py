"""Units: those of derived quantities in the notation of CF and UDUNITS, and those of pint."""

import sys
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr


def mse_attributes(*sources: Mapping[Any, Any]) -> dict[str, str]:
    """The attributes of an MSE, with the square of the first `units` found in `sources`."""
    attributes = {"long_name": "mean squared error"}
    units = next((str(s["units"]).strip() for s in sources if "units" in s), "")
    if units == "1":
        attributes["units"] = units
    elif units:
        attributes["units"] = f"{units}^2" if units.replace("_", "").isalpha() else f"({units})^2"
    return attributes


def is_quantity(value: Any) -> bool:
    """Whether `value` is one of pint's, which need not be installed."""
    return hasattr(type(value), "magnitude") and hasattr(type(value), "units")


def quantity_of(data: Any) -> Any:
    """The pint quantity that `data` is or wraps, or None."""
    if "pint" not in sys.modules:
        return None
    if isinstance(data, pd.Series):
        data = getattr(data.array, "quantity", None)
    # Asking for the data loads them, but those that are still on disk hold no quantity.
    elif isinstance(data, xr.DataArray) and not (
        "source" in data.encoding and "units" in data.attrs
    ):
        data = data.data
    inner: Any = getattr(data, "_meta", None)
    if is_quantity(inner) and not is_quantity(data):  # in dask
        return type(inner)(data.map_blocks(getattr, "magnitude", meta=inner.magnitude), inner.units)
    return data if is_quantity(data) else None


def in_units(value: Any, units: Any, what: str, *, difference: bool = False) -> Any:
    """`value`, converted if it is a quantity. A `difference` of 1 °C is one of 1 K."""
    if (quantity := quantity_of(value)) is None or not units:
        return value
    kind = type(quantity)
    try:
        if difference:
            quantity, units = (
                quantity - kind(0, quantity.units),
                (kind(1, units) - kind(0, units)).units,
            )
        converted = quantity.to(units).magnitude
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{what} is not in the data's units, {units} ({error}).") from None
    if isinstance(value, pd.Series):
        return pd.Series(converted, value.index, name=value.name)
    return value.copy(deep=False, data=converted) if isinstance(value, xr.DataArray) else converted
