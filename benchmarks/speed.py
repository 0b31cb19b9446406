"""The kernels beside a scalar C loop, on each instruction set, and the arithmetic limit.

python benchmarks/speed.py [--quick]
"""

import ctypes
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from omadre import OLRADRE, Adaptive, _kernels
from omadre._online.paper.basis import Monomials
from omadre.bench._measure import seconds
from omadre.bench._text import table
from omadre.bench.speed import CASES, TRUNCATION, Case

HERE = Path(__file__).parent


def compiled(name: str, *flags: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, f"{name}.so")
        command = ["cc", "-O3", "-fPIC", "-shared", *flags, HERE / f"{name}.c", "-lm"]
        subprocess.run([*command, "-o", library], check=True)
        return ctypes.CDLL(str(library))


def baseline_call(library: ctypes.CDLL, case: Case, values: np.ndarray, order: object) -> tuple:
    """The baseline as a function of no arguments, and the array that it fills."""
    size, out = values[0].size, np.empty(values.shape)
    cells = np.arange(size) if isinstance(order, str) else order
    terms = np.empty((size, 0))
    if isinstance(case.model, OLRADRE):
        basis = Monomials(case.model.degree, case.shape)
        terms = np.empty((size, basis.size))
        basis.evaluate(range(size), terms)
    sides = np.array([1, 1, *case.shape][-3:])

    def call() -> None:
        for field, result in zip(values, out, strict=True):
            rule = ctypes.c_double(TRUNCATION), terms.shape[1], terms.ctypes
            library.baseline(sides.ctypes, cells.ctypes, field.ctypes, *rule, result.ctypes)

    return call, out


def compare(library: ctypes.CDLL, name: str, case: Case, limit: float) -> list[str]:
    values, order = case.data()
    call, expected = baseline_call(library, case, values, order)
    scalar, times = seconds(call, repeats=2), []
    for _kernels.instruction_set in _kernels.AVAILABLE:  # noqa: B020
        np.testing.assert_allclose(case.run(values, order), expected, rtol=0, atol=1e-9)
        times.append(seconds(partial(case.run, values, order)))
    per_update = [f"{1e9 * time / case.updates:.2f}" for time in (scalar, times[0])]
    over_limit = f"{1e9 * times[0] / case.updates / limit:.1f}"
    return [name, *per_update, over_limit, *(f"{scalar / time:.1f}" for time in times)]


def arithmetic_limit() -> float:
    """Nanoseconds an update."""
    headers = HERE.parent / "omadre" / "_kernels"
    function = compiled("limit", "-march=native", f"-I{headers}").arithmetic_only
    function.restype = ctypes.c_int64
    call = partial(function, ctypes.c_int64(100_000), np.full(1, 1e-3).ctypes)
    return 1e9 * seconds(call) / call()


def main() -> None:
    library = compiled("baseline")
    cases = {name: case for name, case in CASES.items() if not isinstance(case.model, Adaptive)}
    if "--quick" in sys.argv:
        cases = {name: cases[name] for name in ("2D random",)}
    limit = arithmetic_limit()
    header = ["", "C loop, ns an update", "omadre, ns", f"over the limit of {limit:.2f} ns"]
    header += [f"{name}, times as fast" for name in _kernels.AVAILABLE]
    print(table(header, [compare(library, name, case, limit) for name, case in cases.items()]))


if __name__ == "__main__":
    main()
