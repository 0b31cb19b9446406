from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

_Struct = dict[str, float]

N_LANES: int
N_RATES: int
MEAN_WIDTH: int
UNCOUNTED_WIDTH: int

PaperRule: Any
PriorRow: type[IntEnum]

class ExpertIndex:
    def __init__(
        self, counts: list[dict[str, int]], layers: list[NDArray], n_experts: int,
        most_per_cell: int, starts: NDArray = ..., members: NDArray = ...,
    ) -> None: ...  # fmt: skip

class ExpertStore:
    records: NDArray
    def get_state(self) -> dict[str, Any]: ...
    def set_state(self, state: dict[str, Any]) -> None: ...

class ExpertTable(ExpertStore):
    n_skipped: int
    def __init__(
        self, index: ExpertIndex, width: int, lanes_are_runs: bool, depth: int, cold: NDArray
    ) -> None: ...
    def experts_of(self, flat: int) -> list[int]: ...

class DyadicSweep(ExpertStore):
    def __init__(
        self, index: ExpertIndex, width: int, lanes_are_runs: bool, backward: bool, endless: bool
    ) -> None: ...

class LayerSweep(ExpertStore):
    def __init__(self, index: ExpertIndex, width: int) -> None: ...

class Rounds:
    frames_done: int
    def run_range(self, first: int, direction: int, *arrays: NDArray) -> None: ...
    def run_cells(self, cells: NDArray, *arrays: NDArray) -> None: ...
    def run_frames(self, frames: NDArray, terms: NDArray, out: NDArray, budget: int) -> None: ...

class Shortcut:
    def __init__(
        self, rounds: Rounds, shape: tuple[int, ...], size: int, endless: bool, *arrays: NDArray
    ) -> None: ...
    def retire(self) -> None: ...
    def predict(self, index: object) -> float | None: ...
    def update(self, index: object, value: object) -> bool: ...
    def forecast(self) -> float | None: ...
    def append(self, value: object) -> bool: ...

class Trace:
    def __init__(
        self, table: ExpertTable, ledger: NDArray, tags: NDArray, means: NDArray, /
    ) -> None: ...

class PaperRounds(Rounds):
    trace: Trace | None
    def __init__(
        self, store: ExpertStore, rule: int, n_terms: int, center: float, truncations: list[float]
    ) -> None: ...

class Pool:
    store: ExpertStore
    numbers: NDArray
    def __init__(
        self, store: ExpertStore, priors: NDArray, axes: tuple[int, ...], design: dict[str, int],
        tuning: _Struct, scale_tuning: _Struct,
    ) -> None: ...  # fmt: skip

class History:
    values: NDArray
    stamps: NDArray
    averages: NDArray
    def __init__(
        self, n_rows: int, middle: int, last: int, n_channels: int, offsets: NDArray,
        seasons: NDArray, margin: int, rates: NDArray,
    ) -> None: ...  # fmt: skip

class Season:
    numbers: NDArray
    changes: NDArray
    products: NDArray
    def __init__(
        self, period: int, longest: int, frame_size: int, tuning: _Struct, scale_tuning: _Struct
    ) -> None: ...

def run_fields(
    rounds: Rounds, state: list[NDArray], cells: NDArray, values: NDArray, wanted: NDArray,
    terms: NDArray, out: NDArray,
) -> None: ...  # fmt: skip

class AdaptiveRounds(Rounds):
    level: Pool
    correction: Pool
    history: History
    season: Season
    numbers: NDArray
    piles: NDArray
    pile_rule: _Struct
    log_sides: NDArray | None
    effects: NDArray | None
    first_effect: int
    lead: int
    def __init__(
        self, level: Pool, correction: Pool, history: History, season: Season, guards: _Struct,
        by_frames: bool,
    ) -> None: ...  # fmt: skip
    def take_forecasts_as_seen(self) -> None: ...
