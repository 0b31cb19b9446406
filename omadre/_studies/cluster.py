"""Run batches through a `distributed.Client`."""

import asyncio
import itertools
import math
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import cloudpickle
import dask
import distributed
from distributed import Client

from omadre._core.threads import stoppable
from omadre._studies.batches import Batch
from omadre._studies.connection import KEEP_RESTARTING
from omadre._studies.isolation import run_apart
from omadre._studies.plan import Plan
from omadre._studies.runs import Outcome, run_batch
from omadre._version import __version__

# dask warns of graphs above 10 MB.
_PIECE_BYTES = 8_000_000
_RECOUNT_SECONDS = 1.0
_PATIENCE_SECONDS = 20.0


def check_client(client: Any) -> None:
    if not isinstance(client, Client):
        raise TypeError(
            f"client must be a distributed.Client, not {client!r}: pass Client(address) or "
            "Client(cluster)."
        )
    if client.asynchronous:
        raise TypeError("evaluate blocks until it is done: pass a client that is not asynchronous.")
    if client.status != "running":
        raise ConnectionError(f"The dask client is {client.status}: connect a new one.")


class ClusterWorkers:
    """The plan is sent once, as tasks rather than scattered data.

    Scattered data die with their worker. A task's arguments stay on the scheduler, which rebuilds
    the plan even if every worker is replaced, and forgets it when the client goes.
    """

    def __init__(self, plan: Plan, client: Client) -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        self._token = uuid.uuid4().hex
        self._serial = itertools.count()
        self._in_flight: set[distributed.Future] = set()
        self._slots, self._recount_at = 0, -math.inf
        self._warn_at = time.monotonic() + _PATIENCE_SECONDS
        pickled = _pickled(plan)
        starts = range(0, len(pickled), _PIECE_BYTES)
        *pieces, last = (pickled[start : start + _PIECE_BYTES] for start in starts)
        with self._connection():
            sent = [client.submit(bytes, piece, key=self._key("data")) for piece in pieces]
            self._plan = client.submit(_load_plan, __version__, *sent, last, key=self._key("plan"))
        self._settings = ExitStack()
        if isinstance(client.cluster, distributed.LocalCluster):
            self._settings.enter_context(dask.config.set(KEEP_RESTARTING))

    def slots(self) -> int:
        now = time.monotonic()
        if now >= self._recount_at:
            with self._connection():
                self._slots = sum(self._client.nthreads().values())
            self._recount_at = now + _RECOUNT_SECONDS
            if self._slots:
                self._warn_at = now + _PATIENCE_SECONDS
            elif now >= self._warn_at:
                self._warn_at = math.inf
                message = f"The scheduler at {self._address} has no workers. The study is waiting."
                warnings.warn(message, stacklevel=5)
        return max(1, self._slots)

    def submit(self, batches: list[Batch]) -> list[Future[Outcome | None]]:
        # dask would search a dataclass for futures, and could take a model's name for a key.
        rows = [(self._token, b.model.encode(), b.order.encode(), b.runs) for b in batches]
        keys = [self._key("runs") for _ in batches]
        with self._connection():
            tasks = self._client.map(_run, rows, [self._plan] * len(rows), key=keys)
        self._in_flight.update(tasks)
        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        return [asyncio.run_coroutine_threadsafe(self._fetch(task), loop) for task in tasks]

    def close(self) -> None:
        for task in [*self._in_flight.copy(), self._plan]:
            task.release()
        self._settings.close()
        with suppress(ConnectionError), self._connection():
            self._client.set_metadata(self._token, {})

    async def _fetch(self, task: distributed.Future) -> Outcome | None:
        """On the client's event loop, so that a result lost with its worker holds up no other."""
        try:
            with self._connection():
                return await self._client.gather(task, asynchronous=True)
        except distributed.KilledWorker as error:
            if error.task == task.key:
                return None
            raise MemoryError(
                "Workers keep dying as they load the study's data: give them more memory."
            ) from error
        finally:
            self._in_flight.discard(task)
            task.release()

    def _key(self, kind: str) -> tuple[str, int]:
        return f"omadre-{kind}-{self._token}", next(self._serial)

    @contextmanager
    def _connection(self) -> Iterator[None]:
        lost = ConnectionError(
            f"Lost the dask scheduler at {self._address}: connect a new client and run the study "
            "again; with a store, it goes on from the runs that had finished."
        )
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (OSError, CancelledError) as error:
            raise lost from error


def _pickled(plan: Plan) -> bytes:
    try:
        return cloudpickle.dumps(plan)
    except Exception as error:
        raise TypeError(
            f"A model or the distribution cannot be sent to the workers ({error}): make it "
            "picklable, or run without a dask client."
        ) from error


def _load_plan(version: str, *pieces: bytes) -> Plan:
    if version != __version__:
        raise ImportError(
            f"A worker has omadre {__version__} and the client has {version}: install the same."
        )
    try:
        return pickle.loads(b"".join(pieces))
    except (ImportError, AttributeError) as error:
        raise ImportError(
            f"A worker cannot import one of the study's functions ({error}): install its module "
            "there, or send the file with client.upload_file."
        ) from error


def _run(row: tuple[Any, ...], plan: Plan) -> Outcome:
    """A batch that has begun before may have killed its worker, so it is then run apart.

    So is every batch of a model that is known to crash. The scheduler keeps both records.
    """
    token, model, order, runs = row
    batch = Batch(model.decode(), order.decode(), runs)
    worker, client = distributed.get_worker(), distributed.get_client()
    begun, deadly = [token, str(worker.get_current_task())], [token, f"crashes-{batch.model}"]
    try:
        with stoppable(_Abandoned()):
            if not any(client.get_metadata(key, False) for key in (begun, deadly)):
                client.set_metadata(begun, True)
                return run_batch(batch, plan)
            limit = worker.memory_manager.memory_limit
            outcome, crashed = run_apart(batch, plan, worker.local_directory, limit)
            if crashed:
                client.set_metadata(deadly, True)
            return outcome
    except CancelledError:
        raise distributed.Reschedule from None  # In case the scheduler wants it after all.


class _Abandoned(threading.Event):
    """Sets itself once this task is cancelled. dask would let its thread run to the end."""

    def __init__(self) -> None:
        super().__init__()
        self._worker = distributed.get_worker()
        self._task = self._worker.state.tasks.get(self._worker.get_current_task())

    def is_set(self) -> bool:
        if self._worker.status.name == "closing" or (
            self._task and self._task.state == "cancelled"
        ):
            self.set()
        return super().is_set()
