"""`omadre denoise`."""

import argparse

import omadre
from omadre._api.methods import denoising_method
from omadre._cli import arguments, models, noise
from omadre._cli.grid import choose_grid
from omadre._cli.job import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    models.add_model(parser)
    arguments.add_estimation(parser)
    noise.add_argument(parser)
    parser.add_argument(
        "--max-gap",
        type=_longest_gaps,
        metavar="N",
        help="fill only runs of at most so many cells; or by dimension, as in time=6",
    )
    parser.add_argument(
        "--wrap",
        type=_wrapping_dims,
        metavar="DIMS",
        help="dimensions whose ends meet, or none (default: a longitude that goes right round)",
    )
    arguments.add_scales(parser)


def _longest_gaps(text: str) -> int | dict[str, int]:
    return arguments.chunk_sizes(text) if "=" in text else arguments.at_least(1)(text)


def _wrapping_dims(text: str) -> tuple[str, ...] | bool:
    return text.lower() != "none" and arguments.names(text)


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
