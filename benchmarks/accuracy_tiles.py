"""`denoise` on a dask array, tile by tile, against the same grid in memory.

python benchmarks/accuracy_tiles.py [--quick]
"""

import argparse
from collections.abc import Iterator

import dask.array
import numpy as np
from skimage import data

import omadre
from omadre._denoise.tiling import window_spans
from omadre.bench._text import table


def cases() -> Iterator[tuple[str, np.ndarray, float, int]]:
    """A name, the truth, σ and the chunks."""
    x = np.linspace(0, 1, 300_000)
    yield "chirp with steps", np.sin(300 * x**2) + x // 0.07, 1.0, 20_000
    yield "dome", omadre.signals.bump(1000), 0.25, 256
    yield "circle", omadre.signals.circle(1000), 0.25, 256
    yield "retina", data.retina()[200:1200, 200:1200, 1] / 255, 0.05, 128
    wave = np.sin(np.linspace(0, 3, 90))
    yield "smooth volume", np.einsum("i,j,k", wave, wave, np.cos(np.linspace(0, 5, 150))), 0.5, 32


def seam(error: np.ndarray) -> float:
    """The roughest line of the error where tiles overlap, over the roughest elsewhere.

    A line's roughness is the mean squared step across it. A seam would give more than 1.
    """
    regressors = error.ndim  # One slope for each axis.
    inside, outside = [], []
    for axis, spans in enumerate(window_spans(error.shape, regressors)):
        steps = np.moveaxis(np.diff(error, axis=axis) ** 2, axis, 0)
        lines, shared = steps.reshape(len(steps), -1).mean(axis=1), np.zeros(len(steps), bool)
        for span in spans[1:]:
            shared[span.start - 1 : span.start + span.before] = True
        inside.extend(lines[shared])
        outside.extend(lines[~shared])
    return max(inside) / max(outside)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="the first case alone")
    rows = []
    for name, truth, noise, chunk in list(cases())[: 1 if parser.parse_args().quick else None]:
        noisy = truth + noise * np.random.default_rng(0).standard_normal(truth.shape)
        whole = omadre.denoise(noisy) - truth
        tiled = omadre.denoise(dask.array.from_array(noisy, chunk)).compute() - truth
        figures = np.mean(tiled**2) / np.mean(whole**2), seam(tiled)
        rows.append([name, "×".join(map(str, truth.shape)), chunk, *(f"{x:.2f}" for x in figures)])
    print(table(["", "grid", "chunk side", "MSE over that in memory", "seam"], rows))


if __name__ == "__main__":
    main()
