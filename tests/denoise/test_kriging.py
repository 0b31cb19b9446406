"""The parts of gap filling, against dense linear algebra and plain loops."""

import numpy as np
import pandas as pd
import pytest
from scipy import fft, ndimage

from omadre._denoise.gaps import kriging, matern
from omadre._denoise.gaps.autoregression import Autoregression
from omadre._denoise.gaps.cycles import Folding, MeanCycles
from omadre._denoise.gaps.lines import straight_lines
from omadre._denoise.gaps.modes import low_rank
from omadre._denoise.gaps.runs import run_lengths
from omadre._denoise.gaps.trend import plane
from omadre._denoise.gaps.trials import Trials
from omadre._denoise.gaps.variogram import Covariance
from omadre._denoise.gaps.weights import Cells, Weights


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_spectra_in_time_are_those_of_the_covariances():
    family = [each for each in matern.along_time(60, (7.5,)) if each.range < 60]
    lagged = fft.ifft(matern.time_spectra(family, 4096)).real[:, :50]
    np.testing.assert_allclose(lagged, matern.covariances(family, np.arange(50.0)), atol=1e-9)


@pytest.mark.parametrize("torus", [(1, 400), (300, 320)])
def test_spectra_in_the_plane_are_nearly_those_of_the_covariances(torus):
    family = [each for each in matern.in_plane(min(torus[0], 10), 10) if each.range > 1]
    i, j = np.mgrid[: min(torus[0], 6), -5:6].reshape(2, -1)
    lagged = [fft.irfft2(each, torus)[i, j] for each in matern.plane_spectra(family, torus)]
    np.testing.assert_allclose(lagged, matern.covariances(family, i, j), atol=0.02)


@pytest.mark.parametrize("shape", [(1, 20, 26), (9, 8, 7), (30, 1, 12), (3, 1, 4)])
def test_the_solver_gives_the_conditional_mean(shape):
    values = ndimage.gaussian_filter(noise(shape), 1) + 0.03 * noise(shape, 1)
    gaps = ndimage.gaussian_filter(noise(shape, 2), 1) > 0.05
    gaps.flat[0], gaps.flat[1] = True, False
    values[gaps] = np.nan
    solver, trend = kriging.Kriging(values), plane(values)
    lagged = fft.irfftn(solver._spectrum.astype(float), solver._torus)
    matrix = lagged[tuple(np.subtract.outer(x.ravel(), x.ravel()) for x in np.indices(shape))]
    seen = ~gaps.ravel()
    weights = np.linalg.solve(matrix[seen][:, seen], (values - trend)[~gaps])
    expected = trend + (matrix[:, seen] @ weights).reshape(shape)
    np.testing.assert_allclose(solver(values, 300), expected, atol=2e-3 * np.nanstd(values))


def test_the_covariance_of_an_autoregression_is_learned_through_gaps():
    series = pd.Series(noise(20_000)).ewm(alpha=0.2).mean().to_numpy(copy=True)[:, None, None]
    whole = series.ravel().copy()
    series[np.random.default_rng(1).random(len(series)) < 0.3] = np.nan
    lagged = Covariance(series, ()).along_time(12)
    np.testing.assert_allclose(lagged / lagged[0], 0.8 ** np.arange(12), atol=0.08)
    # A lone gap of such a series is a fixed multiple of the sum of its neighbours.
    lone = 1 + np.flatnonzero(run_lengths(np.isnan(series), 0).ravel()[1:-1] == 1)
    expected = 0.8 / 1.64 * (whole[lone - 1] + whole[lone + 1])
    error = Autoregression(series)(series).ravel()[lone] - expected
    assert np.std(error) < 0.05 * whole.std()


@pytest.mark.parametrize("way", [1, -1])
def test_kriging_follows_a_diagonal_grain(way):
    rows, columns = np.indices((60, 60))
    truth = ndimage.gaussian_filter1d(noise(200), 2)[rows + way * columns + 60]
    values = np.where(np.hypot(rows - 30, columns - 30) < 4, np.nan, truth)[None]
    error = (kriging.Kriging(values)(values, 30) - truth)[np.isnan(values)]
    assert np.sqrt(np.mean(error**2)) < 0.25 * truth.std()


def test_straight_lines_are_those_of_pandas():
    values = np.where(noise((30, 6), 1) > 0, np.nan, noise((30, 6)))
    values[:, 2] = np.nan
    expected = pd.DataFrame(values).interpolate(limit_direction="both")
    np.testing.assert_allclose(straight_lines(values), expected)


@pytest.mark.parametrize("season", [7, 7.3])
def test_folding_comes_undone_and_a_cycle_leaves_its_own_value_out(season):
    series, folding = noise(100), Folding(100, season, margin=2)
    np.testing.assert_array_equal(folding.unfold(folding.fold(series)), series)
    moved = series + 9 * (np.arange(100) == 40)
    change = Folding(100, season).local_mean(moved, 3) - Folding(100, season).local_mean(series, 3)
    assert abs(change[40]) < 1e-9 and np.flatnonzero(change > 1)[[0, -1]].tolist() != [40, 40]


def test_only_the_seasons_that_are_there_are_kept():
    day, week = np.resize(noise(24, 1), 3000), np.resize(noise(168, 2), 3000)
    walk = noise(3000).cumsum() / 3
    for series, expected in (walk, ()), (walk + day, (24,)), (walk + 3 * day + week, (24, 168)):
        assert MeanCycles(series, (24, 168)).seasons[-1:] == expected[-1:]


def test_modes_do_not_fit_noise():
    """What is left at the observed cells must be as large as it would be in a gap."""
    pattern = np.outer(noise(200, 1), noise(30, 2))
    anomalies = pattern + 0.5 * noise(pattern.shape)
    modes = low_rank(anomalies, np.ones(pattern.shape, bool))
    assert 0.5 < np.std(anomalies - modes) < 0.58


def test_trial_holes_are_shaped_like_the_real_ones_and_not_like_land():
    observed = np.ones((40, 30, 30), bool)
    observed[:, :, :8] = observed[5:8, 10:14, 15:20] = False
    held = Trials(observed).draw(np.random.default_rng(0))
    assert held.sum() > 2000 and not np.any(held & ~observed)
    assert [np.median(run_lengths(held, axis)[held]) for axis in range(3)] == [3, 4, 5]


def test_trials_leave_half_of_sparse_data():
    observed = noise((1, 50, 50)) > 1.7
    assert 0.1 < Trials(observed).draw(np.random.default_rng(0)).sum() / observed.sum() <= 0.5


def test_weights_follow_depth_and_place_and_else_the_prior():
    shape, indices = (1, 200, 200), np.arange(40_000)
    depths, is_left = np.where(indices // 200 % 2, 1.0, 9.0), indices % 200 < 100
    best = np.where(depths > 1, 2, is_left)
    cells = Cells(
        indices, depths, noise((3, 40_000)) * np.where(np.arange(3)[:, None] == best, 1, 3)
    )
    prior, crossing = np.array([1.0, 1, 2]), np.ones(3, bool)
    weights = Weights(cells, np.zeros(40_000), shape, prior, crossing).at(cells)
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    assert np.mean(weights.argmax(axis=0) == best) > 0.95

    nothing = Cells(*(each[..., :0] for each in cells))
    weights = Weights(nothing, np.zeros(0), shape, prior, crossing).at(cells)
    np.testing.assert_allclose(weights[:, :2].T, [prior / 4] * 2, atol=1e-6)
