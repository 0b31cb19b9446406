"""Search around a recipe of `Adaptive` online, and print what would do better. Nothing is changed.

python benchmarks/tuning/online.py {series,images,frames} [--recipe 1] [--seconds 60] [--against 1]

Each value of the search is a factor on one number of the recipe, or on one group's prior weights.
With --against there is no search: it prints the recipe's error over that of another one.
"""

import argparse
from dataclasses import replace
from functools import partial
from unittest import mock

import corpus
import numpy as np
from search import Values, compare, tune

import omadre
from omadre._online.adaptive import recipe
from omadre._online.adaptive.recipe.ingredients import WHOLE, Filter, Fit, Recipe, Regression, Stage

OF_EACH_POOL = "slowest_rate", "floor", "blend_rate", "window"
GROUPS = "lines", "filters", "sloped filters", "jumps", "passing regressions"
PRIORS = "fit_rise", "filter_rise", "level_drift", "slope_drift", "damping", "jump"
NAMES = [f"{pool} {name}" for name in OF_EACH_POOL for pool in ("level", "correction")]
NAMES += [*GROUPS, *PRIORS, "variance"]
NOISE = 0.1, 0.5  # As shares of the signal's spread.
WARM_UP = 0.1  # The share of the frames that is not scored.


def group_of(expert: Fit | Filter | Regression) -> str | None:
    if isinstance(expert, Regression):
        return "passing regressions" if expert.level != WHOLE else None
    if isinstance(expert, Fit):
        return "lines" if expert.degree else None
    return "jumps" if expert.jumps else "sloped filters" if expert.degree else "filters"


def scaled(start: Recipe, factors: Values) -> Recipe:
    def expert(old: Fit | Filter | Regression) -> Fit | Filter | Regression:
        if isinstance(old, Regression):
            old = replace(old, variance=old.variance * factors["variance"])
        return replace(old, weight=old.weight * factors.get(group_of(old), 1))

    def stage(pool: str) -> Stage:
        old = getattr(start, pool)
        tuning, scale = (
            {name: value * factors.get(f"{pool} {name}", 1) for name, value in struct.items()}
            for struct in (old.tuning, old.scale)
        )
        return replace(old, experts=tuple(map(expert, old.experts)), tuning=tuning, scale=scale)

    priors = replace(start.priors, **{k: getattr(start.priors, k) * factors[k] for k in PRIORS})
    return replace(start, level=stage("level"), correction=stage("correction"), priors=priors)


def cases(kind: str, part: int) -> dict[str, tuple]:
    """The function, the data, and what it is scored against."""

    def predicted(clean: corpus.Part, order: str = "forward") -> dict[str, tuple]:
        function, noisy = partial(omadre.predict, order=order, rng=0), corpus.noisy(clean, NOISE)
        return {f"{name}, {order}": (function, *x) for name, x in noisy.items()}

    def forecast(real: corpus.Part) -> dict[str, tuple]:
        return {name: (omadre.forecast, x, x) for name, x in real.items()}

    if kind == "series":
        real = corpus.real_series()[part]
        own = {f"{name}, by cells": (omadre.predict, x, x) for name, x in real.items()}
        return predicted(corpus.clean_series()[part]) | own | forecast(real)
    if kind == "images":
        clean = corpus.images()[part] | corpus.large_images()[part]
        return predicted(clean) | predicted(clean, "random")
    return forecast(corpus.fields_in_time()[part])


def error(number: int, factors: Values, case: tuple) -> float:
    start, (function, data, truth) = recipe.RECIPES[number], case
    trial = {number: lambda *grid: scaled(start(*grid), factors)}
    with mock.patch.dict(recipe.RECIPES, trial), mock.patch.object(recipe, "DEFAULT", number):
        squares = (function(data, threads=1) - truth) ** 2
    return np.nanmean(squares[int(WARM_UP * len(data)) :])


def main(kind: str, number: int, seconds: float, against: int | None) -> None:
    ones, parts = dict.fromkeys(NAMES, 1.0), (cases(kind, 0), cases(kind, 1))
    if against is None:
        tune(partial(error, number), ones, *parts, seconds=seconds)
    else:
        compare(partial(error, number, ones), partial(error, against, ones), *parts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=["series", "images", "frames"])
    parser.add_argument("--recipe", type=int, choices=recipe.RECIPES, default=recipe.DEFAULT)
    parser.add_argument("--seconds", type=float, default=np.inf, help="of the processor, at most")
    parser.add_argument("--against", type=int, choices=recipe.RECIPES)
    arguments = parser.parse_args()
    main(arguments.kind, arguments.recipe, arguments.seconds, arguments.against)
