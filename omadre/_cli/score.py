"""`omadre score`."""

import argparse

import xarray as xr

import omadre
from omadre._cli.chunking import load_or_chunk
from omadre._cli.grid import cosine_of_latitude, find_dims
from omadre._cli.inputs import match_positions, open_companion, open_input
from omadre._cli.pictures import check_plot, save_plot
from omadre._cli.progress import progress
from omadre._cli.report import print_table, score_table
from omadre._core.warn import warn
from omadre._files import check_destination, load, write
from omadre._files.axes import time_dim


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
            warn(f"only the {shared.sum():,} times in both are scored")
    return prediction, reference
