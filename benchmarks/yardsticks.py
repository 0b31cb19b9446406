"""The online models beside the offline estimators that the paper measures itself against.

python benchmarks/yardsticks.py [--quick]
"""

import argparse

import numpy as np

import omadre
from omadre import signals
from omadre.bench._text import table
from omadre.yardsticks import DyadicCART, OptimalTree, Oracle

NOISE = 0.25


def pieces_of(truth: np.ndarray) -> np.ndarray:
    """Label a series by its runs of equal values, and an image by its values."""
    return np.cumsum(np.diff(truth, prepend=truth[0]) != 0) if truth.ndim == 1 else truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="tiny grids and two replications")
    shrink, replications = (4, 2) if parser.parse_args().quick else (1, 16)
    columns = {}
    for signal, side in (signals.piecewise_constant, 512), (signals.box, 32), (signals.circle, 32):
        truth = signal(side // shrink)
        models = {
            "Oracle": Oracle(pieces_of(truth)),
            "OptimalTree": OptimalTree(),
            "DyadicCART": DyadicCART(),
            # This wrapper has no `noise` parameter, so the study does not reveal σ to it.
            "DyadicCART, σ estimated": lambda noisy: DyadicCART()(noisy),
            "denoise": omadre.denoise,
            "Adaptive, online": omadre.Adaptive(),
            "OMADRE, online": omadre.OMADRE(),
        }
        study = omadre.evaluate(
            truth, models, noise=[NOISE], orders=["random"], replications=replications
        )
        summary = omadre.summarize(study).squeeze()
        pairs = zip(summary.mse.values, summary.standard_error.values, strict=True)
        title = f"{signal.__name__}, {' × '.join(map(str, truth.shape))}"
        columns[title] = [f"{mse:.5f} ± {error:.5f}" for mse, error in pairs]
    print(table(["estimator", *columns], zip(models, *columns.values(), strict=True)))


if __name__ == "__main__":
    main()
