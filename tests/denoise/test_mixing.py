"""The solver of the weights, Stein's divergence, and the interface of candidates."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import omadre
from omadre import Denoiser
from omadre._core.observations import Observations
from omadre._denoise import window
from omadre._denoise.candidates import candidates_for
from omadre._denoise.mixing import simplex_minimum, stack_weights
from omadre._denoise.noise.model import CellNoise
from omadre._denoise.partitions.ensemble import Ensemble
from omadre._denoise.probes import stein_divergence


def least_on_any_face(gram, slope):
    def on(face):
        system = np.pad(gram[np.ix_(face, face)], (0, 1), constant_values=1)
        system[-1, -1] = 0
        weights = np.zeros(len(slope))
        weights[face] = np.linalg.lstsq(system, np.append(-slope[face], 1), rcond=None)[0][:-1]
        valid = weights.min() >= 0 and np.isclose(weights.sum(), 1)
        return weights @ gram @ weights + 2 * slope @ weights if valid else np.inf

    sizes = range(1, len(slope) + 1)
    return min(on(list(f)) for n in sizes for f in itertools.combinations(range(len(slope)), n))


@given(seed=st.integers(0, 999), count=st.integers(1, 6), scale=st.sampled_from([0.1, 1, 1e4]))
def test_the_weights_are_the_best_on_the_simplex(seed, count, scale):
    rng = np.random.default_rng(seed)
    moves = scale * rng.standard_normal((count, 20))
    moves[0], moves[-1] = 0, moves[count // 2]  # The best estimate, and a pair that coincide.
    gram, slope = (
        moves @ moves.T,
        moves @ rng.normal(0, 2 * scale, 20) + scale**2 * rng.random(count),
    )
    slope[0] = 0
    weights = simplex_minimum(gram, slope)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    risk = weights @ gram @ weights + 2 * slope @ weights
    assert risk == pytest.approx(least_on_any_face(gram, slope), abs=1e-5 * scale**2)


def test_independent_errors_are_weighted_by_their_precision(rng):
    errors = rng.standard_normal((3, 100_000)) * np.sqrt([[1], [2], [4]])
    np.testing.assert_allclose(stack_weights(errors), np.array([4, 2, 1]) / 7, atol=0.01)


def test_the_divergence_of_a_linear_filter_is_its_trace(rng):
    probes = 0.1 * rng.choice([-1, 1], (4, 20_000))
    changes = [[p, 0 * p, ndimage.uniform_filter1d(p, 5, mode="wrap")] for p in probes]
    divergence = [stein_divergence(probes, each).mean() for each in np.swapaxes(changes, 0, 1)]
    np.testing.assert_allclose(divergence, [1, 0, 1 / 5], atol=0.01)


def test_a_better_candidate_earns_its_weight_through_the_interface_alone(monkeypatch, rng):
    truth = rng.choice([0.0, 1.0], 2000) * (np.arange(2000) >= 1000)
    noisy = truth + 0.3 * rng.standard_normal(2000)

    class Regression:
        hidden_freedom, crosses_holes = 1, True

        def __init__(self, data):
            pass

        def denoise(self, data):
            fit = np.polyfit(truth, data.filled.ravel(), 1)
            return [np.polyval(fit, truth).reshape(data.values.shape)]

    before = np.mean((omadre.denoise(noisy) - truth) ** 2)
    monkeypatch.setattr(window, "candidates_for", lambda x: [*candidates_for(x), Regression])
    assert np.mean((omadre.denoise(noisy) - truth) ** 2) < 0.1 * before


def test_adaptive_stands_for_the_denoiser_with_its_options(rng):
    values, options = rng.standard_t(2, 200), {"degree": 2, "members": 3, "robust": True}
    for function in (omadre.denoise, omadre.scale_map):
        expected = function(values, omadre.Denoiser(**options))
        np.testing.assert_array_equal(function(values, omadre.Adaptive(**options)), expected)
    np.testing.assert_array_equal(omadre.denoise(values), omadre.denoise(values, omadre.Denoiser()))
    with pytest.raises(TypeError, match="for `denoise`"):
        omadre.predict(values, omadre.Denoiser())


@pytest.mark.parametrize(
    "flat_rows, hole, expected", [(0, 0, [0]), (64, 0, [0, 1]), (256, 0, [1]), (0, 30, [0, 1])]
)
def test_a_basis_is_dropped_only_if_no_region_wants_it(flat_rows, hole, expected, monkeypatch, rng):
    rows, columns = np.indices((256, 160))
    waves, tiles = np.sin(rows / 5) + np.sin(columns / 7), (rows // 45 + columns // 37) % 2
    values = 5 * np.where(rows < flat_rows, tiles, waves) + rng.standard_normal(rows.shape)
    values[100 : 100 + hole] = np.nan
    judge, verdicts = Ensemble._judge, []
    monkeypatch.setattr(
        Ensemble, "_judge", lambda *given: verdicts.append(judge(*given)) or verdicts[0]
    )
    ensemble = Ensemble(Observations.of(values[None]), CellNoise(), Denoiser(), rng, 1)
    assert verdicts[0][1].tolist() == expected and ensemble.shares.argmax() == expected[0]


@pytest.mark.parametrize("seed", range(20))
def test_estimates_that_are_far_off_do_not_disturb_the_weights_of_the_rest(seed):
    rng = np.random.default_rng(seed)
    errors = rng.standard_normal((8, 300)) + rng.standard_normal(300)
    far = errors[:3] * 10 ** rng.uniform(4, 10, (3, 1)) + 1e3
    weights = stack_weights(np.vstack([far[:1], errors, far[1:]]))
    np.testing.assert_allclose(weights[1:9], stack_weights(errors), atol=0.05)
    assert np.sum((weights @ np.vstack([far[:1], errors, far[1:]])) ** 2) < 1.02 * np.sum(
        (stack_weights(errors) @ errors) ** 2
    )
