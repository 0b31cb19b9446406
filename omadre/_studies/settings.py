"""What makes two studies the same study, so that their runs may share a store."""

import math
from typing import Any

import numpy as np

from omadre._studies.descriptions import describe, digest
from omadre._studies.distributions import ONLY
from omadre._studies.plan import Plan

# Settings that a store fixes, and their names in a message.
_FIXED = {
    "grid": "grid",
    "extra": "other dimensions",
    "data": "data (a hash of the values)",
    "kind": "data taken as",
    "distribution": "distribution",
    "seed": "seed (rng)",
    "regions": "regions",
    "features": "features (hashes of the values)",
} | {key: key for key in ("task", "ahead", "origins", "quantiles", "common")}
# Settings that say what each label stands for, and that later calls may add to.
_NAMED = {
    "models": "model",
    "orders": "order",
    "noise": "noise",
    "distributions": "distribution",
    "gaps": "gaps",
    "draws": "the first draw of",
}


def settings_of(plan: Plan) -> dict[str, Any]:
    """The study's identity, as JSON values. What it does not use is left out."""
    # Masks and weights are known by what they do to a fixed field, however they were given.
    probe = np.random.RandomState(0).random_sample(plan.fields.grid)
    task, only = plan.task, plan.distributions.get(ONLY)
    named = {
        "noise": plan.noise,
        "distributions": {} if only else plan.distributions,
        "gaps": plan.gaps,
    }
    optional = {
        "task": task.name,
        "ahead": task.origins and task.ahead,
        "origins": list(task.origins),
        "quantiles": list(task.levels.levels),
        "common": task.common and sorted(plan.models),
        "features": [each.digest for each in plan.features],
        "draws": _first_draws(plan),
    } | {key: {str(k): each.description for k, each in v.items()} for key, v in named.items()}
    return {
        "grid": [[str(dim), size] for dim, size in plan.labelling.grid.items()],
        "extra": [[str(dim), size] for dim, size in plan.labelling.extra.items()],
        "data": plan.fields.digest,
        "kind": "the true signal (with noise)" if plan.noise else "observed (no noise)",
        "distribution": (only.description if only else "several") if plan.noise else None,
        "seed": str(plan.seed),
        "regions": [str(name) for name in plan.regions.names],
        "region_checks": np.nan_to_num(plan.regions.score(probe)[0]).tolist(),
        "models": {name: describe(model) for name, model in plan.models.items()},
        "orders": {name: describe(order) for name, order in plan.orders.items()},
    } | {key: value for key, value in optional.items() if value}


def _first_draws(plan: Plan) -> dict[str, str]:
    """A user's function may follow a global, which its description misses."""
    draws = {}
    for k, (name, pattern) in enumerate(plan.gaps.items()):
        if callable(pattern.value):
            draws[f"gaps {name}"] = digest(plan.hidden(0, 0, k, {}))
    for k, name in enumerate(plan.distributions if plan.noise else ()):
        draws[f"distribution {name}".strip()] = f"{np.abs(plan.unit_noise(0, 0, k)).mean():.8g}"
    return draws


def differences(stored: dict[str, Any], wanted: dict[str, Any], in_use: set[str]) -> list[str]:
    """Name each conflict. A model outside `in_use` has no stored score, and may be redefined."""
    pairs = [(label, stored.get(key), wanted.get(key)) for key, label in _FIXED.items()]
    for key, noun in _NAMED.items():
        # Draws follow from the other settings, so they are news only if those agree.
        if key != "draws" or all(old == new for _, old, new in pairs):
            pairs += [
                (f"{noun} {name!r}", stored[key][name], text)
                for name, text in wanted.get(key, {}).items()
                if name in stored.get(key, {}) and (key != "models" or name in in_use)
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
    return wanted | {key: stored.get(key, {}) | wanted[key] for key in _NAMED if key in wanted}
