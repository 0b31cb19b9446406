"""PNG, through libpng: Pillow cuts 16-bit colour to 8 bits."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.images.bands import chosen_bands
from omadre._files.images.pixels import from_pixels, only_image, sidecars, to_pixels
from omadre._files.keeping import ALPHA, PALETTE, PROFILE, RESOLUTION
from omadre._files.optional import require
from omadre._files.options import ReadOptions
from omadre._files.source import Source

_DEFLATE_LIMIT = 1032  # the best compression ratio that PNG's method allows
_CHUNKS = {b"iCCP": PROFILE, b"pHYs": RESOLUTION, b"PLTE": PALETTE, b"eXIf": "EXIF data"}


def read_png(path: Path, options: ReadOptions) -> list[Source]:
    codecs = require("imagecodecs", "PNG files")
    encoded = path.read_bytes()
    width, height, bits = struct.unpack(">IIB", encoded[16:25])
    if width * height * bits // 8 > _DEFLATE_LIMIT * len(encoded) or b"IEND" not in encoded:
        raise ValueError(f"it is cut short: too small for its declared {width} x {height} pixels")
    require_memory(8 * width * height, f"a {width} x {height} image", "Split it, or use Zarr.")
    pixels = np.atleast_3d(codecs.png_decode(encoded))
    source = from_pixels(pixels, ["y", "x", "channel"], has_alpha=pixels.shape[-1] in (2, 4))
    head = encoded[: encoded.find(b"IDAT")]
    extras = [thing for chunk, thing in _CHUNKS.items() if chunk in head]
    extras += [sidecar.name for sidecar in sidecars(path, (".pgw", ".wld", "+.aux.xml"))]
    return [chosen_bands(replace(source, extras=(*source.extras, *extras)), options.var)]


def write_png(dataset: xr.Dataset, path: Path, sources: list[Source]) -> set[str]:
    codecs = require("imagecodecs", "PNG files")
    image = only_image(dataset, "PNG")
    if image.sizes.get("channel") == 3:
        image = image.transpose(..., "channel")
    if image.ndim > 3 or (image.ndim == 3 and image.shape[-1] != 3):
        raise ValueError(f"a PNG holds one grey or RGB image, not {dict(image.sizes)}; write .tif")
    style, dtype = {}, image.dtype
    if sources:
        data, bands = sources[0].data, sources[0].style.get("bands", {}).values()
        dtype = np.dtype(sources[0].style.get("dtype", data.encoding.get("dtype", data.dtype)))
        style = {key: value for key, value in sources[0].style.items() if key == "alpha"}
        is_packed = any((band["scale"], band["offset"]) != (1, 0) for band in bands)
        dtype = image.dtype if is_packed or "cf" in sources[0].style.get("imagej", {}) else dtype
    if dtype not in (np.uint8, np.uint16):
        image, dtype, style = _stretch(image), np.dtype(np.uint16), {}
    pixels, has_alpha = to_pixels(image, dtype, style)
    path.write_bytes(codecs.png_encode(pixels))
    return {ALPHA} if has_alpha else set()


def _stretch(image: xr.DataArray) -> xr.DataArray:
    low, high = float(image.min()), float(image.max())
    warn(
        f"PNG holds whole numbers: {low:.6g} to {high:.6g} is written as 0 to 65535 "
        "(.tif keeps the values)"
    )
    return (image - low) * (65535 / (high - low) if high > low else 0)
