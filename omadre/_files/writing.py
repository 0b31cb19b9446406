"""Writing a result whole or not at all."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import xarray as xr

from omadre._core.atomic import replacing, temporary_beside
from omadre._core.memory import format_size, require_memory
from omadre._core.warn import warn
from omadre._files.formats import ZARR, format_to_write
from omadre._files.images.pixels import sidecars
from omadre._files.inheriting import with_passing, with_stamps_ahead
from omadre._files.keeping import note_losses
from omadre._files.merging import merged
from omadre._files.metadata import describe, with_history
from omadre._files.optional import require
from omadre._files.reading import PathLike
from omadre._files.source import Source
from omadre._files.zarr_stores import METADATA
from omadre._labels.links import linked_to


def write(
    result: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    overwrite: bool = False,
    source: Source | None = None,
    history: str | None = None,
) -> None:
    """Write in the format that the suffix names. `source` lends its metadata and style."""
    write_all([(result, source)], path, overwrite=overwrite, history=history)


def write_all(
    results: Sequence[tuple[xr.DataArray | xr.Dataset, Source | None]],
    path: PathLike,
    *,
    overwrite: bool = False,
    history: str | None = None,
) -> None:
    """As `write`, for results that each have their own source."""
    path, found = Path(path), format_to_write(path)
    sources = [source for _, source in results if source]
    parts = [(with_stamps_ahead(_as_dataset(result)), source) for result, source in results]
    check_destination(path, overwrite, sum(part.nbytes for part, _ in parts))
    left_out: list[str] = []
    if found.holds_cf:
        described = [describe(with_passing(part, source), source) for part, source in parts]
        dataset = with_history(merged(described), history)
    else:
        dataset, left_out = _without_metadata(parts, found.is_table)
    with (_replacing_folder if found is ZARR else replacing)(path) as temporary:
        try:
            kept = found.write(dataset, temporary, sources)
        except (OSError, RuntimeError) as error:
            raise OSError(
                f"{path} was not written ({error}); is the disk full, or an input damaged?"
            ) from error
        # Lazy results are computed while writing, which can take hours.
        check_replaceable(path, overwrite)
    for stale in sidecars(path, ("+.aux.xml", "+.ovr", "+.msk")):
        warn(f"{stale} describes an earlier file; delete it")
    note_losses(path, dataset, [*(x for source in sources for x in source.extras), *left_out], kept)


def _as_dataset(result: xr.DataArray | xr.Dataset) -> xr.Dataset:
    return (
        result.to_dataset(name=result.name or "value")
        if isinstance(result, xr.DataArray)
        else result
    )


def _without_metadata(
    parts: Sequence[tuple[xr.Dataset, Source | None]], is_table: bool
) -> tuple[xr.Dataset, list[str]]:
    """Of the variables that pass unchanged, a table takes those on its grid. The rest are named."""
    dims, kept, left_out = set(parts[0][0].dims), [], []
    for part, source in parts:
        if source and source.passing:
            linked = linked_to(
                [source.data.variable, *source.context.variables.values()], source.context
            )
            sizes = {n: source.context[n].dims for n in source.passing if n not in linked}
            fitting = [n for n, own in sizes.items() if is_table and own and dims >= set(own)]
            left_out += [f"variable {n}" for n, own in sizes.items() if own and n not in fitting]
            part = with_passing(part, replace(source, passing=tuple(fitting)))
        kept.append(part)
    return merged(kept).compute(), left_out


def check_destination(path: PathLike, overwrite: bool = False, n_bytes: int = 0) -> None:
    """Raise now whatever would stop a result of this size from being written later."""
    path = Path(path)
    found = format_to_write(path)
    if found.needs:
        require(found.needs, f"{found.name} files")
    check_replaceable(path, overwrite)
    if not found.holds_cf:
        require_memory(3 * n_bytes, f"writing {path}", "Write .zarr or .nc, which go in chunks.")
    free = shutil.disk_usage(path.parent).free
    if n_bytes > free:
        raise OSError(
            f"{path} needs up to {format_size(n_bytes)}, but its disk has {format_size(free)} free"
        )


def check_replaceable(path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: the folder {path.parent} is read-only")
    if not os.path.lexists(path):
        return
    if not overwrite:
        raise FileExistsError(f"{path} exists; pass --overwrite to replace it")
    if path.is_dir() and not (path.suffix.lower() in ZARR.suffixes and _is_store_or_empty(path)):
        raise IsADirectoryError(f"{path} is a folder that omadre will not replace; rename it")


def _is_store_or_empty(folder: Path) -> bool:
    names = {entry.name for entry in folder.iterdir()}
    return not names or not names.isdisjoint(METADATA)


@contextmanager
def _replacing_folder(path: Path) -> Iterator[Path]:
    """No rename replaces a full folder, so the old one steps aside for an instant."""
    path = path.resolve()
    staging = temporary_beside(path)
    staging.mkdir()
    new, old = staging / "new", staging / "old"
    try:
        yield new
        if path.exists():
            path.rename(old)
        new.rename(path)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        shutil.rmtree(staging, ignore_errors=True)
