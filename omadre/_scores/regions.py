"""Regions and weights, reduced to lists of cells that score NumPy arrays quickly."""

import math
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from omadre._labels.containers import as_dataarray
from omadre._labels.units import quantity_of
from omadre._scores.masks import LabelMap, Masks, place, read_regions


@dataclass(frozen=True, eq=False)
class Regions:
    """Weighted sets of cells.

    Only the dimensions along which a mask or weight changes are stored, so a map of ocean basins
    costs the same for one frame as for a thousand.

    Attributes
    ----------
    names
        One label for each region.
    details
        Further coordinates along `region`, such as regionmask's abbreviations.
    sizes
        The stored dimensions. Those that are not averaged over come first.
    summed_axes
        The grid's other axes, counted from the end.
    cells, weights
        Flat indices into `sizes`, group after group, and their weights (None: all equal).
    bounds
        Where each group starts in `cells`. A group is a region, at one position of the stored
        dimensions that are not averaged over.
    """

    names: list[Any]
    details: dict[Hashable, np.ndarray]
    sizes: dict[Hashable, int]
    summed_axes: tuple[int, ...]
    cells: np.ndarray
    weights: np.ndarray | None
    bounds: np.ndarray

    @property
    def coords(self) -> dict[Hashable, Any]:
        """The coordinates of a result's `region` dimension."""
        return {"region": self.names} | {k: ("region", v) for k, v in self.details.items()}

    def score(self, squared_errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (mse, count), each (..., regions), of (..., *grid) errors; NaN is unscored."""
        if self.summed_axes:
            totals = squared_errors.sum(self.summed_axes)
            if not np.isnan(totals).any():  # With no gaps, one pass over the cells is enough.
                return self.pool(totals, np.full(totals.shape, squared_errors.size // totals.size))
        scored = ~np.isnan(squared_errors)
        totals = np.where(scored, squared_errors, 0.0)
        if not self.summed_axes:
            return self.pool(totals, scored)
        return self.pool(totals.sum(self.summed_axes), scored.sum(self.summed_axes))

    def pool(self, totals: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (mse, count), each (..., groups), from sums and counts of shape (..., *sizes)."""
        fields = totals.shape[: totals.ndim - len(self.sizes)]
        flat = (math.prod(fields), math.prod(self.sizes.values()))
        mse = np.full((flat[0], len(self.bounds) - 1), np.nan)
        count = np.zeros(mse.shape, np.int64)
        filled = np.flatnonzero(np.diff(self.bounds))
        starts = self.bounds[filled]
        # Overlapping regions repeat cells, so take a few fields at a time to bound the memory.
        step = max(1, 2**20 // max(1, self.cells.size))
        totals, counts = totals.reshape(flat), counts.reshape(flat)
        for first in range(0, flat[0] if filled.size else 0, step):
            rows = slice(first, first + step)
            total, seen = totals[rows].take(self.cells, 1), counts[rows].take(self.cells, 1)
            count[rows, filled] = mass = np.add.reduceat(seen, starts, 1, dtype=np.int64)
            if self.weights is not None:
                total, mass = total * self.weights, np.add.reduceat(seen * self.weights, starts, 1)
            with np.errstate(invalid="ignore"):
                mse[rows, filled] = np.add.reduceat(total, starts, 1) / mass
        shape = (*fields, mse.shape[1])
        return mse.reshape(shape), count.reshape(shape)


def resolve_regions(
    regions: Any,
    weights: Any,
    grid: xr.DataArray,
    *,
    kept: Sequence[Hashable] = (),
    order: Sequence[Hashable] = (),
) -> Regions:
    """Check `regions` and `weights` against `grid`, whose values are not read.

    `kept` names the dimensions of `grid` that are not averaged over. `Regions.score` applies
    when there are none, to errors whose axes are in `order`, by default that of `grid`.
    """
    field = xr.DataArray(
        np.broadcast_to(0.0, [size for dim, size in grid.sizes.items() if dim not in kept]),
        dims=[dim for dim in grid.dims if dim not in kept],
        coords={name: c for name, c in grid.coords.items() if not set(c.dims) & set(kept)},
    )
    parsed = read_regions(regions, grid, field)
    area = (
        None
        if weights is None
        else _checked_weights(place(_unpacked(weights), grid, field, "The array of weights"))
    )
    field = field.transpose(*order, ...)

    arrays = parsed.arrays if isinstance(parsed, Masks) else [parsed.positions]
    varying = {dim for array in [*arrays, area] if array is not None for dim in array.dims}
    sizes = {dim: grid.sizes[dim] for dim in (*kept, *field.dims) if dim in varying}
    n_cells = math.prod(sizes.values())
    n_kept = math.prod(sizes.get(dim, 1) for dim in kept)

    owners, cells, shares = _members(parsed, sizes)
    if area is not None:
        shares = _flat(area, sizes)[cells] * (1.0 if shares is None else shares)
        counted = shares > 0
        owners, cells, shares = owners[counted], cells[counted], shares[counted]
    groups = owners * n_kept + cells * n_kept // max(n_cells, 1)
    return Regions(
        names=_storable(parsed.names),
        details=parsed.details if isinstance(parsed, Masks) else {},
        sizes=sizes,
        summed_axes=tuple(k - field.ndim for k, dim in enumerate(field.dims) if dim not in sizes),
        cells=cells.astype(np.min_scalar_type(-n_cells - 1)),
        weights=shares,
        bounds=np.searchsorted(groups, np.arange(len(parsed.names) * n_kept + 1)),
    )


def _storable(names: list[Any]) -> list[Any]:
    """Labels that files can hold: all numbers, or else all text."""
    if all(isinstance(name, numbers.Real) for name in names):
        return names
    return [str(name) for name in names]


def _members(
    parsed: Masks | LabelMap, sizes: dict[Hashable, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The region, cell and share (None: whole) of every membership, by region and then cell."""
    if isinstance(parsed, LabelMap):
        positions = _flat(parsed.positions, sizes)
        cells = np.argsort(positions, kind="stable")[np.count_nonzero(positions < 0) :]
        return positions[cells], cells, None
    lists = [np.flatnonzero(_flat(mask, sizes) > 0) for mask in parsed.arrays]
    owners = np.repeat(np.arange(len(lists)), [len(cells) for cells in lists])
    if all(mask.dtype.kind != "f" for mask in parsed.arrays):
        return owners, np.concatenate(lists), None
    shares = [_flat(mask, sizes)[cells] for mask, cells in zip(parsed.arrays, lists, strict=True)]
    return owners, np.concatenate(lists), np.concatenate(shares, dtype=float)


def _flat(array: xr.DataArray, sizes: dict[Hashable, int]) -> np.ndarray:
    return array.variable.set_dims(sizes).values.ravel()


def _unpacked(weights: Any) -> Any:
    is_array = isinstance(weights, xr.DataArray) and weights.dtype.kind in "iuf"
    return as_dataarray(weights) if is_array or quantity_of(weights) is not None else weights


def _checked_weights(weights: xr.DataArray) -> xr.DataArray:
    if weights.dtype.kind not in "biuf":
        raise TypeError(f"weights must be real numbers, not {weights.dtype} values.")
    weights = weights.astype(float).fillna(0.0)
    largest = weights.values.max(initial=0.0)
    # The cosine of a float32 latitude comes out a hair below zero at the poles.
    if not np.isfinite(largest) or (weights < -1e-6 * largest).any():
        raise ValueError(
            "weights must be finite and not negative. Use 0 or NaN to leave a cell out."
        )
    return weights / (largest or 1.0)
