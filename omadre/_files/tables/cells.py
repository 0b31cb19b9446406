"""What one cell of a table looks like."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from enum import Enum

from omadre._files.missing import spellings

MISSING = frozenset(
    {
        *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "none", "nil"),
        *("missing", "nd", "n.d.", "no data", "nodata", "\\n", "?", ".", "..", "..."),
        *("-", "--", "---", "–", "—", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!"),
        *("#null!", "#ref!", "#name?", "1.#qnan", "-1.#ind"),
    }
)
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]m)?(?:\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?"
_STANDARD_TIMES = {"E": -5, "C": -6, "M": -7, "P": -8, "AK": -9, "H": -10}
HOURS_EAST = {
    "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    **{f"{zone}ST": hours for zone, hours in _STANDARD_TIMES.items()},
    **{f"{zone}DT": hours + 1 for zone, hours in _STANDARD_TIMES.items()},
}  # fmt: skip
PERIOD = r"(\d{4})[- ]?(q[1-4]|[mw]\d\d)"
ZONES = "|".join(HOURS_EAST).lower()
# What spreadsheets put around a number.
DECORATION = r"^=?[\"']|\"$|[$€£¥%]"

_NUMBER = re.compile(
    r"\(?[-+−–]?\s?(?:(?:\d+(?:[.,'’\s]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+−]?\d+)?"
    r"|inf|infinity)[-)]?|true|false"
)
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d\d)"
    r"|\d{4}[-/]\d{1,2}|\d{1,2}[-/]\d{4}"
    rf"|(?:[a-z]+,? )?(?:\d{{1,4}}[-/. ]*)?(?:{MONTHS})[a-z]*[-/., ]*\d{{1,4}}(?:[-/, ]+\d{{2,4}})?"
)
_DATE = re.compile(
    rf"(?:{_DAY})(?:[t ,_]+{CLOCK}(?: (?:{ZONES}))?|[t ]\d\d)?|{CLOCK}|{PERIOD}"
    rf"|\d{{8}}[t :_](?:(?:\d\d){{1,3}}z?|{CLOCK})"
)


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"


def missing_words(na: Iterable[str]) -> frozenset[str]:
    return MISSING | {token.strip().lower() for token in spellings(na)}


def kind_of(cell: str, missing: frozenset[str]) -> Kind:
    cell = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
    if cell in missing:
        return Kind.MISSING
    if _NUMBER.fullmatch(re.sub(DECORATION, "", cell).strip()):
        return Kind.NUMBER
    return Kind.DATE if _DATE.fullmatch(cell.lstrip("'")) else Kind.TEXT


def commonest_kind(kinds: Iterable[Kind]) -> Kind:
    counts = Counter(kind for kind in kinds if kind is not Kind.MISSING)
    return counts.most_common(1)[0][0] if counts else Kind.MISSING
