"""Search around the denoiser's constants, and print what would do better. Nothing is changed.

python benchmarks/tuning/denoiser.py {white,large,kinds,outages,clouds,short} [NAME ...]

Each value of the search is a factor on one constant of a recipe, or on all its entries. Give names
to search over those alone. Sizes that the kernels constrain are left out.
"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import corpus
import numpy as np
import short_cases
from search import Values, tune

import omadre
from omadre._denoise import recipe
from omadre._denoise.gaps import recipe as gap_recipe
from omadre._denoise.short import recipe as short_recipe

sys.path.append(str(Path(__file__).parent.parent))
import accuracy_cases
import hole_cases

FIXED = "COSINE_BLOCKS", "SIMILAR_PATCHES", "LONGEST_SEGMENT", "STRETCH", "OVERRELAXATION"
FIXED += "FEWEST_VALUES", "LONGEST"
NOISE = 0.05, 0.3  # As shares of the signal's spread.
Cases = dict[str, tuple[np.ndarray, np.ndarray]]  # The data, and the truth where it is scored.


def scaled(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {key: scaled(each, factor) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(scaled(each, factor) for each in value)
    if isinstance(value, int):
        return max(1, round(value * factor))
    # A share stays one.
    return min(value * factor, 0.99) if value < 1 else value * factor


def white(part: int) -> Cases:
    return corpus.noisy(corpus.clean_series()[part] | corpus.images()[part], NOISE)


def large(part: int) -> Cases:
    return corpus.noisy(corpus.whole_windows()[part], NOISE)


def kinds(part: int) -> Cases:
    """With the white cases too, where finding another kind is a mistake."""
    fields = corpus.clean_series()[part] | corpus.images()[part]
    return white(part) | {
        f"{name}, {kind}": accuracy_cases.corrupted(field, kind, seed)[::-1]
        for seed, (name, field) in enumerate(fields.items())
        for kind in accuracy_cases.NOISE_KINDS
    }


def hidden(fields: corpus.Part, share: float, width: float) -> Cases:
    cases = {}
    for seed, (name, truth) in enumerate(fields.items()):
        widths = [0.5, width, width] if truth.ndim == 3 else width
        gaps = hole_cases.clouds(truth.shape, share, widths, seed)
        cases[name] = np.where(gaps, np.nan, truth), np.where(gaps, truth, np.nan)
    return cases


def outages(part: int) -> Cases:
    return hidden(corpus.real_series()[part], 0.15, 3)


def clouds(part: int) -> Cases:
    return hidden(corpus.images()[part] | corpus.fields_in_time()[part], 0.4, 3)


def short(part: int) -> Cases:
    cases = enumerate(short_cases.cases(part))
    return {f"{case.family} {k}": (case.data, case.truth) for k, case in cases if not case.exact}


def main(kind: str, names: list[str], seconds: float) -> None:
    cases, module = KINDS[kind]
    start = {k: x for k, x in vars(module).items() if k.isupper() and k not in FIXED}
    if unknown := set(names) - set(start):
        raise SystemExit(f"{module.__name__} has no {', '.join(unknown)} to search over.")

    def error(factors: Values, case: tuple[np.ndarray, np.ndarray]) -> float:
        data, truth = case
        trial = {name: scaled(start[name], x) for name, x in factors.items() if x != 1}
        with mock.patch.dict(vars(module), trial), warnings.catch_warnings(action="ignore"):
            return np.nanmean((omadre.denoise(data, fill=True, threads=1) - truth) ** 2)

    tune(error, dict.fromkeys(names or start, 1.0), cases(0), cases(1), seconds=seconds)


KINDS = {
    "white": (white, recipe),
    "large": (large, recipe),
    "kinds": (kinds, recipe),
    "outages": (outages, gap_recipe),
    "clouds": (clouds, gap_recipe),
    "short": (short, short_recipe),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--seconds", type=float, default=np.inf, help="of the processor, at most")
    main(**vars(parser.parse_args()))
