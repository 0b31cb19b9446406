"""OME-Zarr: a pyramid of arrays, whose axes the group's attributes describe."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.warn import warn

_DIMS = {"t": "time", "c": "channel"}


def finest_image(
    attrs: Mapping[str, Any], open_array: Callable[[str], xr.Variable]
) -> xr.Dataset | None:
    """The first level, with its calibration as coordinates. None for any other group."""
    attrs = attrs.get("ome", attrs)
    try:
        pyramid = attrs["multiscales"][0]
        level, axes = pyramid["datasets"][0], pyramid["axes"]
        dims = [_DIMS.get(axis["name"], axis["name"]) for axis in axes]
    except (LookupError, TypeError):
        return None
    image = open_array(level["path"])
    image.dims, places = dims, [np.arange(size, dtype=float) for size in image.shape]
    for owner in level, pyramid:
        for step in owner.get("coordinateTransformations", ()):
            scales, shifts = (
                step.get("scale", [1] * len(dims)),
                step.get("translation", [0] * len(dims)),
            )
            places = [a * x + b for x, a, b in zip(places, scales, shifts, strict=True)]
    coords: dict[str, Any] = {
        dim: (dim, along, {"units": axis["unit"]} if "unit" in axis else {})
        for dim, along, axis in zip(dims, places, axes, strict=True)
    }
    if "channel" in dims:
        names = [each.get("label") for each in attrs.get("omero", {}).get("channels", ())]
        count = image.sizes["channel"]
        are_usable = all(names) and len(set(names)) == len(names) == count
        coords["channel"] = names if are_usable else [str(k + 1) for k in range(count)]
    warn("of the OME-Zarr image, only the finest level and its axes are read")
    return xr.Dataset({"value": image}, coords)
