"""The coordinate search that the scripts of this folder share."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from omadre.bench._text import table

Values = dict[str, float]
Cases = Mapping[str, Any]
Error = Callable[[Values, Any], float]

FACTORS = (2.0, 1.3)  # The steps, from coarse to fine.
LEAST_GAIN = 0.002  # In mean log error. A step that gains less only fits the corpus.
LOSS_PENALTY = 1.0  # A case that gets worse counts this much more than one that gets better.


def descend(
    loss: Callable[[Values], float],
    start: Values,
    limits: Mapping[str, tuple[float, float]] | None = None,
    seconds: float = np.inf,
    least_gain: float = LEAST_GAIN,
) -> Values:
    """Multiply or divide one value at a time, for as long as that lowers `loss`.

    A value that starts as an `int` stays whole, and none leaves its `limits`. The search stops
    early once it has had `seconds` of the processor, and is otherwise deterministic.
    """
    deadline, known = time.process_time() + seconds, {}

    def loss_at(values: Values) -> float:
        key = tuple(values.values())
        if key not in known and (not known or time.process_time() < deadline):
            known[key] = loss(values)
        return known.get(key, np.inf)

    def stepped(name: str, factor: float) -> Values:
        value = best[name] * factor
        if isinstance(start[name], int):
            value = int(np.ceil(value) if factor > 1 else max(np.floor(value), 1))
        low, high = (limits or {}).get(name, (-np.inf, np.inf))
        return best | {name: min(max(value, low), high)}

    best = dict(start)
    loss_at(best)
    for factor in FACTORS:
        before = None
        while best != before:
            before = best
            for name in start:
                for step in (factor, 1 / factor):
                    while loss_at(trial := stepped(name, step)) < loss_at(best) - least_gain:
                        best = trial
    if time.process_time() > deadline:
        print(f"The search was cut short after {len(known)} trials.")
    return best


def tune(error: Error, start: Values, tuning: Cases, held_out: Cases, **options: Any) -> Values:
    """Search on the `tuning` cases alone, and print what the result does to both parts.

    `error(values, case)` is positive, and is judged relative to that of `start` on the same case.
    The `options` are those of `descend`.
    """

    def errors(values: Values, cases: Cases) -> np.ndarray:
        return np.array([error(values, case) for case in cases.values()])

    def loss(values: Values) -> float:
        logs = np.log(errors(values, tuning) / at_start)
        return np.mean(logs + LOSS_PENALTY * np.maximum(logs, 0))

    at_start = errors(start, tuning)
    best = descend(loss, start, **options)
    moved = [[k, f"{start[k]:.3g}", f"{best[k]:.3g}"] for k in start if best[k] != start[k]]
    print(table(["", "from", "to"], moved) if moved else "No value moved.", end="\n\n")
    compare(partial(error, best), partial(error, start), tuning, held_out)
    return best


def compare(
    error: Callable[[Any], float], at_start: Callable[[Any], float], tuning: Cases, held_out: Cases
) -> None:
    """Print one error over another, in both parts."""
    rows = []
    for part, cases in {"tuning": tuning, "held out": held_out}.items():
        ratios = np.array([error(case) / at_start(case) for case in cases.values()])
        figures = np.exp(np.log(ratios).mean()), ratios.min(), ratios.max()
        rows.append(
            [part, len(cases), *(f"{x:.3f}" for x in figures), list(cases)[ratios.argmax()]]
        )
    print(table(["error over the start's", "cases", "geometric mean", "best", "worst", "at"], rows))
