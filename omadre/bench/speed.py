"""Time the kernels through `predict`, on one thread."""

import math
from typing import Any, NamedTuple

import numpy as np

from omadre import _kernels
from omadre._api.predict import predict
from omadre._online.adaptive.model import Adaptive
from omadre._online.layout import Layout
from omadre._online.model import Model
from omadre._online.paper.models import OLRADRE, OMADRE
from omadre.bench._measure import seconds
from omadre.bench._text import table

TRUNCATION = 4.0


class Case(NamedTuple):
    shape: tuple[int, ...]
    order: str
    model: Model = OMADRE(TRUNCATION)
    fields: int = 1

    def data(self) -> tuple[Any, Any]:
        """Noise for each field, and the order: a name, or a permutation drawn in advance."""
        rng = np.random.default_rng(0)
        values = rng.standard_normal((self.fields, *self.shape))
        return values, rng.permutation(values[0].size) if self.order == "random" else self.order

    def run(self, values: Any, order: Any) -> Any:
        return predict(values, self.model, dims=range(1, values.ndim), order=order, threads=1)

    @property
    def updates(self) -> int:
        """As the paper counts them: one for each dyadic rectangle that holds each cell."""
        return self.fields * math.prod(self.shape) * Layout.of(None, self.shape).most_per_cell


CASES = {
    "1D forward": Case((2**20,), "forward"),
    "2D forward": Case((512, 512), "forward"),
    "3D forward": Case((64, 64, 64), "forward"),
    "2D random": Case((256, 256), "random"),
    "2D random, large": Case((1024, 1024), "random"),
    "2D random, 16 fields": Case((256, 256), "random", fields=16),
    "1D forward, quadratic": Case((2**19,), "forward", OLRADRE(TRUNCATION, degree=2)),
    "2D random, linear": Case((256, 256), "random", OLRADRE(TRUNCATION)),
    "1D forward, Adaptive": Case((2**16,), "forward", Adaptive()),
    "2D forward, Adaptive": Case((256, 256), "forward", Adaptive()),
    "3D forward, Adaptive": Case((40, 40, 40), "forward", Adaptive()),
    "2D random, Adaptive": Case((256, 256), "random", Adaptive()),
}


def _measure(name: str, case: Case, quick: bool) -> dict[str, Any]:
    if quick:
        shrink = {1: 64, 2: 8, 3: 4}[len(case.shape)]
        case = case._replace(shape=tuple(side // shrink for side in case.shape))
    values, order = case.data()
    nanoseconds = 1e9 * seconds(lambda: case.run(values, order))
    return {
        "case": name,
        "shape": list(case.shape),
        "ns_per_cell": nanoseconds / values.size,
        "ns_per_update": None if isinstance(case.model, Adaptive) else nanoseconds / case.updates,
    }


def run(quick: bool) -> dict[str, Any]:
    cases = [_measure(name, case, quick) for name, case in CASES.items()]
    return {"instruction_set": _kernels.instruction_set, "cases": cases}


def render(report: dict[str, Any]) -> str:
    rows = [
        [
            case["case"],
            "×".join(map(str, case["shape"])),
            f"{case['ns_per_cell']:.0f}",
            "" if case["ns_per_update"] is None else f"{case['ns_per_update']:.2f}",
        ]
        for case in report["cases"]
    ]
    header = ["", "grid", "ns per cell", "ns per expert update"]
    return f"Instruction set: {report['instruction_set']}\n\n{table(header, rows)}"
