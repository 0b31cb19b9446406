"""One value at a time from Python, for a learner that follows quantiles.

These stand around the shortcuts of the mean, and decline where those do. The mean and the
quantiles learn in one call of a kernel, so neither Ctrl-C nor another thread comes between them.
"""

from typing import Any

from omadre import _kernels
from omadre._core.arrays import Floats
from omadre._online.forecasting.player import SeriesShortcut
from omadre._online.quantiles.tracker import CellTracker, FrameTracker, frames_to_review


class TrackedCells:
    def __init__(self, shortcut: Any, tracker: CellTracker) -> None:
        self._shortcut, self._tracker, self._kernel = shortcut, tracker, _kernels.quantiles
        self.predict, self.retire = shortcut.predict, shortcut.retire

    def quantiles(self, index: object) -> Floats | None:
        return self._kernel.look_at_cell(self._tracker.kernel, self._shortcut, index)

    def update(self, index: object, value: object) -> bool:
        return self._kernel.learn_cell(self._tracker.kernel, self._shortcut, index, value)


class TrackedSeries:
    def __init__(self, shortcut: Any, tracker: FrameTracker) -> None:
        # Only a bank traces its errors value by value. For other models, `forecast` alone serves.
        self._has_bank = isinstance(shortcut, SeriesShortcut)
        self._shortcut, self._tracker, self._kernel = shortcut, tracker, _kernels.quantiles
        self.forecast, self.retire = shortcut.forecast, shortcut.retire

    def quantiles(self) -> Floats | None:
        if not self._has_bank:
            return None
        shortcut, bank = self._shortcut, self._shortcut.forecaster.bank.kernel
        return self._kernel.look_at_value(self._tracker.kernel, bank, shortcut.look)

    def append(self, value: object) -> bool:
        if not self._has_bank:
            return False
        shortcut, bank = self._shortcut, self._shortcut.forecaster.bank.kernel
        if frames_to_review(bank.frames_done) == 1:
            return False
        return self._kernel.learn_value(
            self._tracker.kernel, bank, value, shortcut.look, shortcut.learn
        )
