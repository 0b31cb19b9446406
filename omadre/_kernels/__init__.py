"""Compiled kernels. One source is built for several instruction sets; this picks one."""

import importlib
import os
from typing import Any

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


def load(name: str) -> Any:
    """The kernel module `name`, as built for the instruction set in use."""
    return importlib.import_module(f"omadre._kernels.{instruction_set}.{name}")
