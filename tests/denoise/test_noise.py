"""The kinds of noise: finding them, being told them, and what is said of them."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage
from test_fill import BAND, QUICK, noise, smooth

import omadre
from omadre import Denoiser
from omadre._core.observations import Observations
from omadre._denoise import tiling
from omadre._denoise.noise import correlation, find
from omadre._denoise.standard_form import StandardForm

SHAPES = [(3000,), (80, 90), (24, 26, 28)]
KINDS = {
    "white": "white",
    "counts": "poisson",
    "camera": "poisson",
    "speckle": "multiplicative",
    "uneven": "uneven",
    "correlated": "correlated",
}


def denoise(values, model=QUICK, **options):
    return omadre.denoise(values, model, threads=1, **options)


def corrupted(shape, kind):
    """The signal, and the data."""
    rng, places = (
        np.random.default_rng(1),
        np.indices(shape) / np.reshape(shape, (-1, *[1] * len(shape))),
    )
    level = 0.5 + 0.35 * np.sin(7 * places[0]) + 0.14 * np.sign(places[-1] - 0.4)
    white = rng.standard_normal(shape)
    near = ndimage.gaussian_filter(white, 0.8)
    return {
        "white": (level, level + 0.1 * white),
        "counts": (3 * level, 1.0 * rng.poisson(3 * level)),
        "camera": (level, rng.poisson(80 * level) / 80 + 0.01 * white),
        "speckle": (level + 0.1, (level + 0.1) * rng.gamma(6, 1 / 6, shape)),
        "uneven": (level, level + 0.02 * 12 ** places[-1] * white),
        "correlated": (level, level + 0.1 * near / near.std()),
    }[kind]


def left(estimate, truth, data):
    """The share of the noise's power that is left."""
    return np.nanmean((np.asarray(estimate) - truth) ** 2) / np.nanmean((data - truth) ** 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_each_kind_is_found_reported_and_removed(shape, kind):
    truth, data = corrupted(shape, kind)
    result = denoise(xr.DataArray(data))
    assert result.attrs["noise_kind"] == KINDS[kind]
    assert result.attrs["noise_sigma"] == pytest.approx(np.std(data - truth), rel=0.2)
    assert left(result, truth, data) < (0.25 if kind == "correlated" else 0.1)
    assert abs(result.mean() - truth.mean()) < 0.03 * truth.mean()


@pytest.mark.parametrize("kind", KINDS)
def test_the_result_follows_the_units(kind):
    _, data = corrupted((1500,), kind)
    np.testing.assert_allclose(denoise(7 - 1e3 * data), 7 - 1e3 * denoise(data), atol=1e-3)


@pytest.mark.parametrize("given", [None, "poisson"])
def test_counts_with_a_mean_of_a_hundredth_keep_their_total(given):
    mean = np.where(np.arange(30000) < 15000, 0.004, 0.016)
    counts = np.random.default_rng(0).poisson(mean)
    result = denoise(counts, noise=given)
    assert left(result, mean, counts) < 0.002 and result.min() >= 0
    assert result.sum() == pytest.approx(counts.sum(), rel=0.05)


@pytest.mark.parametrize("kind", ["counts", "speckle", "uneven", "correlated"])
def test_tiles_remove_each_kind(kind, monkeypatch):
    monkeypatch.setattr(tiling, "_WINDOW_CELLS", {1: 1800})
    monkeypatch.setattr(tiling, "_MARGIN", {1: 100})
    truth, data = corrupted((4000,), kind)
    tiled, whole = (left(denoise(x), truth, data) for x in (da.from_array(data, 700), data))
    assert tiled < 1.3 * whole


@pytest.mark.parametrize(("kind", "given"), [("counts", "poisson"), ("speckle", "multiplicative")])
def test_a_named_kind_works_with_features_and_outliers(kind, given):
    truth, data = corrupted((2000,), kind)
    spiked = np.where(np.arange(2000) % 97 == 5, 40.0, data)
    robust = Denoiser(degree=0, members=1, robust=True)
    assert left(denoise(spiked, robust, noise=given), truth, data) < 0.15
    rough = np.random.default_rng(2).permutation(2000)
    explained = denoise(data[rough], features=np.log(truth[rough]), noise=given)
    assert left(explained, truth[rough], data[rough]) < 0.1


@pytest.mark.parametrize("robust", [False, True])
def test_cells_count_by_their_own_sigma(robust):
    truth, _ = corrupted((2000,), "white")
    sigma, model = np.where(noise(2000, 3) > 0, 1, 0.03), Denoiser(members=4, robust=robust)
    data = truth + sigma * noise(2000)
    assert np.mean((denoise(data, model, noise=sigma) - truth) ** 2) < 0.03**2


def test_sigma_matches_by_label_and_is_lazy():
    coords = {"y": np.arange(20), "x": np.arange(30)}
    sigma = xr.DataArray(np.exp(noise((20, 30), 1)), coords)
    data = smooth((20, 30), 4) + sigma * noise((20, 30))
    expected = denoise(data, noise=sigma)
    xr.testing.assert_allclose(denoise(data, noise=sigma.T[::-1]), expected)
    xr.testing.assert_allclose(denoise(data.chunk(x=7), noise=sigma.chunk(y=3)), expected)


def test_zero_is_exact_and_infinity_is_unobserved():
    data, sigma = smooth(300, 9) + 0.2 * noise(300, 1), np.full(300, 0.2)
    sigma[3::50], sigma[::7], data[::7] = 0, np.inf, 90 + noise(43)
    exact, result = (sigma == 0), denoise(data, noise=sigma, fill=True)
    np.testing.assert_array_equal(result[exact], data[exact])
    assert result.max() < 5 and np.isnan(denoise(data, noise=sigma)[sigma == np.inf]).all()
    np.testing.assert_array_equal(denoise(data, noise=0), data)


def test_a_given_sigma_keeps_the_grain():
    truth = smooth((60, 60), 6) + 0.3 * noise((60, 60), 1)
    data = truth + 0.05 * noise((60, 60), 2)
    assert (
        left(denoise(data, noise=0.05), truth, data) < 1.02 < 5 < left(denoise(data), truth, data)
    )


@pytest.mark.filterwarnings("ignore:.*noise=")
@pytest.mark.parametrize(
    "name", ["season", "chirp", "grating", "texture", "hills", "swell", "walk"]
)
def test_fine_structure_is_not_taken_for_noise(name):
    steps = np.arange(1024)
    signal = {
        "season": np.resize(noise(12), 360) * np.linspace(1, 2, 360),
        "chirp": np.sin(np.pi / 2048 * steps**2),
        "grating": np.sin(2.5 * steps[:96]) * (steps[:90, None] > 45),
        "texture": smooth((90, 90), 0.8),
        "hills": smooth((60, 70), 2),
        "swell": smooth(3000, 4),
        "walk": noise(2000).cumsum() / 20,
    }[name]
    data = signal + 0.02 * noise(signal.shape, 5)
    assert np.std(denoise(data) - signal) < 0.04


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*noise=")
@pytest.mark.parametrize("shape", [(3, 3, 3), (2, 17, 18), (300,)])
def test_a_chequerboard_is_kept(shape):
    board = np.indices(shape).sum(axis=0) % 2
    assert np.std(denoise(board) - board) < 0.03


def test_the_user_settles_whether_a_texture_is_correlated_noise():
    data = 0.5 * smooth((80, 80), 0.8)
    with pytest.warns(UserWarning, match=r"correlated noise.* noise=0\.(4[5-9]|5\d?) "):
        assert np.std(denoise(data)) > 0.4
    assert np.std(denoise(data, noise=0.5)) < 0.15


def test_the_user_hears_when_nothing_was_removed():
    texture = smooth((40, 40), 2)
    with pytest.warns(UserWarning, match="noise="):
        denoise(texture)
    with warnings.catch_warnings(action="error"):
        denoise(texture, noise=0)
        denoise(texture + 0.3 * noise((40, 40), 1))
        denoise(np.where(texture > 1, np.nan, texture), fill=True)


@pytest.mark.parametrize("kind", ["white", "camera", "uneven"])
def test_intervals_cover_the_signal_and_widen_at_an_edge(kind):
    truth, data = corrupted((64, 64), kind)
    low, high = denoise(data, Denoiser(members=4), quantiles=BAND)
    assert 0.8 < np.mean((low <= truth) & (truth <= high)) < 0.995
    if kind == "white":
        assert np.mean((high - low)[:, 25:27]) > np.mean((high - low)[:, 40:55])


@pytest.mark.parametrize(
    "model",
    [omadre.OMADRE(2), omadre.OLRADRE(2), omadre.Mixture([omadre.OMADRE(2), omadre.Adaptive()])],
    ids=["OMADRE", "OLRADRE", "Mixture"],
)
def test_an_online_model_has_intervals_of_the_signal(model):
    truth, data = corrupted((40, 40), "white")
    data = np.array([np.where(noise((40, 40)) > 1, np.nan, data), np.full((40, 40), np.nan)])
    options = {"dims": (1, 2), "fill": True}
    high, middle, low = band = denoise(data, model, quantiles=[0.95, 0.5, 0.05], **options)
    np.testing.assert_allclose(middle, denoise(data, model, **options))
    assert np.mean((low[0] <= truth) & (truth <= high[0])) > 0.85
    assert np.median(high[0] - low[0]) < 1.3 * 3.29 * np.sqrt(np.mean((middle[0] - truth) ** 2))
    lazy = denoise(da.from_array(data, 20), model, quantiles=[0.95, 0.5, 0.05], **options)
    np.testing.assert_allclose(lazy, band)


@pytest.mark.parametrize(
    ("data", "given", "message"),
    [
        (np.ones(9), -1, "cannot be -1"),
        (np.ones(9), np.nan, "cannot be nan"),
        (np.arange(9), 2 - np.arange(9), "cannot be -6"),
        (np.arange(9), np.where(np.arange(9) > 6, np.nan, 1), "NaN at 2"),
        (np.ones(9), np.ones(8), "noise"),
        (np.ones(9), True, "not True or False"),
        (np.ones(9), "gaussian", "Unknown noise"),
        (np.arange(9) - 1, "poisson", "needs counts"),
        (np.arange(9) / 20, "poisson", "leave `noise` out"),
        (-np.eye(9), "multiplicative", "positive signal"),
        (np.arange(9) - 5, "multiplicative", "positive signal"),
        (pd.Series(1.0, range(9)), pd.Series(1.0, range(5, 14)), "noise"),
    ],
)
def test_refusals(data, given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        denoise(data, noise=given)


@pytest.mark.parametrize("shape", [(60_000,), (340, 340)])
@pytest.mark.parametrize("kind", ["white", "patch", "slope", "level", "correlated"])
def test_a_sample_of_a_large_field_spares_no_finding(shape, kind, monkeypatch):
    rng, place = np.random.default_rng(0), np.linspace(0, 1, shape[-1])
    truth, draws = np.zeros(shape) + 9 * np.sin(7 * place), rng.standard_normal(shape)
    sigma = {"patch": 1 + 2 * (place > 0.8), "slope": 1 + place, "level": np.sqrt(20 + truth)}
    draws = 4 * ndimage.gaussian_filter(draws, 0.8) if kind == "correlated" else draws
    values = truth + sigma.get(kind, 1) * draws
    form = StandardForm.of(values, shape)
    seen = Observations.of(form.standardise(values))
    sampled = find.noise_of_field(seen, None, form, False)
    for module in (find, correlation):
        monkeypatch.setattr(module, "_SAMPLE", values.size)
    assert sampled.kind == find.noise_of_field(seen, None, form, False).kind
    assert (sampled.kind == "white") == (kind == "white")
