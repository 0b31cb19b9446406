"""What type checkers are told: an estimate comes in the container of its data.

Without pandas-stubs, pandas' classes are `Any`, and an overload that took one would take every
argument. And where two overloads fit an argument such as ``NDArray[Any]``, mypy gives `Any`. So
pandas' objects are told by their members, and no two overloads fit the same kind of data.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import (
    Any,
    ClassVar,
    Concatenate,
    ParamSpec,
    Protocol,
    TypeVar,
    cast,
    overload,
)

import numpy as np
import pandas as pd
import xarray as xr

from omadre._core.arrays import Floats

P = ParamSpec("P")
Xarray = TypeVar("Xarray", xr.DataArray, xr.Dataset)
Levels = float | Sequence[float] | np.ndarray


class _Series(Protocol):
    __hash__: ClassVar[None]  # type: ignore[assignment]

    def count(self) -> int: ...
    def to_frame(self) -> Any: ...


class _DataFrame(Protocol):
    __hash__: ClassVar[None]  # type: ignore[assignment]

    @property
    def shape(self) -> tuple[int, int]: ...
    def itertuples(self) -> Any: ...


class Estimator(Protocol[P]):
    """A function of the data, whose other parameters are `P`."""

    __name__: str

    @overload
    def __call__(self, data: Xarray, /, *args: P.args, **options: P.kwargs) -> Xarray: ...
    @overload
    def __call__(
        self, data: np.ndarray | Sequence, /, *args: P.args, **options: P.kwargs
    ) -> Floats: ...
    @overload
    def __call__(self, data: _DataFrame, /, *args: P.args, **options: P.kwargs) -> pd.DataFrame: ...
    @overload
    def __call__(
        self, data: _Series, /, *args: Any, quantiles: None, **options: Any
    ) -> "pd.Series[float]": ...
    @overload
    def __call__(
        self, data: _Series, /, *args: Any, quantiles: Levels, **options: Any
    ) -> pd.DataFrame: ...
    @overload
    def __call__(
        self, data: _Series, /, *args: Any, quantiles: Levels | None, **options: Any
    ) -> "pd.Series[float] | pd.DataFrame": ...
    @overload
    def __call__(
        self, data: _Series, /, *args: P.args, **options: P.kwargs
    ) -> "pd.Series[float]": ...
    @overload  # Such as dask's arrays and pint's quantities. None of the above can be hashed.
    def __call__(self, data: Hashable, /, *args: P.args, **options: P.kwargs) -> Any: ...
    @overload
    def __call__(self, **all_by_name: Any) -> Any: ...


class EstimatorMethod(Protocol[P]):
    def __get__(self, instance: Any, owner: Any = None) -> Estimator[P]: ...


def keeps_container(method: Callable[Concatenate[Any, Any, P], Any]) -> EstimatorMethod[P]:
    return cast(EstimatorMethod[P], method)
