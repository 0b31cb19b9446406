"""Real `dask scheduler` and `dask worker` processes on loopback."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def wait_for(condition: Callable[[], object], seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting after {seconds} s.")
        time.sleep(0.05)


@contextmanager
def python(*arguments: object, **options: Any) -> Iterator[subprocess.Popen]:
    """A Python process that does not outlive the block."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Cluster(ExitStack):
    """A scheduler at `address`, with no workers yet."""

    def __enter__(self) -> Self:
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        file = self.folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        return self

    def add_worker(self, *options: object, nanny: bool = False) -> subprocess.Popen:
        """One thread. A nanny enforces the memory limit; without one, the killed stay dead."""
        own = ["--nthreads", 1, "--local-directory", self.folder]
        own.append("--nanny" if nanny else "--no-nanny")
        return self._dask("worker", self.address, *own, *options)

    def _dask(self, *arguments: object) -> subprocess.Popen:
        process = python("-m", "dask", *arguments, *LOOPBACK, **SILENT)
        return self.enter_context(process)
