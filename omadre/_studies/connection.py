"""Reach a running scheduler, or start a cluster that only this machine can reach."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from distributed import Client, LocalCluster

_LOOPBACK = "127.0.0.1"
# A terminal sends Ctrl-C to the workers too. The client closes them, without a traceback each:
# neither for the signal, nor for a heartbeat that the closing cuts off.
_CLOSE_QUIETLY = """
import logging, signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
logging.getLogger("distributed.worker").addFilter(
    lambda record: "scheduler during heartbeat" not in record.getMessage()
)
"""
# By default, a local worker that is restarting 15 s after an earlier death is closed for good.
KEEP_RESTARTING = {"distributed.deploy.lost-worker-timeout": "1h"}
_SETTINGS = KEEP_RESTARTING | {
    # By default, freed memory goes back to the system at once, and every run faults it in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@contextmanager
def local_cluster(n_workers: int) -> Iterator[Client]:
    """Worker processes of one thread each. Whoever can reach dask can run code, hence loopback."""
    with (
        dask.config.set(_SETTINGS),
        LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            preload=[_CLOSE_QUIETLY],
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def connect(address: str) -> Client:
    try:
        return Client(address)
    except OSError as error:
        raise ConnectionError(
            f"No dask scheduler answers at {address}. Check the address, and that "
            "`dask scheduler` is running there."
        ) from error
    except ValueError as error:
        raise ValueError(
            f"{address!r} is not a scheduler's address, such as tcp://host:8786 ({error})."
        ) from error
