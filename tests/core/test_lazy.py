import os
import subprocess
import sys
import tracemalloc
from functools import partial

import dask
import dask.array
import lazy_calls
import numpy as np
import pytest
import xarray as xr
from cases import SAVED_MODELS, assert_close
from distributed import Client

import omadre
from omadre import OMADRE
from omadre._denoise import tiling


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("computed")


@pytest.fixture
def field(rng):
    data = rng.standard_normal((2, 11, 3, 4))
    data[0, 4, 1] = data[1] = np.nan
    return xr.DataArray(data, {"time": np.arange(11)}, ["member", "time", "y", "x"])


@pytest.mark.parametrize("name", ["omadre", "adaptive", "mixture", "rectangles"])
@pytest.mark.parametrize("chunks", [{"member": 1}, {"time": 4}, {"time": 3, "x": 2, "member": 1}])
def test_chunks_change_nothing_and_nothing_runs_early(field, name, chunks):
    options = {"model": SAVED_MODELS[name], "dims": ["time", "y", "x"], "fill": True}
    if name == "adaptive":
        options["features"] = [field.time, np.sin(field[0].drop_vars("time") + 1)]
    calls = [
        lambda data: omadre.predict(data, **options),
        lambda data: omadre.predict(data, order="random", **options),
        lambda data: omadre.forecast(data, ahead=2, **options),
    ]
    for call in calls:
        with dask.config.set(scheduler=refuse_to_compute):
            lazy = call(field.chunk(chunks))
        assert lazy.chunks is not None
        xr.testing.assert_allclose(lazy.compute(), call(field), atol=1e-9, rtol=0)


def test_errors_come_before_compute(field):
    for chunks in ({"member": 1}, {"time": 2}):
        with pytest.raises(ValueError, match="truncation"):
            omadre.predict(field.chunk(chunks), OMADRE(), dims=["time", "x"])


def test_a_stream_reads_only_a_little_ahead(monkeypatch):
    from omadre._online.stream import Stream

    events, advance = [], Stream.advance

    def read(block):
        events.append(1)
        return block

    def counted(*args, **kwargs):
        events.append(-1)
        return advance(*args, **kwargs)

    monkeypatch.setattr(Stream, "advance", counted)
    data = dask.array.ones((600, 50), chunks=(20, 50)).map_blocks(read, meta=np.empty((0, 0)))
    omadre.forecast(data).compute(scheduler="threads", num_workers=4)
    assert len(events) == 60
    assert np.cumsum(events).max() <= 2


def test_work_that_chunks_share_is_done_once():
    reads = []

    def read(block):
        reads.append(1)
        return block

    data = dask.array.ones((60, 5), chunks=(6, 5)).map_blocks(read, meta=np.empty((0, 0)))
    assert not omadre.forecast(data - data.mean(), OMADRE(3)).compute().any()
    assert len(reads) == 10


@pytest.fixture
def small_tiles(monkeypatch):
    for name, value in lazy_calls.SMALL_TILES.items():
        monkeypatch.setattr(tiling, name, value)


def test_persisted_and_rechunked_data_on_a_cluster(rng, small_tiles):
    data = rng.standard_normal((30, 4))
    with Client(
        processes=False, n_workers=1, dashboard_address=None, host="127.0.0.1", protocol="tcp"
    ):
        persisted = dask.array.from_array(data, chunks=(7, 4)).persist()
        assert_close(omadre.predict(persisted).compute(), omadre.predict(data))
        assert_close(omadre.forecast(persisted + 1).compute(), omadre.forecast(data + 1))
        in_space = dask.array.from_array(lazy_calls.VALUES, (12, 4, 4))
        lazy_calls.check_every_kind(in_space.rechunk((4, 8, 8), method="p2p") + 0)


def test_without_fusion(tmp_path, small_tiles):
    lazy_calls.labelled(lazy_calls.VALUES).to_netcdf(tmp_path / "in.nc")
    with (
        dask.config.set({"optimization.fuse.active": False}),
        xr.open_dataarray(tmp_path / "in.nc", chunks={"time": 4}) as opened,
    ):
        lazy_calls.check_every_kind(opened.data)


def test_with_query_planning():
    planning = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, lazy_calls.__file__], env=planning, check=True)


@pytest.mark.parametrize("function", [omadre.predict, partial(omadre.forecast, ahead=3)])
def test_a_long_series_is_never_listed_on_the_client(function):
    series = xr.DataArray(dask.array.zeros(2**26, chunks=2**24), dims="time")
    tracemalloc.start()
    try:
        assert function(series).chunks
        assert tracemalloc.get_traced_memory()[1] < series.size
    finally:
        tracemalloc.stop()
