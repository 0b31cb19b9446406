"""`omadre forecast`."""

import argparse

import xarray as xr

import omadre
from omadre._cli import models
from omadre._cli.grid import choose_grid, default_grid, find_dims
from omadre._cli.job import Job
from omadre._cli.state import forecast_with_state, holding_state
from omadre._files import axes
from omadre._files.choosing import listed


@holding_state
def run(args: argparse.Namespace) -> int:
    for job in Job.each(args):
        job.data, dim = _along_time(job.data, args.dim, args.ahead)
        grid = choose_grid(job.data, args.dims, first=dim)
        if args.state is not None:
            forecast_with_state(job, grid)
        else:
            model = models.build_model(args)
            job.prepare(whole=grid[1:])
            job.estimate(omadre.forecast, model, dim=dim, dims=grid, ahead=args.ahead)
    return 0


def _along_time(data: xr.DataArray, wanted: str | None, ahead: int) -> tuple[xr.DataArray, str]:
    """The data, with their dates along their time dimension, and its name."""
    if wanted is not None:
        dim = find_dims(data, [wanted])[0]
    else:
        data = axes.with_time_dim(data)
        candidates = default_grid(data)
        dim = axes.time_dim(data) or (candidates[0] if len(candidates) == 1 else "")
        if not dim:
            raise ValueError(f"no dimension is time; name one with --dim: {listed(data.dims)}")
    labels = axes.time_labels(data, dim)
    if axes.holds_dates(labels):
        data = data.assign_coords({dim: labels.variable})
        # CF wants times that run one way, also with the frames ahead.
        if ahead and labels.size > 1 and (axes.steps(labels) < 0).all():
            data = data.isel({dim: slice(None, None, -1)})
    return data, dim
