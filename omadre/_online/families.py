"""Expert families other than the default, the dyadic rectangles."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from omadre._core.arrays import Flags
from omadre._core.checks import as_count
from omadre._core.options import settle


@dataclass(frozen=True)
class Rectangles:
    """A family of experts: all rectangles whose corners lie on multiples of `step`.

    The grid's far edge counts as such a multiple. An axis cut into m steps has m(m + 1)/2
    intervals, and a cell lies in up to m²/4 of them.

    Parameters
    ----------
    step : int, default 1
        In cells. 1 gives every rectangle: the online analogue of the optimal regression tree.

    Examples
    --------
    >>> import omadre
    >>> model = omadre.OMADRE(2.0, experts=omadre.Rectangles(8))
    """

    step: int = 1

    def __post_init__(self) -> None:
        settle(self, step=as_count(self.step, "step", minimum=1))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Subsets:
    """A family of experts: any sets of cells, such as river basins.

    Parameters
    ----------
    masks : array_like of shape (n_sets, ...), or a list or dict of masks
        A boolean mask on the grid for each set. The sets may overlap. DataArrays align with the
        data by label.
    dyadic : bool, default False
        Whether the dyadic rectangles are experts too.

    Examples
    --------
    >>> import omadre
    >>> omadre.Subsets([[True, True, False], [False, True, True]], dyadic=True)
    Subsets(<2 masks of shape (3,)>, dyadic=True)
    """

    masks: Flags
    dyadic: bool
    # The masks as given, where they carry labels. The API aligns them with the data.
    _labelled: Any = field(default=None)

    def __init__(self, masks: Any, *, dyadic: bool = False) -> None:
        if isinstance(masks, Mapping):
            masks = list(masks.values())
        parts = masks if isinstance(masks, list | tuple) else [masks]
        labelled = len(parts) > 0 and all(hasattr(part, "dims") for part in parts)
        if labelled and parts is masks:
            sizes = {dim: size for part in parts for dim, size in part.sizes.items()}
            parts = [part.variable.set_dims(sizes).values for part in parts]
        if len({np.shape(part) for part in parts}) > 1:
            raise ValueError("The masks differ in shape. Give each the shape of the grid.")
        stack = np.array(parts if isinstance(masks, list | tuple) else masks)
        if stack.ndim < 2 or not stack.size:
            raise ValueError(
                f"masks has shape {stack.shape}. Stack one or more masks, as (n_sets, *grid)."
            )
        if stack.dtype != bool and not np.isin(stack, (0, 1)).all():
            raise TypeError(
                "masks must be boolean. For a label map, pass [labels == k for k in ...]."
            )
        stack = stack.astype(bool, copy=False)
        stack.flags.writeable = False
        settle(self, masks=stack, dyadic=bool(dyadic), _labelled=masks if labelled else None)

    def _key(self) -> tuple[object, ...]:
        return (
            self.masks.shape,
            self.dyadic,
            hashlib.sha256(np.packbits(self.masks).tobytes()).digest(),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Subsets) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        masks = f"<{len(self.masks)} masks of shape {self.masks.shape[1:]}>"
        return f"Subsets({masks}, dyadic={self.dyadic})"


Family = Rectangles | Subsets | None
