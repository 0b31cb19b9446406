"""A learner's checkpoint: an .npz archive with a JSON header, which loads without pickle."""

import dataclasses
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from omadre._core.atomic import replacing
from omadre._online.adaptive.model import Adaptive, as_model
from omadre._online.families import Rectangles, Subsets
from omadre._online.mixture.model import Mixture
from omadre._online.model import Model
from omadre._online.paper.models import OLRADRE, OMADRE, Aggregation
from omadre._online.player import State
from omadre._version import __version__

FORMAT = "omadre learner"
# Raise this, and keep reading the older ones, whenever the state's layout or meaning changes.
# Format 2 says which recipe the learner runs, which a reader of format 1 would overlook.
VERSION = 2

_CLASSES = {cls.__name__: cls for cls in (OMADRE, OLRADRE, Adaptive, Mixture, Rectangles, Subsets)}
_FUNCTION = "<function>"

CheckpointPath = str | os.PathLike[str]


def write(path: CheckpointPath, state: State, model: Model) -> None:
    """Arrays become members of the archive. All else goes in the header, which points to them."""
    arrays: dict[str, Any] = {}

    def stow(array: Any) -> Any:
        if isinstance(array, np.generic):
            return array.item()
        if not isinstance(array, np.ndarray) or array.dtype.hasobject or array.dtype.kind == "T":
            raise TypeError(
                f"A checkpoint holds no Python objects, so it cannot hold {array!r:.80}. "
                "Pickle this learner instead."
            )
        name = f"array{len(arrays)}"
        arrays[name] = array
        return {"$array": name}

    header = {"format": FORMAT, "version": VERSION, "omadre": __version__}
    text = json.dumps(header | {"model": _describe(model), "state": state}, default=stow)
    with replacing(path) as temporary, open(temporary, "wb") as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read(path: CheckpointPath, model: Model | None) -> State:
    """The state, with its "model": the saved one, or `model` if that is the same."""
    header = _read_header(path)
    with naming_damage(path):
        state, saved = header["state"], list(_leaves(header["model"]))
    if model is not None:
        if list(_leaves(_describe(as_model(model)))) != saved:
            raise ValueError(f"{path} was saved with another model than {model!r}. Leave it out.")
    elif _FUNCTION in saved:
        raise ValueError(
            f"The model in {path} has basis functions, which a checkpoint cannot hold. "
            "Pass the same model again: Learner.load(path, model)."
        )
    with naming_damage(path):
        return {**state, "model": model or _rebuild(header["model"])}


def _read_header(path: CheckpointPath) -> State:
    """With the arrays in place of the pointers to them."""
    with open(path, "rb") as file, naming_damage(path):
        text = b""
        if b"PK\x03\x04".startswith(file.read(4)):
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            text = archive["header"].tobytes() if "header" in archive else b""
        ours = text.startswith(f'{{"format": "{FORMAT}"'.encode())
        version = json.loads(text)["version"] if ours else None
        if version is not None and version <= VERSION:
            header: State = json.loads(
                text, object_hook=lambda item: archive[item["$array"]] if "$array" in item else item
            )
            return header
    if version is None:
        raise ValueError(f"{path} is not an omadre checkpoint. Give a file from Learner.save.")
    raise ValueError(
        f"{path} is from a newer version of omadre: its format is {version}, and this release "
        f"reads up to {VERSION}. Upgrade omadre."
    )


@contextmanager
def naming_damage(path: CheckpointPath) -> Iterator[None]:
    """Turn whatever a broken archive raises, in reading or restoring, into one clear error."""
    try:
        yield
    except (
        zipfile.BadZipFile, ValueError, LookupError, TypeError, EOFError, OSError, RuntimeError,
        OverflowError,
    ) as error:  # fmt: skip
        raise ValueError(
            f"The checkpoint {path} is truncated or damaged ({error}). Restore it from a copy, "
            "or learn the data again."
        ) from error


def _describe(value: Any) -> Any:
    """A model as plain data. Functions leave only a mark."""
    if isinstance(value, Aggregation):
        raise TypeError(
            "A checkpoint holds no Python objects, so it cannot hold the experts of an "
            "Aggregation. Pickle this learner instead."
        )
    if isinstance(value, tuple):
        return [_describe(item) for item in value]
    if type(value) in _CLASSES.values():
        names = [f.name for f in dataclasses.fields(value) if not f.name.startswith("_")]
        return {"class": type(value).__name__} | {n: _describe(getattr(value, n)) for n in names}
    return _FUNCTION if callable(value) else value


def _rebuild(description: Any) -> Any:
    if isinstance(description, list):
        return [_rebuild(item) for item in description]
    if isinstance(description, dict):
        arguments = {name: _rebuild(item) for name, item in description.items() if name != "class"}
        return _CLASSES[description["class"]](**arguments)
    return description


def _leaves(description: Any) -> Iterator[Any]:
    """A description's plain values, in a form that compares."""
    if isinstance(description, dict | list):
        for item in description.values() if isinstance(description, dict) else description:
            yield from _leaves(item)
    else:
        yield [description.tobytes()] if isinstance(description, np.ndarray) else description
