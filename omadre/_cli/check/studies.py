"""For each task, a study that needs no truth."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

import omadre
from omadre import yardsticks
from omadre._cli.check.holes import holes_like, own_gaps
from omadre._labels.axes import time_among
from omadre._labels.time_axis import TimeAxis
from omadre._studies.tasks import spread_origins

OURS = "omadre"
LEVELS = (0.05, 0.95)
# The cells that omadre goes through in all the turns of a check, and the fewest and most turns.
# Sizes alone decide, so that a file gives one answer on every machine.
_BUDGETS = {"fill": (450_000, 3, 6), "denoise": (450_000, 2, 6), "forecast": (2_400_000, 8, 50)}
_FIELD_COST, _FRAME_COST = 8_000, 5  # In cells: what each costs however small it is.
_MOST_FRAMES_REPLAYED = 6_000  # Each forecast goes through all the frames before it.
_SCATTERED_SHARE = 0.05
_LONGEST_SEASON_AHEAD, _USUAL_AHEAD = 60, 12


@dataclass(frozen=True)
class Study:
    """The arguments of `evaluate`, what they do in words, and the first frame that they score."""

    arguments: dict[str, Any]
    method: str
    first: int = 0


def most_cells_and_frames(task: str) -> tuple[int, int]:
    cells, fewest_turns, _ = _BUDGETS[task]
    most = cells // fewest_turns
    return most, _MOST_FRAMES_REPLAYED if task == "forecast" else most // _FRAME_COST


def usual_task(data: xr.DataArray, grid: list[str], time: Hashable | None) -> str:
    if _has_own_gaps(data, grid, time):
        return "fill"
    return "denoise" if time_among(data, grid) is None else "forecast"


def make_study(
    task: str,
    data: xr.DataArray,
    grid: list[str],
    time: Hashable | None,
    ahead: int | None,
    seed: int,
) -> Study:
    """`data` has the `grid` last, which begins with `time` if there is any."""
    cells, fewest, most = _BUDGETS[task]
    n_fields = data.size // int(np.prod(data.shape[-len(grid) :]))
    overhead = _FIELD_COST + _FRAME_COST * data.sizes.get(time, 0)
    turns = int(np.clip(cells // (data.size + n_fields * overhead), fewest, most))
    if task == "forecast":
        return _replay(TimeAxis.of(data, time), ahead, turns)
    plain: dict[str, Any] = {"blur": yardsticks.blur, "linear": yardsticks.linear}
    if time is not None:
        plain |= {"mean cycle": yardsticks.mean_cycle, "persistence": yardsticks.persistence}
    arguments: dict[str, Any] = {"task": "fill", "models": {OURS: _denoise} | plain}
    if task == "denoise":
        method = (
            f"Hid {_SCATTERED_SHARE:.0%} of the cells, scattered, and estimated them from the "
            f"rest, {turns} times. Their own noise adds the same to every squared error."
        )
        return Study(arguments | {"gaps": _SCATTERED_SHARE, "replications": turns}, method)

    rng, is_stack = np.random.default_rng(seed), time is not None and len(grid) > 1
    fields = (~np.isfinite(data.values)).reshape(-1, *data.shape[-len(grid) :])
    masks = [[holes_like(gaps, is_stack, rng) for gaps in fields] for _ in range(turns)]
    patterns = {str(k): np.reshape(each, data.shape) for k, each in enumerate(masks)}
    shape = "blocks of many sizes, as it has no gaps of its own"
    if _has_own_gaps(data, grid, time):
        shape = "the shape of its own gaps"
    share = np.sum(masks) / turns / np.sum(~fields)
    method = f"Hid {share:.0%} of the data in {shape}, and filled them, {turns} times."
    return Study(arguments | {"gaps": patterns}, method)


def _has_own_gaps(data: xr.DataArray, grid: list[str], time: Hashable | None) -> bool:
    gaps = np.moveaxis(~np.isfinite(data.values), -len(grid), 0)
    return bool(own_gaps(gaps, is_stack=time is not None).any())


def _replay(time: TimeAxis, ahead: int | None, turns: int) -> Study:
    n_frames = time.rows.size
    if ahead is None:
        seasons = [round(length) for length in time.seasons if length <= _LONGEST_SEASON_AHEAD]
        ahead = max(1, min(seasons[0] if seasons else _USUAL_AHEAD, n_frames // 8))
    origins = spread_origins(n_frames, ahead, turns) if ahead < n_frames else ()
    models = {
        OURS: omadre.Adaptive(),
        "persistence": yardsticks.persistence,
        "last cycle": yardsticks.last_cycle,
        "mean cycle": yardsticks.mean_cycle,
    }
    arguments = {"task": "forecast", "models": models, "ahead": ahead, "origins": origins}
    method = (
        f"Replayed the history, and forecast {ahead} frame{'s' * (ahead > 1)} ahead from each of "
        f"{len(origins)} times in its second half."
    )
    return Study(arguments, method, min(origins, default=0))


def _denoise(field: xr.DataArray, fill: xr.DataArray, quantiles: Any = None) -> xr.DataArray:
    """The quantiles of `denoise` are of the signal, so the noise that it found is added to them."""
    if quantiles is None:
        return omadre.denoise(field, fill=fill)
    signal = omadre.denoise(field, fill=fill, quantiles=[*quantiles, 0.5])
    bands, middle = signal[:-1], signal[-1].drop_vars("quantile")
    noise = signal.attrs.get("noise_sigma", 0) * special.ndtri(bands["quantile"])
    return middle + np.sign(bands["quantile"] - 0.5) * np.hypot(bands - middle, noise)
