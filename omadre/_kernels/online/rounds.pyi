from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

N_LANES: int
N_RATES: int
MEAN_WIDTH: int

class PaperRule(IntEnum):
    MEAN = ...
    RIDGE = ...
    GIVEN = ...

class Store:
    records: NDArray
    def get_state(self) -> dict[str, Any]: ...
    def set_state(self, state: dict[str, Any]) -> None: ...

class Table(Store):
    n_skipped: int
    def __init__(
        self, layout: object, width: int, lanes_are_runs: bool = ..., depth: int = ...
    ) -> None: ...
    def experts_of(self, flat: int, shape: Sequence[int]) -> list[int]: ...

class DyadicSweep(Store):
    def __init__(
        self, layout: object, width: int, lanes_are_runs: bool, backward: bool, endless: bool
    ) -> None: ...

class LayerSweep(Store):
    def __init__(self, layout: object, width: int) -> None: ...

class Rounds:
    frames_done: int
    def run_range(
        self,
        first: int,
        direction: int,
        values: NDArray,
        wanted: NDArray,
        terms: NDArray,
        out: NDArray,
    ) -> None: ...
    def run_cells(
        self, cells: NDArray, values: NDArray, wanted: NDArray, terms: NDArray, out: NDArray
    ) -> None: ...
    def run_frames(self, frames: NDArray, terms: NDArray, out: NDArray, budget: int) -> None: ...

class Shortcut:
    def __init__(self, rounds: Rounds, revealed: object, lock: object) -> None: ...
    def retire(self) -> None: ...
    def predict(self, index: object) -> float | None: ...
    def update(self, index: object, value: object) -> bool: ...
    def forecast(self) -> float | None: ...
    def append(self, value: object) -> bool: ...

class Trace:
    def __init__(
        self, table: Store, layout: object, ledger: NDArray, tags: NDArray, mean_tags: NDArray
    ) -> None: ...

class PaperRounds(Rounds):
    trace: Trace | None
    def __init__(
        self,
        store: Store,
        shape: Sequence[int],
        rule: PaperRule,
        n_terms: int,
        center: float,
        truncations: Sequence[float],
    ) -> None: ...

class Pool:
    store: Store
    numbers: NDArray
    def __init__(self, store: Store, plan: object) -> None: ...

class History:
    values: NDArray
    stamps: NDArray
    averages: NDArray
    def __init__(
        self,
        shape: Sequence[int],
        n_rows: int,
        n_channels: int,
        neighbourhoods: Sequence[object],
        rates: Sequence[float],
    ) -> None: ...

class Season:
    numbers: NDArray
    changes: NDArray
    products: NDArray
    def __init__(self, period: int, n_rows: int, frame_size: int) -> None: ...

class AdaptiveRounds(Rounds):
    level: Pool
    correction: Pool
    history: History
    season: Season
    numbers: NDArray
    log_sides: NDArray | None
    lead: int
    def __init__(
        self, level: Pool, correction: Pool, history: History, season: Season, by_frames: bool
    ) -> None: ...
    def take_forecasts_as_seen(self) -> None: ...
