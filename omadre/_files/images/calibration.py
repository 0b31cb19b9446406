"""The size of a pixel, and the distance between slices and frames, as coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from omadre._files.axes import even_step

# ImageJ's spellings, and OME's. Both are also those of UDUNITS.
_SPELLINGS = {
    **dict.fromkeys(("um", "micron", "microns", "micrometer", "\\u00B5m", "μm"), "µm"),
    **{"sec": "s", "msec": "ms", "hr": "h", "inch": "in"},
}
_LENGTHS = ("pm", "Å", "nm", "µm", "mm", "cm", "m", "km", "in")
_DURATIONS = ("ns", "µs", "ms", "s", "min", "h", "d")


def calibrated(data: xr.DataArray, steps: Mapping[str, tuple[Any, Any]]) -> xr.DataArray:
    """`steps` gives a size and a unit for each dimension. Either may be None."""
    for dim, (step, unit) in steps.items():
        if dim in data.dims and step and float(step) > 0 and unit not in (None, "pixel", "pixels"):
            attrs = data[dim].attrs | {"units": _SPELLINGS.get(unit, unit)}
            labels = float(step) * np.arange(data.sizes[dim])
            data = data.assign_coords({dim: (dim, labels, attrs)})
    return data


def calibration_of(data: xr.DataArray) -> dict[str, tuple[float, str]]:
    steps = {}
    for dim in {"x", "y", "z", "time"} & set(data.coords) & set(data.dims):
        unit = str(data[dim].attrs.get("units"))
        unit = _SPELLINGS.get(unit, unit)
        is_known = unit in (_DURATIONS if dim == "time" else _LENGTHS)
        if is_known and data[dim][0] == 0 and (step := even_step(data[dim].values)):
            steps[str(dim)] = (abs(step), unit)
    return steps
