"""Describe a model or a function in text that changes when it does, and not between processes."""

import dataclasses
import hashlib
import sys
import sysconfig
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_SIMPLE = (type(None), bool, int, float, complex, str, bytes, range)
_INSTALLED = ("site-packages", "dist-packages")


class Named(NamedTuple):
    """What a label of a study stands for, and the text by which a store knows it."""

    value: Any
    description: str


def digest(array: np.ndarray) -> str:
    """A short hash of the values, whatever their type and byte order."""
    values = np.ascontiguousarray(array, "<c16" if array.dtype.kind == "c" else "<f8")
    return hashlib.sha256(values.reshape(-1).data).hexdigest()[:16]


def describe(value: Any, parents: tuple[int, ...] = ()) -> str:
    """Like `repr`, but with no addresses, and with hashes of arrays and of the user's own code."""
    if id(value) in parents:
        return "..."
    inner = partial(describe, parents=(*parents, id(value)))

    def call(name: str, arguments: Any = (), keywords: Any = None) -> str:
        named = (f"{key}={inner(item)}" for key, item in (keywords or {}).items())
        return f"{name}({', '.join([*map(inner, arguments), *named])})"

    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, _SIMPLE):
        return repr(value)
    if isinstance(value, list | tuple):
        return call("", value)
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(inner, value)))}}}"
    if isinstance(value, Mapping):
        return f"{{{', '.join(sorted(f'{inner(k)}: {inner(v)}' for k, v in value.items()))}}}"
    if isinstance(value, type | ModuleType):
        return value.__name__
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        content = digest(array) if array.dtype.kind in "biufc" else inner(array.tolist())
        return f"array{array.shape}#{content}"
    if isinstance(value, partial):
        return call("partial", (value.func, *value.args), dict(sorted(value.keywords.items())))
    if isinstance(value, MethodType):
        return f"{inner(value.__self__)}.{inner(value.__func__)}"
    if isinstance(value, CodeType):
        code = f"{value.co_code.hex()}{inner(value.co_consts)}{value.co_names}"
        return hashlib.sha256(code.encode()).hexdigest()[:16]
    if isinstance(value, FunctionType) and (_is_users(value) or "<locals>" in value.__qualname__):
        name = value.__name__ + (f"#{inner(value.__code__)}" if _is_users(value) else "")
        return call(name, (), bound) if (bound := _bound_values(value)) else name
    if hasattr(value, "__name__"):
        return str(value.__name__)
    if _is_omadres(type(value)) and not dataclasses.is_dataclass(value):
        return repr(value)
    method = type(value).__call__
    users_call = isinstance(method, FunctionType) and _is_users(method)
    name = type(value).__name__ + (f"#{inner(method.__code__)}" if users_call else "")
    return call(name, (), _attributes(value))


def has_foreign_code(value: Any) -> bool:
    """Whether anything but omadre's own code and plain values settles what `value` does."""
    if isinstance(value, partial):
        value = [value.func, value.args, value.keywords]
    elif dataclasses.is_dataclass(value) and _is_omadres(type(value)):
        value = _attributes(value)
    if isinstance(value, list | tuple | Mapping):
        return any(map(has_foreign_code, value.values() if isinstance(value, Mapping) else value))
    if isinstance(value, _SIMPLE) or (hasattr(value, "__array__") and not callable(value)):
        return False
    return not _is_omadres(value if isinstance(value, FunctionType) else type(value))


def _attributes(value: Any) -> dict[str, Any]:
    if not dataclasses.is_dataclass(value):
        return dict(getattr(value, "__dict__", {}))
    # Defaults are left out, so that a new option does not make old stores foreign.
    fields = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {
        field.name: item
        for field, item in fields
        if not (isinstance(item, _SIMPLE) and item == field.default)
    }


def _bound_values(function: FunctionType) -> dict[str, Any]:
    """Defaults and enclosed variables, but for lists, dicts and sets: logs and caches, mostly."""
    code, bound = function.__code__, {}
    if _is_users(function):
        names = code.co_varnames[: code.co_argcount][::-1]
        bound = dict(zip(names, (function.__defaults__ or ())[::-1], strict=False))
        bound |= function.__kwdefaults__ or {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            content = cell.cell_contents
        except ValueError:  # The variable has no value yet.
            continue
        if not isinstance(content, list | dict | set):
            bound[name] = content
    return bound


def _is_omadres(definition: type | FunctionType) -> bool:
    return (definition.__module__ or "").partition(".")[0] == "omadre"


def _is_users(function: FunctionType) -> bool:
    """Whether this is the user's code. A library's functions are known by their names."""
    if _is_omadres(function):
        return False
    file = str(getattr(sys.modules.get(function.__module__), "__file__", None) or "")
    in_library = any(folder in file for folder in _INSTALLED)
    return not (in_library or file.startswith(sysconfig.get_path("stdlib")))
