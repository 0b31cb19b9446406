"""Labels as plain arrays and JSON, which a checkpoint can hold without pickle."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._labels.clocks import CFTIME_UNITS
from omadre._labels.dates import as_times

Stored = dict[str, Any]
# How dateutil and pytz print their zones, and how to get pandas' name from that.
_ZONE_FILE = re.compile(r"tzfile\('(?:.*zoneinfo[^/]*/)?(.*)'\)")
_OFFSET = re.compile(r"(tzoffset\(.*, |pytz\.FixedOffset\()(-?[\d.]+)\)")


def encode(labels: Any) -> Stored:
    """An index, or an array of any shape. Objects of no known kind become text."""
    if isinstance(labels, np.ndarray):
        if labels.dtype.kind not in "OT":
            return {"values": labels}
        return encode(pd.Index(labels.ravel(), tupleize_cols=False)) | {"shape": list(labels.shape)}
    if isinstance(labels, pd.MultiIndex):
        levels = [encode(labels.get_level_values(k)) for k in range(labels.nlevels)]
        return {"levels": levels, "names": list(map(str, labels.names))}
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(np.asarray(labels), tupleize_cols=False)
    if isinstance(labels, pd.IntervalIndex):
        return {"ends": [encode(labels.left), encode(labels.right)], "closed": labels.closed}
    if labels.dtype == object and not isinstance(labels, xr.CFTimeIndex):
        labels = labels.infer_objects()
    times = None if pd.api.types.infer_dtype(labels) == "string" else as_times(labels.rename(None))
    if isinstance(times, xr.CFTimeIndex):
        import cftime

        numbers = cftime.date2num(times.values, CFTIME_UNITS, times.calendar)
        return {"values": np.asarray(numbers), "calendar": times.calendar}
    if isinstance(times, pd.PeriodIndex):
        return {"ordinals": times.asi8, "period": times.freqstr}
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        return {"values": times.tz_convert(None).values, "zone": _zone_name(times)}
    values = np.asarray(labels if times is None else times)
    if pd.api.types.infer_dtype(labels) == "date":
        return {"values": values, "days": True}
    if pd.api.types.infer_dtype(labels) == "bytes":
        return {"values": values.astype(bytes)}
    return {"values": as_text(values) if values.dtype.kind in "OT" else values}


def as_text(labels: Any) -> np.ndarray:
    return np.array([str(label) for label in labels], str)


def decode(stored: Stored) -> Any:
    if "shape" in stored:
        flat = decode({key: value for key, value in stored.items() if key != "shape"})
        return np.asarray(flat, object).reshape(stored["shape"])
    if "levels" in stored:
        return pd.MultiIndex.from_arrays(list(map(decode, stored["levels"])), names=stored["names"])
    if "ends" in stored:
        left, right = map(decode, stored["ends"])
        return pd.IntervalIndex.from_arrays(left, right, stored["closed"])
    if "ordinals" in stored:
        return pd.PeriodIndex.from_ordinals(stored["ordinals"], freq=stored["period"])
    values = stored["values"]
    if "calendar" in stored:
        import cftime

        return xr.CFTimeIndex(cftime.num2date(values, CFTIME_UNITS, stored["calendar"]))
    if "period" in stored:
        return pd.DatetimeIndex(values).to_period(stored["period"])
    if "zone" in stored:
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(_zone(stored["zone"]))
    return pd.Index(pd.DatetimeIndex(values).date) if "days" in stored else values


def _zone_name(times: pd.DatetimeIndex) -> str:
    """A name that gives the same wall clock back, or failing that the latest offset."""
    name = str(times.tz)
    again = times.tz_convert(_zone(name))
    if again.tz_localize(None).equals(times.tz_localize(None)):
        return name if again.tz != datetime.UTC else "UTC"
    return str(datetime.timezone(times[-1].utcoffset() or datetime.timedelta(0)))


def _zone(name: str) -> Any:
    """From `str(zone)`. A name such as "PST" tells no offset, but its instants hold in UTC."""
    if offset := _OFFSET.fullmatch(name):
        seconds = float(offset[2]) * (60 if name.startswith("pytz") else 1)
        return datetime.timezone(datetime.timedelta(seconds=seconds))
    if name == "tzlocal()":
        return pd.Timestamp(0, tz=name).tzinfo
    if file := _ZONE_FILE.fullmatch(name):
        name = file[1]
    if re.fullmatch(r"UTC[+-]\d\d:\d\d(:\d\d)?", name):
        return datetime.datetime.strptime(name[3:], "%z").tzinfo
    if name != "UTC":
        with suppress(KeyError, ValueError, OSError):
            return zoneinfo.ZoneInfo(name)
    return datetime.UTC


def plain_attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Text and numbers, such as those of a grid mapping."""
    arrays = {
        str(key): np.asarray(value)
        for key, value in attrs.items()
        if isinstance(value, str | int | float | np.number | np.ndarray)
    }
    return {
        key: array.tolist()
        for key, array in arrays.items()
        if array.dtype.kind in "Uiuf" and not key.startswith("$")
    }
