"""The results of a command's variables, which go into one file."""

import argparse
import os
from dataclasses import replace

import numpy as np
import xarray as xr

from omadre._cli.chunking import LARGEST_LOADED
from omadre._cli.pictures import check_plot
from omadre._core.memory import require_memory
from omadre._files import Source, check_destination, write_all
from omadre._files.choosing import listed
from omadre._files.formats import NPY, PNG, format_to_write


class Output:
    """`sources` get an estimate each, and `copies` go into the file as they are."""

    def __init__(
        self, args: argparse.Namespace, sources: list[Source], copies: list[Source]
    ) -> None:
        self.args, self.sources, self.copies = args, sources, copies
        self._results: list[tuple[xr.DataArray | xr.Dataset, Source]] = []
        _require_distinct(args)
        self._require_fit()
        if len(sources) > 1 and args.chunks is None:
            loaded = sum(s.data.size for s in sources if s.data.size <= LARGEST_LOADED)
            n_bytes = 8 * loaded * len(args.quantiles or [None])
            require_memory(n_bytes, f"holding {len(sources)} results", "Pass --chunks.")

    def check_room(self, n_cells: int) -> None:
        """Before the work, for one variable of this size and those still to come."""
        args = self.args
        n_cells += sum(source.data.size for source in self.sources[len(self._results) + 1 :])
        n_bytes = np.dtype(args.dtype).itemsize * n_cells * len(args.quantiles or [None])
        check_destination(args.output, args.overwrite, n_bytes)
        for path in (args.plot, getattr(args, "plot_scales", None)):
            check_plot(path, args.overwrite)

    def add(self, result: xr.DataArray, source: Source) -> None:
        """The last result sets off the writing."""
        args = self.args
        if args.dtype:
            result = result.copy(deep=False, data=result.data.astype(args.dtype))
            source = replace(source, style=source.style | {"dtype": result.dtype, "physical": True})
        self._results.append((result, source))
        if len(self._results) == len(self.sources):
            results = [*self._results, *((xr.Dataset(), _as_passing(each)) for each in self.copies)]
            write_all(results, args.output, overwrite=args.overwrite, history=args.command_line)

    def _require_fit(self) -> None:
        args, names = self.args, [source.data.name for source in self.sources]
        found = format_to_write(args.output)
        if found is PNG and (args.quantiles or args.dtype):
            raise ValueError("a PNG holds one image of whole numbers; write .tif or .nc")
        if len(names) > 1 and found in (PNG, NPY):
            raise ValueError(f"{args.output} cannot hold all of {listed(names)}; write .nc or .npz")
        for option in ("plot", "plot_scales", "state") if len(names) > 1 else ():
            if getattr(args, option, None):
                flag = option.replace("_", "-")
                raise ValueError(f"--{flag} takes one variable; choose with --var: {listed(names)}")


def _as_passing(source: Source) -> Source:
    name, coords = str(source.data.name), source.data.coords.variables
    context = source.context.assign({name: source.data.variable})
    context = context.assign_coords({k: v for k, v in coords.items() if k not in context.variables})
    return replace(source, context=context, passing=(name, *source.passing))


def _require_distinct(args: argparse.Namespace) -> None:
    """--overwrite must not let a picture or a state land on the data."""
    taken = {os.path.realpath(path) for path in (*args.input, args.output)}
    for option in ("plot", "plot_scales", "state"):
        path = getattr(args, option, None)
        if path is not None:
            if os.path.realpath(path) in taken:
                raise ValueError(f"{path} is named twice; give each file its own name")
            taken.add(os.path.realpath(path))
