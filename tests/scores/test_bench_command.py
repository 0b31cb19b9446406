import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from omadre.bench import rates, tables
from omadre.bench.__main__ import main

ROOT = Path(__file__).parents[2]


def test_the_smallest_grids_reproduce_the_printed_values():
    cells = [*tables._image_cells(64, 50)]
    for name in tables._PRINTED_SERIES:
        cells += tables._series_cells(name, 2**10, 50)
    assert [cell["within_tolerance"] for cell in cells] == [True] * 12


def test_quick_tables_as_text_and_json(capsys):
    assert main(["--quick", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    low_noise, _, high_noise = report["cells"][:3]
    assert low_noise["by_formula"]["mse"] < 0.9 * low_noise["mse"]
    assert high_noise["by_formula"]["mse"] == pytest.approx(high_noise["mse"])
    text = tables.render(report)
    assert text.count("| printed") == 4
    assert f"{low_noise['mse']:.5f} ± {low_noise['standard_error']:.5f}" in text


def test_a_miss_is_marked_and_fails_the_command(monkeypatch, capsys):
    monkeypatch.setattr(tables, "_PRINTED_SERIES", {})
    monkeypatch.setattr(tables, "_PRINTED_IMAGES", {8: (9.0, 9.0, 9.0)})
    assert main([]) == 1
    assert capsys.readouterr().out.count("MISS") == 3


def test_errors_fall_with_size_and_are_lower_where_the_signal_is_flat(capsys):
    assert main(["rates", "--quick", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert all(curve["slope"] < 0 for entry in report["classes"] for curve in entry["curves"])
    rough, flat = (entry["curves"][0] for entry in report["local"][:2])
    assert flat["mse"][-1] < rough["mse"][-1] / 2
    assert "bounded variation, 3D" in rates.render(report)


def test_figures(tmp_path):
    image = pytest.importorskip("matplotlib.image")
    assert main(["figures", "--quick", "-o", str(tmp_path / "new")]) == 0
    files = sorted((tmp_path / "new").iterdir())
    assert [file.name for file in files] == ["paper_1d.png", "paper_2d.png"]
    assert all(image.imread(file).std() > 0.05 for file in files)


def test_an_unusable_folder_gives_one_line(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["figures", "--quick", "-o", str(tmp_path / "file")]) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize(
    ("script", "row"), [("families", "step 1"), ("mixture", "bump"), ("yardsticks", "OptimalTree")]
)
def test_benchmark_scripts_run(script, row, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, "--quick"])
    runpy.run_path(str(ROOT / "benchmarks" / f"{script}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert row in printed
    assert "nan" not in printed


def test_the_demo_writes_only_under_output(tmp_path):
    pytest.importorskip("iris_sample_data")
    command = [sys.executable, ROOT / "workflows" / "demo.py", "--quick"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "Atlantic" in finished.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["output"]
    ours, line, *_ = map(float, re.findall(r"error of (\S+) K", finished.stdout))
    assert ours < line
    pictures = {path.stem for path in tmp_path.glob("output/*.png")}
    assert pictures == {"fill", "forecast", "study"}
    assert xr.load_dataset(tmp_path / "output" / "sst_study.nc").mse.notnull().all()
