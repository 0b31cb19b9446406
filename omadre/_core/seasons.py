"""The seasons that the data propose. Whoever uses them must still check that they help."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.fft import next_fast_len

from omadre import _kernels
from omadre._core.arrays import Flags, Floats

MOST_SEASONS = 2
FEWEST_CYCLES = 2
_MOST_CELLS = 48  # Of a stack, no more than these are looked at.
_MANY_CYCLES = 8  # Enough to tell a peak of the periodogram from its surroundings.
_COARSE_BINS = 12  # A long, smooth season shows best in a few wide bins.
_SURPRISE = 5.0  # Noise passes the test of one length with probability below exp(-this) / n.
_NEGLIGIBLE = 0.02  # The share of the variance that is not worth explaining.
_OUTLIER = 4.0  # In root mean squares.
_SLIP = 0.1  # A whole length will do if it slips by less than this part of a cycle in the record.
_SIDEBAND = 0.02  # A cycle whose shape drifts has echoes this close to it and to its harmonics.
_RESOLUTION = (
    0.5  # Two seasons differ only if one gains this many cycles on the other in the record.
)


def propose_seasons(values: Floats, known: Iterable[float] = ()) -> tuple[float, ...]:
    """Find the lengths of up to two seasons, shortest first.

    The peaks of the periodogram and of the autocorrelation suggest lengths. Each is judged by an
    analysis of variance between its phases.

    Parameters
    ----------
    values : array
        A series, or a stack with time along the first axis. Gaps are NaN.
    known : iterable of float, optional
        Seasons to take out first, such as the calendar's. They are not proposed again.

    Returns
    -------
    tuple of float
        In steps. A length is whole unless a fraction fits clearly better, and the record holds
        it at least twice. A stack of any size costs no more than 48 series.
    """
    views, found = _views(values), list[float]()
    known = [float(period) for period in known if FEWEST_CYCLES * period <= len(values)]
    for view in views:
        for period in known:
            view.remove(period)
    while len(found) < MOST_SEASONS:
        scores: dict[float, float] = {}
        for view in views:
            for period in sorted(view.suggestions()):
                if not any(_echoes(period, other, len(values)) for other in known + found):
                    scores[period] = max(scores.get(period, 0), view.excess(period))
        best = max(scores, key=scores.__getitem__, default=0.0)
        if not scores.get(best):
            break
        # A week of hours takes in the day, which is learned seven times as fast on its own.
        # A long cycle takes in those that fit into it, as a week does the day. They come first,
        # and if it adds anything to them, it comes up again.
        parts = [p for p in scores if 1.5 * p < best and scores[p] > 0.8 * scores[best]]
        short = [p for p in scores if 4 <= p <= best / 4 and p.is_integer() and not known + found]
        parts += [p for p in short if scores[p] > 0.15 * scores[best]]
        best = max(parts, key=scores.__getitem__, default=best)
        found = [p for p in found if best % p or best >= 4 * p] + [best]
        for view in views:
            view.remove(best)
    return tuple(sorted(found))


def _echoes(period: float, other: float, n: int) -> bool:
    """Whether `period` is all but `other`, a harmonic of it, or a slightly missed multiple."""
    if period > other and not period % other:
        return False
    if n * abs(1 / period - 1 / other) < _RESOLUTION:
        return True
    ratio = max(period / other, other / period)
    return abs(ratio - round(ratio)) < _SIDEBAND * min(ratio, 5)


class _View:
    """Standardized series, (frames, cells), less the seasons that have been found in them."""

    def __init__(self, series: Floats, seen: Flags) -> None:
        """It works in place on `series`."""
        self._kernel, self.rest, self.seen = _kernels.seasons, series, seen
        self._kernel.standardize(series, seen, _OUTLIER)
        self.total = float(np.vdot(series, series))
        self.negligible = _NEGLIGIBLE * self.total
        self.count = int(np.count_nonzero(seen)) / seen.shape[1]
        # Cells that go together count for fewer series than they are.
        products = self.rest.T @ self.rest
        self.copies = self.total**2 / max(float(np.vdot(products, products)), 1)

    def remove(self, period: float) -> None:
        bins = _fine_bins(period) * (2 - period.is_integer())
        self.total = self._kernel.remove_cycle(self.rest, self.seen, period, bins, self.rest)

    def suggestions(self) -> set[float]:
        if self.total <= self.negligible:
            return set()
        n = len(self.rest)
        size, longest = next_fast_len(4 * n, real=True), (n + 1) / FEWEST_CYCLES
        power = _periodogram(self.rest, size)
        correlation = np.fft.irfft(power, size)[: int(longest) + 2]
        lengths = set(map(float, self._kernel.two_peaks(correlation, 2)))
        for peak in self._kernel.two_peaks(power, int(size / longest)):
            before, at, after = np.log(power[peak - 1 : peak + 2] + 1e-300).tolist()
            period = size / (peak + 0.5 * (before - after) / min(before - 2 * at + after, -1e-9))
            # The strongest wave may be a harmonic of the season.
            lengths |= {float(round(k * period)) for k in (1, 2, 3)}
            if period > 4 and abs(period - round(period)) * n > _SLIP * period**2:
                lengths.add(round(period, 3))
        return {period for period in lengths if period <= longest}

    def excess(self, period: float) -> float:
        """By how much a season's likelihood ratio exceeds what noise could reach, or else 0."""
        # A fraction is fitted to the data, and must do better for it.
        surprise = _SURPRISE + math.log(len(self.rest)) * (1 if period.is_integer() else 1.5)
        excesses, left = [0.0], np.empty_like(self.rest)
        for bins in [_fine_bins(period)] + [_COARSE_BINS] * (period > 3 * _COARSE_BINS):
            squares = self._kernel.remove_cycle(self.rest, self.seen, period, bins, left)
            squares = max(squares, self.negligible)
            ratio = self.copies * max(self.count - bins / 2, 0) * math.log(self.total / squares)
            # Laurent and Massart's bound on the tail of a chi-squared variable.
            freedom = self.copies * (bins - 1)
            chance = freedom + 2 * math.sqrt(freedom * surprise) + 2 * surprise
            if ratio > chance and ratio > chance * self._redundancy(left, period):
                excesses.append(ratio - chance)
        return max(excesses)

    def _redundancy(self, left: Floats, period: float) -> float:
        """How many residuals count as one: their power near the season's, over their mean."""
        squares = max(float(np.vdot(left, left)), self.negligible)
        if len(left) >= _MANY_CYCLES * period:  # The median is blind to other seasons' peaks.
            power, peak = _periodogram(left, len(left)), len(left) / period
            return float(1.5 * np.median(power[int(peak / 2) : int(peak * 1.5)]) / squares)
        memory = max(float(np.vdot(left[1:], left[:-1]) / squares), 0)
        sums = np.add.reduceat(left, np.arange(0, len(left), math.ceil(period / 8)))
        return float(max((1 + memory) / (1 - memory), 2 * np.vdot(sums, sums) / squares - 1))


def _views(values: Floats) -> list[_View]:
    """A sample of the cells, less their trends; and what an autoregression leaves of that.

    The first shows a smooth season under noise, and the second one over a wandering level.
    """
    series = values.reshape(len(values), math.prod(values.shape[1:]))
    # An odd stride keeps the sample from lining up in one column.
    series = series[:, :: series.shape[1] // (16 * _MOST_CELLS) | 1]
    seen = np.isfinite(series)
    usable = np.flatnonzero(seen.sum(0) >= 4 * FEWEST_CYCLES)
    if not usable.size:
        return []
    usable = usable[:: (usable.size - 1) // _MOST_CELLS + 1]
    seen, level = seen.take(usable, 1), np.ascontiguousarray(series[:, usable], np.float64)
    innovations = np.empty(level.shape)
    # The memory's estimate falls short on a brief record, which would leave a wandering level.
    _kernels.seasons.detrend(level, seen, innovations, 4 / len(level))
    return [_View(level, seen), _View(innovations[1:], seen[1:] & seen[:-1])]


def _periodogram(series: Floats, size: int) -> Floats:
    power: Floats = (abs(np.fft.rfft(series, size, axis=0)) ** 2).sum(1)
    return power


def _fine_bins(period: float) -> int:
    return int(period) if period.is_integer() else max(math.ceil(period), _COARSE_BINS)
