"""A learner's lock."""

import threading

import numpy as np


class Lock:
    """A re-entrant lock that the kernel's shortcut can see is held, without taking it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self.holders = np.zeros(1, np.int64)

    def __enter__(self) -> None:
        self._lock.acquire()
        self.holders[0] += 1

    def __exit__(self, *exception: object) -> None:
        self.holders[0] -= 1
        self._lock.release()
