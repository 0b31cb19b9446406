"""`denoise` on a dask array, tile by tile, against the same grid in memory.

python benchmarks/accuracy_tiles.py [--quick]
"""

import argparse

import dask.array
import numpy as np
from skimage import data

import omadre
from omadre._engine.denoise.field import count_regressors
from omadre._engine.denoise.windows import window_spans
from omadre.bench._text import table


def cases():
    """A name, the truth, σ and the chunks."""
    x = np.linspace(0, 1, 300_000)
    yield "chirp with steps", np.sin(300 * x**2) + x // 0.07, 1.0, 20_000
    yield "dome", omadre.signals.bump(1000), 0.25, 256
    yield "circle", omadre.signals.circle(1000), 0.25, 256
    yield "retina", data.retina()[200:1200, 200:1200, 1] / 255, 0.05, 128
    wave = np.sin(np.linspace(0, 3, 90))
    yield "smooth volume", np.einsum("i,j,k", wave, wave, np.cos(np.linspace(0, 5, 150))), 0.5, 32


def roughness_at_seams(error, chunk):
    """The mean squared step of the error where chunks or tiles meet, over that everywhere."""
    regressors = count_regressors(error.shape, omadre.Adaptive(), None)
    at_seams, everywhere = [], []
    for axis, spans in enumerate(window_spans(error.shape, regressors)):
        steps = np.moveaxis(np.diff(error, axis=axis) ** 2, axis, 0)
        edges = {*range(chunk, len(steps), chunk)}
        for span in spans[1:]:
            edges |= {span.start, span.start + span.before // 2, span.start + span.before}
        at_seams.append(steps[np.array(sorted(edges)) - 1].mean())
        everywhere.append(steps.mean())
    return sum(at_seams) / sum(everywhere)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="the first case alone")
    rows = []
    for name, truth, noise, chunk in list(cases())[: 1 if parser.parse_args().quick else None]:
        noisy = truth + noise * np.random.default_rng(0).standard_normal(truth.shape)
        whole = omadre.denoise(noisy) - truth
        tiled = omadre.denoise(dask.array.from_array(noisy, chunk)).compute() - truth
        figures = np.mean(tiled**2) / np.mean(whole**2), roughness_at_seams(tiled, chunk)
        rows.append([name, "×".join(map(str, truth.shape)), chunk, *(f"{x:.3f}" for x in figures)])
    print(table(["", "grid", "chunk side", "MSE over that in memory", "steps at seams"], rows))


if __name__ == "__main__":
    main()
