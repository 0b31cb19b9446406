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
# For quick rebuilds: the name of one kernel.
ONLY = os.environ.get("OMADRE_BUILD_ONLY", "*")

SANITIZER = ["-fsanitize=address", "-fno-omit-frame-pointer"] if CHECKED else []
# No fast-math: it would drop the NaN tests, and flush subnormals for the whole process.
COMMON = ["-O3", "-g1" if CHECKED else "-g0", "-fno-math-errno", "-fno-strict-aliasing"]


def extensions(instruction_set):
    sources = sorted(KERNELS.glob(f"{ONLY}.pyx"))
    modules = [
        Extension(
            f"omadre._kernels.{instruction_set}.{source.stem}",
            [str(source)],
            include_dirs=[str(KERNELS)],
            depends=[str(header) for header in KERNELS.glob("*.h")],
            extra_compile_args=COMMON + SANITIZER + FLAGS[instruction_set],
            extra_link_args=SANITIZER,
        )
        for source in sources
        if instruction_set == "portable" or source.stem != "processor"
    ]
    directives = {
        "language_level": 3,
        "boundscheck": CHECKED,
        "initializedcheck": CHECKED,
        "wraparound": False,
        "cdivision": True,
        "auto_pickle": False,
    }
    folder = f"build/{'checked' if CHECKED else 'cython'}/{instruction_set}"
    return cythonize(modules, build_dir=folder, compiler_directives=directives)


setup(
    ext_modules=[module for name in FLAGS for module in extensions(name)],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
