"""How time and memory scale: shared lanes, threads, size, streams and start-up.

python benchmarks/scaling.py [name ...]

Without names it runs all, which takes a few minutes. --help lists them.
"""

import argparse
import inspect
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import omadre
from omadre import OMADRE, Adaptive, Learner, Mixture
from omadre.bench._measure import best_times, seconds
from omadre.bench._text import table
from omadre.bench.speed import Case

MODEL = OMADRE(4)
rng = np.random.default_rng(0)
Rows = Iterator[tuple[str, float | bool]]
IMAGE = 2000, 2000


def field(shape: tuple[int, ...]) -> np.ndarray:
    """Waves, steps and noise."""
    values = 0.3 * np.random.default_rng(0).standard_normal(shape)
    for k, x in enumerate(np.indices(shape, sparse=True)):
        values += np.sin(x / (4 + 9 * k)) + (x > x.size / 3)
    return values


def lanes() -> Rows:
    image = rng.standard_normal((256, 256))
    grid = np.geomspace(1, 30, 16)
    study = partial(omadre.evaluate, image, {"model": MODEL}, orders="random", threads=1)
    many, one = best_times(partial(study, truncation=grid), study)
    yield "16 λ values over one in evaluate, 256², random order", many / one
    at_random = partial(omadre.predict, image, order="random", threads=1)
    mixture = Mixture(map(OMADRE, grid))
    many, one = best_times(partial(at_random, mixture), partial(at_random, MODEL))
    yield "the same in a Mixture", many / one


def two_threads(name: str, run: Callable[..., Any], repeats: int) -> Rows:
    results = {}

    def keep(threads: int) -> None:
        results[threads] = run(threads=threads)

    one, two = best_times(partial(keep, 1), partial(keep, 2), repeats=repeats)
    yield f"two threads against one, {name}", one / two
    yield "    seconds on one", one
    yield "    identical results", np.array_equal(results[1], results[2], equal_nan=True)


def fields() -> Rows:
    for name, model, shape in [
        ("OMADRE", MODEL, (32, 512, 512)),
        ("Adaptive", None, (8, 200, 200)),
    ]:
        run = partial(omadre.predict, rng.standard_normal(shape), model, dims=(1, 2))
        yield from two_threads(f"{shape[0]} fields, {name}", run, repeats=2)


def forecast() -> Rows:
    run = partial(omadre.forecast, field((48, 160, 160)), ahead=12)
    yield from two_threads("one forecast of 48 frames of 160²", run, repeats=4)


def denoise() -> Rows:
    omadre.denoise(field((64, 64)))  # Imports and caches.
    yield from two_threads("one denoise of 2000²", partial(omadre.denoise, field(IMAGE)), repeats=3)


def denoise_memory() -> Rows:
    setup = f"{inspect.getsource(field)}y = field({IMAGE})"
    for threads in 1, 2:
        peak = peaks(setup, f"omadre.denoise(y, threads={threads})")[1]
        yield f"MiB at the peak of a process that denoises 2000², threads={threads}", peak / 2**20


def series() -> Rows:
    months = np.arange(120)[:, None]
    values = rng.uniform(0, 10, 500) * np.sin(months * np.pi / 6 + rng.random(500))
    values += 50 + rng.standard_normal(values.shape).cumsum(0) + rng.standard_normal(values.shape)
    frame = pd.DataFrame(values, pd.date_range("2000", periods=120, freq="MS"))
    run = partial(omadre.forecast, frame, ahead=12)
    yield from two_threads("forecasts of 500 series of 120 months", run, repeats=2)


def size() -> Rows:
    for small, large in [
        ((2**20,), (10 * 2**20,)),
        ((512, 512), (1620, 1620)),
        ((64,) * 3, (138,) * 3),
    ]:
        costs = []
        for case in (Case(small, "forward"), Case(large, "forward")):
            costs.append(seconds(partial(case.run, *case.data()), 2) / case.updates)
        yield f"an update at ten times the cells, {len(small)}D sweep", costs[1] / costs[0]


def peaks(setup: str, work: str) -> list[int]:
    """The peak memory of a new process before and after `work`, in bytes."""
    code = (
        "import numpy as np, omadre; from peak import peak_bytes\n"
        "model = omadre.OMADRE(4); omadre.predict([1.0], model)\n"
        f"{setup}\nbefore = peak_bytes()\n{work}\nprint(before, peak_bytes())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent)
    return list(map(int, printed.split()))


def growth(setup: str, work: str) -> int:
    before, after = peaks(setup, work)
    return after - before


def memory() -> Rows:
    for shape in [(10**8,), (2048, 128, 128)]:
        grown = growth(f"y = np.ones({shape})", "omadre.predict(y, model)")
        size = 8 * np.prod(shape)
        yield f"beyond input and output, % of them, sweep of {shape}", 50 * (grown - size) / size
    setup = "y = np.ones((2048, 2048)); order = np.arange(y.size); np.random.shuffle(order)"
    grown = growth(setup, "omadre.predict(y, model, order=order)") - 8 * 2048**2
    yield "bytes an expert, 2048², random order", grown / 4095**2
    for name, model in ("OMADRE", "model"), ("Adaptive", "None"):
        setup = f"learner = omadre.Learner((None,), {model}); y = np.random.randn(10**4)"
        setup += "; learner.extend(y)"
        grown = growth(setup, "for _ in range(100): learner.extend(y)")
        yield f"MiB grown over 10⁶ more steps of a stream, {name}", grown / 2**20


def streaming() -> Rows:
    from river.forest import AMFRegressor

    truth = omadre.signals.piecewise_constant(20_000)
    values = (truth + rng.standard_normal(len(truth))).tolist()
    out = [0.0] * len(truth)

    def ours(model: object) -> None:
        learner = Learner((None,), model)
        for step, value in enumerate(values):
            out[step] = learner.predict(step)
            learner.update(step, value)

    def theirs() -> None:
        forest = AMFRegressor(seed=0)
        for step, value in enumerate(values):
            out[step] = forest.predict_one({"time": step}) or 0
            forest.learn_one({"time": step}, value)

    runs = [("OMADRE", partial(ours, MODEL), 5), ("Adaptive", partial(ours, Adaptive()), 5)]
    for name, run, repeats in [*runs, ("river's AMFRegressor", theirs, 1)]:
        yield f"µs to predict and update, {name}", 1e6 * seconds(run, repeats) / len(values)
        yield "    its MSE", np.mean((out - truth)[1:] ** 2)


def start() -> Rows:
    def wall(*command: object) -> float:
        return seconds(partial(subprocess.run, command, check=True, capture_output=True))

    timed = "import time, xarray; t = time.time(); import omadre; print(time.time() - t)"
    yield (
        "seconds to import omadre after xarray",
        float(subprocess.check_output([sys.executable, "-c", timed])),
    )
    yield "seconds for omadre --help", wall(Path(sys.executable).with_name("omadre"), "--help")


if __name__ == "__main__":
    every = lanes, fields, forecast, series, denoise, denoise_memory, size, memory, streaming, start
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(parts)}")
    names = parser.parse_args().names or parts
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"there is no {unknown[0]!r}: choose from {', '.join(parts)}")
    rows = [
        [label, str(x) if isinstance(x, bool) else f"{x:.0f}" if x >= 1000 else f"{x:.3g}"]
        for name in names
        for label, x in parts[name]()
    ]
    print(table(["", "measured"], rows))
