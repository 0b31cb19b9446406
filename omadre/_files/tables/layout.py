"""Where a table's header and rows are, judged from its first and last lines."""

import csv
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from omadre._files.options import ReadOptions
from omadre._files.tables.cells import MISSING, Kind, kind_of

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 20_000
_LONGEST_FOOTER = 10
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_UNIT = re.compile(
    r"[(\[].*[)\]]|°.*|deg.{0,9}|%|-|1|k|[cfms]|[mck]m|h?pa|utc|\w{1,3}/\w{1,3}|yy.*"
)

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Layout:
    body: bytes  # the rows of data alone
    first_line: int
    delimiter: str  # a space stands for any run of blanks
    names: list[str] | None
    kinds: list[Kind]
    sample: list[list[str]]
    missing: frozenset[str]

    def rows(self) -> Iterator[Row]:
        """The rows that pandas sees, slowly, but with their line numbers."""
        return split(self.body, self.delimiter, self.first_line)


def find_layout(content: bytes, options: ReadOptions) -> Layout:
    missing = MISSING | {token.strip().lower() for token in options.na}
    delimiter = _choose_delimiter(content, options, missing)
    rows = _sample(content, delimiter)
    if options.header:
        rows = [row for row in rows if row[0] >= options.header]
        if not rows or rows[0][0] != options.header:
            raise ValueError(f"--header {options.header} names a line without column names")
    data = [row for row in rows[bool(options.header) :] if not _is_comment(row[1], missing)]
    kinds = _column_kinds([cells for _, cells in data], missing)
    if options.header is None:
        data = list(itertools.dropwhile(lambda row: not _is_data(row[1], kinds, missing), data))
        if _is_numbered_header([cells for _, cells in data]):
            data = data[1:]
    if not data or Kind.NUMBER not in kinds:
        raise ValueError("it has no rows of numbers; if it has, pass --delimiter or --header")
    first_line = data[0][0]
    above = [cells for line, cells in rows if line < first_line]
    names = above[0] if options.header else _header(above, len(kinds), delimiter)
    body = content[sum(map(len, itertools.islice(io.BytesIO(content), first_line - 1))) :]
    if b"#" in body:
        body = re.sub(rb"(?m)^#(?![A-Za-z/0]+[!?]?(?:[,;\t]|$)|N/A).*$", b"", body)
    body = _without_footer(body, delimiter, kinds, missing)
    return Layout(body, first_line, delimiter, names, kinds, [cells for _, cells in data], missing)


def split(content: bytes, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if len(cells) > 1 or "".join(cells).strip(" \t") or cells == [""]:
                yield line, [cell.strip() for cell in cells]
            line = first_line + reader.line_num
    except csv.Error:
        raise ValueError(f"line {line} opens a quote that never ends, or is too long") from None


def _sample(content: bytes, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    n_cells = 0
    for line, cells in split(content, delimiter):
        if any(cells):
            rows.append((line, cells))
            n_cells += len(cells)
        if len(rows) >= _SAMPLE_ROWS or (n_cells > _SAMPLE_CELLS and len(rows) >= 20):
            break
    return rows


def _choose_delimiter(content: bytes, options: ReadOptions, missing: frozenset[str]) -> str:
    if options.delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(options.delimiter, options.delimiter)
        if len(delimiter.encode()) != 1 or delimiter in '"\n':
            raise ValueError("--delimiter takes one character, or the word tab or space")
        return delimiter
    lines = list(itertools.islice(io.BytesIO(content), 2 * _SAMPLE_ROWS))
    lines = [line for line in lines if line.strip() and not line.startswith(b"#")]
    late = b"".join(lines[len(lines) // 2 :][-50:])

    def share_of_data(delimiter: str, least_width: int = 2) -> float:
        rows = [cells for _, cells in _sample(late, delimiter)]
        if 2 * sum(len(cells) >= least_width for cells in rows) < max(len(rows), 1):
            return 0
        kinds = [kind_of(cell, missing) for cells in rows for cell in cells if cell]
        return 1 - kinds.count(Kind.TEXT) / len(kinds)

    # These never stand inside a number or a date, as commas and spaces do.
    for delimiter in ";\t|":
        if share_of_data(delimiter) > 0:
            return delimiter
    comma = share_of_data(",") if options.decimal != "," or b'"' in late else 0
    if comma and share_of_data(";", least_width=1) == 1 and _is_one_column(lines, options):
        return ";"
    if share_of_data(" ") > comma and (comma or share_of_data(";", least_width=1) < 1):
        return " "
    return "," if comma else ";"


def _is_one_column(lines: list[bytes], options: ReadOptions) -> bool:
    """Whether lines such as ``12,5`` are one number each, or two."""
    pairs = [re.fullmatch(rb"\s*[-+]?([\d.]+),\d+(?:[eE][-+]?\d+)?\s*", line) for line in lines]
    if options.decimal == "." or not any(pairs):
        return False
    first = next(i for i, pair in enumerate(pairs) if pair)
    heading = [line for line in lines[:first] if re.search(rb"[A-Za-z]", line)]
    if heading:
        return b"," not in heading[-1]
    starts = [float(pair[1].replace(b".", b"")) for pair in pairs if pair]
    if len(starts) > 3 and all(pairs) and {b - a for a, b in itertools.pairwise(starts)} == {1}:
        return False
    raise ValueError(
        f"{lines[first].decode().strip()!r} may be one number or two; "
        "pass --decimal , for one, or --delimiter , for two"
    )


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
    """The first filled cell of a numeric or date column decides."""
    for cell, expected in zip(cells, kinds, strict=False):
        kind = kind_of(cell, missing)
        if expected in (Kind.NUMBER, Kind.DATE) and kind is not Kind.MISSING:
            return kind is expected
    return all(cell.lower() in missing for cell in cells)


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """A first row such as ``,0,1,2`` above rows that each begin with a label."""
    return len(rows) > 2 and not rows[0][0] and all(rows[0][1:]) and all(r[0] for r in rows[1:])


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
    body: bytes, delimiter: str, kinds: list[Kind], missing: frozenset[str]
) -> bytes:
    """Cut totals and source notes from below the data."""
    end, cut, footer = len(body), len(body), None
    for _ in range(2 * _LONGEST_FOOTER):
        start = body.rfind(b"\n", 0, max(end - 1, 0)) + 1
        line = body[start:end]
        if start == 0 or line.count(b'"') % 2:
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
