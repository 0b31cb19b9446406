"""Between tifffile's series, whose axes have letters, and labelled arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._files.images.bands import folded
from omadre._files.images.pixels import from_pixels, only_image, to_pixels
from omadre._files.keeping import OVERVIEWS, PALETTE
from omadre._files.optional import require
from omadre._files.source import Source

_DIMS = {"X": "x", "Y": "y", "Z": "z", "T": "time", "S": "channel", "C": "channel"}
_WHITE_IS_ZERO, _PALETTE = 0, 3
_ALPHA_SAMPLES = (1, 2)


class Planes(NamedTuple):
    """What tifffile writes. `names` are those of the channels, if they say something."""

    pixels: np.ndarray
    axes: str
    options: dict[str, Any]
    names: list[str]
    has_alpha: bool


def read_series(
    stack: Sequence[Any], names: Sequence[str] = (), *, palette_is_colour: bool = True
) -> Source:
    """One series, or several of one shape that were saved a page at a time."""
    import tifffile

    series, page = stack[0], stack[0].keyframe
    n_bytes = len(stack) * int(np.prod(series.shape, dtype=float)) * max(series.dtype.itemsize, 8)
    require_memory(n_bytes, f"an image of shape {series.shape}", "Split it, or use Zarr.")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        require("imagecodecs", "compressed TIFF files")
    if series.dtype.kind not in "biuf":
        raise TypeError(f"it holds {series.dtype}, not real numbers")
    pixels, axes = series.asarray(), series.axes
    if len(stack) > 1:
        pixels, axes = np.stack([pixels, *(each.asarray() for each in stack[1:])]), "Q" + axes
    has_palette = page.photometric == _PALETTE and palette_is_colour
    if has_palette:
        pixels, axes = (page.colormap.T[pixels] >> 8).astype(np.uint8), axes + "S"
    dims = _name_axes(axes)
    source = from_pixels(
        pixels,
        dims,
        has_alpha=bool(page.extrasamples) and page.extrasamples[-1] in _ALPHA_SAMPLES,
        is_colour="S" in axes and page.photometric > 1,
        names=names,
    )
    style = {
        "grey": "miniswhite" if page.photometric == _WHITE_IS_ZERO else "minisblack",
        "has_samples": "S" in axes and "C" not in axes,
    }
    extras = (PALETTE,) * has_palette + (OVERVIEWS,) * series.is_pyramidal
    return replace(source, style=source.style | style, extras=source.extras + extras)


def as_planes(dataset: xr.Dataset, style: dict[str, Any], as_channels: bool = False) -> Planes:
    """Several variables, and quantiles, become channels of real numbers."""
    first = next(iter(dataset.data_vars.values()))
    if as_channels or len(dataset) > 1 or "quantile" in first.dims:
        image = folded(dataset, [dim for dim in first.dims if dim not in ("quantile", "channel")])
        style = {"is_colour": False, "grey": style.get("grey", "minisblack")}
        only_image(image[0].to_dataset(name="plane"), "TIFF")
    else:
        image = only_image(dataset, "TIFF")
    pixels, has_alpha = to_pixels(image, np.dtype(style.get("dtype", image.dtype)), style)
    dims = list(image.dims)
    samples = "sample" if "sample" in dims else "channel"
    dims = [dim for dim in dims if dim != samples] + [samples] if has_alpha else dims
    n_colours = image.sizes.get(samples, 1)
    is_rgb = n_colours == 3 and style.get("is_colour", True)
    together = is_rgb or dims[-1] == samples or style.get("has_samples", False)
    axes = _letter_axes(dims, samples if together else None)
    extra = ["unspecified"] * (0 if is_rgb else n_colours - 1) + ["unassalpha"] * has_alpha
    options = {
        "photometric": "rgb" if is_rgb else style.get("grey", "minisblack"),
        "planarconfig": {"YXS": "contig", "SYX": "separate"}.get(axes[-3:]),
        "extrasamples": extra if extra and "S" in axes else None,
    }
    names = list(map(str, image["channel"].values)) if "C" in axes else []
    return Planes(pixels, axes, options, [] if "channel_0" in names else names, has_alpha)


def _letter_axes(dims: list[Hashable], samples: str | None) -> str:
    """The last two dimensions besides the channels are rows and columns, whatever their names."""
    letters: dict[Hashable, str] = {"time": "T", "z": "Z", "channel": "C", samples: "S"}
    letters |= zip([dim for dim in dims if dim not in ("channel", samples)][-2:], "YX", strict=True)
    return "".join(letters.get(dim, "Q") for dim in dims)


def _name_axes(axes: str) -> list[str]:
    dims: list[str] = []
    for letter in reversed(axes):
        name = "sample" if letter == "S" and "C" in axes else _DIMS.get(letter, "page")
        dims.insert(0, f"{name}_{len(dims)}" if name in dims else name)
    return dims
