"""`omadre score`."""

import argparse
import warnings

import xarray as xr

import omadre
from omadre._cli import arguments
from omadre._cli.chunking import load_or_chunk
from omadre._cli.grid import cosine_of_latitude, find_dims
from omadre._cli.inputs import match_positions, open_companion, open_input
from omadre._cli.pictures import check_plot, save_plot
from omadre._cli.progress import progress
from omadre._cli.report import print_table, score_table
from omadre._files import check_destination, load, write
from omadre._files.axes import time_dim


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("prediction", metavar="PREDICTION")
    add("reference", nargs="+", metavar="REFERENCE", help="a file, or several along time")
    add("--var", metavar="NAME", help="the variable or column, if there are several")
    add("--reference-var", metavar="NAME", help="its name in REFERENCE, if that differs")
    add(
        "--quantiles",
        type=arguments.numbers,
        metavar="P,...",
        help="the levels along the first axis of a .npy",
    )
    add("--regions", metavar="SOURCE", help="a mask, label map or stack: VAR, FILE or FILE:VAR")
    add("--weights", metavar="SOURCE", help="cell areas: VAR, FILE, FILE:VAR, or the word coslat")
    add("--dims", type=arguments.names, metavar="A,B", help="average over these (default: all)")
    add("--json", action="store_true", help="print the table as JSON")
    arguments.add_output(parser, required=False, picture="the error, or coverage, by region")
    add("--plot-map", metavar="FILE.png", help="draw the local error as a map")
    arguments.add_tables(parser)


def run(args: argparse.Namespace) -> int:

    if args.output:
        check_destination(args.output, args.overwrite)
    for path in (args.plot, args.plot_map):
        check_plot(path, args.overwrite)
    prediction, reference = (load_or_chunk(data, None) for data in _open_pair(args))
    has_quantiles = "quantile" in prediction.dims and "quantile" not in reference.dims
    if has_quantiles and args.plot_map:
        raise ValueError("--plot-map draws the error of a mean, not of quantiles; use --plot")

    regions = weights = None
    if args.regions:
        regions = load(open_companion(args, args.regions, args.reference, reference))
    if args.weights == "coslat":
        weights = cosine_of_latitude(reference)
    elif args.weights:
        weights = load(open_companion(args, args.weights, args.reference, reference))
    dims = args.dims and find_dims(reference, args.dims)
    with progress("score", chunked=bool(prediction.chunks)):
        score = omadre.quantile_scores if has_quantiles else omadre.local_mse
        scores = score(prediction, reference, regions, weights=weights, dims=dims).compute()

    if args.output:
        write(scores, args.output, overwrite=args.overwrite, history=args.command_line)
    if args.plot or args.plot_map:
        from omadre import plot
    if args.plot:
        save_plot((plot.coverage if has_quantiles else plot.region_errors)(scores), args.plot)
    if args.plot_map:
        save_plot(plot.error_map(prediction, reference), args.plot_map)
    print_table(score_table(scores), args.json)
    return 0


def _open_pair(args: argparse.Namespace) -> tuple[xr.DataArray, xr.DataArray]:

    prediction = open_input(args, [args.prediction], args.var).data
    reference = open_input(args, args.reference, args.reference_var or args.var).data
    if args.quantiles:
        if (prediction.dims[0], prediction.shape[0]) != ("dim_0", len(args.quantiles)):
            raise ValueError("--quantiles names each level along the first axis of a bare array")
        dims = ["quantile", *prediction.dims[:-1]]
        prediction = xr.DataArray(prediction.data, {"quantile": list(args.quantiles)}, dims)
    prediction = match_positions(prediction, reference)
    reference = match_positions(reference, prediction)
    # A forecast runs past its input, and a day's output covers only a part of the record.
    dim = time_dim(prediction)
    if dim in prediction.indexes and dim in reference.indexes:
        ours, theirs = prediction.indexes[dim], reference.indexes[dim]
        shared = ours.isin(theirs)
        if shared.any() and not ours.equals(theirs):
            prediction = prediction.isel({dim: shared})
            reference = reference.isel({dim: theirs.isin(ours)})
            warnings.warn(f"only the {shared.sum():,} times in both are scored", stacklevel=2)
    return prediction, reference
