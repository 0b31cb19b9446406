from collections.abc import Callable

from numpy.typing import NDArray

WIDTHS: dict[str, int]

def update_priors(
    log_priors: NDArray, evidence: NDArray, strengths: NDArray, first: NDArray, independence: float
) -> None: ...

class Bank:
    frames_done: int
    ring: NDArray
    next_review: int
    def __init__(
        self, tuning: dict[str, float], pile_rule: dict[str, float], filters: NDArray,
        decompositions: NDArray, tables: NDArray, table_rates: NDArray, sharing: NDArray,
        slot_bands: NDArray, offsets: NDArray, blocks: NDArray, state: NDArray, due: NDArray,
        log_priors: NDArray, prior_trust: NDArray,
    ) -> None: ...  # fmt: skip
    def play(
        self, start: int, stop: int, frames: NDArray, regressions: NDArray,
        effects: NDArray | None, out: NDArray, trace: NDArray | None = ...,
    ) -> None: ...  # fmt: skip
    def advance(self, n_frames: int) -> None: ...
    def add_evidence(
        self, start: int, stop: int, evidence: NDArray, trust: NDArray, counts: NDArray
    ) -> None: ...
    def expect_sizes(self, size: dict[str, float], growth: dict[str, float], /) -> None: ...
    def look_ahead(
        self, start: int, stop: int, regression: NDArray, effects: NDArray | None, out: NDArray,
        sizes: NDArray | None = ...,
    ) -> None: ...  # fmt: skip
    def forecast_value(self, look: Callable[[], float | None]) -> float | None: ...
    def append_value(
        self, value: object, look: Callable[[], float | None], learn: Callable[[object], bool],
        traced: NDArray | None = ...,
    ) -> bool: ...  # fmt: skip
