"""Bring any field to one form: three axes, the longest last, and values near zero."""

from dataclasses import dataclass

import numpy as np

from omadre._core.arrays import Floats


@dataclass(frozen=True)
class StandardForm:
    """The standard form of one field. Fields a·y + b all have the same one."""

    shape: tuple[int, ...]
    order: tuple[int, ...]
    centre: float
    scale: float

    @classmethod
    def of(cls, values: Floats, whole: tuple[int, ...]) -> "StandardForm":
        """`values` has NaN gaps. The scale is zero if the others are all equal, or if none is left.

        A window of a larger field takes its axes in the order of that `whole` shape.
        """
        order = tuple(np.argsort((1,) * (3 - values.ndim) + whole, kind="stable"))
        turned = values[(None,) * (3 - values.ndim)].transpose(order)
        known = turned[~np.isnan(turned)]
        if not known.size:
            return cls(values.shape, order, np.nan, 0.0)
        # Random probes are not symmetric, so settle the sign too.
        sign = np.sign(known[np.argmax(known != known[0])] / 2 - known[0] / 2)
        known /= 2  # Halves cannot overflow.
        half = float(np.median(known, overwrite_input=True))
        centre, scale = 2 * half, float(sign * max(known.max() - half, half - known.min()))
        return cls(values.shape, order, centre, scale)

    def arrange(self, array: np.ndarray) -> np.ndarray:
        """Reorder the grid axes, which lead. Further axes stay last."""
        array = array[(None,) * (3 - len(self.shape))]
        return np.ascontiguousarray(array.transpose(*self.order, *range(3, array.ndim)))

    def unarrange(self, array: Floats) -> Floats:
        return np.ascontiguousarray(array.transpose(np.argsort(self.order))).reshape(self.shape)

    def standardise(self, values: Floats) -> Floats:
        """Values between -2 and 2."""
        return self.arrange((values / 2 - self.centre / 2) / self.scale * 2)

    def restore(self, values: Floats) -> Floats:
        return self.unarrange(values * self.scale + self.centre)
