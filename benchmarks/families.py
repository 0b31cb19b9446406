"""Error against time for OMADRE over dyadic, stepped and all rectangles.

python benchmarks/families.py [--quick]
"""

import argparse
import timeit

import numpy as np

import omadre
from omadre import signals
from omadre.bench._text import table

# Signal, side length, σ, order and steps.
CASES = [
    (signals.piecewise_constant, 512, 0.5, "forward", [32, 8, 1]),
    (signals.box, 32, 0.25, "random", [8, 4, 2, 1]),
    (signals.circle, 32, 0.25, "random", [8, 4, 2, 1]),
]


def compare(truth: np.ndarray, noise: float, order: str, steps: list[int], repeats: int) -> list:
    """One row for each family, at the paper's λ and at the least λ that spans the signal."""
    families = {"dyadic": None} | {f"step {step}": omadre.Rectangles(step) for step in steps}
    errors = {}
    tight = {"truncation": np.ptp(truth) / 2, "center": (truth.min() + truth.max()) / 2}
    for label, options in {"paper": {}, "tight": tight}.items():
        models = {name: omadre.OMADRE(experts=f, **options) for name, f in families.items()}
        study = omadre.evaluate(truth, models, noise=[noise], orders=[order], replications=repeats)
        errors[label] = omadre.summarize(study).squeeze()

    noisy = truth + noise * np.random.default_rng(0).standard_normal(truth.shape)
    rows = []
    for name, model in models.items():
        seconds = timeit.repeat(
            lambda model=model: omadre.predict(noisy, model, order=order, threads=1),
            number=1,
            repeat=3,
        )
        scores = [summary.sel(model=name) for summary in errors.values()]
        columns = [f"{score.mse:.4f} ± {score.standard_error:.4f}" for score in scores]
        rows.append([name, *columns, f"{1000 * min(seconds):.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="tiny grids and two replications")
    quick = parser.parse_args().quick
    rows = []
    for signal, side, noise, order, steps in CASES:
        truth = signal(side // 4 if quick else side)
        case = f"{signal.__name__}, {' × '.join(map(str, truth.shape))}"
        rows += [[case, *row] for row in compare(truth, noise, order, steps, 2 if quick else 4)]
    print(table(["signal", "experts", "MSE, paper's λ", "MSE, tight λ", "ms a pass"], rows))


if __name__ == "__main__":
    main()
