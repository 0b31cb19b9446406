"""A Mixture over eight values of λ against the best of them in hindsight, on the paper's signals.

python benchmarks/mixture.py [--quick]
"""

import argparse

import numpy as np

import omadre
from omadre import signals
from omadre.bench._text import table

TRUNCATIONS = np.geomspace(0.2, 20, 8)
# Side length and σ, by the number of dimensions.
SETTINGS = {1: (4096, 1.0), 2: (128, 0.25)}


def compare(truth: np.ndarray, noise: float, order: str, replications: int) -> list[str]:
    singles = {f"{truncation:.2g}": omadre.OMADRE(truncation) for truncation in TRUNCATIONS}
    models = singles | {"mixture": omadre.Mixture(singles), "formula": omadre.OMADRE()}
    study = omadre.evaluate(truth, models, noise=[noise], orders=[order], replications=replications)
    mse = study.mse.squeeze()
    grid, mixture = mse.sel(model=list(singles)), mse.sel(model="mixture").mean()
    # Hindsight chooses afresh in each replication.
    best = grid.min("model").mean()
    return [
        f"{mse.sel(model='formula').mean():.4f}",
        grid.mean("replication").idxmin().item(),
        f"{best:.4f}",
        f"{mixture:.4f}",
        f"{mixture / best:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small grids and two replications")
    quick = parser.parse_args().quick
    rows = []
    for name in sorted(signals.__all__, key=lambda name: getattr(signals, name)(1).ndim):
        signal = getattr(signals, name)
        side, noise = SETTINGS[signal(1).ndim]
        truth = signal(side // 8 if quick else side)
        for order in "forward", "random":
            rows.append([name, order, *compare(truth, noise, order, 2 if quick else 8)])
    header = ["signal", "order", "MSE, paper's λ", "best λ", "MSE, best", "MSE, mixture", "ratio"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
