"""Finding a table's delimiter, and splitting lines at it."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

from omadre._files.options import ReadOptions
from omadre._files.tables.cells import Kind, kind_of

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 20_000
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

Row = tuple[int, list[str]]  # line number, cells


def split(content: bytes, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    # A quote in a comment need not close.
    lines = (
        line.replace('"', "") if line[0] == "#" and line.count('"') % 2 else line for line in lines
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if len(cells) > 1 or "".join(cells).strip(" \t") or cells == [""]:
                yield line, [cell.strip() for cell in cells]
            line = first_line + reader.line_num
    except csv.Error:
        raise ValueError(f"line {line} opens a quote that never ends, or is too long") from None


def sample_rows(content: bytes, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    n_rows = n_cells = 0
    for line, cells in split(content, delimiter):
        if any(cells):
            rows.append((line, cells))
        if any(cells) and cells[0][:2] not in ("#", "# "):  # a preamble may have hundreds of lines
            n_rows, n_cells = n_rows + 1, n_cells + len(cells)
        if n_rows >= _SAMPLE_ROWS or (n_cells > _SAMPLE_CELLS and n_rows >= 20):
            break
    return rows


def choose_delimiter(content: bytes, options: ReadOptions, missing: frozenset[str]) -> str:
    if options.delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(options.delimiter, options.delimiter)
        if len(delimiter.encode()) != 1 or delimiter in '"\n':
            raise ValueError("--delimiter takes one character, or the word tab or space")
        return delimiter
    filled = (line for line in io.BytesIO(content) if line.strip() and not line.startswith(b"#"))
    lines = list(itertools.islice(filled, 2 * _SAMPLE_ROWS))
    late = b"".join(lines[len(lines) // 2 :][-50:])

    def share_of_data(delimiter: str, least_width: int = 2) -> float:
        rows = [cells for _, cells in sample_rows(late, delimiter)]
        if 2 * sum(len(cells) >= least_width for cells in rows) < max(len(rows), 1):
            return 0
        kinds = [kind_of(cell, missing) for cells in rows for cell in cells if cell]
        return 1 - kinds.count(Kind.TEXT) / len(kinds)

    # These never stand inside a number or a date, as commas and spaces do.
    for delimiter in ";\t|":
        if share_of_data(delimiter) > 0:
            return delimiter
    comma = share_of_data(",") if options.decimal != "," or b'"' in late else 0
    is_single = share_of_data(";", least_width=1) == 1
    if comma and is_single and _is_one_column(lines, options):
        return ";"
    if comma:
        return " " if share_of_data(" ") == 1 > comma else ","
    # "1 234" is one number only beside lines that blanks do not split.
    is_single &= any(len(line.split()) == 1 for line in lines)
    return " " if share_of_data(" ") and not is_single else ";"


def _is_one_column(lines: list[bytes], options: ReadOptions) -> bool:
    """Whether lines such as ``12,5`` are one number each, or two."""
    pairs = [re.fullmatch(rb"\s*[-+]?([\d.]+),\d+(?:[eE][-+]?\d+)?\s*", line) for line in lines]
    if options.decimal == "." or not any(pairs):
        return False
    unpaired = [line for line, pair in zip(lines, pairs, strict=True) if not pair]
    if any(re.fullmatch(rb"[-+\d.\s]*,[-+\d.,\s]*", line) for line in unpaired):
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
