"""Signs of life on a terminal. Logs and pipes get none."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm
from tqdm.dask import TqdmCallback

_PATIENCE = 1.0  # seconds before anything is shown


@contextmanager
def progress(label: str, *, chunked: bool) -> Iterator[None]:
    """Show a bar over dask's tasks, or else the time that one call has taken so far."""
    if not sys.stderr.isatty():
        yield
    elif chunked:
        with TqdmCallback(tqdm_class=tqdm, desc=label, unit="task", delay=_PATIENCE, leave=False):
            yield
    else:
        with _clock(label):
            yield


@contextmanager
def _clock(label: str) -> Iterator[None]:
    done = threading.Event()

    def tick() -> None:
        with tqdm(desc=label, bar_format="{desc}: {elapsed}", delay=_PATIENCE, leave=False) as bar:
            while not done.wait(0.25):
                bar.update()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
