"""A pickle names the module of each class and function. These are the names of past releases."""

import sys
from collections.abc import Callable
from types import ModuleType

_PAST_MODULES = {
    "_engine": ("families", "models"),
    "_labelled": ("diagnostics", "functions", "learner", "scores"),
}


def register(public: Callable[[str], object]) -> None:
    """Let each of those names stand for a module that finds the `public` objects by name."""
    stand_in = ModuleType(__name__)
    vars(stand_in).update(__getattr__=public)
    for package, modules in _PAST_MODULES.items():
        for name in (package, *(f"{package}.{module}" for module in modules)):
            sys.modules[f"omadre.{name}"] = stand_in
