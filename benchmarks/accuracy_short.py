"""The route for short series against the general pipeline, on series that took no part in tuning.

python benchmarks/accuracy_short.py

Errors are geometric means of the route's mean squared error over the general pipeline's. Coverage
is that of 90% intervals, on the route and then in the general pipeline.
"""

import sys
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import omadre
from omadre.bench._text import table

sys.path.append(str(Path(__file__).parent / "tuning"))
import short_cases

# Naming the number of members, even the default one, asks for the general pipeline.
MODELS = omadre.Denoiser(), omadre.Denoiser(members=64)
# As a share of the signal's variance. Below it, a ratio of errors means nothing.
NEGLIGIBLE = 1e-4


def scores(case: short_cases.Case) -> np.ndarray:
    """(observed cells or gaps, 3): the log of the ratio of errors, and the two coverages."""
    dates = pd.date_range("1901", periods=len(case.data), freq=case.step) if case.step else None
    options = {"fill": True, "quantiles": [0.05, 0.5, 0.95], "noise": 0 if case.exact else None}
    bands = [omadre.denoise(pd.Series(case.data, dates), m, threads=1, **options) for m in MODELS]
    low, middle, high = np.transpose(bands, (2, 0, 1))
    gaps, result = np.isnan(case.data), np.full((2, 3), np.nan)
    for row, cells in zip(result, (~gaps & (not case.exact), gaps), strict=True):
        if cells.any():
            ours, theirs = np.mean((middle - case.truth) ** 2, axis=1, where=cells) + NEGLIGIBLE
            covered = (low <= case.truth) & (case.truth <= high)
            row[:] = np.log(ours / theirs), *covered.mean(axis=1, where=cells)
    return result


def main() -> None:
    warnings.filterwarnings("ignore", ".*noise=")
    groups, rows = defaultdict(list), []
    for case in short_cases.cases(1):
        found = scores(case)
        for order, name in enumerate((case.family, f"{len(case.data):4} steps", "all")):
            groups[order, name].append(found)
    for (_, name), found in sorted(groups.items()):
        cells = [name, len(found)]
        for error, ours, theirs in np.ma.masked_invalid(found).mean(axis=0).filled(np.nan):
            figures = [f"{np.exp(error):.2f}", f"{ours:.2f}, {theirs:.2f}"]
            cells += figures if np.isfinite(error) else ["", ""]
        rows.append(cells)
    print(table(["", "series", "error, observed", "coverage", "error in gaps", "coverage"], rows))


if __name__ == "__main__":
    main()
