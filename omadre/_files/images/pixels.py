"""Between an image's pixels and a labelled array."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from omadre._files.arrays import only_variable
from omadre._files.source import Source

_COLOURS = ["red", "green", "blue"]


def from_pixels(pixels: np.ndarray, dims: list[str], *, has_alpha: bool, **style: Any) -> Source:
    """Label an image. Alpha is no field: it marks the wholly transparent pixels as unobserved."""
    data = xr.DataArray(pixels, dims=dims, name="value")
    style["dtype"] = pixels.dtype
    if has_alpha:
        style["alpha"] = alpha = data.isel(channel=-1)
        data = data.isel(channel=slice(None, -1)).where(alpha > 0)
    if data.sizes.get("channel") == 1:
        data = data.squeeze("channel")
    elif "channel" in data.dims:
        # Text labels make a dimension one of separate fields.
        n = data.sizes["channel"]
        data["channel"] = _COLOURS if n == 3 else [f"channel_{i}" for i in range(n)]
    if "y" in data.dims:
        data["y"] = ("y", np.arange(data.sizes["y"]), {"positive": "down"})
        data["x"] = np.arange(data.sizes["x"])
    return Source(data, style=style)


def only_image(dataset: xr.Dataset, kind: str) -> xr.DataArray:
    image = only_variable(dataset, f"a {kind}")
    if image.ndim > 2:
        image = image.squeeze([dim for dim in image.dims[:-2] if image.sizes[dim] == 1])
    if image.ndim < 2:
        raise ValueError(f"a series is no {kind} image; write .csv or .nc, or draw it with --plot")
    return image


def to_pixels(
    image: xr.DataArray, dtype: np.dtype, style: dict[str, Any]
) -> tuple[np.ndarray, bool]:
    """Pixels of the given type, and whether their last channel is alpha."""
    alpha = style.get("alpha")
    if alpha is not None and all(image.sizes.get(d) == n for d, n in alpha.sizes.items()):
        image = image if "channel" in image.dims else image.expand_dims("channel", -1)
        image = image.transpose(..., "channel")
        known = image.notnull().all("channel").values
        opaque = np.iinfo(dtype).max if dtype.kind in "iu" else 1
        opacity = np.where(known, np.where(alpha > 0, alpha, opaque), 0)
        return _cast(np.concatenate([image.fillna(0), opacity[..., None]], axis=-1), dtype), True
    values = image.values
    gaps = np.isnan(values)
    if "nodata" in style:
        values = np.where(gaps, style["nodata"], values)
    elif dtype.kind != "f" and gaps.any():
        message = f"{gaps.sum():,} values without an estimate are written as 0"
        warnings.warn(message, stacklevel=2)
        values = np.where(gaps, 0, values)
    return _cast(values, dtype), False


def _cast(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind == "b":
        return values >= 0.5
    if dtype.kind in "iu":
        values = np.clip(np.rint(values), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.ascontiguousarray(values, dtype=dtype)
