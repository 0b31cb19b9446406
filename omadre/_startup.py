"""What `import omadre` must do at once, without importing NumPy or xarray."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import ModuleType


def require_built_kernels() -> None:
    package = Path(__file__).parent
    portable = package / "_kernels" / "portable"
    if not any(Path(portable, "rounds" + suffix).exists() for suffix in EXTENSION_SUFFIXES):
        raise ImportError(
            f"omadre's kernels in {package} are not built for this Python. In {package.parent}, "
            "run `pip install -e .` or `make build`. To use a copy that you installed with "
            "`pip install .`, start Python in another folder."
        )


def register_accessor_with_xarray() -> None:
    """Add `da.omadre` now if xarray is loaded, or else as soon as it is.

    Importing xarray here would add half a second to every command.
    """
    if "xarray" in sys.modules:
        _register_accessor()
    else:
        sys.meta_path.insert(0, _XarrayWatcher())


def _register_accessor() -> None:
    importlib.import_module("omadre._labelled.accessor")


class _XarrayWatcher:
    """An import finder that lets the others find xarray, and acts once it has run."""

    def __init__(self) -> None:
        self._searching = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "xarray" or self._searching:
            return None
        self._searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._searching = False
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_then_register(module: ModuleType) -> None:
            execute(module)
            if module.__name__ == name:
                _register_accessor()

        spec.loader.exec_module = execute_then_register  # type: ignore[method-assign]
        return spec
