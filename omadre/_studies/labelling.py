"""Split labelled data into independent fields, and remember how to label them and their scores."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.companions import split_features
from omadre._labels.alignment import on_grid_of
from omadre._studies.fields import Fields


@dataclass(frozen=True, eq=False)
class Labelling:
    """The data's labels, without their values.

    Attributes
    ----------
    extra, grid
        The sizes of the dimensions that index fields, and of the grid's.
    coords
        The coordinates that lie along either.
    """

    extra: dict[Hashable, int]
    grid: dict[Hashable, int]
    coords: xr.Dataset
    name: Hashable
    attrs: dict

    @classmethod
    def of(cls, data: xr.DataArray, dims: Iterable[Hashable]) -> "Labelling":
        grid = {dim: data.sizes[dim] for dim in dims}
        extra = {dim: size for dim, size in data.sizes.items() if dim not in grid}
        stacked = [dim for dim in extra if isinstance(data.indexes.get(dim), pd.MultiIndex)]
        coords = data.reset_index(stacked).coords.to_dataset()
        mixed = [
            k for k, c in coords.coords.items() if {*c.dims} & {*grid} and {*c.dims} & {*extra}
        ]
        return cls(extra, grid, coords.drop_vars(mixed).compute(), data.name, data.attrs)

    def blank(self, field: int) -> xr.DataArray:
        """One field's labels. Its place among the others stands in scalar coordinates."""
        coords = self.coords.isel(self._place(field), missing_dims="ignore").coords
        values = np.broadcast_to(0.0, tuple(self.grid.values()))
        return xr.DataArray(values, coords, list(self.grid), self.name, self.attrs)

    def blank_field(self) -> xr.DataArray:
        return self.blank(0).drop_vars([name for name, c in self.score_coords.items() if c.ndim])

    @cached_property
    def score_coords(self) -> dict[Hashable, xr.Variable]:
        """Those that the scores keep. Bounds variables do not follow them there."""
        return {
            name: xr.Variable(c.dims, c.values, {k: v for k, v in c.attrs.items() if k != "bounds"})
            for name, c in self.coords.coords.items()
            if set(c.dims) <= set(self.extra)
        }

    def field_labels(self, field: int) -> dict[str, str]:
        """A field's place along each extra dimension, as text."""
        coords = self.score_coords
        return {
            str(dim): str(coords[dim].values[k] if dim in coords else k)
            for dim, k in self._place(field).items()
        }

    def _place(self, field: int) -> dict[Hashable, Any]:
        return dict(
            zip(self.extra, np.unravel_index(field, tuple(self.extra.values())), strict=True)
        )


@dataclass(frozen=True, eq=False)
class Splitter:
    """Brings the data, and the arrays that go with them, into the same fields."""

    data: xr.DataArray
    labelling: Labelling
    scheduler: dict[str, Any]

    def fields(self, aligned: xr.DataArray) -> Fields:
        return Fields.of(
            aligned.variable, self.labelling.extra, self.labelling.grid, self.scheduler
        )

    def align(self, other: Any, what: str) -> xr.DataArray:
        """As for regions, the axes of a plain array are the grid's, unless it has more."""
        if isinstance(other, xr.DataArray) or np.ndim(other) > len(self.labelling.grid):
            return on_grid_of(self.data, other, what)
        return on_grid_of(self.blank_field(), other, what)

    def blank_field(self) -> xr.DataArray:
        """With its axes in the data's order, which a user's plain arrays follow."""
        return self.labelling.blank_field().transpose(*self.data.dims, missing_dims="ignore")

    def features(self, features: Any) -> list[Fields]:
        columns = split_features(features, self.data)
        return [self.fields(on_grid_of(self.data, column, "A feature")) for column in columns]
