"""How time and memory scale: shared lanes, threads, size, streams and start-up.

python benchmarks/scaling.py [time] [memory] [streaming] [start]
"""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import omadre
from omadre import OMADRE, Adaptive, Learner, Mixture
from omadre.bench._measure import seconds
from omadre.bench._text import table
from omadre.bench.speed import Case

MODEL = OMADRE(4)
rng = np.random.default_rng(0)
Rows = Iterator[tuple[str, float]]


def time() -> Rows:
    image = rng.standard_normal((256, 256))
    grid = np.geomspace(1, 30, 16)
    study = partial(omadre.evaluate, image, {"model": MODEL}, orders="random", threads=1)
    ratio = seconds(partial(study, truncation=grid), 5) / seconds(study, 5)
    yield "16 λ values over one in evaluate, 256², random order", ratio
    at_random = partial(omadre.predict, image, order="random", threads=1)
    ratio = seconds(partial(at_random, Mixture(map(OMADRE, grid))), 5) / seconds(
        partial(at_random, MODEL), 5
    )
    yield "the same in a Mixture", ratio
    for name, model, shape in [
        ("OMADRE", MODEL, (32, 512, 512)),
        ("Adaptive", None, (8, 200, 200)),
    ]:
        run = partial(omadre.predict, rng.standard_normal(shape), model, dims=(1, 2))
        ratio = seconds(partial(run, threads=1)) / seconds(partial(run, threads=2))
        yield f"two threads against one, {shape[0]} fields, {name}", ratio
    for small, large in [
        ((2**20,), (10 * 2**20,)),
        ((512, 512), (1620, 1620)),
        ((64,) * 3, (138,) * 3),
    ]:
        costs = []
        for case in (Case(small, "forward"), Case(large, "forward")):
            costs.append(seconds(partial(case.run, *case.data())) / case.updates)
        yield f"an update at ten times the cells, {len(small)}D sweep", costs[1] / costs[0]


def growth(setup: str, work: str) -> int:
    """Bytes by which `work` raises the peak memory of a new process."""
    code = (
        "import numpy as np, omadre; from omadre.bench._measure import peak_bytes\n"
        "model = omadre.OMADRE(4); omadre.predict([1.0], model)\n"
        f"{setup}\nbefore = peak_bytes()\n{work}\nprint(peak_bytes() - before)"
    )
    return int(subprocess.check_output([sys.executable, "-c", code]))


def memory() -> Rows:
    for shape in [(10**8,), (2048, 128, 128)]:
        grown = growth(f"y = np.ones({shape})", "omadre.predict(y, model)")
        size = 8 * np.prod(shape)
        yield f"beyond input and output, % of them, sweep of {shape}", 50 * (grown - size) / size
    setup = "y = np.ones((2048, 2048)); order = np.arange(y.size); np.random.shuffle(order)"
    grown = growth(setup, "omadre.predict(y, model, order=order)") - 8 * 2048**2
    yield "bytes an expert, 2048², random order", grown / 4095**2
    for model in ("model", "None"):
        setup = f"learner = omadre.Learner((None,), {model}); y = np.random.randn(10**4)"
        for steps in (10**6, 10**7):
            work = f"for _ in range({steps // 10**4}): learner.extend(y)"
            name = "OMADRE" if model == "model" else "Adaptive"
            yield (
                f"MiB grown over {steps:.0e} steps of a stream, {name}",
                growth(setup, work) / 2**20,
            )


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
        return seconds(partial(subprocess.run, command, check=True, capture_output=True), 7)

    timed = "import time, xarray; t = time.time(); import omadre; print(time.time() - t)"
    yield (
        "seconds to import omadre after xarray",
        float(subprocess.check_output([sys.executable, "-c", timed])),
    )
    yield "seconds for omadre --help", wall(Path(sys.executable).with_name("omadre"), "--help")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (time, memory, streaming, start)}
    rows = [[name, f"{x:.3g}"] for part in sys.argv[1:] or parts for name, x in parts[part]()]
    print(table(["", "measured"], rows))
