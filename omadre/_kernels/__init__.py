"""Compiled kernels. One source is built for several instruction sets; this picks one."""

import importlib
import os
from types import ModuleType
from typing import TYPE_CHECKING

from omadre._kernels.portable import processor  # type: ignore[attr-defined]

AVAILABLE: list[str] = processor.instruction_sets()


def _choose() -> str:
    wanted = os.environ.get("OMADRE_SIMD", "").strip().lower()
    if wanted and wanted not in AVAILABLE:
        raise ValueError(
            f"OMADRE_SIMD={wanted} is not an instruction set of this processor. "
            f"Unset it, or choose from {', '.join(AVAILABLE)}."
        )
    return wanted or AVAILABLE[0]


instruction_set = _choose()


if TYPE_CHECKING:
    from omadre._kernels import partition as partition
    from omadre._kernels import rounds as rounds
else:

    def __getattr__(name: str) -> ModuleType:
        """`rounds` or `partition`, as built for the instruction set in use."""
        if name not in ("rounds", "partition"):
            raise AttributeError(name)
        return importlib.import_module(f"{__name__}.{instruction_set}.{name}")
