"""Before a study resumes, run one stored run of each model again.

A description cannot show a changed global, a changed file, or a better default in omadre.
"""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from omadre._core.warn import warn
from omadre._studies.batches import Batch, Batcher
from omadre._studies.descriptions import has_foreign_code
from omadre._studies.dispatch import Workers, dispatch
from omadre._studies.distributions import resolve_distribution
from omadre._studies.gaps import scattered
from omadre._studies.noise import noise_label, resolve_noise
from omadre._studies.plan import Plan
from omadre._studies.results import DONE, Results
from omadre._studies.runs import Outcome

# Processors differ in rounding, and the default models' choices can magnify that.
_TOLERANCE, _OWN_TOLERANCE = 1e-6, 1e-4


def changed_models(
    plan: Plan, stored: Results, settings: dict[str, Any], start: Callable[[Plan], Workers]
) -> dict[str, str]:
    """The models whose stored run does not repeat, and how. `settings` are the store's."""
    finished = dict(
        zip(stored.labels["model"], (np.any(x == DONE) for x in stored.status), strict=True)
    )
    # The paper's models keep their numbers.
    names = [
        name
        for name, model in plan.models.items()
        if finished.get(name) and name == plan.members(name)[0]
        and (has_foreign_code(model) or not plan.is_direct(name))
    ]  # fmt: skip
    if not names:
        return {}
    plan = _with_stored_labels(plan, stored.labels, settings)
    known = Results.blank(plan)
    known.take_from(stored)
    runs = {name: run for name in names if (run := known.telling_run(plan, name))}
    unchecked, changed = [name for name in names if name not in runs], {}
    with closing(start(plan)) as workers:
        for name, outcome in _outcomes(plan, [run[0] for run in runs.values()], workers).items():
            batch, old = runs[name]
            if outcome.failures:
                changed[name] = f"now fails with {outcome.failures[0]}"
            elif differing := _differing(plan, name, old, outcome.scores[0]):
                again = _outcomes(plan, [batch], workers)[name].scores[0]
                if _differing(plan, name, again, outcome.scores[0]):
                    unchecked.append(name)
                else:
                    changed |= differing
    if unchecked:
        warn(
            f"Cannot check that {', '.join(map(repr, sorted(unchecked)))} is still the model in "
            "the store: it draws random numbers of its own, or no stored run can be made again. If "
            "it has changed, give it a new name."
        )
    return dict(sorted(changed.items()))


def _outcomes(plan: Plan, batches: list[Batch], workers: Workers) -> dict[str, Outcome]:
    ticks = dispatch(plan, Batcher(plan, batches), workers)
    return {batch.model: outcome for arrivals in ticks for batch, outcome in arrivals}


def _differing(plan: Plan, name: str, old: np.ndarray, new: np.ndarray) -> dict[str, str]:
    found = {}
    for member, before, now in zip(plan.members(name), old, new, strict=True):
        tolerance = _TOLERANCE if has_foreign_code(plan.models[member]) else _OWN_TOLERANCE
        if len(places := np.argwhere(~np.isclose(before, now, tolerance, 0, equal_nan=True))):
            found[member] = f"scored {before[*places[0]]:.7g}, and now scores {now[*places[0]]:.7g}"
    return found


def _with_stored_labels(plan: Plan, labels: dict[str, list], settings: dict[str, Any]) -> Plan:
    """A sweep may share no run with the store. Levels and names are enough to make one again."""

    def rebuilt(axis: str, key: str, make: Callable[[str], Any]) -> dict[Any, Any]:
        found = dict(getattr(plan, key))
        for label in labels[axis] if found else ():
            if label not in found:
                with suppress(ValueError, TypeError, KeyError):
                    found[label] = make(settings.get(key, {}).get(str(label), str(label)))
        return found

    orders = {repr(order): order for order in ("forward", "backward", "both", "random")}
    return replace(
        plan,
        noise=rebuilt("noise", "noise", lambda text: resolve_noise(noise_label(text))),
        distributions=rebuilt("distribution", "distributions", resolve_distribution),
        gaps=rebuilt("gaps", "gaps", lambda text: scattered(float(text))),
        orders=rebuilt("order", "orders", orders.__getitem__),
        truncations=labels["truncation"],
        replications=len(labels["replication"]),
    )
