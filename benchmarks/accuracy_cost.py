"""The time and memory of `denoise`, beside scikit-image's self-tuning total variation.

python benchmarks/accuracy_cost.py [--quick]
"""

import argparse
import multiprocessing
import time
from functools import partial

import numpy as np
from skimage import data, restoration

import omadre
from omadre.bench._measure import peak_bytes
from omadre.bench._text import table


def measure(job: str, threads: int | None, shrink: int) -> tuple[float, int, int]:
    """Seconds, cells, and the peak bytes of this process."""
    truth = data.camera()[::shrink, ::shrink] / 255
    if job == "volume":
        truth = data.binary_blobs(128 // shrink, n_dim=3, rng=0)
    noisy = truth + 0.1 * np.random.default_rng(0).standard_normal(truth.shape)
    if job.endswith("hole"):
        side = len(noisy) // (32 if job == "small hole" else 2)
        noisy[9 : 9 + side, 9 : 9 + side] = np.nan
    denoise = partial(omadre.denoise, fill=True, threads=threads)
    if job == "calibrate_denoiser":
        denoise = partial(
            restoration.calibrate_denoiser,
            denoise_function=restoration.denoise_tv_chambolle,
            denoise_parameters={"weight": np.geomspace(0.02, 0.5, 8)},
        )
    denoise(noisy[:8, :8])  # Imports are no part of the cost.
    start = time.perf_counter()
    denoise(noisy)
    return time.perf_counter() - start, noisy.size, peak_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="an eighth of each side")
    shrink = 8 if parser.parse_args().quick else 1
    jobs = [("calibrate_denoiser", 1), ("image", 1)]
    jobs += [(job, None) for job in ("image", "small hole", "large hole", "volume")]
    rows, reference = [], None
    # A fresh process for each job, so that the peak is its own.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for job, threads in jobs:
            seconds, cells, peak = pool.apply(measure, (job, threads, shrink))
            reference = reference or seconds / cells
            figures = seconds, seconds / cells / reference, peak / 2**30
            rows.append([job, threads or "all", cells, *(f"{x:.2f}" for x in figures)])
    print(table(["", "threads", "cells", "seconds", "relative time a cell", "peak GiB"], rows))


if __name__ == "__main__":
    main()
