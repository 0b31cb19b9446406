"""The kernel of the online quantiles against its plain twin, and the bound that is proved of it."""

import numpy as np
import pytest
from reference import quantiles as twin

import omadre
from omadre import OMADRE, Adaptive, _kernels
from omadre._core.grid import Grid
from omadre._online.piles import pile_rule
from omadre._online.player import Setting
from omadre._online.quantiles.experts import seasonal_layers
from omadre._online.quantiles.recipe import RECIPE
from omadre._online.quantiles.tracker import FrameTracker

LEVELS = 0.002, 0.3, 0.5, 0.9
OPEN = -np.inf, np.inf


def awkward(rng, shape):
    """With a pile at the bottom, uneven noise, a spike and gaps."""
    data = np.maximum(rng.standard_t(3, shape) * np.geomspace(0.1, 10, shape[-1]), -0.2)
    data[rng.random(shape) < 0.15] = np.nan
    data.flat[data.size // 2] = 1e4
    return data


def assert_on_every_build(call, expected):
    for name in _kernels.AVAILABLE:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_kernels, "instruction_set", name)
            np.testing.assert_allclose(call(), expected, 1e-6, 1e-8, err_msg=name)


@pytest.mark.parametrize(
    ("shape", "model", "bounds", "order"),
    [
        ((200,), Adaptive(period=(5, 24.5)), None, "forward"),
        ((18, 11), OMADRE(3), (-0.2, 5), "random"),
        ((11, 18), OMADRE(3), (-0.2, 5), "forward"),
        ((7, 5, 5), Adaptive(period=3), None, "backward"),
    ],
)
def test_cells_agree_with_the_twin(rng, shape, model, bounds, order):
    data, frame_shape = awkward(rng, shape), (1, 1, *shape[1:])[-2:]
    cells = {"forward": np.arange(data.size), "backward": np.arange(data.size)[::-1]}
    cells = cells.get(order, rng.permutation(data.size))
    options = {"order": cells if order == "random" else order, "bounds": bounds, "fill": True}
    means, expected = omadre.predict(data, model, **options), np.empty((len(LEVELS), data.size))
    phases = seasonal_layers(
        RECIPE, RECIPE.phases, getattr(model, "periods", ()), (1, *frame_shape)
    )
    layers = RECIPE.by_cells[len(shape) - 1]
    experts = twin.Experts(RECIPE, LEVELS, layers, phases, frame_shape, False)
    plain = twin.Tracker(experts, [], pile_rule(bounds), bounds or OPEN)
    for flat in cells:
        cell = np.unravel_index(flat, (shape[0], *frame_shape))
        expected[:, flat] = plain.play_cell(cell, means.flat[flat], data.flat[flat])
    assert_on_every_build(
        lambda: omadre.predict(data, model, quantiles=LEVELS, **options),
        expected.reshape(-1, *shape),
    )


@pytest.mark.parametrize(("shape", "seasons"), [((210, 1, 1), (14.0,)), ((26, 2, 5), (3.0,))])
def test_frames_agree_with_the_twin(rng, shape, seasons):
    data, model, n_axes = awkward(rng, shape), OMADRE(3), 1 + sum(n > 1 for n in shape[1:])
    frames, ahead = data.reshape(len(data), -1), 12

    def run():
        tracker = FrameTracker(model._player(Setting(Grid(shape, 0, seasons), "frames")), LEVELS)
        seen = tracker.play_frames(frames, np.empty((*frames.shape, 0)))
        return np.concatenate([seen, tracker.look_ahead(np.empty((ahead, frames.shape[1], 0)))], 1)

    means = run()[0]
    # A cell's sizes at later leads are those of a gap.
    padded = np.concatenate([frames, np.full((ahead, frames.shape[1]), np.nan)])
    trace = np.stack(
        [twin.held_trace(RECIPE, *cell) for cell in zip(means.T, padded.T, strict=True)], -1
    )
    means, trace = means.reshape(-1, *shape[1:]), trace.reshape(len(trace), -1, *shape[1:])
    first = twin.Experts(RECIPE, LEVELS, RECIPE.by_frames[n_axes - 1], (), shape[1:], True)
    bands = [None]
    for _ in RECIPE.held_leads:
        layers = RECIPE.later[n_axes - 1]
        bands.append(twin.Experts(RECIPE, LEVELS, layers, (), shape[1:], True, bands[-1]))
    plain, expected = twin.Tracker(first, bands[1:], pile_rule(OPEN), OPEN), []
    for now, frame in enumerate(data):
        if now == 8:  # The first look at the seasons.
            for experts in first, *bands[1:]:
                like = RECIPE.later_phases if n_axes == 1 else RECIPE.later_field_phases
                like = RECIPE.phases if experts is first else like
                layers = seasonal_layers(RECIPE, like, seasons, shape)
                experts.seasonal = twin.Pool(RECIPE, layers, shape[1:], True)
        expected.append(plain.play_frame(now, means[now], frame, trace[:, now]))
    for time in range(len(data), len(data) + ahead):
        later = [
            plain.forecast((time, *place), len(data), means[time][place], trace[0, time][place])
            for place in np.ndindex(shape[1:])
        ]
        expected.append(np.transpose(later))
    assert_on_every_build(lambda: run()[1:], np.swapaxes(expected, 0, 1))


def test_a_correction_is_its_rectangles_excess_of_misses(rng):
    """The identity on which docs/method/intervals.md rests the coverage in each rectangle."""
    data, level = rng.standard_cauchy((64, 64)) * np.arange(1, 65), 0.05
    learner = omadre.Learner(data.shape, OMADRE(5), quantiles=level)
    cells = rng.permutation(data.size)
    learner.update(cells, data.flat[cells])
    quantiles = omadre.predict(data, OMADRE(5), order=cells, quantiles=level)[0]
    excess = np.where(np.isnan(quantiles), 0, level - (data < quantiles))
    corrections, first = learner.__getstate__()["tracker"]["first"]["local"][0, :, -1], 0
    for layer in RECIPE.by_cells[1]:
        rows, columns = (min(2**side, 64) for side in (layer.leading, layer.others))
        sums = excess.reshape(-1, rows, 64 // columns, columns).sum((1, 3)).ravel()
        np.testing.assert_allclose(corrections[first:][: len(sums)], layer.step * sums, atol=1e-9)
        first += len(sums)
