"""The steps of `omadre check`."""

import argparse
import json
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

import omadre
from omadre._cli.check.findings import Findings
from omadre._cli.check.sample import quarters, same_part, sample
from omadre._cli.check.studies import LEVELS, make_study, most_cells_and_frames, usual_task
from omadre._cli.grid import choose_grid, cosine_of_latitude, default_grid, find_dims
from omadre._cli.inputs import open_companion, open_input, open_variables
from omadre._cli.pictures import check_plot, save_plot
from omadre._cli.report import print_json, print_table, printable
from omadre._core.warn import warn
from omadre._files import load
from omadre._files.choosing import listed
from omadre._labels.axes import time_among
from omadre._scores.masks import Masks, read_regions

_FEWEST_CELLS = 8
_MOST_LEADS_SHOWN = 6


def run(args: argparse.Namespace) -> int:
    check_plot(args.plot, args.overwrite)
    if (args.ahead or args.dim) and args.task not in (None, "forecast"):
        raise ValueError("--ahead and --dim belong to --task forecast")
    task = "forecast" if args.ahead or args.dim else args.task
    whole = _open(args)
    time = _time(whole, args, task)
    grid = choose_grid(whole, args.dims, first=str(time or ""))
    whole = whole.transpose(..., *grid)
    if task is None:
        part = sample(whole, grid, time, *most_cells_and_frames("fill"))
        task = usual_task(load(whole.isel(part)), grid, time)
    part = sample(whole, grid, time, *most_cells_and_frames(task))
    data = load(whole.isel(part))
    if (n_observed := int(np.isfinite(data).sum())) < _FEWEST_CELLS:
        raise ValueError(f"{data.name} has {n_observed} observed cells, too few to check anything")

    study = make_study(task, data, grid, time, args.ahead, args.seed)
    regions, weights = quarters(data, grid, time, study.first), None
    if args.regions:
        given = same_part(open_companion(args, args.regions, args.input, whole), whole, part)
        regions = _with_the_whole(given, data)
    if args.weights == "coslat":
        weights = cosine_of_latitude(data)
    elif args.weights:
        weights = same_part(open_companion(args, args.weights, args.input, whole), whole, part)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Little or no noise|.* failed and scored NaN")
        result = omadre.evaluate(
            data, **study.arguments, dims=grid, regions=regions, weights=weights,
            quantiles=LEVELS, common=True, rng=args.seed, threads=args.threads,
        )  # fmt: skip
    if failures := json.loads(result.attrs["failures"]):
        raise RuntimeError(f"the check could not run: {failures[0]['cause']}")

    findings = Findings.of(result, data.attrs.get("units"))
    about = {
        "task": task, "variable": str(data.name), "units": data.attrs.get("units"),
        "sizes": dict(whole.sizes), "sizes_checked": dict(data.sizes), "method": study.method,
    }  # fmt: skip
    if args.plot:
        from omadre.plot._check import check_figure

        title = f"{data.name}, {task}. {findings.verdict()}"
        save_plot(
            check_figure(findings.rmse, findings.coverage, findings.by_lead, title), args.plot
        )
    if args.json:
        print_json(about | findings.as_json())
    else:
        _print(about, findings)
    return 0


def _open(args: argparse.Namespace) -> xr.DataArray:
    try:
        return open_input(args, args.input, args.var).data
    except ValueError as error:
        if args.var or "--var" not in str(error):
            raise
    first, *others = open_variables(argparse.Namespace(**vars(args) | {"all": True, "var": []}))
    names = listed(source.data.name for source in others)
    warn(f"{first.data.name} is checked; --var chooses another: {names}")
    return first.data


def _time(data: xr.DataArray, args: argparse.Namespace, task: str | None) -> Hashable | None:
    if args.dim:
        return find_dims(data, [args.dim])[0]
    grid = find_dims(data, args.dims) if args.dims else default_grid(data)
    time = time_among(data, default_grid(data) if task == "forecast" else grid)
    if time is None and task == "forecast" and len(grid) > 1:
        message = f"no dimension is evidently time; name one with --dim: {listed(grid)}"
        if len(grid) == 2:
            raise ValueError(message)
        warn(f"{grid[0]} is taken as time, since {message}")
    # A series, or a stack of scenes, runs along its first axis.
    return time or (None if len(grid) == 2 else grid[0])


def _with_the_whole(given: xr.DataArray, data: xr.DataArray) -> dict[str, Any]:
    found = read_regions(given, data, data)
    masks = (
        found.arrays
        if isinstance(found, Masks)
        else [found.positions == k for k in range(len(found.names))]
    )
    names = [f"{name}{' (given)' * (name == 'all')}" for name in found.names]
    return {"all": xr.DataArray(True)} | dict(zip(names, masks, strict=True))


def _print(about: dict[str, Any], findings: Findings) -> None:
    def spelled(sizes: dict[Any, int]) -> str:
        return " × ".join(f"{n:,}" for n in sizes.values())

    lines = [f"Task {about['task']}, on {about['variable']} ({spelled(about['sizes'])} cells)."]
    if about["sizes_checked"] != about["sizes"]:
        lines[0] += f" A sample of {spelled(about['sizes_checked'])} was checked."
    units = f" [{about['units']}]" if about["units"] else ""
    nominal = findings.coverage["interval"].item()
    heading = f"Root mean squared error{units}; coverage, width of omadre's {nominal:.0%} interval:"
    print(*map(printable, [*lines, about["method"], "", heading]), sep="\n")
    print_table(findings.table().map(_rounded))
    if findings.by_lead is not None:
        leads = findings.by_lead.transpose("lead", "model").to_pandas()
        shown = np.unique(np.geomspace(1, len(leads), _MOST_LEADS_SHOWN).round().astype(int)) - 1
        print()
        print_table(leads.iloc[shown].map(_rounded))
    print(*map(printable, ["", findings.verdict(), *findings.remarks()]), sep="\n")


def _rounded(number: Any) -> Any:
    return float(f"{number:.4g}") if isinstance(number, float) else number
