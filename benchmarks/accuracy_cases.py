"""The true signals that accuracy.py adds noise to. The data come from other packages."""

from collections.abc import Iterator
from pathlib import Path

import iris_sample_data
import numpy as np
import pywt
import xarray as xr
from scipy import ndimage
from skimage import color, data

from omadre import signals

Case = tuple[np.ndarray, float]  # The truth, and σ.
Results = Iterator[tuple[str, float]]  # The name and the figure of each case.


def mse(estimate: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean((estimate - truth) ** 2))


def with_noise(truth: np.ndarray, sigma: float, seed: int = 0) -> np.ndarray:
    return truth + sigma * np.random.default_rng(seed).standard_normal(truth.shape)


def series() -> dict[str, Case]:
    cases = {}
    for name in ("Blocks", "Bumps", "HeaviSine", "Doppler"):
        truth = pywt.data.demo_signal(name, 4096)
        cases[name] = 2 * truth / truth.std(), 1.0
    return cases | {"sinusoid": (signals.sinusoid(4096), 1.0)}


def images() -> dict[str, Case]:
    return {
        "box": (signals.box(128), 0.25),
        "circle": (signals.circle(128), 0.25),
        "dome": (signals.bump(128), 0.25),
        "camera": (data.camera()[::4, ::4] / 255, 0.1),
        "phantom": (data.shepp_logan_phantom()[::4, ::4], 0.1),
    }


def sample(file: str, variable: str) -> np.ndarray:
    path = Path(iris_sample_data.path, file)
    with xr.open_dataset(path, decode_times=False) as dataset:
        return dataset[variable].values


def wide_set() -> dict[str, np.ndarray]:
    """Series, images and volumes of awkward sizes, each with unit spread."""
    air = sample("E1_north_america.nc", "air_temperature")
    theta = sample("hybrid_height.nc", "air_potential_temperature")
    infrared = sample("toa_brightness_stereographic.nc", "data")
    sea = sample("ostia_monthly.nc", "surface_temperature")
    fields = {
        "Blocks": pywt.data.demo_signal("Blocks", 2500),
        "Bumps": pywt.data.demo_signal("Bumps", 900),
        "Doppler": pywt.data.demo_signal("Doppler", 1300),
        "Piece-Regular": pywt.data.demo_signal("Piece-Regular", 3001),
        "electrocardiogram": pywt.data.ecg(),
        "coffee": color.rgb2gray(data.coffee())[::3, 60:510:3],
        "rocket": color.rgb2gray(data.rocket())[::3, 100:520:3],
        "staircase": pywt.data.ascent()[200:330, 150:290],
        "aerial": pywt.data.aero()[100:230, 200:340],
        "retina": color.rgb2gray(data.retina())[400:920:4, 300:860:4],
        "grass": data.grass()[300:420, 300:430],
        "horse": data.horse()[::3, ::3],
        "air temperature": air[100],
        "infrared": infrared[50:160, 110:235],
        "potential temperature": theta[7],
        "air temperature in time": air[200:225],
        "sea surface in time": sea[:, 2:, 250:300],
        "blobs": data.binary_blobs(30, 0.3, n_dim=3, rng=4),
        "moon": data.moon()[100:230, 100:240],
        "deep field": color.rgb2gray(data.hubble_deep_field())[400:530, 400:540],
    }
    fields = {name: np.asarray(field, float) for name, field in fields.items()}
    return {name: field / field.std() for name, field in fields.items()}


def scenes() -> dict[str, np.ndarray]:
    """For the kinds of noise: series, pictures, maps and volumes."""
    fields = {
        "Blocks": pywt.data.demo_signal("Blocks", 4096),
        "Doppler": pywt.data.demo_signal("Doppler", 4096),
        "HeaviSine": pywt.data.demo_signal("HeaviSine", 4096),
        "camera": data.camera()[::2, ::2],
        "cell": data.cell()[200:456, 250:506],
        "astronaut": color.rgb2gray(data.astronaut())[:400:2, 50:450:2],
        "coins": data.coins()[:200, :220],
        "phantom": data.shepp_logan_phantom()[::2, ::2],
        "brick": data.brick()[:180, :180],
        "infrared": sample("toa_brightness_stereographic.nc", "data")[50:160, 110:235],
        "potential temperature": sample("hybrid_height.nc", "air_potential_temperature")[7],
        "air temperature in time": sample("E1_north_america.nc", "air_temperature")[200:225],
    }
    return {name: np.asarray(field, float) for name, field in fields.items()}


def photographs() -> dict[str, np.ndarray]:
    """Those of the wide set, and the camera. Each has unit spread."""
    names = "coffee", "rocket", "staircase", "aerial", "retina", "grass", "moon", "deep field"
    wide, camera = wide_set(), data.camera()[::2, ::2]
    return {name: wide[name] for name in names} | {"camera": camera / camera.std()}


def volumes() -> dict[str, np.ndarray]:
    return {name: field for name, field in wide_set().items() if field.ndim == 3}


MEAN_COUNTS = {"sparse counts": 0.06, "counts": 2, "many counts": 20}
NOISE_KINDS = (*MEAN_COUNTS, "camera", "speckle", "uneven", "correlated")


def corrupted(field: np.ndarray, kind: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The signal, which is `field` shifted and scaled, and the noisy data."""
    rng, level = np.random.default_rng(seed), (field - field.min()) / np.ptp(field)
    if kind in MEAN_COUNTS:
        level = MEAN_COUNTS[kind] * (level + 0.01)
        return level, rng.poisson(level).astype(float)
    noise = rng.standard_normal(field.shape)
    if kind == "camera":  # A gain, a dark level and read noise.
        return level + 0.2, rng.poisson(60 * level) / 60 + 0.2 + 0.025 * noise
    if kind == "speckle":  # Of a radar image with four looks.
        return level + 0.1, (level + 0.1) * rng.gamma(4, 0.25, field.shape)
    if kind == "uneven":
        noise *= np.geomspace(0.2, 2, field.shape[-1])
    elif kind == "correlated":
        noise = ndimage.gaussian_filter(noise, 1.2 if field.ndim == 1 else 0.7)
        noise /= noise.std()
    return level, level + 0.1 * noise
