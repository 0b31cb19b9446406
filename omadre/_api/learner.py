"""The streaming learner, with frames that may carry labels."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.frames import forecast_inputs, frame_dims
from omadre._api.inputs import Inputs
from omadre._api.overloads import keeps_container
from omadre._api.panels import Panel
from omadre._api.stream_labels import StreamLabels
from omadre._core.arrays import Floats, Shape
from omadre._core.checks import as_count
from omadre._core.estimate import Estimate
from omadre._core.levels import as_levels
from omadre._core.observations import Observations
from omadre._core.threads import slices
from omadre._core.warn import warn
from omadre._labels.containers import as_dataarray
from omadre._labels.rows import Rows
from omadre._labels.time_axis import TimeAxis
from omadre._online.learning.learner import ArrayLearner
from omadre._online.player import State

_PASSED_CELLS = 2**20


class Learner(ArrayLearner):
    """Predict, then learn, as data arrive.

    A learner runs an online model, and keeps its state between calls. Driven cell by cell, with
    `predict` and `update`, it gives what `omadre.predict` gives in that order. Driven frame by
    frame, with `forecast` and `append` or with `extend`, it gives what `omadre.forecast` gives. The
    first value that it learns settles which, and how many features it takes. It may be shared
    between threads, pickled, and saved.

    Parameters
    ----------
    shape : tuple of int
        The grid's one to three sides, with time first. With ``shape[0] = None`` the stream is
        endless: frames must come in order, and memory hardly grows.
    model : Adaptive, OMADRE, OLRADRE, Aggregation or Mixture, optional
        The default is ``Adaptive()``, which needs no tuning.
    bounds : (low, high), optional
        Limits that no result passes; None leaves a side open. By default `Adaptive` takes an
        extreme at which the data so far pile up, such as no rain, for a bound, and the paper's
        models have none. ``(None, None)`` turns that off.
    quantiles : float or sequence of float, optional
        The levels, between 0 and 1, that will be asked for. A learner must follow them as it
        learns, so it takes up others only before its first value, or through `track`.
    rng : int or numpy.random.Generator, default 0
        A seed. It is checked, but no present model draws random numbers here.

    Notes
    -----
    These are errors, and leave the learner as it was: a cell that is revealed twice or is out of
    range; a frame of another shape, other coordinates or other units; and a time that does not come
    after the last. `OLRADRE` above degree 0, `Rectangles`, `Subsets` and `Aggregation` need a
    finite length.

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

    def forecast(self, features: Any = None, *, quantiles: Any = None) -> Any:
        """Forecast the next frame, before any of its cells is seen. This changes nothing.

        Parameters
        ----------
        features : array_like, or a list or dict of them, optional
            The frame's covariates: one value for each cell, or several along an extra last axis.
            Give the same ones in every call, with NaN where one is missing.
        quantiles : float or sequence of float, optional
            Levels that the learner follows: give those quantiles of the coming values, along a new
            first dimension.

        Returns
        -------
        float, ndarray or DataArray
            The forecast, of shape ``shape[1:]``. It is a DataArray if the frames so far have been
            labelled.
        """
        if self._labels is None:
            return super().forecast(features, quantiles=quantiles)
        with self._lock:
            frame, time = self._labels.frame, self._labels.next_time(self._mode.next_frame)
            inputs, levels = _frame_inputs(frame), as_levels(quantiles, frame.dims)
            result = inputs.result(self._next_frame(self._plain(inputs, features), levels))
        return result if time is None else result.assign_coords({self._labels.time: time})

    def append(self, frame: Any, features: Any = None) -> None:
        """Learn the next frame. After an error, nothing has been learned.

        Parameters
        ----------
        frame : float, array_like or DataArray
            Of shape ``shape[1:]``, with NaN for gaps. A DataArray must be on the coordinates of the
            earlier ones, and if it has a time, that must be later than theirs. In an endless
            stream, the times that it skips count as unobserved frames. Where frames have no times,
            append NaN for one that is missing.
        features : array_like, or a list or dict of them, optional
            The frame's covariates: one value for each cell, or several along an extra last axis.
            Give the same ones in every call, with NaN where one is missing.
        """
        if not isinstance(frame, xr.DataArray):
            return super().append(frame, features)
        with self._lock:
            time = self._time_of(frame)
            frame = as_dataarray(frame.squeeze(time) if time in frame.dims else frame).compute()
            table = self._plain(_frame_inputs(frame), features)
            frame = frame.expand_dims(time)
            self.extend(frame, dim=time, features=None if table is None else table[None])
        return None

    @keeps_container
    def extend(
        self,
        frames: Any,
        *,
        dim: Hashable = "time",
        ahead: int = 0,
        features: Any = None,
        quantiles: Any = None,
    ) -> Any:
        """Forecast and learn several frames in turn, going on from the last one learned.

        Parameters
        ----------
        frames : array_like, Series or DataArray
            New frames along `dim`, with NaN for gaps. There may be none. Labelled frames must be on
            the coordinates of the earlier ones and later in time, and may come in any order.
        dim : str or int, default "time"
            The dimension of time. By default the labels tell which it is, and in a plain array it
            is the first axis.
        ahead : int, default 0
            How many more frames to forecast past the end. They are not learned.
        features : array_like, or a list, dict, Dataset or DataFrame of them, optional
            The covariates of `frames`, the same ones in every call. Give them `ahead` more frames
            than the data, or they count as missing there.
        quantiles : float or sequence of float, optional
            Levels that the learner follows: give those quantiles of the coming values, along a new
            first dimension.

        Returns
        -------
        ndarray, Series, DataFrame or DataArray
            The forecast of each of `frames` from those before it, and then of `ahead` more, in the
            container of `frames`. With `quantiles`, a Series gives a DataFrame with a column for
            each level.

        Examples
        --------
        >>> import numpy as np, omadre
        >>> learner = omadre.Learner((None,))
        >>> past = learner.extend(np.arange(99.0))
        >>> learner.extend([99.0], ahead=2).round()
        array([ 99., 100., 101.])
        """
        if (panel := Panel.of(frames, None, dim)) is not None and panel.is_timed_field():
            options = {"dim": dim, "ahead": ahead, "features": features, "quantiles": quantiles}
            options["data"] = frames
            return panel.estimate(lambda data, dims, **own: self.extend(data, **own), options)[0]
        source, ahead = as_dataarray(frames).compute(), as_count(ahead, "ahead")
        time, levels = frame_dims(source, dim, None)[0], as_levels(quantiles, source.dims)
        with self._lock:
            labels = self._labels or StreamLabels.of(source, time)
            same_names = {time, *labels.frame.dims} == set(source.dims)
            dims = frame_dims(source, time, labels.frame.dims if same_names else None)
            self._require_frame_shape(tuple(source.sizes[name] for name in dims[1:]))
            places = labels.positions_of(source.transpose(*dims), time)
            axis, times = labels.axis_of(source, time)
            axis, n_missed = labels.without_missed(
                axis, self._mode.next_frame, self.shape[0] is None
            )
            inputs = Inputs(frames, source, dims, known_axis=axis)
            longer, table = forecast_inputs(inputs, features, ahead)
            table = table.reshape(len(table), len(places), table.shape[-1])[:, places]
            values = inputs.values().reshape(-1, len(places))[:, places]
            seasons = axis.seasons if times is not None and len(values) else None
            self._require_tracked(levels)
            for note in axis.notes:
                warn(note)
            first = self._mode.next_frame + n_missed
            try:
                self._pass_frames(n_missed, table.shape[1:], seasons)
                stacked = self._run_frames(values, table, seasons, levels).stacked()
            finally:  # Ctrl-C may leave some of the frames learned.
                cells = np.unique(axis.rows.cells)
                count = np.count_nonzero(cells < self._mode.next_frame - first)
                if count and times is not None:
                    learned = times[: len(times) - len(cells) + count]
                    self._labels = labels.after(learned, first + int(cells[count - 1]) + 1, axis)
                elif count and isinstance(frames, xr.DataArray | pd.Series):
                    self._labels = labels
        Observations.of(values).blank_unwanted(stacked[:, : len(values)])
        stacked = stacked[..., np.argsort(places)].reshape(len(stacked), *longer.shape)
        return longer.result(Estimate.unstacked(stacked, levels))

    def _pass_frames(self, count: int, shape: Shape, seasons: tuple[float, ...] | None) -> None:
        """Learn frames in which nothing was observed, a few at a time."""
        for part in slices(count, max(_PASSED_CELLS // shape[0], 1)):
            blank = np.full((part.stop - part.start, *shape), np.nan)
            self._run_frames(np.full(blank.shape[:2], np.nan), blank, seasons)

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
            self._labels = StreamLabels.from_state(state["labels"], self._mode.next_frame)


def _frame_inputs(frame: xr.DataArray) -> Inputs:
    """A frame's cells stay as they lie, even along a dimension that looks like time."""
    if not frame.dims:
        return Inputs(frame, frame, ())
    axis = TimeAxis(frame.dims[0], Rows.in_order(frame.shape[0]))
    return Inputs(frame, frame, frame.dims, known_axis=axis)
