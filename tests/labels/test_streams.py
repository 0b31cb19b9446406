"""A learner's labels, its checkpoints, and the daily job."""

import datetime
import errno
import os
import threading

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calendars import CALENDARS, DAYS, N
from numpy.testing import assert_allclose

import omadre
from omadre import Learner
from omadre._cli import main
from omadre._core.locking import locked
from omadre._labels.storing import decode

MODEL = omadre.OMADRE(99)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reopened(learner):
    learner.save("state")
    return Learner.load("state")


@pytest.mark.parametrize("kind", CALENDARS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_stream_with_absent_times_equals_one_call(rng, kind):
    y = pd.Series(rng.standard_normal(N), CALENDARS[kind]).iloc[
        np.delete(np.arange(N), [9, 33, 34, 38])
    ]
    expected, learner = omadre.forecast(y, MODEL, ahead=1), Learner((None,), MODEL)
    learner.extend(y.iloc[:32])
    learner = reopened(learner)
    assert learner.last_time == y.index[31]
    assert_allclose(learner.extend(y.iloc[32:-1].iloc[::-1]).iloc[::-1], expected.iloc[32:-2])
    last = reopened(learner).extend(y.iloc[-1:], ahead=1)
    assert_allclose(last, expected.iloc[-2:])
    assert list(last.index) == list(expected.index[-2:])


def test_a_stream_takes_its_seasons_from_its_labels(rng):
    hours = pd.date_range("2020", periods=100, freq="h", tz="Asia/Tokyo")
    data = xr.DataArray(np.tile(rng.random(24), 5)[:100], {"time": hours}).drop_isel(time=[50, 51])
    learner = Learner((None,))
    for frame in data:
        learner.append(frame)
    expected = omadre.forecast(data, ahead=1)[-1]
    assert_allclose(learner.forecast(), expected)
    assert_allclose(expected, data[-24], atol=0.02)


def test_a_stream_by_year_and_month_equals_one_call(rng):
    months = pd.MultiIndex.from_product([[2020, 2021], range(1, 13)], names=["year", "month"])
    y, learner = (
        pd.Series(rng.standard_normal(24), months).drop((2021, 1)),
        Learner((None,), quantiles=0.9),
    )
    learner.extend(y[:12])
    result = reopened(learner).extend(y[12:], ahead=1, quantiles=[0.9])
    assert result.index[-1] == (2022, 1)
    pd.testing.assert_frame_equal(result, omadre.forecast(y, ahead=1, quantiles=[0.9])[12:])


def test_frames_without_a_time_stand_in_for_absent_ones(rng):
    data, learner = xr.DataArray(rng.standard_normal(N), {"time": DAYS}), Learner((None,), MODEL)
    learner.extend(data[:20])
    learner.append(np.nan)
    learner = reopened(learner)
    assert learner.forecast().time == DAYS[21]
    assert_allclose(
        learner.extend(data[23:]), omadre.forecast(data.drop_isel(time=[20, 21, 22]), MODEL)[20:]
    )


def test_a_learner_warns_of_a_jump_and_of_gaps_that_it_cannot_hold():
    y, learner = pd.Series(1.0, DAYS), Learner((None,), MODEL)
    learner.extend(y)
    with pytest.warns(UserWarning, match="jumps from 2020-03-14"):
        learner.extend(y.shift(freq="900D"))
    with pytest.warns(UserWarning, match="finite length"):
        Learner((N - 1,), MODEL).extend(y.drop(DAYS[9]))


@pytest.mark.parametrize(
    "zone",
    [
        dateutil.tz.tzutc(),
        dateutil.tz.tzlocal(),
        dateutil.tz.tzoffset("X", -12600),
        "dateutil/Europe/Paris",
        datetime.timezone(datetime.timedelta(hours=-8), "PST"),
        datetime.timezone(datetime.timedelta(hours=5), "Europe/Paris"),
    ],
    ids=str,
)
def test_any_zone_saves_and_loads(zone):
    y, learner = (
        pd.Series(1.0, pd.date_range("2020-03-01", periods=40, tz=zone)),
        Learner((None,), MODEL),
    )
    learner.extend(y[:20])
    learner = reopened(learner)
    assert learner.last_time.isoformat() == y.index[19].isoformat()
    assert learner.extend(y[20:-2], ahead=2).index.equals(y.index[20:])
    as_first_written = decode({"values": y.index.tz_convert(None).values, "zone": str(y.index.tz)})
    assert (as_first_written == y.index).all()


@pytest.mark.parametrize(
    "labels",
    [
        pd.MultiIndex.from_product([["p", "q"], [1.5, 2.5]], names=["a", "b"]),
        pd.interval_range(0, 4),
        pd.CategoricalIndex(list("dcba")),
        pd.Index([3, 1, 2, 0], object),
        pd.Index(DAYS[:4].date),
        pd.period_range("2020", periods=4, freq="Q-MAR"),
    ],
)
def test_any_labels_of_a_frame_save_and_load(rng, labels):
    stacked = isinstance(labels, pd.MultiIndex)
    coords = xr.Coordinates.from_pandas_multiindex(labels, "cell") if stacked else {"cell": labels}
    data = xr.DataArray(rng.standard_normal((6, 4)), dims=["time", "cell"], attrs={"$array": "x"})
    data, learner = (
        data.assign_coords(coords).assign_coords(time=DAYS[:6]),
        Learner((None, 4), MODEL),
    )
    learner.extend(data[:5])
    learner = reopened(learner)
    learner.append(data[5, ::-1])
    assert list(learner.forecast().indexes["cell"]) == list(labels)
    assert_allclose(learner.forecast(), omadre.forecast(data, MODEL, ahead=1)[-1])


def test_what_could_not_be_loaded_is_not_saved(monkeypatch):
    class Mine(omadre.OMADRE):
        pass

    with pytest.raises(TypeError, match="Pickle this learner"):
        Learner((None,), Mine(1)).save("state")
    learner = Learner((None, 2, 3), MODEL)
    learner.append(xr.DataArray(np.ones((2, 3)), {"y": [1, 2], "x": [1, 2, 3]}))
    monkeypatch.setattr("omadre._api.stream_labels.encode", lambda labels: {"values": [0]})
    with pytest.raises(ValueError, match="cannot be saved"):
        learner.save("state")
    assert os.listdir() == []


def job(times, *options, name="in"):
    pd.DataFrame({"date": times, "v": 1.0}).to_csv(f"{name}.csv", index=False)
    line = f"forecast {name}.csv -o {name}.out.csv --overwrite --ahead 1 --state state"
    return main([*line.split(), "--model", "omadre", "--truncation", "9", *options])


def last_time():
    return Learner.load("state").last_time


def test_a_far_jump_needs_a_flag(capsys):
    typo = pd.DatetimeIndex(["2021-03-15"])
    assert job(DAYS.append(typo)) == 1
    assert job(DAYS) == 0
    for times in typo, DAYS.append(typo):
        assert job(times) == 1
        assert "--allow-jump" in capsys.readouterr().err
    assert last_time() == DAYS[-1]
    assert job(["2020-05-01"]) == 0
    assert "(47, from 2020-03-15" in capsys.readouterr().err
    assert job(typo, "--allow-jump") == 0
    assert last_time() == typo[0]


def test_a_job_on_compact_stamps_crosses_the_end_of_a_month():
    data = xr.DataArray(np.ones(N), {"date": CALENDARS["compact"]}, name="v")
    for part in data[:29], data[25:31]:
        part.to_netcdf("in.nc")
        assert main(["forecast", "in.nc", "-o", "out.nc", "--overwrite", "--state", "state"]) == 0
    assert xr.load_dataarray("out.nc").date.values.tolist() == [20200301, 20200302]


def test_old_and_late_input_is_an_error_but_a_second_run_is_not(capsys):
    assert job(DAYS[:40]) == job(DAYS[41:]) == job(DAYS[41:]) == job(DAYS[:40]) == 0
    assert job(DAYS[40:41]) == 1
    assert "too late" in capsys.readouterr().err
    assert job(DAYS - pd.Timedelta(days=90)) == 1
    assert "long before" in capsys.readouterr().err


def test_a_job_waits_for_the_one_that_holds_its_state(tmp_path, monkeypatch):
    assert job(DAYS[:40]) == 0
    waiting = threading.Event()
    monkeypatch.setattr("omadre._cli.state.say", lambda message: waiting.set())
    second = threading.Thread(target=job, args=[DAYS[41:]])
    with locked(tmp_path / "state", print):
        second.start()
        assert waiting.wait(60)
        learner = Learner.load("state")
        learner.extend(pd.Series(1.0, DAYS[40:41]))
        learner.save("state")
    second.join()
    assert Learner.load("state").recent_times.equals(DAYS)


def test_a_disk_without_locks_earns_a_note(monkeypatch, capsys):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    assert job(DAYS) == 0
    assert "cannot lock state" in capsys.readouterr().err


def test_stale_temporary_files_are_cleared(tmp_path):
    for name in ".state.0123abcd.tmp", ".in.out.0123abcd.tmp.csv", ".state.mine.tmp", ".state.lock":
        (tmp_path / name).touch()
    assert job(DAYS) == 0
    assert sorted(os.listdir()) == [".state.mine.tmp", "in.csv", "in.out.csv", "state"]
    live, dead = tmp_path / ".state.aaaaaaaa.tmp", tmp_path / ".state.bbbbbbbb.tmp"
    live.touch()
    dead.touch()
    os.utime(dead, (0, 0))
    Learner((None,)).save("state")
    assert (live.exists(), dead.exists()) == (True, False)


@pytest.mark.parametrize(
    "labels",
    [
        np.array([b"a", b"\xe9", b"c"], object),
        np.array([1, "a", None], object),
        pd.Index([(1, 2), (2, 3), (3, 4)], tupleize_cols=False),
        pd.cut([1, 2, 3], 3),
        np.array([datetime.time(hour) for hour in range(3)]),
    ],
    ids=["bytes", "mixed", "tuples", "bins", "clocks"],
)
def test_a_stream_goes_on_after_a_checkpoint_whatever_labels_its_cells(rng, labels):
    coords = {"time": DAYS[:8], "cell": ("cell", labels)}
    frames, learner = xr.DataArray(rng.random((8, 3)), coords), Learner((None, 3), MODEL)
    learner.extend(frames[:6])
    later = frames[6:, ::-1]
    xr.testing.assert_identical(reopened(learner).extend(later), learner.extend(later))
