"""OLRADRE's basis functions, in the coordinates (1..n)/n of each axis."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from omadre._core.arrays import Floats, Shape
from omadre._core.checks import as_values
from omadre._core.grid import Grid
from omadre._core.memory import require_memory
from omadre._core.monomials import count_monomials, monomials
from omadre._online.orders import Cells


def coordinates(cells: Cells, shape: Shape) -> list[Floats]:
    """One array for each axis. Cells past the end of the leading axis lie beyond 1."""
    if len(shape) == 1 and isinstance(cells, range):
        return [np.arange(cells.start + 1, cells.stop + 1, cells.step, dtype=float) / shape[0]]
    flat = np.arange(cells.start, cells.stop, cells.step) if isinstance(cells, range) else cells
    axes = []
    for side in shape[:0:-1]:
        flat, index = np.divmod(flat, side)
        axes.append((index + 1.0) / side)
    return [(flat + 1.0) / shape[0], *reversed(axes)]


class Monomials:
    def __init__(self, degree: int, shape: Shape) -> None:
        self.degree, self.shape = degree, shape
        self.size = 1 + count_monomials(len(shape), degree)
        require_memory(4 * self.size**2, f"One expert of degree {degree}", "Lower the degree.")

    def evaluate(self, cells: Cells, out: Floats) -> None:
        out[:, 0] = 1
        for column, (_, values) in enumerate(
            monomials(coordinates(cells, self.shape), self.degree)
        ):
            out[:, 1 + column] = values


class Functions:
    def __init__(self, functions: Iterable[Callable[..., Any]], shape: Shape) -> None:
        self.functions, self.shape = functions, shape
        self.size = self._table(range(1)).shape[1]

    def evaluate(self, cells: Cells, out: Floats) -> None:
        out[...] = self._table(cells)

    def _table(self, cells: Cells) -> Floats:
        columns = []
        for function in self.functions:
            name = getattr(function, "__name__", repr(function))
            try:
                result = function(*coordinates(cells, self.shape))
            except TypeError as error:
                raise TypeError(
                    f"The basis function {name} failed: {error}. It is called with one array of "
                    f"coordinates for each of the grid's {len(self.shape)} axes."
                ) from error
            if isinstance(result, list | tuple):
                result = np.column_stack(np.broadcast_arrays(*result, np.empty(len(cells)))[:-1])
            values = as_values(result, f"values of the basis function {name}")
            if values.ndim > 2 or values.shape[:1] not in ((), (len(cells),)):
                raise ValueError(
                    f"The basis function {name} gave shape {values.shape} for {len(cells)} cells. "
                    "Return one value, or one row, for each cell."
                )
            if not np.isfinite(values).all():
                raise ValueError(
                    f"The basis function {name} gave NaN or infinity. It must be finite on (0, 1]."
                )
            columns.append(values if values.ndim else np.full(len(cells), values))
        return np.column_stack(columns)


Basis = Monomials | Functions


def basis_of(degree: int, functions: Iterable[Callable[..., Any]] | None, grid: Grid) -> Basis:
    if grid.endless and (degree or functions):
        raise ValueError(
            "OLRADRE's coordinates are (1..n)/n, so it needs the length of the stream. "
            "Give shape[0], or use OMADRE, OLRADRE(degree=0) or Adaptive."
        )
    return Functions(functions, grid.shape) if functions else Monomials(degree, grid.shape)
