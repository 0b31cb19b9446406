"""What `predict`, `denoise` and `forecast` share: they take any container, and any units."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, cast

from omadre._api.overloads import Estimator, P
from omadre._api.panels import estimates_by_level
from omadre._labels.fields import estimates_each_field
from omadre._labels.stacks import first_of
from omadre._labels.units import in_units, quantity_of


def on_any_container(function: Callable[Concatenate[Any, P], Any]) -> Estimator[P]:
    """`function` gets an array, a Series, a DataArray, or a `Stack` of like series."""
    by_level = estimates_by_level(function)

    @functools.wraps(function)
    def in_own_units(data: Any, *args: Any, **options: Any) -> Any:
        quantity = quantity_of(first := first_of(data))
        units = getattr(first, "attrs", {}).get("units") if quantity is None else quantity.units
        if "noise" in options:
            options["noise"] = in_units(options["noise"], units, "noise", difference=True)
        if isinstance(bounds := in_units(options.get("bounds"), units, "bounds"), tuple | list):
            bounds = tuple(in_units(side, units, "A bound") for side in bounds)
        return by_level(data, *args, **options | ({} if bounds is None else {"bounds": bounds}))

    return cast(Estimator[P], estimates_each_field(in_own_units))
