"""The squared error of `denoise` over that of other packages, on the same noisy data."""

import accuracy_cases as cases
import accuracy_peers as peers
import numpy as np
from accuracy_cases import Results, mse, with_noise

import omadre

NOISE_SHARES = 0.02, 0.1, 0.3, 1.0


def classic_series() -> Results:
    for name, (truth, sigma) in cases.series().items():
        noisy = with_noise(truth, sigma)
        yield name, mse(omadre.denoise(noisy), truth) / peers.best_trend_filter(noisy, sigma, truth)


def white(told: bool) -> Results:
    for seed, (name, truth) in enumerate(cases.wide_set().items()):
        for sigma in NOISE_SHARES:
            noisy = with_noise(truth, sigma, seed)
            error = mse(omadre.denoise(noisy, noise=sigma if told else None), truth)
            yield f"{name} at {sigma:.0%}", error / peers.best_total_variation(noisy, sigma, truth)


def of_kind(kind: str) -> Results:
    for seed, (name, field) in enumerate(cases.scenes().items()):
        truth, noisy = cases.corrupted(field, kind, seed)
        best = peers.best_filter(noisy, np.std(noisy - truth), truth)
        yield name, mse(omadre.denoise(noisy), truth) / best


def block_matching(fields: dict[str, np.ndarray], sigma: float = 0.3) -> Results:
    for seed, (name, truth) in enumerate(fields.items()):
        noisy = with_noise(truth, sigma, seed)
        theirs = peers.cached(peers.block_matching)(noisy, sigma)
        yield name, mse(omadre.denoise(noisy), truth) / mse(theirs, truth)


def outliers() -> Results:
    """One value in twenty is off by 5 to 30 σ."""
    rng = np.random.default_rng(0)
    for name, (truth, sigma) in (cases.series() | cases.images()).items():
        gross = rng.choice([-1, 1], truth.shape) * rng.uniform(5, 30, truth.shape)
        noise = np.where(rng.random(truth.shape) < 0.05, gross, rng.standard_normal(truth.shape))
        noisy = truth + sigma * noise
        ours = omadre.denoise(noisy, omadre.Denoiser(robust=True))
        yield name, mse(ours, truth) / peers.best_median(noisy, truth)
