"""Time the table reader against `pandas.read_csv` with date parsing, on the same files.

Usage: python benchmarks/read_csv.py [--rows N]
"""

import argparse
import csv
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from omadre._files import read
from omadre.bench._measure import best_times

AS_R_ON_WINDOWS = {"quoting": csv.QUOTE_NONNUMERIC, "lineterminator": "\r\n"}
EUROPEAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    n_rows = parser.parse_args().rows
    rng = np.random.default_rng(0)
    clean = pd.DataFrame(
        {
            "time": pd.date_range("2020-01-01", periods=n_rows, freq="5min"),
            "value": rng.normal(20, 5, n_rows).round(6),
        }
    )
    kept = rng.random(n_rows) > 0.01
    gappy = clean[kept].assign(value=lambda rows: rows.value.mask(rows.value > 30))
    # pandas is told each file's dialect. omadre has to find it, and to build the regular axis.
    cases = {
        "ISO dates": (clean, {}, {}),
        "absent rows, empty cells, newest first": (gappy[::-1], {}, {}),
        "quoted dates, Windows line ends": (clean, {}, AS_R_ON_WINDOWS),
        "semicolons, decimal commas, day first": (clean, EUROPEAN, {}),
    }
    warnings.simplefilter("ignore", UserWarning)
    print(f"{f'{n_rows:,} rows':<42}{'omadre':>9}{'pandas':>9}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        for name, (frame, dialect, style) in cases.items():
            frame.to_csv(path, index=False, **dialect, **style)
            assert np.isclose(read(path).sum(), frame.value.sum())
            ours, theirs = best_times(
                partial(read, path),
                partial(pd.read_csv, path, parse_dates=["time"], **dialect),
                repeats=5,
            )
            print(f"{name:<42}{ours:>8.2f}s{theirs:>8.2f}s{ours / theirs:>7.2f}")


if __name__ == "__main__":
    main()
