"""The smoothers of short series against their plain twins, on every instruction set."""

import numpy as np
import pytest
from reference import series as twin

from omadre._denoise.short import recipe, segments, structural
from omadre._denoise.short.structural import HARMONICS

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.parametrize("length", [1, 2, 17, 40])
def test_the_kalman_smoother_is_a_gaussian_posterior(length, rng):
    series = rng.uniform(1, 3, (11, 3, length))
    series[:, 2] *= rng.random((11, length)) < 0.2
    series[:, 0][rng.random((11, length)) < 0.3 * (length > 2)] = np.nan
    models = rng.uniform(0.05, 1, (11, structural.COLUMNS))
    models[:, HARMONICS] = rng.integers(0, 4, (11, 2))
    models[0, HARMONICS] = structural.MOST_HARMONICS // 2
    rows = rng.permutation(11)
    found = (structural.run_kalman(series, rows, models, smooths) for smooths in (False, True))
    for row, model, *results in zip(rows, models, *found, strict=True):
        for result, expected in zip(results, twin.kalman(model, *series[row]), strict=True):
            np.testing.assert_allclose(result, expected, atol=1e-7)


@pytest.mark.parametrize("length", [1, 3, 7])
def test_segments_average_over_every_way_to_cut(length, rng, monkeypatch):
    monkeypatch.setattr(recipe, "LEAST_CHANCE", 0)
    values = rng.standard_normal((9, length)) + 4 * (np.arange(length) > 3)
    weights = rng.uniform(0.5, 4, values.shape) * (rng.random(values.shape) < 0.7)
    weights[:, length // 2] = 1
    priors = rng.uniform(0.02, 0.5, (9, 5))
    found = segments.run_segments(values, weights, priors)
    for *given, sums, mean, variance in zip(values, weights, priors, *found, strict=True):
        expected, (first, second) = twin.segments(*given)
        np.testing.assert_allclose(sums, expected, atol=1e-4)
        np.testing.assert_allclose([mean, variance], [first, second - first**2], atol=1e-4)


def test_giving_up_unlikely_starts_changes_little(rng, monkeypatch):
    values = (
        np.sin(np.arange(200) / 9) + (np.arange(200) > 80) + 0.2 * rng.standard_normal((3, 200))
    )
    given = values, np.full(values.shape, 25.0), np.tile([0.01, 0.01, 0.01, 0.25, 0.03], (3, 1))
    pruned = segments.run_segments(*given)[1]
    monkeypatch.setattr(recipe, "LEAST_CHANCE", 0)
    assert 0 < abs(pruned - segments.run_segments(*given)[1]).max() < 0.02
