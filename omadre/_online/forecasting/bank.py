"""The candidates of every cell of a frame, for one set of seasons."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats, Shape
from omadre._core.memory import require_memory
from omadre._core.threads import check_cancelled, run_tasks
from omadre._online.forecasting import pooling
from omadre._online.forecasting.plan import BankPlan
from omadre._online.player import State

_TASK = 2**12  # The forecasts in one call of the kernel: a few milliseconds.
# Tasks are joined, up to a limit, while each thread still gets this many.
_TASKS_EACH, _MOST_JOINED = 8, 8


class Bank:
    """Allocates for the kernel, whose first frame is `first`."""

    def __init__(
        self,
        plan: BankPlan,
        frame_shape: Shape,
        first: int,
        pile_rule: dict[str, float],
        threads: int = 1,
    ) -> None:
        self.plan, self._frame_shape, recipe = plan, frame_shape, plan.recipe
        self._threads = threads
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
            "due": np.empty_like(plan.slot_starts),
            "log_priors": np.empty((*rows, len(plan.log_prior))),
            "prior_trust": np.empty(rows),
        }
        self.kernel = _kernels.bank.Bank(
            recipe.tuning._asdict(), pile_rule, plan.filters, plan.decompositions, plan.tables,
            plan.table_rates, plan.sharing, plan.slot_bands, plan.offsets, blocks, **self._arrays,
        )  # fmt: skip
        self._begin(first)

    def _begin(self, first: int) -> None:
        self.kernel.frames_done, arrays = first, self._arrays
        arrays["due"][:] = first + self.plan.slot_starts
        arrays["log_priors"][:], arrays["prior_trust"][:] = self.plan.log_prior, self._prior_trust

    def restart(self, first: int) -> None:
        """Become as new."""
        self._arrays["state"][:] = 0
        self._begin(first)

    def _share_out(self, method: Callable[..., None], length: int, *arrays: Floats | None) -> None:
        """Call a method of the kernel for runs of `length` cells, or of a multiple of that."""
        size = len(self._arrays["state"])
        if size <= length:
            method(0, size, *arrays)
            return
        length *= min(max(size // (length * _TASKS_EACH * self._threads), 1), _MOST_JOINED)

        def run(start: int) -> None:
            check_cancelled()
            method(start, min(start + length, size), *arrays)

        run_tasks(run, range(0, size, length), self._threads)

    def play(
        self, frames: Floats, regressions: Floats, effects: Floats | None, out: Floats,
        trace: Floats | None = None,
    ) -> None:  # fmt: skip
        """As the kernel's method, for all cells."""
        length = -(-_TASK // len(frames))
        self._share_out(self.kernel.play, length, frames, regressions, effects, out, trace)
        self.kernel.advance(len(frames))

    def look_ahead(
        self, regression: Floats, effects: Floats | None, out: Floats, sizes: Floats | None = None
    ) -> None:
        """As the kernel's method, for all cells."""
        length = -(-_TASK // len(out))
        self._share_out(self.kernel.look_ahead, length, regression, effects, out, sizes)

    def pool(self) -> None:
        """Give each block of cells the priors that the rectangles around it have earned."""
        plan, shape = self.plan, self._arrays["log_priors"].shape
        sums = np.zeros(shape), np.zeros((shape[0], *plan.shapes["trust"])), np.zeros(shape[0])
        row = pooling.SIDE * self._frame_shape[1]  # Of blocks, which a task must not cut.
        self._share_out(self.kernel.add_evidence, -(-_TASK // row) * row, *sums)
        blocks = [-(-side // pooling.SIDE) for side in self._frame_shape]
        evidence, trust, counts = (each.reshape(*blocks, *each.shape[1:]) for each in sums)
        log_priors = pooling.log_priors(evidence, counts, plan.log_prior, plan.recipe)
        trust = pooling.prior_trust(trust, counts, self._prior_trust, plan.recipe.tuning)
        for name, array in ("log_priors", log_priors), ("prior_trust", trust):
            self._arrays[name][...] = array.reshape(self._arrays[name].shape)

    def get_state(self) -> State:
        return dict(self._arrays)

    def set_state(self, state: State) -> None:
        for name, array in self._arrays.items():
            array[...] = state[name]
