"""What a dimension stands for: time, a longitude that goes right round, or names."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.dates import as_times, is_dated
from omadre._labels.names import TIME_NAMES, is_time_name

_LONGITUDES = {"lon", "longitude", "degrees_east", "degree_east"}


def time_among(data: Any, dims: Iterable[Hashable]) -> Hashable | None:
    """The dimension that holds dates, or else is named or marked as time, or holds durations."""

    def evidence(dim: Hashable) -> int:
        index = time_index(data, dim)
        attrs = data.coords.variables[dim].attrs if dim in data.coords else {}
        marked = attrs.get("axis") == "T" or attrs.get("standard_name") == "time"
        named = str(dim).lower() in TIME_NAMES or " since " in str(attrs.get("units"))
        # Beside other dimensions, a name such as "lead_time" is too weak a sign.
        named |= len(data.dims) == 1 and is_time_name(dim)
        durations = index is not None and isinstance(as_times(index), pd.TimedeltaIndex)
        return 4 * (index is not None and is_dated(index)) + 2 * (marked or named) + durations

    scores = {dim: evidence(dim) for dim in dims}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None


def forecast_dim(data: Any, dim: Any) -> Any:
    """The default, "time", stands for whichever dimension is time, or for the only one."""
    if dim != "time" or dim in data.dims:
        return dim
    found = time_among(data, data.dims)
    return found if found is not None else next(iter(data.dims)) if len(data.dims) == 1 else dim


def time_coordinate(data: Any, dim: Hashable) -> Hashable | None:
    """`dim`, or the one coordinate of dates that some models keep beside a mere counter."""
    index = data.indexes.get(dim)
    if index is None or (index.dtype.kind in "iu" and not is_dated(index)):
        along = [n for n, c in data.coords.items() if c.dims == (dim,) and c.dtype.kind in "MO"]
        indexes = {name: data[name].variable.to_index() for name in along}
        # Stamps that were left as text beside a counter are mere remarks.
        dated = [n for n, i in indexes.items() if i.inferred_type != "string" and is_dated(i)]
        named = [n for n in dated if str(n).lower() in {*TIME_NAMES, "valid_time", "xtime"}]
        # The launch dates of some buoys do not make an axis of buoys time.
        if named or (dated and (str(dim).lower() in TIME_NAMES or _is_ordered(data[dated[0]]))):
            return (named or dated)[0]
    return None if index is None else dim


def _is_ordered(coordinate: xr.DataArray) -> bool:
    index = coordinate.variable.to_index()
    return index.is_unique and index.is_monotonic_increasing


def time_index(data: Any, dim: Hashable) -> pd.Index | None:
    name = time_coordinate(data, dim)
    if name is None:
        return None
    return data.indexes[name] if name in data.indexes else data[name].variable.to_index()


def is_longitude(name: Hashable, attrs: Mapping[Any, Any], *other_names: str) -> bool:
    said = (name, attrs.get("standard_name"), attrs.get("units"))
    return not {*_LONGITUDES, *other_names}.isdisjoint(str(word).lower() for word in said)


def goes_round(data: xr.DataArray, dim: Hashable) -> bool:
    """Whether `dim` is a longitude whose last cell lies one step before its first."""
    labels = data.coords.variables.get(dim)
    if labels is None or labels.dtype.kind not in "iuf" or labels.size < 3:
        return False
    degrees = labels.values.astype(float)
    if not is_longitude(dim, labels.attrs, "long", "grid_longitude"):
        return False
    steps = (np.diff(degrees, append=degrees[0]) + 180) % 360 - 180
    return bool(np.allclose(steps, np.sign(steps[0]) * 360 / len(steps), rtol=0.05) and steps[0])
