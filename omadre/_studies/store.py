"""A study's store: one netCDF file, replaced whole and atomically as runs finish."""

import json
import os
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import locket
import netCDF4
import xarray as xr

from omadre._core.atomic import replacing
from omadre._studies.labelling import Labelling
from omadre._studies.plan import Plan
from omadre._studies.results import DONE, Results
from omadre._studies.settings import differences, merged

FORMAT = 1
_FORMAT_ATTRIBUTE = "omadre_study_format"
# Saving waits this many times as long as it last took, which bounds its share of the time.
_PATIENCE = 25
_FIRST_PAUSE_SECONDS = 0.3
_LOCK_SECONDS = 600
# The netCDF library is not thread-safe, and studies may run side by side.
_NETCDF_LOCK = threading.Lock()


class Store:
    """Every save reads, merges and writes under a lock, so clients never undo each other."""

    def __init__(
        self, path: Any, plan: Plan, labelling: Labelling, settings: dict[str, Any]
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"store must be the path of a file, such as 'study.nc', not {path!r}.")
        if "://" in str(path):
            raise ValueError(f"The store {path} must be a file on the client's own disks.")
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir():
            raise IsADirectoryError(
                f"The store {self.path} is a folder: name a file, such as {self.path / 'study.nc'}."
            )
        if self.path.suffix == ".zarr":
            warnings.warn(
                f"a store is a netCDF file whatever its name: open {self.path.name} with "
                "xarray.open_dataset(path, engine='netcdf4'), or give it the ending .nc",
                stacklevel=3,
            )
        self._plan, self._layout, self._settings = plan, labelling, settings
        self._due_at, self._pause = 0.0, _FIRST_PAUSE_SECONDS

    def restore(self, results: Results) -> None:
        """Fill `results` with the runs that the store holds, or refuse another study's store."""
        if self.path.exists():
            stored = self._read()[0].widened(results.labels)
            stored.spread(self._plan)
            results.take_from(stored, least_status=DONE)

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def save(self, results: Results, attrs: dict[str, Any]) -> None:
        with self._locked():
            started = time.monotonic()
            whole, settings = results, self._settings
            if self.path.exists():
                stored, stored_settings = self._read()
                whole, settings = stored.widened(results.labels), merged(stored_settings, settings)
                whole.take_from(results)
                whole.spread(self._plan)
            attrs = attrs | {"settings": json.dumps(settings), _FORMAT_ATTRIBUTE: FORMAT}
            self._write(_netcdf_bytes(whole.to_dataset(self._layout, attrs)))
        # The pause grows gradually, so that one slow save does not put off the next for long.
        self._pause = min(1.5 * self._pause, _PATIENCE * (time.monotonic() - started))
        self._due_at = time.monotonic() + self._pause

    def _read(self) -> tuple[Results, dict[str, Any]]:
        foreign = f"{self.path} is damaged, or is not a study's store: choose another path."
        try:
            with (
                _NETCDF_LOCK,
                xr.open_dataset(self.path, engine="netcdf4", decode_times=False) as dataset,
            ):
                if _FORMAT_ATTRIBUTE in dataset.attrs:
                    dataset.load()
        except PermissionError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise ValueError(foreign) from error
        version = dataset.attrs.get(_FORMAT_ATTRIBUTE)
        if version is not None and version != FORMAT:
            raise ValueError(
                f"The store {self.path} has format {version}, and this omadre reads format "
                f"{FORMAT}: upgrade omadre."
            )
        if version is None:
            raise ValueError(foreign)
        try:
            stored, settings = Results.from_dataset(dataset), json.loads(dataset.attrs["settings"])
            models = zip(stored.labels["model"], stored.status, strict=True)
            in_use = {name for name, status in models if (status == DONE).any()}
            conflicts = differences(settings, self._settings, in_use)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(foreign) from error
        if conflicts:
            raise ValueError(
                f"The store {self.path} holds another study; {'; '.join(conflicts)}. Use a new "
                "store, or a new name for a changed model."
            )
        return stored, settings

    def _write(self, content: memoryview) -> None:
        with self._explained(), replacing(self.path) as temporary:
            Path(temporary).write_bytes(content)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        # The system drops this lock when its holder dies, so a killed client blocks nobody.
        lock = locket.lock_file(
            self.path.with_name(f".{self.path.name}.lock"), timeout=_LOCK_SECONDS
        )
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except locket.LockError:
                raise TimeoutError("another process keeps it locked") from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            explained = type(error)(
                f"Cannot write the store {self.path}: {error.strerror or error}. Stored runs are "
                "safe. Make its folder writable, with room for a second copy, and run again."
            )
            explained.errno = error.errno
            raise explained from error


def _netcdf_bytes(dataset: xr.Dataset) -> memoryview:
    """Build the file in memory: on a full disk, HDF5 hides the cause and cannot close its file."""
    checked = {name: {"fletcher32": True} for name in dataset.data_vars}
    with _NETCDF_LOCK:
        file = netCDF4.Dataset("study", "w", memory=0)
        try:
            dataset.dump_to_store(xr.backends.NetCDF4DataStore(file), encoding=checked)
        finally:
            content = file.close()
    return content
