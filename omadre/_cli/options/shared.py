"""Options that several commands share."""

import argparse

from omadre._cli.options.values import at_least, chunk_sizes, limits, names, numbers, periods

MODEL_OPTIONS = {
    "adaptive": ("degree", "members", "robust", "period"),
    "omadre": ("truncation", "center"),
    "olradre": ("truncation", "center", "degree"),
}


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add(
        "--model",
        type=str.lower,
        choices=MODEL_OPTIONS,
        help="default: adaptive, which tunes itself",
    )
    add("--degree", type=at_least(0), metavar="N", help="of the local polynomials (default: 1)")
    add("--robust", action="store_true", default=None, help="resist outliers (adaptive)")
    add("--members", type=at_least(1), metavar="N", help="shifted grids to average (adaptive)")
    add("--period", type=periods, metavar="N,...", help="steps in each season (adaptive)")
    add("--truncation", type=float, metavar="X", help="the paper's lambda (omadre, olradre)")
    add("--center", type=float, metavar="X", help="subtracted first (omadre, olradre; default: 0)")


def add_input(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    parser.add_argument("input", nargs="+", metavar="IN", help="a file, or several along time")
    which = "the variable, column, band or scene"
    if not several:
        parser.add_argument("--var", metavar="NAME", help=f"{which}, if there are several")
        return
    add = parser.add_mutually_exclusive_group().add_argument
    add("--var", action="append", default=[], metavar="NAME", help=f"{which}; may be repeated")
    add("--all", action="store_true", help="every variable of numbers; the others pass through")


def add_output(parser: argparse.ArgumentParser, *, required: bool, picture: str) -> None:
    add = parser.add_argument
    add("-o", "--output", required=required, metavar="OUT", help="its suffix sets the format")
    add("--overwrite", action="store_true", help="replace output files that exist")
    add("--plot", metavar="FILE.png", help=f"draw {picture}")


def add_estimation(parser: argparse.ArgumentParser, dims: str = "grid dimensions") -> None:
    """What `predict`, `denoise` and `forecast` have in common."""
    add_input(parser, several=True)
    add_output(parser, required=True, picture="data, estimate and residual")
    parser.add_argument(
        "--dtype",
        choices=("float32", "float64"),
        help="of the result (default: float64, or an image's own type)",
    )
    parser.add_argument(
        "--dims",
        type=names,
        metavar="A,B",
        help=f"the {dims} (default: all without text labels); the others index separate fields",
    )
    parser.add_argument(
        "--feature",
        action="append",
        default=[],
        metavar="SOURCE",
        help="a covariate, as VAR, FILE or FILE:VAR; may be repeated",
    )
    add = parser.add_argument
    add("--fill", action="store_true", help="estimate the unobserved cells too")
    add(
        "--fill-mask",
        metavar="SOURCE",
        help="fill only where VAR, FILE or FILE:VAR is not 0; "
        "ever-observed leaves alone the places that never have a value",
    )
    add(
        "--bounds",
        type=limits,
        metavar="LOW,HIGH",
        help="limits of the values, as in 0, or --bounds=-1,1 (default: found from the data)",
    )
    add(
        "--quantiles",
        type=numbers,
        metavar="P,...",
        help="write these quantiles, as in 0.05,0.5,0.95, in place of the mean",
    )
    _add_running(parser)
    add_tables(parser)


def add_regions(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--regions", metavar="SOURCE", help="a mask, label map or stack: VAR, FILE or FILE:VAR")
    add("--weights", metavar="SOURCE", help="cell areas: VAR, FILE, FILE:VAR, or the word coslat")


def add_scales(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot-scales", metavar="FILE.png", help="draw each cell's chosen scale")


def _add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--seed", type=at_least(0), default=0, metavar="N", help="for random orders and shifts")
    add("--threads", type=at_least(1), metavar="N", help="default: all cores")
    add(
        "--chunks",
        type=chunk_sizes,
        metavar="DIM=N,...",
        help="work in chunks of this size (default: only for large inputs)",
    )
    add(
        "--scheduler", metavar="ADDRESS", help="a dask scheduler for the chunks, as tcp://host:8786"
    )


def add_tables(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tables", "Detected unless given.").add_argument
    add("--index", type=names, metavar="A,B", help="the columns that hold coordinates")
    add("--matrix", action="store_true", help="the rows and columns are a 2D grid")
    add("--rows-as-is", action="store_true", help="a cell for each row, in the file's order")
    add("--header", type=at_least(0), metavar="LINE", help="the line of names; 0 for none")
    add("--delimiter", metavar="CHAR", help="a character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-format", metavar="FORMAT", help="dmy, mdy, ymd or a pattern such as %%d.%%m.%%Y")
    add("--sheet", metavar="NAME", help="of a workbook (default: the first)")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    add(
        "--na",
        action="append",
        default=[],
        metavar="TEXT",
        help="a mark for gaps, as in --na=-999 or --na wind=99, in any format; may be repeated",
    )
