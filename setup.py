"""Compile each kernel once for every instruction set. All else is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("omadre", "_kernels")
AVX2 = ["-mavx2", "-mfma", "-mbmi2", "-mpopcnt"]
FLAGS = {"portable": []}
if sysconfig.get_platform().endswith("x86_64"):
    FLAGS |= {"avx2": AVX2, "avx512": [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl"]}

# `make sanitize` sets this: bounds checks in Cython, AddressSanitizer in C.
CHECKED = bool(os.environ.get("OMADRE_CHECKED"))

SANITIZER = ["-fsanitize=address", "-fno-omit-frame-pointer"] if CHECKED else []
# No fast-math: it would drop the NaN tests, and flush subnormals for the whole process.
COMMON = ["-O2", "-g1"] if CHECKED else ["-O3", "-g0"]
COMMON += ["-fno-math-errno", "-fno-strict-aliasing"]


DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}


def extension(source: Path, instruction_set: str) -> Extension:
    """Each build compiles the same C through a file of its own, so that their objects differ."""
    wrapper = source.with_suffix(f".{instruction_set}.c")
    if not wrapper.exists():
        wrapper.write_text(f'#include "{source.name}"\n')
    return Extension(
        f"omadre._kernels.{instruction_set}.{source.stem}",
        [str(wrapper)],
        include_dirs=[str(KERNELS)],
        depends=[str(path) for path in (source, *KERNELS.rglob("*.h"))],
        extra_compile_args=COMMON + SANITIZER + FLAGS[instruction_set],
        extra_link_args=SANITIZER,
    )


translated = cythonize(
    str(KERNELS / "**" / "*.pyx"),
    build_dir="build/checked" if CHECKED else "build/cython",
    compiler_directives=DIRECTIVES,
)
sources = [Path(module.sources[0]) for module in translated]
setup(
    ext_modules=[
        extension(source, name)
        for source in sources
        for name in (["portable"] if source.stem == "processor" else FLAGS)
    ],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
