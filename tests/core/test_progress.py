from functools import partial

import dask.array
import numpy as np
import pytest

import omadre
from omadre._core.progress import counting_cells
from omadre._denoise import tiling


@pytest.mark.parametrize(
    ("function", "options", "passes"),
    [
        (omadre.predict, {}, 1),
        (omadre.predict, {"order": "both"}, 2),
        (omadre.predict, {"order": "random", "model": omadre.OMADRE(3)}, 1),
        (omadre.forecast, {"dim": 1, "ahead": 2}, 1),
        (omadre.denoise, {"model": omadre.Adaptive(robust=True, members=1)}, 1),
    ],
)
@pytest.mark.parametrize("wrap", [np.asarray, partial(dask.array.from_array, chunks=100)])
def test_every_cell_is_counted_once_a_pass(monkeypatch, rng, wrap, function, options, passes):
    monkeypatch.setitem(tiling._WINDOW_CELLS, 1, 250)
    monkeypatch.setitem(tiling._MARGIN, 1, 20)
    data, counts = rng.standard_t(1, (2, 300)), []
    with counting_cells(counts.append):
        np.asarray(function(wrap(data), dims=1, **options))
    omadre.predict(data)
    assert sum(counts) == passes * data.size
