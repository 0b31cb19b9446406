"""A parsed table, whose columns are converted on demand."""

import warnings
from contextlib import suppress
from datetime import tzinfo

import numpy as np
import pandas as pd

from omadre._files.choosing import match_name_or_number
from omadre._files.options import ReadOptions
from omadre._files.tables.cells import Kind
from omadre._files.tables.dates import parse_dates
from omadre._files.tables.header import Header
from omadre._files.tables.numbers import decimal_mark, parse_numbers


class Table:
    """Named columns, and errors that know their line."""

    delimiter = ","

    def __init__(
        self,
        frame: pd.DataFrame,
        kinds: list[Kind],
        header: Header,
        options: ReadOptions,
        missing: frozenset[str],
    ) -> None:
        self.frame, self.header, self.options, self.missing = frame, header, options, missing
        self.names: list[str] = list(frame.columns)
        self.kinds = dict(zip(self.names, kinds, strict=True))
        self.zones: dict[str, tzinfo] = {}  # of the columns that had one, and are now in UTC
        self.units = dict(zip(self.names, header.units, strict=False))
        for name, kind in self.kinds.items():
            if kind is Kind.MISSING and frame[name].notna().any():
                self.kinds[name] = Kind.NUMBER if frame[name].dtype.kind in "iuf" else Kind.TEXT

    def find(self, wanted: str) -> str:
        return match_name_or_number(wanted, self.names, "column")

    def of_kind(self, kind: Kind) -> list[str]:
        return [name for name in self.names if self.kinds[name] is kind]

    def line(self, position: int) -> int:
        return position + 1

    def sample(self, name: str) -> list[str]:
        """The first cells as they are spelled, where that is known."""
        return []

    def first(self, name: str) -> str:
        column = self.frame[name]
        if column.dtype.kind == "M" and (column[:1000].dt.normalize() == column[:1000]).all():
            return str(column.iloc[0].date())
        return str(column.iloc[0]).removesuffix(".0")

    def require_width(self, columns: list[str]) -> None:
        """Raise if a row has fewer cells, which only text allows."""

    def text(self, name: str) -> pd.Series:
        column = self.frame[name]
        if column.dtype.kind == "f" and column.hasnans and (column.dropna() % 1 == 0).all():
            column = column.astype("Int64")
        column = column.astype(object)
        return column.astype(str).where(column.notna(), "").str.strip()

    def numbers(self, name: str) -> np.ndarray:
        column = self.frame[name]
        if column.dtype.kind in "biuf":
            if not self.options.decimal and self.delimiter == ";":
                decimal_mark(self.sample(name), ";")  # raises or warns if in doubt
            values = column.to_numpy()
        else:
            text = self.text(name).astype(object).str.normalize("NFKC")  # full-width digits
            absent = text.str.lower().isin(self.missing).to_numpy()
            decimal = self.options.decimal or decimal_mark(text[~absent], self.delimiter)
            values = parse_numbers(text.mask(absent, ""), decimal)
            wrong = np.isnan(values) & ~absent
            self._refuse(wrong, name, "no number", "mend it, or pass it to --na, or set --decimal")
        return values

    def if_numbers(self, name: str) -> pd.Series:
        """The column as numbers if all its cells are such, and else as it is."""
        column = self.frame[name]
        if self.kinds[name] is Kind.NUMBER and column.dtype.kind not in "biuf":
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                return pd.Series(self.numbers(name), column.index)
        return column

    def dates(self, name: str, clock: str | None = None) -> np.ndarray:
        self.require_filled(name)
        column = self.frame[name]
        if column.dtype.kind == "M":
            return column.to_numpy("datetime64[us]")
        text = column if column.dtype == object else self.text(name)
        if column.dtype.kind in "iu":  # It has lost its leading zeros.
            example = pd.Timestamp(2000, 1, 1).strftime(self.options.date_format or "")
            text = text.str.zfill(len(example) if example.isdigit() else 0)
        text = text if clock is None else text + " " + self.text(clock)
        dates = parse_dates(text, self.options.date_format)
        remedy = "mend it, or pass --date-format or --rows-as-is"
        self._refuse(np.isnat(dates), name, "no date like the others", remedy)
        return dates

    def require_filled(self, name: str, absent: np.ndarray | None = None) -> None:
        absent = self.frame[name].isna().to_numpy() if absent is None else absent
        if absent.any():
            line = self.line(int(absent.argmax()))
            raise ValueError(f"line {line} has no {name}; mend it, or pass --rows-as-is")

    def _refuse(self, wrong: np.ndarray, name: str, fault: str, remedy: str) -> None:
        if wrong.any():
            position = int(wrong.argmax())
            cell = str(self.frame[name].iloc[position])[:40]
            if position == 0 and self.header.names is None:
                remedy += f"; if that line holds names, pass --header {self.line(0)}"
            raise ValueError(f"line {self.line(position)}: {cell!r} in {name} is {fault}; {remedy}")


def unique_names(header: list[str], width: int) -> list[str]:
    names: list[str] = []
    for number, name in enumerate([*header, *[""] * (width - len(header))], start=1):
        name = " ".join(name.split()) or f"column_{number}"
        names.append(f"{name}_{number}" if name in names else name)
    return names
