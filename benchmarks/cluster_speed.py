"""What a study costs beyond its kernels, on real dask processes. Run it on a quiet machine."""

import argparse
import functools
import time
from collections import defaultdict
from collections.abc import Sequence
from unittest import mock

import numpy as np
import psutil
import xarray as xr
from cluster_processes import Cluster, wait_for
from distributed import Client

import omadre
from omadre import signals
from omadre._online.player import Player
from omadre._studies import batches
from omadre.bench._measure import seconds

NOISE = 0.25


def paper_images(side: int) -> np.ndarray:
    return np.stack([signal(side) for signal in (signals.box, signals.circle, signals.bump)])


def paper_study(sides: Sequence[int], replications: int, **where: object) -> list[xr.Dataset]:
    """The paper's 2D table: three images at each size, in random order."""
    options = {"noise": NOISE, "orders": "random", "replications": replications, "dims": (1, 2)}
    models = {"omadre": omadre.OMADRE()}
    return [omadre.evaluate(paper_images(side), models, **options, **where) for side in sides]


def kernel_seconds() -> float:
    """Time spent in passes over a grid, in this process, since the last call of this function."""
    play_all = getattr(Player.play_all, "__wrapped__", Player.play_all)
    spent = sum(getattr(Player.play_all, "times", []))

    @functools.wraps(play_all)
    def timed(*arguments: object, **options: object) -> None:
        started = time.perf_counter()
        play_all(*arguments, **options)
        timed.times.append(time.perf_counter() - started)

    timed.times, Player.play_all = [], timed
    return spent


def overhead(client: Client, sides: Sequence[int], replications: int) -> None:
    """The kernels are timed inside the study itself, so that drift in the machine cancels."""
    places = {
        "one local thread": ({"threads": 1}, kernel_seconds),
        "one dask worker": ({"client": client}, lambda: sum(client.run(kernel_seconds).values())),
    }
    for name, (where, clock) in places.items():
        paper_study(sides[:1], 1, **where)  # The first study in a process loads modules.
        clock()
        batcher = batches.Batcher
        with mock.patch.object(batcher, "learn", autospec=True, side_effect=batcher.learn) as learn:
            wall = seconds(functools.partial(paper_study, sides, replications, **where), repeats=1)
        kernels, in_batches = clock(), sum(call.args[-1] for call in learn.call_args_list)
        print(
            f"The paper's 2D study on {name}: {wall:.1f} s. Over the kernels' time, "
            f"{(wall - in_batches) / kernels:.1%} goes to planning and scheduling, and "
            f"{in_batches / kernels - 1:.1%} to noise, orders, clearing tables and scoring"
        )


def wait_for_workers(client: Client, count: int) -> None:
    wait_for(lambda: len(client.nthreads()) == count)
    client.run(paper_study, [8], 1, threads=1)  # Imports are not a study's cost.


def scaling(cluster: Cluster, client: Client, side: int, replications: int, rounds: int) -> None:
    """One worker and two take turns. Two local threads show what the machine itself allows."""
    times, results = defaultdict(list), []

    def timed(name: str, **where: object) -> None:
        started = time.perf_counter()
        results.extend(paper_study([side], replications, **where))
        times[name].append(time.perf_counter() - started)

    for _ in range(rounds):
        timed("one worker", client=client)
        second = cluster.add_worker()
        wait_for_workers(client, 2)
        timed("two workers", client=client)
        second.kill()
        wait_for_workers(client, 1)
        timed("two threads", threads=2)
    for result in results:
        xr.testing.assert_identical(result, results[0])
    for name, taken in times.items():
        speed = np.median(times["one worker"]) / np.median(taken)
        listed = ", ".join(f"{each:.2f}" for each in taken)
        print(f"{name.capitalize()}: {speed:.2f} times as fast, by the median of {listed} s")


def task_cost(cluster: Cluster, client: Client, n_tasks: int) -> None:
    """CPU time for each batch, in a study whose batches are single runs that do nothing."""
    processes = {"scheduler": psutil.Process(cluster.scheduler.pid), "client": psutil.Process()}
    batch = batches._BATCH_SECONDS
    before = {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}
    with mock.patch.object(batches, "_MOST_RUNS", 1):
        omadre.evaluate(np.zeros(1), {"nothing": np.copy}, replications=n_tasks, client=client)
    for name, process in processes.items():
        cost = max(sum(process.cpu_times()[:2]) - before[name], 0.01) / n_tasks
        fed = f"enough for {batch / cost:.0f} worker threads at {batch} s a batch"
        print(f"A task costs the {name} {1000 * cost:.2f} ms of CPU: {fed}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="toy sizes, to see that it runs")
    quick = parser.parse_args().quick
    sides, replications, rounds = ((8, 16), 4, 1) if quick else ((64, 128, 256), 50, 5)
    with Cluster() as cluster, Client(cluster.address) as client:
        cluster.add_worker()
        wait_for_workers(client, 1)
        overhead(client, sides, replications)
        scaling(cluster, client, sides[-1], replications, rounds)
        task_cost(cluster, client, 20 if quick else 2000)


if __name__ == "__main__":
    main()
