"""Find a value such as -9999 that stands for a gap, though nothing declares it."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from omadre._core.warn import warn

# Numbers that people choose for gaps. Zero and the full scale of a sensor are not among them.
_LONG_CODE = re.compile(r"-?(9{3,}\d?\d?|990+|[678]999|8{4,}|7{4,})|-3276[78]")
_SHORT_CODE = re.compile(r"-?99|-9|-888|-777")
_HUGE = 1e15
# How far a code, and any other round number, must lie from the other values, in their range.
_CODE_DISTANCE, _ROUND_DISTANCE = 0.5, 10
_FEWEST_LEVELS = 5  # Fewer make a mask, or a map of classes.
_SAMPLE = 2**16


class Sentinel(NamedTuple):
    value: float
    cells: int


def find_sentinels(values: np.ndarray) -> list[Sentinel]:
    """The extremes that repeat, look chosen by a person, and lie far from all other values."""
    if values.dtype.kind not in "iuf" or values.size < 3:
        return []
    ends = [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
    if not any(np.isinf(end) or _is_suspect(float(end)) for end in ends):
        return []
    rest = values[np.isfinite(values)]
    suspects = []
    # One code may hide behind another, as -999 behind -9999, so all are set aside first.
    for extreme in (np.min, np.max):
        for depth in range(3):
            value = float(extreme(rest)) if rest.size else 0.0
            if not (_is_code(value) or (not depth and _is_suspect(value))):
                break
            others = rest[rest != value]
            suspects.append(Sentinel(value, rest.size - others.size))
            rest = others
    if not rest.size:  # A sensor that never worked.
        return [each for each in suspects if each.value < 0 and _is_long_code(each.value)]
    return [each for each in suspects if each.cells > 1 and _is_far(each.value, rest)]


def warn_of_sentinels(values: np.ndarray, name: Hashable = None) -> None:
    for value, cells in find_sentinels(values):
        warn(
            f"{'The input' if name is None else name} holds {value:.7g} in {cells:,} cells, far "
            "from any other value. If that marks a gap, replace it with NaN "
            f"(on the command line, --na={value:.7g})."
        )


def _digits(value: float) -> str:
    """Whole numbers in full, and others to the precision of float32, without the point."""
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.7g}".replace(".", "")


def _is_long_code(value: float) -> bool:
    return abs(value) >= _HUGE or bool(_LONG_CODE.fullmatch(_digits(value)))


def _is_code(value: float) -> bool:
    return _is_long_code(value) or bool(_SHORT_CODE.fullmatch(_digits(value)))


def _is_suspect(value: float) -> bool:
    is_round = value % 1 == 0 and (value < 0 or (value >= 1e4 and np.log10(value) % 1 == 0))
    return is_round or _is_code(value)


def _is_far(value: float, rest: np.ndarray) -> bool:
    low, high = float(rest.min()), float(rest.max())
    sample = rest[:: rest.size // _SAMPLE + 1].astype(float)
    distance, is_long = max(low - value, value - high), _is_long_code(value)
    if not is_long and len(np.unique(sample)) < _FEWEST_LEVELS:
        return False
    if abs(value) >= _HUGE:
        return abs(value) > _HUGE**0.5 * max(-low, high)
    if not _is_code(value):
        return distance > _ROUND_DISTANCE * (high - low)
    if value < 0 <= low:  # As among river flows, however large they are.
        return True
    # A few spikes among the rest must not hide a long code.
    spread = np.ptp(np.quantile(sample, [0.02, 0.98])) if is_long else high - low
    return distance > _CODE_DISTANCE * max(float(spread), abs(value) / 10)
