"""Tables as people save them give the clean file's result, or say what to pass."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from omadre._files import read, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAN = np.nan
CLEAN = "date,level\n2020-03-12,1.5\n2020-03-13,\n2020-03-14,-1234.25\n2020-03-15,4\n"
DAYS = pd.date_range("2020-03-12", periods=4)


@pytest.fixture
def table(tmp_path):
    def read_text(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return read_text


def dated(pattern):
    text = CLEAN
    for day in DAYS:
        text = text.replace(f"{day:%Y-%m-%d}", f'"{day.strftime(pattern)}"')
    return text


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    "legacy code page": CLEAN.replace("level", "höhe").encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",\n", ",NA\n").replace(",", "    "),
    "padded": CLEAN.replace(",", " , "),
    "title": "Gauge 12, upper weir\n\n" + CLEAN,
    "padded title": "Gauge 12,\n,\n" + CLEAN,
    "comments": "# by logger\n" + CLEAN.replace("2020-03-14", "# restarted, 3\n2020-03-14"),
    "units": CLEAN.replace("level\n", "level\nUTC,m\n"),
    "dashes for units": CLEAN.replace("level\n", "level\n,-\n"),
    "no header": CLEAN.partition("\n")[2],
    "header again": CLEAN.replace("2020-03-14", "date,level\n2020-03-14"),
    "empty rows": CLEAN.replace("1.5\n", "1.5\n\n,\n") + ",\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "footer": CLEAN + "Total,-1228.75\nSource: the agency\n",
    "row numbers": pd.DataFrame({"date": DAYS, "level": [1.5, NAN, -1234.25, 4]}).to_csv(),
    "thousands": CLEAN.replace("-1234.25", '"−1,234.25"'),
    "accounting": CLEAN.replace("-1234.25", '"($1,234.25)"'),
    "full width": CLEAN.replace("1.5", "１．５"),
    "newest first": "\n".join(CLEAN.split()[:1] + CLEAN.split()[:0:-1]),
    "absent row": CLEAN.replace("2020-03-13,\n", ""),
    "day and clock": CLEAN.replace("date,", "date,clock;")
    .replace(",", ",0:00,")
    .replace("date,0:00,clock;", "date,clock,"),
    "year month day": CLEAN.replace("date", "Year,Month,Day").replace("2020-03-", "2020,3,"),
    **{na: CLEAN.replace(",\n", f",{na}\n") for na in ("NA", "n/A", "#N/A", "null", "-", " NaN ")},
    **{
        pattern: dated(pattern)
        for pattern in (
            *("%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y"),
            *("%B %d, %Y", "%a, %d %b %Y %H:%M:%S GMT", "%m/%d/%Y %I:%M %p"),
            *("%Y%m%d%H", "%Y%m%d%H%M%S", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d 02:00+02:00"),
        )
    },
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_the_clean_file(table, name):
    data = table(SAME[name])
    assert_array_equal(data, [1.5, NAN, -1234.25, 4])
    assert_array_equal(data[data.dims[0]], DAYS)


@pytest.mark.parametrize(
    ("text", "complaint", "options", "values"),
    [
        (
            "d,v\n03/04/2020,1\n04/04/2020,2\n",
            "'03/04/2020' is ambig",
            {"date_format": "dmy"},
            [1, 2],
        ),
        ("1,5\n7,25\n", "one number or two.*--decimal", {"decimal": ","}, [1.5, 7.25]),
        ("x;v\n1;987\n2;1.234\n", "'1.234'.*--decimal", {"decimal": ","}, [987, 1234]),
        ('x,v\n1,"2,500"\n2,"1,234"\n', "--decimal", {"decimal": "."}, [2500, 1234]),
        ("a,b\n1,2\n3,4\n", "--var: a, b", {"var": "B"}, [2, 4]),
        ("5,2.5\n3,4\n7,1\n", "no header.*--matrix", {"var": "2"}, [2.5, 4, 1]),
        ("v\n1\n\nerr\n2\n", "line 4: 'err'.*--na", {"na": ("err",)}, [1, NAN, 2]),
        ("t,v\n1,5\n2,6\n2,7\n3,8\n", "line 4.*repeats", {"rows_as_is": True}, [5, 6, 7, 8]),
        ("d,v\n2020-02-29,1\n2020-02-30,2\n", "line 3.*no date", {"rows_as_is": True}, [1, 2]),
        (
            "d,v\n2020-01-01,1\n,2\n2020-01-03,3\n",
            "line 3 has no d",
            {"rows_as_is": True},
            [1, 2, 3],
        ),
        ("t,v\n1,1\n2,2\n3,3\n9000000000,4\n", "line 5.*jumps", {"rows_as_is": True}, [1, 2, 3, 4]),
        ("z,2019,2020\n1,5,6\n2,7,8\n3,1,1\n", "--", {"header": 1, "var": "2019"}, [5, 7, 1]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(table, text, complaint, options, values):
    with pytest.raises(ValueError, match=complaint):
        table(text)
    assert_array_equal(table(text, **options), values)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is empty"),
        ("date,level\n", "no rows of numbers"),
        ("x,v\n1,2\n2,3,5\n3,4\n4,1\n", "line 3 has 3 cells"),
        ("x,v\n1,2,5,6\n2,3\n3,4\n4,1\n", "line 2 has 4 cells"),
        ('x,v\n1,2\n2,3\n3,"4\n4,1\n5,1\n', "quote"),
        ("1,2,3,4\n5,6,7,8\n1,2\n5,6,7,8\n", "line 3 has 2 cells"),
        ("about 1,2,3,4\n5,6,7,8\n1,2,3,4\n", "line 1: 'about 1'"),
        ("x,y,v\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n0,1,5\n", "line 6 repeats the y, x of line 3"),
        ('d,note,v\n2020-01-01,"a\nb",1\n2020-01-02,c,2\n2020-01-03,c,x\n', "line 5: 'x'"),
        (b"PK\x03\x04 and so on", "save it as CSV"),
    ],
)
def test_faults_are_located(table, content, complaint):
    with pytest.raises(ValueError, match=complaint):
        table(content)


def test_a_late_oddity_is_not_misread(table):
    rows = "".join(f"{i};{i}.5\n" for i in range(1000))
    with pytest.raises(ValueError, match="line 1002: '2,5'"):
        table(f"x;v\n{rows}1000;2,5\n")
    assert table(f"x;v\n{rows}1000;1,002.5\n")[-1] == 1002.5


def test_code_pages_are_announced_and_can_be_named(table):
    content = "x,уровень\n1,2\n2,3\n".encode("cp1251")
    with pytest.warns(UserWarning, match="--encoding"):
        table(content)
    assert table(content, encoding="cp1251").name == "уровень"


@pytest.mark.parametrize("step", ["MS", "ME", "QS", "YS", "B", "W", "5min", "250ms"])
def test_absent_rows_become_unobserved_cells(table, step):
    series = pd.Series(np.arange(40.0), pd.date_range("2019-01-31", periods=40, freq=step))
    absent = series.index[[3, 4, 20]]
    data = table(series.drop(absent).rename_axis("time").rename("v").to_csv())
    assert_array_equal(data.time, series.index)
    assert_array_equal(data, series.mask(series.index.isin(absent)))


def test_jitter_is_regular_and_irregular_rows_stand(table):
    assert_array_equal(table("t,v\n0,1\n10.2,2\n19.9,3\n40.1,4\n50,5\n"), [1, 2, 3, NAN, 4, 5])
    assert_array_equal(table("depth,v\n0,1\n10,2\n25,3\n50,4\n100,5\n"), [1, 2, 3, 4, 5])


@pytest.mark.parametrize("header", [True, False])
def test_long_tables_become_grids(table, header):
    grid = xr.DataArray(
        np.arange(20.0).reshape(4, 5) + 0.5,
        {"y": [0.1, 0.2, 0.3, 0.4], "x": [1, 2, 3, 4, 5]},
        name="v",
    ).where(lambda v: (v.x != 3) & (v != 0.5))
    rows = grid.to_dataframe().dropna().sample(frac=1, random_state=0).reset_index()
    data = table(
        rows[["x", "y", "v"] if header else ["y", "x", "v"]].to_csv(index=False, header=header)
    )
    assert_array_equal(data, grid)
    assert_array_equal(data[data.dims[0]], grid.y)


def test_stations_are_separate_fields_and_axes_of_a_sensor_are_not_coordinates(table):
    data = table("day,site,v\n2020-01-01,NA,1\n2020-01-01,b,2\n2020-01-02,NA,3\n2020-01-02,b,4\n")
    assert_array_equal(data.sel(site="NA"), [1, 3])
    with pytest.raises(ValueError, match="--var: x, y, z"):
        table("time,x,y,z\n0,1,2,3\n1,1,2,4\n2,2,5,3\n")


def test_unfamiliar_names_form_a_lattice_and_a_fixed_position_is_no_variable(table):
    assert table("a,b,v\n0,0,1\n0,1,2\n1,0,3\n1,1,4\n").dims == ("a", "b")
    assert table("time,lat,lon,v\n1,50,8,1\n2,50,8,2\n").name == "v"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('"","x"\n"1",2.5\n"2",3.5\n', [2.5, 3.5]),
        ("100 200\n101 300\n102 250\n", [200, 300, 250]),
        ("1 234\n2 345\n987\n", [1234, 2345, 987]),
        ("d,v\n1 Mär 2020,1\n2 Mär 2020,2\n", [1, 2]),
        (
            "day,station,v\n1,7,2\n1,9,3\n1,8,3\n1,11,5\n2,7,4\n2,9,4\n2,8,1\n2,11,1\n",
            [[5, 2, 3, 3], [1, 4, 1, 4]],
        ),
    ],
)
def test_lookalikes(table, text, values):
    assert_array_equal(table(text), values)


def test_scattered_points_are_refused(table):
    points = pd.DataFrame(np.random.default_rng(0).random((200, 3)), columns=["x", "y", "v"])
    with pytest.raises(ValueError, match="scattered"):
        table(points.to_csv(index=False))


def test_matrices(table):
    values = np.arange(12.0).reshape(3, 4)
    values[1], values[0, 0], values[:, 3] = NAN, NAN, NAN
    frame = pd.DataFrame(values)
    assert_array_equal(table(frame.to_csv(header=False, index=False, na_rep="nan")), values)
    assert_array_equal(table(frame.to_csv(na_rep="nan"), matrix=True), values)


def test_single_columns(table):
    assert_array_equal(table("level\n1,5\nNA\n2,25\n"), [1.5, NAN, 2.25])
    assert_array_equal(table('v\n1\n""\n2\n'), [1, NAN, 2])
    assert_array_equal(table("  1.0D+02\n -2.0D+00\n"), [100, -2])
    with pytest.warns(UserWarning, match="blank lines"):
        assert_array_equal(table("1\n\n2\n"), [1, 2])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt"])
@pytest.mark.parametrize(
    "coords",
    [
        {},
        {"time": pd.date_range("2020-01-01", periods=6, freq="h")},
        {"time": pd.date_range("2020-01-01", periods=3), "y": [0.5, 1], "x": [1, 2, 3]},
    ],
)
def test_round_trip(tmp_path, suffix, coords):
    shape = [len(labels) for labels in coords.values()] or [6]
    values = np.random.default_rng(0).normal(size=shape)
    values.flat[[0, 3]] = NAN
    data = xr.DataArray(values, coords or None, name="sea level")
    write(data, tmp_path / f"out.{suffix}")
    xr.testing.assert_allclose(read(tmp_path / f"out.{suffix}"), data, rtol=1e-14)


def test_text_cannot_become_a_formula(tmp_path):
    sites = ["=1+1", " @x", "a;=2", "-b"]
    write(xr.DataArray([-1.0, 2, 3, 4], {"+site": sites}, name="=v"), tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert lines == ["'+site,'=v", "'=1+1,-1.0", "' @x,2.0", "a;'=2,3.0", "'-b,4.0"]


@pytest.mark.parametrize(("column", "cell"), [(0, "soon"), (1, "high")])
def test_a_fault_far_down_a_long_table_is_found(tmp_path, column, cell):
    times = np.datetime64("2020-01-01T00:00") + np.arange(300_000)
    rows = np.column_stack([times.astype(str), np.full(len(times), "1.5")])
    rows[290_000, column] = cell
    path = tmp_path / "long.csv"
    path.write_text("time,value\n" + "\n".join(map(",".join, rows.tolist())))
    with pytest.raises(ValueError, match=f"line 290002: '{cell}'"):
        read(path)


LONG = pd.DataFrame({"date": pd.date_range("2000-01-01", periods=6000), "level": 1.5})


@pytest.mark.parametrize(
    ("row", "level"),
    [("{}, 2", 2), ("  {},2", 2), ("{}, NA", NAN), ("{}, ", NAN), ('{}, "2"', 2), ("{},2,", 2)],
)
def test_padding_that_begins_far_down(table, row, level):
    data = table(LONG.to_csv(index=False) + row.format("2016-06-05") + "\n")
    assert_array_equal(data[-2:], [1.5, level])
    assert data.date[-1] == np.datetime64("2016-06-05")


@pytest.mark.parametrize("row", ["2016-06-05,2,3", '2016-06-05,"2\n",3', '"2016-06-05","2",3'])
def test_a_long_row_far_down_is_found_beside_a_short_one(table, row):
    with pytest.raises(ValueError, match="line 6002 has 3 cells"):
        table(LONG.to_csv(index=False) + row + "\n2016-06-06\n2016-06-07,1\n")


def test_a_long_table_without_values_names_the_empty_column(table):
    with pytest.raises(ValueError, match="the column depth_m is empty"):
        table("x,y,depth_m\n0,0,\n1,0,\n0,1,\n1,1,\n")
