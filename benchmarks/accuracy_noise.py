"""The error of `denoise` under the noise that instruments make, and beside BM3D and BM4D.

python benchmarks/accuracy_noise.py {kinds,given,photographs,volumes,coverage} [--quick]
"""

from collections.abc import Callable

import accuracy_cases as cases
import accuracy_peers as peers
import numpy as np
from accuracy import NOISE_SHARES, mse, with_noise
from scipy.stats import gmean

import omadre
from omadre.bench._text import table

Fields = dict[str, np.ndarray]


def summary(columns: list[str], rows: dict[str, list[float]]) -> str:
    ratios = np.array(list(rows.values()))
    lines = rows | {"geometric mean": gmean(ratios)}
    body = table(["", *columns], [[k, *(f"{x:.2f}" for x in row)] for k, row in lines.items()])
    return f"{body}\ngeometric mean {gmean(ratios, None):.2f}, worst {ratios.max():.2f}"


def kinds(fields: Fields) -> str:
    """Our error over that of the best blur or the best total variation, whichever is less."""

    def ratio(truth: np.ndarray, noisy: np.ndarray) -> float:
        best = peers.best_filter(noisy, np.std(noisy - truth), mse(truth))
        return mse(truth)(omadre.denoise(noisy)) / best

    rows = {
        name: [ratio(*cases.corrupted(field, kind, seed)) for kind in cases.NOISE_KINDS]
        for seed, (name, field) in enumerate(fields.items())
    }
    return summary(list(cases.NOISE_KINDS), rows)


def given(fields: Fields) -> str:
    """Told σ: our error over the best total variation's, and the worst over the input's."""
    rows, over_input = {}, []
    for seed, (name, truth) in enumerate(fields.items()):
        score, rows[name] = mse(truth), []
        for sigma in NOISE_SHARES:
            noisy = with_noise(truth, sigma, seed)
            error = score(omadre.denoise(noisy, noise=sigma))
            rows[name].append(error / peers.best_total_variation(noisy, sigma, score))
            over_input.append(error / score(noisy))
    columns = [f"{share:.0%}" for share in NOISE_SHARES]
    return f"{summary(columns, rows)}; over the input, at worst {max(over_input):.2f}"


def block_matching(fields: Fields) -> str:
    """At 30% noise: our error, not told σ and told it, over that of block matching told σ."""
    rows, sigma = {}, 0.3
    for seed, (name, truth) in enumerate(fields.items()):
        noisy, score = with_noise(truth, sigma, seed), mse(truth)
        theirs = score(peers.block_matching(noisy, sigma))
        rows[name] = [score(omadre.denoise(noisy, noise=told)) / theirs for told in (None, sigma)]
    return summary(["untold", "told σ"], rows)


def coverage(fields: Fields) -> str:
    """The share of the signal's cells that lie within the 90% intervals."""

    def covered(truth: np.ndarray, noisy: np.ndarray) -> float:
        low, high = omadre.denoise(noisy, quantiles=[0.05, 0.95])
        return float(np.mean((low <= truth) & (truth <= high)))

    names = ["white", *cases.NOISE_KINDS]
    shares = np.array(
        [
            [covered(*cases.corrupted(field, kind, seed)) for kind in names]
            for seed, field in enumerate(fields.values())
        ]
    )
    summaries = {"least": np.min, "median": np.median, "greatest": np.max}
    rows = [[k, *(f"{x:.0%}" for x in f(shares, axis=0))] for k, f in summaries.items()]
    return table(["", *names], rows)


BOARDS: dict[str, tuple[Callable[[], Fields], Callable[[Fields], str]]] = {
    "kinds": (cases.scenes, kinds),
    "given": (cases.wide_set, given),
    "photographs": (cases.photographs, block_matching),
    "volumes": (cases.volumes, block_matching),
    "coverage": (cases.scenes, coverage),
}


if __name__ == "__main__":
    cases.run_board(__doc__, BOARDS)
