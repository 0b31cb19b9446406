"""OME-TIFF. Each scene is a variable, and the input's XML goes on describing the result."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import xarray as xr

from omadre._files.axes import is_pixel_numbers
from omadre._files.choosing import choose
from omadre._files.images.calibration import calibrated, calibration_of
from omadre._files.images.planes import as_planes, read_series
from omadre._files.keeping import ALPHA, BAND_NAMES, COORDINATES, RESOLUTION
from omadre._files.options import EVERY, Wanted
from omadre._files.source import Source

_METADATA, _PLANES = "OME metadata", "times and positions of planes"
_STEPS = {"x": "PhysicalSizeX", "y": "PhysicalSizeY", "z": "PhysicalSizeZ", "time": "TimeIncrement"}
_SIZES = ("SizeX", "SizeY", "SizeZ", "SizeC", "SizeT")
_LAYOUT = (*_SIZES, "DimensionOrder", "Type", "Interleaved", "BigEndian", "SignificantBits")
_NUMBERED_DIM = re.compile(r"(x|y|z|time|channel|sample)_\d+")
_LARGEST_CLASSIC = 2**32 - 2**25  # bytes, with room for the tags


def read_ome(file: Any, var: Wanted) -> list[Source]:
    images = _parsed(file.ome_metadata).findall("Image")
    if len(images) != len(file.series):
        raise ValueError(f"it describes {len(images)} scenes, but holds {len(file.series)}")
    names = [image.get("Name", "") for image in images] if len(images) > 1 else ["value"]
    if not all(names) or len(set(names)) < len(names):
        names = [f"scene_{number}" for number in range(1, len(images) + 1)]
    style = {"ome": file.ome_metadata, "scenes": names}
    sources = []
    for name in choose(var if var and len(names) > 1 else EVERY, names, "scene"):
        pixels = images[names.index(name)].findall("Pixels")[0]
        channels = [channel.get("Name", "") for channel in pixels.findall("Channel")]
        source = read_series([file.series[names.index(name)]], channels, palette_is_colour=False)
        steps = {
            dim: (pixels.get(key), pixels.get(f"{key}Unit", "s" if dim == "time" else "µm"))
            for dim, key in _STEPS.items()
        }
        extras = (*source.extras, _METADATA, *(_PLANES,) * bool(pixels.findall("Plane")))
        data = calibrated(source.data, steps).rename(name)
        sources.append(replace(source, data=data, style=source.style | style, extras=extras))
    return sources


def write_ome(dataset: xr.Dataset, path: Path, styles: list[dict[str, Any]]) -> set[str]:
    """`styles` has an entry for each variable."""
    import tifffile

    kept = {COORDINATES, BAND_NAMES, RESOLUTION, ALPHA}
    with tifffile.TiffWriter(path, bigtiff=dataset.nbytes > _LARGEST_CLASSIC, ome=True) as file:
        for (name, scene), style in zip(dataset.data_vars.items(), styles, strict=True):
            numbered = [m for dim in scene.dims if (m := _NUMBERED_DIM.fullmatch(str(dim)))]
            scene = scene.reset_coords(drop=True).rename({m[0]: m[1] for m in numbered})
            planes, steps = as_planes(scene.to_dataset(name="value"), style), calibration_of(scene)
            metadata: dict[str, Any] = {"axes": planes.axes, "Name": str(name)}
            if "Z" not in planes.axes:
                metadata["axes"] = planes.axes.replace("Q", "Z", 1)
            for dim, (step, unit) in steps.items():
                metadata |= {_STEPS[dim]: step, f"{_STEPS[dim]}Unit": unit}
            if planes.names:
                metadata["Channel"] = {"Name": planes.names}
            file.write(planes.pixels, metadata=metadata, **planes.options, **style.get("page", {}))
            numbers = [c for k, c in scene.coords.items() if k not in (*steps, "quantile")]
            if any(c.dtype.kind in "iuf" and not is_pixel_numbers(c) for c in numbers):
                kept -= set() if "ome" in style else {COORDINATES}
            kept -= set() if planes.has_alpha or "alpha" not in style else {ALPHA}
    if "ome" in styles[0] and "Modulo" not in styles[0]["ome"]:
        numbers = [styles[0]["scenes"].index(name) for name in dataset.data_vars]
        picked = dataset.coords.get("channel")
        channels = None if picked is None else list(map(str, picked.values.flat))
        kept |= _describe_as_the_input(path, styles[0]["ome"], numbers, channels)
    return kept


def _describe_as_the_input(
    path: Path, original: str, numbers: list[int], channels: list[str] | None
) -> set[str]:
    """Put the input's XML in the file, but for what says how the pixels are stored."""
    import tifffile

    root, written = _parsed(original), _parsed(str(tifffile.tiffcomment(path)))
    root.set("UUID", written.get("UUID", ""))
    images, kept = root.findall("Image"), {_METADATA, _PLANES}
    start = list(root).index(images[0])
    root[start : start + len(images)] = [images[number] for number in numbers]
    for number, image in zip(numbers, written.findall("Image"), strict=True):
        old, new = images[number].findall("Pixels")[0], image.findall("Pixels")[0]
        same = {key for key in _LAYOUT if old.get(key) == new.get(key)}
        described = old.findall("Channel")
        if "SizeC" not in same or "quantile=" in str(new[0].get("Name")):
            named = {each.get("Name"): each for each in described}
            described = [named[name] for name in channels or () if name in named]
            if len(described) != int(new.get("SizeC", 1)) or new[0].get("Name", "").count("="):
                described = new.findall("Channel")
        planes = old.findall("Plane") if same >= set(_SIZES) - {"SizeT"} else []
        kept -= set() if planes or old.find("Plane") is None else {_PLANES}
        old[:] = [*described, *new.findall("TiffData"), *planes]
        layout = _LAYOUT[:-1] if "Type" in same else _LAYOUT
        old.attrib = {k: v for k, v in old.attrib.items() if k not in layout}
        old.attrib |= {k: v for k, v in new.attrib.items() if k in layout}
    text = ElementTree.tostring(root, encoding="us-ascii").decode()
    tifffile.tiffcomment(path, f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    return kept


def _parsed(text: str) -> Element:
    """With plain tags, since OME's namespace changes with each version."""
    root = ElementTree.fromstring(text)
    namespace = root.tag.rpartition("}")[0]
    if namespace:
        for element in root.iter():
            element.tag = element.tag.removeprefix(namespace + "}")
        root.set("xmlns", namespace[1:])
    return root
