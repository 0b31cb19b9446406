import json
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import omadre
from omadre._cli import main
from omadre._cli.study_file import read_study
from omadre._studies import runs

STUDY = """\
noise = [0.5, 1]
replications = 3  # Déjà vu
[data]
signal = "box"
size = 8
[models.mean]
kind = "omadre"
[models.linear]
kind = "olradre"
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(STUDY, "utf-8")


def expected():
    models = {"mean": omadre.OMADRE(), "linear": omadre.OLRADRE()}
    return omadre.evaluate(omadre.signals.box(8), models, noise=[0.5, 1], replications=3)


def test_the_command_prints_writes_stores_and_plots(capsys):
    command = shlex.split("evaluate study.toml --json -o out.nc --store kept.nc --plot errors.png")
    assert main(command) == 0
    rows = json.loads(capsys.readouterr().out)
    summary = omadre.summarize(expected())
    for name in ("mse", "difference_standard_error"):
        assert [row[name] for row in rows] == pytest.approx(summary[name].values.ravel())
    for name in ("out.nc", "kept.nc"):
        xr.testing.assert_equal(xr.load_dataset(name).mse, expected().mse)
    assert Path("errors.png").read_bytes().startswith(b"\x89PNG")
    assert main(command) != 0
    assert "--overwrite" in capsys.readouterr().err
    assert main(shlex.split("evaluate study.toml -o kept.nc --store kept.nc --overwrite")) != 0
    assert "would replace the store" in capsys.readouterr().err


def test_local_workers_listen_on_loopback_only_and_show_their_dashboard(capsys, monkeypatch):
    listening = set()
    evaluate = omadre.evaluate

    def look_then_evaluate(**arguments):
        for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
            sockets = process.net_connections()
            listening.update(s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN)
        return evaluate(**arguments)

    with monkeypatch.context() as patch:
        patch.setattr("omadre._cli.evaluate.evaluate", look_then_evaluate)
        assert main(["evaluate", "study.toml", "--workers", "1", "-o", "out.nc"]) == 0
    assert listening == {"127.0.0.1"}
    assert "Dashboard: http://127.0.0.1:" in capsys.readouterr().err
    xr.testing.assert_equal(xr.load_dataset("out.nc").mse, expected().mse)


def test_failed_runs_give_a_summary_and_a_failing_status(capsys, monkeypatch):
    monkeypatch.setattr(runs, "predict_fields", None)
    assert main(["evaluate", "study.toml"]) == 1
    captured = capsys.readouterr()
    assert "linear" in captured.out
    assert "12 runs failed" in captured.err


def test_files_are_found_beside_the_study(capsys):
    Path("folder").mkdir()
    x = np.arange(8)
    variables = {"t": (("day", "x"), np.outer([1.0, 2], x)), "side": ("x", x // 4), "w": ("x", x)}
    data = xr.Dataset(variables, {"x": x})
    data["side"].attrs = {"flag_values": [0, 1], "flag_meanings": "west east"}
    data.to_netcdf("folder/in.nc")
    Path("folder/s.toml").write_text("""
        store = "kept.nc"
        dims = "x"
        data = {file = "in.nc", var = "t"}
        regions = {file = "in.nc", var = "side"}
        weights = {file = "in.nc", var = "w"}
        models.m = {kind = "omadre", truncation = 20}
    """)
    assert main(["evaluate", "folder/s.toml"]) == 0
    direct = omadre.evaluate(
        data.t, {"m": omadre.OMADRE(20)}, dims="x", regions=data.side, weights=data.w
    )
    xr.testing.assert_equal(xr.load_dataset("folder/kept.nc"), direct)
    assert "east" in capsys.readouterr().out


def test_weights_by_the_cosine_of_latitude():
    xr.DataArray([1.0, 2], {"lat": [0, 60]}, name="t").to_netcdf("in.nc")
    Path("s.toml").write_text('weights = "coslat"\ndata.file = "in.nc"\nmodels.m.kind = "adaptive"')
    np.testing.assert_allclose(read_study(Path("s.toml")).arguments["weights"], [1, 0.5])


def test_every_kind_of_model():
    Path("study.toml").write_text("""
        data = {signal = "sinusoid", size = 4}
        [models]
        a = {kind = "Adaptive", robust = true}
        b = {kind = "OLRADRE", degree = 2, center = 1.5, step = 2}
        c = {kind = "mixture", models = [{kind = "omadre", truncation = 3}]}
        d = {kind = "dyadic-cart", penalty = 2}
        e = {kind = "denoise", members = 2}
    """)
    *models, denoiser = read_study(Path("study.toml")).arguments["models"].values()
    assert models == [
        omadre.Adaptive(robust=True),
        omadre.OLRADRE(degree=2, center=1.5, experts=omadre.Rectangles(2)),
        omadre.Mixture([omadre.OMADRE(3)]),
        omadre.yardsticks.DyadicCART(2),
    ]
    assert repr(denoiser) == repr(partial(omadre.denoise, model=omadre.Adaptive(members=2)))


def test_the_example_study_runs(capsys):
    example = (Path(__file__).parents[2] / "workflows" / "circle.toml").read_text()
    Path("small.toml").write_text(example.replace("size = 64", "size = 16"))
    assert main(["evaluate", "small.toml", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)) == 12


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_byte_order_marks_and_line_endings(encoding, newline):
    Path("study.toml").write_bytes(STUDY.replace("\n", newline).encode(encoding))
    assert read_study(Path("study.toml")).arguments["noise"] == [0.5, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "'replicatons'. Did you mean 'replications'?"),
        ("replications", "seed", "Did you mean 'rng'?"),
        ("[data]", "[Data]", "Did you mean 'data'?"),
        ("[models.mean]", "[model.mean]", "Did you mean 'models'?"),
        ("size", "sise", "[data]: Unknown key 'sise'. Did you mean 'size'?"),
        ("size = 8", "", "[data]: The key 'size' is missing"),
        ("size = 8", "size = 8\nrng = 1", "'rng' belongs at the top"),
        ("size = 8", 'size = 8\nfile = "a.nc"', "either a file or a signal"),
        ('"box"', '"circel"', "Did you mean 'circle'?"),
        ('"box"', '"as_count"', "Unknown signal"),
        ('"omadre"', '"os.system"', "Unknown kind 'os.system'. Choose from"),
        ('"omadre"', '"omadre"\ncentre = 1', "[models.mean]: Unknown key 'centre'. Did you"),
        ('"omadre"', '"omadre"\ndegree = 1', "omadre takes no 'degree'"),
        ('"omadre"', '"omadre"\ntruncation = -1', "[models.mean]: truncation (λ) must be"),
        ('"omadre"', "omadre", "line 7"),
        ("= 3", '= "3"', "replications must be a whole number"),
        ("= 3", "=\xa03", r"replications =\xa03"),
        ("= 3", "= true", "replications must be a whole number"),
        ("= 3", '= 3\nbaseline = "meen"', "Did you mean 'mean'?"),
        ("[0.5, 1]", '["0,5"]', "list of numbers"),
        ('signal = "box"\nsize = 8', 'file = "absent.nc"', "absent.nc"),
    ],
)
def test_a_mistake_is_named_in_one_line(old, new, message, capsys):
    Path("study.toml").write_text(STUDY.replace(old, new), "utf-8")
    assert main(["evaluate", "study.toml"]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_legacy_code_page_is_not_guessed():
    Path("study.toml").write_text(STUDY, "cp1252")
    with pytest.raises(ValueError, match="Line 2 is not UTF-8"):
        read_study(Path("study.toml"))


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        (
            'task = "forecast"\nahead = 2\norigins = [9, 20]',
            {"task": "forecast", "ahead": 2, "origins": [9, 20]},
        ),
        (
            'task = "fill"\ngaps = {few = 0.2, cloud = {file = "in.nc", var = "cloud"}}',
            {"task": "fill", "gaps": {"few": 0.2, "cloud": np.arange(30) % 7 == 3}},
        ),
        (
            'task = "denoise"\nnoise = [1, "poisson"]\ndistribution = ["laplace", "uniform"]',
            {"task": "denoise", "noise": [1, "poisson"], "distribution": ["laplace", "uniform"]},
        ),
    ],
)
def test_tasks_in_a_study_file(keys, options, capsys):
    x = np.arange(30)
    variables = {"t": x % 5 + 1.0, "cloud": 1 * (x % 7 == 3), "f": np.cos(x)}
    xr.Dataset({name: ("x", values) for name, values in variables.items()}).to_netcdf("in.nc")
    Path("s.toml").write_text(f"""{keys}
        data = {{file = "in.nc", var = "t"}}
        features.f = {{file = "in.nc", var = "f"}}
        models.m = {{kind = "olradre", truncation = 9}}
        models.cycle = {{kind = "mean-cycle", period = 5}}
    """)
    assert main(["evaluate", "s.toml", "--json", "--plot", "s.png"]) == 0
    models = {"m": omadre.OLRADRE(9), "cycle": partial(omadre.yardsticks.mean_cycle, period=5)}
    direct = omadre.evaluate(variables["t"], models, features=variables["f"], **options)
    rows = json.loads(capsys.readouterr().out)
    for name in ("mse", "count"):
        assert [row[name] for row in rows] == pytest.approx(direct[name].values.ravel())
