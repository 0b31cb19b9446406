"""Let processes take turns at a file."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from omadre._core.warn import warn


@contextmanager
def locked(path: Path, on_wait: Callable[[], None]) -> Iterator[None]:
    """Hold a lock beside `path`, which is replaced too often to carry one itself.

    The system frees the lock of a process that is killed. The lock's file goes when it is freed,
    since whoever runs the job next may be another user.
    """
    target = Path(os.path.realpath(path))
    lock = target.with_name(f".{target.name[:100]}.lock")
    while True:
        with open(lock, "ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError as error:  # Some disks of clusters have no locks.
                warn(f"cannot lock {path} ({error.strerror}), so see that no two jobs overlap")
            if _is_at(lock, file.fileno()):  # Or else its last holder has removed it.
                try:
                    yield
                finally:
                    lock.unlink(missing_ok=True)
                return


def _is_at(path: Path, descriptor: int) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False
