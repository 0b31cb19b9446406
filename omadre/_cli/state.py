"""`omadre forecast --state`: a job that runs again and again, and learns each frame once."""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import omadre
from omadre._api.frames import future_labels
from omadre._cli.job import Job
from omadre._cli.models import build_model, given_settings
from omadre._cli.report import say
from omadre._files import check_replaceable, load
from omadre._files.axes import holds_names
from omadre._files.options import listed

_MOST_MISSED = 200  # frames; after a longer pause, the stream just goes on


def forecast_with_state(job: Job, grid: list[str]) -> None:
    args, dim, path = job.args, grid[0], Path(job.args.state)
    if args.fill or args.fill_mask:
        raise ValueError("--fill does not go with --state; use --ahead for frames without data")
    check_replaceable(path, overwrite=True)
    _require_one_stream(job.data, grid)
    singles = [name for name in job.data.dims if name not in grid]
    if path.exists():
        learner = omadre.Learner.load(path)
        _require_same_model(learner, args)
    else:
        frame = [job.data.sizes[name] for name in grid[1:]]
        learner = omadre.Learner((None, *frame), build_model(args), rng=args.seed)

    job.data = _new_frames(job.data, dim, learner)
    if not job.data.sizes[dim] and (os.path.lexists(args.output) or not args.ahead):
        # A second run must not replace the first one's forecasts with fewer.
        say(f"note: no frame is later than {learner.last_time}, so nothing is learned or written")
        return
    job.prepare(whole=grid[1:])
    job.data = load(job.data)
    frames = job.data.squeeze(singles).transpose(*grid)
    missed = _missed_times(learner, frames.indexes[dim])
    features = job.features() or {}
    for name, feature in features.items():
        if dim in feature.indexes:
            features[name] = _after_missed(_new_frames(feature, dim, learner), dim, missed)

    def extend() -> xr.DataArray:
        forecasts = learner.extend(
            _after_missed(frames, dim, missed), dim=dim, ahead=args.ahead, features=features or None
        )
        forecasts = forecasts.isel({dim: slice(len(missed), None)})
        return forecasts.expand_dims(singles).transpose(*job.data.dims)

    # The output goes first: after a failure in between, the next run makes it again.
    job.save(extend, "forecast")
    learner.save(path)


def _require_one_stream(data: xr.DataArray, grid: list[str]) -> None:
    if grid[0] not in data.coords or holds_names(data[grid[0]]):
        raise ValueError(f"--state tells new frames by their time, but {grid[0]} has no times")
    separate = [dim for dim, size in data.sizes.items() if dim not in grid and size > 1]
    if separate:
        raise ValueError(
            f"a state holds one field, but there are several along {listed(separate)}; "
            "add that to --dims, or split the file"
        )


def _require_same_model(learner: omadre.Learner, args: argparse.Namespace) -> None:
    """Options that are left out follow the state."""
    model = learner.model
    changed = [
        name for name, new in given_settings(args).items() if getattr(model, name, None) != new
    ]
    if args.model not in (None, type(model).__name__.lower()):
        changed.insert(0, "model")
    if changed:
        raise ValueError(
            f"{args.state} holds {model}, which --{changed[0]} contradicts; "
            "leave the option out, or start another state"
        )


def _new_frames(data: xr.DataArray, dim: str, learner: omadre.Learner) -> xr.DataArray:
    if learner.last_time is None:
        return data
    try:
        new = np.asarray(data.indexes[dim] > learner.last_time)
    except TypeError as error:
        raise ValueError(
            f"the state ends at {learner.last_time}, which cannot be compared with the input's "
            f"{data.indexes[dim][0]}; use one calendar, or start another state"
        ) from error
    return data.isel({dim: slice(int(new.argmax()) if new.any() else len(new), None)})


def _missed_times(learner: omadre.Learner, times: pd.Index) -> pd.Index:
    """The frames that a job skipped. They count as unobserved, so that seasons stay in step."""
    earlier = learner.recent_times
    if earlier is None or len(earlier) < 2 or not len(times):
        return times[:0]
    expected = future_labels(earlier, _MOST_MISSED)
    if times[0] not in expected[1:]:
        return times[:0]
    missed = expected[expected < times[0]]
    say(f"note: missed frames are taken as unobserved ({len(missed):,}, from {missed[0]})")
    return missed


def _after_missed(data: xr.DataArray, dim: str, missed: pd.Index) -> xr.DataArray:
    if not len(missed):
        return data
    return data.reindex({dim: missed.append(data.indexes[dim]).values})
