"""A table of text, through pandas' C parser."""

import itertools
import re
import warnings

import pandas as pd

from omadre._core.warn import warn
from omadre._files.missing import spellings
from omadre._files.options import ReadOptions
from omadre._files.tables.cells import Kind
from omadre._files.tables.layout import find_layout
from omadre._files.tables.table import Table, unique_names
from omadre._labels.names import IDENTIFIER, stem

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")


class TextTable(Table):
    def __init__(self, content: bytes, options: ReadOptions) -> None:
        self.layout = layout = find_layout(content, options)
        self.options, self.delimiter = options, layout.delimiter
        width = max(len(layout.kinds), len(layout.header.names or ()))
        self.names = unique_names(layout.header.names or [], width)
        kinds = itertools.chain(layout.kinds, itertools.repeat(Kind.MISSING))
        self.kinds = dict(zip(self.names, kinds, strict=False))
        for name in self.of_kind(Kind.NUMBER)[:-1]:
            if IDENTIFIER.fullmatch(stem(name)) and re.match(r"0\d{4}", self.sample(name)[0]):
                self.kinds[name] = Kind.TEXT  # a code, whose zeros count
        self._decimal = options.decimal or self._likely_decimal()
        frame = self._without_empty_rows(self._parse())
        super().__init__(frame, list(self.kinds.values()), layout.header, options, layout.missing)
        if layout.delimiter == " " and frame[self.names[-1]].hasnans:
            self._refuse_blank_cells()

    def line(self, position: int) -> int:
        row = int(self.frame.index[position])
        return next(itertools.islice(self.layout.rows(), row, None))[0]

    def sample(self, name: str) -> list[str]:
        i = self.names.index(name)
        return [cells[i] for cells in self.layout.sample if i < len(cells)]

    def require_width(self, columns: list[str]) -> None:
        for line, cells in self.layout.rows() if self.frame[columns[-1]].hasnans else ():
            if any(cells) and len(cells) < len(columns):
                raise ValueError(f"line {line} has {len(cells)} cells of {len(columns)}; mend it")

    def _refuse_blank_cells(self) -> None:
        """In aligned columns a cell may be left blank, and the next would take its place."""
        lines = [line.rstrip() for line in self.layout.open_rows()]
        full = {len(line) for line in lines if len(line.split()) == len(self.names)}
        for number, line in (
            enumerate(lines, start=self.layout.first_line) if len(full) == 1 else ()
        ):
            if len(line) in full and len(line.split()) < len(self.names):
                raise ValueError(f"line {number} has a blank cell between blanks; write NA in it")

    def _likely_decimal(self) -> str:
        """A wrong guess costs only time: the column then comes back as text."""
        cells = " ".join(" ".join(self.sample(name)) for name in self.of_kind(Kind.NUMBER))
        certain = re.search(r",(\d{1,2}|\d{4,})\b", cells) and self.layout.delimiter != ","
        return "," if certain else "."

    def _iso_columns(self) -> list[str]:
        """pandas reads these several times as fast itself, and leaves them as text if it cannot."""
        dates = self.of_kind(Kind.DATE)
        # Another column may hold the clock times that go with these days.
        if self.options.date_format or len(dates + self.of_kind(Kind.TEXT)) > 1:
            return []
        return [name for name in dates if all(map(_PLAIN_ISO.fullmatch, self.sample(name)))]

    def _parse(self, in_pieces: bool = True) -> pd.DataFrame:
        """Pieces are quicker, but fail where a column holds text in only some of them."""
        layout = self.layout
        words = {s for word in layout.missing for s in (word, word.upper(), word.title())}
        numeric = [name for name in self.names if self.kinds[name] in (Kind.NUMBER, Kind.MISSING)]
        absent = [*words, "NaN", *spellings(self.options.na)]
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
                warn("blank lines are skipped; write NA for a missing value")
            return frame
        first = self.of_kind(Kind.NUMBER)[0]
        if frame[first].dtype.kind in "biuf" and not frame.isna().to_numpy().all(axis=1).any():
            return frame
        rows = [cells for _, cells in self.layout.rows()]
        return frame[[any(cells) and cells != self.layout.header.names for cells in rows]]
