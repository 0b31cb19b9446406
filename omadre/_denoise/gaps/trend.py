"""The trend around which a field is kriged."""

import numpy as np

from omadre._core.arrays import Floats

# A slope counts half where the data's positions have this variance, in sides squared.
_NARROW = 3e-3


def plane(values: Floats) -> Floats:
    """The least-squares plane, with slopes that fade where the data span little of the grid."""
    seen = ~np.isnan(values)
    known, trend = values[seen], np.zeros(values.shape)
    axes = [x for x in np.ix_(*(np.arange(n) / n for n in values.shape)) if x.size > 1]
    design = np.array([np.broadcast_to(x, values.shape)[seen] for x in axes])
    centres = design.mean(axis=1)
    design -= centres[:, None]
    variances, directions = np.linalg.eigh(design @ design.T / known.size)
    moments = design @ (known - known.mean()) / known.size
    slopes = directions @ (moments @ directions * variances / (variances**2 + _NARROW**2))
    for slope, positions, centre in zip(slopes, axes, centres, strict=True):
        trend += slope * (positions - centre)
    return np.asarray(trend + known.mean())
