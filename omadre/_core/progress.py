"""A count of the cells that are done, for a command to show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[int], None]] = []


@contextmanager
def counting_cells(listener: Callable[[int], None]) -> Iterator[None]:
    """Tell `listener` of the cells that any thread finishes, once for each pass over them."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def cells_done(count: int) -> None:
    for listener in _listeners:
        listener(count)
