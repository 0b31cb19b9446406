"""From a table's columns to variables."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from omadre._files.keeping import ZONE
from omadre._files.missing import marks_for, without_marks
from omadre._files.options import EVERY, ReadOptions
from omadre._files.quantiles import levels_by_name, read_with_levels
from omadre._files.source import Source
from omadre._files.tables.cells import Kind
from omadre._files.tables.decoding import read_utf8
from omadre._files.tables.parquet import parquet_table
from omadre._files.tables.parsing import TextTable
from omadre._files.tables.placing import Placing, place_rows
from omadre._files.tables.roles import assign_roles
from omadre._files.tables.table import Table
from omadre._files.tables.workbooks import workbook_table


def read(path: Path, options: ReadOptions) -> list[Source]:
    return _variables(TextTable(read_utf8(path, options.encoding), options))


def read_workbook(path: Path, options: ReadOptions) -> list[Source]:
    return _variables(workbook_table(path, options))


def read_parquet(path: Path, options: ReadOptions) -> list[Source]:
    return _variables(parquet_table(path, options))


def _variables(table: Table) -> list[Source]:
    coordinates, fields = assign_roles(table)
    if fields is None:
        return [Source(_matrix(table), style={"header": False})]
    placing, options = place_rows(table, coordinates), table.options

    def read_column(name: str) -> xr.DataArray:
        # Marks go first, so that no mean takes them in.
        values = without_marks(table.numbers(name).astype(float), marks_for(name, options.na))
        units = {"units": table.units[name]} if table.units.get(name) else {}
        return placing.on_grid(values).rename(name).assign_attrs(units)

    arrays = read_with_levels(options.var, fields, "column", table.find, read_column)
    is_named = table.header.names is not None
    if len(arrays) == 1 and not is_named:
        arrays = [arrays[0].rename("value")]
    style = {
        "header": is_named,
        "rows": placing.order,
        "zones": table.zones,
        "columns": list(levels_by_name(table.names)),
    }
    extras = (ZONE,) if any(each.name in table.zones for each in coordinates) else ()
    sources = [Source(array, style=style, extras=extras) for array in arrays]
    if options.var is EVERY:
        used = [*fields, *(name for each in coordinates for name in each.columns)]
        others = _other_columns(table, placing, used)
        sources[0] = replace(sources[0], context=others, passing=tuple(map(str, others)))
    return sources


def _other_columns(table: Table, placing: Placing, used: list[str]) -> xr.Dataset:
    named = [name for name in table.names if name not in (*used, *placing.coords)]
    named = [
        n for n in named if n in (table.header.names or ()) or table.kinds[n] is not Kind.MISSING
    ]
    return xr.Dataset({name: placing.on_grid(table.text(name).to_numpy(object)) for name in named})


def _matrix(table: Table) -> xr.DataArray:
    """Every numeric column, but for the row labels under an empty corner."""
    names = table.header.names
    columns = table.names[1:] if names and not names[0] else table.names
    while table.kinds[columns[-1]] is Kind.MISSING and not any(table.sample(columns[-1])):
        columns = columns[:-1]  # a delimiter that ends each line
    columns = [name for name in columns if table.kinds[name] in (Kind.NUMBER, Kind.MISSING)]
    table.require_width(columns)
    values = np.column_stack([table.numbers(name) for name in columns]).astype(float)
    return xr.DataArray(values, name="value")
