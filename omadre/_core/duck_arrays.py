"""For NumPy and dask arrays alike. With query planning on, NumPy's functions refuse dask's."""

from collections.abc import Callable
from typing import Any

import dask.array
import numpy as np


def namespace(*arrays: Any) -> Any:
    """The module whose `concatenate` and `stack` take these arrays."""
    return dask.array if any(map(dask.is_dask_collection, arrays)) else np


def elementwise(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function`, which gives floats, of arrays that broadcast."""
    if namespace(*arrays) is np:
        return function(*arrays)
    return dask.array.apply_gufunc(
        function, ",".join(["()"] * len(arrays)) + "->()", *arrays, output_dtypes=float,
        allow_rechunk=True,
    )  # fmt: skip


def broadcast_like(array: Any, like: Any) -> Any:
    """`array`, with axes of length 1 stretched, in the chunks of `like`."""
    chunks = tuple(c if n > 1 else -1 for n, c in zip(array.shape, like.chunks, strict=True))
    array = dask.array.asarray(array).rechunk(chunks)
    if array.shape == like.shape:
        return array
    shapes = dask.array.zeros(like.shape, chunks=like.chunks, dtype=bool)
    meta = np.empty((0,) * like.ndim, array.dtype)
    return dask.array.map_blocks(_broadcast, shapes, array, chunks=like.chunks, meta=meta)


def _broadcast(like: np.ndarray, block: np.ndarray) -> np.ndarray:
    return np.broadcast_to(block, like.shape)
