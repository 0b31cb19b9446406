"""Calls of every public function, whose results a release has recorded.

To record them, run this file with that release installed: python calls.py FOLDER
"""

import lzma
import pickle
import sys
from functools import partial
from pathlib import Path

import dask.array
import numpy as np

import omadre
from omadre import OLRADRE, OMADRE, Adaptive, Aggregation, Mixture, Rectangles, Subsets


class Last:
    def predict(self, cell):
        return self.value

    def update(self, cell, value):
        self.value = value


def field(*shape, gaps=0.0, tails=30):
    rng, axes = np.random.RandomState(len(shape)), np.indices(shape)
    truth = sum(np.sin(x / 2) + 2 * (x > x.max() / 3) for x in axes)
    return np.where(rng.rand(*shape) < gaps, np.nan, truth + 0.3 * rng.standard_t(tails, shape))


SHAPES = {"1D": (90,), "2D": (14, 11), "3D": (7, 4, 5)}
MODELS = {
    "omadre": OMADRE(6, center=1),
    "olradre": OLRADRE(6, degree=2),
    "rectangles": OMADRE(6, experts=Rectangles(3)),
    "mixture": Mixture([OMADRE(2), OMADRE(8), OLRADRE(5)]),
    "adaptive": Adaptive(),
    "adaptive robust": Adaptive(degree=2, members=4, robust=True, period=5),
}
IMAGE, SERIES = field(14, 11, gaps=0.2), field(90)
HALVES = np.array([np.indices(IMAGE.shape)[0] < 7, np.indices(IMAGE.shape)[1] > 3])
PICKLED = [*MODELS.values(), OMADRE(6, experts=Subsets(HALVES, dyadic=True))]


def learner(model, by_frames):
    """One that is halfway through IMAGE."""
    result = omadre.Learner(IMAGE.shape, model)
    result.extend(IMAGE[:7]) if by_frames else result.update(np.arange(77), IMAGE[:7].ravel())
    return result


def go_on(learner, by_frames):
    if by_frames:
        return learner.extend(IMAGE[7:])
    learner.update(np.arange(77, 140), IMAGE.ravel()[77:140])
    return learner.predict(np.arange(140, 154))


def study():
    models = {"omadre": OMADRE(), "cart": omadre.yardsticks.DyadicCART(1.0)}
    return omadre.evaluate(SERIES[:64], models, noise=[0.5], orders="random", replications=3)


CALLS = {
    "predict subsets": lambda: omadre.predict(IMAGE, PICKLED[-1]),
    "predict rule": lambda: omadre.predict(SERIES, Aggregation(Last, None, 6)),
    "predict basis": lambda: omadre.predict(SERIES, OLRADRE(6, basis=[np.ones_like, np.sin])),
    "predict fields": lambda: omadre.predict(IMAGE, OMADRE(6), dims=0, order="random"),
    "predict lazy": lambda: omadre.predict(dask.array.from_array(IMAGE, 5), OMADRE(6)),
    "regret": lambda: omadre.regret(IMAGE, OMADRE(6), order="random").to_array(),
    "local_mse": lambda: omadre.local_mse(IMAGE, 0 * IMAGE, {"a": HALVES[0]}).to_array(),
    "dyadic_mse": lambda: omadre.dyadic_mse(IMAGE, 0 * IMAGE).mse,
    "evaluate": lambda: study().mse,
    "summarize": lambda: (
        omadre.summarize(study(), "cart").drop_vars("count", errors="ignore").to_array()
    ),
    "optimal tree": lambda: omadre.yardsticks.OptimalTree(1.0)(SERIES),
    "oracle": lambda: omadre.yardsticks.Oracle(HALVES[0].astype(int))(IMAGE),
    "signals": lambda: np.concatenate(
        [np.ravel(getattr(omadre.signals, name)(8)) for name in sorted(omadre.signals.__all__)]
    ),
    "denoise adaptive outliers": lambda: omadre.denoise(field(300, tails=1), Adaptive(robust=True)),
    "denoise adaptive features": lambda: omadre.denoise(
        IMAGE, features=field(14, 11, gaps=0.1) ** 2
    ),
}
for name in ("olradre", "adaptive"):
    for function in (omadre.predict, omadre.forecast):
        CALLS[f"{function.__name__} {name} features"] = partial(
            function, IMAGE, MODELS[name], features=[np.cos(field(14, 11, gaps=0.1))]
        )
for name, model in MODELS.items():
    for label, shape in SHAPES.items():
        data = field(*shape, gaps=0.2)
        for order in ("forward", "random"):
            CALLS[f"predict {name} {label} {order}"] = partial(
                omadre.predict, data, model, order=order, fill=True
            )
        CALLS[f"forecast {name} {label}"] = partial(omadre.forecast, data, model, ahead=3)
        CALLS[f"denoise {name} {label}"] = partial(omadre.denoise, data, model, fill=True)
        if name != "mixture":
            CALLS[f"scale_map {name} {label}"] = partial(omadre.scale_map, data, model)
    if name != "mixture":
        CALLS[f"scale_map {name} online"] = partial(omadre.scale_map, IMAGE, model, order="random")

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    results = {name: np.asarray(call(), float) for name, call in CALLS.items()}
    np.savez_compressed(folder / "results.npz", **results)
    learners = [(learner(m, by), by, go_on(learner(m, by), by)) for m in PICKLED for by in (0, 1)]
    stored = {"models": PICKLED, "function": partial(omadre.denoise)}
    with lzma.open(folder / "pickles.xz", "wb") as file:
        pickle.dump(stored | {"learners": [(a, b, c.tolist()) for a, b, c in learners]}, file)
