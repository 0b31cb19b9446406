"""Run a block of independent fields, (*fields, *grid), in memory."""

import copy
import math
from functools import partial
from typing import Any

import numpy as np

from omadre._engine.checks import Flags, Floats
from omadre._engine.memory import require_memory
from omadre._engine.models import Adaptive, Model
from omadre._engine.predict import predict_fields
from omadre._engine.stream import blank_gaps
from omadre._engine.threads import run_tasks, thread_count


def predict_block(
    values: Floats,
    features: Floats,
    fill: Flags,
    *,
    n_dims: int,
    model: Model,
    order: Any,
    rng: np.random.Generator,
    threads: int | None,
) -> Floats:
    """`features` has one more axis than `values`, which may be empty."""
    n_field_dims = values.ndim - n_dims
    stack = (math.prod(values.shape[:n_field_dims]), *values.shape[n_field_dims:])
    # Features that all fields share stay single, so that the fields can share lanes.
    if values.size and not (features.size and any(features.strides[:n_field_dims])):
        features = features[(0,) * n_field_dims][None]
    else:
        features = features.reshape(*stack, features.shape[-1])
    result = predict_fields(
        values.reshape(stack),
        model,
        order=order,
        features=features,
        fill=fill.reshape(stack),
        rng=copy.deepcopy(rng),
        threads=threads,
    )
    return result.reshape(values.shape)


def denoise_block(
    values: Floats,
    features: Floats,
    fill: Flags,
    *,
    n_dims: int,
    model: Adaptive,
    rng: np.random.Generator,
    threads: int | None,
) -> Floats:
    from omadre._engine.denoise.field import denoise_field, working_bytes

    require_memory(values.nbytes, "The result", "Pass a dask array, which is denoised in tiles.")
    out, threads = np.full(values.shape, np.nan), thread_count(threads)

    def run(field: tuple[int, ...]) -> None:
        observed = np.isfinite(values[field])
        if observed.any():
            out[field] = denoise_field(
                np.where(observed, values[field], np.nan),
                model,
                features=features[field] if features.shape[-1] else None,
                wanted=fill[field],
                rng=copy.deepcopy(rng),
                threads=threads,
            )
            blank_gaps(out[field], values[field], fill[field])

    fields, grid = values.shape[:-n_dims], values.shape[-n_dims:]
    run_tasks(run, np.ndindex(fields), threads, partial(working_bytes, grid, model, features))
    return out
