"""Numbers with either decimal mark, thousands separators and spreadsheet trimmings."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from omadre._core.warn import warn
from omadre._files.tables.cells import DECORATION

_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is 1234 in Germany


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that a column's cells prove, or else the one that its delimiter implies."""
    doubtful, has_whole_numbers = None, False
    for cell in cells:
        digits = re.sub(r"[^\d.,eE]", "", cell)
        marks = re.findall(r"[.,]", digits)
        if _EITHER.fullmatch(digits):
            doubtful = doubtful or cell
        elif marks and re.search(r"\d", digits):
            return _OTHER[marks[0]] if marks.count(marks[-1]) > 1 else marks[-1]
        else:
            has_whole_numbers |= digits.isdigit()
    if doubtful is None or ("." in doubtful and delimiter != ";"):
        return "."
    mark = "." if "." in doubtful else ","
    if delimiter != ";" or has_whole_numbers:
        raise ValueError(
            f"{doubtful!r} may have a decimal mark or a thousands separator; "
            f"pass --decimal {mark} for the first, or --decimal {_OTHER[mark]} for the second"
        )
    warn(f"{mark!r} is taken as decimal mark; if it marks thousands, pass --decimal {_OTHER[mark]}")
    return mark


def parse_numbers(text: pd.Series, decimal: str) -> np.ndarray:
    """Convert what the C parser could not. A cell that is no number gives NaN."""
    text = text.str.lower().str.replace(DECORATION, "", regex=True).str.strip()
    text = text.str.replace("[−–]", "-", regex=True).replace({"true": "1", "false": "0"})
    text = text.str.replace(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", regex=True)  # as accountants write
    text = text.str.replace(r"^([-+])\s", r"\1", regex=True)
    separator = rf"[{_OTHER[decimal]}'’\s]"
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{separator}\d{{3}})+(?:[{decimal}]\d*)?")
    text = text.mask(grouped, text.str.replace(separator, "", regex=True))
    text = text.mask(text.str.contains(_OTHER[decimal], regex=False), "")
    text = text.str.replace(decimal, ".", regex=False).str.replace("d", "e")  # Fortran's 1d-3
    return pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
