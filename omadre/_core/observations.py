"""What is known of some cells, and which of the others need an estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from omadre._core.arrays import Shape


@dataclass(frozen=True)
class Observations:
    """NumPy or dask arrays, (*fields, *grid).

    Attributes
    ----------
    values
        Not finite where unobserved.
    features
        Covariates along one more axis, which may be empty. NaN where one is missing.
    wanted
        Whether an unobserved cell is to be estimated.
    sigma
        The standard deviation of each value's noise, if the user has given it.
    """

    values: Any
    features: Any
    wanted: Any
    sigma: Any = None

    @classmethod
    def of(cls, values: Any, features: Any = None, wanted: Any = False) -> "Observations":
        features = np.empty((*values.shape, 0)) if features is None else features
        return cls(values, features, np.broadcast_to(wanted, values.shape))

    @property
    def shape(self) -> Shape:
        return tuple(self.values.shape)

    @property
    def n_features(self) -> int:
        return int(self.features.shape[-1])

    @property
    def arrays(self) -> tuple[Any, ...]:
        given = () if self.sigma is None else (self.sigma,)
        return self.values, self.features, self.wanted, *given

    def map(self, function: Callable[[Any], Any]) -> "Observations":
        return Observations(*map(function, self.arrays))

    def __getitem__(self, index: Any) -> "Observations":
        """Index the leading axes."""
        return self.map(lambda array: array[index])

    def flattened(self, n_dims: int) -> "Observations":
        """As (fields, cells). Features that all fields share stay single, with one field."""
        fields, size = self.shape[:-n_dims], math.prod(self.shape[-n_dims:])
        shape, features = (math.prod(fields), size), self.features
        if shape[0] and not (features.size and any(features.strides[: len(fields)])):
            features = features[(0,) * len(fields)].reshape(1, size, self.n_features)
        else:
            features = features.reshape(*shape, self.n_features)
        return Observations(self.values.reshape(shape), features, self.wanted.reshape(shape))

    def blank_unwanted(self, estimates: Any) -> None:
        """Unobserved cells stay NaN, unless they are wanted."""
        estimates[..., ~(np.isfinite(self.values) | self.wanted)] = np.nan
