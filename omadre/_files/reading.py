"""Opening one file or several, whatever their format."""

import glob
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from omadre._core.memory import require_memory
from omadre._files.choosing import choose_only
from omadre._files.formats import format_to_read
from omadre._files.joining import join_along_time
from omadre._files.missing import with_gaps
from omadre._files.options import ReadOptions
from omadre._files.source import Source

PathLike = str | os.PathLike[str]


def read(paths: PathLike | Sequence[PathLike], **options: Any) -> xr.DataArray:
    """Read one variable into memory. The options are the fields of `ReadOptions`."""
    return load(open_source(paths, ReadOptions(**options)).data)


def load(data: xr.DataArray) -> xr.DataArray:
    require_memory(8 * data.size, f"reading {data.name} {dict(data.sizes)}", "Use a part of it.")
    return data.compute()


def open_source(paths: PathLike | Sequence[PathLike], options: ReadOptions) -> Source:
    """As `open_sources`, where one variable is wanted."""
    sources = open_sources(paths, options)
    try:
        choose_only([source.data.name for source in sources], "scene")
    except ValueError as error:
        raise ValueError(f"{_files(paths)[0]}: {error}") from None
    return sources[0]


def open_sources(paths: PathLike | Sequence[PathLike], options: ReadOptions) -> list[Source]:
    """Open one file, or several that follow each other in time. Gridded data stay on disk."""
    files = _files(paths)
    opened = [_open_one(path, options) for path in files]
    return opened[0] if len(opened) == 1 else join_along_time(opened, files)


def _files(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    files = [path for name in names for path in _expand(Path(name).expanduser())]
    if not files:
        raise ValueError("no input file is given")
    return files


def _expand(path: Path) -> list[Path]:
    """Study files and quoted arguments leave wildcards to us."""
    matches = [] if path.exists() else sorted(glob.glob(str(path)))
    return [Path(match) for match in matches] or [path]


def _open_one(path: Path, options: ReadOptions) -> list[Source]:
    found = format_to_read(path)
    try:
        sources = found.read(path, options)
    except (ImportError, MemoryError, PermissionError):
        raise
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{path}: {error}") from error
    except Exception as error:
        # Each library has its own exceptions for a damaged file.
        raise ValueError(f"{path} is damaged, or is no {found.name} file: {error}") from error
    for data in (source.data for source in sources):
        if data.ndim == 0 or data.size == 0:
            raise ValueError(f"{path}: {data.name} has shape {data.shape}, so no grid")
    return [replace(source, data=with_gaps(source.data, options.na)) for source in sources]
