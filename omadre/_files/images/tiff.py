"""TIFF: which kind a file is, and the plain kind. That is also a GeoTIFF without rasterio."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from omadre._files.images.bands import chosen_bands, unfolded
from omadre._files.images.georeference import place_of
from omadre._files.images.geotiff import read_geotiff, write_geotiff
from omadre._files.images.imagej import read_imagej, write_imagej
from omadre._files.images.ome import read_ome, write_ome
from omadre._files.images.pixels import sidecars
from omadre._files.images.planes import as_planes, read_series
from omadre._files.keeping import ALPHA, BAND_NAMES, PROFILE, RESOLUTION
from omadre._files.optional import is_installed, require
from omadre._files.options import ReadOptions
from omadre._files.source import Source

_NODATA, _GDAL_METADATA, _RPCS, _ORIENTATION, _EXIF = 42113, 42112, 50844, 274, 34665
_PLACE = (33550, 33922, 34264, 34735, 34736, 34737, _RPCS)
_COPIED = "georeferencing (other formats need rasterio, and a file of one page)"
_SIDECARS = (".tfw", ".tifw", ".wld", ".rpb", ".RPB", "_rpc.txt", "_RPC.TXT", "+.aux.xml", "+.msk")
_PACKING = re.compile(r'role="(scale|offset)"[^>]*>([^<]*)')


def read_tiff(path: Path, options: ReadOptions) -> list[Source]:
    tifffile = require("tifffile", "TIFF files")
    with tifffile.TiffFile(path) as file:
        _require_whole(file)
        page, kind = file.pages[0], file.series[0].kind
        images = [s for s in file.series if not (s.keyframe.is_mask or s.keyframe.is_reduced)]
        images = images or file.series
        is_raster = any(code in page.tags for code in (*_PLACE, _NODATA, _GDAL_METADATA))
        is_raster |= bool(sidecars(path, _SIDECARS)) or any(s.keyframe.is_mask for s in file.series)
        is_one_page = len(images) == 1 and images[0].size == page.size and kind != "ome"
        if is_raster and is_one_page and is_installed("rasterio"):
            sources = [read_geotiff(path)]
        else:
            if is_raster:
                _require_plain_numbers(file, path)
            if kind == "ome":
                sources = read_ome(file, options.var)
            else:
                sources = [read_imagej(file) if kind == "imagej" else _read_plain(file, images)]
            sources = [_with_tags(source, page, path) for source in sources]
    has_scenes = len(sources[0].style.get("scenes", ())) > 1
    sources = [replace(source, data=unfolded(source.data)) for source in sources]
    return [chosen_bands(source, None if has_scenes else options.var) for source in sources]


def _require_whole(file: Any) -> None:
    """tifffile only logs that pages are lost, and goes on without them or with zeros."""
    file.filehandle.seek(file.pages.next_page_offset)
    link = file.filehandle.read(file.tiff.offsetsize)
    # The pages of ScanImage are counted rather than followed.
    is_broken = (any(link) and not file.is_scanimage) or len(link) < file.tiff.offsetsize
    lacks_planes = file.is_imagej and file.imagej_metadata.get("images", 1) > len(file.pages)
    if is_broken or (lacks_planes and file.series[0].kind != "imagej"):
        raise ValueError("it is cut short, and some of its pages are lost")
    if any(page is None for series in file.series if series.kind == "ome" for page in series):
        raise ValueError("some of its planes are missing; do they lie in another file?")


def _read_plain(file: Any, images: list[Any]) -> Source:
    stack = images if all(each.shape == images[0].shape for each in images) else images[:1]
    names = (file.shaped_metadata or [{}])[0].get("channel_names", ())
    source = read_series(stack, names)
    others = (f"{len(images) - 1} further images",) * (len(stack) < len(images))
    described = (file.shaped_metadata or [{}])[0].keys() - {"shape", "axes", "channel_names"}
    if described or (file.pages[0].description and not file.is_shaped):
        others += ("description",)
    return replace(source, extras=source.extras + others)


def _require_plain_numbers(file: Any, path: Path) -> None:
    """Copied tags are enough only if the stored numbers are the values."""
    metadata = str(file.pages[0].tags.valueof(_GDAL_METADATA, ""))
    for sidecar in sidecars(path, ["+.aux.xml"]):
        metadata += re.sub(r"<(Scale|Offset)>", r'role="\1">', sidecar.read_text(errors="replace"))
    is_packed = any(float(x) != (role == "scale") for role, x in _PACKING.findall(metadata.lower()))
    if is_packed or any(s.keyframe.is_mask for s in file.series) or sidecars(path, ["+.msk"]):
        require("rasterio", "rasters with a scale, an offset or a mask")
        raise ValueError("it has several pages and a scale or mask; save the pages as bands")


def _with_tags(source: Source, page: Any, path: Path) -> Source:
    """What the first page says beside its pixels, which only another TIFF can keep."""
    tags = [tag for tag in page.tags if tag.code in (*_PLACE, _NODATA, _ORIENTATION)]
    options: dict[str, Any] = {
        "extratags": [(t.code, t.dtype, t.count, t.value, True) for t in tags]
    }
    options["iccprofile"] = page.iccprofile
    if all(page.resolution) and "XResolution" in page.tags:
        options["resolution"] = [page.tags.valueof(f"{x}Resolution", (1, 1)) for x in "XY"]
        options["resolutionunit"] = page.resolutionunit
    held = {
        _COPIED: any(tag.code in _PLACE for tag in tags),
        RESOLUTION: page.resolution != (1, 1) and "units" not in source.data["x"].attrs,
        PROFILE: page.iccprofile,
        "EXIF data": _EXIF in page.tags,
        "band names, units and tags (they need rasterio)": _GDAL_METADATA in page.tags,
    } | {f"{sidecar.name} (it needs rasterio)": True for sidecar in sidecars(path, _SIDECARS)}
    extras = source.extras + tuple(thing for thing, is_held in held.items() if is_held)
    data, style = source.data, source.style | {"page": options}
    if _NODATA in page.tags and "palette" not in extras:
        nodata = style["nodata"] = float(page.tags[_NODATA].value)
        data = data.where(data != (data.dtype.type(nodata) if data.dtype.kind == "f" else nodata))
    return replace(source, data=data, style=style, extras=extras)


def write_tiff(
    dataset: xr.Dataset, path: Path, sources: list[Source], *, ome: bool = False
) -> set[str]:
    tifffile = require("tifffile", "TIFF files")
    style = sources[0].style if sources else {}
    if "bands" in style and ome:  # only GeoTIFF has a scale and masks
        style = {}
    copied = {_COPIED, PROFILE} if "page" in style else set()
    if ome or "ome" in style:
        styles = [s.style for s in sources] if "ome" in style else [style] * len(dataset)
        if "cf" in style.get("imagej", {}):
            styles = [{}]
        return copied | write_ome(dataset, path, styles)
    if "imagej" in style:
        return copied | write_imagej(dataset, path, style)
    first = next(iter(dataset.data_vars.values()))
    place = place_of(first, sources[0].context if sources else xr.Dataset())
    if "bands" in style or (place and is_installed("rasterio")):
        return write_geotiff(dataset, path, style, place)
    planes = as_planes(dataset, style)
    metadata: dict[str, Any] = {"axes": planes.axes}
    metadata |= {"channel_names": planes.names} if planes.names else {}
    page = style.get("page", {})
    tifffile.imwrite(path, planes.pixels, metadata=metadata, **planes.options, **page)
    return copied | {RESOLUTION, *(ALPHA,) * planes.has_alpha, *(BAND_NAMES,) * bool(planes.names)}
