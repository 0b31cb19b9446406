"""A command's input, and the masks, weights and covariates that go with it."""

import argparse
import dataclasses
import os
from collections.abc import Sequence

import xarray as xr

from omadre._files import ReadOptions, Source, open_source


def open_input(args: argparse.Namespace, paths: Sequence[str], var: str | None) -> Source:
    given = {field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)}
    given.update(var=var, na=tuple(args.na))
    return open_source(paths, ReadOptions(**given))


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
            companion = open_input(args, paths, text).data
        except ValueError as error:
            raise ValueError(f"{text} is no file, and in {error}") from error
        if companion.name != text and companion.name == data.name == "value":
            raise FileNotFoundError(f"{text} does not exist")
    return match_positions(companion, data)


def match_positions(other: xr.DataArray, data: xr.DataArray) -> xr.DataArray:
    """Give an image or a bare array the names of the last dimensions of `data`, if it fits them."""
    bare = all(dim in ("y", "x", "channel") or str(dim).startswith("dim_") for dim in other.dims)
    if not bare or set(other.dims) <= set(data.dims):
        return other
    for dims in (data.dims, [dim for dim in data.dims if dim != "channel"]):
        tail = list(dims)[-other.ndim :]
        if other.shape == tuple(data.sizes[dim] for dim in tail):
            return xr.DataArray(other.data, dims=tail, name=other.name, attrs=other.attrs)
    return other
