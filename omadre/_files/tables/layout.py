"""Where a table's header and rows are, judged from its first and last lines."""

import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from omadre._files.options import ReadOptions
from omadre._files.tables.cells import MISSING, Kind, kind_of
from omadre._files.tables.delimiters import Row, choose_delimiter, sample_rows, split

_LONGEST_FOOTER = 10
# A line that starts with #, but not with a spreadsheet's error such as #N/A.
_COMMENT = re.compile(rb"(?m)^#(?![A-Za-z/0]+[!?]?(?:[,;\t]|$)|N/A).*$")
_UNIT = re.compile(
    r"[(\[].*[)\]]|°.*|deg.{0,9}|%|-|1|k|[cfms]|[mck]m|h?pa|utc|\w{1,3}/\w{1,3}|yy.*"
)


@dataclass(frozen=True)
class TableLayout:
    content: bytes  # ends with the last row of data
    start: int  # where in it the first row begins: to cut the header off would copy the rest
    first_line: int
    delimiter: str  # a space stands for any run of blanks
    names: list[str] | None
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
    missing = MISSING | {token.strip().lower() for token in options.na}
    delimiter = choose_delimiter(content, options, missing)
    rows = sample_rows(content, delimiter)
    if options.header:
        rows = [row for row in rows if row[0] >= options.header]
        if not rows or rows[0][0] != options.header:
            raise ValueError(f"--header {options.header} names a line without column names")
    data = [row for row in rows[bool(options.header) :] if not _is_comment(row[1], missing)]
    kinds = _column_kinds([cells for _, cells in data], missing)
    if options.header is None:
        data = list(itertools.dropwhile(lambda row: not _is_data(row[1], kinds, missing), data))
        if _only_looks_like_data([cells for _, cells in data]):
            data = data[1:]
    if not data or Kind.NUMBER not in kinds:
        raise ValueError("it has no rows of numbers; if it has, pass --delimiter or --header")
    first_line = data[0][0]
    above = [cells for line, cells in rows if line < first_line]
    names = above[0] if options.header else _header(above, len(kinds), delimiter)
    start = sum(map(len, itertools.islice(io.BytesIO(content), first_line - 1)))
    if content.find(b"#", start) >= 0:
        content, start = _COMMENT.sub(b"", content[start:]), 0
    content = _without_footer(content, start, delimiter, kinds, missing)
    sample = [cells for _, cells in data]
    return TableLayout(content, start, first_line, delimiter, names, kinds, sample, missing)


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
    counts = [Counter(kind for kind in column if kind is not Kind.MISSING) for column in columns]
    found = [count.most_common(1)[0][0] if count else Kind.MISSING for count in counts]
    if Kind.NUMBER not in found and Kind.MISSING in found:
        found[found.index(Kind.MISSING)] = Kind.NUMBER  # the readings may begin further down
    return found


def _is_data(cells: list[str], kinds: list[Kind], missing: frozenset[str]) -> bool:
    """Whether a row begins as the others do, or is numbers but for a blemish."""
    pairs = [(kind_of(cell, missing), kind) for cell, kind in zip(cells, kinds, strict=False)]
    typed = [p for p in pairs if p[1] in (Kind.NUMBER, Kind.DATE) and p[0] is not Kind.MISSING]
    if not typed:
        return all(cell.lower() in missing for cell in cells)
    fits = [found is expected for found, expected in typed]
    return fits[0] or (Kind.DATE not in kinds and 2 * sum(fits) > len(fits))


def _only_looks_like_data(rows: list[list[str]]) -> bool:
    """Whether the first row is dashes in place of units, or pandas' header ``,0,1,2``."""
    first = rows[0] if len(rows) > 2 else []
    dashes = not "".join(first).strip("-")
    return len(first) > 1 and (dashes or first == ["", *map(str, range(len(first) - 1))])


def _header(above: list[list[str]], width: int, delimiter: str) -> list[str] | None:
    """The lowest line above the data that names the columns, rather than their units."""
    candidates = []
    for cells in above:
        if cells[0].startswith("#") and len(cells[0]) + len(cells) > 2:
            cells = cells[1:] if cells[0] == "#" and delimiter == " " else cells
            cells = [cells[0].lstrip("# "), *cells[1:]]
        if len(cells) == width - 1:
            cells = ["", *cells]  # R leaves out the name of its row labels
        filled = sum(map(bool, cells))
        enough = 2 * filled > width or (filled and width == 2 and not cells[0])
        if len(cells) >= width and enough and not cells[0].lower().startswith("sep="):
            candidates.append((filled, cells))
    named = [c for c in candidates if not all(_UNIT.fullmatch(x.lower()) for x in c[1] if x)]
    if not candidates:
        return None
    fullest = max(reversed(named or candidates), key=lambda c: min(c[0], max(width - 1, 1)))[1]
    return None if delimiter == " " and len(fullest) > width else fullest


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
    warnings.warn(f"the text below the table is left out, from {footer[:40]!r}", stacklevel=2)
    return body[:cut]
