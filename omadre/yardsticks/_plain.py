"""The plain answers, which any method should beat."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from omadre._core.arrays import Floats
from omadre._core.checks import as_count, as_finite, as_values
from omadre._core.seasons import FEWEST_CYCLES, propose_seasons
from omadre._denoise.gaps.runs import nearest_known, nearest_values
from omadre._labels.axes import time_among
from omadre._labels.containers import as_dataarray, grid_dims, like_input, with_metadata
from omadre._labels.time_axis import TimeAxis
from omadre.yardsticks._blur import blurred


def linear(data: Any) -> Any:
    """Fill each gap with the straight line between the observed cells at its ends.

    The line runs along time. With no time, the lines along all axes are averaged, and the shorter
    count for more. Beyond the last observed cell its value is held, and cells that no line reaches
    take the nearest value.

    Parameters
    ----------
    data : array_like, Series or DataArray
        One field, of one to three dimensions, with NaN in its gaps.

    Returns
    -------
    ndarray, Series or DataArray
        The field with its gaps filled, in the container of `data`.

    Examples
    --------
    >>> import numpy as np
    >>> from omadre import yardsticks
    >>> yardsticks.linear([1.0, np.nan, np.nan, 4.0, np.nan])
    array([1., 2., 3., 4., 4.])
    """
    return _answer(_lines, data)


def persistence(data: Any, ahead: int = 0) -> Any:
    """Carry the last observed value forward, into gaps or into the future.

    Parameters
    ----------
    data : array_like, Series or DataArray
        One field, with NaN in its gaps. Time is the dimension that its labels show to be so, or
        else the first.
    ahead : int, default 0
        How many frames to forecast past the end.

    Returns
    -------
    ndarray, Series or DataArray
        The field with its gaps filled, in the container of `data`. With `ahead`, only the frames
        past the end, as a NumPy array.

    Examples
    --------
    >>> import numpy as np
    >>> from omadre import yardsticks
    >>> yardsticks.persistence([1.0, 2.0, np.nan], ahead=2)
    array([2., 2.])
    """
    return _answer(lambda values, _: _carried(values), data, ahead)


def last_cycle(data: Any, ahead: int = 0, *, period: float | None = None) -> Any:
    """Repeat the value last seen at the same phase of the season: the seasonal naive method.

    With no season, the last observed value is carried forward.

    Parameters
    ----------
    data : array_like, Series or DataArray
        One field, with NaN in its gaps. Time is the dimension that its labels show to be so, or
        else the first.
    ahead : int, default 0
        How many frames to forecast past the end.
    period : float, optional
        The season's length in frames. By default it is the one, of those that the calendar and the
        data propose, whose phases best predict a value that is left out.

    Returns
    -------
    ndarray, Series or DataArray
        The field with its gaps filled, in the container of `data`. With `ahead`, only the frames
        past the end, as a NumPy array.

    Examples
    --------
    >>> from omadre import yardsticks
    >>> yardsticks.last_cycle([1.0, 5.0, 2.0, 6.0], ahead=3, period=2)
    array([2., 6., 2.])
    """
    return _answer(partial(_by_phase, _carried, period, ahead), data, ahead)


def mean_cycle(data: Any, ahead: int = 0, *, period: float | None = None) -> Any:
    """Give every cell its mean at that phase of the season: its climatology.

    With no season, that is its mean over time.

    Parameters
    ----------
    data : array_like, Series or DataArray
        One field, with NaN in its gaps. Time is the dimension that its labels show to be so, or
        else the first.
    ahead : int, default 0
        How many frames to forecast past the end.
    period : float, optional
        The season's length in frames. By default it is the one, of those that the calendar and the
        data propose, whose phases best predict a value that is left out.

    Returns
    -------
    ndarray, Series or DataArray
        The means, at observed cells and in gaps alike, in the container of `data`. With `ahead`,
        only the frames past the end, as a NumPy array.

    Examples
    --------
    >>> from omadre import yardsticks
    >>> yardsticks.mean_cycle([1.0, 5.0, 2.0, 6.0], ahead=3, period=2)
    array([1.5, 5.5, 1.5])
    """
    return _answer(partial(_by_phase, _mean, period, ahead), data, ahead)


def blur(data: Any, *, width: float | None = None) -> Any:
    """A Gaussian blur of the observed cells, which widens in gaps until it reaches some.

    Parameters
    ----------
    data : array_like, Series or DataArray
        One field, of one to three dimensions, with NaN in its gaps.
    width : float, optional
        The standard deviation, in cells along every axis. By default it is the power of two that
        best predicts a cell that is left out, and frames are blurred apart if that does better.

    Returns
    -------
    ndarray, Series or DataArray
        The blurred field, without gaps, in the container of `data`.

    Examples
    --------
    >>> import numpy as np
    >>> from omadre import yardsticks
    >>> yardsticks.blur([0.0, np.nan, 2.0], width=1)[1].round(6).item()
    1.0
    """
    if width is not None and as_finite(width, "width") <= 0:
        raise ValueError(f"width must be a positive number of cells, not {width}.")
    return _answer(lambda values, time: blurred(values, width, time is not None), data)


def _answer(method: Callable[[Floats, TimeAxis | None], Floats], data: Any, ahead: int = 0) -> Any:
    """`method` gets evenly spaced frames, time first, which end in `ahead` empty ones."""
    field, ahead = as_dataarray(data), as_count(ahead, "ahead")
    dim = time_among(field, grid_dims(field, None))
    ordered = field.transpose(field.dims[0] if dim is None else dim, ...)
    time = None if dim is None else TimeAxis.of(field, dim, field.size // max(len(ordered), 1))
    values = as_values(ordered.values)
    values = np.where(np.isfinite(values), values, np.nan)
    values = time.rows.to_cells(values, 0) if time else values
    values = np.concatenate([values, np.full((ahead, *values.shape[1:]), np.nan)])
    if not np.isnan(values).all():
        values = method(values, time)
        values = nearest_values(values, np.isnan(values))
    if ahead:
        return np.moveaxis(values[-ahead:], 0, field.get_axis_num(ordered.dims[0]))
    result = ordered.copy(data=time.rows.to_rows(values, 0) if time else values)
    return like_input(with_metadata(result.transpose(*field.dims), field), data)


def _neighbours(values: Floats) -> tuple[Any, Any, Any]:
    """Along the first axis: each place, and the observed ones at or before it and at or after.

    Where one is lacking the other stands in, and where both are, any place will do.
    """
    n, (before, after) = len(values), nearest_known(np.isnan(values))
    places = np.arange(n).reshape(-1, *[1] * (values.ndim - 1))
    return places, np.where(before < 0, after, before) % n, np.where(after == n, before, after) % n


def _carried(values: Floats) -> Floats:
    return np.take_along_axis(values, _neighbours(values)[1], 0)


def _lines(values: Floats, time: TimeAxis | None) -> Floats:
    total, mass = np.zeros_like(values), np.zeros_like(values)
    for axis in range(1 if time else values.ndim):
        places, before, after = _neighbours(lines := values.swapaxes(0, axis))
        first, last = (np.take_along_axis(lines, end, 0) for end in (before, after))
        line = first + (last - first) * (places - before) / np.maximum(after - before, 1)
        weight = ~np.isnan(line) / (1 + abs(places - before) + abs(places - after))
        total += (weight * np.nan_to_num(line)).swapaxes(0, axis)
        mass += weight.swapaxes(0, axis)
    return np.divide(total, mass, out=values.copy(), where=np.isnan(values) & (mass > 0))


def _mean(values: Floats) -> Floats:
    count = (~np.isnan(values)).sum(0)
    return np.broadcast_to(np.nansum(values, 0) / np.where(count, count, np.nan), values.shape)


def _by_phase(
    method: Callable[[Floats], Floats], period: Any, ahead: int, values: Floats, time: Any
) -> Floats:
    """`method` of the frames at each phase, and of all frames where a phase was never observed."""
    if period is None:
        past, known = values[: len(values) - ahead], time.seasons if time else ()
        seasons = [
            p for p in (*known, *propose_seasons(past, known)) if FEWEST_CYCLES * p <= len(past)
        ]
        period = min(seasons, key=partial(_left_out_error, past), default=1)
    elif as_finite(period, "period") < 1:
        raise ValueError(f"period must be at least 1, not {period}.")
    result = np.empty_like(values)
    for frames in _phases(len(values), period):
        result[frames] = method(values[frames])
    return np.where(np.isnan(result), method(values), result)


def _phases(n_frames: int, period: float) -> list[Any]:
    phase = (np.arange(n_frames) % period * (round(period) / period) + 1e-9).astype(int)
    order = np.argsort(phase, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(phase[order])))


def _left_out_error(values: Floats, period: float) -> float:
    errors = values - _mean(values)
    for frames in _phases(len(values), period):
        count = (~np.isnan(part := values[frames])).sum(0)
        left_out = (part - _mean(part)) * count / np.maximum(count - 1, 1)
        errors[frames] = np.where(count > 1, left_out, errors[frames])
    return float(np.nansum(errors**2))
