"""Compiled kernels. One source is built for several instruction sets; this picks one."""

import importlib
import os
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from omadre._kernels.builds import build_for

try:
    from omadre._kernels.portable import processor  # type: ignore[attr-defined]
except ImportError as error:
    _package = Path(__file__).parent.parent
    raise ImportError(
        f"omadre's kernels in {_package} are not built for this Python. In {_package.parent}, "
        "run `pip install -e .` or `make build`. To use a copy that you installed with "
        "`pip install .`, start Python in another folder."
    ) from error

AVAILABLE: list[str] = processor.instruction_sets()


def _choose() -> str:
    wanted = os.environ.get("OMADRE_SIMD", "").strip().lower()
    if wanted and wanted not in AVAILABLE:
        raise ValueError(
            f"OMADRE_SIMD={wanted} is not an instruction set of this processor, or was not built. "
            f"Unset it, choose from {', '.join(AVAILABLE)}, or install with OMADRE_ALL_BUILDS=1."
        )
    return wanted or AVAILABLE[0]


instruction_set = _choose()


if TYPE_CHECKING:
    from omadre._kernels import seasons as seasons
    from omadre._kernels.denoise import denoise_double as denoise_double
    from omadre._kernels.denoise import denoise_single as denoise_single
    from omadre._kernels.denoise import series as series
    from omadre._kernels.online import bank as bank
    from omadre._kernels.online import quantiles as quantiles
    from omadre._kernels.online import rounds as rounds
else:

    def __getattr__(name: str) -> ModuleType:
        """The module of this name, as built for the instruction set in use."""
        try:
            return importlib.import_module(f"{__name__}.{build_for(name, instruction_set)}.{name}")
        except ModuleNotFoundError:
            raise AttributeError(name) from None
