"""Tables in the layouts of weather services, gauges, buoys and loggers. The values are made up."""

import bz2
import gzip
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from omadre._files import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HOUR = pd.Timedelta("1h")


def ending(t, day):
    """The day and the hour of a stamp, where midnight is hour 24 of the day before."""
    return (t - HOUR).strftime(day), t.hour or 24


# The header, a row, the step, and the column to read.
LAYOUTS = {
    "buoy": (
        "#YY  MM DD hh mm WDIR level  VIS\n#yr  mo dy hr mn degT     m  nmi",
        lambda t, v: f"{t:%Y %m %d %H %M}  120 {v:5.2f}   MM",
        "10min",
        "level",
    ),
    "old buoy": ("YY MM DD hh WD level", lambda t, v: f"{t:%y %m %d %H} 120 {v}", "h", "level"),
    "gauge": (
        "# Data of 1 site\n" * 400
        + "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s",
        lambda t, v: f"AB\t01234500\t{t:%Y-%m-%d %H:%M}\tEST\t{v}\tP",
        "15min",
        None,
    ),
    "tower": (
        "# Site: XX-Abc,,,\n# Version: 1-5,,,\nTIMESTAMP_START,TIMESTAMP_END,TA,NEE",
        lambda t, v: f"{t:%Y%m%d%H%M},{t + HOUR / 2:%Y%m%d%H%M},-9999,{v}",
        "30min",
        "NEE",
    ),
    "tower by month": ("TIMESTAMP,NEE", lambda t, v: f"{t:%Y%m},{v}", "MS", None),
    "tower by day of year": (
        "Year\tDoY\tHour\tNEE\n-\t-\t-\tumolm-2s-1",
        lambda t, v: f"{t.year}\t{t.day_of_year}\t{t.hour + t.minute / 60}\t{v}",
        "30min",
        None,
    ),
    "gas by month": (
        "# Monthly means, in ppm\n"
        "#            decimal     monthly   unc. of\n#             date       average  mon mean",
        lambda t, v: f" {t.year} {t.month:4} {t.year + t.month / 12:11.4f} {v:11.2f}   -0.99",
        "MS",
        "4",
    ),
    "gas with names": (
        "# units : ppm\nsite_code year month day hour minute second time_decimal value qcflag",
        lambda t, v: f"ABC {t.year} {t.month} {t.day} {t.hour} 0 0 {t.timestamp() / 3e7} {v} ...",
        "h",
        "value",
    ),
    "climate by day": (
        '"STATION","DATE","LATITUDE","NAME","PRCP","PRCP_ATTRIBUTES"',
        lambda t, v: f'"XX001","{t:%Y-%m-%d}","40.7","A TOWN, XX","  {v}",",,7,"',
        "D",
        None,
    ),
    "climate without names": ("", lambda t, v: f"XX001,{t:%Y%m%d},PRCP,{v},,,7,0700", "D", "4"),
    "reference network": (
        "WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME T_CALC",
        lambda t, v: f"03047 {t:%Y%m%d %H%M} {t - 6 * HOUR:%Y%m%d %H%M} {v}",
        "5min",
        None,
    ),
    "radiation": (
        " A Place\n   37.70  105.92 2317 m version 1",
        lambda t, v: f"{t:%Y %j %m %d %H %M} {t.hour + t.minute / 60:.3f} 91.2 {v} 0 -1.5 0 2.5 0",
        "20min",
        "9",
    ),
    "building weather": (
        "LOCATION,A Town,-,XX,made up,1,45.0,8.0,1,250\nGROUND TEMPERATURES,1,.5,,,,1,2,3,4,5,6,7\n"
        "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31",
        lambda t, v: "{},{},60,A7A7,{},3.5".format(*ending(t, "%Y,%m,%d"), v),
        "h",
        "7",
    ),
    "solar database": (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation\n"
        "NSRDB,4011,-,40.5,-108.5,-7,2168\n"
        "Year,Month,Day,Hour,Minute,GHI,DNI",
        lambda t, v: f"{t.year},{t.month},{t.day},{t.hour},{t.minute},{v},0",
        "30min",
        "GHI",
    ),
    "logger": (
        '"TOA5","Mast","CR1000","1234"\n"TIMESTAMP","RECORD","Batt","AirT"\n'
        '"TS","RN","Volts","Deg C"\n"","","Min","Avg"',
        lambda t, v: f'"{t}",{t.value // 10**12},"NAN",{v}',
        "h",
        "AirT",
    ),
    "old logger": (
        "Year,DOY,CST,level",
        lambda t, v: "{},{}00,{}".format(*ending(t, "%Y,%j"), v),
        "h",
        None,
    ),
    "data server": (
        "time,latitude,level\nUTC,degrees_north,m s-1",
        lambda t, v: f"{t:%Y-%m-%dT%H:%M:%SZ},50.5,{v}",
        "h",
        None,
    ),
    "hours from 1": (
        "# STN,YYYYMMDD,   HH,    T",
        lambda t, v: "  260,{},{:5},{:5}".format(*ending(t, "%Y%m%d"), v),
        "h",
        None,
    ),
    "compact with eor": (
        "STATIONS_ID;MESS_DATUM;TT;eor",
        lambda t, v: f"44;{t:%Y%m%d%H};  {v};eor",
        "h",
        None,
    ),
    "compact 24": (
        "stamp,level",
        lambda t, v: "{}{:02}00,{}".format(*ending(t, "%Y%m%d"), v),
        "h",
        None,
    ),
    "compact with colon": ("time(UTC),T2m", lambda t, v: f"{t:%Y%m%d:%H%M},{v}", "h", None),
    "clock 24": (
        "Date,Time,level",
        lambda t, v: "{},{:02}:00,{}".format(*ending(t, "%m/%d/%Y"), v),
        "h",
        None,
    ),
    "iso 24": (
        "time,level",
        lambda t, v: "{}T{:02}:00:00,{}".format(*ending(t, "%Y-%m-%d"), v),
        "h",
        None,
    ),
    "day and hour": (
        "date,hour,load",
        lambda t, v: "{},{},{}".format(*ending(t, "%d.%m.%Y"), v),
        "h",
        None,
    ),
    "parts and clock": (
        "Year,Month,Day,Time,level",
        lambda t, v: f"{t:%Y,%b,%d,%H:%M},{v}",
        "h",
        None,
    ),
    "short names": ("YEAR,MO,DY,min,mm", lambda t, v: f"{t:%Y,%m,%d},3,{v}", "D", "mm"),
    "French": ("année;mois;jour;débit", lambda t, v: f"{t:%Y;%m;%d};{v}", "D", None),
    "basin": ("Year Mnth Day flow", lambda t, v: f"{t:%Y %m %d} {v}", "D", None),
    "year and quarter": ("year,qtr,level", lambda t, v: f"{t.year},{t.quarter},{v}", "QS", None),
    "quarters": ("period,level", lambda t, v: f"{t.year}-Q{t.quarter},{v}", "QS", None),
    "months with a letter": ("period,level", lambda t, v: f"{t:%YM%m},{v}", "MS", None),
    "weeks": ("week,level", lambda t, v: f"{t:%G-W%V},{v}", "W-MON", None),
    "month after a point": ("date,level", lambda t, v: f"{t:%Y.%m},{v}", "MS", None),
    "thousands": ("date,level", lambda t, v: f"{int(f'{t:%Y%m}') / 1000},{v}", "MS", None),
    "compact day of the year": ("date,level", lambda t, v: f"{t:%Y%j},{v}", "D", None),
    "named zone": ("time,level", lambda t, v: f"{t:%Y-%m-%d %H:%M} CST,{v}", "h", None),
    "ruled": (
        "date        level\n----------  -----",
        lambda t, v: f"{t:%Y-%m-%d}  {v}",
        "D",
        "level",
    ),
}


def station(layout, order=slice(None)):
    header, row, step, var = LAYOUTS[layout]
    times = pd.date_range("2020-12-31 01:00", periods=80, freq=step, normalize=step[0].isupper())
    series = pd.Series(np.round(5 + np.sin(np.arange(80)), 2), times)
    rows = [row(t, v) for t, v in series.drop(times[40]).iloc[order].items()]
    return "\n".join([header, *rows, ""]).lstrip("\n"), series.mask(times == times[40]), var


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["oldest", "newest"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout, order):
    text, series, var = station(layout, order)
    (tmp_path / "in.txt").write_text(text)
    data = read(tmp_path / "in.txt", var=var)
    assert_array_equal(data[data.dims[0]], series.index)
    assert_array_equal(data, series)


@pytest.mark.parametrize(
    ("layout", "units"),
    [
        ("buoy", "m"),
        ("logger", "Deg C"),
        ("data server", "m s-1"),
        ("gauge", None),
        ("ruled", None),
    ],
)
def test_a_line_of_units_gives_the_units(copy, layout, units):
    text, _, var = station(layout)
    Path("in.txt").write_text(text)
    copy("in.txt -o out.nc" + f" --var {var}" * bool(var))
    assert read("out.nc").attrs.get("units") == units


@pytest.mark.parametrize(
    ("comment", "name"),
    [
        ("# a b c", "c"),
        ("#      a        b        c", "c"),
        ("#a   b  c", "c"),
        ("# first_column  second_column  third_column", "third_column"),
        ("# Depth in metres", "value"),
        ("# Source: our survey", "value"),
        ("#           mean sea   level", "value"),
        ("# sea level", "value"),
    ],
)
def test_comments_that_only_look_like_a_header(tmp_path, comment, name):
    np.savetxt(
        tmp_path / "in.txt",
        np.sin(np.arange(30)).reshape(10, 3),
        "%8.2f",
        header=comment,
        comments="",
    )
    assert read(tmp_path / "in.txt", var="3").name == name


def test_a_time_column_that_is_left_out_is_named(copy):
    Path("in.csv").write_text(station("reference network")[0])
    assert "LST_DATE, LST_TIME left out" in copy("in.csv -o out.csv")
    copy("in.csv -o out.csv --index LST_DATE,LST_TIME")
    assert pd.read_csv("out.csv").time[0] == "2020-12-30 19:00:00"
    Path("in.csv").write_text("unix_time,a,b\n100,1,2\n160,2,3\n220,2,5\n340,3,4\n")
    copy("in.csv -o out.csv --var b")
    assert pd.read_csv("out.csv").unix_time.tolist() == [100, 160, 220, 280, 340]


def test_a_changing_zone_column_gives_utc(tmp_path):
    times = pd.date_range("2021-11-07", periods=8, freq="h", tz="America/New_York")
    rows = [f"{t:%Y-%m-%d %H:%M}\t{t:%Z}\t{k}\n" for k, t in enumerate(times)]
    (tmp_path / "in.rdb").write_text("datetime\ttz_cd\tflow\n" + "".join(rows))
    assert_array_equal(read(tmp_path / "in.rdb").datetime, times.tz_convert(None))


def test_a_typical_year_keeps_its_rows(copy, run):
    days = [
        day.replace(year=1990 + 7 * day.month % 11) for day in pd.date_range("2021", periods=365)
    ]
    pd.DataFrame({"date": days, "v": range(365)}).to_csv("in.csv", index=False)
    assert "different years" in copy("in.csv -o out.csv")
    assert pd.to_datetime(pd.read_csv("out.csv").date).tolist() == days
    run("forecast in.csv -o ahead.csv --ahead 1 --model omadre --truncation 4")
    assert pd.to_datetime(pd.read_csv("ahead.csv").date).tolist() == [*days, days[-1] + 24 * HOUR]


def test_shuffled_and_repeated_rows_keep_their_order(run):
    series = station("ruled")[1].rename_axis("date").rename("v").dropna()
    series.to_csv("sorted.csv")
    shuffled = pd.concat([series, series[:2]]).sample(frac=1, random_state=0)
    shuffled.to_csv("shuffled.csv")
    run("predict sorted.csv -o a.csv")
    notes = run("predict shuffled.csv -o b.csv").err
    assert "out of order" in notes and "averaged" in notes
    assert_allclose(pd.read_csv("b.csv").v, read("a.csv").sel(date=shuffled.index.values))


def test_a_blank_cell_between_blanks_is_refused(tmp_path):
    (tmp_path / "in.txt").write_text("t   a   b\n1 1.5 7.5\n2     7.6\n3 1.7 7.7\n4 1.8 7.8\n")
    with pytest.raises(ValueError, match="line 3 has a blank cell"):
        read(tmp_path / "in.txt", var="a")


@pytest.mark.parametrize("name", ["in.csv", "in.parquet", "in.nc"])
def test_a_sentinel_is_named_and_na_removes_it(run, copy, name):
    frame = pd.DataFrame({"wind": 5 + np.sin(np.arange(120)), "bearing": np.arange(120.0)})
    frame.loc[::7, "wind"] = 99
    (
        frame.to_csv("in.csv", index=False),
        frame.to_parquet("in.parquet"),
        frame.to_xarray().to_netcdf("in.nc"),
    )
    for line in (
        f"info {name}",
        f"predict {name} -o a.nc",
        f"predict {name} -o b.nc --chunks 0=60",
    ):
        assert run(f"{line} --var wind").err.count("--na=99") == 1
    assert "--na" not in copy(f"{name} -o out.csv --all --na wind=99.0")
    assert pd.read_csv("out.csv")[["wind", "bearing"]].count().tolist() == [102, 120]


def zipped(content):
    with zipfile.ZipFile("packed", "w") as archive:
        archive.writestr("table.csv", content)
    return Path("packed").read_bytes()


PACKERS = {
    "csv": bytes,
    "csv.gz": gzip.compress,
    "csv.bz2": bz2.compress,
    "csv.xz": lzma.compress,
    "zip": zipped,
}
READERS = {"xlsx": pd.read_excel, "parquet": pd.read_parquet}


@pytest.mark.parametrize("suffix", [*PACKERS, *READERS])
@settings(max_examples=4)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["10min", "D", "MS", "B"]))
def test_table_round_trip(copy, suffix, seed, step):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"time": pd.date_range("2019-12-30", periods=20, freq=step)})
    frame["a (m/s)"] = np.where(rng.random(20) < 0.2, np.nan, rng.normal(size=20))
    frame["flag"], frame["b"] = rng.choice(["A", "P, e"], 20), rng.integers(0, 9, 20)
    if suffix == "xlsx":
        frame.to_excel("in.xlsx", index=False, startrow=rng.integers(3), startcol=rng.integers(3))
    elif suffix == "parquet":
        frame["time"] = frame.time.dt.tz_localize(rng.choice([None, "UTC"]))
        frame.set_index("time").to_parquet("in.parquet")
    else:
        Path(f"in.{suffix}").write_bytes(PACKERS[suffix](frame.to_csv(index=False).encode()))
    output = "out.csv" if suffix == "zip" else f"out.{suffix}"
    copy(f"in.{suffix} -o {output} --all")
    result = READERS.get(suffix, pd.read_csv)(output).astype({"time": frame.time.dtype})
    pd.testing.assert_frame_equal(result, frame, check_dtype=False)


def test_sheets_and_their_clock_times(run):
    times = pd.date_range("2020-01-01 20:00", periods=8, freq="h")
    with pd.ExcelWriter("in.xlsx") as book:
        pd.DataFrame({"About": ["nothing"]}).to_excel(book, sheet_name="Notes", index=False)
        frame = pd.DataFrame({"day": times.normalize(), "clock": times.time, "v": range(8)})
        frame.to_excel(book, sheet_name="Data", index=False)
    assert "--sheet also knows Data" in run("info in.xlsx", 1).err
    assert_array_equal(read("in.xlsx", sheet="data").time, times)


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.xz", "xlsx", "parquet"])
def test_a_packed_table_that_is_cut_short_is_refused(run, copy, suffix):
    np.save("in.npy", np.sin(np.arange(500)))
    copy(f"in.npy -o cut.{suffix}")
    Path(f"cut.{suffix}").write_bytes(Path(f"cut.{suffix}").read_bytes()[:-40])
    assert f"cut.{suffix}" in run(f"info cut.{suffix}", 1).err


def test_stamps_whose_zone_changes_become_utc(tmp_path):
    times = pd.date_range("2021-11-07", periods=12, freq="h", tz="UTC")
    rows = [f"{t:%Y-%m-%d %H:%M %Z},1" for t in times.tz_convert("America/New_York")]
    (tmp_path / "in.csv").write_text("\n".join(["time,level", *rows]))
    assert_array_equal(read(tmp_path / "in.csv").time, times.tz_localize(None))


@pytest.mark.parametrize("pattern", ["%d%m%Y", "%y%m%d"])
def test_digits_in_another_order_earn_a_note(tmp_path, pattern):
    days, path = pd.date_range("2008-12-01", periods=60), tmp_path / "in.csv"
    pd.DataFrame({"date": days.strftime(pattern), "v": 1.5}).to_csv(path, index=False)
    with pytest.warns(UserWarning, match=f"--date-format {pattern}"):
        read(path)
    assert_array_equal(read(path, date_format=pattern).date, days)


def test_a_daily_job_takes_one_day_of_some_stations(run):
    def job(days, stations):
        rows = [f"{day},{name},{ord(name)}" for day in days for name in stations]
        Path("in.csv").write_text("\n".join(["date,gauge,level", *rows]))
        line = "forecast in.csv -o out.csv --overwrite --ahead 1 --state state --dims gauge"
        return run(line).err

    job(pd.date_range("2021-01-01", "2021-01-20").date, "abc")
    job(["2021-01-21"], "cba")
    assert "no rows for gauge b" in job(["2021-01-22"], "ac")
    last = pd.read_csv("out.csv")[-3:]
    assert last.values.tolist() == [["2021-01-23", name, ord(name)] for name in "abc"]


def test_parquet_keeps_its_zone(copy):
    days = pd.date_range("2021-03-20", periods=20, tz="Europe/Paris")
    pd.DataFrame({"day": days, "v": 1.5}).to_parquet("in.parquet")
    assert "zone" not in copy("in.parquet -o out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), pd.read_parquet("in.parquet"))
    assert "time zone" in copy("in.parquet -o out.csv")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("start", "step", "pattern"),
    [("1960", "MS", "%d-%b-%y"), ("1900-01-01 20:00", "10min", "%H:%M")],
)
def test_stamps_that_start_again_keep_their_order(tmp_path, start, step, pattern, order):
    times, path = pd.date_range(start, periods=200, freq=step), tmp_path / "in.csv"
    rows = pd.DataFrame({"time": times.strftime(pattern), "v": np.arange(200.0)})
    rows[::order].to_csv(path, index=False)
    with pytest.warns(UserWarning, match="by the order of the rows"):
        data = read(path)
    assert_array_equal(data, rows.v)
    assert_array_equal(np.diff(data.time), np.diff(times))


@pytest.mark.parametrize("name", ["gauge", "well_no"])
def test_numbered_gauges_are_no_axis(tmp_path, name):
    rows = [f"{k},2020-01-{day:02},1.5" for k in (100, 101, 102, 105) for day in range(1, 9)]
    (tmp_path / "in.csv").write_text("\n".join([f"{name},date,flow", *rows]))
    assert read(tmp_path / "in.csv")[name].values.tolist() == ["100", "101", "102", "105"]
