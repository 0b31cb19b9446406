"""From stored numbers to physical values and gaps, by the rules of CF and netCDF4."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

LIMITS = ("valid_range", "valid_min", "valid_max")
PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


def is_packed(attrs: Mapping[Any, Any]) -> bool:
    """Whether the attributes show that nothing has decoded the values yet."""
    return any(name in attrs for name in (*PACKING, "nodata"))


@dataclass(frozen=True)
class Packing:
    """`missing`, `low` and `high` are stored numbers, of the type `stored`."""

    stored: np.dtype
    missing: tuple[Any, ...] = ()
    low: Any = None
    high: Any = None
    scale: float = 1.0
    offset: float = 0.0

    @classmethod
    def of(
        cls, attrs: Mapping[Any, Any], dtype: Any, sample: Callable[[], Any] | None = None
    ) -> "Packing":
        """`sample` gives some stored values. It is called only if the limits' units are unclear."""
        dtype = np.dtype(dtype).newbyteorder("=")
        unsigned = str(attrs.get("_Unsigned")).lower()
        kind = {"true": "u", "false": "i"}.get(unsigned) if dtype.kind in "iu" else None
        stored = np.dtype(f"{kind}{dtype.itemsize}") if kind else dtype

        def numbers(key: str) -> list[Any]:
            return [_as_stored(number, dtype, stored) for number in _numbers(attrs.get(key))]

        missing = tuple(x for x in numbers("_FillValue") + numbers("missing_value") if x == x)
        scale = float((_numbers(attrs.get("scale_factor")) or [1])[0])
        offset = float((_numbers(attrs.get("add_offset")) or [0])[0])
        unlimited = cls(stored, missing, None, None, scale, offset)
        ends = numbers("valid_range")
        if len(ends) != 2:
            ends = [(numbers(key) or [None])[0] for key in LIMITS[1:]]
        low, high = ends
        if low is not None and high is not None and low > high:
            return unlimited
        limited = replace(unlimited, low=low, high=high)
        declared = [number for key in LIMITS for number in _numbers(attrs.get(key))]
        if dtype.kind == "f" or not scale or all(isinstance(x, int) for x in declared):
            return limited
        return _with_real_limits(limited, sample) if limited.is_scaled else limited

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    @property
    def dtype(self) -> np.dtype:
        """Of the unpacked values."""
        if self.is_scaled:
            return np.dtype(float)
        has_gaps = self.missing or self.low is not None or self.high is not None
        return np.result_type(self.stored, np.float32) if has_gaps else self.stored

    def unpack(self, values: np.ndarray) -> np.ndarray:
        values = np.asarray(values).astype(self.stored, copy=False)
        result = values.astype(self.dtype)
        if self.is_scaled:
            result *= self.scale
            result += self.offset
        if result.dtype.kind == "f":
            result[self.gaps(values)] = np.nan
        return result

    def gaps(self, values: np.ndarray) -> np.ndarray:
        gaps = np.zeros(values.shape, bool)
        for number in self.missing:
            gaps |= values == number
        if self.low is not None:
            gaps |= values < self.low
        if self.high is not None:
            gaps |= values > self.high
        return gaps


def _numbers(attribute: Any) -> list[Any]:
    """Some programs write numbers as text."""
    array = np.ravel([] if attribute is None else attribute)
    try:
        return list((array if array.dtype.kind in "iuf" else array.astype(float)).tolist())
    except (TypeError, ValueError):
        return []


def _as_stored(number: Any, dtype: np.dtype, stored: np.dtype) -> Any:
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return dtype.type(number)
    if stored != dtype and number % 1 == 0 and np.iinfo(dtype).min <= number <= np.iinfo(dtype).max:
        return np.array(number, dtype).astype(stored).item()
    return number


def _with_real_limits(packing: Packing, sample: Callable[[], Any] | None) -> Packing:
    """CF wants limits in stored units, but real numbers beside packed integers often are not."""
    ends = [packing.low, packing.high]
    low, high = [None if x is None else (x - packing.offset) / packing.scale for x in ends][
        :: 1 if packing.scale > 0 else -1
    ]
    physical = replace(
        packing, low=None if low is None else low - 0.5, high=None if high is None else high + 0.5
    )
    limits = np.iinfo(packing.stored)
    if sample is None or any(x is not None and (x % 1 or abs(x) > limits.max) for x in ends):
        return physical
    values = np.asarray(sample()).astype(packing.stored)
    kept, kept_as_physical = ((~each.gaps(values)).sum() for each in (packing, physical))
    return packing if 2 * kept > kept_as_physical else physical
