"""`omadre predict`."""

import argparse

import omadre
from omadre._cli import models
from omadre._cli.grid import choose_grid
from omadre._cli.job import Job


def run(args: argparse.Namespace) -> int:
    model = models.build_model(args)
    for job in Job.each(args):
        grid = choose_grid(job.data, args.dims)
        # Only a forward pass can stream along the first dimension.
        job.prepare(whole=grid[1:] if args.order == "forward" else grid)
        passes = 2 if args.order == "both" else 1
        job.estimate(omadre.predict, model, passes, dims=grid, order=args.order)
        job.draw_scales(model, grid, args.order)
    return 0
