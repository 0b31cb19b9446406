"""Read a study from a TOML file. The file is data: nothing in it is imported or run."""

import codecs
import dataclasses
import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import omadre
from omadre import _files, signals, yardsticks
from omadre._cli.inputs import cosine_of_latitude
from omadre._labelled.grids import as_dataarray

_NUMBER = (int, float)
_LEVELS = (*_NUMBER, list)
_NAMES = (str, list)
_STUDY = {
    "data": dict,
    "models": dict,
    "regions": dict,
    "weights": (dict, str),
    "dims": _NAMES,
    "noise": _LEVELS,
    "distribution": str,
    "orders": _NAMES,
    "truncation": _LEVELS,
    "replications": int,
    "rng": int,
    "store": str,
    "baseline": str,
}
_READ_OPTIONS = {"index": _NAMES, "na": _NAMES, "matrix": bool, "rows_as_is": bool, "header": int}
_FILE = {"file": _NAMES} | {
    field.name: _READ_OPTIONS.get(field.name, str)
    for field in dataclasses.fields(_files.ReadOptions)
}
_SIGNAL = {"signal": str, "size": int}
_PAPER = {"truncation": _NUMBER, "center": _NUMBER, "step": int}
_ADAPTIVE = {"degree": int, "members": int, "robust": bool}
_MODELS: dict[str, dict[str, Any]] = {
    "adaptive": _ADAPTIVE,
    "denoise": _ADAPTIVE,
    "omadre": _PAPER,
    "olradre": _PAPER | {"degree": int},
    "mixture": {"models": list},
    "dyadic-cart": {"penalty": _NUMBER},
}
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
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclasses.dataclass(frozen=True)
class Study:
    """The keyword arguments of `evaluate`, and the baseline of `summarize`."""

    arguments: dict[str, Any]
    baseline: str | None


def read_study(path: Path) -> Study:
    """Check the whole file, then read the data that it names, relative to its own folder."""
    with _within(str(path)):
        study = _checked(_parse(_decode(path.read_bytes())), _STUDY, ("data", "models"))
        for name, table in study["models"].items():
            with _within(f"[models.{name}]"):
                study["models"][name] = _model(table)
        baseline = study.pop("baseline", None)
        if baseline is not None:
            _require_known(baseline, study["models"], "baseline")
        for key in ("regions", "weights", "data"):
            if isinstance(study.get(key), dict):
                with _within(f"[{key}]"):
                    study[key] = _array(study[key], path.parent, may_be_signal=key == "data")
        if isinstance(study.get("weights"), str):
            _require_known(study["weights"], ["coslat"], "weights")
            study["weights"] = cosine_of_latitude(as_dataarray(study["data"]))
    if "store" in study:
        study["store"] = path.parent / Path(study["store"]).expanduser()
    return Study(study, baseline)


def _decode(content: bytes) -> str:
    marked = (encoding for mark, encoding in _MARKS.items() if content.startswith(mark))
    try:
        text = content.decode(next(marked, "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise ValueError("This is not UTF-8 text. Save the study as a TOML file in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        # Escapes bring curly quotes and no-break spaces to light.
        line = ascii(text.split("\n")[int(place[1]) - 1][:100]) if place else "the last line"
        raise ValueError(f"This is not valid TOML. {error}: {line}") from error


def _model(table: Any) -> Any:
    if not isinstance(table, dict):
        raise TypeError(f'Expected a table, such as {{kind = "adaptive"}}, not {table!r}.')
    every_key = {key: kind for keys in _MODELS.values() for key, kind in keys.items()}
    options = _checked(table, {"kind": str} | every_key, ("kind",))
    kind = options.pop("kind").lower()
    _require_known(kind, _MODELS, "kind")
    for key in options.keys() - _MODELS[kind]:
        raise ValueError(f"The kind {kind} takes no {key!r}, only {', '.join(_MODELS[kind])}.")
    if "step" in options:
        options["experts"] = omadre.Rectangles(options.pop("step"))
    if kind == "mixture":
        return omadre.Mixture([_model(member) for member in options.get("models", [])])
    if kind == "denoise":
        return partial(omadre.denoise, model=omadre.Adaptive(**options))
    if kind == "dyadic-cart":
        return yardsticks.DyadicCART(**options)
    classes = {"adaptive": omadre.Adaptive, "omadre": omadre.OMADRE, "olradre": omadre.OLRADRE}
    return classes[kind](**options)


def _array(table: dict[str, Any], folder: Path, *, may_be_signal: bool) -> Any:
    _checked(table, _FILE | _SIGNAL if may_be_signal else _FILE)
    if table.keys() & _SIGNAL:
        if table.keys() & _FILE:
            raise ValueError("Give either a file or a signal, not both.")
        _checked(table, _SIGNAL, _SIGNAL)
        _require_known(table["signal"], signals.__all__, "signal")
        return getattr(signals, table["signal"])(table["size"])
    options = _checked(table, _FILE, ("file",))
    for key in options.keys() & {"file", "index", "na"}:
        listed = options[key] if isinstance(options[key], list) else [options[key]]
        options[key] = tuple(map(str, listed))
    files = [folder / Path(name).expanduser() for name in options.pop("file")]
    return _files.read(files, **options)


def _checked(table: dict[str, Any], schema: dict[str, Any], required: Iterable[str] = ()) -> dict:
    """A copy of `table`, whose keys and types are those of `schema`."""
    for key, value in table.items():
        if key in _STUDY and key not in schema and schema is not _STUDY:
            raise ValueError(f"The key {key!r} belongs at the top, above the first [table].")
        _require_known(key, schema, "key")
        types = schema[key] if isinstance(schema[key], tuple) else (schema[key],)
        if type(value) not in types:
            wanted = " or ".join(_TYPE_NAMES[kind] for kind in types)
            raise TypeError(f"{key} must be {wanted}, not {value!r}.")
    for key in required:
        if key not in table:
            raise ValueError(f"The key {key!r} is missing.")
    return dict(table)


def _require_known(name: str, known: Iterable[str], what: str) -> None:
    choices = list(known)
    if name not in choices:
        meant = _SYNONYMS.get(name.lower(), name.lower())
        nearest = difflib.get_close_matches(meant, choices, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from {', '.join(choices)}."
        raise ValueError(f"Unknown {what} {name!r}. {hint}")


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except TypeError as error:
        raise TypeError(f"{place}: {error}") from error
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from error
