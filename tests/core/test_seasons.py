"""The seasons that the data propose."""

import numpy as np
import pytest
from reference import seasons as twin

from omadre import _kernels
from omadre._core.seasons import propose_seasons


def wave(length, period):
    return np.sin(2 * np.pi * np.arange(length) / period + 1)


@pytest.mark.parametrize(("length", "period"), [(24, 7), (36, 12), (480, 24), (3000, 700)])
def test_a_pattern_is_found_in_any_units_over_a_trend(rng, length, period):
    data = np.resize(rng.standard_normal(period), length) + 0.1 * rng.standard_normal(length)
    data += 0.3 * np.arange(length)
    for scale, offset in [(1, 0), (-1e200, 0), (1e-200, 0), (1, 1e9)]:
        assert propose_seasons(scale * data + offset) == (period,)


def test_a_fraction_and_a_whole_length_are_found_among_gaps(rng):
    data = wave(2000, 24) + wave(2000, 17.3) + 0.3 * rng.standard_normal(2000)
    data[rng.random(2000) < 0.3] = np.nan
    assert propose_seasons(data) == (pytest.approx(17.3, abs=0.01), 24)
    assert propose_seasons(data, known=[24]) == (pytest.approx(17.3, abs=0.01),)


def test_a_week_is_found_beside_its_day(rng):
    weekend = np.arange(2000) % 168 >= 120
    data = wave(2000, 24) * (2 - weekend) + 0.2 * rng.standard_normal(2000)
    assert propose_seasons(data) == (24, 168)


def test_one_season_is_not_proposed_twice_at_neighbouring_lengths(rng):
    stack = wave(64, 25.13)[:, None] + 0.3 * rng.standard_normal((64, 48))
    assert propose_seasons(stack) == (pytest.approx(25, abs=1),)


def test_a_stack_shows_a_season_too_faint_for_one_cell(rng):
    stack = 0.8 * wave(48, 12)[:, None, None] + rng.standard_normal((48, 40, 50))
    stack[:, :30] = np.nan
    assert propose_seasons(stack) == (12,)
    assert propose_seasons(stack[:, -1, -1]) == ()


@pytest.mark.parametrize("length", [24, 300])
def test_noise_and_random_walks_propose_nothing(rng, length):
    for noise in rng.standard_normal((10, length)):
        alike = noise.cumsum()[:, None] + 0.1 * rng.standard_normal((length, 20))
        for data in noise, noise.cumsum(), alike:
            assert propose_seasons(data) == ()


@pytest.mark.parametrize(
    "data", [[], [1.0] * 3, [0.1] * 50, [np.nan] * 50, np.arange(50) / 10, np.ones((50, 0))]
)
def test_degenerate_records_propose_nothing(data):
    assert propose_seasons(np.array(data)) == ()


@pytest.mark.parametrize(("period", "bins"), [(7.0, 7), (5.3, 12), (40.0, 12)])
def test_the_kernel_agrees_with_the_twin(rng, instruction_set, period, bins):
    data = 1e3 + rng.standard_t(2, (90, 3)).cumsum(0) + rng.standard_t(1, (90, 3))
    data[rng.random(data.shape) < 0.2] = np.nan
    kernel, seen = _kernels.seasons, np.isfinite(data)

    def check(actual, expected):
        known = np.isfinite(expected).T
        np.testing.assert_allclose(actual[known], np.transpose(expected)[known], atol=1e-9)

    level, innovations = data.copy(), np.empty(data.shape)
    kernel.detrend(level, seen, innovations, 0.05)
    levels, changes = zip(*(twin.detrended(each, 0.05) for each in data.T), strict=True)
    check(level, levels)
    check(innovations[1:], changes)

    rest, left = data.copy(), np.empty(data.shape)
    kernel.standardize(rest, seen, 2)
    expected = [twin.standardized(each, 2) for each in data.T]
    check(rest, expected)
    expected = [twin.without_cycle(each, period, bins) for each in expected]
    squares = kernel.remove_cycle(rest, seen, period, bins, left)
    check(left, expected)
    assert squares == pytest.approx(np.nansum(np.square(expected)))
    assert not (level[~seen].any() or left[~seen].any())

    for length in range(12):
        curve = rng.integers(4, size=length).astype(float)
        assert kernel.two_peaks(curve, 2) == twin.two_peaks(curve, 2)
