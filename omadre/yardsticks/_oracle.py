"""Least squares on a partition that is known."""

import hashlib
from typing import Any

import numpy as np
import xarray as xr

from omadre._core.checks import as_count, as_values
from omadre._core.monomials import monomials
from omadre._labels.alignment import on_grid_of
from omadre._labels.containers import as_dataarray, like_input, with_metadata


class Oracle:
    """The estimator that is told the true partition, and fits each piece by least squares.

    With k pieces of p coefficients each, its MSE on a signal that they describe is k·p·σ²/N.

    Parameters
    ----------
    partition : array or DataArray
        A label for each cell; equal labels make one piece, connected or not. A piecewise constant
        signal can serve as its own partition. Cells labelled NaN get no estimate.
    degree : int, default 0
        The total degree of the polynomial on each piece.

    Examples
    --------
    >>> from omadre import yardsticks
    >>> yardsticks.Oracle([0, 0, 1, 1])([1.0, 3.0, 5.0, 9.0])
    array([2., 2., 7., 7.])
    """

    def __init__(self, partition: Any, *, degree: int = 0) -> None:
        labels = as_dataarray(partition)
        known = labels.notnull().values
        pieces = np.full(labels.shape, -1)
        pieces[known] = np.unique(labels.values[known], return_inverse=True)[1]
        self._pieces = xr.DataArray(pieces, dims=labels.dims, coords=labels.coords)
        self._degree = as_count(degree, "degree")

    def __repr__(self) -> str:
        pieces = self._pieces.values
        digest = hashlib.sha256(pieces.tobytes()).hexdigest()[:12]
        summary = f"{pieces.max() + 1} pieces on {pieces.shape}, {digest}"
        return f"Oracle(<{summary}>, degree={self._degree})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Oracle) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __call__(self, noisy: Any) -> Any:
        """Fit each piece of the partition to one field.

        Parameters
        ----------
        noisy : array_like, Series or DataArray
            The field, on the partition's grid. Unobserved cells teach nothing and stay NaN.

        Returns
        -------
        ndarray, Series or DataArray
            The fit, in the container of `noisy`.
        """
        field = as_dataarray(noisy)
        if field.ndim != self._pieces.ndim:
            raise ValueError(
                f"The partition has shape {self._pieces.shape} and the data {field.shape}. "
                "Pass one field on the partition's grid."
            )
        placed = on_grid_of(field, self._pieces, "The partition")
        pieces = placed.variable.set_dims(field.sizes).values
        estimate = field.copy(data=_fit_pieces(as_values(field.values), pieces, self._degree))
        return like_input(with_metadata(estimate, field), noisy)


def _fit_pieces(values: np.ndarray, pieces: np.ndarray, degree: int) -> np.ndarray:
    """Fit a polynomial to the finite values of each piece. Pieces count from 0; -1 is none."""
    used = np.isfinite(values) & (pieces >= 0)
    owners, observed = pieces[used], values[used]
    counts = np.bincount(owners)
    fitted = np.bincount(owners, observed)[owners] / counts[owners]
    if degree > 0 and owners.size:
        positions = np.argwhere(used)
        for members in np.split(np.argsort(owners), np.cumsum(counts[counts > 0])[:-1]):
            # Coordinates of order 1 within the piece keep the least squares well conditioned.
            centred = positions[members] - positions[members].mean(axis=0)
            local = centred / np.maximum(np.abs(centred).max(axis=0), 1)
            basis = np.column_stack(
                [np.ones(len(local)), *(x for _, x in monomials(list(local.T), degree))]
            )
            residual = observed[members] - fitted[members]
            fitted[members] += basis @ np.linalg.lstsq(basis, residual, rcond=None)[0]
    estimate = np.full(values.shape, np.nan)
    estimate[used] = fitted
    return estimate
