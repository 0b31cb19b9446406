"""Which of the lines above a table's rows names the columns, and which gives their units."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from omadre._files.tables.cells import MISSING, Kind, kind_of
from omadre._files.tables.delimiters import Row
from omadre._labels.names import is_time_name

_SYMBOL = (
    r"[nuµμmcdhkg]?(?:m|g|s|l|w|wh|j|pa|bar|b|mol|v|a|hz)|[ckf]|in|ft|cfs|kts?|mph|nmi|lu?x|psu"
    r"|pp[mbt]v?|ntu|sec|min|mn|hr?|hh|d|dy|dd|mo|yr|volts?|(?:met(?:er|re)|knot|second|minute)s?"
    r"|percent|celsius|kelvin|feet|inches"
)
_UNIT = re.compile(
    rf"[(\[].*[)\]]|°.*|deg.{{0,11}}|%.*|1|utc|gmt|yy.*|hh:mm.*|ts|rn|\S{{1,5}}/\S{{1,8}}"
    rf"|(?:(?:{_SYMBOL})(?:\^?-?\d|[²³])?[ .*]?){{1}}(?:[ .*+]?(?:{_SYMBOL})\^?-\d)*"
)
# Widths as in RDB files, a logger's way of sampling, and rules.
_FILLER = re.compile(r"\d*[sdn]|smp|avg|tot|std|wvc|[-=_]+")
_PROSE = frozenset({"of", "in", "the", "from", "for", "and", "by", "at", "is", "are", "with", "to"})
_WORD = re.compile(r"\S+")


class Header(NamedTuple):
    names: list[str] | None = None
    units: Sequence[str] = ()


def find_header(
    above: list[Row], lines: Sequence[str], kinds: list[Kind], delimiter: str
) -> Header:
    """The lowest line that names the columns. `lines` goes on to the first few rows of data."""
    width = len(kinds)
    candidates: list[tuple[int, list[str], Sequence[str]]] = []
    for line, cells in above:
        is_comment = cells[0].startswith("#") and len(cells[0]) + len(cells) > 2
        cells = uncommented(cells, delimiter) if is_comment else cells
        may_be_short = kinds[:2] == [Kind.DATE] * 2 if is_comment else not _count_numbers(cells)
        if len(cells) == width - 1 and may_be_short:
            cells = ["", *cells]  # R leaves out the name of its row labels
        if not _has_room(cells, width, delimiter):
            continue
        if (
            candidates
            and candidates[-1][0] == line - 1
            and _describes(cells, candidates[-1][1], kinds)
        ):
            _, names, units = candidates.pop()
            candidates.append((line, names, units or units_in(cells)))
        elif not (is_comment and _is_prose(cells, lines, line, above[-1][0], delimiter)):
            candidates.append((line, cells, ()))
    if not candidates:
        return Header()
    fullest = max(reversed(candidates), key=lambda c: min(sum(map(bool, c[1])), max(width - 1, 1)))
    return Header(*fullest[1:])


def uncommented(cells: list[str], delimiter: str) -> list[str]:
    if not cells[0].startswith("#"):
        return cells
    cells = cells[1:] if not cells[0].strip("#") and delimiter == " " and cells[1:] else cells
    return [cells[0].lstrip("# "), *cells[1:]]


def units_in(cells: list[str]) -> Sequence[str]:
    if all(len(cell) > 1 and _FILLER.fullmatch(cell.lower()) for cell in cells if cell):
        return ()
    return [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell) if cell.strip("-") else "" for cell in cells]


def share_of_units(cells: list[str]) -> float:
    filled = [cell.lower() for cell in cells if cell]
    return sum(bool(_UNIT.fullmatch(c) or _FILLER.fullmatch(c)) for c in filled) / max(
        len(filled), 1
    )


def _has_room(cells: list[str], width: int, delimiter: str) -> bool:
    filled = sum(map(bool, cells))
    if len(cells) < width or not filled or cells[0].lower().startswith("sep="):
        return False
    if len(cells) > width:
        is_padded = not any(cells[width:])
        return delimiter != " " and 2 * filled > width and (is_padded or not _count_numbers(cells))
    return 2 * filled > width or not cells[0]


def _count_numbers(cells: list[str]) -> int:
    return sum(kind_of(cell, MISSING) in (Kind.NUMBER, Kind.DATE) for cell in cells)


def _describes(cells: list[str], names: list[str], kinds: list[Kind]) -> bool:
    """Whether a line says more of the columns that the line above it names."""
    if len(names) != len(cells) or _count_numbers(names):
        return False
    while len(names) > 1 and not names[-1] and not cells[-1]:  # a delimiter ends each line
        names, cells = names[:-1], cells[:-1]
    share, time = share_of_units(cells), kinds.index(Kind.DATE) if Kind.DATE in kinds else 0
    if not share or not all(names[1:]) or time >= len(names):
        return False
    loses_time = is_time_name(names[time]) and not is_time_name(cells[time])
    return loses_time or share >= max(0.5, share_of_units(names))


def _is_prose(cells: list[str], lines: Sequence[str], line: int, last: int, delimiter: str) -> bool:
    """A comment may have a word for each column by chance."""
    if delimiter != " ":
        return any(re.search(r"\w: |^\w+ ?= ?\w", cell) for cell in cells)
    if any(cell in _PROSE or cell in (":", "=") or cell.endswith(":") for cell in cells):
        return True
    rows = [text for text in lines[last:] if text.strip() and not text.startswith("#")]
    return _stands_elsewhere(lines[line - 1].replace("#", " ", 1), rows[:5])


def _stands_elsewhere(comment: str, rows: list[str]) -> bool:
    """Whether words are laid out over other columns than their order says."""
    words = [word.span() for word in _WORD.finditer(comment)]
    columns = [word.span() for word in _WORD.finditer(rows[0])]
    ends = {tuple(word.end() for word in _WORD.finditer(row)) for row in rows}
    gaps = {b[0] - a[1] for a, b in itertools.pairwise([(0, 1), *words])}
    if (
        len(ends) > 1
        or len(words) != len(columns)
        or "\t" in comment
        or max(gaps) < 3
        or len(gaps) < 2
    ):
        return False
    neighbours = zip(words, columns, columns[1:], strict=False)
    pushed = any(word[0] >= own[1] and word[1] > after[0] for word, own, after in neighbours)
    return pushed and any(not comment[a:b].strip() and comment[b:].strip() for a, b in columns)
