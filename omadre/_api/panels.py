"""Run a function on each field of data whose rows a MultiIndex labels, as in a long table."""

import functools
import inspect
import statistics
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.companions import split_features
from omadre._core.checks import as_count, as_list
from omadre._core.duck_arrays import namespace
from omadre._core.memory import require_memory
from omadre._core.threads import slices
from omadre._core.warn import warn
from omadre._labels.ahead import padded
from omadre._labels.alignment import on_grid_of
from omadre._labels.axes import forecast_dim
from omadre._labels.containers import as_dataarray, dim_name, like_input, with_levels, with_metadata
from omadre._labels.fields import Function
from omadre._labels.multiindex import Field, Roles
from omadre._labels.rows import take
from omadre._labels.stacks import Call, Stack, call_together, first_of, item_of


def estimates_by_level(function: Function) -> Function:
    """Let a function of one grid take a MultiIndex, whose fields it then gets on their own axes."""
    signature = inspect.signature(function)
    time = "time" if "dim" in signature.parameters else None

    @functools.wraps(function)
    def wrapper(data: Any, *args: Any, **options: Any) -> Any:
        panel = Panel.of(first_of(data), options.get("dims"), options.get("dim", time))
        if panel is None:
            return function(data, *args, **options)
        call = signature.bind(data, *args, **options)
        call.apply_defaults()
        results = panel.estimate(function, call.arguments)
        return results if isinstance(data, Stack) else results[0]

    return cast(Function, wrapper)


@dataclass(frozen=True)
class Panel:
    """`source` has the MultiIndex along `dim`. `grid` holds the grid's other dimensions."""

    source: xr.DataArray
    dim: Hashable
    roles: Roles
    grid: tuple[Hashable, ...]

    @classmethod
    def of(cls, data: Any, dims: Any = None, time: Any = None) -> "Panel | None":
        """None unless the grid has a MultiIndex. One that only numbers a frame's cells is plain."""
        if isinstance(data, pd.Series) and isinstance(data.index, pd.MultiIndex):
            data = with_levels(as_dataarray(data), data.index)
        if not isinstance(data, xr.DataArray) or not data.size:
            return None
        stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
        if stacked and time is not None:  # A forecast along another dimension takes whole frames.
            along = data.dims[time] if time in range(data.ndim) else forecast_dim(data, time)
            stacked = [dim for dim in stacked if along == dim or along not in data.dims]
        named = as_list(data.dims if dims is None else dims)
        for dim in stacked:
            index: Any = data.indexes[dim]
            chosen = [name for name in named if name in index.names]
            grid = [dim_name(data, name) for name in named if name not in chosen]
            roles, others = Roles.of(index, chosen, time), tuple(d for d in grid if d != dim)
            has_time = any(axis.is_time or time in axis.levels for axis in roles.axes)
            if chosen or ((dim in grid or time is not None) and (has_time or not others)):
                return cls(as_dataarray(data), dim, roles, others)
        return None

    @property
    def index(self) -> pd.MultiIndex:
        return cast(pd.MultiIndex, self.source.indexes[self.dim])

    def is_timed_field(self) -> bool:
        """Whether the levels tell a learner its time. They must not separate fields."""
        if self.roles.separate:
            raise ValueError(
                f"A learner holds one field, but {list(self.roles.separate)} tells several apart. "
                "Keep a learner for each, or make them the cells of a frame with to_xarray()."
            )
        return any(axis.is_time for axis in self.roles.axes)

    def estimate(self, function: Callable[..., Any], arguments: dict[str, Any]) -> list[Any]:
        """A result like the `data` among the arguments, or like each column of their stack."""
        fields = list(self.roles.fields(self.index))
        if n_lost := sum(np.count_nonzero(field.rows.cells < 0) for field in fields):
            warn(f"Rows that lack a label of the grid are left out ({n_lost:,}), and get NaN.")
        shared, longer, longer_fields = {"dims": [*self.grid, *fields[0].labels]}, self, fields
        if "dim" in arguments:
            time = self._time(arguments["dim"])
            shared["dim"] = time
            if ahead := as_count(arguments["ahead"], "ahead"):
                longer = self._extended(fields, time, ahead)
                longer_fields = list(self.roles.fields(longer.index))
        columns = split_features(arguments["features"], self.source)
        columns = [self._feature(each, longer) for each in columns]
        features = [[self._on_grid(x, field) for x in columns] or None for field in longer_fields]
        data, blanks = arguments["data"], dict[Hashable, xr.DataArray]()
        calls: list[Call] = []
        for k, source in enumerate(self._sources(data)):
            given = {n: item_of(x, k) for n, x in arguments.items() if n in ("fill", "noise")}
            calls += self._calls(source, given, zip(fields, features, strict=True), blanks)
        results = call_together(function, arguments | shared, calls)
        return [
            like_input(longer._joined(results[part], longer_fields), item_of(data, k))
            for k, part in enumerate(slices(len(results), len(fields)))
        ]

    def _sources(self, data: Any) -> list[xr.DataArray]:
        if not isinstance(data, Stack):
            return [self.source]
        pairs = zip(data.values(), data.items, strict=True)
        return [self.source.copy(deep=False, data=row).rename(each.name) for row, each in pairs]

    def _calls(
        self,
        source: xr.DataArray,
        given: dict[str, Any],
        fields: Iterable[tuple[Field, Any]],
        blanks: dict[Hashable, xr.DataArray],
    ) -> Iterator[Call]:
        """For each field, with its features. `blanks` keeps the labels of each pattern."""
        by_row = {
            name: on_grid_of(source, _as_companion(name, value), name, crop=True)
            for name, value in given.items()
            if np.ndim(value)
        }
        for field, covariates in fields:
            own = given | {name: self._on_grid(array, field) for name, array in by_row.items()}
            cells = self._on_grid(source, field)
            if field.pattern not in blanks:
                blanks[field.pattern] = self._labelled(cells, field)
            own["data"] = blanks[field.pattern].copy(deep=False, data=cells.data)
            own["data"].name = source.name
            yield Call(field.key, own | {"features": covariates}, field.pattern)

    def _time(self, dim: Any) -> Any:
        axes = self.roles.axes
        found = [axis for axis in axes if dim in axis.levels]
        if not found and dim in ("time", 0, self.dim):
            found = [axis for axis in axes if axis.is_time or len(axes) == 1]
        if not found:
            raise ValueError(f"Name the level of time with `dim`, from {list(self.index.names)}.")
        return found[0].name

    def _extended(self, fields: list[Field], time: Hashable, ahead: int) -> "Panel":
        """A stand-in with rows for `ahead` more times after each field's own last."""
        index, longer = self.index, self.roles.extended(self.index, fields, time, ahead)
        labels = self.source.coords.to_dataset().drop_vars([self.dim, *index.names])
        coords = {
            name: padded(old, self.dim, len(longer) - len(index)) if self.dim in old.dims else old
            for name, old in labels.variables.items()
        }
        sizes = dict(self.source.sizes) | {self.dim: len(longer)}
        blank = xr.DataArray(np.broadcast_to(np.nan, list(sizes.values())), coords, list(sizes))
        source = with_metadata(with_levels(blank, longer, self.dim), self.source)
        return Panel(source, self.dim, self.roles, self.grid)

    def _feature(self, column: Any, longer: "Panel") -> xr.DataArray:
        try:
            return on_grid_of(longer.source, column, "A feature", crop=True)
        except ValueError:
            known = on_grid_of(self.source, column, "A feature", crop=True)
            ahead = len(longer.index) - len(self.index)
            return xr.DataArray(padded(known.variable.astype(float), self.dim, ahead))

    def _on_grid(self, array: xr.DataArray, field: Field) -> xr.DataArray:
        """A field's rows of `array`, along its own axes."""
        if self.dim not in array.dims:
            return array
        rows = array.variable.transpose(..., self.dim)
        if not rows.chunks and field.rows.size > 2**20:
            size = 8 * rows.size // rows.shape[-1] * field.rows.size
            require_memory(size, f"A grid of shape {field.shape}", "Choose its levels with `dims`.")
        cells = field.rows.to_cells(take(rows.data, field.positions, -1), -1)
        cells = _reshaped(cells, 1, field.shape)
        return xr.DataArray(cells, dims=[*rows.dims[:-1], *field.labels], attrs=array.attrs)

    def _labelled(self, cells: xr.DataArray, field: Field) -> xr.DataArray:
        coords = {k: c.variable for k, c in self.source.coords.items() if self.dim not in c.dims}
        coords |= {name: xr.Variable([name], labels) for name, labels in field.labels.items()}
        return cells.assign_coords(coords)

    def _joined(self, results: list[xr.DataArray], fields: list[Field]) -> xr.DataArray:
        first, parts = results[0], []
        kept = first.dims[: -len(self.roles.axes)]
        for result, field in zip(results, fields, strict=True):
            cells = _reshaped(result.data, len(self.roles.axes), (field.rows.size,))
            parts.append(field.rows.to_rows(cells, -1))
        order = np.argsort(np.concatenate([field.positions for field in fields]))
        values = take(namespace(*parts).concatenate(parts, axis=-1), order, -1)
        whole = xr.DataArray(values, dims=[*kept, self.dim]).assign_coords(self.source.coords)
        if "quantile" in kept:
            whole = whole.assign_coords(quantile=first["quantile"].variable)
        whole = with_metadata(whole.transpose(..., *self.source.dims), self.source)
        noted = [result.attrs for result in results if "noise_kind" in result.attrs]
        if noted:  # As for the fields of one array.
            whole.attrs["noise_kind"] = statistics.mode(each["noise_kind"] for each in noted)
            whole.attrs["noise_sigma"] = statistics.median(each["noise_sigma"] for each in noted)
        return whole


def _reshaped(array: Any, n_axes: int, shape: tuple[int, ...]) -> Any:
    """With `shape` in place of the last `n_axes`. Under query planning, dask has no `reshape`."""
    if hasattr(array, "reshape"):
        return array.reshape((*array.shape[:-n_axes], *shape))
    sizes = dict(zip("xyz", shape, strict=False))
    return dask.array.apply_gufunc(
        functools.partial(_reshaped, n_axes=n_axes, shape=shape),
        f"({','.join('abc'[:n_axes])})->({','.join(sizes)})", array,
        output_sizes=sizes, output_dtypes=array.dtype, allow_rechunk=True,
    )  # fmt: skip


def _as_companion(name: str, value: Any) -> Any:
    return value if name == "fill" or isinstance(value, pd.Series) else as_dataarray(value)
