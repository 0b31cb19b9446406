"""Quantiles in formats without named dimensions: `level_q0.05` beside `level_q0.95`."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from omadre._files.choosing import choose, match_name
from omadre._files.options import Wanted

_NAME = re.compile(r"(.+)_q(0\.\d+)")


def one_for_each_level(dataset: xr.Dataset) -> xr.Dataset:
    if "quantile" not in dataset.indexes or dataset["quantile"].dtype.kind != "f":
        return dataset
    variables = {}
    for name, variable in dataset.data_vars.items():
        if "quantile" not in variable.dims:
            variables[name] = variable.variable
            continue
        for k, level in enumerate(dataset["quantile"].values):
            text = np.format_float_positional(level)
            variables[f"{name}_q{text}"] = variable.variable.isel(quantile=k)
    return xr.Dataset(variables, dataset.drop_dims("quantile").coords, dataset.attrs)


def levels_by_name(names: Sequence[str]) -> dict[str, dict[str, float]]:
    """Each variable's members and their levels. A plain variable has none."""
    variables: dict[str, dict[str, float]] = {}
    for name in names:
        match = _NAME.fullmatch(name)
        if match and match[1] not in names:
            variables.setdefault(match[1], {})[name] = float(match[2])
        else:
            variables[name] = {}
    return variables


def read_with_levels(
    var: Wanted,
    fields: Sequence[str],
    kind: str,
    find: Callable[[str], str],
    read: Callable[[str], xr.DataArray],
) -> list[xr.DataArray]:
    """Read the variables that `var` asks for, the members of each along `quantile`."""
    variables = levels_by_name(fields)

    def find_variable(wanted: str) -> str:
        try:
            return match_name(wanted, variables, kind)
        except ValueError:
            return find(wanted)

    def gathered(name: str) -> xr.DataArray:
        members = variables.get(name)
        if not members:
            return read(name)
        levels = pd.Index(list(members.values()), name="quantile")
        return xr.concat(map(read, members), levels, coords="minimal", join="exact").rename(name)

    return [gathered(name) for name in choose(var, variables, kind, find_variable)]
