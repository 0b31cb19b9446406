"""The steps that `predict`, `denoise` and `forecast` share."""

import argparse
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

import omadre
from omadre._cli.chunking import load_or_chunk
from omadre._cli.inputs import open_companion, open_input
from omadre._cli.pictures import check_plot, save_plot
from omadre._cli.progress import progress
from omadre._cli.workers import workers
from omadre._files import check_destination, load, open_source, write
from omadre._files.formats import format_to_write
from omadre._files.options import ReadOptions
from omadre._files.source import in_chunks
from omadre._online.model import Model


class Job:
    """One command's way from its input to its output files."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        _require_distinct(args)
        self.source = open_input(args, args.input, args.var)
        self.data = self.source.data

    def prepare(self, *, whole: Sequence[str] = (), tiled: Sequence[str] = ()) -> None:
        """Check that the results can be saved, then load the data or chunk them."""
        args = self.args
        check_destination(args.output, args.overwrite, 8 * self.data.size)
        for path in (args.plot, getattr(args, "plot_scales", None)):
            check_plot(path, args.overwrite)
        self.data = load_or_chunk(self.data, args.chunks, whole=whole, tiled=tiled)
        if self.data.size and not self.data.chunks and not np.isfinite(self.data).any():
            warnings.warn(f"{self.data.name} has no observed cell", stacklevel=2)

    def features(self) -> dict[str, xr.DataArray] | None:
        return {text: self.companion(text) for text in self.args.feature} or None

    def fill(self) -> bool | xr.DataArray:
        if self.args.fill_mask is None:
            return self.args.fill
        return self.companion(self.args.fill_mask).fillna(0) != 0

    def estimate(
        self, function: Callable[..., xr.DataArray], model: Model, passes: int = 1, **options: Any
    ) -> xr.DataArray:
        """Apply one of the package's functions to the data, and save what it returns."""
        # In chunks, dask's threads are the only ones.
        options["threads"] = 1 if self.data.chunks else self.args.threads
        shared = {"features": self.features(), "fill": self.fill(), "rng": self.args.seed}
        given = {name: getattr(self.args, name) for name in ("bounds", "quantiles")}
        options = shared | {name: x for name, x in given.items() if x is not None} | options
        return self.save(lambda: function(self.data, model, **options), function.__name__, passes)

    def save(
        self, compute: Callable[[], xr.DataArray], label: str, passes: int = 1
    ) -> xr.DataArray:
        args = self.args
        label = f"{label} {self.data.name} ({self.data.size:,} cells)"
        if args.scheduler and not self.data.chunks:
            raise ValueError("--scheduler needs chunks to hand out: pass --chunks, and no --state")
        cells = None if args.scheduler else passes * self.data.size
        with workers(args.scheduler, args.threads), progress(label, cells=cells):
            result = compute()
            if not format_to_write(args.output).holds_cf:
                result = result.compute()
            history = args.command_line
            write(
                result, args.output, overwrite=args.overwrite, source=self.source, history=history
            )
        if args.plot and not self.data.size:
            warnings.warn("there is no new frame to draw", stacklevel=2)
        elif args.plot:
            from omadre import plot

            if result.chunks:  # read it back rather than compute it again
                saved = open_source(args.output, ReadOptions()).data
                result = result.copy(data=in_chunks(saved).data)
            save_plot(plot.comparison(self.data, result), args.plot)
        return result

    def draw_scales(self, model: Model, grid: list[str], order: str | None) -> None:
        if self.args.plot_scales:
            from omadre import plot

            middle = {dim: [n // 2] for dim, n in self.data.sizes.items() if dim not in grid}
            field = load(self.data.isel(middle))
            with progress("scales"):
                scales = omadre.scale_map(field, model, dims=grid, order=order, rng=self.args.seed)
            save_plot(plot.scales(scales), self.args.plot_scales)

    def companion(self, text: str) -> xr.DataArray:
        companion = open_companion(self.args, text, self.args.input, self.source.data)
        if not self.data.chunks:
            return load(companion)
        sizes = self.data.chunksizes
        return in_chunks(companion, {dim: max(sizes.get(dim, [-1])) for dim in companion.dims})


def _require_distinct(args: argparse.Namespace) -> None:
    """--overwrite must not let a picture or a state land on the data."""
    taken = {os.path.realpath(path) for path in (*args.input, args.output)}
    for option in ("plot", "plot_scales", "state"):
        path = getattr(args, option, None)
        if path is not None:
            if os.path.realpath(path) in taken:
                raise ValueError(f"{path} is named twice; give each file its own name")
            taken.add(os.path.realpath(path))
