"""Whether a variable is loaded whole or worked through in chunks.

Sizes alone decide, not the free memory, so that a command gives one result on every machine.
"""

import math
from collections.abc import Hashable, Sequence

import xarray as xr

from omadre._cli.grid import find_dims
from omadre._core.warn import warn
from omadre._files import load
from omadre._files.source import in_chunks

LARGEST_LOADED = 2**25  # cells: 256 MiB as float64
LARGEST_UNTILED = 2**22  # cells of one grid, each of which costs `denoise` up to 2 KB
_TILE_CELLS = 2**20
_CHUNK_CELLS = 2**22
_MOST_CHUNKS = 500_000  # dask keeps several tasks in memory for each


def load_or_chunk(
    data: xr.DataArray,
    requested: dict[str, int] | None,
    *,
    whole: Sequence[str] = (),
    tiled: Sequence[str] = (),
) -> xr.DataArray:
    """`whole` names dimensions that cannot be cut, and `tiled` a grid to cut into near-cubes."""
    needs_tiles = math.prod(data.sizes[dim] for dim in tiled) > LARGEST_UNTILED
    if requested is not None:
        sizes = dict(zip(find_dims(data, list(requested)), requested.values(), strict=True))
    elif data.size <= LARGEST_LOADED and not needs_tiles:
        return load(data)
    else:
        sizes = _plan(
            data, whole if needs_tiles else [*whole, *tiled], tiled if needs_tiles else ()
        )
    chunks = {dim: min(sizes.get(str(dim), n), n) for dim, n in data.sizes.items()}
    n_chunks = math.prod(-(-n // chunks[dim]) for dim, n in data.sizes.items())
    if n_chunks > _MOST_CHUNKS:
        raise MemoryError(
            f"{data.name} {dict(data.sizes)} would take {n_chunks:,} chunks, too many to plan; "
            "pass larger --chunks, or split the file"
        )
    if requested is None:
        plan = ",".join(f"{dim}={n}" for dim, n in chunks.items())
        warn(f"the input is large, so it is taken as --chunks {plan}")
    return in_chunks(data, chunks)


def middle_of(data: xr.DataArray, grid: Sequence[Hashable], n_cells: int) -> xr.DataArray:
    """What stands in for data in chunks: about so many cells from the middle of one field."""
    side = round(n_cells ** (1 / len(grid)))
    sides = {dim: side if dim in grid else 1 for dim in data.dims}
    starts = {dim: max(data.sizes[dim] - n, 0) // 2 for dim, n in sides.items()}
    return data.isel({dim: slice(starts[dim], starts[dim] + n) for dim, n in sides.items()})


def _plan(data: xr.DataArray, whole: Sequence[str], tiled: Sequence[str]) -> dict[str, int]:
    sizes = {dim: data.sizes[dim] for dim in (*whole, *tiled)}
    while tiled and math.prod(sizes.values()) > _TILE_CELLS:
        longest = max(tiled, key=sizes.__getitem__)
        sizes[longest] = 2 ** ((sizes[longest] - 1).bit_length() - 1)
    # Files are laid out with their last dimension contiguous.
    for dim in map(str, reversed(data.dims)):
        if dim not in sizes:
            room = _CHUNK_CELLS // math.prod(sizes.values())
            sizes[dim] = min(max(room, 1), data.sizes[dim])
    return sizes
