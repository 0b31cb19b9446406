import numpy as np
import pytest
import xarray as xr

from omadre import summarize


def result_of(**scores):
    mse = xr.DataArray(list(scores.values()), dims=["model", "replication"], attrs={"units": "K^2"})
    return xr.Dataset({"mse": mse}, {"model": list(scores)}, {"seed": "0"})


def test_means_errors_and_paired_differences():
    summary = summarize(result_of(a=[1.0, 2, 6], b=[2.0, 4, 9]))
    np.testing.assert_allclose(summary.mse, [3, 5])
    np.testing.assert_allclose(summary.standard_error, np.sqrt([7 / 3, 13 / 3]))
    np.testing.assert_allclose(summary.difference, [0, 2])
    np.testing.assert_allclose(summary.difference_standard_error, [0, np.sqrt(1 / 3)])
    assert summary.attrs == {"seed": "0", "baseline": "a"}
    assert summary.standard_error.units == "K^2"


@pytest.mark.filterwarnings("error")
def test_failed_runs_are_left_out_and_pairs_stay_paired():
    nan = np.nan
    summary = summarize(result_of(a=[1, nan, nan], b=[3, 7, 20], c=[nan, nan, nan]), baseline="b")
    np.testing.assert_array_equal(summary.replications, [1, 3, 0])
    np.testing.assert_array_equal(summary.mse, [1, 10, nan])
    np.testing.assert_array_equal(summary.difference, [-2, 0, nan])
    np.testing.assert_array_equal(summary.standard_error.isnull(), [True, False, True])


def test_one_selected_model():
    assert summarize(result_of(a=[1.0, 2], b=[2.0, 4]).sel(model="b")).mse == 3


def test_mistakes():
    result = result_of(a=[1.0, 2])
    with pytest.raises(ValueError, match=r"'z' is not one of the models \['a'\]"):
        summarize(result, baseline="z")
    with pytest.raises(ValueError, match="replication"):
        summarize(result.mean("replication"))
    with pytest.raises(TypeError, match="open_dataset"):
        summarize("study.nc")
