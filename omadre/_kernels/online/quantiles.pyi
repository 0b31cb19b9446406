from typing import Any

from numpy.typing import NDArray

EXPERT_WIDTH: int
SERIES_WIDTH: int
HELD_WIDTHS: tuple[int, int]
MOST_LAYERS: int

class Experts:
    def __init__(
        self, tuning: dict[str, float], levels: NDArray, prior: float, local: list[dict[str, Any]],
        local_table: NDArray, seasonal: list[dict[str, Any]], seasonal_table: NDArray,
    ) -> None: ...  # fmt: skip

class Tracker:
    def __init__(
        self, first: Experts, later: Experts | None, pile_rule: dict[str, float],
        bounds: tuple[float, float], frame_shape: tuple[int, ...], series: NDArray,
    ) -> None: ...  # fmt: skip
    def play_cells(self, cells: NDArray, values: NDArray, means: NDArray, out: NDArray) -> None: ...
    def play_frames(
        self, first: int, frames: NDArray, means: NDArray, trace: NDArray, out: NDArray
    ) -> None: ...
    def look_ahead(
        self, first: int, ahead: int, means: NDArray, sizes: NDArray, out: NDArray
    ) -> None: ...

def look_at_cell(tracker: Tracker, shortcut: Any, index: object) -> NDArray | None: ...
def learn_cell(tracker: Tracker, shortcut: Any, index: object, value: object) -> bool: ...
def look_at_value(tracker: Tracker, bank: Any, look: Any) -> NDArray | None: ...
def learn_value(tracker: Tracker, bank: Any, value: object, look: Any, learn: Any) -> bool: ...

class Held:
    def __init__(
        self, tuning: dict[str, float], power: float, leads: NDArray, state: NDArray
    ) -> None: ...
    def play(self, first: int, frames: NDArray, forecasts: NDArray, trace: NDArray) -> None: ...
    def look_ahead(self, sizes: NDArray) -> None: ...
