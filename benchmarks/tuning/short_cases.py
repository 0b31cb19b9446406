"""Short series with a known signal: families × lengths, with noise and gaps drawn at random."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import corpus
import numpy as np
import pywt
from scipy import ndimage, signal

LENGTHS = 12, 24, 48, 100, 230, 480, 1000
GAPS = "none", "scattered", "outages", "long", "ends"
TEST_SIGNALS = (
    ("Blocks", "Bumps", "Doppler", "HeaviSine", "LinChirp"),
    ("Ramp", "Piece-Regular", "Piece-Polynomial", "TwoChirp", "MishMash"),
)
Random = np.random.Generator


class Case(NamedTuple):
    """`step` is that of the dates, if there are any. An `exact` case has no noise added."""

    family: str
    gaps: str
    step: str
    exact: bool
    data: np.ndarray
    truth: np.ndarray


def _memory(n: int, rng: Random, memory: float) -> np.ndarray:
    white = rng.standard_normal(n + 200)
    return signal.lfilter([(1 - memory**2) ** 0.5], [1, -memory], white)[200:]


def smooth(n: int, rng: Random) -> np.ndarray:
    width = max(1.5, n / rng.choice([4, 10, 30, 60]))
    return ndimage.gaussian_filter1d(rng.standard_normal(3 * n), width)[n:-n]


def trend(n: int, rng: Random) -> np.ndarray:
    x = np.linspace(0, 1, n)
    return [x, np.exp(3 * x), np.tanh(12 * (x - 0.4)), abs(x - 0.3), 0 * x][rng.integers(5)]


def steps(n: int, rng: Random) -> np.ndarray:
    count = rng.integers(1, 2 + min(n // 12, 12))
    jumps = np.zeros(n)
    jumps[rng.choice(np.arange(2, n - 1), count, replace=False)] = rng.standard_normal(count)
    return jumps.cumsum()


def spikes(n: int, rng: Random) -> np.ndarray:
    places = rng.choice(n, rng.integers(1, 2 + n // 40), replace=False)
    peaks = np.bincount(places, rng.uniform(3, 10, len(places)), n)
    tails = signal.lfilter([1], [1, -rng.choice([0, 0, 0.6, 0.85])], peaks)
    return tails + rng.integers(2) * _unit(smooth(n, rng))


def _phase(n: int, rng: Random) -> np.ndarray:
    periods = [p for p in (4, 7, 12, 17.3, 23, 24, 36.5, 46, 52.18, 365.25) if 2.5 * p <= n]
    return np.arange(n) / rng.choice(periods[-6:]) + rng.random()


def vegetation(n: int, rng: Random) -> np.ndarray:
    """Green seasons, whose height, start and end differ from year to year."""
    years, phase = np.divmod(_phase(n, rng), 1)
    height, start, end = rng.standard_normal((3, n))[:, years.astype(int)]
    rise, fall = np.tanh(14 * (phase - 0.3 - start / 40)), np.tanh(9 * (phase - 0.7 - end / 40))
    return (1 + 0.12 * height) * (rise - fall)


def seasonal(n: int, rng: Random) -> np.ndarray:
    phase, decay = 2 * np.pi * _phase(n, rng), rng.uniform(0.7, 3)
    cycle = sum(np.sin(k * phase + rng.uniform(0, 7)) / k**decay for k in range(1, 5))
    return cycle + rng.choice([0, 0.2, 0.6]) * _memory(n, rng, 0.9) + rng.random() * trend(n, rng)


def broken(n: int, rng: Random) -> np.ndarray:
    wave = np.sin(2 * np.pi * _phase(n, rng)) if rng.integers(2) else smooth(n, rng)
    return _unit(wave) + _unit(steps(n, rng))


def walk(n: int, rng: Random) -> np.ndarray:
    shocks = rng.standard_t(rng.choice([3, 30]), n)
    return [shocks.cumsum(), _memory(n, rng, 0.8), _memory(n, rng, 0.7).cumsum()][rng.integers(3)]


def _unit(x: np.ndarray) -> np.ndarray:
    return (x - x.mean()) / (x.std() or 1)


def _any(n: int, rng: Random) -> np.ndarray:
    return _unit([smooth, steps, seasonal, vegetation][rng.integers(4)](n, rng))


def _missing(kind: str, n: int, rng: Random) -> np.ndarray:
    gaps = rng.random(n) < (rng.choice([0.1, 0.2, 0.45]) if kind == "scattered" else 0)
    while kind == "outages" and gaps.mean() < 0.2:
        gaps[rng.integers(n) :][: int((n / 12) ** rng.random()) + 1] = True
    if kind == "long":
        gaps[rng.integers(n // 8, 5 * n // 8) :][: int(n * rng.uniform(0.1, 0.25))] = True
    if kind == "ends":
        gaps[: rng.integers(1, 2 + n // 10)] = gaps[-rng.integers(1, 2 + n // 10) :] = True
    return gaps


def _records(part: int) -> list[tuple[np.ndarray, str]]:
    """With the step of their dates."""
    monthly = "El Niño", "electrical equipment", "Southern Oscillation"
    found = [
        (x, "h" if "," in name else "MS" * (name in monthly))
        for name, x in corpus.real_series()[part].items()
    ]
    for name, field in corpus.fields_in_time()[0].items():
        pixels = field.reshape(len(field), -1).T[part::37][:2]
        found += [(x, "" if "air" in name else "MS") for x in pixels]
    return [(x[np.isfinite(x)], step) for x, step in found]


def cases(part: int, repeats: int = 5) -> Iterator[Case]:
    """Part 0 is for tuning. Part 1 has other draws, other test signals and other records."""
    records = _records(part)

    def test_signal(n: int, rng: Random) -> np.ndarray:
        length = 2 * n + part * (2 * n % 5 == 0)  # Some of these fail at multiples of five.
        return pywt.data.demo_signal(rng.choice(TEST_SIGNALS[part]), length)[: 2 * n : 2]

    made: dict[str, Callable[[int, Random], np.ndarray]] = {
        f.__name__: f for f in (smooth, trend, steps, spikes, vegetation, seasonal, broken, walk)
    }
    made |= {"test signals": test_signal}
    made |= dict.fromkeys(("AR noise", "uneven noise", "long tails"), _any)
    families = [*made, "records", "records", "exact records", "exact records"]
    for number, family in enumerate(families):
        for n, repeat in ((n, repeat) for n in LENGTHS for repeat in range(repeats)):
            rng, step = np.random.default_rng([part, number, n, repeat]), ""
            if family in made:
                truth = _unit(made[family](n, rng))
            else:
                long = [each for each in records if len(each[0]) >= n]
                record, step = long[rng.integers(len(long))]
                truth = _unit(record[rng.integers(len(record) - n + 1) :][:n])
            noise = rng.standard_normal(n)
            if family == "AR noise":
                noise = _memory(n, rng, rng.uniform(0.3, 0.75))
            elif family == "uneven noise":
                loudness = [np.geomspace(0.2, 2, n), 0.2 + (truth - truth.min()) / 2]
                noise *= loudness[rng.integers(2)]
            elif family == "long tails":
                noise = rng.standard_t(4, n) / 2**0.5
            exact = family == "exact records"
            gaps = GAPS[repeat % 5 or exact]
            data = truth + (not exact) * rng.choice([0.05, 0.15, 0.4, 1]) * noise
            data[_missing(gaps, n, rng)] = np.nan
            yield Case(family, gaps, step, exact, data, truth)
