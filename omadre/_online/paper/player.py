"""OMADRE and OLRADRE on the kernels."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._core.grid import ENDLESS
from omadre._online.blocks import block_length
from omadre._online.families import Family
from omadre._online.layout import Layout
from omadre._online.orders import Cells
from omadre._online.paper.basis import Basis, Monomials
from omadre._online.player import KernelPlayer, Setting, State
from omadre._online.stores import expert_index, expert_table, require_room, stored_experts

# The square of a term, times the rounding error, must stay well below the ridge of 1.
_LARGEST_TERM = 1e6


class PaperPlayer(KernelPlayer):
    """Experts are means, or regressions on a `basis`.

    `truncations` is one λ for a run alone, or one for each of several runs that share the lanes.
    """

    def __init__(
        self,
        setting: Setting,
        family: Family,
        center: float,
        truncations: float | Sequence[float],
        basis: Basis | None = None,
    ) -> None:
        kernel, grid = _kernels.rounds, setting.grid
        self.setting, self._family, self._basis = setting, family, basis
        self.truncations = [*truncations] if isinstance(truncations, Sequence) else [truncations]
        sweeping = self._can_sweep()
        if grid.endless and not sweeping:
            raise ValueError(
                "Rectangles, Subsets and Python rules need the length of the stream. "
                "Give shape[0], or use OMADRE or Adaptive with the dyadic family."
            )
        # A forecast must not depend on where the data happen to end, and it looks one frame on.
        open_ended = sweeping and (grid.endless or setting.arrival == "frames")
        length = min(grid.shape[0] + open_ended, ENDLESS)
        self.layout = Layout.of(family, (length, *grid.shape[1:]))
        self.last_frame = length - 1

        rule, n_terms, width = self._rule(kernel)
        self.needs_terms = rule != kernel.PaperRule.MEAN
        shared = isinstance(truncations, Sequence)
        lanes = kernel.N_LANES if shared else 1
        n_stored = stored_experts(self.layout, sweeping) + 2 * self.layout.most_per_cell
        self.n_bytes = require_room(n_stored, width * lanes, grid)
        self.store: Any
        if sweeping:
            index, backward = expert_index(self.layout), setting.arrival == "backward"
            self.store = kernel.DyadicSweep(index, width, shared, backward, open_ended)
        else:
            if shared and rule == kernel.PaperRule.MEAN:
                width = kernel.UNCOUNTED_WIDTH
            self.store = expert_table(self.layout, width, shared)
            self.store.n_skipped = family is None
        self._make_rounds = partial(kernel.PaperRounds, self.store, rule, n_terms, center)
        self.rounds = self._make_rounds(self.truncations)
        self.block_length = block_length(self.layout.most_per_cell * width * lanes)

    def restart(self, truncations: list[float]) -> None:
        """Forget all, for other runs. Only for cells that come in any order."""
        self.store.records.view(np.uint8).fill(0)  # By bytes, NumPy uses memset.
        self.truncations, self.rounds = truncations, self._make_rounds(truncations)

    def _can_sweep(self) -> bool:
        return self._family is None and self.setting.arrival != "any"

    def _rule(self, kernel: Any) -> tuple[Any, int, int]:
        """The kernel's rule, its number of terms, and the doubles in an expert's record."""
        if self._basis is None:
            return kernel.PaperRule.MEAN, 0, 1 + kernel.MEAN_WIDTH
        n_terms = self._basis.size + self.setting.n_features
        return kernel.PaperRule.RIDGE, n_terms, 1 + n_terms + n_terms * (n_terms + 1) // 2

    def terms(self, cells: Cells, features: Floats) -> Floats:
        if self._basis is None:
            return np.empty((len(cells), 1))
        terms = np.empty((len(cells), self._basis.size + self.setting.n_features))
        self._basis.evaluate(cells, terms[:, : self._basis.size])
        # A covariate that is missing drops out of the cell's regression.
        terms[:, self._basis.size :] = np.where(np.isfinite(features), features, 0)
        # Monomials exceed 1 only in forecasts, beyond the grid.
        bounded = isinstance(self._basis, Monomials) and self.setting.arrival != "frames"
        free = terms[:, self._basis.size :] if bounded else terms
        if free.size and max(free.max(), -free.min()) > _LARGEST_TERM:
            raise ValueError(
                f"A feature or basis function exceeds {_LARGEST_TERM:g}, which OLRADRE's fixed "
                "ridge cannot resolve. Scale it to about 1, or use Adaptive, which takes any units."
            )
        return terms

    def look_ahead(self, features: Floats) -> Floats:
        now = self.frames_done
        out = np.empty(features.shape[:2])
        for step, frame_features in enumerate(features):
            terms = self.terms(self.frame_cells(now + step), frame_features)
            out[step] = self.look_at_frame(now, terms)
        return out

    def get_state(self) -> State:
        return super().get_state() | {"experts": self.store.get_state()}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self.store.set_state(state["experts"])
