"""A parsed table, whose columns are converted on demand."""

import itertools
import re
import warnings

import numpy as np
import pandas as pd

from omadre._files.options import ReadOptions, match_name
from omadre._files.tables.cells import Kind
from omadre._files.tables.dates import parse_dates
from omadre._files.tables.layout import TableLayout
from omadre._files.tables.numbers import decimal_mark, parse_numbers

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")


class Table:
    """Named columns, and errors that know their line."""

    def __init__(self, layout: TableLayout, options: ReadOptions) -> None:
        self.layout, self.options = layout, options
        width = max(len(layout.kinds), len(layout.names or ()))
        self.names = _unique_names(layout.names or [], width)
        kinds = itertools.chain(layout.kinds, itertools.repeat(Kind.MISSING))
        self.kinds = dict(zip(self.names, kinds, strict=False))
        self._decimal = options.decimal or self._likely_decimal()
        self.frame = self._without_empty_rows(self._parse())
        for name, kind in self.kinds.items():
            if kind is Kind.MISSING and self.frame[name].notna().any():
                numeric = self.frame[name].dtype.kind in "iuf"
                self.kinds[name] = Kind.NUMBER if numeric else Kind.TEXT

    def find(self, wanted: str) -> str:
        """A column by its name, or by its number from 1."""
        if wanted not in self.names and wanted.isdigit() and 0 < int(wanted) <= len(self.names):
            return self.names[int(wanted) - 1]
        return match_name(wanted, self.names, "column")

    def of_kind(self, kind: Kind) -> list[str]:
        return [name for name in self.names if self.kinds[name] is kind]

    def line(self, position: int) -> int:
        row = int(self.frame.index[position])
        return next(itertools.islice(self.layout.rows(), row, None))[0]

    def text(self, name: str) -> pd.Series:
        column = self.frame[name].astype(object)
        return column.astype(str).where(column.notna(), "").str.strip()

    def numbers(self, name: str) -> np.ndarray:
        column = self.frame[name]
        if column.dtype.kind in "biuf":
            if not self.options.decimal and self.layout.delimiter == ";":
                decimal_mark(self._sample(name), ";")  # raises or warns if in doubt
            values = column.to_numpy()
        else:
            text = self.text(name).astype(object).str.normalize("NFKC")  # full-width digits
            absent = text.str.lower().isin(self.layout.missing).to_numpy()
            decimal = self.options.decimal or decimal_mark(text[~absent], self.layout.delimiter)
            values = parse_numbers(text.mask(absent, ""), decimal)
            wrong = np.isnan(values) & ~absent
            self._refuse(wrong, name, "no number", "mend it, or pass it to --na, or set --decimal")
        return values

    def dates(self, names: list[str]) -> np.ndarray:
        """Dates from one column, or from a column of days and one of clock times."""
        text = self.frame[names[0]]
        if text.dtype.kind == "M":
            self.require_filled(names[0])
            return text.to_numpy("datetime64[us]")
        if text.dtype != object or len(names) > 1:
            text = self.text(names[0])
        for name in names[1:]:
            text = text + " " + self.text(name)
        self.require_filled(names[0])
        dates = parse_dates(text, self.options.date_format)
        remedy = "mend it, or pass --date-format or --rows-as-is"
        self._refuse(np.isnat(dates), names[0], "no date like the others", remedy)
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
            if position == 0 and self.layout.names is None:
                remedy += f"; if that line holds names, pass --header {self.line(0)}"
            raise ValueError(f"line {self.line(position)}: {cell!r} in {name} is {fault}; {remedy}")

    def _sample(self, name: str) -> list[str]:
        i = self.names.index(name)
        return [cells[i] for cells in self.layout.sample if i < len(cells)]

    def _likely_decimal(self) -> str:
        """A wrong guess costs only time: the column then comes back as text."""
        cells = " ".join(" ".join(self._sample(name)) for name in self.of_kind(Kind.NUMBER))
        certain = re.search(r",(\d{1,2}|\d{4,})\b", cells) and self.layout.delimiter != ","
        return "," if certain else "."

    def _iso_columns(self) -> list[str]:
        """pandas reads these several times as fast itself, and leaves them as text if it cannot."""
        dates = self.of_kind(Kind.DATE)
        # Another column may hold the clock times that go with these days.
        if self.options.date_format or len(dates + self.of_kind(Kind.TEXT)) > 1:
            return []
        return [name for name in dates if all(map(_PLAIN_ISO.fullmatch, self._sample(name)))]

    def _parse(self, in_pieces: bool = True) -> pd.DataFrame:
        """Pieces are quicker, but fail where a column holds text in only some of them."""
        layout = self.layout
        spellings = {s for word in layout.missing for s in (word, word.upper(), word.title())}
        numeric = [name for name in self.names if self.kinds[name] in (Kind.NUMBER, Kind.MISSING)]
        absent = [*spellings, "NaN", *self.options.na]
        # One column to spare catches rows that are too long, which pandas would cut or shift.
        # That, and skipping blanks, each cost a third more time, so plain files go without.
        plain = layout.is_plain(len(self.names))
        spare = [] if plain else [""]
        names, dates = self.names + spare, self._iso_columns()
        texts = [name for name in self.names if name not in numeric + dates]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                warnings.simplefilter("error", pd.errors.DtypeWarning)
                frame = pd.read_csv(
                    layout.open_rows(),
                    sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                    header=None,
                    names=names,
                    index_col=False,
                    dtype=dict.fromkeys(texts, object) | dict.fromkeys(spare, "float32") or None,
                    parse_dates=dates,
                    date_format="ISO8601",
                    decimal="." if self._decimal == layout.delimiter else self._decimal,
                    na_values={name: absent if name in numeric else [""] for name in names},
                    keep_default_na=False,
                    skipinitialspace=not plain,
                    low_memory=in_pieces,
                )
        except pd.errors.DtypeWarning:
            return self._parse(in_pieces=False)
        except (ValueError, pd.errors.ParserWarning) as error:
            self._refuse_long_rows()
            raise ValueError(f"it has an unclosed quote or ragged rows ({error})") from error
        if spare and frame.pop("").notna().any():
            self._refuse_long_rows()
        return frame

    def _refuse_long_rows(self) -> None:
        for line, cells in self.layout.rows():
            if any(cells[len(self.names) :]):
                raise ValueError(
                    f"line {line} has {len(cells)} cells where the others have {len(self.names)}; "
                    "mend it, or pass --delimiter"
                )

    def _without_empty_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Drop rows of bare delimiters and repeats of the header, but keep rows of NA."""
        if len(self.names) == 1:
            if b"\n\n" in self.layout.content[self.layout.start :].rstrip():
                warnings.warn("blank lines are skipped; write NA for a missing value", stacklevel=2)
            return frame
        first = self.of_kind(Kind.NUMBER)[0]
        if frame[first].dtype.kind in "biuf" and not frame.isna().to_numpy().all(axis=1).any():
            return frame
        rows = [cells for _, cells in self.layout.rows()]
        return frame[[any(cells) and cells != self.layout.names for cells in rows]]


def _unique_names(header: list[str], width: int) -> list[str]:
    names: list[str] = []
    for number, name in enumerate([*header, *[""] * (width - len(header))], start=1):
        name = " ".join(name.split()) or f"column_{number}"
        names.append(f"{name}_{number}" if name in names else name)
    return names
