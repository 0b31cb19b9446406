"""Between an image's pixels and a labelled array."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.warn import warn
from omadre._files.arrays import only_variable
from omadre._files.keeping import ALPHA
from omadre._files.source import Source

_COLOURS = ["red", "green", "blue"]
_NODATA_MARGIN = 1e-6  # GDAL takes real numbers that are nearly the no-data value for it


def from_pixels(
    pixels: np.ndarray,
    dims: list[str],
    *,
    has_alpha: bool = False,
    is_colour: bool = True,
    names: Sequence[str] = (),
) -> Source:
    """Label an image. Alpha is no field: it marks the wholly transparent pixels as unobserved."""
    data = xr.DataArray(pixels, dims=dims, name="value")
    style: dict[str, Any] = {"dtype": pixels.dtype, "is_colour": is_colour}
    samples = "sample" if "sample" in dims else "channel"
    if has_alpha:
        style["alpha"] = alpha = data.isel({samples: -1})
        data = data.isel({samples: slice(None, -1)}).where(alpha > 0)
    for dim in {"channel", "sample"} & set(dims):
        # Text labels make a dimension one of separate fields.
        n = data.sizes[dim]
        are_colours = n == 3 and is_colour and dim == samples
        data[dim] = _COLOURS if are_colours else [f"{dim}_{i}" for i in range(n)]
    n = data.sizes.get("channel", 1)
    is_named = all(names) and len(set(names)) == len(names) == n
    if is_named:
        data["channel"] = list(names) if "channel" in dims else names[0]
    if data.sizes.get("channel") == 1:
        data = data.squeeze("channel", drop=not is_named)
    if "y" in data.dims:
        data["y"] = ("y", np.arange(data.sizes["y"]), {"positive": "down"})
        data["x"] = np.arange(data.sizes["x"])
    return Source(data, style=style, extras=(ALPHA,) * has_alpha)


def sidecars(path: Path, endings: Iterable[str]) -> list[Path]:
    """The files beside an image that describe it. An ending with + follows the image's own."""
    names = [path.name + end[1:] if end[0] == "+" else path.stem + end for end in endings]
    return [path.with_name(name) for name in names if path.with_name(name).is_file()]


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
    alpha = None if style.get("physical") else style.get("alpha")
    if alpha is not None and all(image.sizes.get(d) == n for d, n in alpha.sizes.items()):
        samples = "sample" if "sample" in image.dims else "channel"
        image = image if samples in image.dims else image.expand_dims(samples, -1)
        image = image.transpose(..., samples)
        alpha = opacity(alpha.values, image.notnull().all(samples).values, dtype)
        return np.concatenate(
            [as_stored(image.fillna(0).values, dtype), alpha[..., None]], -1
        ), True
    nodata, n_gaps = style.get("nodata"), int(image.isnull().sum())
    if nodata is None and dtype.kind != "f" and n_gaps:
        warn(f"{n_gaps:,} values without an estimate are written as 0")
    return as_stored(image.values, dtype, nodata), False


def opacity(alpha: np.ndarray, known: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The input's alpha, but opaque where a pixel was filled."""
    opaque = np.iinfo(dtype).max if dtype.kind in "iu" else 1
    return np.where(known, np.where(alpha > 0, alpha, opaque), 0).astype(dtype)


def as_stored(values: np.ndarray, dtype: np.dtype, nodata: float | None = None) -> np.ndarray:
    """Rounded and clipped. Gaps become `nodata`, and estimates step aside from it."""
    if dtype.kind == "b":
        return values >= 0.5
    values = values.astype(float, copy=False)
    gaps, is_whole = np.isnan(values), dtype.kind in "iu"
    limits: Any = np.iinfo(dtype) if is_whole else np.finfo(dtype)
    low, high = float(limits.min), float(limits.max)
    stored = np.clip(np.rint(values) if is_whole else values, low, high)
    if nodata is not None and low <= nodata <= high:
        step = 1 if is_whole else max(abs(nodata) * _NODATA_MARGIN, float(limits.tiny))
        near = np.abs(stored - nodata) < step
        upwards = ((values[near] >= nodata) & (nodata < high)) | (nodata == low)
        stored[near] = nodata + np.where(upwards, step, -step)
        stored[gaps] = nodata
    elif is_whole:
        stored[gaps] = 0
    return np.ascontiguousarray(stored, dtype=dtype)
