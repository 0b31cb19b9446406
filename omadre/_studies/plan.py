"""A study's plan: all that a worker needs to make and score any run from its labels."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omadre._core.arrays import WIDEST_VECTOR
from omadre._online.model import Model
from omadre._online.paper.models import OLRADRE, OMADRE
from omadre._online.predict import lanes_pay
from omadre._scores.regions import Regions
from omadre._studies.competitors import Competitor
from omadre._studies.noise import Distribution, draw

AXES = ("model", "noise", "order", "truncation", "replication")
# The label on the truncation axis of runs that keep the model's own λ. No real λ is zero.
OWN_TRUNCATION = 0.0

_SMALL_GRID = 2**16
# Stored scores depend on these two stream numbers.
_NOISE_STREAM, _ORDER_STREAM = 0, 1


@dataclass(frozen=True, eq=False)
class Plan:
    """A run is one model, noise level, order, λ and replication, on one field.

    Attributes
    ----------
    fields
        The data, of shape (fields, *grid), NaN where unobserved.
    ranges
        The least and greatest value of each field; NaN for a field with no data.
    noise
        The levels σ, or None where `fields` are observations.
    """

    fields: np.ndarray
    ranges: np.ndarray
    regions: Regions
    models: dict[str, Competitor]
    noise: list[float] | None
    distribution: Distribution
    orders: dict[str, Any]
    truncations: list[float]
    replications: int
    seed: int

    @property
    def grid_shape(self) -> tuple[int, ...]:
        return self.fields.shape[1:]

    @property
    def n_cells(self) -> int:
        return math.prod(self.grid_shape)

    @property
    def labels(self) -> dict[str, list]:
        """The labels along each of `AXES`. Observed data have the one noise level 0."""
        return {
            "model": list(self.models),
            "noise": self.noise or [0.0],
            "order": list(self.orders),
            "truncation": self.truncations,
            "replication": list(range(self.replications)),
        }

    def is_random(self, order: str) -> bool:
        return isinstance(self.orders[order], str) and self.orders[order] == "random"

    def is_compiled(self, model: str) -> bool:
        """Whether the model is one of the two whose runs are known to be cheap."""
        return isinstance(self.models[model], OMADRE | OLRADRE)

    @cached_property
    def sharing_lanes(self) -> frozenset[tuple[str, str]]:
        """The (model, order) pairs whose runs go through the vector lanes together.

        Shared and lone runs differ by rounding, so this depends on the plan alone: never on the
        workers, the batches or what a store already holds.
        """
        n_alike = len(self.fields) * len(self.noise or [0.0]) * len(self.truncations)
        return frozenset(
            (name, label)
            for name, model in self.models.items()
            for label, order in self.orders.items()
            if isinstance(model, Model)
            and lanes_pay(
                model,
                self.grid_shape,
                n_alike * (1 if self.is_random(label) else self.replications),
                sweep=isinstance(order, str) and order != "random",
            )
        )

    def pack_size(self, model: str, order: str) -> int:
        """Runs to a kernel call. On a small grid, lone runs too share its set-up and its order."""
        is_small = self.is_compiled(model) and self.n_cells <= _SMALL_GRID
        return WIDEST_VECTOR if is_small or (model, order) in self.sharing_lanes else 1

    def unit_noise(self, replication: int, field: int) -> np.ndarray:
        rng = self._generator(_NOISE_STREAM, replication, field)
        return draw(self.distribution, rng, self.grid_shape)

    def order_rng(self, replication: int) -> np.random.Generator:
        return self._generator(_ORDER_STREAM, replication)

    def default_truncation(self, field: int, level: int, center: float) -> float:
        """The paper's λ = 2·max(‖θ − center‖∞, σ√(2 ln N))."""
        assert self.noise is not None
        low, high = self.ranges[field].tolist()
        largest = self.noise[level] * math.sqrt(2 * math.log(self.n_cells))
        if not math.isnan(low):
            largest = max(largest, high - center, center - low)
        # With no signal and no noise, every λ gives the same predictions.
        return 2 * largest or 1.0

    def _generator(self, *labels: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=labels))
