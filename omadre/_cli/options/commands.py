"""Each command's options."""

import argparse
from pathlib import Path

from omadre._cli.options import shared, values
from omadre._denoise.noise.given import KINDS


def _denoise(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_estimation(parser)
    parser.add_argument(
        "--noise",
        metavar="NOISE",
        help="its standard deviation, as a number or as VAR, FILE or FILE:VAR for each cell; "
        f"or {' or '.join(KINDS)} (default: found from the data)",
    )
    parser.add_argument(
        "--max-gap",
        type=values.longest_gaps,
        metavar="N",
        help="fill only runs of at most so many cells; or by dimension, as in time=6",
    )
    parser.add_argument(
        "--wrap",
        type=values.wrapping_dims,
        metavar="DIMS",
        help="dimensions whose ends meet, or none (default: a longitude that goes right round)",
    )
    shared.add_scales(parser)


def _predict(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_estimation(parser)
    parser.add_argument(
        "--order",
        choices=("forward", "backward", "both", "random"),
        default="forward",
        help="in which cells are revealed (default: forward, the last of --dims fastest)",
    )
    shared.add_scales(parser)


def _forecast(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_estimation(parser, dims="dimensions of a frame")
    add = parser.add_argument
    add("--dim", metavar="NAME", help="the time dimension, if it is not evident")
    add("--ahead", type=values.at_least(0), default=0, metavar="N", help="frames past the end")
    add("--state", metavar="FILE", help="keep the learner here, and learn only new frames")
    add("--allow-jump", action="store_true", help="with --state: accept a far jump in time")


def _score(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("prediction", metavar="PREDICTION")
    add("reference", nargs="+", metavar="REFERENCE", help="a file, or several along time")
    add("--var", metavar="NAME", help="the variable or column, if there are several")
    add("--reference-var", metavar="NAME", help="its name in REFERENCE, if that differs")
    add(
        "--quantiles",
        type=values.numbers,
        metavar="P,...",
        help="the levels along the first axis of a .npy",
    )
    shared.add_regions(parser)
    add("--dims", type=values.names, metavar="A,B", help="average over these (default: all)")
    add("--json", action="store_true", help="print the table as JSON")
    shared.add_output(parser, required=False, picture="the error, or coverage, by region")
    add("--plot-map", metavar="FILE.png", help="draw the local error as a map")
    shared.add_tables(parser)


def _check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", nargs="+", metavar="IN", help="a file, or several along time")
    add(
        "--var",
        metavar="NAME",
        help="the variable or column, if there are several (default: the first)",
    )
    add(
        "--task",
        choices=("denoise", "fill", "forecast"),
        help="default: fill if there are gaps, else forecast or denoise",
    )
    add("--dims", type=values.names, metavar="A,B", help="grid dimensions, as for denoise")
    add("--dim", metavar="NAME", help="for forecast: the time dimension, if it is not evident")
    add("--ahead", type=values.at_least(1), metavar="N", help="for forecast: frames ahead")
    shared.add_regions(parser)
    add("--json", action="store_true", help="print the findings as JSON")
    add("--plot", metavar="FILE.png", help="draw the errors and the coverage")
    add("--overwrite", action="store_true", help="replace the plot if it exists")
    add("--seed", type=values.at_least(0), default=0, metavar="N", help="for the hidden cells")
    add("--threads", type=values.at_least(1), metavar="N", help="default: all cores")
    shared.add_tables(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", type=Path, metavar="STUDY.toml", help="the data, models and settings")
    add("--scheduler", metavar="ADDRESS", help="run on this dask scheduler, as tcp://host:8786")
    add(
        "--workers",
        type=int,
        metavar="N",
        help="start N local worker processes, with a dashboard; with --scheduler, wait for N "
        "workers (default: threads on all local cores)",
    )
    add(
        "--store",
        type=Path,
        metavar="FILE.nc",
        help="keep runs here, in place of the study's store",
    )
    add("-o", "--output", type=Path, metavar="OUT", help="write the score of every run")
    add("--plot", type=Path, metavar="FILE.png", help="draw the errors")
    add("--overwrite", action="store_true", help="replace the output and the plot if they exist")
    add("--json", action="store_true", help="print the summary as JSON")


def _info(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser, several=True)
    parser.add_argument("--json", action="store_true", help="print as JSON")
    shared.add_tables(parser)


COMMANDS = {
    "denoise": (_denoise, "estimate each cell from all the data, and fill gaps"),
    "predict": (_predict, "predict each cell from the cells before it"),
    "forecast": (_forecast, "forecast each whole frame from earlier frames"),
    "score": (_score, "mean squared error of one file against another, by region"),
    "check": (_check, "try omadre on a file's own data, beside the plain answers"),
    "evaluate": (_evaluate, "run the study that a TOML file describes"),
    "info": (_info, "show how a file is read"),
}
