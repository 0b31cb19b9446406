"""`omadre forecast --state`: a job that runs again and again, and learns each frame once."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import xarray as xr

import omadre
from omadre._cli.catching_up import (
    new_frames,
    note_missed,
    refuse_jump,
    refuse_stale,
    times_of,
    with_absent_places,
)
from omadre._cli.job import Job
from omadre._cli.models import build_model, given_settings
from omadre._cli.report import say
from omadre._core.atomic import clear_temporaries
from omadre._core.bounds import as_bounds
from omadre._core.levels import as_levels
from omadre._core.locking import locked
from omadre._files import check_replaceable, load
from omadre._files.axes import holds_names
from omadre._files.choosing import listed
from omadre._labels.dates import as_times

Command = Callable[[argparse.Namespace], int]


def holding_state(run: Command) -> Command:
    """Jobs on one state take turns, from before they read their input."""

    def in_turn(args: argparse.Namespace) -> int:
        if args.state is None:
            if args.allow_jump:
                raise ValueError("--allow-jump concerns a daily job; pass --state too, or drop it")
            return run(args)
        path = Path(args.state)
        check_replaceable(path, overwrite=True)
        with locked(path, lambda: say(f"note: waiting for another job that holds {path}")):
            clear_temporaries(path)
            clear_temporaries(args.output)
            return run(args)

    return in_turn


def forecast_with_state(job: Job, grid: list[str]) -> None:
    args, dim, path = job.args, grid[0], Path(job.args.state)
    if args.fill or args.fill_mask:
        raise ValueError("--fill does not go with --state; use --ahead for frames without data")
    _require_one_stream(job.data, grid)
    singles = [name for name in job.data.dims if name not in grid]
    if path.exists():
        learner = omadre.Learner.load(path)
        _require_same_model(learner, args)
        _follow_quantiles(learner, args)
        if learner._labels is not None:
            job.data = _as_in_state(job, learner._labels.frame)
    else:
        frame = [job.data.sizes[name] for name in grid[1:]]
        learner = omadre.Learner(
            (None, *frame), build_model(args), bounds=args.bounds, rng=args.seed
        )

    recent = None if learner.recent_times is None else as_times(learner.recent_times)
    given, job.data = job.data, new_frames(job.data, dim, recent)
    if recent is not None and not job.data.sizes[dim]:
        refuse_stale(times_of(given, dim, recent), recent)
    if not job.data.sizes[dim] and (os.path.lexists(args.output) or not args.ahead):
        # A second run must not replace the first one's forecasts with fewer.
        say(f"note: no frame is later than {learner.last_time}, so nothing is learned or written")
        return
    job.prepare(whole=grid[1:])
    job.data = load(job.data)
    frames, times = job.data.squeeze(singles).transpose(*grid), times_of(job.data, dim, recent)
    if not args.allow_jump:
        # The reader of tables has put NaN for absent rows, which would hide a jump.
        seen = frames.notnull().any(grid[1:]).values | ("header" not in job.source.style)
        refuse_jump(times[seen | (times == times.max())] if len(times) else times, recent)
    note_missed(times, recent)
    features = job.features() or {}
    for name, feature in features.items():
        if dim in feature.indexes and len(times):
            features[name] = feature.isel({dim: times_of(feature, dim, recent) >= times.min()})
        elif dim in feature.indexes:
            features[name] = new_frames(feature, dim, recent)

    def extend() -> xr.DataArray:
        forecasts = learner.extend(
            frames, dim=dim, ahead=args.ahead, features=features or None, quantiles=args.quantiles
        )
        return forecasts.expand_dims(singles).transpose(..., *job.data.dims)

    # The output goes first: after a failure in between, the next run makes it again.
    job.save(extend, "forecast")
    learner.save(path)


def _as_in_state(job: Job, frame: xr.DataArray) -> xr.DataArray:
    if frame.name not in (None, job.data.name):
        say(f"note: {job.args.state} has learned {frame.name}, and is now given {job.data.name}")
    return with_absent_places(job.data, frame) if "header" in job.source.style else job.data


def _require_one_stream(data: xr.DataArray, grid: list[str]) -> None:
    if grid[0] not in data.coords or holds_names(data[grid[0]]):
        raise ValueError(f"--state tells new frames by their time, but {grid[0]} has no times")
    separate = [dim for dim, size in data.sizes.items() if dim not in grid and size > 1]
    if separate:
        raise ValueError(
            f"a state holds one field, but there are several along {listed(separate)}; "
            "add that to --dims, or split the file"
        )


def _follow_quantiles(learner: omadre.Learner, args: argparse.Namespace) -> None:
    if new := sorted(set(as_levels(args.quantiles)) - set(learner.quantiles)):
        say(f"note: {args.state} has not followed the quantiles {new}, so all start afresh")
        learner.track([*learner.quantiles, *new])


def _require_same_model(learner: omadre.Learner, args: argparse.Namespace) -> None:
    """Options that are left out follow the state."""
    model = learner.model
    changed = [
        name for name, new in given_settings(args).items() if getattr(model, name, None) != new
    ]
    if args.model not in (None, type(model).__name__.lower()):
        changed.insert(0, "model")
    if args.bounds is not None and as_bounds(args.bounds) != learner.bounds:
        raise ValueError(
            f"{args.state} was started with bounds={learner.bounds}, which --bounds contradicts; "
            "leave the option out, or start another state"
        )
    if changed:
        raise ValueError(
            f"{args.state} holds {model}, which --{changed[0]} contradicts; "
            "leave the option out, or start another state"
        )
