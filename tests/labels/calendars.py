"""Forty-three times of every kind."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr

N = 43
DAYS = pd.date_range("2020-02-01", periods=N)
HOURS = pd.date_range("2024-10-26", periods=N, freq="h", tz="Europe/Paris")
OPEN = pd.date_range("2024-01-01", periods=240, freq="h")
COMPOSITES = pd.to_datetime(
    [f"{year} {day}" for year in (2019, 2020, 2021) for day in range(1, 366, 8)], format="%Y %j"
)
CALENDARS = {
    "days": DAYS,
    "seconds as unit": DAYS.as_unit("s"),
    "weekdays": pd.bdate_range("2024-01-01", periods=N),
    "opening hours": OPEN[(OPEN.hour >= 9) & (OPEN.hour < 15)][:N],
    "weeks": pd.date_range("2020", periods=N, freq="W"),
    "8-day composites": COMPOSITES[5 : 5 + N],
    "16-day composites": COMPOSITES[11::2][:N],
    "months": pd.date_range("2020", periods=N, freq="MS"),
    "month ends": pd.date_range("2020", periods=N, freq="ME"),
    "business month ends": pd.date_range("2020", periods=N, freq="BME"),
    "half months": pd.date_range("2020", periods=N, freq="SMS"),
    "quarters": pd.date_range("2000", periods=N, freq="QE"),
    "years": pd.date_range("1980", periods=N, freq="YS"),
    "hours over a clock change": HOURS,
    "days over a clock change": pd.date_range("2024-02-20", periods=N, tz="Europe/Paris"),
    "periods": pd.period_range("2020-01", periods=N, freq="M"),
    "durations": pd.timedelta_range("0h", periods=N, freq="6h"),
    "intervals": pd.interval_range(DAYS[0], periods=N),
    "categories": pd.CategoricalIndex(DAYS),
    "arrow": DAYS.astype("timestamp[us][pyarrow]"),
    "arrow with a zone": HOURS.astype("timestamp[us, tz=Europe/Paris][pyarrow]"),
    "arrow dates": pd.Index(DAYS.date, "date32[pyarrow]"),
    "date objects": pd.Index(DAYS.date),
    "datetime objects": pd.Index(DAYS.to_pydatetime() + datetime.timedelta(hours=6), object),
    "ISO days": DAYS.strftime("%Y-%m-%d"),
    "ISO months": pd.date_range("2020", periods=N, freq="MS").strftime("%Y-%m"),
    "ISO instants": HOURS.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"),
    "compact": DAYS.strftime("%Y%m%d").astype(int).rename("date"),
    "compact text": DAYS.strftime("%Y%m%d").rename("date"),
    "compact real numbers": DAYS.strftime("%Y%m%d").astype(float).rename("Date"),
    "compact minutes": OPEN[:N].strftime("%Y%m%d%H%M").astype(int).rename("TIMESTAMP_START"),
    "days of the year": (DAYS - 50 * DAYS.freq).strftime("%Y%j").astype(int).rename("date"),
    "intervals of months": pd.interval_range(DAYS[0], periods=N, freq="MS"),
    "water years": pd.Index(1980 + np.arange(N), name="water_year"),
    "year numbers": pd.Index(1980 + np.arange(N), name="year"),
    "nullable numbers": pd.Index(5 * np.arange(N), "Int64", name="t"),
    "decimals": pd.Index(np.arange(N) / 4, name="time"),
    "360 days": xr.date_range("2001-02-01", periods=N, calendar="360_day"),
    "months without leap years": xr.date_range("2000", periods=N, freq="MS", calendar="noleap"),
}
