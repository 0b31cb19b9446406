"""Faults on real `dask scheduler` and `dask worker` processes, all bound to loopback."""

import logging
import os
import runpy
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import dask.array
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

from omadre import OMADRE, evaluate, predict, signals
from omadre._cli import main
from omadre._studies.connection import local_cluster

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

_processes = runpy.run_path(Path(__file__).with_name("cluster_processes.py"))
Cluster, python, wait_for = (_processes[name] for name in ("Cluster", "python", "wait_for"))

CAPTURE = {"stderr": subprocess.PIPE, "text": True}

# Its competitor logs each run, and holds all but the first few until the file `go` exists.
STUDY = """
import os, sys, time
from pathlib import Path
import omadre

def logged(noisy):
    log = Path(folder, "runs.log")
    while not log.with_name("go").exists() and len(log.read_text().split()) >= 10:
        log.with_name(f"held-{os.getpid()}").touch()
        time.sleep(0.02)
    with log.open("a") as file:
        print(noisy.sum(), file=file)
    return noisy / 2

def study(**options):
    models = {"paper": omadre.OMADRE(), "logged": logged}
    orders = ["forward", "random"]
    signal = omadre.signals.circle(16)
    return omadre.evaluate(signal, models, noise=1, orders=orders, replications=40, **options)

folder = os.getcwd()
"""
ON_CLUSTER = """
from distributed import Client
from omadre._studies import batches
batches._MOST_RUNS = 2  # So short a study would otherwise go to one worker.
with Client(sys.argv[1]) as client:
    study(client=client, store="study.nc").to_netcdf(sys.argv[2])
"""


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as running:
        running.workers = [running.add_worker(), running.add_worker()]
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster.address) as connected:
        connected.wait_for_workers(2)
        yield connected


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("runs.log").touch()


def logged_runs():
    return Path("runs.log").read_text().split()


def stored_runs():
    """The replications of the logged competitor that the store holds."""
    if not Path("study.nc").exists():
        return []
    status = xr.load_dataset("study.nc").status.sel(model="logged", order="forward")
    return np.flatnonzero(status == 2).tolist()


def study(**options):
    namespace = {"__name__": "study"}
    exec(STUDY, namespace)
    return namespace["study"](**options)


def undisturbed():
    Path("go").touch()
    return study(threads=1)


def log_entries():
    """The sum that each replication writes to the log, recovered from a score."""
    circle = signals.circle(16)
    marks = {"sum": lambda noisy: circle + 1000 + noisy.sum()}
    return (
        evaluate(circle, marks, noise=1, replications=40, threads=1).mse.values.ravel() ** 0.5
        - 1000
    )


def test_the_current_client_is_used_and_changes_no_number(client):
    def slow_process_id(noisy):
        time.sleep(0.05)
        return np.full_like(noisy, os.getpid())

    result = evaluate(np.zeros(1), {"pid": slow_process_id}, replications=40)
    assert set(result.mse.values.ravel() ** 0.5) == set(client.run(os.getpid).values())

    study = {"noise": [1, 2], "orders": ["both", "random"], "truncation": [1, 3], "replications": 9}
    data, models = np.eye(9), {"m": OMADRE()}
    xr.testing.assert_identical(
        evaluate(data, models, **study), evaluate(data, models, **study, threads=1)
    )
    wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))


@pytest.mark.filterwarnings("error:Sending large graph")
def test_large_data_travel_once(client):
    def received(dask_scheduler):
        return sum(
            "omadre-data" in str(key) or "omadre-plan" in str(key)
            for key in {t[0] for t in dask_scheduler.transition_log}
        )

    before = client.run_on_scheduler(received)
    result = evaluate(np.ones(1_200_000), {"m": np.negative}, replications=12)
    assert (result.mse == 4).all()
    assert client.run_on_scheduler(received) - before == 2  # 14 MB, in pieces of 8


def test_lazy_fields_are_loaded_by_the_worker_that_scores_them(client):
    def read(block):
        return np.full(block.shape, float(os.getpid()))

    def own_id(field):
        return np.full_like(field, os.getpid())

    fields = dask.array.zeros((6, 5), chunks=(1, 5)).map_blocks(read, meta=np.empty((0, 0)))
    assert (evaluate(fields, {"id": own_id}, dims=1).mse == 0).all()

    values = np.arange(20.0).reshape(2, 10) % 7
    study = partial(evaluate, models={"m": OMADRE(9)}, dims=1, task="forecast", origins=[5, 8])
    expected, lazy = study(values, threads=1), dask.array.from_array(values, (2, 5))
    for data in (lazy.persist(), lazy.rechunk((1, 10), method="p2p")):
        xr.testing.assert_identical(study(data), expected)


def test_an_interrupted_study_frees_the_workers(client, monkeypatch):
    started = Path.cwd() / "started"

    def endless(noisy):
        started.touch()
        while True:
            predict(noisy, OMADRE(1))

    def interrupt(*arguments):
        wait_for(started.exists)
        raise KeyboardInterrupt

    monkeypatch.setattr("omadre._studies.dispatch.wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        evaluate(np.zeros(99), {"endless": endless})
    wait_for(lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values()))


def test_every_process_listens_on_loopback_only(cluster, client):
    for process in (cluster.scheduler, *cluster.workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_functions_that_cannot_reach_the_workers_are_explained(client, monkeypatch):
    Path("only_here.py").write_text("def same(noisy):\n    return noisy\n")
    monkeypatch.syspath_prepend(Path.cwd())
    with pytest.raises(ImportError, match=r"only_here.*upload_file"):
        evaluate(np.zeros(4), {"m": __import__("only_here").same})
    with open("runs.log", "w") as file, pytest.raises(TypeError, match="picklable"):
        evaluate(np.zeros(4), {"m": lambda noisy: file and noisy})


def test_killed_workers_and_a_killed_client_change_nothing(cluster):
    with python("-c", STUDY + ON_CLUSTER, cluster.address, "first.nc") as first:
        wait_for(lambda: all(Path(f"held-{worker.pid}").exists() for worker in cluster.workers))
        for worker in cluster.workers:  # With them goes every copy of the data.
            worker.kill()
        cluster.workers = [cluster.add_worker(), cluster.add_worker()]
        wait_for(lambda: len(list(Path().glob("held-*"))) > 2)
        wait_for(stored_runs)
        first.kill()
    kept, n_before = stored_runs(), len(logged_runs())
    assert 0 < len(kept) < 40

    Path("go").touch()
    with python("-c", STUDY + ON_CLUSTER, cluster.address, "second.nc") as second:
        assert second.wait(120) == 0
    afterwards = np.array(logged_runs()[n_before:], float)
    xr.testing.assert_identical(xr.load_dataset("second.nc"), undisturbed())
    repeated = np.isclose(log_entries()[:, np.newaxis], afterwards).any(axis=1)
    skipped = set(np.flatnonzero(~repeated).tolist())
    assert skipped < set(kept) and len(skipped) == len(kept) - 1  # One is run again as a check.


def test_two_clients_share_one_store(cluster):
    with (
        python("-c", STUDY + ON_CLUSTER, cluster.address, "a.nc") as a,
        python("-c", STUDY + ON_CLUSTER, cluster.address, "b.nc") as b,
        Client(cluster.address) as watcher,
    ):

        def n_studies(dask_scheduler):
            return sum("omadre-plan" in str(key) for key in dask_scheduler.tasks)

        wait_for(lambda: watcher.run_on_scheduler(n_studies) == 2)
        Path("go").touch()
        assert a.wait(120) == b.wait(120) == 0
    for name in ("a.nc", "b.nc", "study.nc"):
        xr.testing.assert_equal(xr.load_dataset(name), undisturbed())


def test_a_lost_scheduler_is_an_error_that_loses_no_finished_run():
    with (
        Cluster() as doomed,
        python("-c", STUDY + ON_CLUSTER, doomed.address, "out.nc", **CAPTURE) as client,
    ):
        doomed.add_worker()
        wait_for(stored_runs)
        doomed.scheduler.kill()
        assert f"Lost the dask scheduler at {doomed.address}" in client.communicate(timeout=120)[1]
    kept, n_before = stored_runs(), len(logged_runs())
    Path("go").touch()
    resumed = study(store="study.nc", threads=1)
    assert len(logged_runs()) - n_before == 1 + 40 - len(kept)
    xr.testing.assert_identical(resumed, undisturbed())


def test_a_run_that_kills_its_worker_fails_alone(monkeypatch):
    def deadly(noisy, noise):
        if noise == 2:
            os._exit(1)
        return noisy

    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr("omadre._studies.cluster._PATIENCE_SECONDS", 0)
    with Cluster() as fragile, Client(fragile.address) as client, ThreadPoolExecutor(1) as pool:

        def replace_dead_workers():
            while not finished.is_set():
                worker = fragile.add_worker()
                wait_for(lambda worker=worker: worker.poll() is not None or finished.is_set())

        finished = threading.Event()
        pool.submit(replace_dead_workers)
        with pytest.warns(Warning) as caught:
            try:
                result = evaluate(np.zeros(4), {"deadly": deadly}, noise=[1, 2], client=client)
            finally:
                finished.set()
    assert result.status.values.ravel().tolist() == [2, 1]
    messages = " ".join(str(warning.message) for warning in caught)
    assert "has no workers" in messages
    assert "noise=2.0, replication=0: KilledWorker" in messages


def test_a_local_cluster_outlives_a_model_that_keeps_crashing():
    def deadly(noisy, noise):
        return os.kill(os.getpid(), signal.SIGKILL) if noise == 2 else noisy

    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10ms"}),
        LocalCluster(**options) as local,
        Client(local),
        pytest.warns(RuntimeWarning, match="1 run failed(.|\n)*KilledWorker.*exit status -9"),
    ):
        result = evaluate(np.zeros(4), {"deadly": deadly}, noise=[1, 2])
    assert result.status.values.ravel().tolist() == [2, 1]


def test_an_unreachable_scheduler_is_one_line(capsys):
    Path("s.toml").write_text('data = {signal = "box", size = 4}\nmodels.a.kind = "adaptive"')
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert main(["evaluate", "s.toml", "--scheduler", address]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert f"No dask scheduler answers at {address}" in line


def test_a_disk_that_fills_mid_study_stops_it_and_keeps_the_stored_runs():
    limit = """
import resource, threading
def fill():
    while not Path("full").exists():
        time.sleep(0.02)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
    Path("go").touch()
threading.Thread(target=fill, daemon=True).start()
study(store="study.nc", threads=1)
"""
    with python("-c", STUDY + limit, **CAPTURE) as process:
        wait_for(stored_runs)
        Path("full").touch()
        assert "Cannot write the store" in process.communicate(timeout=120)[1].splitlines()[-1]
    assert 0 < len(stored_runs()) < 40


def test_ctrl_c_stops_a_script_without_a_main_guard_and_saves_what_had_finished():
    Path("script.py").write_text(STUDY + 'study(store="study.nc")')
    with python("script.py", **CAPTURE) as process:
        wait_for(lambda: Path(f"held-{process.pid}").exists() and stored_runs())
        process.send_signal(signal.SIGINT)
        # The competitor is held for ever, so the script ends only if it does not wait for it.
        assert process.communicate(timeout=120)[1].endswith("KeyboardInterrupt\n")
    assert stored_runs()


def test_local_workers_keep_freed_memory_and_close_quietly(capfd, monkeypatch):
    def look():
        for message in ("Failed to communicate with scheduler during heartbeat.", "A real fault"):
            logging.getLogger("distributed.worker").error(message)
        return os.environ.get("MALLOC_TRIM_THRESHOLD_")

    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)
    with local_cluster(1) as client:
        assert list(client.run(look).values()) == [None]
    printed = capfd.readouterr().err
    assert "A real fault" in printed and "heartbeat" not in printed


def test_the_workflow_on_gap_fillers(cluster, monkeypatch, capsys):
    pytest.importorskip("iris_sample_data")
    options = f"--scheduler {cluster.address} --months 1 --replications 1"
    monkeypatch.setattr("sys.argv", ["gap_fillers.py", *options.split()])
    runpy.run_path(Path(__file__).parents[2] / "workflows" / "gap_fillers.py", run_name="__main__")
    assert "Atlantic" in capsys.readouterr().out
    mse = xr.load_dataset("output/gaps/study_1_months.nc").mse.mean("region").squeeze()
    assert (mse > 0).all() and mse.sel(gaps="scattered").idxmin("model") == "omadre"
