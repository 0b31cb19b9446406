"""`omadre info`."""

import argparse
from typing import Any

import numpy as np
import xarray as xr

from omadre._cli.chunking import LARGEST_LOADED
from omadre._cli.grid import default_grid
from omadre._cli.inputs import open_variables
from omadre._cli.report import print_json, printable
from omadre._core.sentinels import warn_of_sentinels


def run(args: argparse.Namespace) -> int:
    every = [_facts(source.data) for source in open_variables(args)]
    if args.json:
        print_json(every if args.all or len(every) > 1 else every[0])
        return 0
    for number, facts in enumerate(every):
        print(end="\n" * bool(number))
        for key, value in facts.items():
            if key == "dimensions":
                for dim, extent in value.items():
                    _show("dimension", "{}: {size}, from {first} to {last}".format(dim, **extent))
            elif value is not None:
                _show(key, ", ".join(value) if key == "grid" else value)
    return 0


def _facts(data: xr.DataArray) -> dict[str, Any]:
    return {
        "variable": data.name,
        "units": data.attrs.get("units"),
        "dimensions": {dim: _extent(data[dim]) for dim in data.dims},
        "grid": default_grid(data),
        "cells": data.size,
        **_statistics(data),
    }


def _show(key: str, value: object) -> None:
    print(f"{key:<10} {printable(f'{value:.8g}' if isinstance(value, float) else str(value))}")


def _extent(labels: xr.DataArray) -> dict[str, Any]:
    ends = labels[[0, -1]]
    first, last = ends.to_index().tolist()
    if ends.dtype.kind == "f":
        first, last = (float(str(end)) for end in ends.values)  # no more digits than float32 has
    return {"size": labels.size, "first": first, "last": last}


def _statistics(data: xr.DataArray) -> dict[str, Any]:
    """Left out for a large variable, so that the answer is always quick."""
    if data.size > LARGEST_LOADED:
        return {}
    values = data.values.astype(float)
    warn_of_sentinels(values, data.name)
    values = values[np.isfinite(values)]
    if not values.size:
        return {"observed": 0}
    extremes = {"minimum": values.min(), "mean": values.mean(), "maximum": values.max()}
    return {"observed": values.size, **extremes}
