from concurrent.futures import Future

import numpy as np
import pytest

import omadre
from omadre._core.estimate import Estimate
from omadre._studies import evaluation, runs
from omadre._studies.runs import Outcome


@pytest.fixture
def kernel_calls(monkeypatch):
    """(fields, share_lanes) of every kernel call."""
    calls = []

    def record(seen, model, *, share_lanes, **options):
        calls.append((len(seen.values), share_lanes))
        return Estimate(seen.values)

    monkeypatch.setattr(runs, "predict_fields", record)
    return calls


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"replications": 50}, [(2, True)] + [(8, True)] * 6),
        ({"replications": 2}, [(2, False)]),
        ({"replications": 9, "orders": "random"}, [(1, False)] * 9),
        ({"replications": 3, "orders": "random", "truncation": range(1, 17)}, [(8, True)] * 6),
        ({"orders": "random", "noise": [1, 2], "truncation": [1, 2, 3, 4]}, [(8, True)]),
    ],
)
def test_runs_that_can_share_lanes_fill_them(kernel_calls, options, expected):
    omadre.evaluate(np.zeros(32), {"m": omadre.OMADRE()}, **{"noise": 1} | options)
    assert sorted(kernel_calls) == expected


class PretendCluster:
    """Four slots, on which a run takes a millisecond and `deadly` replications kill a worker."""

    def __init__(self, deadly=()):
        self.deadly = deadly
        self.sizes = []
        self.most_at_once = 0

    def start(self, plan):
        self.plan = plan
        return self

    def slots(self):
        return 4

    def submit(self, batches):
        self.sizes += [len(batch.runs) for batch in batches]
        self.most_at_once = max(self.most_at_once, len(batches))
        # A death takes everything that was sent along with the culprit.
        died = any(np.isin(batch.runs[:, 0], self.deadly).any() for batch in batches)
        futures = [Future() for _ in batches]
        for future, batch in zip(futures, batches, strict=True):
            outcome = Outcome.blank(self.plan, batch)
            outcome.seconds = len(batch.runs) / 1000
            future.set_result(None if died else outcome)
        return futures

    def close(self):
        pass


def evaluate_on(cluster, monkeypatch, replications):
    monkeypatch.setattr(evaluation, "choose_workers", lambda client, threads: cluster.start)
    return omadre.evaluate(np.zeros(4), {"m": np.copy}, replications=replications)


def test_small_runs_are_batched_with_few_in_flight(monkeypatch):
    cluster = PretendCluster()
    result = evaluate_on(cluster, monkeypatch, 100_000)
    assert (result.status == 2).all()
    assert sum(cluster.sizes) == 100_000
    # Two seconds of runs, rounded down.
    assert np.median(cluster.sizes) == pytest.approx(1999, abs=1)
    assert cluster.most_at_once == 12


def test_only_the_run_that_kills_workers_is_blamed(monkeypatch):
    with pytest.warns(RuntimeWarning, match="replication=70: KilledWorker"):
        result = evaluate_on(PretendCluster(deadly=[70]), monkeypatch, 200)
    assert np.flatnonzero(result.status != 2).tolist() == [70]
