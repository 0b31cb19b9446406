"""A study's arrays, field by field. A dask array's fields are loaded where they are scored."""

import hashlib
import math
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from omadre._core.arrays import Floats, Shape
from omadre._core.checks import as_values
from omadre._core.memory import require_memory
from omadre._core.threads import inside_dask_worker
from omadre._lazy.chunks import with_whole_grids
from omadre._studies.descriptions import digest

# Fields that share a chunk are loaded together, if they come to no more than this.
_BLOCK_BYTES = 2**25
_HASH_DIGITS = 13  # As many as a float holds.

Loaded = dict["Fields", tuple[Any, Floats]]


@dataclass(frozen=True, eq=False)
class Fields:
    """An array of shape (*extra, *grid), in which an axis of length 1 stands for the whole.

    Attributes
    ----------
    values
        A dask array, or float64 with NaN where unobserved.
    ranges
        The least and the greatest value of each field that is held; NaN for one with no data.
    digest
        A hash of the values, which is the same in memory and in any chunks.
    needs_scheduler
        Whether the dask array is persisted or shuffled, so that one worker cannot load it alone.
    """

    values: Any
    extra: Shape
    grid: Shape
    ranges: Floats
    digest: str
    needs_scheduler: bool = False

    @classmethod
    def of(cls, array: xr.Variable, extra: dict, grid: dict, scheduler: Any) -> "Fields":
        """`extra` and `grid` hold sizes by dimension. `scheduler` holds options of `compute`."""
        values, survey = array.set_dims([*extra, *grid]).data, None
        if needs_scheduler := _needs_scheduler(values):
            scheduler = {} if scheduler["scheduler"] == "threads" else scheduler
        if dask.is_dask_collection(values) and math.prod(values.shape[: len(extra)]) > 1:
            with suppress(FileNotFoundError):  # The workers may lack the client's disk.
                survey = _lazy_survey(values, len(extra)).compute(**scheduler)
        if survey is None:
            _require_room(values.size)
            local = scheduler if needs_scheduler else {"scheduler": "threads"}
            values = _observed(dask.compute(values, **local)[0])
            survey = _survey(values, len(extra))
        survey, shapes = survey.reshape(-1, 3), (tuple(extra.values()), tuple(grid.values()))
        return cls(values, *shapes, survey[:, :2], digest(survey[:, 2]), needs_scheduler)

    def __len__(self) -> int:
        return math.prod(self.extra)

    def take(self, field: int, loaded: Loaded) -> Floats:
        """A read-only field. `loaded` keeps the chunk that was last read."""
        index = np.unravel_index(field, self.extra) if self.extra else ()
        place = [int(k) % n for k, n in zip(index, self.values.shape, strict=False)]
        if isinstance(self.values, np.ndarray):
            return np.broadcast_to(self.values[*place], self.grid)
        block = self._block(place)
        if self not in loaded or loaded[self][0] != block:
            loaded.pop(self, None)
            loaded[self] = block, _observed(self._computed(self.values[*block]))
        within = (k - part.start for k, part in zip(place, block, strict=True))
        return np.broadcast_to(loaded[self][1][*within], self.grid)

    def digest_of_format_1(self) -> str:
        """One hash of all the values in turn, which workers cannot share."""
        whole, loaded = hashlib.sha256(), Loaded()
        for field in range(len(self)):
            whole.update(np.ascontiguousarray(self.take(field, loaded), "<f8").reshape(-1).data)
        return whole.hexdigest()[:16]

    def _block(self, place: list[int]) -> list[slice]:
        block, room = list[slice](), _BLOCK_BYTES // (8 * math.prod(self.grid))
        for k, lengths in reversed(list(zip(place, self.values.chunks, strict=False))):
            edges = np.cumsum([0, *lengths])
            start, stop = edges[np.searchsorted(edges, k, "right") - 1 :][:2].tolist()
            step = max(1, min(room, stop - start))
            start += (k - start) // step * step
            block.insert(0, slice(start, min(start + step, stop)))
            room //= step
        return block

    def _computed(self, part: Any) -> Any:
        if not self.needs_scheduler:
            return part.compute(scheduler="synchronous")
        if not inside_dask_worker():
            return part.compute()
        from distributed import worker_client

        with worker_client() as client:
            return client.compute(part).result()


def _require_room(n_cells: int) -> None:
    remedy = "Pass a dask array of several fields, and name the grid's dimensions with `dims`."
    require_memory(24 * n_cells, "A study that holds its data whole", remedy)


def _needs_scheduler(values: Any) -> bool:
    if "distributed" not in sys.modules or not dask.is_dask_collection(values):
        return False
    from distributed import futures_of

    graph = values.__dask_graph__()
    names = getattr(graph, "layers", graph)
    return any("p2p" in str(name) for name in names) or bool(futures_of(values))


def _observed(values: Any) -> Floats:
    values = as_values(values)
    return np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan))


def _survey(values: Floats, n_extra: int) -> Floats:
    """Along a last axis: the least value of each field, its greatest, and its hash."""
    cells = values.reshape(math.prod(values.shape[:n_extra]), -1)
    hashes = [int(digest(field)[:_HASH_DIGITS], 16) for field in cells]
    columns = [np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1), np.array(hashes)]
    return np.stack(columns, axis=1).reshape(*values.shape[:n_extra], 3)


def _survey_block(n_extra: int, block: Any) -> Floats:
    return _survey(_observed(block), n_extra)


def _lazy_survey(values: Any, n_extra: int) -> Any:
    # Peer-to-peer rechunking would need a cluster even where threads were asked for.
    with dask.config.set({"array.rechunk.method": "tasks"}):
        values, axes = with_whole_grids(values, n_extra), tuple(range(values.ndim))
    return dask.array.blockwise(
        partial(_survey_block, n_extra), (*axes[:n_extra], -1), values, axes,
        new_axes={-1: 3}, concatenate=True, meta=np.empty((0,) * (n_extra + 1)),
    )  # fmt: skip
