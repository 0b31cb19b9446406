"""The learner's calls on plain arrays. `omadre.Learner` adds labels."""

from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.checks import as_values
from omadre._core.estimate import Estimate
from omadre._core.levels import as_levels, matching
from omadre._online.learning.features import feature_table
from omadre._online.learning.modes import ByCells, ByFrames
from omadre._online.learning.state import LearnerState


class ArrayLearner(LearnerState):
    def _estimate(self, stacked: Floats, levels: tuple[float, ...]) -> Estimate:
        estimate = Estimate.unstacked(stacked, self._levels).at(matching(levels, self._levels))
        return estimate.within(self._bounds)

    def _rows(self, quantiles: Any) -> list[int]:
        """The places of a plain list of levels among those followed. Anything unusual has none."""
        if not isinstance(quantiles, list | tuple):
            return []
        known = self._levels
        rows = [known.index(q) for q in quantiles if isinstance(q, float) and q in known]
        return rows if len(set(rows)) == len(quantiles) == len(rows) else []

    def _bounded(self, value: float) -> float:
        return value if self._bounds is None else float(np.clip(value, *self._bounds))

    def predict(self, index: Any, features: Any = None, *, quantiles: Any = None) -> Any:
        """Predict cells from all that has been learned. This changes nothing.

        Parameters
        ----------
        index : int, tuple of int, or arrays of them
            A tuple has one entry for each axis, as in NumPy. Anything else holds flat indices, but
            for an (n, ndim) array, which has one cell in each row.
        features : array_like or dict, optional
            The cells' covariates: one value for each cell, or several along a last axis.
        quantiles : float or sequence of float, optional
            Levels that the learner follows: give those quantiles, along a new first axis.

        Returns
        -------
        float or ndarray
            The prediction of one cell, or of each cell in `index`.
        """
        if features is None and (shortcut := self._mode.cell_shortcut):
            if quantiles is None and (prediction := shortcut.predict(index)) is not None:
                return self._bounded(prediction)
            if (rows := self._rows(quantiles)) and (row := shortcut.quantiles(index)) is not None:
                return row.take(rows)
        with self._lock:
            cells = self._revealed.cells_of(index)
            table, levels = feature_table(features, cells.shape), as_levels(quantiles)
            self._require_tracked(levels)
            stacked = self._mode_for(ByCells, table).predict(cells.ravel(), table)
            return _plain(self._estimate(stacked.reshape(len(stacked), *cells.shape), levels))

    def update(self, index: Any, value: Any, features: Any = None) -> None:
        """Learn the values of cells, in turn. After an error, nothing has been learned.

        Parameters
        ----------
        index : int, tuple of int, or arrays of them
            A tuple has one entry for each axis, as in NumPy. Anything else holds flat indices, but
            for an (n, ndim) array, which has one cell in each row.
        value : float or array_like
            One for each cell. A cell is learned only once, but NaN teaches nothing and leaves it
            open.
        features : array_like or dict, optional
            The cells' covariates: one value for each cell, or several along a last axis.
        """
        shortcut = self._mode.cell_shortcut
        if features is None and shortcut and shortcut.update(index, value):
            return
        with self._lock:
            cells, values = self._revealed.cells_of(index), as_values(value, "values")
            if values.shape != cells.shape and not values.size == cells.size == 1:
                raise ValueError(
                    f"Got values of shape {values.shape} for cells of shape {cells.shape}. Give "
                    "one value for each cell, and write one cell's indices as a tuple."
                )
            table = feature_table(features, cells.shape)
            self._mode_for(ByCells, table).update(cells.ravel(), values.ravel(), table)

    def forecast(self, features: Any = None, *, quantiles: Any = None) -> Any:
        if features is None and (shortcut := self._mode.frame_shortcut):
            if quantiles is None and (forecast := shortcut.forecast()) is not None:
                return self._bounded(forecast)
            if (rows := self._rows(quantiles)) and (row := shortcut.quantiles()) is not None:
                return row.take(rows)
        with self._lock:
            return _plain(self._next_frame(features, as_levels(quantiles)))

    def _next_frame(self, features: Any, levels: tuple[float, ...]) -> Estimate:
        table = feature_table(features, self._sides[1:])[None]
        stacked = self._run_frames(np.empty((0, table.shape[1])), table, None, levels).stacked()
        return Estimate.unstacked(stacked.reshape(len(stacked), *self._sides[1:]), levels)

    def append(self, frame: Any, features: Any = None) -> None:
        shortcut = self._mode.frame_shortcut
        if features is None and shortcut and shortcut.append(frame):
            return
        with self._lock:
            values = as_values(frame, "frame's values")
            self._require_frame_shape(values.shape)
            self._run_frames(values.reshape(1, -1), feature_table(features, values.shape)[None])

    def _run_frames(
        self,
        frames: Floats,
        features: Floats,
        seasons: tuple[float, ...] | None = None,
        levels: tuple[float, ...] = (),
    ) -> Estimate:
        """`seasons` are those of the stream's calendar, where its labels show one."""
        self._require_tracked(levels)
        mode = self._mode_for(ByFrames, features)
        if seasons is not None:
            mode.player.use_calendar(seasons)
        return self._estimate(mode.run_frames(frames, features), levels)

    def _require_frame_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self._sides[1:]:
            raise ValueError(
                f"The frame has shape {shape}, but this learner's frames have shape "
                f"{self._sides[1:]}. Put it on the learner's grid, or start a new learner."
            )


def _plain(estimate: Estimate) -> Any:
    result = estimate.spread if estimate.levels else estimate.mean
    return result if result.ndim else float(result)
