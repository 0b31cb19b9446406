"""PNG, through libpng: Pillow cuts 16-bit colour to 8 bits."""

import struct
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._files.images.pixels import from_pixels, only_image, to_pixels
from omadre._files.optional import require
from omadre._files.options import ReadOptions
from omadre._files.source import Source

_DEFLATE_LIMIT = 1032  # the best compression ratio that PNG's method allows


def read_png(path: Path, options: ReadOptions) -> Source:
    codecs = require("imagecodecs", "PNG files")
    encoded = path.read_bytes()
    width, height, bits = struct.unpack(">IIB", encoded[16:25])
    if width * height * bits // 8 > _DEFLATE_LIMIT * len(encoded) or b"IEND" not in encoded:
        raise ValueError(f"it is cut short: too small for its declared {width} x {height} pixels")
    require_memory(8 * width * height, f"a {width} x {height} image", "Split it, or use Zarr.")
    pixels = np.atleast_3d(codecs.png_decode(encoded))
    return from_pixels(pixels, ["y", "x", "channel"], has_alpha=pixels.shape[-1] in (2, 4))


def write_png(dataset: xr.Dataset, path: Path, source: Source | None) -> None:
    codecs = require("imagecodecs", "PNG files")
    image = only_image(dataset, "PNG")
    if image.sizes.get("channel") == 3:
        image = image.transpose(..., "channel")
    if image.ndim > 3 or (image.ndim == 3 and image.shape[-1] != 3):
        raise ValueError(f"a PNG holds one grey or RGB image, not {dict(image.sizes)}; write .tif")
    style = source.style if source else {}
    dtype = np.dtype(style.get("dtype", source.data.dtype if source else image.dtype))
    if dtype not in (np.uint8, np.uint16):
        image, dtype, style = _stretch(image), np.dtype(np.uint16), {}
    path.write_bytes(codecs.png_encode(to_pixels(image, dtype, style)[0]))


def _stretch(image: xr.DataArray) -> xr.DataArray:
    low, high = float(image.min()), float(image.max())
    warnings.warn(
        f"PNG holds whole numbers: {low:.6g} to {high:.6g} is written as 0 to 65535 "
        "(.tif keeps the values)",
        stacklevel=2,
    )
    return (image - low) * (65535 / (high - low) if high > low else 0)
