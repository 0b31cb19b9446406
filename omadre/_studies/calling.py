"""Call a competitor on one field, with what it asks for, and check what it returns."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from omadre._api.denoise import denoise
from omadre._api.forecast import forecast
from omadre._api.predict import predict
from omadre._core.arrays import Floats
from omadre._core.checks import as_values
from omadre._core.threads import check_cancelled
from omadre._labels.alignment import on_grid_of
from omadre._labels.stacks import WithMean

_OF_OMADRE = ("omadre._api.", "omadre.yardsticks._plain")
_GIVE_BOTH = (denoise, forecast, predict)


@dataclass(frozen=True)
class Labelled:
    """A competitor in `evaluate` that is given each field as a DataArray, not as a bare array.

    The field has the data's coordinates, name and attributes. omadre's own functions need no such
    mark, and nor does a function whose first parameter is annotated as a DataArray.

    Parameters
    ----------
    function : callable
        From one field to its estimate, which may be a DataArray or a plain array.

    Examples
    --------
    >>> import xarray as xr, omadre
    >>> data = xr.DataArray([1.0, 2.0, 4.0], {"depth": [0, 10, 30]})
    >>> line = omadre.Labelled(lambda field: field.interpolate_na("depth"))
    >>> omadre.evaluate(data, {"line": line}, task="fill", gaps=data.depth == 10).mse.item()
    0.0
    """

    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if isinstance(self.function, type) or not callable(self.function):
            raise TypeError(
                f"Labelled takes a function, not {self.function!r}. A model needs no mark."
            )

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)


@dataclass(frozen=True)
class Callee:
    """A function, the parameters that a study may set, and whether it wants labels."""

    function: Callable[..., Any]
    takes: frozenset[str]
    labelled: bool

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "Callee":
        if isinstance(function, Labelled):
            inner = cls.of(function.function)
            return cls(inner.function, inner.takes, True)
        bound, core = {}, function
        if isinstance(function, partial):
            bound, core = function.keywords, function.func
        if isinstance(core, Labelled):
            return cls.of(Labelled(partial(core.function, *function.args, **bound)))  # type: ignore[attr-defined]
        try:
            first, *others = inspect.signature(function).parameters.values()
        except ValueError:  # Some compiled functions have no signature.
            return cls(function, frozenset(), False)
        takes = {p.name for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
        is_ours = str(getattr(core, "__module__", "")).startswith(_OF_OMADRE)
        # `denoise` is to find the noise, as it must on a user's data.
        takes -= {*bound, "noise"} if is_ours else {*bound}
        # In a user's function, fill=0.0 or dim=0 means something else.
        defaulted = {p.name for p in others if p.default is not None and p.default is not p.empty}
        takes -= set() if is_ours else defaulted & {"fill", "dim"}
        return cls(function, frozenset(takes), is_ours or "DataArray" in str(first.annotation))

    def estimates(
        self, field: xr.DataArray, values: Floats, offered: dict[str, Any], levels: list[float]
    ) -> Floats:
        """The mean on any quantiles: (1 + levels, *grid), or with `ahead` only those frames.

        `field` has the labels of `values`. `offered` holds plain arrays, and a list of them for
        `features`. The callee gets copies.
        """
        ahead, call = offered.get("ahead", 0), partial(self._call, field, values)
        if not levels or "quantiles" not in self.takes:
            mean = self._checked(call(offered), field, ahead)
            return mean.copy() if ahead else mean  # A view would keep the past alive.
        more = offered | {"quantiles": levels}
        is_stacked = any(isinstance(index, pd.MultiIndex) for index in field.indexes.values())
        if getattr(self.function, "func", self.function) in _GIVE_BOTH and not is_stacked:
            mean, quantiles = call(more, WithMean)
        else:
            mean, quantiles = call(offered), call(more)
        quantiles = self._checked(_by_level(quantiles, levels), field, ahead, len(levels))
        return np.concatenate([self._checked(mean, field, ahead), quantiles])

    def _call(
        self, field: xr.DataArray, values: Floats, offered: dict[str, Any], mark: Any = None
    ) -> Any:
        check_cancelled()

        def given(value: Any) -> Any:
            if not isinstance(value, np.ndarray):
                return value
            return (
                xr.DataArray(value.copy(), field.coords, field.dims)
                if self.labelled
                else value.copy()
            )

        options = {k: given(v) for k, v in offered.items() if k in self.takes and k != "features"}
        if "features" in offered and "features" in self.takes:
            columns = offered["features"]
            options["features"] = columns if self.labelled else np.stack(columns, axis=-1)
        data = field.copy(data=values.copy()) if self.labelled else values.copy()
        return self.function(mark(data) if mark else data, **options)

    def _checked(self, returned: Any, field: xr.DataArray, ahead: int, n_levels: int = 0) -> Floats:
        levels = (n_levels,) if n_levels else ()
        values = self._in_order(returned, field, bool(levels), bool(ahead))
        lengths = (ahead, len(field) + ahead) if ahead else (len(field),)
        shapes = [(*levels, length, *field.shape[1:]) for length in lengths]
        if np.shape(values) not in shapes:
            raise ValueError(
                f"Expected an estimate of shape {' or '.join(map(str, shapes))}, but got a "
                f"{type(returned).__name__} of shape {np.shape(values)}."
            )
        return (as_values(values) if levels else as_values(values)[None])[:, -ahead:]

    def _in_order(self, returned: Any, field: xr.DataArray, has_levels: bool, ahead: bool) -> Any:
        if has_levels and isinstance(returned, pd.DataFrame):
            return returned.to_numpy().T
        if not self.labelled or not isinstance(returned, xr.DataArray):
            return returned
        if not set(field.dims) <= set(returned.dims):
            return returned.values
        returned = returned.transpose(..., *field.dims)
        frame = field.isel({field.dims[0]: 0}, drop=True) if ahead else field
        others = {dim: size for dim, size in returned.sizes.items() if dim not in frame.dims}
        return on_grid_of(frame.expand_dims(others), returned, "The estimate").values


def _by_level(returned: Any, levels: list[float]) -> Any:
    """Quantiles that carry their levels are read by label, in the order that was asked for."""
    if isinstance(returned, xr.DataArray) and "quantile" in returned.indexes:
        rising = returned.sortby("quantile").transpose("quantile", ...)
        return rising.sel(quantile=levels, method="nearest", tolerance=1e-6)
    if isinstance(returned, pd.DataFrame) and set(returned.columns) == set(levels):
        return returned[levels]
    return returned
