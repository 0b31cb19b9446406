"""`omadre evaluate`: run the study that a TOML file describes."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from omadre import _files, evaluate, summarize
from omadre._cli.pictures import check_plot, save_plot
from omadre._cli.report import print_table, score_table
from omadre._cli.study_file import read_study


def run(args: argparse.Namespace) -> int:
    """Print the summary. The exit status is 1 if any run failed."""
    study = read_study(args.study)
    arguments = study.arguments | ({"store": args.store} if args.store else {})
    if args.output:
        if "store" in arguments and args.output.resolve() == arguments["store"].resolve():
            raise ValueError(f"The output {args.output} would replace the store. Rename either.")
        _files.check_destination(args.output, args.overwrite)
    if args.plot:
        check_plot(args.plot, args.overwrite)
    with _client(args.scheduler, args.workers) as client:
        result = evaluate(**arguments, client=client)
    if args.output:
        _files.write(result, args.output, overwrite=args.overwrite, history=args.command_line)
    summary = summarize(result, study.baseline)
    if result.sizes["model"] == 1:
        summary = summary.drop_vars(["difference", "difference_standard_error"])
    if arguments.get("task"):
        summary = summary.squeeze("order", drop=True)
    print_table(score_table(summary), args.json)
    if args.plot:
        save_plot(_figure(result), args.plot)
    return int(result.attrs["failures"] != "[]")


@contextmanager
def _client(address: str | None, n_workers: int | None) -> Iterator[Any]:
    if address is None and n_workers is None:
        yield None
        return
    from omadre._studies.connection import connect, local_cluster

    if n_workers is not None and n_workers < 1:
        raise ValueError(f"--workers must be at least 1, not {n_workers}.")
    with local_cluster(n_workers or 1) if address is None else connect(address) as client:
        print(f"Dashboard: {client.dashboard_link or 'none on this scheduler'}", file=sys.stderr)
        present = len(client.nthreads())
        if present < (n_workers or 1):
            print(f"Waiting for workers: {present} of {n_workers or 1} so far", file=sys.stderr)
            client.wait_for_workers(n_workers or 1)
        yield client


def _figure(result: Any) -> Any:
    from omadre import plot

    for dim in ("truncation", "lead", "noise"):
        if result.sizes.get(dim, 1) > 1:
            return plot.error_curve(result, x=dim)
    return plot.region_errors(result)
