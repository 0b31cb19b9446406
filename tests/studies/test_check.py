import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from omadre._cli import main
from omadre._cli.check import studies
from omadre._cli.check.holes import holes_like


@pytest.fixture(autouse=True)
def hourly(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(studies, "_BUDGETS", dict.fromkeys(studies._BUDGETS, (1200, 2, 2)))
    monkeypatch.setattr(studies, "_FRAME_COST", 1)
    hours = pd.date_range("2026-01-01", periods=400, freq="h", name="time")
    series = pd.Series(np.sin(hours.hour * np.pi / 12) + rng.normal(0, 0.1, 400), hours, name="t")
    series.drop(hours[100:120]).to_csv("in.csv")


def check(line, capsys):
    assert main(["check", "--threads", "1", *line.split()]) == 0
    printed = capsys.readouterr().out
    return json.loads(printed) if "--json" in line else printed


def test_a_file_with_gaps_is_checked_on_them(capsys):
    found = check("in.csv --json --plot out.png", capsys)
    whole, *quarters = found["regions"]
    assert found["task"] == "fill" and "its own gaps" in found["method"]
    assert whole["cells"] == sum(part["cells"] for part in quarters)
    assert 0.07 < whole["rmse"]["omadre"] < 0.2 < whole["rmse"]["linear"]
    assert whole["coverage"] > 0.7 and Path("out.png").stat().st_size > 10_000


def test_a_forecast_replays_a_day_ahead(capsys):
    found = check("in.csv --task forecast --json --plot out.png", capsys)
    assert len(found["rmse_by_lead"]["omadre"]) == 24 and found["regions"][0]["cells"] == 48
    assert found["winner"] != "persistence"


def test_it_says_when_a_plain_answer_wins(capsys, monkeypatch):
    def far_off(field, fill, quantiles=None):
        return (
            field.fillna(9)
            if quantiles is None
            else field.fillna(9).expand_dims(quantile=quantiles)
        )

    monkeypatch.setattr("omadre.denoise", far_off)
    printed = check("in.csv --task denoise", capsys)
    assert "A plain answer wins: the error of mean cycle" in printed and "too narrow" in printed


def test_a_large_file_is_sampled_with_its_regions(capsys, rng):
    x = np.arange(50.0)
    variables = {"t": (("y", "x"), rng.normal(size=(40, 50)) + x), "side": ("x", x // 25)}
    xr.Dataset(variables, {"x": x}).to_netcdf("in.nc")
    found = check("in.nc --regions side --json", capsys)
    assert found["task"] == "denoise" and np.prod(list(found["sizes_checked"].values())) <= 600
    assert [row["region"] for row in found["regions"]] == ["all", "0", "1"]


def test_holes_have_the_shape_of_the_gaps_and_spare_most_data(rng):
    gaps = np.arange(3000) % 500 < 7
    hidden = holes_like(gaps, False, rng)
    lengths = np.diff(np.flatnonzero(np.diff(hidden, prepend=False, append=False)))[::2]
    assert np.median(lengths) == 7 and 0.09 < hidden.mean() < 0.2 and not (hidden & gaps).any()
    cloudy = rng.random((6, 20, 20)) < 0.7
    assert 0.1 < holes_like(cloudy, True, rng).sum() / (~cloudy).sum() <= 0.2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("in.csv --task fill --ahead 3", "belong to"),
        ("in.csv --ahead 400", "none of"),
        ("few.npy", "too few"),
    ],
)
def test_mistakes(line, message, capsys):
    np.save("few.npy", np.ones(3))
    assert main(["check", *line.split()]) == 1
    assert message in capsys.readouterr().err
