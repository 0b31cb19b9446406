import json
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import ENDLESS_MODELS, MODELS, SAVED_MODELS, RunningMean, assert_close
from reference import paper as twin

import omadre
from omadre import OLRADRE, OMADRE, Adaptive, Aggregation, Learner, Subsets, _kernels

SHAPES = [(21,), (7, 4), (6, 3, 2)]


def gappy(rng, shape):
    data = rng.standard_normal(shape).cumsum(axis=0)
    data[rng.random(shape) < 0.1] = np.nan
    return data


def drive_cells(learner, data, cells, reload=lambda learner: learner):
    out = np.full(data.shape, np.nan)
    for t, flat in enumerate(cells):
        index = tuple(map(int, np.unravel_index(flat, data.shape)))
        out[index] = learner.predict(index)
        learner.update(index, data[index])
        learner = reload(learner) if t % 8 == 0 else learner
    return out


def drive_frames(learner, data, reload=lambda learner: learner):
    out = []
    for t, frame in enumerate(data):
        out.append(learner.forecast())
        learner.append(frame)
        learner = reload(learner) if t % 4 == 0 else learner
    return np.array([*out, learner.forecast()])


def through_pickle(learner):
    return pickle.loads(pickle.dumps(learner))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("shape", [*SHAPES, (1, 9)])
def test_cell_by_cell_matches_predict(rng, model, shape):
    data = gappy(rng, shape)
    shuffled = rng.permutation(data.size)
    for order, cells in [("forward", range(data.size)), (shuffled, shuffled)]:
        actual = drive_cells(Learner(shape, model), data, cells, through_pickle)
        assert_close(actual, omadre.predict(data, model, order=order, fill=True))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("shape", SHAPES)
def test_frame_by_frame_matches_forecast(rng, name, shape):
    data, model = gappy(rng, shape), MODELS[name]
    expected = omadre.forecast(data, model, ahead=1, fill=True)
    for length in (shape[0], None) if name in ENDLESS_MODELS else (shape[0],):
        assert_close(
            drive_frames(Learner((length, *shape[1:]), model), data, through_pickle), expected
        )


@pytest.mark.parametrize("shape", SHAPES)
def test_adaptive_does_not_depend_on_where_the_stream_ends(rng, shape):
    data = gappy(rng, shape)
    actual = drive_cells(Learner((None, *shape[1:])), data, range(data.size))
    assert_close(actual, omadre.predict(data, fill=True))


def test_an_endless_omadre_has_one_interval_from_the_start(rng):
    data = gappy(rng, (21,))
    sets = [np.arange(21), *(s for s in twin.rectangles((21,)) if s[0] > 0)]
    expected, _ = twin.aggregate(data, range(21), 2, sets=sets, fill=True)
    assert_close(drive_cells(Learner((None,), OMADRE(2)), data, range(21)), expected)
    assert_close(omadre.forecast(data, OMADRE(2), fill=True), expected)


@pytest.mark.parametrize("model", SAVED_MODELS.values(), ids=SAVED_MODELS)
def test_checkpoints_change_nothing_on_any_instruction_set(rng, model, tmp_path, monkeypatch):
    data, names = gappy(rng, (9, 3)), iter(_kernels.AVAILABLE[::-1] * 9)

    def reload(learner):
        learner.save(tmp_path / "state")
        monkeypatch.setattr(_kernels, "instruction_set", next(names))
        return Learner.load(tmp_path / "state")

    cells = rng.permutation(data.size)
    expected = omadre.predict(data, model, order=cells, fill=True)
    assert_close(drive_cells(reload(Learner(data.shape, model)), data, cells, reload), expected)
    expected = omadre.forecast(data, model, ahead=1, fill=True)
    assert_close(drive_frames(Learner(data.shape, model), data, reload), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["state"]


@pytest.mark.parametrize("model", [Adaptive(), OLRADRE(3)])
def test_features_match_the_functions(rng, model):
    data, features = gappy(rng, (8, 3)), gappy(rng, (8, 3, 2))
    by_cells, by_frames = Learner(data.shape, model), Learner(data.shape, model)
    predictions, forecasts = np.empty((2, *data.shape))
    for t, frame in enumerate(data):
        forecasts[t] = by_frames.forecast(features[t])
        by_frames.append(frame, features[t])
        for j, value in enumerate(frame):
            predictions[t, j] = by_cells.predict((t, j), features[t, j])
            by_cells.update((t, j), value, dict(zip("ab", features[t, j], strict=True)))
    assert_close(predictions, omadre.predict(data, model, features=features, fill=True))
    assert_close(forecasts, omadre.forecast(data, model, features=features, fill=True))
    with pytest.raises(ValueError, match="takes 2 features"):
        by_frames.forecast()


def test_every_form_of_index_means_the_same(rng):
    data, cells = rng.standard_normal((5, 6)), rng.permutation(30)
    rows, columns = np.unravel_index(cells, data.shape)
    results = []
    for form in (
        cells.__getitem__,
        lambda k: (rows[k], columns[k]),
        np.c_[rows, columns].__getitem__,
    ):
        learner = Learner(data.shape)
        learner.update(form(slice(20)), data.flat[cells[:20]])
        results.append(learner.predict(form(slice(20, 30))))
    assert_close(results, [[learner.predict(int(cell)) for cell in cells[20:]]] * 3)


def test_a_series_takes_cells_and_frames_alike(rng):
    data = rng.standard_normal(12)
    by_frames, by_cells = Learner((None,)), Learner((None,))
    by_frames.append(data[0])
    by_cells.update(0, data[0])
    for t in range(1, 12):
        assert by_frames.predict(t) == by_frames.forecast()
        assert by_cells.predict(t) == by_cells.forecast()
        by_frames.update(t, data[t])
        by_cells.append(data[t])
    assert_close(by_frames.forecast(), omadre.forecast(data, ahead=1)[-1])
    assert_close(by_cells.predict(12), omadre.predict([*data, 0])[-1])


@pytest.mark.parametrize("length", [6, None])
@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda learner: learner.update((2, 1), 1.0), ValueError, "twice"),
        (lambda learner: learner.update([9, 10, 9], [1, 2, 3]), ValueError, "twice|backwards"),
        (lambda learner: learner.update((2, 3), 1.0), IndexError, "out of range"),
        (lambda learner: learner.update([9, -1], [1, 2]), IndexError, "out of range"),
        (lambda learner: learner.predict(2**80), IndexError, "out of range"),
        (lambda learner: learner.predict((1, 1, 1)), IndexError, "3 indices"),
        (lambda learner: learner.update(9.0, 1.0), TypeError, "whole number"),
        (lambda learner: learner.update(9, "high"), TypeError, "text"),
        (lambda learner: learner.update([9, 10], 1.0), ValueError, "one value for each"),
        (lambda learner: learner.append(np.ones(4)), ValueError, "shape"),
    ],
)
def test_errors_leave_the_learner_unchanged(length, call, error, message):
    learner = Learner((length, 3))
    learner.update([0, 4, 7], [1.0, 2.0, 4.0])
    before = pickle.dumps(learner)
    with pytest.raises(error, match=message):
        call(learner)
    assert pickle.dumps(learner) == before


def test_an_endless_stream_refuses_the_past_and_what_needs_a_length():
    learner = Learner((None, 2), OMADRE(1))
    learner.update((5, 0), 1.0)
    for call in (lambda: learner.update((4, 1), 1.0), lambda: learner.predict((4, 1))):
        with pytest.raises(ValueError, match="backwards"):
            call()
    for model in (OLRADRE(1), MODELS["rectangles"], MODELS["python rule"]):
        with pytest.raises(ValueError, match="length of the stream"):
            Learner((None,), model)


def test_an_endless_stream_of_large_frames_does_not_overflow():
    assert omadre.forecast(np.ones((1, 330, 360)), OMADRE(2), ahead=1)[1].min() == 1


def frames_at(times, rng):
    coords = {"time": times, "y": [10.0, 20.0, 30.0], "x": ["a", "b"]}
    return xr.DataArray(
        rng.standard_normal((len(times), 3, 2)), coords, name="sst", attrs={"units": "K"}
    )


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2020", periods=9, freq="MS"),
        pd.date_range("2020", periods=9, freq="h", tz="Europe/Paris"),
        xr.date_range("2020", periods=9, freq="MS", calendar="360_day", use_cftime=True),
        np.arange(9) * 0.5,
    ],
)
def test_labels_survive_a_checkpoint(rng, times, tmp_path):
    data = frames_at(times, rng)
    expected, learner = omadre.forecast(data), Learner((None, 3, 2))
    xr.testing.assert_allclose(learner.extend(data[:5]), expected[:5])
    learner.save(tmp_path / "state")
    learner = Learner.load(tmp_path / "state")
    assert learner.last_time == times[4]
    learner.append(data[5, ::-1].T)
    assert_close(learner.forecast(), expected[6])
    assert learner.forecast().attrs == {"units": "K"}
    xr.testing.assert_allclose(learner.extend(data[6:8, ::-1], ahead=1), expected[6:, ::-1])
    xr.testing.assert_allclose(learner.extend(data[:0], ahead=1), expected[8:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[2], "backwards"),
        (lambda data: data[3], "backwards"),
        (lambda data: data[4].assign_coords(y=[1.0, 2.0, 3.0]), "other coordinates"),
        (lambda data: data[4].rename(y="lat"), "dimensions"),
        (lambda data: data[4, :2], "shape"),
        (lambda data: data[4].assign_attrs(units="degC"), "degC"),
        (lambda data: data[4].assign_coords(time=7), "another kind"),
    ],
)
def test_frames_must_continue_the_stream(rng, change, message):
    data, learner = frames_at(pd.date_range("2020", periods=5), rng), Learner((None, 3, 2))
    for frame in data[:4]:
        learner.append(frame)
    before = learner.forecast()
    with pytest.raises(ValueError, match=message):
        learner.append(change(data))
    xr.testing.assert_identical(learner.forecast(), before)


def test_bad_checkpoints_are_named(tmp_path):
    learner, path = Learner((None,)), tmp_path / "state"
    learner.append(1.0)
    learner.save(path)
    whole = path.read_bytes()
    flipped = whole[:-3000] + bytes(byte ^ 1 for byte in whole[-3000:-2900]) + whole[-2900:]
    for content in (whole[: len(whole) // 2], whole[:-1], b"", flipped):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or damaged"):
            Learner.load(path)
    path.write_bytes(pickle.dumps(learner))
    np.savez(tmp_path / "other.npz", a=[1])
    for foreign in (path, tmp_path / "other.npz"):
        with pytest.raises(ValueError, match="not an omadre checkpoint"):
            Learner.load(foreign)
    header = json.dumps({"format": "omadre learner", "version": 99}).encode()
    np.savez(tmp_path / "newer.npz", header=np.frombuffer(header, np.uint8))
    with pytest.raises(ValueError, match="newer version"):
        Learner.load(tmp_path / "newer.npz")


def test_functions_and_masks_in_checkpoints(tmp_path):
    model, path = (
        OLRADRE(2, basis=np.sin, experts=Subsets([[1, 1, 0]], dyadic=True)),
        tmp_path / "s",
    )
    learner = Learner((3,), model)
    learner.update(0, 1.0)
    learner.save(path)
    with pytest.raises(ValueError, match="Pass the same model"):
        Learner.load(path)
    with pytest.raises(ValueError, match="another model"):
        Learner.load(path, OMADRE(2))
    assert Learner.load(path, model).predict(1) == learner.predict(1) != 0
    with pytest.raises(TypeError, match="Pickle"):
        Learner((3,), Aggregation(RunningMean, None, 1)).save(path)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("checkpoints/*.npz")), ids=lambda p: p.stem
)
def test_released_checkpoints_go_on_as_they_would_have(path):
    learner = Learner.load(path)
    record = json.loads(path.with_suffix(".json").read_text())
    data = np.array(record["data"])
    if "cells" in record:
        actual = []
        for cell, value in zip(record["cells"], data, strict=True):
            actual.append(learner.predict(cell))
            learner.update(cell, value)
    else:
        actual = learner.extend(data, **record.get("options", {}))
    assert_close(actual, record["expected"])


def test_a_kill_during_save_leaves_the_old_checkpoint(tmp_path):
    learner, path = Learner((None,), OMADRE(9)), tmp_path / "state"
    learner.append(4.0)
    learner.save(path)
    script = (
        "import os, sys, numpy, omadre\n"
        "def die(file, **arrays):\n"
        "    file.write(b'PK'); file.flush(); os.kill(os.getpid(), 9)\n"
        "numpy.savez = die\n"
        "omadre.Learner((None,)).save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    assert Learner.load(path).forecast() == 4


def test_ctrl_c_leaves_whole_frames_learned(rng, monkeypatch):
    data, model = rng.standard_normal((9, 3)), ENDLESS_MODELS["mixture"]
    learner = Learner((None, 3), model)
    learner.append(data[0])
    learner._mode.player.block_length = 6
    first_member = learner._mode.player._members[0][0]
    play = first_member.play_frames

    def interrupted(*arrays):
        signal.raise_signal(signal.SIGINT)
        return play(*arrays)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(first_member, "play_frames", interrupted)
        learner.extend(data[1:])
    assert_close(learner.extend(data[3:]), omadre.forecast(data, model)[3:])


def test_two_threads_learn_each_cell_once():
    learner, learned = Learner((60, 50), OMADRE(1, experts=Subsets(np.ones((1, 60, 50), bool)))), []

    def work(value):
        for row in range(60):
            try:
                learner.update(row * 50 + np.arange(50), np.full(50, value))
                learned.append(value)
            except ValueError:
                learner.predict(row)

    threads = [threading.Thread(target=work, args=[value]) for value in (0.0, 1.0)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(learned) == 60
    assert_close(learner.predict(0), np.mean(learned))


@pytest.mark.parametrize("model", [OMADRE(3), Adaptive()])
def test_an_endless_stream_keeps_nothing_of_each_step(rng, model):
    learner = Learner((None,), model)
    learner.update(0, 0.0)
    tracemalloc.start()
    for time, value in enumerate(rng.standard_normal(20_000), 1):
        learner.update(time, value)
    del value
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown < 10_000
