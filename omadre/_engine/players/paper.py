"""OMADRE and OLRADRE on the kernels."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from omadre import _kernels
from omadre._engine.basis import basis_of
from omadre._engine.checks import Floats
from omadre._engine.layout import ENDLESS, Layout
from omadre._engine.models import OLRADRE, PaperModel, required_truncation
from omadre._engine.orders import Cells
from omadre._engine.players.base import (
    KernelPlayer,
    Setting,
    State,
    block_length,
    require_room,
    stored_experts,
)

# The square of a term, times the rounding error, must stay well below the ridge of 1.
_LARGEST_TERM = 1e6


class PaperPlayer(KernelPlayer):
    """`truncations` has one λ for each run that is to share the lanes. None is one run, alone."""

    def __init__(
        self, model: PaperModel, setting: Setting, truncations: Sequence[float] | None = None
    ) -> None:
        kernel = _kernels.rounds
        self.model, self.setting = model, setting
        self._basis = basis_of(model, setting.shape) if isinstance(model, OLRADRE) else None
        if setting.n_features and self._basis is None:
            raise ValueError(
                f"{type(model).__name__} has no regression for `features` to join. "
                "Use OLRADRE (degree=0 for the features and a constant) or Adaptive."
            )
        sweeping = self._can_sweep()
        if setting.endless and not sweeping:
            raise ValueError(
                "Rectangles, Subsets and Python rules need the length of the stream. "
                "Give shape[0], or use OMADRE or Adaptive with the dyadic family."
            )
        # A forecast must not depend on where the data happen to end, and it looks one frame on.
        open_ended = sweeping and (setting.endless or setting.arrival == "frames")
        length = min(setting.shape[0] + open_ended, ENDLESS)
        self.layout = Layout.of(model.experts, (length, *setting.shape[1:]))
        self.last_frame = length - 1

        rule, n_terms, width = self._rule(kernel)
        self.needs_terms = rule != kernel.PaperRule.MEAN
        shared = truncations is not None
        lanes = kernel.N_LANES if shared else 1
        n_stored = stored_experts(self.layout, sweeping) + 2 * self.layout.most_per_cell
        self.n_bytes = require_room(n_stored, width * lanes, setting)
        self.store: Any
        if sweeping:
            backward = setting.arrival == "backward"
            self.store = kernel.DyadicSweep(self.layout, width, shared, backward, open_ended)
        else:
            self.store = kernel.Table(self.layout, width, shared)
            self.store.n_skipped = model.experts is None
        self._make_rounds = partial(
            kernel.PaperRounds, self.store, self.layout.shape, rule, n_terms, model.center
        )
        self.rounds = self._make_rounds(truncations or [required_truncation(model)])
        self.block_length = block_length(self.layout.most_per_cell * width * lanes)

    def restart(self, truncations: Sequence[float]) -> None:
        """Forget all, for other runs. Only for cells that come in any order."""
        self.store.records.fill(0)
        self.rounds = self._make_rounds(truncations)

    def _can_sweep(self) -> bool:
        return self.model.experts is None and self.setting.arrival != "any"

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
        if terms.size and max(terms.max(), -terms.min()) > _LARGEST_TERM:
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
