"""The steps that `predict`, `denoise` and `forecast` share."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

import omadre
from omadre._cli.chunking import load_or_chunk, middle_of
from omadre._cli.grid import default_grid, find_dims
from omadre._cli.inputs import open_companion, open_variables
from omadre._cli.outputs import Output
from omadre._cli.pictures import save_plot
from omadre._cli.progress import progress
from omadre._cli.workers import workers
from omadre._core.sentinels import warn_of_sentinels
from omadre._core.warn import warn
from omadre._files import Source, load, open_source
from omadre._files.axes import time_dim
from omadre._files.choosing import listed
from omadre._files.formats import format_to_write
from omadre._files.options import ReadOptions
from omadre._files.source import in_chunks
from omadre._labels.datasets import field_names
from omadre._online.model import Model

EVER_OBSERVED = "ever-observed"
_SAMPLED_CELLS = 2**20


class Job:
    """One variable's way from a command's input to its output files."""

    def __init__(self, args: argparse.Namespace, source: Source, output: Output) -> None:
        self.args, self.source, self.output = args, source, output
        self.data = source.data

    @classmethod
    def each(cls, args: argparse.Namespace) -> Iterator["Job"]:
        """A job for each variable. The output is written when the last has saved its result."""
        opened = open_variables(args)
        sources = _fields(args, opened) if args.all and "scenes" not in opened[0].style else opened
        copies = [each for each in opened if not any(each is source for source in sources)]
        output = Output(args, sources, copies)
        return (cls(args, source, output) for source in sources)

    def prepare(self, *, whole: Sequence[str] = (), tiled: Sequence[str] = ()) -> None:
        """Check that the results can be saved, then load the data or chunk them."""
        args = self.args
        self.output.check_room(self.data.size)
        self.data = load_or_chunk(self.data, args.chunks, whole=whole, tiled=tiled)
        if self.data.size and not self.data.chunks and not np.isfinite(self.data).any():
            warn(f"{self.data.name} has no observed cell")
        if self.data.size and self.data.chunks:  # the functions look only at data in memory
            sample = middle_of(self.source.data, self.source.data.dims, _SAMPLED_CELLS)
            warn_of_sentinels(sample.values, f"a sample of {self.data.name}")

    def features(self) -> dict[str, xr.DataArray] | None:
        return {text: self.companion(text) for text in self.args.feature} or None

    def fill(self) -> bool | xr.DataArray:
        if self.args.fill_mask is None:
            return self.args.fill
        if self.args.fill_mask == EVER_OBSERVED:
            return _ever_observed(self.data, getattr(self.args, "dim", None))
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
            self.output.add(result, self.source)
        if args.plot and not self.data.size:
            warn("there is no new frame to draw")
        elif args.plot:
            from omadre import plot

            if result.chunks:  # read it back rather than compute it again
                var = str(self.data.name) if args.all else None
                saved = open_source(args.output, ReadOptions(var=var)).data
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


def _fields(args: argparse.Namespace, sources: list[Source]) -> list[Source]:
    """For --all: those that a Dataset would count as fields, but for the covariates and masks."""
    named = (*args.feature, args.fill_mask, getattr(args, "noise", None))
    helpers = {str(text).casefold() for text in named if text}
    fields = [each for each in sources if str(each.data.name).casefold() not in helpers] or sources
    largest = max((each.data for each in fields), key=lambda data: (data.ndim, data.size))
    time = find_dims(largest, [args.dim])[0] if getattr(args, "dim", None) else time_dim(largest)
    grid = find_dims(largest, args.dims or ()) + ([time] if time and hasattr(args, "dim") else [])
    # Variables of different groups need not fit into one Dataset, but a cell of each does.
    cells = {each.data.name: (each.data.dims, np.zeros((1,) * each.data.ndim)) for each in fields}
    names = field_names(xr.Dataset(cells, {time: np.zeros(1, "M8[s]")} if time else {}), grid)
    if others := [name for name in cells if name not in names]:
        warn(f"not on the grid, so not estimated: {listed(others)}")
    return [each for each in fields if each.data.name in names] or fields


def _ever_observed(data: xr.DataArray, dim: str | None) -> xr.DataArray:
    """The places with a value at some time. A stack without times is taken along its pages."""
    time = find_dims(data, [dim])[0] if dim else time_dim(data)
    if time is None and len(grid := default_grid(data)) < 3:
        raise ValueError(f"--fill-mask {EVER_OBSERVED} needs a time dimension; give a mask")
    return xr.DataArray(abs(data.variable) < np.inf).any(time or grid[0]).compute()
