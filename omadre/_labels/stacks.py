"""Fields with the same labels go through a function together, as the fields of one array do.

The first stands for all in whatever concerns labels, so that those are read only once.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.warn import naming_field
from omadre._labels.packing import is_packed
from omadre._labels.units import quantity_of


@dataclass(frozen=True)
class Stack:
    """The data of several fields, or an argument that differs between them.

    A function that is given a stack of data returns a list of results.
    """

    items: Sequence[Any]

    def values(self) -> np.ndarray:
        return np.array([_floats(item) for item in self.items], float)


@dataclass(frozen=True)
class WithMean:
    """One field, for which a call with `quantiles` returns (mean, quantiles), as a study needs."""

    field: xr.DataArray


def first_of(data: Any) -> Any:
    if isinstance(data, WithMean):
        return data.field
    return item_of(data, 0)


def item_of(given: Any, number: int) -> Any:
    """One field's part of an argument, which may be stacked or shared."""
    return given.items[number] if isinstance(given, Stack) else given


def like_first(first: Any, values: np.ndarray, attrs: dict[Any, Any]) -> Any:
    """Another field's result, from (*levels, rows). This is far quicker than labelling it anew."""
    if isinstance(first, xr.DataArray):
        result = first.copy(deep=False, data=values)
    elif isinstance(first, pd.Series):
        result = pd.Series(values, first.index)
    else:
        result = pd.DataFrame(values.T, first.index, first.columns)
    result.attrs = attrs
    return result


class Call(NamedTuple):
    """One field's own arguments, with its `data`. Fields of one `pattern` have the same labels."""

    name: Hashable
    arguments: dict[str, Any]
    pattern: Hashable


def call_together(
    function: Callable[..., Any], shared: dict[str, Any], calls: Sequence[Call]
) -> list[Any]:
    """The result of each call. Those that are alike are made as one."""
    groups = defaultdict(list)
    for number, call in enumerate(calls):
        kinds = (_kind(*argument) for argument in call.arguments.items())
        groups[call.pattern, *kinds].append(number)
    results: dict[int, Any] = {}
    for numbers in groups.values():
        found = _as_one(function, shared, [calls[number] for number in numbers])
        results.update(zip(numbers, found, strict=True))
    return [results[number] for number in range(len(calls))]


def call_apart(
    function: Callable[..., Any], shared: dict[str, Any], calls: Sequence[Call]
) -> list[Any]:
    results = []
    for call in calls:
        with naming_field(call.name):
            results.append(function(**shared | call.arguments))
    return results


def _as_one(function: Callable[..., Any], shared: dict[str, Any], calls: list[Call]) -> list[Any]:
    if len(calls) == 1:
        return call_apart(function, shared, calls)
    stacks = {}
    for name, first in calls[0].arguments.items():
        items = [call.arguments[name] for call in calls]
        is_shared = name != "data" and all(item is first for item in items)
        stacks[name] = first if is_shared else Stack(items)
    try:
        return list(function(**shared | stacks))
    except (ValueError, TypeError) as error:
        failure = error
    call_apart(function, shared, calls)  # This names the field that is to blame.
    raise failure


def _kind(argument: str, value: Any) -> Hashable:
    """None for a value that may be stacked with others. The rest must be one and the same."""
    if argument == "data":
        stacks = _is_plain_series(value)
    elif argument == "noise":
        stacks = value is not None and not isinstance(value, str) and quantity_of(value) is None
    else:
        stacks = argument in ("fill", "features")
    return None if stacks else id(value)


def _is_plain_series(data: Any) -> bool:
    if data.ndim != 1 or not data.size or (isinstance(data, xr.DataArray) and data.chunks):
        return False
    return quantity_of(data) is None and data.dtype.kind in "iuf" and not is_packed(data.attrs)


def _floats(series: Any) -> np.ndarray:
    if isinstance(series.dtype, np.dtype):
        return series.values
    return series.to_numpy(float, na_value=np.nan)
