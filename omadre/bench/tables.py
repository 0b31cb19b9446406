"""The paper's four tables, computed afresh and set beside the printed values."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import xarray as xr

from omadre import OLRADRE, OMADRE, evaluate, signals, summarize
from omadre.bench._text import table

_SERIES_NOISES = (0.5, 1.0, 2.0)
_SERIES_DEGREES = {"OMADRE": 0, "OLRADRE, linear": 1, "OLRADRE, quadratic": 2}
# By model and length, one value for each noise level.
_PRINTED_SERIES = {
    "OMADRE": {
        2**10: (0.045, 0.076, 0.191),
        2**12: (0.027, 0.048, 0.127),
        2**14: (0.014, 0.031, 0.087),
    },
    "OLRADRE, linear": {
        2**10: (0.088, 0.099, 0.143),
        2**12: (0.049, 0.057, 0.087),
        2**14: (0.025, 0.030, 0.050),
    },
    "OLRADRE, quadratic": {
        2**10: (0.079, 0.091, 0.136),
        2**12: (0.040, 0.048, 0.079),
        2**14: (0.020, 0.025, 0.044),
    },
}
_IMAGE_NOISE = 0.25
_IMAGES = (signals.box, signals.circle, signals.bump)
# By side length, one value for each image.
_PRINTED_IMAGES = {
    64: (0.035, 0.037, 0.014),
    128: (0.022, 0.022, 0.008),
    256: (0.012, 0.013, 0.005),
}
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 0.08, 0.001

Entry = dict[str, Any]


def run(quick: bool) -> dict[str, Any]:
    """Compute every cell. A quick run takes the smallest grids and passes no verdict."""
    replications, n_sizes = (8, 1) if quick else (50, 3)
    cells = [
        cell
        for name, printed in _PRINTED_SERIES.items()
        for n in list(printed)[:n_sizes]
        for cell in _series_cells(name, n, replications)
    ]
    for n in list(_PRINTED_IMAGES)[:n_sizes]:
        cells += _image_cells(n, replications)
    reproduced = None if quick else all(cell["within_tolerance"] for cell in cells)
    return {"format": 1, "replications": replications, "reproduced": reproduced, "cells": cells}


def _series_cells(name: str, n: int, replications: int) -> Iterator[Entry]:
    degree = _SERIES_DEGREES[name]
    held = 2 * max(_SERIES_NOISES) * math.sqrt(2 * math.log(n))
    models = {
        reading: OLRADRE(truncation, degree=degree) if degree else OMADRE(truncation)
        for reading, truncation in {"held": held, "formula": None}.items()
    }
    result = evaluate(
        signals.sinusoid(n),
        models,
        noise=_SERIES_NOISES,
        orders=["both"],
        replications=replications,
    )
    summary = summarize(result)
    for noise, printed in zip(_SERIES_NOISES, _PRINTED_SERIES[name][n], strict=True):
        labels = {"table": f"{name} in 1D", "signal": "sinusoid", "n": n, "noise": noise}
        by_formula = _estimate(summary.sel(model="formula", noise=noise))
        comparison = _compare(summary.sel(model="held", noise=noise), printed)
        yield labels | comparison | {"by_formula": by_formula}


def _image_cells(n: int, replications: int) -> Iterator[Entry]:
    for signal, printed in zip(_IMAGES, _PRINTED_IMAGES[n], strict=True):
        result = evaluate(
            signal(n),
            {"OMADRE": OMADRE()},
            noise=[_IMAGE_NOISE],
            orders=["random"],
            replications=replications,
        )
        labels = {"table": "OMADRE in 2D", "signal": signal.__name__, "n": n, "noise": _IMAGE_NOISE}
        yield labels | _compare(summarize(result), printed)


def _estimate(summary: xr.Dataset) -> dict[str, float]:
    return {name: summary[name].item() for name in ("mse", "standard_error")}


def _compare(summary: xr.Dataset, printed: float) -> Entry:
    tolerance = max(_RELATIVE_TOLERANCE * printed, _ABSOLUTE_TOLERANCE)
    within = abs(summary["mse"].item() - printed) <= tolerance
    return {"printed": printed, **_estimate(summary), "within_tolerance": within}


def render(report: dict[str, Any]) -> str:
    """One table for each of the paper's, then the count of cells that agree."""
    cells = report["cells"]
    parts = [
        f"Mean squared error over {report['replications']} replications, ± its standard error.\n"
        "In 1D, 'ours' holds λ at its value for σ = 2, which is what reproduces the printed\n"
        "numbers; 'by formula' lets it follow σ, as the paper's text says."
    ]
    for title, group in itertools.groupby(cells, key=lambda cell: cell["table"]):
        rows = [_row(cell) for cell in group]
        header = ["signal", "n", "σ", "printed", "ours", "off by", "by formula", "off by"]
        parts.append(f"{title}\n\n{table(header[: len(rows[0])], rows)}")
    verdict = (
        f"{sum(cell['within_tolerance'] for cell in cells)} of {len(cells)} cells are within "
        f"{_RELATIVE_TOLERANCE:.0%} of the printed value, or {_ABSOLUTE_TOLERANCE} if that is more."
    )
    if report["reproduced"] is None:
        verdict += "\nA quick run is too noisy to judge by."
    return "\n\n".join([*parts, verdict])


def _row(cell: Entry) -> list[object]:
    row = [cell["signal"], cell["n"], f"{cell['noise']:g}", f"{cell['printed']:.3f}"]
    for estimate in filter(None, (cell, cell.get("by_formula"))):
        miss = "" if estimate.get("within_tolerance", True) else " MISS"
        row.append(f"{estimate['mse']:.5f} ± {estimate['standard_error']:.5f}")
        row.append(f"{estimate['mse'] / cell['printed'] - 1:+.1%}{miss}")
    return row
