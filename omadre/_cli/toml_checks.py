"""Read a TOML file, and check its tables with errors that name the place and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from omadre._files.tables.decoding import evident_encoding

_TYPE_NAMES = {
    dict: "a [table]",
    list: "a list",
    str: "text in quotes",
    int: "a whole number",
    float: "a decimal number",
    bool: "true or false",
}
_SYNONYMS = {
    "seed": "rng",
    "sigma": "noise",
    "lambda": "truncation",
    "path": "file",
    "type": "kind",
}


def _decode(content: bytes) -> str:
    try:
        text = content.decode(evident_encoding(content) or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise ValueError("This is not UTF-8 text. Save the study as a TOML file in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    text = _decode(path.read_bytes())
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        # Escapes bring curly quotes and no-break spaces to light.
        line = ascii(text.split("\n")[int(place[1]) - 1][:100]) if place else "the last line"
        raise ValueError(f"This is not valid TOML. {error}: {line}") from error


def checked(table: dict[str, Any], schema: dict[str, Any], required: Iterable[str] = ()) -> dict:
    """A copy of `table`, whose keys and types are those of `schema`."""
    for key, value in table.items():
        require_known(key, schema, "key")
        types = schema[key] if isinstance(schema[key], tuple) else (schema[key],)
        if type(value) not in types:
            wanted = " or ".join(_TYPE_NAMES[kind] for kind in types)
            raise TypeError(f"{key} must be {wanted}, not {value!r}.")
    for key in required:
        if key not in table:
            raise ValueError(f"The key {key!r} is missing.")
    return dict(table)


def require_known(name: str, known: Iterable[str], what: str) -> None:
    choices = list(known)
    if name not in choices:
        meant = _SYNONYMS.get(name.lower(), name.lower())
        nearest = difflib.get_close_matches(meant, choices, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from {', '.join(choices)}."
        raise ValueError(f"Unknown {what} {name!r}. {hint}")


@contextmanager
def within(place: str) -> Iterator[None]:
    try:
        yield
    except TypeError as error:
        raise TypeError(f"{place}: {error}") from error
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from error
