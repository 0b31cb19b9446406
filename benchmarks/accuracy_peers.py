"""Other packages' denoisers, each with its default and a range of settings."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import TVDCondat2013
from scipy import ndimage
from skimage import restoration

Score = Callable[[np.ndarray], float]


@dataclass(frozen=True)
class Peer:
    """`tuned` takes the data, the true σ and a setting. None: the package has no default."""

    default: Callable[[np.ndarray], np.ndarray] | None
    tuned: Callable[[np.ndarray, float, Any], np.ndarray]
    settings: Iterable[Any]

    def best(self, noisy: np.ndarray, sigma: float, score: Score) -> tuple[float, float]:
        """The least error over the settings, and the seconds that this one setting takes."""
        return min(timed(score, self.tuned, noisy, sigma, setting) for setting in self.settings)


def timed(score: Score, function: Callable, *arguments: Any) -> tuple[float, float]:
    start = time.perf_counter()
    estimate = function(*arguments)
    return score(estimate), time.perf_counter() - start


def total_variation(noisy: np.ndarray, sigma: float, weight: float) -> np.ndarray:
    if noisy.ndim == 1:
        return TVDCondat2013.tvd_2017(noisy, sigma * weight)
    return restoration.denoise_tv_chambolle(noisy, sigma * weight, eps=1e-5, max_num_iter=500)


def trend_filter(noisy: np.ndarray, sigma: float, weight: float) -> np.ndarray:
    """Piecewise linear trend filtering, solved by Clarabel."""
    import cvxpy

    fit = cvxpy.Variable(noisy.size)
    loss = cvxpy.sum_squares(fit - noisy) / 2 + sigma * weight * cvxpy.norm1(cvxpy.diff(fit, 2))
    cvxpy.Problem(cvxpy.Minimize(loss)).solve(cvxpy.CLARABEL)
    return fit.value


def wavelets(noisy: np.ndarray, sigma: float, setting: tuple[str, str, str]) -> np.ndarray:
    wavelet, method, mode = setting
    return restoration.denoise_wavelet(noisy, sigma, wavelet, mode, method=method)


def non_local_means(noisy: np.ndarray, sigma: float, strength: float) -> np.ndarray:
    return restoration.denoise_nl_means(noisy, h=strength * sigma, sigma=sigma)


def gaussian(noisy: np.ndarray, sigma: float, width: float) -> np.ndarray:
    return ndimage.gaussian_filter(noisy, width)


def normalised_gaussian(noisy: np.ndarray, sigma: float, width: float) -> np.ndarray:
    sums, weights = (
        ndimage.gaussian_filter(field, width, truncate=12)
        for field in (np.nan_to_num(noisy), 1.0 * np.isfinite(noisy))
    )
    return sums / weights


def biharmonic(noisy: np.ndarray) -> np.ndarray:
    return restoration.inpaint_biharmonic(np.nan_to_num(noisy), np.isnan(noisy))


def biharmonic_then_tv(noisy: np.ndarray, sigma: float, weight: float) -> np.ndarray:
    return total_variation(biharmonic(noisy), sigma, weight)


def median(noisy: np.ndarray, sigma: float, size: int) -> np.ndarray:
    return ndimage.median_filter(noisy, size)


WAVELETS = Peer(
    restoration.denoise_wavelet,
    wavelets,
    [
        (wavelet, *rule)
        for wavelet in ("db1", "db2", "sym4", "sym8")
        for rule in (("BayesShrink", "soft"), ("VisuShrink", "hard"))
    ],
)
SERIES = {
    "exact TV": Peer(None, total_variation, np.geomspace(0.5, 100, 30)),
    "trend filtering": Peer(None, trend_filter, np.geomspace(3, 3e4, 9)),
    "wavelets": WAVELETS,
    "Gaussian": Peer(lambda y: gaussian(y, 0, 1), gaussian, np.geomspace(1, 128, 15)),
}
IMAGES = {
    "TV": Peer(restoration.denoise_tv_chambolle, total_variation, (0.5, 0.8, 1.2, 2, 3, 5)),
    "wavelets": WAVELETS,
    "non-local means": Peer(restoration.denoise_nl_means, non_local_means, (0.4, 0.6, 0.8, 1.2)),
    "Gaussian": Peer(lambda y: gaussian(y, 0, 1), gaussian, np.geomspace(0.5, 16, 11)),
}
GAPS = {
    "normalised Gaussian": Peer(None, normalised_gaussian, np.geomspace(1, 12, 8)),
    "biharmonic": Peer(biharmonic, biharmonic_then_tv, (0.8, 1.5, 3, 5)),
}
MEDIANS = {
    1: Peer(None, median, (3, 5, 9, 15, 25, 41, 71, 121, 201, 301)),
    2: Peer(None, median, (3, 5, 7, 11, 17, 25)),
}


def best_total_variation(noisy: np.ndarray, sigma: float, score: Score) -> float:
    """The least error over all weights, by walking downhill along a fine ladder of them."""
    ladder = 1.15 if noisy.ndim == 1 else 1.6
    best = score(total_variation(noisy, sigma, weight := 0.5))
    for factor in (ladder, 1 / ladder):
        while 0.01 < weight < 1e3:
            error = score(total_variation(noisy, sigma, weight * factor))
            if error >= best:
                break
            best, weight = error, weight * factor
    return best


def best_filter(noisy: np.ndarray, sigma: float, score: Score) -> float:
    """The least error of a Gaussian blur or of total variation."""
    widths = np.geomspace(0.4, 100 if noisy.ndim == 1 else 24, 15)
    blurred = min(score(gaussian(noisy, sigma, width)) for width in widths)
    return min(blurred, best_total_variation(noisy, sigma, score))


def block_matching(noisy: np.ndarray, sigma: float) -> np.ndarray:
    """BM3D, or BM4D for a volume. They are for non-commercial use, so no extra installs them."""
    try:
        import bm3d
        import bm4d
    except ImportError:
        raise SystemExit("This board needs `pip install bm3d bm4d`.") from None
    return np.asarray((bm3d.bm3d if noisy.ndim == 2 else bm4d.bm4d)(noisy, sigma))
