"""ImageJ's hyperstacks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.warn import warn
from omadre._files.images.calibration import calibrated
from omadre._files.images.planes import as_planes, read_series
from omadre._files.keeping import BAND_NAMES, COORDINATES, RESOLUTION, UNITS
from omadre._files.source import Source

_METADATA, _LABELS = "ImageJ metadata", "slice labels"
_ORDER = "TZCYXS"
_COUNTS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack")
_PACKING = ("cf", "c0", "c1")
_OF_CHANNELS = ("LUTs", "Ranges", "min", "max")
_STRAIGHT_LINE = 0


def read_imagej(file: Any) -> Source:
    series, page = file.series[0], file.pages[0]
    metadata = {k: v for k, v in file.imagej_metadata.items() if k not in _COUNTS}
    labels = np.atleast_1d(metadata.get("Labels", [])).tolist()
    names = labels[: series.sizes.get("channel", 1)] if "quantile=" in "".join(labels[:1]) else []
    # Here a palette only says how to show the values.
    source = read_series([series], names, palette_is_colour=False)
    unit, (across, down) = metadata.get("unit"), page.resolution
    steps = {
        "x": (across and 1 / across, unit),
        "y": (down and 1 / down, metadata.get("yunit", unit)),
        "z": (metadata.get("spacing"), metadata.get("zunit", unit)),
        "time": (metadata.get("finterval"), metadata.get("tunit", "s")),
    }
    data = calibrated(source.data, steps)
    if metadata.get("cf") == _STRAIGHT_LINE:
        data = data.copy(data=metadata["c0"] + metadata["c1"] * data.values.astype(float))
        if metadata.get("vunit", "Gray Value") != "Gray Value":
            data.attrs["units"] = metadata["vunit"]
    elif "cf" in metadata:
        warn("ImageJ's curve from grey levels to values is not applied")
    style = {"imagej": metadata, "shape": series.shape, "colormap": page.colormap}
    extras = (_METADATA,) * bool(metadata.keys() - {"unit", "spacing", "finterval", "mode", "loop"})
    extras += (_LABELS,) * bool(labels)
    return replace(source, data=data, style=source.style | style, extras=source.extras + extras)


def write_imagej(dataset: xr.Dataset, path: Path, style: dict[str, Any]) -> set[str]:
    import tifffile

    metadata = dict(style["imagej"])
    is_real = style.get("physical") or "quantile" in dataset.dims
    if metadata.get("cf") == _STRAIGHT_LINE and not is_real:
        dataset = (dataset - metadata["c0"]) / metadata["c1"]
    planes = as_planes(dataset, style, as_channels=bool(is_real and "channel" in dataset.dims))
    pixels, axes = planes.pixels, planes.axes.replace("Q", "Z")
    if pixels.dtype == np.float64:
        if style["dtype"] == np.float64:
            warn("ImageJ holds no float64, so the result is float32")
        pixels = pixels.astype(np.float32)
    order = sorted(range(len(axes)), key=lambda k: _ORDER.index(axes[k]))
    pixels, axes = pixels.transpose(order), "".join(axes[k] for k in order)

    stale = [*_PACKING, *_OF_CHANNELS] if is_real else []
    if pixels.shape != style["shape"]:
        stale.append("Labels")
        if "channel" in dataset.coords and not dataset["channel"].ndim:
            stale += _OF_CHANNELS
    metadata = {key: value for key, value in metadata.items() if key not in stale}
    if "quantile" in dataset.dims:
        metadata["Labels"] = planes.names * int(np.prod(pixels.shape[: axes.index("C")]))
    tifffile.imwrite(
        path,
        pixels,
        imagej=True,
        metadata=metadata | {"axes": axes},
        photometric=planes.options["photometric"],
        colormap=style["colormap"] if pixels.dtype == np.uint8 and "S" not in axes else None,
        **style["page"],
    )
    kept = {COORDINATES, UNITS, BAND_NAMES, RESOLUTION, _METADATA}
    return kept if "Labels" in stale else kept | {_LABELS}
