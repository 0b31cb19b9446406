"""The squared error of `predict` over that of exponential smoothing at its best rate."""

from itertools import product

import numpy as np
import pywt
from accuracy_cases import Results, mse, with_noise
from scipy.signal import lfilter

import omadre

# These sizes, noise levels and seeds played no part in choosing the defaults.
NAMES = "Blocks Bumps HeaviSine Doppler Ramp Piece-Regular Piece-Polynomial TwoChirp"
SIZES_AND_NOISE = (500, 0.1), (2000, 0.03), (3000, 1.0), (20_000, 0.3)


def smoothing(data: np.ndarray, rate: float) -> np.ndarray:
    """Each value from those before it."""
    return data[0] + lfilter([0, rate], [1, rate - 1], data - data[0])


def signals() -> Results:
    for seed, (name, (size, share)) in enumerate(product(NAMES.split(), SIZES_AND_NOISE), 100):
        with np.errstate(invalid="ignore"):  # The last point may lie just beyond 1.
            truth = pywt.data.demo_signal(name, size + 1)[:size]
        data = with_noise(truth, share * truth.std(), seed)
        smoothed = (smoothing(data, rate) for rate in np.geomspace(0.003, 1, 30))
        ours, *theirs = (mse(x[1:], truth[1:]) for x in (omadre.predict(data), *smoothed))
        yield f"{name}, {size} cells", ours / min(theirs)
