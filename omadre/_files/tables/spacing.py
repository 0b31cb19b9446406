"""Finding the regular step of a coordinate, so that absent rows become unobserved cells."""

import numpy as np

_JITTER = 0.1  # of a step: loggers drift, decimals are rounded, and clocks change in spring
_LEAST_SHARE = 0.25  # of the gaps between rows must be one step, or the series is not regular
_DAY = np.timedelta64(1, "D")


def positions_on_axis(labels: np.ndarray) -> np.ndarray:
    """Each of the increasing labels' cell number: 0, 1, 2, ... unless rows are absent."""
    if len(labels) < 3 or labels.dtype.kind not in "iufM":
        return np.arange(len(labels))
    counts = _counts(labels)
    gaps = np.diff(counts)
    least = gaps.min()
    if gaps.max() == least:
        return np.arange(len(labels))
    if gaps.dtype.kind in "iu" and 4 * np.count_nonzero(gaps == least) >= 3 * len(gaps):
        counts = counts - counts[0]
        positions = counts // least
        if np.array_equal(positions * least, counts):  # An exact clock needs no tolerances.
            return positions.astype(np.int64, copy=False)
    gaps = gaps.astype(float)
    single = gaps < least * (1 + 3 * _JITTER)
    multiples = gaps / gaps[single].mean()
    whole = np.rint(multiples)
    # An error in the step grows with the length of a gap.
    allowed = _JITTER + whole * gaps[single].std() / gaps[single].sum() * np.sqrt(single.sum())
    if single.mean() < _LEAST_SHARE or (np.abs(multiples - whole) > allowed).any():
        return np.arange(len(labels))
    return np.concatenate([[0], np.cumsum(whole)]).astype(np.int64)


def complete_axis(labels: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Labels for every cell, the given ones unchanged."""
    if positions[-1] + 1 == len(labels):
        return labels
    counts = _counts(labels)
    absent = np.ones(positions[-1] + 1, bool)
    absent[positions] = False
    cells = np.flatnonzero(absent)
    after = np.searchsorted(positions, cells)
    before = after - 1
    step = (counts[after] - counts[before]) / (positions[after] - positions[before])
    offsets = counts[before] - counts[0] + step * (cells - positions[before])
    if labels.dtype.kind == "f":
        added = np.round(labels[0] + offsets, 12 - int(np.log10(np.abs(labels).max())))
    else:
        added = counts[0] + np.rint(offsets).astype(np.int64)
    axis = np.empty(len(absent), labels.dtype)
    axis[positions] = labels
    axis[cells] = _dates(added, labels) if labels.dtype.kind == "M" else added
    return axis


def _calendar(dates: np.ndarray) -> str:
    if np.diff(dates[:50]).min() < _DAY:
        return "clock"
    days, months = dates.astype("datetime64[D]"), dates.astype("datetime64[M]")
    if np.ptp(dates - months) == np.timedelta64(0):
        return "months"
    if ((days + _DAY).astype("datetime64[M]") != months).all() and np.diff(days).min() >= _DAY:
        return "month ends"
    if len(days) > 10 and np.diff(days).min() == _DAY and np.is_busday(days).all():
        return "weekdays"
    return "clock"


def _counts(labels: np.ndarray) -> np.ndarray:
    """Labels as numbers that advance evenly, which days do not from month to month."""
    if labels.dtype.kind != "M":
        return labels
    calendar = _calendar(labels)
    if calendar == "weekdays":
        days = labels.astype("datetime64[D]")
        return np.busday_count(days[0], days)
    return (labels if calendar == "clock" else labels.astype("datetime64[M]")).view(np.int64)


def _dates(counts: np.ndarray, known: np.ndarray) -> np.ndarray:
    calendar, first = _calendar(known), known[0]
    if calendar == "clock":
        return counts.astype(known.dtype)
    if calendar == "weekdays":
        day = first.astype("datetime64[D]")
        return np.busday_offset(day, counts) + (first - day)
    shift = int(calendar == "month ends")
    return (counts + shift).astype("datetime64[M]") + (
        first - (first.astype("datetime64[M]") + np.timedelta64(shift, "M"))
    )
