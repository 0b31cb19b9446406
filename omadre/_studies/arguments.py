"""Checks that turn the arguments of `evaluate` into the labels of a study."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from omadre._core.checks import as_generator
from omadre._online.orders import check_order


def checked_orders(orders: Any, n_cells: int) -> dict[str, Any]:
    """Orders by name, from a dict, a list or a single order."""
    if isinstance(orders, Mapping):
        check_names(orders, "orders")
        return {name: check_order(order, n_cells) for name, order in orders.items()}
    listed = list(orders) if isinstance(orders, Iterable) and not isinstance(orders, str) else None
    if listed is None or (listed and isinstance(listed[0], numbers.Number)):
        listed = [orders]
    names = [o if isinstance(o, str) else f"permutation {k}" for k, o in enumerate(listed)]
    check_distinct(names, "orders")
    return {name: check_order(order, n_cells) for name, order in zip(names, listed, strict=True)}


def checked_levels(levels: Any, what: str, *, allow_zero: bool) -> list[float]:
    """A number, or a list of distinct ones, as a list of floats."""
    given = np.atleast_1d(list(levels) if np.iterable(levels) else levels)
    if given.dtype.kind not in "iuf" or given.ndim != 1:
        raise TypeError(f"{what} must be a number or a list of numbers, not {levels!r}.")
    values = [float(value) for value in given]
    for value in values:
        if not (0 < value < np.inf or (allow_zero and value == 0)):
            sign = "zero or positive" if allow_zero else "positive"
            raise ValueError(f"{what} must be {sign} and finite, not {value}.")
    check_distinct(values, what)
    return values


def seed_of(rng: Any) -> int:
    """One integer that settles every draw, and repeats the study when passed as `rng`."""
    generator = as_generator(rng)
    return int(rng) if isinstance(rng, numbers.Integral) else int(generator.integers(2**63))


def check_names(named: Mapping, what: str) -> None:
    check_distinct(list(named), what)
    for name in named:
        if not isinstance(name, str) or not name:
            raise TypeError(f"The names of {what} must be text, not {name!r}.")


def check_distinct(labels: list, what: str) -> None:
    if not labels:
        raise ValueError(f"{what} is empty: give at least one.")
    seen = set()
    for label in labels:
        if label in seen:
            raise ValueError(f"{what} holds {label!r} twice: give each once.")
        seen.add(label)
