"""The columns that together make a time stamp: a day, and perhaps a time of day."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from omadre._core.warn import warn
from omadre._files.tables.assembly import Stamp, assembled, without_point
from omadre._files.tables.cells import MONTHS, Kind
from omadre._files.tables.table import Table
from omadre._labels.compact import from_compact
from omadre._labels.names import is_time_name, stem

# Each part's spellings, and its least and greatest value.
_PARTS = {
    "year": (r"year|yr|yy|yyyy|jahr|jaar|ann[eé]e|an[ny]?o|año", 0, 9999),
    "quarter": (r"quarter|qtr", 1, 4),
    "month": (r"month|mon?|mm|mn?th|monat|maand|mois|m[eê]se?", 1, 12),
    "day": (r"day|dd|dy|da|dom|day.?of.?month|tag|dag|jour|d[ií]a|giorno", 1, 31),
    "doy": (r"doy|[jy].?day|jd|ddd|day.?of.?year|julian(.?day)?|day", 1, 366),
    "hour": (r"hour|hr|hh|stunde|uur|heure|h?ora|hhmm(ss)?|hrmn|hour.?min(ute)?", 0, 240000),
    "minute": (r"minute|min?|mn|mm", 0, 60),
    "second": (r"second|sec|ss", 0, 60),
}
_TIME_OF_DAY = re.compile(r"(.*[_ ])?(time|hour|utc|gmt|[ecmphl]st)([_ ].*)?")
_ZONE = re.compile(r"tz(_cd)?|(time.?)?zone")
_UNNAMED = (("doy", "month", "day"), ("month",), ("month", "day"), ("doy",))
_YEARS = 1700, 2200
_MOSTLY = 0.9


def stamps_among(table: Table, columns: list[str], *, given: bool = False) -> list[Stamp]:
    """The likeliest first. `given` says that the user named these columns as coordinates."""
    dated = [name for name in columns if table.kinds[name] is Kind.DATE]
    clocks = [name for name in dated if re.match(r"\s*\d\d?:", table.first(name))]
    days = [n for n in columns if (n in dated and n not in clocks) or _is_in_disguise(table, n)]
    days.sort(key=lambda name: "end" in re.findall("[a-z]+", name.lower()))
    stamps: list[Stamp] = [{"date": name} for name in days]
    stamps += filter(None, [_named_parts(table, columns)])
    if not stamps and table.header.names is None:
        stamps += filter(None, [_unnamed_parts(table, columns)])
    free = [name for name in columns if not any(name in stamp.values() for stamp in stamps)]
    zones = [name for name in table.of_kind(Kind.TEXT) if _ZONE.fullmatch(stem(name))]
    for stamp in stamps:
        if "hour" not in stamp and not {"date", "day", "doy"}.isdisjoint(stamp):
            stamp |= _time_of_day(table, stamp, free, clocks, given)
            free = [name for name in free if name not in stamp.values()]
        if zones and table.frame[zones[0]].nunique() > 1:
            stamp["zone"] = zones[0]
    return stamps + [{"date": name} for name in clocks if name in free]


def _is_in_disguise(table: Table, name: str) -> bool:
    """Whether a column is 20200131 and the like, or is what --date-format speaks of."""
    if table.options.date_format and not table.of_kind(Kind.DATE):
        texts = table.of_kind(Kind.TEXT)
        likely = [each for each in table.names if is_time_name(each)] + texts + table.names
        if name == likely[0] and (name in texts or "%" in table.options.date_format):
            return True
    column = table.if_numbers(name)
    if column.dtype.kind not in "iuf":
        return False
    if is_time_name(name):
        column = pd.Series(without_point(column.to_numpy(float)))
    if not column.iloc[0] >= 10**5:
        return False
    if re.search("unix|epoch|posix", name.lower()):  # from 2027 on, a few look like dates
        return False
    probe = column.iloc[:: max(len(column) // 1000, 1)].to_numpy(float)
    valid = ~np.isnat(from_compact(probe))
    if probe[0] < 10**7:
        return is_time_name(name) and bool(valid.all())
    if is_time_name(name):
        return bool(valid.mean() >= _MOSTLY)  # the others are then reported
    return bool(valid.all()) and column.nunique() > 1


def _part(table: Table, role: str, columns: list[str], *taken: str) -> Stamp:
    """`min` and `mm` may be measurements, so a short name needs values that fit."""
    spellings, low, high = _PARTS[role]
    for name in columns:
        word = re.sub(r"_\d+$| ", "", stem(name))
        if name in taken or not re.fullmatch(spellings, word):
            continue
        column = table.if_numbers(name)
        if (
            role == "doy"
            and word == "day"
            and not (column.dtype.kind in "iuf" and column.max() > 31)
        ):
            continue
        if role == "month" and (word == role or re.match(MONTHS, table.first(name).lower())):
            return {role: name}
        if table.kinds[name] is Kind.NUMBER and word == role != "quarter":
            return {role: name}
        fits = column.dtype.kind in "iuf" and column.between(low, high).all()
        if fits and (role in ("hour", "second") or (column % 1 == 0).all()):
            return {role: name}
    return {}


def _named_parts(table: Table, columns: list[str]) -> Stamp:
    year = _part(table, "year", columns)
    month = _part(table, "month", columns)
    day = month and _part(table, "day", columns)
    doy = {} if day else _part(table, "doy", columns)
    within = doy or (month and month | day) or _part(table, "quarter", columns)
    return year and within and year | within


def _time_of_day(
    table: Table, stamp: Stamp, free: list[str], clocks: list[str], given: bool
) -> Stamp:
    day = table.first(stamp["date"]) if "date" in stamp else ""
    if ":" in day or len(re.sub(r"\D", "", day)) > 8:
        return {}
    start = table.names.index(next(iter(stamp.values())))
    free = sorted(free, key=lambda name: table.names.index(name) < start)
    if clock := [name for name in free if name in clocks]:
        return {"clock": clock[0]}
    found = _part(table, "hour", free)
    if given and "date" in stamp and list(map(stem, free)) == ["hour"]:
        return {}  # days by hours make a grid
    if not found and (given or table.frame.duplicated(list(stamp.values())).any()):
        # Where each day has one row, a column of times is a measurement.
        named = [name for name in free if _TIME_OF_DAY.fullmatch(stem(name))]
        if table.header.names is None and "date" in stamp:
            named = [n for n in table.names[start + 1 : start + 2] if n in free[:-1]]
            named = [n for n in named if not table.frame.duplicated([*stamp.values(), n]).any()]
        fitting = [name for name in named if _could_be_hours(table, name)]
        found = {"hour": fitting[0]} if fitting else {}
    for before, role in (("hour", "minute"), ("minute", "second")):
        if before in found:
            after = table.names[table.names.index(found[before]) + 1 :][:1]
            near = [name for name in free if name in after or stem(name) == role]
            found |= _part(table, role, near)
    return found


def _could_be_hours(table: Table, name: str) -> bool:
    column = table.if_numbers(name)
    if column.dtype.kind not in "iuf" or not column.between(0, _PARTS["hour"][2]).all():
        return False
    return bool(column.max() <= 24 or ((column % 1 == 0) & (column % 100 < 60)).all())


def _unnamed_parts(table: Table, columns: list[str]) -> Stamp:
    """Without a header, leading columns are a date if they tell the rows apart, in order."""
    for stamp in _readings(table, columns):
        dates = assembled(table, stamp)
        gaps = np.diff(dates).astype(float)
        if np.isnat(dates).any() or max(np.mean(gaps > 0), np.mean(gaps < 0)) < _MOSTLY:
            continue
        if len(stamp.keys() & {"doy", "day"}) == 2:
            counted = assembled(
                table, {role: stamp[role] for role in stamp if role not in ("month", "day")}
            )
            if (counted != dates).any():
                continue
        first, *_, last = (table.names.index(name) + 1 for name in stamp.values())
        parts = ", ".join(stamp).replace("doy", "day of the year")
        warn(f"columns {first} to {last} are read as {parts}")
        return stamp
    return {}


def _readings(table: Table, columns: list[str]) -> Iterator[Stamp]:
    whole = [name for name in table.names[:10] if table.frame[name].dtype.kind in "iuf"]
    whole = [name for name in whole if name in columns and (table.frame[name] % 1 == 0).all()]
    years = [n for n in table.names[:3] if n in whole and table.frame[n].between(*_YEARS).all()]
    if not years or len(table.frame) < 3 or table.frame[years[0]].is_unique:
        return
    rest = table.names[table.names.index(years[0]) + 1 : -1]
    for day in _UNNAMED:
        for n in range(4 if day != ("month",) else 1):
            roles = (*day, *("hour", "minute", "second")[:n])
            parts = dict(zip(roles, rest, strict=False))
            if len(parts) == len(roles) and set(parts.values()) <= set(whole):
                yield {"year": years[0]} | parts
