"""How fast the error falls with the number of cells N, beside what the theorems promise."""

from typing import Any

import numpy as np
import xarray as xr

from omadre import OLRADRE, OMADRE, Adaptive, evaluate, summarize
from omadre.bench._classes import CLASSES, SignalClass, rough_then_flat
from omadre.bench._text import table

_NOISES = (0.1, 1.0)
# Side lengths, by the number of dimensions.
_SIDES = {1: [2**k for k in range(10, 19, 2)], 2: [32, 64, 128, 256, 512], 3: [8, 16, 32, 64]}
_LOCAL_EXPONENTS = {"rough": -2 / 3, "flat": -1.0}

Entry = dict[str, Any]


def run(quick: bool) -> dict[str, Any]:
    """Measure the error at each size, for every class and for the two halves of one signal."""
    replications, n_sizes = (2, 2) if quick else (4, None)
    sides = {n_dims: lengths[:n_sizes] for n_dims, lengths in _SIDES.items()}
    return {
        "format": 1,
        "replications": replications,
        "classes": [_class_entry(kind, sides[kind.n_dims], replications) for kind in CLASSES],
        "local": _local_entries(sides[1], replications),
    }


def _class_entry(kind: SignalClass, sides: list[int], replications: int) -> Entry:
    model = OLRADRE(degree=kind.degree) if kind.degree else OMADRE()
    summaries = [_study(kind.signal(n), {"paper": model}, replications) for n in sides]
    sizes = np.array(sides) ** kind.n_dims
    return {
        "class": kind.name,
        "signal": kind.signal.__name__,
        "dimensions": kind.n_dims,
        "degree": kind.degree,
        "exponent": kind.exponent,
        "bound_slope": _slope(sizes, sizes**kind.exponent * np.log(sizes) ** kind.log_power),
        "cells": sizes.tolist(),
        "curves": _curves(sizes, summaries),
    }


def _local_entries(sides: list[int], replications: int) -> list[Entry]:
    models = {"OMADRE": OMADRE(), "Adaptive": Adaptive()}
    summaries = []
    for n in sides:
        rough = np.arange(n) < n // 2
        regions = {"rough": rough, "flat": ~rough}
        summaries.append(_study(rough_then_flat(n), models, replications, regions))
    return [
        {
            "model": model,
            "region": region,
            "exponent": exponent,
            "cells": sides,
            "curves": _curves(sides, [s.sel(model=model, region=region) for s in summaries]),
        }
        for model in models
        for region, exponent in _LOCAL_EXPONENTS.items()
    ]


def _study(
    truth: np.ndarray, models: dict[str, Any], replications: int, regions: Any = None
) -> xr.Dataset:
    orders = ["forward" if truth.ndim == 1 else "random"]
    result = evaluate(
        truth, models, noise=_NOISES, orders=orders, replications=replications, regions=regions
    )
    return summarize(result)


def _curves(sizes: Any, summaries: list[xr.Dataset]) -> list[Entry]:
    """The error at each size and its slope, for each noise level."""
    curves = []
    for noise in _NOISES:
        errors = {
            name: [summary[name].sel(noise=noise).item() for summary in summaries]
            for name in ("mse", "standard_error")
        }
        curves.append({"noise": noise, **errors, "slope": _slope(sizes, errors["mse"])})
    return curves


def _slope(sizes: Any, errors: Any) -> float:
    return float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def render(report: dict[str, Any]) -> str:
    """The table by class, then the table by region."""
    measured = [f"{name}, σ = {noise:g}" for noise in _NOISES for name in ("slope", "last MSE")]
    by_class = [
        [
            f"{entry['class']}, {entry['dimensions']}D",
            entry["degree"],
            f"{entry['exponent']:.2f}",
            f"{entry['bound_slope']:.2f}",
            *_measured(entry),
        ]
        for entry in report["classes"]
    ]
    by_region = [
        [entry["model"], entry["region"], f"{entry['exponent']:.2f}", *_measured(entry)]
        for entry in report["local"]
    ]
    sizes = [n for entry in report["classes"] for n in entry["cells"]]
    return "\n\n".join(
        [
            f"Slope of ln MSE against ln N for N from {min(sizes):,} to {max(sizes):,}, with the "
            f"paper's λ and {report['replications']} replications.\n"
            "The exponent is the theorem's. 'With logs' is the slope of its bound over the same\n"
            "sizes, logarithms included. Degree 0 is OMADRE, and the others are OLRADRE.",
            table(["class", "degree", "exponent", "with logs", *measured], by_class),
            "One series, rough on its first half and flat on its second. The theorems do not\n"
            "cover Adaptive.",
            table(["model", "region", "exponent", *measured], by_region),
        ]
    )


def _measured(entry: Entry) -> list[str]:
    pairs = [(f"{curve['slope']:.2f}", f"{curve['mse'][-1]:#.2g}") for curve in entry["curves"]]
    return [column for pair in pairs for column in pair]
