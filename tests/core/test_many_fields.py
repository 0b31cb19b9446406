"""Short fields share one player in `predict`, and each must get just what it gets alone."""

import numpy as np
import pytest
import xarray as xr

import omadre
from omadre import Adaptive, Learner, _kernels


@pytest.mark.parametrize("order", ["forward", "backward", "both", "random"])
@pytest.mark.parametrize(
    ("shape", "model", "covariate"),
    [
        ((40,), Adaptive(), None),
        ((40,), Adaptive(robust=True, period=5), "own"),
        ((9, 7), Adaptive(degree=2), "shared"),
        ((4, 3, 5), Adaptive(), None),
    ],
)
def test_a_field_gets_what_it_gets_alone(rng, shape, model, covariate, order):
    dims = ["t", "y", "x"][: len(shape)]
    values = rng.standard_normal((6, *shape)).cumsum(1)
    values[1], values[2], values[3] = np.maximum(values[1], 0), 1e9 * values[2], np.nan
    values[rng.random(values.shape) < 0.2] = np.nan
    data = xr.DataArray(values, dims=["field", *dims]).transpose(..., "field")
    feature = data.copy(data=rng.standard_normal(data.shape))

    def run(fields, threads):
        own = feature[..., fields if covariate == "own" else 0]
        options = {"order": order, "rng": 1, "fill": True, "quantiles": [0.2, 0.9]}
        options["features"] = covariate and [own]
        return omadre.predict(data[..., fields], model, dims=dims, threads=threads, **options)

    alone = np.stack([run(field, 1) for field in range(6)], -1)
    for threads in (1, 4):
        np.testing.assert_array_equal(run(slice(None), threads), alone)


@pytest.mark.parametrize("shape", [(None, 6), (8, 6)])
def test_a_checkpoint_holds_no_padding(rng, shape, monkeypatch, tmp_path):
    """These experts fill no whole number of vectors, so each build pads them differently."""
    data, cells = rng.standard_normal(48), np.arange(48)
    learner = Learner(shape, Adaptive(degree=2, members=4))
    learner.update(cells[:20], data[:20])
    learner.save(tmp_path / "state")
    learner.update(cells[20:42], data[20:42])
    for name in _kernels.AVAILABLE:
        monkeypatch.setattr(_kernels, "instruction_set", name)
        restored = Learner.load(tmp_path / "state")
        restored.update(cells[20:42], data[20:42])
        np.testing.assert_allclose(restored.predict(cells[42:]), learner.predict(cells[42:]), 1e-7)
