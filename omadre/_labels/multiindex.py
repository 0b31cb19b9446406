"""Read the levels of a MultiIndex as separate fields, and as the axes of each one's grid."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from omadre._core.arrays import Indices
from omadre._core.grid import MAX_DIMS
from omadre._core.warn import naming_field
from omadre._labels.dates import as_times, is_dated
from omadre._labels.rows import Rows
from omadre._labels.split_times import Axis, time_among_levels
from omadre._labels.time_axis import TimeAxis

_SPACE_NAMES = {
    "x", "y", "z", "row", "col", "column", "lat", "latitude", "lon", "long", "longitude",
    "easting", "northing", "depth", "height", "altitude", "level",
}  # fmt: skip


@dataclass(frozen=True)
class Field:
    """The rows at `positions` of an index, and their cells on a grid with these `labels`.

    Fields of one `pattern` have the same labels.
    """

    key: Any
    positions: Indices
    labels: dict[Hashable, pd.Index]
    rows: Rows
    pattern: Hashable

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.labels.values()))


@dataclass(frozen=True)
class Roles:
    """The levels that separate fields, and the axes that the others make. All have names."""

    separate: tuple[Hashable, ...]
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, index: pd.MultiIndex, chosen: Sequence[Hashable] = (), dim: Any = None) -> "Roles":
        """The `chosen` levels make the grid. By default those of time and space do.

        A forecast's grid also has its `dim`, for which "time" may stand.
        """
        roles = cls._of(index, chosen)
        timed = [axis.levels for axis in cls._of(index, ()).axes if axis.is_time and dim == "time"]
        needed = timed[0] if timed else [dim] if dim in index.names else []
        if set(needed) <= {level for axis in roles.axes for level in axis.levels}:
            return roles
        return cls._of(index, list(dict.fromkeys([*needed, *chosen])))

    @classmethod
    def _of(cls, index: pd.MultiIndex, chosen: Sequence[Hashable]) -> "Roles":
        levels = dict(zip(index.names, index.levels, strict=True))
        ordered = [name for name, labels in levels.items() if _has_order(labels)]
        time = time_among_levels({name: levels[name] for name in chosen or ordered})
        others = [name for name in chosen or ordered if not time or name not in time.levels]
        space = [n for n in others if chosen or str(n).lower() in _SPACE_NAMES]
        space = space if chosen or not _are_scattered(index, space) else []
        axes = [*([time] if time else []), *(Axis(name, (name,)) for name in space)]
        if not axes:  # One series, in the order of its labels.
            names = tuple(ordered or index.names[-1:])
            axes = [Axis(names[0] if len(names) == 1 else "dim_0", names)]
        if len(axes) > MAX_DIMS:
            raise ValueError(
                f"A grid has 1 to {MAX_DIMS} dimensions, not {[axis.name for axis in axes]}. Name "
                "the grid's own levels with `dims`; the others then index independent fields."
            )
        used = {level for axis in axes for level in axis.levels}
        axes.sort(key=lambda axis: list(chosen or levels).index(axis.levels[0]))
        return cls(tuple(name for name in levels if name not in used), tuple(axes))

    def fields(self, index: pd.MultiIndex) -> Iterator[Field]:
        """In the order of their first rows."""
        labels = {axis.name: axis.labels(index) for axis in self.axes}
        groups = np.zeros(len(index), int)
        for name in self.separate:
            level = index.names.index(name)
            codes = groups * (len(index.levels[level]) + 1) + index.codes[level] + 1
            groups = pd.factorize(codes)[0]
        keys = (
            index.droplevel([n for n in index.names if n not in self.separate])
            if self.separate
            else None
        )
        order = np.argsort(groups, kind="stable")
        codes = np.array([pd.factorize(each)[0] for each in labels.values()], float)
        grids = {}
        for positions in np.split(order, np.cumsum(np.bincount(groups))[:-1]):
            if (rows_seen := codes[:, positions].tobytes()) not in grids:
                own, rows = _grid({name: each[positions] for name, each in labels.items()})
                grids[rows_seen] = own, rows, rows.to_cells(codes[:, positions], 1).tobytes()
            yield Field(None if keys is None else keys[positions[0]], positions, *grids[rows_seen])

    def extended(
        self, index: pd.MultiIndex, fields: list[Field], time: Hashable, ahead: int
    ) -> pd.MultiIndex:
        """`index` with rows for `ahead` more times after each field's own last."""
        [axis] = (axis for axis in self.axes if axis.name == time)
        if len(axis.levels) > 1 and not axis.is_time:
            raise ValueError(
                f"Cannot tell which labels follow the last along {list(axis.levels)}. Name the "
                "levels for what they are, such as 'year' and 'month', or index the data by dates."
            )
        places = [level for other in self.axes if other is not axis for level in other.levels]
        models, futures, leads, known = [], [], [], {}
        for field in fields:
            if field.pattern not in known:
                with naming_field(field.key):
                    times = TimeAxis.of_labels(field.labels[time], time)
                    known[field.pattern] = times.following(ahead)
            rows = field.positions[:1]
            if places:
                repeated = index[field.positions].to_frame(index=False).duplicated(places)
                rows = field.positions[~repeated.to_numpy()]
            models.append(np.tile(rows, ahead))
            futures.append(known[field.pattern].repeat(len(rows)))
            leads.append(np.arange(ahead).repeat(len(rows)))
        added = index[np.concatenate(models)].to_frame(index=False)
        for level, labels in axis.parts(futures[0].append(futures[1:]), index).items():
            added[level] = labels
        if index.names[0] in axis.levels:
            added = added.iloc[np.argsort(np.concatenate(leads), kind="stable")]
        return index.append(pd.MultiIndex.from_frame(added))


def _are_scattered(index: pd.MultiIndex, levels: list[Hashable]) -> bool:
    """Stations seldom share a latitude or a longitude, as the cells of a grid do."""
    if len(levels) < 2:
        return False
    places = index.to_frame(index=False)[levels].drop_duplicates()
    sides = places.nunique().tolist()
    return len(places) < min(2 * max(sides), math.prod(sides) / 1.5)


def _has_order(labels: pd.Index) -> bool:
    if isinstance(labels, pd.CategoricalIndex):
        return bool(labels.ordered) or is_dated(labels)
    return as_times(labels) is not None


def _grid(labels: dict[Hashable, pd.Index]) -> tuple[dict[Hashable, pd.Index], Rows]:
    """From the labels of a field's rows, those of its axes, and the rows' cells."""
    ranks = {name: _ranks(each) for name, each in labels.items()}
    if len(labels) == 1:  # Repeated times are for the time axis to settle.
        rows = Rows.sorted_by(*ranks.values())
        order = np.argsort(rows.cells)[len(rows.cells) - rows.size :]
        return {name: each[order] for name, each in labels.items()}, rows
    distinct = {}
    for name, rank in ranks.items():
        values, firsts = np.unique(rank, return_index=True)
        distinct[name] = labels[name][firsts[values >= 0]]
    shape, codes = tuple(map(len, distinct.values())), np.array(list(ranks.values()))
    cells = np.where((codes < 0).any(axis=0), -1, np.ravel_multi_index(tuple(codes), shape, "clip"))
    if (repeated := pd.Index(cells).duplicated() & (cells >= 0)).any():
        where = {name: each[repeated.argmax()] for name, each in labels.items()}
        raise ValueError(f"Two rows lie in one cell, at {where}. Drop one, or average them.")
    return distinct, Rows(cells, math.prod(shape))


def _ranks(labels: pd.Index) -> Indices:
    """Mere names stay in the order in which they come."""
    times = None if isinstance(labels, pd.CategoricalIndex) and labels.ordered else as_times(labels)
    is_sorted = _has_order(labels) or (len(labels) > 0 and isinstance(labels[0], tuple))
    return pd.factorize(labels if times is None else times, sort=is_sorted)[0]
