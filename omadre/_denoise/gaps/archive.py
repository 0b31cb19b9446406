"""A sample of a long record, which all the windows over the same cells share.

Some of those windows each lend a few kriged frames, which together are as many as one window has.
"""

import numpy as np

from omadre._core.arrays import Floats
from omadre._denoise.gaps.gapped import Gapped
from omadre._denoise.gaps.record import Frames, Record

_MOST_LENDERS = 12


def lenders(windows: int) -> list[int]:
    """Which of so many windows along time lend frames."""
    places = np.linspace(0, windows - 1, min(windows, _MOST_LENDERS))
    return np.rint(places).astype(int).tolist() if windows > 1 else []


def excerpt(values: Floats, record: Record, n_lenders: int) -> Frames | None:
    """Of a window's `values`: from each of a few stretches of time, one of the clearest frames."""
    data = Gapped(np.where(np.isfinite(values), values, np.nan), np.empty(0), record)
    clear = data.observed.sum(axis=(1, 2))
    if not clear.any():
        return None
    # Chance breaks the ties, so that the frames do not all fall at one phase of a season.
    merit = clear * np.random.default_rng(record.start).uniform(1, 1.1, len(clear))
    stretches = np.array_split(np.arange(len(clear)), -(-len(clear) // n_lenders))
    chosen = [steps[merit[steps].argmax()] for steps in stretches if clear[steps].any()]
    return Frames(data.kriged[chosen], data.times[chosen])


def archive(excerpts: list[Frames | None]) -> Frames | None:
    found = [each for each in excerpts if each]
    return Frames.joined(*found) if found else None
