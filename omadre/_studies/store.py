"""A study's store: one netCDF file, replaced whole and atomically as runs finish."""

import itertools
import json
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import locket
import xarray as xr

from omadre._core.atomic import replacing
from omadre._core.warn import warn
from omadre._studies.descriptions import has_foreign_code
from omadre._studies.dispatch import Workers
from omadre._studies.plan import Plan
from omadre._studies.recheck import changed_models
from omadre._studies.results import DONE, Results
from omadre._studies.settings import differences, merged

FORMAT = 2
_FORMAT_ATTRIBUTE = "omadre_study_format"
# Saving waits this many times as long as it last took, which bounds its share of the time.
_PATIENCE = 25
_FIRST_PAUSE_SECONDS = 0.3
_LOCK_SECONDS = 600
# The netCDF library is not thread-safe, and studies may run side by side.
_NETCDF_LOCK = threading.Lock()


class Store:
    """Every save reads, merges and writes under a lock, so clients never undo each other."""

    def __init__(self, path: Any, plan: Plan, settings: dict[str, Any]) -> None:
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
            warn(
                f"a store is a netCDF file whatever its name: open {self.path.name} with "
                "xarray.open_dataset(path, engine='netcdf4'), or give it the ending .nc"
            )
        self._plan, self._settings = plan, settings
        self._due_at, self._pause = 0.0, _FIRST_PAUSE_SECONDS

    def restore(self, start_workers: Callable[[Plan], Workers]) -> Results:
        """The plan's runs that the store holds. Another study's store is refused."""
        plan, results = self._plan, Results.blank(self._plan)
        if not self.path.exists():
            return results
        stored, settings, attrs = self._read()
        stored = stored.widened(plan)
        stored.spread(plan)
        changed = changed_models(plan, stored, settings, start_workers)
        if refused := [k for k in changed if plan.task.common or has_foreign_code(plan.models[k])]:
            cause = "so a global, an enclosed value or a function that it calls has changed"
            raise self._refusal([f"a run of model {k!r} {changed[k]}, {cause}" for k in refused])
        results.take_from(stored, least_status=DONE)
        for name, change in changed.items():
            model, sequel = list(plan.models).index(name), "These are the stored runs."
            if (results.status[model] != DONE).any():
                sequel = f"They stay there as {self._retire(name)!r}, and {name!r} is run anew."
                blank = Results.blank(plan)
                results.status[model], results.scores[model] = blank.status[0], blank.scores[0]
            warn(
                f"The runs of {name!r} in {self.path} came from a release of omadre whose default "
                f"models differ (the last to save it was {attrs.get('omadre_version')}): one "
                f"{change}. {sequel}"
            )
        return results

    def _retire(self, name: str) -> str:
        """Give a model's stored runs another name, and return that."""
        with self._locked():
            stored, settings, attrs = self._read()
            names = stored.labels["model"]
            tried = (f"{name} (earlier release{f' {k}' * (k > 1)})" for k in itertools.count(1))
            names[names.index(name)] = new = next(x for x in tried if x not in names)
            settings["models"][new] = settings["models"].pop(name)
            self._write(stored, settings, attrs)
        return new

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def save(self, results: Results, attrs: dict[str, Any]) -> None:
        with self._locked():
            started = time.monotonic()
            whole, settings = results, self._settings
            if self.path.exists():
                stored, stored_settings, _ = self._read()
                whole, settings = stored.widened(self._plan), merged(stored_settings, settings)
                del stored
                whole.take_from(results)
                whole.spread(self._plan)
            self._write(whole, settings, attrs)
        # The pause grows gradually, so that one slow save does not put off the next for long.
        self._pause = min(1.5 * self._pause, _PATIENCE * (time.monotonic() - started))
        self._due_at = time.monotonic() + self._pause

    def _read(self) -> tuple[Results, dict[str, Any], dict[str, Any]]:
        """The runs, the settings in today's format, and the attributes."""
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
        if version is not None and version not in range(1, FORMAT + 1):
            raise ValueError(
                f"The store {self.path} has format {version}, and this omadre reads formats up to "
                f"{FORMAT}: upgrade omadre."
            )
        if version is None:
            raise ValueError(foreign)
        try:
            settings, status = json.loads(dataset.attrs["settings"]), dataset["status"]
            if version == 1 and settings["data"] == self._digest_of_format_1:
                settings["data"] = self._settings["data"]
            in_use = {x.model.item() for x in status.transpose("model", ...) if (x == DONE).any()}
            if not (conflicts := differences(settings, self._settings, in_use)):
                return Results.from_dataset(self._plan, dataset), settings, dataset.attrs
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(foreign) from error
        raise self._refusal(conflicts)

    @cached_property
    def _digest_of_format_1(self) -> str:
        return self._plan.fields.digest_of_format_1()

    def _refusal(self, conflicts: list[str]) -> ValueError:
        return ValueError(
            f"The store {self.path} holds another study; {'; '.join(conflicts)}. Use a new "
            "store, or a new name for a changed model."
        )

    def _write(self, results: Results, settings: dict[str, Any], attrs: dict[str, Any]) -> None:
        attrs = attrs | {"settings": json.dumps(settings), _FORMAT_ATTRIBUTE: FORMAT}
        content = _netcdf_bytes(results.to_dataset(self._plan, attrs))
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
    import netCDF4  # Workers have no use for its 12 MiB.

    checked = {name: {"fletcher32": True} for name in dataset.data_vars}
    with _NETCDF_LOCK:
        file = netCDF4.Dataset("study", "w", memory=0)
        try:
            dataset.dump_to_store(xr.backends.NetCDF4DataStore(file), encoding=checked)
        finally:
            content = file.close()
    return content
