"""A study's plan: all that a worker needs to make and score any run from its labels."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR, Flags, Floats
from omadre._labels.time_axis import TimeAxis
from omadre._online.paper.models import OLRADRE, OMADRE, PaperModel
from omadre._online.predict import lanes_pay
from omadre._scores.regions import Regions
from omadre._studies.calling import Callee
from omadre._studies.competitors import Competitor, ignored_axes
from omadre._studies.descriptions import Named
from omadre._studies.distributions import ONLY, draw
from omadre._studies.fields import Fields, Loaded
from omadre._studies.gaps import hidden_cells
from omadre._studies.labelling import Labelling
from omadre._studies.tasks import Task

AXES = ("model", "noise", "distribution", "gaps", "order", "truncation", "replication")
# The label on the truncation axis of runs that keep the model's own λ. No real λ is zero.
OWN_TRUNCATION = 0.0
# The one label along an axis that a study does not use.
UNUSED = {"noise": 0.0, "distribution": ONLY, "gaps": "", "truncation": OWN_TRUNCATION}

_SMALL_GRID = 2**16
# Stored scores depend on these stream numbers.
_NOISE_STREAM, _ORDER_STREAM, _GAP_STREAM = 0, 1, 2


class Run(NamedTuple):
    """Positions along the axes, but for the model and the order, which a batch's runs share."""

    replication: int
    field: int
    distribution: int
    gaps: int
    noise: int
    truncation: int


@dataclass(frozen=True, eq=False)
class Plan:
    """A run is one label along each of `AXES`, on one field.

    Attributes
    ----------
    noise, gaps
        Empty where the fields are observations, and where no cell is hidden.
    time
        Where the rows along time lie among evenly spaced frames, if the grid has such an axis.
    """

    task: Task
    fields: Fields
    features: list[Fields]
    labelling: Labelling
    time: TimeAxis | None
    regions: Regions
    models: dict[str, Competitor]
    noise: dict[Any, Named]
    distributions: dict[str, Named]
    gaps: dict[str, Named]
    orders: dict[str, Any]
    truncations: list[float]
    replications: int
    seed: int

    @property
    def n_cells(self) -> int:
        return math.prod(self.fields.grid)

    @property
    def labels(self) -> dict[str, list]:
        """The labels along each of `AXES`."""
        return {
            "model": list(self.models),
            "noise": list(self.noise or [UNUSED["noise"]]),
            "distribution": list(self.distributions),
            "gaps": list(self.gaps or [UNUSED["gaps"]]),
            "order": list(self.orders),
            "truncation": self.truncations,
            "replication": list(range(self.replications)),
        }

    @property
    def score_shape(self) -> tuple[int, int, int]:
        """Of one run of one model: (leads, regions, columns)."""
        return self.task.ahead, len(self.regions.names), self.task.n_columns

    @cached_property
    def callees(self) -> dict[str, Callee]:
        """Of the competitors that are functions."""
        return {name: Callee.of(each) for name, each in self.models.items() if callable(each)}

    def members(self, model: str) -> list[str]:
        """The models that a run of `model` scores. For common cells, all must run together."""
        return list(self.models) if self.task.common else [model]

    def ignored_axes(self, model: str) -> set[str]:
        """Those along which the model is run once, and its score repeated."""
        return set.intersection(*({*ignored_axes(self.models[m])} for m in self.members(model)))

    def is_random(self, order: str) -> bool:
        return isinstance(self.orders[order], str) and self.orders[order] == "random"

    def is_direct(self, model: str) -> bool:
        """Whether its runs need no labels, and so go to the kernels without `predict`."""
        as_given = self.time is None or self.time.rows.are_cells
        is_plain = self.task == Task() and not self.features and as_given
        return is_plain and isinstance(self.models[model], PaperModel)

    def is_compiled(self, model: str) -> bool:
        """Whether the model is one of the two whose runs are known to be cheap."""
        return self.is_direct(model) and isinstance(self.models[model], OMADRE | OLRADRE)

    @cached_property
    def sharing_lanes(self) -> frozenset[tuple[str, str]]:
        """The (model, order) pairs whose runs go through the vector lanes together.

        Shared and lone runs differ by rounding, so this depends on the plan alone: never on the
        workers, the batches or what a store already holds.
        """
        labels = self.labels
        n_alike = len(self.fields) * math.prod(len(labels[axis]) for axis in UNUSED)
        return frozenset(
            (name, label)
            for name, model in self.models.items()
            for label, order in self.orders.items()
            if isinstance(model, PaperModel)
            and self.is_direct(name)
            and lanes_pay(
                model,
                self.fields.grid,
                n_alike * (1 if self.is_random(label) else self.replications),
                sweep=isinstance(order, str) and order != "random",
            )
        )

    def pack_size(self, model: str, order: str) -> int:
        """Runs to a kernel call. On a small grid, lone runs too share its set-up and its order."""
        is_small = self.is_compiled(model) and self.n_cells <= _SMALL_GRID
        return WIDEST_VECTOR if is_small or (model, order) in self.sharing_lanes else 1

    def noise_of(self, run: Run) -> Any:
        return list(self.noise.values())[run.noise].value

    def noise_rng(self, replication: int, field: int) -> np.random.Generator:
        return self._generator(_NOISE_STREAM, replication, field)

    def unit_noise(self, replication: int, field: int, distribution: int) -> Floats:
        sampler = list(self.distributions.values())[distribution].value
        return draw(sampler, self.noise_rng(replication, field), self.fields.grid).astype(
            float, copy=False
        )

    def hidden(self, replication: int, field: int, gaps: int, loaded: Loaded) -> Flags:
        rng = self._generator(_GAP_STREAM, replication, field)
        return hidden_cells(
            list(self.gaps.values())[gaps].value, rng, self.fields.grid, field, loaded
        )

    def order_rng(self, replication: int) -> np.random.Generator:
        return self._generator(_ORDER_STREAM, replication)

    def default_truncation(self, run: Run, center: float) -> float:
        """The paper's λ = 2·max(‖θ − center‖∞, σ√(2 ln N))."""
        low, high = self.fields.ranges[run.field].tolist()
        if math.isnan(low):
            low = high = center
        sigma = self.noise_of(run).greatest_sigma(max(abs(low), abs(high)))
        largest = max(sigma * math.sqrt(2 * math.log(self.n_cells)), high - center, center - low)
        # With no signal and no noise, every λ gives the same predictions.
        return 2 * largest or 1.0

    def _generator(self, *labels: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=labels))
