"""Denoise a chunked array lazily, in overlapping tiles that fade into each other."""

import math
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize, overlap

from omadre._engine.checks import Flags, Floats, Indices
from omadre._engine.denoise import denoise_field
from omadre._engine.denoise.members import count_axes
from omadre._engine.denoise.noise import MOST_PATCHES, Noise, judge, survey
from omadre._engine.denoise.spline import interpolate
from omadre._engine.denoise.windows import MARGIN, fade
from omadre._engine.models import Adaptive

# Smaller chunks are joined: they would be mostly margin, and too small to average over.
_SHORTEST_SIDE = {1: 65536, 2: 512, 3: 48}
# The sampled tiles may all wait in memory until the noise level is known.
_SAMPLE_BYTES, _FEWEST_SAMPLED = 2**26, 4
_NOISE_FACTS = len(Noise._fields)


def denoise_tiles(
    values: da.Array,
    model: Adaptive,
    *,
    n_grid_dims: int,
    features: da.Array | None = None,
    fill: bool | da.Array = False,
    rng: Any = 0,
) -> da.Array:
    """Denoise each field of `values` (*extra, *grid), given `features` (*extra, *grid, k).

    All tiles of a field share one noise level, which comes from a sample of them.
    """
    grid_axes = range(values.ndim - n_grid_dims, values.ndim)
    axes = count_axes(values.shape[-n_grid_dims:])
    tiles = values.astype(np.float64).rechunk(
        {axis: _joined(values.chunks[axis], _SHORTEST_SIDE[axes]) for axis in grid_axes}
    )
    depth = {axis: MARGIN[axes] for axis in grid_axes if tiles.numblocks[axis] > 1}

    def widened(array: da.Array) -> da.Array:
        array = da.broadcast_to(array, tiles.shape + array.shape[tiles.ndim :])
        array = array.rechunk(tiles.chunks + (-1,) * (array.ndim - tiles.ndim))
        return overlap(array, depth, "none", allow_rechunk=False)

    wide = widened(tiles)
    index = tuple(f"axis {axis}" for axis in range(tiles.ndim))
    positions = da.arange(math.prod(tiles.numblocks[-n_grid_dims:]), chunks=1)
    result = da.blockwise(
        _denoise_tile, index,
        wide, index,
        *((None, None) if features is None else (widened(features), (*index, "feature"))),
        *((widened(fill), index) if isinstance(fill, da.Array) else (bool(fill), None)),
        _overview(tiles, n_grid_dims), (*index[:-n_grid_dims], "fact"),
        positions.reshape(tiles.numblocks[-n_grid_dims:]), index[-n_grid_dims:],
        align_arrays=False, concatenate=True,
        adjust_chunks=dict(zip(index, wide.chunks, strict=True)),
        meta=np.empty((0,) * tiles.ndim), model=model,
        seed=int(np.random.default_rng(rng).integers(2**63)),
    )  # fmt: skip
    for axis, margin in depth.items():
        chunks = (*result.chunks[:axis], tiles.chunks[axis], *result.chunks[axis + 1 :])
        shared = overlap(result, {axis: 2 * margin}, "none", allow_rechunk=False)
        result = shared.map_blocks(
            _cross_fade, axis, margin, tiles.numblocks[axis], chunks=chunks, meta=result._meta
        )
    return result.rechunk(values.chunks)


def _joined(chunks: tuple[int, ...], shortest: int) -> tuple[int, ...]:
    return ensure_minimum_chunksize(min(shortest, sum(chunks)), chunks)


def _overview(tiles: da.Array, n_grid_dims: int) -> da.Array:
    """(*extra, facts): each field's `Noise`, then the rough mean of each tile."""
    extra, counts = tiles.numblocks[:-n_grid_dims], tiles.numblocks[-n_grid_dims:]
    size = max(_FEWEST_SAMPLED, _SAMPLE_BYTES // (8 * math.prod(tiles.chunksize)))
    sample = np.random.default_rng(0).permutation(math.prod(counts))[:size]
    patches = max(16, MOST_PATCHES // sample.size)
    blocks, facts = tiles.to_delayed(optimize_graph=False), np.empty((*extra, 1), object)
    for index in np.ndindex(extra):
        fields = tuple(chunks[i] for chunks, i in zip(tiles.chunks, index, strict=False))
        surveys = [
            dask.delayed(_survey_tile, pure=True)(block, fields, patches)
            for block in blocks[index].ravel()[sample]
        ]
        judged = dask.delayed(_judge_fields, pure=True)(surveys, fields, sample, counts)
        facts[*index, 0] = da.from_delayed(
            judged, (*fields, _NOISE_FACTS + math.prod(counts)), float
        )
    return da.block(facts.tolist())


def _survey_tile(block: Floats, fields: tuple[int, ...], patches: int) -> dict:
    """The mean and the survey of each field that has data here."""
    block = np.where(np.isfinite(block), block, np.nan)
    return {
        field: (np.nanmean(block[field]), survey(block[field], most=patches))
        for field in np.ndindex(fields)
        if not np.isnan(block[field]).all()
    }


def _judge_fields(
    surveys: list[dict], fields: tuple[int, ...], sample: Indices, counts: tuple[int, ...]
) -> Floats:
    facts = np.full((*fields, _NOISE_FACTS + math.prod(counts)), np.nan)
    for field in set().union(*surveys):
        found = [field in each for each in surveys]
        levels, patches = zip(*(each[field] for each in surveys if field in each), strict=True)
        means = np.full(counts, np.nan)
        means.flat[sample[found]] = levels
        facts[field] = np.append(judge(np.concatenate(patches)), interpolate(means))
    return facts


def _denoise_tile(
    block: Floats,
    features: Floats | None,
    fill: bool | Flags,
    overview: Floats,
    position: np.ndarray,
    *,
    model: Adaptive,
    seed: int,
) -> Floats:
    result = np.empty(block.shape)
    wanted = np.isfinite(block) | fill
    for field in np.ndindex(overview.shape[:-1]):
        noise, means = Noise(*overview[field][:_NOISE_FACTS]), overview[field][_NOISE_FACTS:]
        # Outliers and covariates change what counts as noise, so there each tile finds its own.
        shared = noise.level > 0 and features is None and not model.robust
        estimate = denoise_field(
            block[field],
            model,
            features=None if features is None else features[field],
            wanted=wanted[field],
            rng=seed,
            threads=1,
            noise=noise if shared else None,
        )
        # A tile without data takes its level from the tiles around it.
        result[field] = np.where(np.isnan(estimate), means[position.item()], estimate)
    return np.where(wanted, result, np.nan)


def _cross_fade(
    block: Floats, axis: int, margin: int, count: int, block_id: tuple[int, ...] = ()
) -> Floats:
    """Blend a tile with the ends of its neighbours, which `block` holds on either side of it."""
    before, after = (2 * margin * more for more in (block_id[axis] > 0, block_id[axis] < count - 1))
    lines = np.moveaxis(block, axis, -1)
    own = lines[..., before : lines.shape[-1] - after]
    length = own.shape[-1]
    others = own.copy()
    others[..., :before] = lines[..., :before]
    others[..., length - after :] = lines[..., before + length :]
    blended = others + fade(length, before, after) * (own - others)
    return np.moveaxis(blended[..., before // 2 : length - after // 2], -1, axis)
