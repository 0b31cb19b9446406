"""The error of `denoise` beside that of other packages, on the same noisy data.

python benchmarks/accuracy.py {series,images,gaps,wide,robust} [--quick]
"""

from collections.abc import Callable
from functools import partial

import accuracy_cases as cases
import accuracy_peers as peers
import numpy as np
from scipy.stats import gmean

import omadre
from omadre.bench._text import table

NOISE_SHARES = (0.02, 0.1, 0.3, 1.0)


def mse(truth: np.ndarray, cells: np.ndarray | slice = slice(None)) -> peers.Score:
    return lambda estimate: float(np.mean((estimate - truth)[cells] ** 2))


def with_noise(truth: np.ndarray, sigma: float, seed: int = 0) -> np.ndarray:
    return truth + sigma * np.random.default_rng(seed).standard_normal(truth.shape)


def compare(board: dict[str, cases.Case], rivals: dict[str, peers.Peer], gaps: bool = False) -> str:
    """One row a method: our error over its error in each case, and its mean time."""
    results: dict[str, list[tuple[float, float]]] = {}
    for truth, sigma in board.values():
        noisy, score = with_noise(truth, sigma), mse(truth)
        if gaps:
            missing = np.random.default_rng(1).random(truth.shape) < 0.3
            missing[100:124, 60:84] = True
            noisy, score = np.where(missing, np.nan, noisy), mse(truth, missing)
        found = {"omadre": peers.timed(score, partial(omadre.denoise, fill=True), noisy)}
        for name, peer in rivals.items():
            found[f"{name}, best"] = peer.best(noisy, sigma, score)
            if peer.default:
                found[f"{name}, default"] = peers.timed(score, peer.default, noisy)
        for name, result in found.items():
            results.setdefault(name, []).append(result)
    ours, seconds = np.transpose(results.pop("omadre"))
    rows = [["omadre's MSE", *(f"{error:.2g}" for error in ours), "", f"{seconds.mean():.2g}"]]
    for name, result in results.items():
        errors, seconds = np.transpose(result)
        ratios = np.append(ours / errors, gmean(ours / errors))
        rows.append([name, *(f"{ratio:.2f}" for ratio in ratios), f"{seconds.mean():.2g}"])
    return table(["", *board, "geometric mean", "seconds"], rows)


def wide(fields: dict[str, np.ndarray]) -> str:
    """Our error over the best TV's and over the input's, and the change in noise-free data."""
    rows, ratios = [], []
    for seed, (name, truth) in enumerate(fields.items()):
        score, over_input = mse(truth), []
        for sigma in NOISE_SHARES:
            noisy = with_noise(truth, sigma, seed)
            error = score(omadre.denoise(noisy))
            ratios.append(error / peers.best_total_variation(noisy, sigma, score))
            over_input.append(error / score(noisy))
        figures = [*ratios[-len(NOISE_SHARES) :], max(over_input)]
        change = f"{np.sqrt(score(omadre.denoise(truth))):.1%}"
        rows.append([name, "×".join(map(str, truth.shape)), *(f"{x:.2f}" for x in figures), change])
    header = ["", "shape", *(f"{share:.0%}" for share in NOISE_SHARES), "over input", "noise-free"]
    return f"{table(header, rows)}\ngeometric mean {gmean(ratios):.2f}, worst {max(ratios):.2f}"


def robust(board: dict[str, cases.Case]) -> str:
    """The robust model's error over the default's, and over the best median filter's."""
    rng, rows = np.random.default_rng(0), []
    for name, (truth, sigma) in board.items():
        truth = truth[::2, ::2] if truth.ndim == 2 else truth
        gaussian, score = rng.standard_normal(truth.shape), mse(truth)
        gross = rng.choice([-1, 1], truth.shape) * rng.uniform(5, 30, truth.shape)
        outliers = np.where(rng.random(truth.shape) < 0.05, gross, gaussian)
        ratios = []
        for noise in (gaussian, rng.standard_t(2, truth.shape), outliers):
            noisy = truth + sigma * noise
            error = score(omadre.denoise(noisy, omadre.Denoiser(robust=True)))
            ratios.append(error / score(omadre.denoise(noisy)))
            if noise is not gaussian:
                ratios.append(error / peers.MEDIANS[truth.ndim].best(noisy, sigma, score)[0])
        rows.append([name, *(f"{ratio:.2g}" for ratio in ratios)])
    rivals = [f"{noise}: {rival}" for noise in ("t", "outliers") for rival in ("default", "median")]
    return table(["", "Gaussian: default", *rivals], rows)


BOARDS: dict[str, tuple[Callable[[], dict], Callable[[dict], str]]] = {
    "series": (cases.series, partial(compare, rivals=peers.SERIES)),
    "images": (cases.images, partial(compare, rivals=peers.IMAGES)),
    "gaps": (cases.images, partial(compare, rivals=peers.GAPS, gaps=True)),
    "wide": (cases.wide_set, wide),
    "robust": (lambda: cases.series() | cases.images(), robust),
}


if __name__ == "__main__":
    cases.run_board(__doc__, BOARDS)
