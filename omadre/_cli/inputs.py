"""A command's input, and the masks, weights and covariates that go with it."""

import argparse
import dataclasses
import os
from collections.abc import Sequence

import numpy as np
import xarray as xr

from omadre._core.warn import warn
from omadre._files import ReadOptions, Source, open_source, open_sources
from omadre._files.axes import is_image_row, map_dims
from omadre._files.choosing import listed
from omadre._files.missing import parsed
from omadre._files.options import EVERY, Wanted


def open_input(args: argparse.Namespace, paths: Sequence[str], var: str | None) -> Source:
    return open_source(paths, _read_options(args, var))


def open_variables(args: argparse.Namespace) -> list[Source]:
    """Those that --var or --all asks for."""
    var = EVERY if args.all else tuple(args.var) or None
    sources = open_sources(args.input, _read_options(args, var))
    names = [str(source.data.name) for source in sources]
    bands = sources[0].data.coords.get("channel")
    is_bare = names == ["value"] and bands is None and "header" not in sources[0].style
    if is_bare and {name.lower().rpartition("/")[2] for name in args.var} - {"value"}:
        warn("the input holds one array, so --var has no effect")
    if args.sheet and ".xlsx" not in args.command_line.lower():
        warn("no input is a workbook, so --sheet has no effect")
    known = {"", *(name.casefold() for name in (*names, *getattr(args, "feature", ())))}
    for token in args.na:
        if (pair := parsed(token)) and pair[0] not in known:
            warn(f"--na {token} names none of {listed(names)}")
    return sources


def _read_options(args: argparse.Namespace, var: Wanted) -> ReadOptions:
    given = {field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)}
    given.update(var=var, na=tuple(args.na))
    return ReadOptions(**given)


def open_companion(
    args: argparse.Namespace, text: str, paths: Sequence[str], data: xr.DataArray
) -> xr.DataArray:
    """A mask, weight or covariate for `data`, named as FILE, FILE:VAR, or VAR of `paths`."""
    path, _, var = text.rpartition(":")
    if os.path.exists(text):
        companion = open_input(args, [text], None).data
    elif os.path.exists(path):
        companion = open_input(args, [path], var).data
    else:
        try:
            source = open_input(args, paths, text)
        except ValueError as error:
            raise ValueError(f"{text} is no file, and in {error}") from error
        companion = source.data
        is_part = "header" in source.style or len(source.style.get("bands", ())) > 1
        if companion.name != text and companion.name == data.name == "value" and not is_part:
            raise FileNotFoundError(f"{text} does not exist")
    return match_positions(companion, data)


def match_positions(other: xr.DataArray, data: xr.DataArray) -> xr.DataArray:
    """Give an image or a bare array the names of the last dimensions of `data`, if it fits them.

    A raster on the same ground keeps its coordinates, and is then matched by them.
    """
    is_image = ["y" in each.indexes and is_image_row(each["y"]) for each in (other, data)]
    if set(other.dims) - {"quantile"} <= set(data.dims):
        return other.drop_vars(["y", "x"], errors="ignore") if any(is_image) else other
    if {"y", "x"} <= set(other.indexes) and not is_image[0] and (dims := map_dims(data)):
        names = dict(zip(("y", "x"), dims, strict=True))
        if all(_same_places(other[a].values, data[b].values) for a, b in names.items()):
            return other.rename({a: b for a, b in names.items() if a != b})
    levels = {"quantile": other["quantile"]} if "quantile" in other.dims[:1] else {}
    own = other.dims[len(levels) :]
    if not all(dim in ("y", "x", "channel") or str(dim).startswith("dim_") for dim in own):
        return other
    for every in (data.dims, [dim for dim in data.dims if dim != "channel"]):
        tail = list(every)[-len(own) :]
        if other.shape[len(levels) :] == tuple(data.sizes[dim] for dim in tail):
            return xr.DataArray(other.data, levels, [*levels, *tail], other.name, other.attrs)
    return other


def _same_places(ours: np.ndarray, theirs: np.ndarray) -> bool:
    if ours.shape != theirs.shape or theirs.dtype.kind not in "iuf":
        return False
    return bool(np.allclose(np.sort(ours), np.sort(theirs), 0, 0.01 * np.ptp(ours) / len(ours)))
