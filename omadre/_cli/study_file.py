"""Read a study from a TOML file. The file is data: nothing in it is imported or run."""

import dataclasses
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

import omadre
from omadre import _files, signals, yardsticks
from omadre._cli.chunking import load_or_chunk
from omadre._cli.grid import cosine_of_latitude
from omadre._cli.inputs import match_positions
from omadre._cli.toml_checks import checked, read_toml, require_known, within
from omadre._labels.containers import as_dataarray, dim_names

_NUMBER = (int, float)
_LEVELS = (*_NUMBER, list)
_NAMES = (str, list)
_STUDY = {
    "data": dict,
    "models": dict,
    "regions": dict,
    "weights": (dict, str),
    "dims": _NAMES,
    "task": str,
    "noise": (*_LEVELS, str, dict),
    "distribution": _NAMES,
    "gaps": (float, list, dict),
    "ahead": int,
    "origins": (int, list),
    "features": dict,
    "quantiles": (float, list),
    "common": bool,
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
_PAPER: dict[str, Any] = {"truncation": _NUMBER, "center": _NUMBER, "step": int}
_ADAPTIVE: dict[str, Any] = {"degree": int, "members": int, "robust": bool, "period": _LEVELS}
_PLAIN: dict[str, dict[str, Any]] = {
    "linear": {},
    "persistence": {},
    "mean-cycle": {"period": _NUMBER},
    "last-cycle": {"period": _NUMBER},
    "blur": {"width": _NUMBER},
}
_MODELS: dict[str, dict[str, Any]] = {
    **_PLAIN,
    "adaptive": _ADAPTIVE,
    "denoise": _ADAPTIVE,
    "denoiser": _ADAPTIVE,
    "omadre": _PAPER,
    "olradre": _PAPER | {"degree": int},
    "mixture": {"models": list},
    "dyadic-cart": {"penalty": _NUMBER},
}


@dataclasses.dataclass(frozen=True)
class Study:
    """The keyword arguments of `evaluate`, and the baseline of `summarize`."""

    arguments: dict[str, Any]
    baseline: str | None


def read_study(path: Path) -> Study:
    """Check the whole file, then read the data that it names, relative to its own folder."""
    with within(str(path)):
        study = checked(read_toml(path), _STUDY, ("data", "models"))
        for name, table in study["models"].items():
            with within(f"[models.{name}]"):
                study["models"][name] = _model(table)
        baseline = study.pop("baseline", None)
        if baseline is not None:
            require_known(baseline, study["models"], "baseline")
        for key in ("regions", "weights", "data"):
            if isinstance(study.get(key), dict):
                with within(f"[{key}]"):
                    dims = study.get("dims") if key == "data" else None
                    study[key] = _array(study[key], path.parent, dims, may_be_signal=key == "data")
        for key in ("noise", "gaps", "features"):
            for name, entry in study[key].items() if isinstance(study.get(key), dict) else ():
                with within(f"[{key}.{name}]"):
                    study[key][name] = _entry(key, entry, path.parent, as_dataarray(study["data"]))
        if isinstance(study.get("weights"), str):
            require_known(study["weights"], ["coslat"], "weights")
            study["weights"] = cosine_of_latitude(as_dataarray(study["data"]))
    if "store" in study:
        study["store"] = path.parent / Path(study["store"]).expanduser()
    return Study(study, baseline)


def _model(table: Any) -> Any:
    if not isinstance(table, dict):
        raise TypeError(f'Expected a table, such as {{kind = "adaptive"}}, not {table!r}.')
    every_key = {key: kind for keys in _MODELS.values() for key, kind in keys.items()}
    options = _inner_table(table, {"kind": str} | every_key, ("kind",))
    kind = options.pop("kind").lower()
    require_known(kind, _MODELS, "kind")
    for key in options.keys() - _MODELS[kind]:
        others = ", ".join(_MODELS[kind])
        raise ValueError(f"The kind {kind} takes no {key!r}{others and ', only '}{others}.")
    if kind in _PLAIN:
        return partial(getattr(yardsticks, kind.replace("-", "_")), **options)
    if "step" in options:
        options["experts"] = omadre.Rectangles(options.pop("step"))
    if kind == "mixture":
        return omadre.Mixture([_model(member) for member in options.get("models", [])])
    if kind == "denoise":
        return partial(omadre.denoise, model=omadre.Adaptive(**options))
    if kind == "dyadic-cart":
        return yardsticks.DyadicCART(**options)
    classes = {"adaptive": omadre.Adaptive, "omadre": omadre.OMADRE, "olradre": omadre.OLRADRE}
    return (classes | {"denoiser": omadre.Denoiser})[kind](**options)


def _entry(key: str, entry: Any, folder: Path, data: xr.DataArray) -> Any:
    """One of the named noises, gaps or features: a file, or what `evaluate` is to check."""
    if not isinstance(entry, dict):
        if key == "features" or isinstance(entry, list):
            raise TypeError(
                f'Expected a table, such as {{file = "in.nc", var = "x"}}, not {entry!r}.'
            )
        return entry
    array = match_positions(_array(entry, folder, may_be_signal=False), data)
    return array.fillna(0) != 0 if key == "gaps" else array


def _array(table: dict[str, Any], folder: Path, dims: Any = None, *, may_be_signal: bool) -> Any:
    """Given the grid's `dims`, a large file stays on disk."""
    _inner_table(table, _FILE | _SIGNAL if may_be_signal else _FILE)
    if table.keys() & _SIGNAL:
        if table.keys() & _FILE:
            raise ValueError("Give either a file or a signal, not both.")
        _inner_table(table, _SIGNAL, _SIGNAL)
        require_known(table["signal"], signals.__all__, "signal")
        return getattr(signals, table["signal"])(table["size"])
    options = _inner_table(table, _FILE, ("file",))
    for key in options.keys() & {"file", "index", "na"}:
        listed = options[key] if isinstance(options[key], list) else [options[key]]
        options[key] = tuple(map(str, listed))
    files = [folder / Path(name).expanduser() for name in options.pop("file")]
    data = _files.open_source(files, _files.ReadOptions(**options)).data
    if dims is None:
        return _files.load(data)
    return load_or_chunk(data, None, whole=list(map(str, dim_names(data, dims))))


def _inner_table(
    table: dict[str, Any], schema: dict[str, Any], required: Iterable[str] = ()
) -> dict:
    for key in table:
        if key in _STUDY and key not in schema:
            raise ValueError(f"The key {key!r} belongs at the top, above the first [table].")
    return checked(table, schema, required)
