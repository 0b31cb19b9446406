"""Compile each kernel once for every instruction set. All else is in pyproject.toml."""

import os
import re
import runpy
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("omadre", "_kernels")
build_for = runpy.run_path(str(KERNELS / "builds.py"))["build_for"]
AVX2 = ["-mavx2", "-mfma", "-mbmi2", "-mpopcnt"]


def wants_avx512() -> bool:
    """A build for this machine leaves out what it cannot run. Wider processors then use AVX2."""
    about = Path("/proc/cpuinfo")
    everything = os.environ.get("OMADRE_ALL_BUILDS") or os.environ.get("CIBUILDWHEEL")
    return bool(everything) or not about.exists() or "avx512f" in about.read_text()


FLAGS = {"portable": []}
if sysconfig.get_platform().endswith("x86_64"):
    FLAGS["avx2"] = AVX2
    if wants_avx512():
        FLAGS["avx512"] = [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512vl"]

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
    "binding": False,
}

# Cython's own support code, such as its memoryviews, is compiled once, as this module.
RUNTIME = "omadre._kernels.portable.runtime"

# Unpacking arguments and setting up objects takes no time to run, but half of the time to compile.
# So these functions join those that Cython marks as its small code, which GCC does not optimise.
GLUE = re.compile(
    r"^static (?!CYTHON_)(?=(?:\w+ \**)+__pyx_(?:pw_|tp_|convert_|pf_\w+(?:init__|_state)\b)\w*\()",
    re.M,
)
UNOPTIMISED = """#ifdef __clang__
#define CYTHON_SMALL_CODE
#else
#define CYTHON_SMALL_CODE __attribute__((optimize("O0")))
#endif
"""


def extension(source: Path, instruction_set: str) -> Extension:
    """Each build compiles a copy of the same C, so that their objects differ."""
    copy = source.with_suffix(f".{instruction_set}.c")
    code = UNOPTIMISED + GLUE.sub("static CYTHON_SMALL_CODE ", source.read_text("utf-8"))
    if source.stem == "processor" and "avx512" not in FLAGS:
        code = "#define WITHOUT_AVX512\n" + code
    if not copy.exists() or copy.read_text("utf-8") != code:
        copy.write_text(code, "utf-8")
    flags = ["-O1"] if source.stem == "runtime" else FLAGS[instruction_set]
    return Extension(
        f"omadre._kernels.{instruction_set}.{source.stem}",
        [str(copy)],
        include_dirs=[str(KERNELS)],
        depends=[str(path) for path in KERNELS.rglob("*.h")],
        extra_compile_args=COMMON + SANITIZER + flags,
        extra_link_args=SANITIZER,
    )


translated = cythonize(
    [Extension("*", [str(KERNELS / "**" / "*.pyx")]), Extension(RUNTIME, [])],
    shared_utility_qualified_name=RUNTIME,
    build_dir="build/checked" if CHECKED else "build/cython",
    compiler_directives=DIRECTIVES,
)
sources = [Path(module.sources[0]) for module in translated]
sources.sort(key=os.path.getsize, reverse=True)  # So that no core is left idle at the end.
setup(
    ext_modules=[
        extension(source, name)
        for source in sources
        for name in FLAGS
        if build_for(source.stem, name) == name
    ],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
