"""GeoTIFF, through rasterio."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.memory import require_memory
from omadre._core.warn import warn
from omadre._files.images.bands import folded
from omadre._files.images.georeference import Place, with_place
from omadre._files.images.pixels import as_stored, from_pixels, opacity
from omadre._files.keeping import (
    ALPHA,
    BAND_NAMES,
    COORDINATES,
    CRS,
    OVERVIEWS,
    PALETTE,
    TAGS,
    TIMES,
    UNITS,
)
from omadre._files.source import Source
from omadre._labels.axes import is_longitude
from omadre._labels.packing import PACKING

_RPCS, _GCPS, _BAND_TAGS = "RPCs", "ground control points", "tags of bands and domains"
_LOSSLESS = ("lzw", "deflate", "zstd", "packbits", "lzma")
# These describe how the input is stored, or are read apart.
_OWN_DOMAINS = ("IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "SUBDATASETS", "RPC")


@contextmanager
def _opened(path: Path, mode: str = "r", **profile: Any) -> Iterator[Any]:
    import rasterio

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
        # Other drivers follow references to other files and to servers.
        with rasterio.open(path.absolute(), mode, driver="GTiff", **profile) as file:
            yield file


def read_geotiff(path: Path) -> Source:
    with _opened(path) as file:
        shape, kinds = (file.count, *file.shape), [kind.name for kind in file.colorinterp]
        if "complex" in file.dtypes[0]:
            raise TypeError(f"it holds {file.dtypes[0]}, not real numbers")
        require_memory(20 * int(np.prod(shape)), f"a raster of shape {shape}", "Split it.")
        bands = [_band(file, k) for k in file.indexes if kinds[k - 1] != "alpha" or k == 1]
        numbers = [band.pop("number") for band in bands]
        stored = file.read(numbers)
        gaps = (file.read_masks(numbers) == 0) | (stored == file.nodata)
        style = _style(file) | {"dtype": stored.dtype}
        if len(bands) < file.count:
            style["alpha"] = xr.DataArray(file.read(kinds.index("alpha") + 1), dims=["y", "x"])
            gaps |= style["alpha"].values == 0
        if kinds[0] == "palette":
            stored, bands = _colours(stored[0], file.colormap(1))
            style |= {"dtype": stored.dtype, "nodata": None}
        held = {
            ALPHA: "alpha" in style,
            PALETTE: kinds[0] == "palette",
            OVERVIEWS: file.overviews(1),
            _RPCS: style["rpcs"],
            _GCPS: style["gcps"][0],
            _BAND_TAGS: len(style["tags"]) > 1 or any(band["tags"] for band in bands),
        }
        transform, crs = file.transform, file.crs
    scales, offsets = (
        np.array([b[key] for b in bands])[:, None, None] for key in ("scale", "offset")
    )
    values = np.where(gaps, np.nan, stored * scales + offsets)
    is_colour = [band["kind"] for band in bands] == ["red", "green", "blue"]
    names = [band["name"] for band in bands]
    data = from_pixels(values, ["channel", "y", "x"], is_colour=is_colour, names=names).data
    labels = np.atleast_1d(data["channel"].values) if "channel" in data.coords else [""]
    units = [band["units"] for band in bands]
    data["band_units"] = ("channel", units) if "channel" in data.dims else units[0]
    style["bands"] = dict(zip(map(str, labels), bands, strict=True))
    extras = tuple(thing for thing, is_held in held.items() if is_held)
    extras += (BAND_NAMES,) * any(names) + (TAGS,) * bool(
        style["tags"][None].keys() - {"AREA_OR_POINT"}
    )
    attrs = {re.sub(r"^[\W_]+|[^\w#]", "", key): x for key, x in style["tags"][None].items()}
    context = xr.Dataset(attrs={key: x for key, x in attrs.items() if key not in ("", "units")})
    return Source(with_place(data, transform, crs), context, style=style, extras=extras)


def _band(file: Any, number: int) -> dict[str, Any]:
    k = number - 1
    return {
        "number": number,
        "name": file.descriptions[k] or "",
        "scale": file.scales[k],
        "offset": file.offsets[k],
        "units": file.units[k] or (file.tags() | file.tags(number)).get("units", ""),
        "kind": file.colorinterp[k].name,
        "tags": _lasting(file.tags(number)),
    }


def _style(file: Any) -> dict[str, Any]:
    domains = [name for name in file.tag_namespaces() if name not in _OWN_DOMAINS]
    layout = ("interleave", "tiled", "blockxsize", "blockysize")[
        : 4 if file.profile["tiled"] else 1
    ]
    creation = {key: file.profile[key] for key in layout if key in file.profile}
    if method := file.profile.get("compress"):
        creation["compress"] = method if method in _LOSSLESS else "deflate"
    return {
        "nodata": file.nodata,
        "has_mask": [flag.name for flag in file.mask_flag_enums[0]] == ["per_dataset"],
        "rpcs": file.rpcs,
        "gcps": file.gcps,
        "tags": {d: _lasting(file.tags(ns=d)) for d in (None, *domains) if ":" not in str(d)},
        "creation": creation,
        "crs": file.crs,
    }


def _lasting(tags: dict[str, str]) -> dict[str, str]:
    stale = ("STATISTICS_", "ns", "bidx", *PACKING)
    return {k: v for k, v in tags.items() if k not in stale and not k.startswith(stale[0])}


def _colours(codes: np.ndarray, palette: dict[int, Any]) -> tuple[np.ndarray, list[dict[str, Any]]]:
    table = np.array([palette[code][:3] for code in range(len(palette))], np.uint8)
    plain = {"name": "", "scale": 1.0, "offset": 0.0, "units": "", "tags": {}}
    return table.T[:, codes], [plain | {"kind": kind} for kind in ("red", "green", "blue")]


def write_geotiff(
    dataset: xr.Dataset, path: Path, style: dict[str, Any], place: Place | None
) -> set[str]:
    """In the input's type and packing if the bands are the input's, and else as real numbers."""
    import rasterio
    from rasterio.enums import ColorInterp

    image = folded(dataset, place.dims if place else ("y", "x"))
    names, gaps = list(map(str, image["channel"].values)), np.isnan(image.values)
    bands = [style.get("bands", {}).get(name) for name in names]
    is_packed = all(bands) and not style.get("physical")
    if is_packed:
        scales, offsets = ([band[key] for band in bands] for key in ("scale", "offset"))
        values = (image.values - np.c_[offsets][..., None]) / np.c_[scales][..., None]
        nodata = style["nodata"]
        pixels = as_stored(values, style["dtype"], nodata)
    else:
        nodata, pixels = np.nan, image.values
    kinds = [band["kind"] if band else "undefined" for band in bands]
    has_alpha = is_packed and "alpha" in style
    if has_alpha:
        alpha = opacity(style["alpha"].values, ~gaps.any(axis=0), pixels.dtype)
        pixels, kinds = np.concatenate([pixels, alpha[None]]), [*kinds, "alpha"]
    unmarked = nodata is None and not has_alpha and gaps.any()
    has_mask = is_packed and (style["has_mask"] or (unmarked and pixels.dtype.kind != "f"))

    profile = _place_profile(style, place, image)
    profile |= dict(zip(("count", "height", "width"), pixels.shape, strict=True))
    profile |= {"interleave": "band", "bigtiff": "if_safer"} | style.get("creation", {})
    profile["photometric"] = "rgb" if kinds[:3] == ["red", "green", "blue"] else "minisblack"
    # Nothing may go into a second file, which would be left under the temporary name.
    with rasterio.Env(GDAL_PAM_ENABLED=False, GDAL_TIFF_INTERNAL_MASK=True):
        with _opened(path, "w", dtype=pixels.dtype, nodata=nodata, **profile) as file:
            for domain, tags in style.get("tags", {}).items():
                file.update_tags(ns=domain, **tags)
            if "gcps" in profile:  # GDAL would move those of a raster of points by a pixel
                file.update_tags(AREA_OR_POINT="Area")
            if set(kinds) - {"gray", "undefined"}:
                file.colorinterp = [ColorInterp[kind] for kind in kinds]
            if is_packed and (set(scales), set(offsets)) != ({1}, {0}):
                file.scales, file.offsets = scales + [1] * has_alpha, offsets + [0] * has_alpha
            for number, (name, band) in enumerate(zip(names, bands, strict=True), start=1):
                file.set_band_description(number, band["name"] if band else name)
                file.set_band_unit(number, str(image["band_units"].values[number - 1]))
                file.update_tags(number, **(band["tags"] if band else {}))
            file.write(pixels)
            if has_mask:
                # The bands share the mask. Without a no-data value, only it can mark a gap.
                file.write_mask(~(np.any if nodata is None else np.all)(gaps, axis=0))
        with _opened(path) as file:
            has_crs = bool(file.crs) or not style.get("crs", True)
    kept = {COORDINATES, TIMES, UNITS, BAND_NAMES, _RPCS, _GCPS, TAGS, _BAND_TAGS}
    return kept | {thing for thing, is_kept in ((CRS, has_crs), (ALPHA, has_alpha)) if is_kept}


def _place_profile(
    style: dict[str, Any], place: Place | None, image: xr.DataArray
) -> dict[str, Any]:
    import rasterio

    profile = {"crs": style.get("crs") or (place and place.crs), "rpcs": style.get("rpcs")}
    if place and place.transform:
        profile["transform"] = rasterio.Affine.from_gdal(*place.transform)
        if not profile["crs"] and is_longitude(place.dims[1], image[place.dims[1]].attrs):
            warn("latitude and longitude are taken as WGS 84")
            profile["crs"] = "EPSG:4326"
    elif style.get("gcps", [None])[0]:
        profile["gcps"], profile["crs"] = style["gcps"][0], style["gcps"][1] or rasterio.CRS()
    return profile
