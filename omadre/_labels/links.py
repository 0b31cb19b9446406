"""Attributes whose words name other variables, in CF and in UGRID."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import xarray as xr

_LINK = re.compile(
    "bounds|climatology|grid_mapping|cell_measures|formula_terms|ancillary_variables|geometry"
    "|mesh|((node|edge|face)_)?coordinates|.*_connectivity|(part_)?node_count|interior_ring"
)
_WORD = re.compile(r"([^\s:]+)(\s*:)?")


def links(attrs: Mapping[Any, Any]) -> dict[str, list[str]]:
    """The variables named in each attribute such as ``formula_terms = "a: height b: sigma"``."""
    return {
        key: [word[1] for word in _WORD.finditer(str(value)) if _is_name(key, word)]
        for key, value in attrs.items()
        if _LINK.fullmatch(str(key))
    }


def linked_names(variables: Iterable[Any]) -> set[str]:
    """All that the variables point to. xarray may have moved a link to the encoding."""
    found = (links(each.encoding | each.attrs) for each in variables)
    return {name for each in found for names in each.values() for name in names}


def may_be_field(name: Hashable, variable: xr.Variable) -> bool:
    """Whether nothing in a variable itself says that it describes others."""
    return (
        variable.ndim > 0
        and name not in variable.dims
        and not str(name).endswith(("_bnds", "_bounds"))
        and {"cf_role", "grid_mapping_name", "crs_wkt"}.isdisjoint(variable.attrs)
        and " since " not in str(variable.attrs.get("units"))
    )


def holds_flags(variable: xr.Variable) -> bool:
    return not {"flag_values", "flag_masks", "flag_meanings"}.isdisjoint(variable.attrs)


def relinked(attrs: Mapping[Any, Any], rename: Callable[[str], str]) -> dict[Any, Any]:
    def changed(key: str, text: str) -> str:
        def replace(word: re.Match[str]) -> str:
            return rename(word[1]) + (word[2] or "") if _is_name(key, word) else word[0]

        return _WORD.sub(replace, text)

    return {
        key: changed(key, value) if _LINK.fullmatch(str(key)) and isinstance(value, str) else value
        for key, value in attrs.items()
    }


def renamed(dataset: xr.Dataset, names: Mapping[Any, str]) -> xr.Dataset:
    """As `Dataset.rename`, with the attributes that point to the variables."""
    dataset = dataset.rename(names).copy()
    for variable in dataset.variables.values():
        variable.attrs = relinked(variable.attrs, lambda name: names.get(name, name))
    return dataset


def linked_to(variables: Iterable[xr.Variable], context: xr.Dataset) -> list[Hashable]:
    """All of the context that describes the variables' cells, rather than their values."""
    pending, found = list(variables), []
    while pending:
        for key, names in links(pending.pop().attrs).items():
            for name in () if key == "ancillary_variables" else names:
                if name in context.variables and name not in found:
                    found.append(name)
                    pending.append(context.variables[name])
    return list(found)


def _is_name(key: str, word: re.Match[str]) -> bool:
    """A word before a colon is a role, except in ``grid_mapping = "crs: x y"``."""
    return not word[2] or key == "grid_mapping"
