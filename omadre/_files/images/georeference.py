"""Between a raster's transform and CRS, and the coordinates and grid mapping of CF."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from omadre._files.axes import even_step, is_image_row, map_dims
from omadre._labels.links import links

MAPPING = "spatial_ref"  # GDAL and rioxarray know this name, and its attributes
_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_METRES = {"km": 1000, "kilometer": 1000, "kilometre": 1000, "kilometers": 1000, "kilometres": 1000}


class Place(NamedTuple):
    """The dimensions of rows and columns, the six numbers in GDAL's order, and the CRS as text."""

    dims: tuple[Hashable, Hashable]
    transform: tuple[float, ...] | None
    crs: str | None


def with_place(data: xr.DataArray, transform: Any, crs: Any) -> xr.DataArray:
    """Label rows and columns by their centres, unless the raster is turned."""
    attrs: dict[str, Any] = {}
    if crs:
        with suppress(ImportError):
            import pyproj

            attrs = pyproj.CRS(crs.to_wkt()).to_cf()
        attrs |= {"crs_wkt": crs.to_wkt(), "spatial_ref": crs.to_wkt()}
    if not transform.is_identity:
        attrs["GeoTransform"] = " ".join(map(repr, map(float, transform.to_gdal())))
    if not transform.is_identity and transform.b == transform.d == 0:
        for dim, start, step in (("x", transform.c, transform.a), ("y", transform.f, transform.e)):
            centres = start + step * (np.arange(data.sizes[dim]) + 0.5)
            data = data.assign_coords({dim: (dim, centres, _axis_attributes(dim, crs))})
    if not attrs:
        return data
    return data.assign_coords({MAPPING: ((), 0, attrs)}).assign_attrs(grid_mapping=MAPPING)


def _axis_attributes(dim: str, crs: Any) -> dict[str, str]:
    attrs = {"axis": dim.upper()}
    if crs and crs.is_geographic:
        return attrs | (_LONGITUDE if dim == "x" else _LATITUDE)
    if crs and crs.is_projected:
        metres = crs.linear_units_factor[1]
        attrs["units"] = "m" if metres == 1 else f"{metres!r} m"
        attrs["standard_name"] = f"projection_{dim}_coordinate"
    return attrs


def place_of(data: xr.DataArray, context: xr.Dataset) -> Place | None:
    """Where the data lie on the ground, if that can be said by a transform."""
    if (dims := map_dims(data)) is None:
        return None
    rows, columns = dims
    mapping = _mapping(data, context, columns)
    stated = tuple(map(float, str(mapping.get("GeoTransform", "")).split()))
    transform: tuple[float, ...] | None = stated if len(stated) == 6 else None
    crs = _crs(mapping, data[columns])
    if rows in data.coords and columns in data.coords and not is_image_row(data[rows]):
        transform = _transform(data[rows], data[columns], transform, _unit(data[columns], crs))
    if crs and str(data[columns].attrs.get("units")).startswith("rad"):
        crs = None  # a satellite's scanning angles, which the CRS would take for metres
    return Place((rows, columns), transform, crs) if transform else None


def _mapping(data: xr.DataArray, context: xr.Dataset, columns: Hashable) -> dict[Any, Any]:
    """Of several, as in ``"osgb: x y wgs: lat lon"``, the one that speaks of the columns."""
    words = links(data.attrs).get("grid_mapping", [])
    words = words[: words.index(str(columns))][::-1] if columns in words else words
    for word in words:
        variable = data.coords.variables.get(word, context.variables.get(word))
        if variable is not None and not set(variable.dims) & set(data.dims):
            return variable.attrs
    return {}


def _crs(mapping: dict[Any, Any], columns: xr.DataArray) -> str | None:
    if text := mapping.get("crs_wkt") or mapping.get("spatial_ref"):
        return str(text)
    if "grid_mapping_name" in mapping:
        with suppress(ImportError, KeyError, RuntimeError):  # the note then names the loss
            import pyproj

            return str(pyproj.CRS.from_cf(mapping).to_wkt())
    return None


def _unit(columns: xr.DataArray, crs: str | None) -> float:
    """Projections count in metres, and many models in kilometres."""
    in_metres = crs is not None and "kilomet" not in crs.lower()
    return _METRES.get(str(columns.attrs.get("units")), 1) if in_metres else 1


def _transform(
    rows: xr.DataArray, columns: xr.DataArray, stated: tuple[float, ...] | None, unit: float
) -> tuple[float, ...] | None:
    """The stated one is exact, but stale if the file was cut since."""
    found: list[float] = []
    for labels, (start, step) in ((columns, (0, 1)), (rows, (3, 5))):
        if labels.dtype.kind not in "iuf":
            return None
        centres = unit * labels.values.astype(float)
        if stated:
            expected = stated[start] + stated[step] * (np.arange(len(centres)) + 0.5)
            if np.abs(centres - expected).max() < 1e-3 * abs(stated[step]):
                found += stated[start], stated[step]
                continue
        if (size := even_step(centres)) is None:
            return None
        found += centres[0] - size / 2, size
    return found[0], found[1], 0.0, found[2], 0.0, found[3]
