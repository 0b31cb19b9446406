"""Other packages' denoisers and forecasters. Their slow results are kept in build/peers."""

import warnings
from pathlib import Path

import joblib
import numpy as np
import TVDCondat2013
from accuracy_cases import mse
from scipy import ndimage
from skimage import restoration

CACHE = Path(__file__).parents[1] / "build" / "peers"
cached = joblib.Memory(CACHE, verbose=0).cache
FORECASTERS = "AutoETS", "AutoTheta"


def total_variation(noisy: np.ndarray, weight: float) -> np.ndarray:
    if noisy.ndim == 1:
        return TVDCondat2013.tvd_2017(noisy, weight)
    return restoration.denoise_tv_chambolle(noisy, weight, eps=1e-5, max_num_iter=500)


@cached
def best_total_variation(noisy: np.ndarray, sigma: float, truth: np.ndarray) -> float:
    """The least error over all weights, by walking downhill along a fine ladder of them."""
    ladder, weight = 1.15 if noisy.ndim == 1 else 1.6, 0.5
    best = mse(total_variation(noisy, sigma * weight), truth)
    for factor in (ladder, 1 / ladder):
        while 0.01 < weight < 1e3:
            error = mse(total_variation(noisy, sigma * weight * factor), truth)
            if error >= best:
                break
            best, weight = error, weight * factor
    return best


def best_filter(noisy: np.ndarray, sigma: float, truth: np.ndarray) -> float:
    """The least error of a Gaussian blur or of total variation."""
    widths = np.geomspace(0.4, 100 if noisy.ndim == 1 else 24, 15)
    blurred = min(mse(ndimage.gaussian_filter(noisy, width), truth) for width in widths)
    return min(blurred, best_total_variation(noisy, sigma, truth))


@cached
def best_trend_filter(noisy: np.ndarray, sigma: float, truth: np.ndarray) -> float:
    """The least error of piecewise linear trend filtering, solved by Clarabel."""
    import cvxpy

    fit, errors = cvxpy.Variable(noisy.size), []
    for weight in sigma * np.geomspace(3, 3e4, 9):
        loss = cvxpy.sum_squares(fit - noisy) / 2 + weight * cvxpy.norm1(cvxpy.diff(fit, 2))
        cvxpy.Problem(cvxpy.Minimize(loss)).solve(cvxpy.CLARABEL)
        errors.append(mse(fit.value, truth))
    return min(errors)


def best_median(noisy: np.ndarray, truth: np.ndarray) -> float:
    sizes = (3, 5, 9, 15, 25, 41, 71, 121, 201, 301) if noisy.ndim == 1 else (3, 5, 7, 11, 17, 25)
    return min(mse(ndimage.median_filter(noisy, size), truth) for size in sizes)


def block_matching(noisy: np.ndarray, sigma: float) -> np.ndarray:
    """BM3D, or BM4D for a volume. They are for non-commercial use, so no extra installs them."""
    try:
        import bm3d
        import bm4d
    except ImportError:
        raise SystemExit("This table needs `pip install bm3d bm4d`.") from None
    return np.asarray((bm3d.bm3d if noisy.ndim == 2 else bm4d.bm4d)(noisy, sigma))


def forecasts(peer: str, label: str, entries: list, season: int) -> np.ndarray:
    """statsforecast's means and 90% intervals, (series, 3, leads).

    It needs an older pandas, so its results are plain files, which another environment can make.
    """
    path = CACHE / f"{label.replace(' ', '_')}_{peer}.npz"
    if not path.exists():
        try:
            from statsforecast import models
        except ImportError:
            raise SystemExit("Run this once where statsforecast is installed.") from None
        model = getattr(models, peer)(season_length=season)
        with warnings.catch_warnings(action="ignore"):
            made = [
                model.forecast(np.array(e["x"], float), len(e["xx"]), level=[90]) for e in entries
            ]
        np.savez(path, forecasts=[[x[key] for key in ("mean", "lo-90", "hi-90")] for x in made])
    with np.load(path) as stored:
        return stored["forecasts"]
