"""Real `dask scheduler` and `dask worker` processes on loopback, for benchmarks and tests."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting after {seconds} s.")
        time.sleep(0.05)


@contextmanager
def python(*arguments, **options):
    """A Python process that does not outlive the block."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


class Cluster(ExitStack):
    """A scheduler at `address`, with no workers yet."""

    def __enter__(self):
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        file = self.folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        return self

    def add_worker(self, *options):
        """One thread and no nanny, so that a killed worker stays dead."""
        own = ["--nthreads", 1, "--no-nanny", "--local-directory", self.folder]
        return self._dask("worker", self.address, *own, *options)

    def _dask(self, *arguments):
        process = python("-m", "dask", *arguments, *LOOPBACK, **SILENT)
        return self.enter_context(process)
