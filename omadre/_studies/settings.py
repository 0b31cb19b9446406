"""What makes two studies the same study, so that their runs may share a store."""

import math
from typing import Any

import numpy as np

from omadre._studies.descriptions import describe, digest
from omadre._studies.labelling import Labelling
from omadre._studies.plan import Plan

_FIXED = {
    "grid": "grid",
    "extra": "other dimensions",
    "data": "data (a hash of the values)",
    "kind": "data taken as",
    "distribution": "distribution",
    "seed": "seed (rng)",
    "regions": "regions",
}
_NAMED = {"models": "model", "orders": "order"}


def settings_of(plan: Plan, labelling: Labelling, distribution_name: str | None) -> dict[str, Any]:
    """The study's identity, as JSON values. Noise levels and λ values are their own labels."""
    # Masks and weights are known by what they do to a fixed field, however they were given.
    probe = np.random.RandomState(0).random_sample(plan.grid_shape)
    distribution = distribution_name or describe(plan.distribution)
    return {
        "grid": [[str(dim), size] for dim, size in labelling.grid.sizes.items()],
        "extra": [[str(dim), size] for dim, size in labelling.extra.items()],
        "data": digest(plan.fields),
        "kind": "observed (no noise)" if labelling.observed else "the true signal (with noise)",
        "distribution": None if labelling.observed else distribution,
        "seed": str(plan.seed),
        "regions": [str(name) for name in plan.regions.names],
        "region_checks": np.nan_to_num(plan.regions.score(probe)[0]).tolist(),
        "models": {name: describe(model) for name, model in plan.models.items()},
        "orders": {name: describe(order) for name, order in plan.orders.items()},
    }


def differences(stored: dict[str, Any], wanted: dict[str, Any], in_use: set[str]) -> list[str]:
    """Name each conflict. A model outside `in_use` has no stored score, and may be redefined."""
    pairs = [(label, stored[key], wanted[key]) for key, label in _FIXED.items()]
    for key, noun in _NAMED.items():
        pairs += [
            (f"{noun} {name!r}", stored[key][name], text)
            for name, text in wanted[key].items()
            if name in stored[key] and (key != "models" or name in in_use)
        ]
    found = [f"{label}: {old} in the store, {new} now" for label, old, new in pairs if old != new]
    if all(stored[key] == wanted[key] for key in ("grid", "regions")):
        checks = zip(
            wanted["regions"], stored["region_checks"], wanted["region_checks"], strict=True
        )
        if moved := [
            name for name, old, new in checks if not math.isclose(old, new, rel_tol=1e-11)
        ]:
            found.append(f"regions: the masks or weights of {', '.join(moved[:5])} have changed")
    return found


def merged(stored: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any]:
    return wanted | {key: stored[key] | wanted[key] for key in _NAMED}
