"""The candidates of every cell of a frame, for one set of seasons."""

import math
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Shape
from omadre._core.memory import require_memory
from omadre._online.forecasting import pooling
from omadre._online.forecasting.plan import BankPlan
from omadre._online.player import State

_COUNT, _STRENGTH = 0, 1  # Columns of the kernel's `Band`.


class Bank:
    """Allocates for the kernel, whose first frame is `first`."""

    def __init__(
        self, plan: BankPlan, frame_shape: Shape, first: int, pile_rule: dict[str, float]
    ) -> None:
        self.plan, self._frame_shape, recipe = plan, frame_shape, plan.recipe
        shape = math.prod(frame_shape), int(plan.offsets[-1])
        require_memory(
            8 * math.prod(shape),
            f"Keeping {len(plan.log_prior)} forecasts for each of {shape[0]:,} cells",
            "Give a shorter period, or forecast parts of the grid one at a time.",
        )
        blocks = pooling.smallest_blocks(frame_shape)
        rows = blocks[-1] + 1, recipe.n_bands + 1
        self._prior_trust = np.zeros(rows[1])
        self._prior_trust[0] = plan.prior_trust
        self._arrays: dict[str, Any] = {
            "state": np.zeros(shape),
            "due": first + plan.slot_starts,
            "log_priors": np.tile(plan.log_prior, (*rows, 1)),
            "prior_trust": np.tile(self._prior_trust, (rows[0], 1)),
        }
        self.kernel = _kernels.bank.Bank(
            recipe.tuning._asdict(), pile_rule, plan.filters, plan.decompositions, plan.tables,
            plan.table_rates, plan.sharing, plan.slot_bands, plan.offsets, blocks, **self._arrays,
        )  # fmt: skip
        self.kernel.frames_done = first

    def _view(self, name: str) -> Floats:
        """One of the cells' arrays, as (cells, ...)."""
        state, number = self._arrays["state"], list(self.plan.shapes).index(name)
        start, end = self.plan.offsets[number : number + 2]
        view: Floats = state[:, start:end].reshape(len(state), *self.plan.shapes[name])
        return view

    def pool(self) -> None:
        """Give each block of cells the priors that the rectangles around it have earned."""
        plan, bands, losses = self.plan, self._view("bands"), self._view("losses")
        tuning = plan.recipe.tuning

        def summed(array: Any) -> Floats:
            return pooling.block_sums(array.reshape(*self._frame_shape, *array.shape[1:]))

        # As the kernel weighs a cell's own losses.
        by_band = [
            summed(losses[:, b] * bands[:, b, _STRENGTH, None]) for b in range(len(bands.T[0]))
        ]
        evidence = plan.sharing @ np.stack(by_band, axis=-2)
        first = tuning.first_rate * np.minimum(bands[:, 0, _COUNT, None], tuning.first_count)
        evidence += summed(losses[:, 0] * first)[..., None, :]
        counts = summed(1.0 * bands[..., _COUNT].any(axis=1))
        log_priors = pooling.log_priors(evidence, counts, plan.log_prior, plan.recipe)
        trust = pooling.prior_trust(summed(self._view("trust")), counts, self._prior_trust, tuning)
        for name, array in ("log_priors", log_priors), ("prior_trust", trust):
            self._arrays[name][...] = array.reshape(self._arrays[name].shape)

    def get_state(self) -> State:
        return dict(self._arrays)

    def set_state(self, state: State) -> None:
        for name, array in self._arrays.items():
            array[...] = state[name]
