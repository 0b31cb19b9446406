"""TIFF: pictures, stacks and georeferenced rasters."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._files.images.pixels import from_pixels, only_image, to_pixels
from omadre._files.optional import require
from omadre._files.options import ReadOptions
from omadre._files.source import Source

_DIMS = {"X": "x", "Y": "y", "Z": "z", "T": "time", "S": "channel", "C": "channel"}
_NODATA_TAG = 42113
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, _NODATA_TAG)
_WHITE_IS_ZERO, _PALETTE = 0, 3
_ALPHA_SAMPLES = (1, 2)


def read_tiff(path: Path, options: ReadOptions) -> Source:
    tifffile = require("tifffile", "TIFF files")
    with tifffile.TiffFile(path) as file:
        series, page = file.series[0], file.pages[0]
        n_bytes = int(np.prod(series.shape, dtype=float)) * max(series.dtype.itemsize, 8)
        require_memory(n_bytes, f"an image of shape {series.shape}", "Split it, or use Zarr.")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            require("imagecodecs", "compressed TIFF files")
        pixels, axes = series.asarray(), series.axes
        if len(file.series) > 1 and all(each.shape == series.shape for each in file.series):
            # A stack that was saved a page at a time.
            require_memory(n_bytes * len(file.series), "the stack", "Split it, or use Zarr.")
            pixels, axes = np.stack([each.asarray() for each in file.series]), "Q" + axes
        tags = [tag for tag in page.tags if tag.code in _GEO_TAGS]
        style: dict[str, Any] = {
            "tags": [(tag.code, tag.dtype, tag.count, tag.value, True) for tag in tags],
            "grey": "miniswhite" if page.photometric == _WHITE_IS_ZERO else "minisblack",
            "is_colour": page.photometric > 1,
            "imagej": file.is_imagej,
        }
        if page.photometric == _PALETTE:
            pixels, axes = (page.colormap.T[pixels] >> 8).astype(np.uint8), axes + "S"
        elif _NODATA_TAG in page.tags:
            style["nodata"] = float(page.tags[_NODATA_TAG].value)
        has_alpha = bool(page.extrasamples) and page.extrasamples[-1] in _ALPHA_SAMPLES
    if pixels.dtype.kind not in "biuf":
        raise TypeError(f"it holds {pixels.dtype}, not real numbers")
    source = from_pixels(pixels, _name_axes(axes), has_alpha=has_alpha, **style)
    if "nodata" in style:
        data = source.data.where(source.data != np.array(style["nodata"]).astype(pixels.dtype))
        return Source(data, style=source.style)
    return source


def write_tiff(dataset: xr.Dataset, path: Path, source: Source | None) -> None:
    tifffile = require("tifffile", "TIFF files")
    image = only_image(dataset, "TIFF")
    style = source.style if source else {}
    pixels, has_alpha = to_pixels(image, np.dtype(style.get("dtype", image.dtype)), style)
    n_colours = image.sizes.get("channel", 1)
    is_rgb = n_colours == 3 and style.get("is_colour", True)
    dims = [d for d in image.dims if d != "channel"] + ["channel"] if has_alpha else image.dims
    axes = _letter_axes([str(dim) for dim in dims], is_rgb)
    extra = ["unspecified"] * (0 if is_rgb else n_colours - 1) + ["unassalpha"] * has_alpha
    tifffile.imwrite(
        path,
        pixels,
        photometric="rgb" if is_rgb else style.get("grey", "minisblack"),
        planarconfig={"YXS": "contig", "SYX": "separate"}.get(axes[-3:]),
        extrasamples=extra if extra and "S" in axes else None,
        extratags=style.get("tags"),
        imagej=style.get("imagej", False) and "Q" not in axes,
        metadata={"axes": axes},
    )


def _letter_axes(dims: list[str], is_rgb: bool) -> str:
    """The last two dimensions besides the channels are rows and columns, whatever their names."""
    letters = {"time": "T", "z": "Z", "channel": "S" if is_rgb or dims[-1] == "channel" else "C"}
    letters |= zip([dim for dim in dims if dim != "channel"][-2:], "YX", strict=True)
    return "".join(letters.get(dim, "Q") for dim in dims)


def _name_axes(axes: str) -> list[str]:
    dims: list[str] = []
    for letter in reversed(axes):
        name = _DIMS.get(letter, "page")
        dims.insert(0, f"{name}_{len(dims)}" if name in dims else name)
    return dims
