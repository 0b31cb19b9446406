"""The streaming learner, with frames that may carry labels."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.frames import forecast_inputs, frame_dims, future_labels, joined
from omadre._api.inputs import Inputs
from omadre._api.stream_labels import StreamLabels
from omadre._core.arrays import Floats
from omadre._core.checks import as_count
from omadre._core.estimate import Estimate
from omadre._core.observations import Observations
from omadre._labels.containers import as_dataarray
from omadre._labels.timeline import calendar_seasons
from omadre._online.learning.learner import ArrayLearner
from omadre._online.player import State


class Learner(ArrayLearner):
    """Predict, then learn, as data arrive.

    Driven cell by cell, with `predict` and `update`, it gives what `omadre.predict` gives in that
    order. Driven frame by frame, with `forecast` and `append` or with `extend`, it gives what
    `omadre.forecast` gives. It may be shared between threads, pickled, and saved.

    Parameters
    ----------
    shape : tuple of int
        One to three sides. With ``shape[0] = None`` the stream is endless: frames must come in
        order, and memory does not grow.
    model : model, optional
        The default is ``Adaptive()``.
    rng : optional
        No present model draws random numbers here.

    Examples
    --------
    >>> import omadre
    >>> learner = omadre.Learner((None,), omadre.OMADRE(10))
    >>> for time, value in enumerate([4.0, 6.0]):
    ...     learner.update(time, value)
    >>> learner.predict(2)
    5.0
    """

    _labels: StreamLabels | None = None

    @property
    def last_time(self) -> Any:
        """The label of the last frame learned, or None if no frame has had one."""
        return None if self.recent_times is None else self.recent_times[-1]

    @property
    def recent_times(self) -> pd.Index | None:
        """The labels of the last few frames learned, or None if no frame has had one."""
        return None if self._labels is None else self._labels.times

    def forecast(self, features: Any = None) -> Any:
        """Forecast the next frame, before any of its cells is seen. This changes nothing.

        Parameters
        ----------
        features : optional
            That frame's covariates, as for `omadre.predict`.

        Returns
        -------
        float, array or DataArray
            A DataArray if the frames so far have been.
        """
        if self._labels is None:
            return super().forecast(features)
        with self._lock:
            frame, times = self._labels.frame, self._labels.times
            inputs = Inputs(frame, frame, frame.dims)
            result = inputs.result(Estimate(super().forecast(self._plain(inputs, features))))
        if times is not None:
            with suppress(ValueError):  # One label alone does not tell the next.
                return result.assign_coords({self._labels.time: future_labels(times, 1)[0]})
        return result

    def append(self, frame: Any, features: Any = None) -> None:
        """Learn the next frame. After an error, nothing has been learned.

        Parameters
        ----------
        frame : float, array or DataArray
            Of shape ``shape[1:]``, with NaN for gaps. A DataArray must be on the coordinates of
            the earlier ones, and if it has a time, that must be later than theirs. Frames count
            as evenly spaced, so append NaN for one that is missing.
        features : optional
            Its covariates, as for `omadre.predict`.
        """
        if not isinstance(frame, xr.DataArray):
            return super().append(frame, features)
        with self._lock:
            time = self._time_of(frame)
            frame = as_dataarray(frame.squeeze(time) if time in frame.dims else frame).compute()
            table = self._plain(Inputs(frame, frame, frame.dims), features)
            frame = frame.expand_dims(time)
            self.extend(frame, dim=time, features=None if table is None else table[None])
        return None

    def extend(
        self, frames: Any, *, dim: Hashable = "time", ahead: int = 0, features: Any = None
    ) -> Any:
        """Forecast and learn several frames in turn: `omadre.forecast`, from where it left off.

        Parameters
        ----------
        frames : array, Series or DataArray
            New frames along `dim`, as for `append`. There may be none.
        dim, ahead, features
            As for `omadre.forecast`.

        Returns
        -------
        array, Series or DataArray
            The forecasts of `frames`, and of `ahead` more.
        """
        source, ahead = as_dataarray(frames).compute(), as_count(ahead, "ahead")
        time = frame_dims(source, dim, None)[0]
        labelled = isinstance(frames, xr.DataArray | pd.Series)
        times = source.indexes.get(time) if labelled else None
        with self._lock:
            labels = self._labels or StreamLabels.of(source, time)
            same_names = {time, *labels.frame.dims} == set(source.dims)
            dims = frame_dims(source, time, labels.frame.dims if same_names else None)
            inputs = Inputs(frames, source, dims)
            self._require_frame_shape(inputs.shape[1:])
            places = labels.positions_of(inputs.ordered, time)
            times = labels.in_own_zone(times)
            labels.require_later(times)
            longer, table = forecast_inputs(inputs, features, ahead, labels.times)
            table = table.reshape(len(table), len(places), table.shape[-1])[:, places]
            values = inputs.values().reshape(-1, len(places))[:, places]
            first = self._mode.next_frame
            try:
                forecasts = self._run_frames(values, table, _seasons(labels.times, times))
            finally:  # Ctrl-C may leave some of the frames learned.
                if labelled and (count := self._mode.next_frame - first):
                    self._labels = labels.after(None if times is None else times[:count])
        Observations.of(values).blank_unwanted(forecasts[: len(values)])
        return longer.result(Estimate(forecasts[:, np.argsort(places)].reshape(longer.shape)))

    @staticmethod
    def _plain(inputs: Inputs, features: Any) -> Floats | None:
        return None if features is None else inputs.features(features)

    def _time_of(self, frame: xr.DataArray) -> Hashable:
        """The name of a frame's time: the stream's, or else that of its one date."""
        if self._labels is not None:
            return self._labels.time
        dates = [name for name, c in frame.coords.items() if c.size == 1 and c.dtype.kind in "MO"]
        named = "time" in frame.coords or "time" in frame.dims
        return dates[0] if len(dates) == 1 and not named else "time"

    def _state(self) -> State:
        labels = {} if self._labels is None else {"labels": self._labels.to_state()}
        return super()._state() | labels

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        if "labels" in state:
            self._labels = StreamLabels.from_state(state["labels"])


def _seasons(earlier: pd.Index | None, times: pd.Index | None) -> tuple[float, ...] | None:
    if times is None or not len(times):
        return None
    return calendar_seasons(times if earlier is None else joined(earlier, times))
