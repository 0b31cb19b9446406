"""Signs of life on a terminal. Logs and pipes get none."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm
from tqdm.dask import TqdmCallback

from omadre._core.progress import counting_cells

_PATIENCE = 1.0  # seconds before anything is shown
_TICK = 0.25


@contextmanager
def progress(label: str, *, cells: int | None = None, chunked: bool = False) -> Iterator[None]:
    """Show a bar over the `cells` to estimate, or over dask's tasks; or else the time so far."""
    if not sys.stderr.isatty():
        yield
    elif chunked:
        with TqdmCallback(tqdm_class=tqdm, desc=label, unit="task", delay=_PATIENCE, leave=False):
            yield
    else:
        with _ticking(label, cells):
            yield


@contextmanager
def _ticking(label: str, cells: int | None) -> Iterator[None]:
    """A thread of its own draws, so that the clock runs during a long step."""
    finished = threading.Event()
    counts: deque[int] = deque()
    layout = "{l_bar}{bar}| {elapsed}" if cells else "{desc}: {elapsed}"

    def tick() -> None:
        options: dict[str, Any] = {"delay": _PATIENCE, "leave": False, "miniters": 0}
        with tqdm(desc=label, total=cells, bar_format=layout, **options) as bar:
            while not finished.wait(_TICK):
                done = sum(counts.popleft() for _ in range(len(counts)))
                bar.update(min(done, cells - bar.n) if cells else 0)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        with counting_cells(counts.append):
            yield
    finally:
        finished.set()
        ticker.join()
