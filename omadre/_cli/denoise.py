"""`omadre denoise`."""

import argparse

import omadre
from omadre._cli import arguments, models


def add_arguments(parser: argparse.ArgumentParser) -> None:
    models.add_model(parser)
    arguments.add_estimation(parser)
    arguments.add_scales(parser)


def run(args: argparse.Namespace) -> int:
    from omadre._cli.grid import choose_grid
    from omadre._cli.job import Job

    model = models.build_model(args)
    job = Job(args)
    grid = choose_grid(job.data, args.dims)
    if isinstance(model, omadre.Adaptive):
        job.prepare(tiled=grid)
        job.estimate(omadre.denoise, model, dims=grid)
    else:
        job.prepare(whole=grid)
        job.estimate(omadre.denoise, model, passes=2, dims=grid)
    job.draw_scales(model, grid, order=None)
    return 0
