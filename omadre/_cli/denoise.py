"""`omadre denoise`."""

import argparse

import omadre
from omadre._api.methods import denoising_method
from omadre._cli import models, noise
from omadre._cli.grid import choose_grid
from omadre._cli.job import Job


def run(args: argparse.Namespace) -> int:
    model = models.build_model(args)
    for job in Job.each(args):
        grid = choose_grid(job.data, args.dims)
        method = denoising_method(model)
        job.prepare(**{"tiled" if method.has_tiles else "whole": grid})
        options = {
            "dims": grid,
            "noise": noise.given(job),
            "max_gap": args.max_gap,
            "wrap": args.wrap,
        }
        result = job.estimate(omadre.denoise, model, method.n_passes, **options)
        noise.report(job, result, model, grid)
        job.draw_scales(model, grid, order=None)
    return 0
