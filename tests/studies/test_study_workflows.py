import os
import runpy
import sys
from pathlib import Path

import psutil
import pytest
import xarray as xr

WORKFLOWS = Path(__file__).parents[2] / "workflows"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run_workflow(name, options):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *options.split()])
        runpy.run_path(WORKFLOWS / name)["main"]()
        return capsys.readouterr().out

    return run_workflow


def test_paper_studies(run):
    printed = run("paper_studies.py", "--lengths 1024 --sides 64 --replications 8")
    assert "quadratic" in printed
    images = xr.load_dataset("output/paper/image_study_64.nc").mse.mean("replication")
    assert images.squeeze().values == pytest.approx([0.035, 0.037, 0.014], rel=0.15)


def test_truncation_and_order(run):
    pytest.importorskip("iris_sample_data")
    printed = run("truncation_and_order.py", "--months 1 --replications 2")
    assert "Atlantic" in printed
    assert (xr.load_dataset("output/sst/study_1_months.nc").mse > 0).all()
    assert Path("output/sst/error_against_truncation.png").stat().st_size > 10_000


@pytest.mark.skipif(sys.platform != "linux", reason="SLURM runs on Linux")
def test_slurm_with_a_queue_that_runs_its_jobs_here(run, tmp_path, monkeypatch):
    pytest.importorskip("dask_jobqueue")
    commands = {
        "sbatch": 'cp "$1" job; setsid bash job >job.log 2>&1 & echo $! | tee job.pid',
        "scancel": 'kill -KILL -- "-$1"',
    }
    for name, body in commands.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    run("slurm.py", "--interface lo --queue short --jobs 1 --cores 1 --side 8 --replications 2")
    assert "#SBATCH -p short" in Path("job").read_text()
    assert (xr.load_dataset("output/slurm_study.nc").status == 2).all()
    job = int(Path("job.pid").read_text())
    assert not psutil.pid_exists(job) or psutil.Process(job).status() == psutil.STATUS_ZOMBIE
