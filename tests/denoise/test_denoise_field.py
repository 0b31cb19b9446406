"""What users rely on from the default denoiser."""

import numpy as np
import pytest
from scipy import ndimage

import omadre
from omadre import Denoiser
from omadre._denoise import precision, tiling
from omadre._denoise.noise.patches import find_patches
from omadre._denoise.noise.white import white_noise

pytestmark = pytest.mark.filterwarnings("error", "ignore:Little or no noise")
SHAPES = [(700,), (45, 38), (11, 14, 12)]


def scene(shape):
    """A ball on a wave."""
    x = np.array([axis / n for axis, n in zip(np.indices(shape), shape, strict=True)])
    return 2.0 * (((x - 0.45) ** 2).sum(axis=0) < 0.09) + np.sin(4 * x[0] + x[-1])


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def with_gaps(values, share=0.3):
    return np.where(np.random.default_rng(1).random(values.shape) < share, np.nan, values)


def denoise(values, model=None, **options):
    return omadre.denoise(values, model, **{"fill": True, "threads": 1} | options)


def mse(estimate, truth):
    return np.mean((estimate - truth) ** 2)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("degree", [0, 1, 2])
def test_beats_the_best_gaussian_filter(shape, degree):
    truth = scene(shape)
    noisy = truth + 0.2 * noise(shape)
    best = min(mse(ndimage.gaussian_filter(noisy, w), truth) for w in (0.3, 0.5, 0.7, 1, 2, 4))
    assert mse(denoise(noisy, Denoiser(degree=degree)), truth) < 0.7 * best


def test_a_series_of_steps_pays_once_for_each():
    truth = np.repeat([0.0, 4, -1, 3, 0, 5], [333, 211, 457, 129, 391, 479])
    assert mse(denoise(truth + noise(truth.shape)), truth) < 0.015


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("robust", [False, True])
def test_affine_equivariance(shape, robust):
    values = with_gaps(3 * scene(shape) + np.random.default_rng(0).standard_t(3, shape))
    model = Denoiser(robust=robust)
    expected = denoise(values, model)
    for scale, offset, tolerance in [(1e-12, 0, 1e-7), (-1e12, 3e12, 1e-7), (1, 1e9, 1e-4)]:
        result = (denoise(scale * values + offset, model) - offset) / scale
        np.testing.assert_allclose(result, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("shape", [(9000,), (90, 100), (20, 21, 22)])
def test_single_precision_changes_the_result_by_a_small_part_of_its_error(shape, monkeypatch):
    truth = 3 * scene(shape)
    values = truth + noise(shape)
    single = denoise(values)
    monkeypatch.setattr(precision, "FEWEST_SINGLE", np.inf)
    assert 0 < mse(single, double := denoise(values)) < 1e-4 * mse(double, truth)


@pytest.mark.parametrize("scale", [1e-300, 1e307])
def test_extreme_scales(scale):
    values = scene((200,)) + noise(200)
    np.testing.assert_allclose(denoise(scale * values) / scale, denoise(values), atol=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_noise_free_data_come_back(shape):
    for truth in (scene(shape), 1.0 * (scene(shape) > 1.5), np.indices(shape)[0] * 0.1):
        assert mse(denoise(truth), truth) < 1e-5 * truth.var()
    assert np.all(denoise(with_gaps(np.full(shape, 0.1))) == 0.1)


def test_fine_texture_is_not_taken_for_noise():
    envelope = np.exp(3 * ndimage.gaussian_filter(noise((96, 96), 1), 2) / 0.14 / 4)
    truth = ndimage.gaussian_filter(envelope * noise((96, 96), 2), 0.45)
    noisy = truth + 0.02 * truth.std() * noise(truth.shape)
    assert mse(denoise(noisy), truth) < 1.1 * mse(noisy, truth)


@pytest.mark.parametrize("shape", [(3000,), (90, 90)])
@pytest.mark.parametrize("missing", [0, 0.5])
def test_noise_level_with_long_tails_and_gaps(shape, missing):
    laplace = np.random.default_rng(0).laplace(size=shape) / np.sqrt(2)
    values = with_gaps(scene(shape) + laplace, missing).reshape(1, -1, shape[-1])
    level = white_noise(find_patches(values, np.empty((*values.shape, 0)))).sigma
    assert level == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("degree", [1, 2])
def test_a_step_of_a_million_sigma(shape, degree):
    truth = 1e6 * (np.indices(shape)[0] > shape[0] // 3)
    assert mse(denoise(truth + noise(shape), Denoiser(degree=degree)), truth) < 0.1


def test_noise_whose_level_varies():
    truth = 3 * (1.1 + np.sin(np.linspace(0, 9, 2000)))
    counts = np.random.default_rng(0).poisson(truth).astype(float)
    assert mse(denoise(counts), truth) < 0.1 * mse(counts, truth)


def test_rare_spikes_are_not_noise():
    truth = 30.0 * (np.random.default_rng(1).random(2000) < 0.01)
    assert mse(denoise(truth + noise(2000)), truth) < 0.2


def test_a_hole_in_a_series_is_crossed_without_a_jump():
    values = np.sin(np.linspace(0, 9, 2000)) + 0.2 * noise(2000)
    values[300:500] = np.nan
    assert np.abs(np.diff(denoise(values)[302:498])).max() < 0.02


def test_a_long_flat_start_does_not_hide_the_noise():
    values = np.append(np.zeros(4000), 5 + noise(500))
    assert mse(denoise(values)[4000:], 5) < 0.05


@pytest.mark.parametrize("model", [Denoiser(), Denoiser(degree=2, robust=True)])
@pytest.mark.parametrize(
    "shape", [(1,), (2,), (3,), (7,), (1, 1), (2, 2), (1, 40), (40, 2), (2, 1, 3), (3, 3, 3)]
)
def test_tiny_grids(shape, model):
    values = noise(shape)
    for _ in range(2):
        result = denoise(values, model)
        assert result.shape == shape and np.all(np.abs(result) < 5)
        assert np.isfinite(omadre.scale_map(values, model).values[:, np.isfinite(values)]).all()
        values.flat[1::2] = np.inf


def test_sides_of_one_and_the_order_of_axes_change_nothing():
    values = scene((20, 31)) + noise((20, 31))
    np.testing.assert_allclose(denoise(values.T[:, None])[:, 0].T, denoise(values), atol=1e-9)


def test_no_data_give_nan():
    assert np.isnan(denoise(np.full((4, 5), np.nan))).all()


def test_threads_change_nothing_and_the_seed_does():
    values = with_gaps(scene((40, 40)) + noise((40, 40)))
    assert np.array_equal(denoise(values, threads=3), denoise(values))
    assert not np.array_equal(denoise(values, rng=1), denoise(values))


def test_more_members_are_more_accurate():
    truth = scene((48, 48))
    noisy = truth + 0.3 * noise(truth.shape)
    one, many = (mse(denoise(noisy, Denoiser(members=n)), truth) for n in (1, 100))
    assert many < 0.9 * one


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("share", [0.01, 0.5, 0.9])
def test_scattered_gaps(shape, share):
    truth = scene(shape)
    values = with_gaps(truth + 0.1 * noise(shape), share)
    gaps = np.isnan(values)
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    assert mse(denoise(values)[gaps], truth[gaps]) < mse(values[*nearest][gaps], truth[gaps])


@pytest.mark.parametrize("sigma", [0, 0.1])
def test_a_plane_crosses_a_large_hole(sigma):
    truth = np.add.outer(np.arange(50), 2 * np.arange(60)) / 30
    values = truth + sigma * noise(truth.shape)
    values[8:40, 10:50] = np.nan
    assert np.abs(denoise(values) - truth).max() < 0.01 + sigma


def test_windows_join_and_fill_a_hole_larger_than_they_are(monkeypatch):
    monkeypatch.setitem(tiling._WINDOW_CELLS, 1, 600)
    monkeypatch.setitem(tiling._MARGIN, 1, 50)
    truth = np.linspace(0, 3, 4000)
    values = truth + 0.1 * noise(4000)
    values[1000:2500] = np.nan
    result = denoise(values)
    assert mse(result[2500:], truth[2500:]) < 3e-4 and mse(result, truth) < 0.04
    assert np.abs(np.diff(result)).max() < 0.06


@pytest.mark.parametrize("shape", SHAPES)
def test_features_explain_what_smoothing_cannot(shape):
    feature = noise(shape, 3)
    truth = scene(shape) / 4 + np.where(np.indices(shape)[0] < shape[0] // 2, 2, -1) * feature
    noisy = with_gaps(truth + 0.3 * noise(shape), 0.1)
    features = np.stack([1e5 + 300 * feature, np.ones(shape), feature], axis=-1)
    assert mse(denoise(noisy, features=features), truth) < 0.3 * 0.3**2


def test_cells_without_features_are_denoised_without_them():
    truth = scene((40, 40))
    noisy = truth + 0.3 * noise(truth.shape)
    plain = mse(denoise(noisy), truth)
    useless = noise((40, 40, 1), 5)
    for features in (useless, with_gaps(useless), np.full_like(useless, np.nan)):
        assert mse(denoise(noisy, features=features), truth) < 1.6 * plain


def test_too_many_features():
    with pytest.raises(ValueError, match="at most 30 features"):
        denoise(noise(50), features=noise((50, 31)))


def test_a_grid_beyond_memory_is_refused():
    with pytest.raises(MemoryError, match="dask"):
        denoise(np.broadcast_to(0.0, (10**6, 10**6)))


@pytest.mark.parametrize("shape", [(2000,), (48, 48), (8, 16, 16)])
def test_robust(shape):
    rng, truth, model = np.random.default_rng(0), scene(shape), Denoiser(robust=True)
    gaussian = 0.3 * noise(shape)
    outliers = np.where(rng.random(shape) < 0.05, rng.uniform(2, 10, shape), gaussian)
    for errors in (0.3 * rng.standard_t(2, shape), outliers):
        noisy = truth + errors
        sizes = (3, 5, 9, 21, 61)[: 7 - 2 * len(shape)]
        median = min(mse(ndimage.median_filter(noisy, size), truth) for size in sizes)
        assert mse(denoise(noisy, model), truth) < min(median, mse(denoise(noisy), truth) / 2)
    noisy = truth + gaussian
    assert mse(denoise(noisy, model), truth) < 1.25 * mse(denoise(noisy), truth)


def test_robust_drops_a_crowd_of_outliers():
    noisy = 0.3 * noise(1000)
    noisy[::20] = -10
    noisy[[503, 504, 505, 507]] = 10
    assert np.abs(denoise(noisy, Denoiser(robust=True))).max() < 0.3


def test_robust_drops_an_undeclared_fill_value():
    truth = scene((500,))
    noisy = truth + 0.2 * noise(500)
    noisy[77] = 9.97e36
    assert mse(denoise(noisy, Denoiser(robust=True)), truth) < 0.01


def test_scales_shrink_across_an_edge_and_not_along_it():
    values = 10.0 * (np.indices((60, 48))[0] >= 27) + noise((60, 48))
    across, along = omadre.scale_map(values).values
    assert across[26:28].mean() < 0.5 * across[[5, 50]].mean()
    assert along[26:28].mean() > 4 * across[26:28].mean()
    assert across.min() >= 1 and across.max() <= 60 and along.max() <= 48
