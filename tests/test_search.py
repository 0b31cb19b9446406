"""The search of benchmarks/tuning."""

import runpy
from pathlib import Path

import numpy as np

SEARCH = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "tuning" / "search.py"))


def test_it_finds_the_minimum_within_limits_and_keeps_counts_whole():
    target = {"rate": 0.03, "count": 11, "share": 4.0}

    def loss(values):
        return sum(np.log(values[name] / target[name]) ** 2 for name in target)

    best = SEARCH["descend"](loss, {"rate": 1.0, "count": 1, "share": 0.3}, {"share": (0, 1)})
    assert 0.026 < best["rate"] < 0.035 and best["count"] == 11 and best["share"] == 1


def test_held_out_cases_are_reported_but_never_steer(capsys):
    def error(values, case):
        return 1 + np.log2(values["x"] / case) ** 2

    assert SEARCH["tune"](error, {"x": 1.0}, {"seen": 4}, {"unseen": 0.5}) == {"x": 4}
    assert "5.000" in capsys.readouterr().out.splitlines()[-1]
