"""Writing a result whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from omadre._core.atomic import replacing
from omadre._core.memory import format_size, require_memory
from omadre._files.formats import ZARR, format_to_write
from omadre._files.metadata import describe
from omadre._files.optional import require
from omadre._files.reading import PathLike
from omadre._files.source import Source
from omadre._files.zarr_stores import METADATA


def write(
    result: xr.DataArray | xr.Dataset,
    path: PathLike,
    *,
    overwrite: bool = False,
    source: Source | None = None,
    history: str | None = None,
) -> None:
    """Write in the format that the suffix names. `source` lends its metadata and style."""
    path = Path(path)
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    check_destination(path, overwrite, result.nbytes)
    found = format_to_write(path)
    dataset = describe(result, source, history) if found.holds_cf else result.compute()
    with (_replacing_folder if found is ZARR else replacing)(path) as temporary:
        try:
            found.write(dataset, temporary, source)
        except (OSError, RuntimeError) as error:
            raise OSError(
                f"{path} was not written ({error}); is the disk full, or an input damaged?"
            ) from error
        # Lazy results are computed while writing, which can take hours.
        check_replaceable(path, overwrite)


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
    staging = Path(tempfile.mkdtemp(prefix=f".{path.name}.", dir=path.parent))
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
