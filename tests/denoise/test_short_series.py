"""The route for short series: who takes it, what it finds, and that neighbours change nothing."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from test_fill import BAND, noise, outages, smooth

import omadre
from omadre import Denoiser
from omadre._core.progress import counting_cells
from omadre._denoise.pipeline import Pipeline
from omadre._denoise.short import route

pytestmark = pytest.mark.filterwarnings("error", "ignore:Little or no noise")
STEPS = np.arange(150)
SIGNALS = {
    "flat": 0.0 * STEPS,
    "smooth": smooth(150, 8),
    "steps": np.repeat([0.0, 2, -1, 1], [31, 50, 24, 45]),
    "spikes": smooth(150, 12) + 5 * np.isin(STEPS, [20, 57, 130]),
    "sharp season": np.resize(noise(12, 4), 150),
    "two seasons": np.sin(2 * np.pi * STEPS / 7) + np.sin(2 * np.pi * STEPS / 30.4),
    "season with a break": np.sin(STEPS / 4) + 2 * (STEPS > 60),
}
TRUTH = np.array(list(SIGNALS.values()))
GAPS = noise(TRUTH.shape, 1) > 0.85
DATA = np.where(GAPS, np.nan, TRUTH + 0.25 * noise(TRUTH.shape, 2))


def fill(values, model=None, **options):
    return omadre.denoise(values, model, **{"fill": True, "dims": -1, "threads": 1} | options)


@pytest.fixture
def general(monkeypatch):
    """The fields that have gone through the general pipeline."""
    fields, denoise_part = [], Pipeline.denoise_part

    def recorded(self, seen, *rest):
        fields.append(seen.values)
        return denoise_part(self, seen, *rest)

    monkeypatch.setattr(Pipeline, "denoise_part", recorded)
    return fields


def test_each_kind_of_signal_is_found_and_the_general_pipeline_does_no_better(general):
    # A step may lie anywhere in a gap, so the gaps are scored only against the other method.
    squares = (fill(DATA) - TRUTH) ** 2
    errors = squares.mean(axis=1)
    assert not general and squares.mean(axis=1, where=~GAPS).max() < 0.3 * 0.25**2
    others = np.mean((fill(DATA, Denoiser(members=64)) - TRUTH) ** 2, axis=1)
    assert len(general) == len(DATA) and np.log(errors / others).mean() < -0.2


def test_neighbours_batches_threads_chunks_and_layout_change_nothing(monkeypatch, instruction_set):
    counts = np.random.default_rng(0).poisson(2, 150)
    values = np.vstack([DATA[:3], np.full(150, np.nan), counts, np.full(150, 3.0), DATA[3:]])
    expected = fill(values, quantiles=BAND)
    np.testing.assert_array_equal(fill(values[-2], quantiles=BAND), expected[:, -2])
    turned = fill(values[::-1].T.copy().reshape(150, 2, 5), dims=0, quantiles=BAND)
    np.testing.assert_array_equal(turned.reshape(2, 150, 10).swapaxes(1, 2)[:, ::-1], expected)
    np.testing.assert_array_equal(fill(da.from_array(values, (6, 50)), quantiles=BAND), expected)
    monkeypatch.setattr(route, "_BATCH_CELLS", 450)
    np.testing.assert_array_equal(fill(values, quantiles=BAND, threads=2), expected)


@pytest.mark.parametrize(("scale", "offset"), [(-3, 7), (1e-300, 0), (1e307, 0), (1, 1e7)])
def test_the_result_follows_the_units(scale, offset):
    result = (fill(scale * DATA + offset) - offset) / scale
    np.testing.assert_allclose(result, fill(DATA), atol=1e-5)


@pytest.mark.parametrize("sigma", [None, 0.25, 0])
def test_intervals_cover_and_the_noise_is_reported(sigma, general):
    truth = TRUTH + 0.25 * noise(TRUTH.shape, 2) * (sigma == 0)
    low, high = band = fill(xr.DataArray(DATA), quantiles=BAND, noise=sigma)
    covered = ((low <= truth) & (truth <= high)).values
    assert not general and 0.82 < covered[GAPS].mean() < 0.98 and covered[~GAPS].mean() > 0.85
    assert band.attrs["noise_kind"] == {None: "white", 0.25: "given", 0: "none"}[sigma]
    assert band.attrs["noise_sigma"] == pytest.approx(0.25 * (sigma != 0), rel=0.1)
    if sigma == 0:
        np.testing.assert_array_equal(band.values[:, ~GAPS], [DATA[~GAPS]] * 2)


def test_a_given_sigma_keeps_the_grain(general):
    grainy = SIGNALS["smooth"] + 0.3 * noise(150)
    assert np.std(fill(grainy + 0.03 * noise(150, 1), noise=0.03) - grainy) < 0.035
    assert not general


def test_a_weak_season_is_found_in_a_smooth_series():
    cycle = np.sin(2 * np.pi * np.arange(400) / 24)
    values = 2 * smooth((8, 400), (0, 12)) + 0.5 * smooth((8, 400), (0, 2), 1) + 0.6 * cycle
    values[:, 200:248] = np.nan
    assert np.mean(np.diff(fill(values, noise=0))[:, 200:248] * np.diff(cycle)[200:248]) > 0.006


def test_regular_gaps_and_sharp_edges_do_not_hide_a_season():
    steps = np.arange(230)
    truth = np.array([np.sin(0.37 * steps), steps % 10 / 3, steps % 30 / 9])
    gaps = np.array([steps % 24 > 8, steps % 24 > 8, abs(steps - 115) < 46])
    assert abs(fill(np.where(gaps, np.nan, truth + 0.005 * noise(230))) - truth).max() < 0.05


def test_a_named_season_is_used_and_then_no_other():
    truth = np.resize(noise(20), 150) + 0.05 * noise(150, 1)
    gaps = outages(150, 12, 40)
    values = np.where(gaps, np.nan, truth)
    right, wrong, absent = (
        np.std((fill(values, Denoiser(period=period)) - truth)[gaps]) for period in (20, 7, 500)
    )
    assert right < 0.1 < 0.5 < min(wrong, absent)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (np.random.default_rng(0).poisson(2 + np.sin(STEPS / 9)), {}),
        (np.geomspace(0.01, 1, 150) * noise(150), {}),
        (np.maximum(smooth(150, 2) - 0.7, 0), {}),
        (np.maximum(noise(150) - 0.2, 0) ** 2, {}),
        (np.where(STEPS % 40, np.nan, STEPS), {}),
        (DATA[1], {"noise": np.linspace(0.2, 0.3, 150)}),
        (smooth(150, 1), {"noise": 1}),
        (np.sin(np.arange(900) / 130) + 0.3 * smooth(900, 0.8), {}),
        (DATA[1], {"features": noise(150)}),
    ],
    ids=[
        "counts",
        "uneven",
        "rain",
        "showers",
        "sparse",
        "a map of σ",
        "too smooth",
        "correlated",
        "features",
    ],
)
def test_what_needs_more_than_white_noise_is_left_to_the_general_pipeline(values, options, general):
    assert np.isfinite(fill(values, **options)).all() and len(general) == 1


def test_each_series_has_its_own_bounds_findings_and_wanted_cells(general):
    piled, loud = np.maximum(DATA[1], np.nanquantile(DATA[1], 0.1)), 10 * DATA[2]
    counts = np.random.default_rng(0).poisson(2, 150) * 1.0
    table = pd.DataFrame({"counts": counts, "piled": piled, "loud": loud}).to_xarray()
    result = omadre.denoise(table, fill=STEPS < 75)
    assert result.piled.min() == np.nanmin(piled) > result.loud.min()
    np.testing.assert_array_equal(result.loud.isnull(), GAPS[2] & (STEPS >= 75))
    assert [result[name].noise_kind for name in table] == ["poisson", "white", "white"]


def test_progress_counts_every_cell_once():
    counts, values = [], np.vstack([DATA, np.random.default_rng(0).poisson(2, 150)])
    with counting_cells(counts.append):
        fill(values)
    assert sum(counts) == values.size


@pytest.mark.parametrize("length", [6, 7, 9, 20, 101])
def test_odd_series_get_finite_and_ordered_answers_near_their_range(length, rng):
    steps = np.arange(length)
    shapes = [steps % 2, steps % 3, steps**2, steps > 3, steps == 4, np.sin(steps), 0 * steps]
    values = np.array([x + size * noise(length) for x in shapes for size in (3e-4, 0.02, 1)])
    values[rng.random(values.shape) < 0.6 * (steps > 5)] = np.inf
    low, middle, high = fill(values, quantiles=[0.05, 0.5, 0.95])
    assert np.isfinite(high - low).all() and np.all((low <= middle) & (middle <= high))
    known = np.ma.masked_invalid(values)
    assert np.all(np.ptp(middle, axis=1) <= 1.5001 * known.ptp(axis=1))
