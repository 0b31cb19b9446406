"""Where a table's header and rows are, judged from its first and last lines."""

import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from omadre._core.warn import warn
from omadre._files.options import ReadOptions
from omadre._files.tables.cells import Kind, commonest_kind, kind_of, missing_words
from omadre._files.tables.delimiters import Row, choose_delimiter, sample_rows, split
from omadre._files.tables.header import Header, find_header, share_of_units, uncommented, units_in

_LONGEST_FOOTER = 10
# A line that starts with #, but not with a spreadsheet's error such as #N/A.
_COMMENT = re.compile(rb"(?m)^#(?![A-Za-z/0]+[!?]?(?:[,;\t]|$)|N/A).*$")
# Buoys write MM for a missing value, which elsewhere is a month or a unit.
_BUOY = re.compile(rb"(?m)^#?YY(?:YY)?[ ,;\t]+MM[ ,;\t]+DD")
_LONGEST_PREAMBLE = 10  # lines that hold numbers, and yet stand above the names


@dataclass(frozen=True)
class TableLayout:
    content: bytes  # ends with the last row of data
    start: int  # where in it the first row begins: to cut the header off would copy the rest
    first_line: int
    delimiter: str  # a space stands for any run of blanks
    header: Header
    kinds: list[Kind]
    sample: list[list[str]]
    missing: frozenset[str]

    def rows(self) -> Iterator[Row]:
        """The rows that pandas sees, slowly, but with their line numbers."""
        return split(self.content[self.start :], self.delimiter, self.first_line)

    def open_rows(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.seek(self.start)
        return file

    def is_plain(self, width: int) -> bool:
        """True only if the first cells are not padded, and no row has more than `width`."""
        mark, first_rows = self.delimiter.encode(), self.content[self.start : self.start + 2**16]
        if mark == b" " or mark + b" " in first_rows or b"\n " in b"\n" + first_rows:
            return False
        others = bytes(set(range(256)) - set(mark + b'\n"'))
        marks = self.content.translate(None, others)
        marks = marks.replace(b'""', b"") if b'"' in marks else marks
        # A quote that is left holds a delimiter or a line end.
        return b'"' not in marks and mark * width not in marks


def find_layout(content: bytes, options: ReadOptions) -> TableLayout:
    missing = missing_words(options.na)
    missing |= {"mm"} if _BUOY.search(content[:4096]) else set()
    delimiter = choose_delimiter(content, options, missing)
    rows = sample_rows(content, delimiter)
    if options.header:
        rows = [row for row in rows if row[0] >= options.header]
        if not rows or rows[0][0] != options.header:
            raise ValueError(f"--header {options.header} names a line without column names")
    data = [row for row in rows[bool(options.header) :] if not _is_comment(row[1], missing)]
    kinds = _column_kinds([cells for _, cells in data], missing)
    if options.header is None:
        data = data[_first_row([cells for _, cells in data], kinds, missing) :]
    elif options.header:
        data = list(itertools.dropwhile(lambda row: _is_units(row[1], kinds, missing), data))
    if not data or Kind.NUMBER not in kinds:
        raise ValueError("it has no rows of numbers; if it has, pass --delimiter or --header")
    first_line = data[0][0]
    above = [row for row in rows if row[0] < first_line]
    lines = list(itertools.islice(io.BytesIO(content), first_line + 10))
    if options.header:
        names, *more = (uncommented(cells, delimiter) for _, cells in above)
        has_units = more and len(more[0]) == len(names) and share_of_units(more[0]) >= 0.5
        header = Header(names, units_in(more[0]) if has_units else ())
    else:
        header = find_header(above, [line.decode() for line in lines], kinds, delimiter)
    start = sum(map(len, lines[: first_line - 1]))
    if content.find(b"#", start) >= 0:
        content, start = _COMMENT.sub(b"", content[start:]), 0
    content = _without_footer(content, start, delimiter, kinds, missing)
    sample = [cells for _, cells in data]
    return TableLayout(content, start, first_line, delimiter, header, kinds, sample, missing)


def _is_comment(cells: list[str], missing: frozenset[str]) -> bool:
    return cells[0].startswith("#") and cells[0].lower() not in missing


def _column_kinds(rows: list[list[str]], missing: frozenset[str]) -> list[Kind]:
    """Each column's commonest kind, among the rows that hold any number."""
    kinds = [[kind_of(cell, missing) for cell in cells] for cells in rows]
    kinds = [row for row in kinds if Kind.NUMBER in row or Kind.DATE in row]
    if not kinds:
        return []
    width = Counter(len(row) for row in reversed(kinds)).most_common(1)[0][0]
    columns = zip(*(row for row in reversed(kinds) if len(row) == width), strict=True)
    found = list(map(commonest_kind, columns))
    if Kind.NUMBER not in found and Kind.MISSING in found:
        found[found.index(Kind.MISSING)] = Kind.NUMBER  # the readings may begin further down
    return found


def _first_row(rows: list[list[str]], kinds: list[Kind], missing: frozenset[str]) -> int:
    """Where the data begin. A line about the station holds numbers too, but in other places."""
    first = next((k for k, cells in enumerate(rows) if _is_data(cells, kinds, missing)), len(rows))
    for k, cells in enumerate(rows[first : first + _LONGEST_PREAMBLE], start=first):
        misfits = [found is Kind.TEXT for found, _ in _typed(cells, kinds, missing)]
        if not any(misfits) and len(cells) == len(kinds):
            break
        is_names = len(misfits) > 1 and all(misfits)
        is_odd = len(cells) != len(kinds) and any(misfits)
        if is_names or (is_odd and (misfits[0] or 2 * len(cells) <= len(kinds))):
            first = k + 1
    return first + _only_looks_like_data(rows[first:])


def _typed(cells: list[str], kinds: list[Kind], missing: frozenset[str]) -> list[tuple[Kind, Kind]]:
    """What stands in each column of numbers or dates, and what should."""
    pairs = [(kind_of(cell, missing), kind) for cell, kind in zip(cells, kinds, strict=False)]
    return [p for p in pairs if p[1] in (Kind.NUMBER, Kind.DATE) and p[0] is not Kind.MISSING]


def _is_units(cells: list[str], kinds: list[Kind], missing: frozenset[str]) -> bool:
    return not _is_data(cells, kinds, missing) and share_of_units(cells) >= 0.5


def _is_data(cells: list[str], kinds: list[Kind], missing: frozenset[str]) -> bool:
    """Whether a row begins as the others do, or is numbers but for a blemish."""
    typed = _typed(cells, kinds, missing)
    if not typed:
        return all(cell.lower() in missing for cell in cells)
    fits = [found is expected for found, expected in typed]
    return fits[0] or (Kind.DATE not in kinds and 2 * sum(fits) > len(fits))


def _only_looks_like_data(rows: list[list[str]]) -> bool:
    """Whether the first row is dashes in place of units, or pandas' header ``,0,1,2``."""
    first = rows[0] if len(rows) > 2 else []
    dashes = not "".join(first).strip("-")
    return len(first) > 1 and (dashes or first == ["", *map(str, range(len(first) - 1))])


def _without_footer(
    body: bytes, first: int, delimiter: str, kinds: list[Kind], missing: frozenset[str]
) -> bytes:
    """Cut totals and source notes from below the data, whose first row begins at `first`."""
    end, cut, footer = len(body), len(body), None
    for _ in range(2 * _LONGEST_FOOTER):
        start = body.rfind(b"\n", 0, max(end - 1, 0)) + 1
        line = body[start:end]
        if start <= first or line.count(b'"') % 2:
            break
        cells = next((cells for _, cells in split(line, delimiter)), [])
        if any(cells):
            labelled = cells[0].lower().rstrip(":") in ("total", "sum", "mean", "average")
            if not labelled and (_is_data(cells, kinds, missing) or re.match(r"\W?\d", cells[0])):
                break
            cut, footer = start, line.decode().strip()
        end = start
    if footer is None:
        return body
    warn(f"the text below the table is left out, from {footer[:40]!r}")
    return body[:cut]
