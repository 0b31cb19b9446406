"""The tables of the README and of docs/accuracy.md.

python benchmarks/accuracy.py {headline,others,coverage,competitions} [--cases] [--quick]
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import islice

import accuracy_cases as cases
import accuracy_forecasts as forecasts
import accuracy_holes as holes
import accuracy_intervals as intervals
import accuracy_noise as noise
import accuracy_online as online
import accuracy_peers as peers
import hole_cases
import numpy as np
from scipy.stats import gmean

from omadre.bench._text import table

# Each row has its labels, and then its cases, which are computed as they are asked for.
Rows = Iterator[tuple]


def headline() -> Rows:
    stacks, maps, series = (
        hole_cases.cloudy_stacks(),
        hole_cases.cloudy_maps(),
        hole_cases.outages(),
    )
    yield "filling stacks of maps", "DINEOF", "RMSE", holes.compare(stacks, holes.dineof)
    yield "filling single maps", "ordinary kriging", "RMSE", holes.compare(maps, holes.kriging)
    if holes.CONTEST.exists():
        yield "a published kriging contest", "its winner", "RMSE", holes.contest()
    else:
        print(f"The contest is left out, as {holes.CONTEST} is absent.", file=sys.stderr)
    seasonal = holes.compare(series, holes.seasonal_line)
    yield "filling outages in series", "the mean cycle plus a line", "RMSE", seasonal
    yield "forecasting competitions", "AutoETS or AutoTheta", "MASE", forecasts.competitions()
    yield "forecasting long records", "the best simple forecast", "MSE", forecasts.ahead()
    yield "denoising photographs", "BM3D", "MSE", noise.block_matching(cases.photographs())


def others() -> Rows:
    yield "classic test series", "trend filtering", "MSE", noise.classic_series()
    yield "white noise", "total variation", "MSE", noise.white(told=False)
    yield "white noise, told σ", "total variation", "MSE", noise.white(told=True)
    yield "volumes", "BM4D", "MSE", noise.block_matching(cases.volumes())
    for kind in cases.NOISE_KINDS:
        yield f"noise: {kind}", "blur or total variation", "MSE", noise.of_kind(kind)
    yield "outliers, `robust=True`", "median filter", "MSE", noise.outliers()
    smoothed = holes.compare(hole_cases.outages(), holes.whittaker)
    yield "filling outages", "Whittaker smoother", "RMSE", smoothed
    yield "`predict`", "exponential smoothing", "MSE", online.signals()


def coverage() -> Rows:
    yield "`denoise`: the signal, under every kind of noise", intervals.of_signals()
    yield "`denoise`: outages in series", intervals.in_holes(hole_cases.outages())
    yield "`denoise`: holes in maps", intervals.in_holes(hole_cases.cloudy_maps())
    yield "`denoise`: holes in stacks", intervals.in_holes(hole_cases.cloudy_stacks())
    yield "`forecast`: the next frame", intervals.of_next_frames()
    yield "`forecast`: all leads", intervals.of_all_leads()
    yield "`predict`: blocks of a picture with uneven noise", intervals.in_blocks()


def ratios_summary(found: dict[str, float]) -> list[object]:
    ratios, worst = np.array(list(found.values())), max(found, key=found.__getitem__)
    lost = np.sum(ratios.round(2) > 1)
    return [f"{gmean(ratios):.2f}", f"{lost} of {len(found)}", f"{found[worst]:.2f}, {worst}"]


def shares_summary(found: dict[str, float]) -> list[object]:
    return [len(found), *(f"{x:.0%}" for x in np.quantile(list(found.values()), [0, 0.5, 1]))]


RATIOS = ["task", "against", "error", "ratio", "cases lost", "worst case"], ratios_summary
SHARES = ["90% intervals of", "cases", "least", "median", "greatest"], shares_summary
BOARDS = {"headline": (headline, *RATIOS), "others": (others, *RATIOS)}
BOARDS["coverage"] = coverage, *SHARES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("board", choices=[*BOARDS, "competitions"])
    parser.add_argument("--cases", action="store_true", help="list every case on standard error")
    parser.add_argument("--quick", action="store_true", help="only the first case of each row")
    arguments = parser.parse_args()
    most = 1 if arguments.quick else None
    if arguments.board == "competitions":
        if arguments.cases:
            parser.error("competitions already has a row for each case")
        header = ["", "series", "score ratio", "omadre", *peers.FORECASTERS]
        print(table(header, islice(intervals.in_competitions(), most)))
        return
    board, header, summary = BOARDS[arguments.board]
    rows = []
    for *labels, results in board():
        found = dict(islice(results, most))
        if arguments.cases:
            print(
                *(f"{labels[0]}, {k}: {x:.3f}" for k, x in found.items()), sep="\n", file=sys.stderr
            )
        rows.append([*labels, *summary(found)])
    print(table(header, rows))


if __name__ == "__main__":
    main()
