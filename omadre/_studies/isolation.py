"""Run a batch in a process of its own, so that a run which crashes takes no worker with it."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import cloudpickle
import psutil

from omadre._core.threads import check_cancelled, stoppable
from omadre._studies.batches import Batch
from omadre._studies.plan import Plan
from omadre._studies.runs import Outcome, run_batch

_TICK_SECONDS = 0.1
_SERVE = "import sys; from omadre._studies.isolation import serve; serve(*sys.argv[1:])"


def run_apart(
    batch: Batch, plan: Plan, scratch: str, memory_limit: int | None
) -> tuple[Outcome, bool]:
    """Also returns whether any run crashed. One beyond `memory_limit` is ended, as a worker is."""
    outcome, crashed = Outcome.blank(plan, batch), False
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        Path(folder, "job").write_bytes(cloudpickle.dumps((batch, plan)))
        ending = ""
        for row in range(len(batch.runs)):
            begun, done = Path(folder, f"{row}.begun"), Path(folder, f"{row}.done")
            if not begun.exists() and (crashed or not row):
                ending = _wait_for_child(folder, row, memory_limit)
            if begun.exists() and not done.exists():
                outcome.failures[row], crashed = f"KilledWorker: this run {ending}", True
                continue
            one = pickle.loads(done.read_bytes()) if done.exists() else None
            if one is None or one.failures:  # It may need something that only a worker has.
                one = run_batch(batch.part(row, row + 1), plan)
            outcome.scores[row] = one.scores[0]
            outcome.failures |= {row: one.failures[0]} if one.failures else {}
            outcome.missed |= {row: one.missed[0]} if one.missed else {}
            outcome.seconds += one.seconds
    return outcome, crashed


def _wait_for_child(folder: str, first: int, memory_limit: int | None) -> str:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-c", _SERVE, folder, str(first)]
    with psutil.Popen(command, stdin=subprocess.PIPE, env=environment) as child:
        try:
            while True:
                with suppress(psutil.TimeoutExpired):
                    return f"crashed its process, with exit status {int(child.wait(_TICK_SECONDS))}"
                check_cancelled()
                with suppress(psutil.NoSuchProcess):
                    if memory_limit and child.memory_info().rss > memory_limit:
                        return (
                            f"outgrew the worker's memory limit of {memory_limit / 2**20:,.0f} MiB"
                        )
        finally:
            with suppress(psutil.NoSuchProcess):
                child.kill()


def serve(folder: str, first: str) -> None:
    """In the child. Files mark how far it came."""
    threading.Thread(target=_end_with_the_worker, daemon=True).start()
    batch, plan = pickle.loads(Path(folder, "job").read_bytes())
    for row in range(int(first), len(batch.runs)):
        (begun := Path(folder, f"{row}.begun")).touch()
        with stoppable(threading.Event()):
            outcome = run_batch(batch.part(row, row + 1), plan)
        (partial := begun.with_suffix(".partial")).write_bytes(pickle.dumps(outcome))
        partial.rename(begun.with_suffix(".done"))


def _end_with_the_worker() -> None:
    os.read(0, 1)
    os._exit(1)
